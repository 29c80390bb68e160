//! Figures with the limits that they must keep, as Markdown and as JSON.

use std::fmt;

use serde_json::{Value, json};

/// A limit on one of a row's figures.
struct Check {
    column: String,
    /// "at most" or "at least".
    relation: &'static str,
    limit: f64,
    met: bool,
    /// A known miss is shown, but does not fail the command. A wider limit that does always follows it.
    known: bool,
}

/// Labels and figures under their columns' names.
#[derive(Default)]
pub struct Row {
    cells: Vec<(String, Value)>,
    checks: Vec<Check>,
}

impl Row {
    /// Adds a label or a figure.
    pub fn with(mut self, column: &str, value: impl Into<Value>) -> Self {
        self.cells.push((column.to_owned(), value.into()));
        self
    }

    /// Adds several figures.
    pub fn with_all(self, columns: &[&str], values: &[f64]) -> Self {
        columns.iter().zip(values).fold(self, |row, (column, &value)| row.with(column, value))
    }

    /// The figure in a column; NaN, which meets no limit, if there is none.
    fn figure(&self, column: &str) -> f64 {
        self.cell(column).and_then(Value::as_f64).unwrap_or(f64::NAN)
    }

    fn cell(&self, column: &str) -> Option<&Value> {
        self.cells.iter().find(|cell| cell.0 == column).map(|cell| &cell.1)
    }

    pub fn at_most(self, column: &str, limit: f64) -> Self {
        let met = self.figure(column) <= limit;
        self.check(column, "at most", limit, met)
    }

    pub fn at_least(self, column: &str, limit: f64) -> Self {
        let met = self.figure(column) >= limit;
        self.check(column, "at least", limit, met)
    }

    /// Marks the last limit as known to be out of reach, and holds its figure to `instead`, near what is measured.
    pub fn known_miss(mut self, instead: f64) -> Self {
        let check = self.checks.last_mut().expect("a limit comes first");
        check.known = true;
        let column = check.column.clone();
        if check.relation == "at most" { self.at_most(&column, instead) } else { self.at_least(&column, instead) }
    }

    fn check(mut self, column: &str, relation: &'static str, limit: f64, met: bool) -> Self {
        self.checks.push(Check { column: column.to_owned(), relation, limit, met, known: false });
        self
    }

    fn verdict(&self) -> String {
        let describe = |Check { column, relation, limit, known, .. }: &Check| {
            let side = if *relation == "at most" { ">" } else { "<" };
            format!("{}: {column} {side} {}", if *known { "known miss" } else { "MISS" }, number(*limit))
        };
        let misses: Vec<_> = self.checks.iter().filter(|check| !check.met).map(describe).collect();
        if misses.is_empty() && !self.checks.is_empty() { "ok".into() } else { misses.join("; ") }
    }

    fn json(&self) -> Value {
        let check = |Check { column, relation, limit, met, known }: &Check| json!({ "figure": column, "relation": relation, "limit": limit, "met": met, "enforced": !known });
        let checks = ("checks".to_owned(), self.checks.iter().map(check).collect());
        Value::Object(self.cells.iter().cloned().chain([checks]).collect())
    }
}

/// Rows under a title, with a note on their settings and limits.
pub struct Table {
    title: String,
    note: String,
    rows: Vec<Row>,
}

impl Table {
    pub fn new(title: &str, note: &str, rows: impl IntoIterator<Item = Row>) -> Self {
        Self { title: title.to_owned(), note: note.to_owned(), rows: rows.into_iter().collect() }
    }

    /// How many limits are missed: those that count, and those known to be out of reach.
    pub fn misses(&self) -> [usize; 2] {
        let missed = || self.rows.iter().flat_map(|row| &row.checks).filter(|check| !check.met);
        [false, true].map(|known| missed().filter(|check| check.known == known).count())
    }

    pub fn json(&self) -> Value {
        json!({ "title": self.title, "note": self.note, "rows": self.rows.iter().map(Row::json).collect::<Value>() })
    }

    /// Each column's heading and text. A column first seen in a later row goes after its neighbour in that row.
    fn columns(&self) -> Vec<Vec<String>> {
        let mut names: Vec<&str> = vec![];
        for row in &self.rows {
            let mut next = 0;
            for (name, _) in &row.cells {
                next = 1 + names.iter().position(|known| known == name).unwrap_or_else(|| {
                    names.insert(next, name);
                    next
                });
            }
        }
        let column = |name: &str, text: &dyn Fn(&Row) -> String| {
            std::iter::once(name.to_owned()).chain(self.rows.iter().map(text)).collect::<Vec<_>>()
        };
        let mut columns: Vec<_> =
            names.iter().map(|name| column(name, &|row| row.cell(name).map(text).unwrap_or_default())).collect();
        if self.rows.iter().any(|row| !row.checks.is_empty()) {
            columns.push(column("check", &Row::verdict));
        }
        columns
    }
}

impl fmt::Display for Table {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        writeln!(out, "### {}\n\n{}\n", self.title, self.note)?;
        let mut columns = self.columns();
        for column in &mut columns {
            let width = column.iter().map(|text| text.chars().count()).max().unwrap_or(0);
            column.iter_mut().for_each(|text| *text = format!(" {text:width$} "));
            column.insert(1, "-".repeat(width + 2));
        }
        (0..self.rows.len() + 2).try_for_each(|line| {
            writeln!(out, "|{}|", columns.iter().map(|column| column[line].as_str()).collect::<Vec<_>>().join("|"))
        })
    }
}

fn text(value: &Value) -> String {
    match value {
        Value::String(label) => label.clone(),
        Value::Number(figure) => figure.as_f64().filter(|_| figure.is_f64()).map_or(figure.to_string(), number),
        _ => "-".into(),
    }
}

/// Three significant digits, or four just above 1, without trailing zeros.
fn number(value: f64) -> String {
    let digits = if (1.0..1.5).contains(&value) { 3 } else { 2 };
    match format!("{value:.digits$e}").parse::<f64>().unwrap_or(value) {
        0.0 => "0".into(),
        rounded if (1e-3..1e5).contains(&rounded.abs()) => format!("{rounded}"),
        rounded => format!("{rounded:e}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn misses_are_counted_and_named_and_nan_is_one() {
        let row = |l2: f64| Row::default().with("l2", l2).at_most("l2", 0.04);
        let table =
            Table::new("Title", "Note", [row(0.04), row(0.04123), row(f64::NAN), row(2e-5 + 1.0).known_miss(1.1)]);
        assert_eq!(table.misses(), [2, 1]);
        let lines = "| l2     | check                 |
|--------|-----------------------|
| 0.04   | ok                    |
| 0.0412 | MISS: l2 > 0.04       |
| -      | MISS: l2 > 0.04       |
| 1      | known miss: l2 > 0.04 |
";
        assert_eq!(table.to_string(), format!("### Title\n\nNote\n\n{lines}"));
    }

    #[test]
    fn a_known_miss_fails_beyond_its_wider_limit() {
        let row = |figure: f64| Row::default().with("q", figure);
        let rows = [row(3.0).at_most("q", 1.0).known_miss(2.0), row(-3.0).at_least("q", -1.0).known_miss(-2.0)];
        assert_eq!(Table::new("Title", "Note", rows).misses(), [2, 2]);
    }
}
