//! The flags that pick one level, or one entry of any other dimension.

use anyhow::{Result, bail, ensure};

use super::{Axis, Role};

/// Which slice to read of a variable that has more dimensions than the horizontal ones and time.
#[derive(clap::Args, Clone, Default)]
pub struct Selection {
    /// The level to read: a value of the level coordinate, in the file's units
    #[arg(long, value_name = "VALUE", allow_negative_numbers = true)]
    level: Option<f64>,
    /// The entry to read of another dimension, by its coordinate (from 1 if it has none); may be repeated
    #[arg(long, value_name = "DIMENSION=VALUE", value_parser = parse_entry)]
    select: Vec<(String, f64)>,
    #[arg(skip)]
    lenient: bool,
}

impl Selection {
    /// The same choices for a second variable, which they bind only along axes where it offers a choice.
    pub fn lenient(&self) -> Self {
        Self { lenient: true, ..self.clone() }
    }

    /// The chosen index along each axis; `None` for a time axis that is to be read whole.
    pub fn indices(&self, axes: &[Axis]) -> Result<Vec<Option<usize>>> {
        let level = self.level_axis(axes);
        let index = |(place, axis): (usize, &Axis)| {
            ensure!(!axis.values.is_empty(), "its dimension {} is empty", axis.name);
            let is_level = level == Some(place);
            let flag = if is_level { "--level VALUE".to_owned() } else { format!("--select {}=VALUE", axis.name) };
            let (name, choices) = (&axis.name, choices(axis));
            match self.entry(axis).or(self.level.filter(|_| is_level)) {
                Some(_) if self.lenient && axis.values.len() == 1 => Ok(Some(0)),
                Some(wanted) => match nearest(&axis.values, wanted) {
                    None => bail!("it has no {name} {wanted}; choose from {choices} with {flag}"),
                    found => Ok(found),
                },
                None if axis.role == Role::Time => Ok(None),
                None if axis.values.len() == 1 => Ok(Some(0)),
                None => bail!("it has {} values of {name}; choose from {choices} with {flag}", axis.values.len()),
            }
        };
        axes.iter().enumerate().map(index).collect()
    }

    /// Refuses a flag that picks nothing in any of the variables, each given by its axes.
    pub fn check_used<'a>(&self, variables: impl Iterator<Item = &'a [Axis]> + Clone) -> Result<()> {
        let has_level = variables.clone().any(|axes| self.level_axis(axes).is_some());
        ensure!(self.level.is_none() || has_level, "the data have no levels to choose from: leave out --level");
        for (name, _) in &self.select {
            let known = variables.clone().flatten().any(|axis| axis.name.eq_ignore_ascii_case(name));
            ensure!(known, "the data have no dimension {name} for --select to choose from");
        }
        Ok(())
    }

    fn entry(&self, axis: &Axis) -> Option<f64> {
        self.select.iter().rev().find(|(name, _)| name.eq_ignore_ascii_case(&axis.name)).map(|(_, value)| *value)
    }

    /// The axis that is marked as vertical, or else the only one that is left to choose from.
    fn level_axis(&self, axes: &[Axis]) -> Option<usize> {
        let is_open = |axis: &Axis| {
            let is_time = axis.role == Role::Time || axis.name.to_lowercase().contains("time");
            !is_time && axis.values.len() > 1 && self.entry(axis).is_none()
        };
        let marked = axes.iter().position(|axis| axis.role == Role::Level);
        let alone = axes.iter().filter(|axis| is_open(axis)).count() == 1;
        marked.or_else(|| axes.iter().position(is_open).filter(|_| alone))
    }
}

/// The index of the value that equals `wanted` to the seven digits that messages show.
fn nearest(values: &[f64], wanted: f64) -> Option<usize> {
    let distances = values.iter().map(|value| (value - wanted).abs()).enumerate();
    let (index, distance) = distances.min_by(|a, b| a.1.total_cmp(&b.1))?;
    (distance <= 1e-6 * wanted.abs()).then_some(index)
}

/// The axis's values for a message; of a long axis, those at each end.
fn choices(axis: &Axis) -> String {
    let mut values: Vec<String> = axis.values.iter().map(|&value| (value as f32).to_string()).collect();
    if values.len() > 60 {
        values.splice(5..values.len() - 5, ["...".to_owned()]);
    }
    format!("{} {}", values.join(", "), axis.units).trim_end().to_owned()
}

fn parse_entry(entry: &str) -> Result<(String, f64), String> {
    let parsed = entry.split_once('=').and_then(|(name, value)| Some((name.trim().into(), value.trim().parse().ok()?)));
    parsed.ok_or_else(|| "expected a dimension and a number, such as member=3".into())
}
