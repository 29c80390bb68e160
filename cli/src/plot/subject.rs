//! One variable of a plot: its records, their titles, and a colour scale that serves them all.

use std::ops::Range;

use anyhow::{Result, ensure};
use ndarray::{Array3, Ix3};

use crate::draw::{Map, Palette, Picture, range};
use crate::netcdf::{Dataset, Field};

/// How many powers of ten a logarithmic scale spans at most, unless the user sets its range.
const DECADES: f64 = 4.0;

/// How values become colours.
#[derive(clap::Args, Clone, Copy)]
pub struct Scale {
    /// The ends of the colour scale [default: the range of what is drawn]
    #[arg(long, value_name = "LOW,HIGH", value_parser = parse_range, allow_hyphen_values = true)]
    range: Option<(f64, f64)>,
    /// Colour by the logarithm, which shows a plume as it thins out
    #[arg(long)]
    log: bool,
}

fn parse_range(text: &str) -> Result<(f64, f64), &'static str> {
    let ends = text.split_once(',').and_then(|(low, high)| low.trim().parse().ok().zip(high.trim().parse().ok()));
    ends.filter(|&(low, high): &(f64, f64)| low < high && (high - low).is_finite())
        .ok_or("expected a lower and a higher number, such as 0,0.5")
}

pub struct Subject<'a> {
    dataset: &'a Dataset,
    field: Field,
    /// The end of each record's title.
    dates: Vec<String>,
    log: bool,
    /// Of the values, or of their logarithms.
    range: (f64, f64),
}

impl<'a> Subject<'a> {
    /// The scale suits the `records` that will be drawn.
    pub fn new(dataset: &'a Dataset, field: Field, records: Range<usize>, scale: Scale) -> Result<Self> {
        // A time that cannot be read as a date still leaves a picture worth drawing.
        let dates = match field.times() {
            Ok(Some((calendar, instants))) => {
                instants.iter().map(|&instant| format!(", {}", without_seconds(&calendar.date(instant)))).collect()
            }
            _ if field.records() == 1 => vec![String::new()],
            _ => (1..=field.records()).map(|record| format!(", record {record}")).collect(),
        };
        let mut subject = Self { dataset, field, dates, log: scale.log, range: (0.0, 0.0) };
        let (low, high) = match scale.range {
            Some(ends) => ends,
            None => subject.extremes(records)?,
        };
        subject.range = if scale.log {
            ensure!(scale.range.is_none() || low > 0.0, "with --log, both ends of --range must be above 0");
            ensure!(high > 0.0, "{} has no value above 0: leave out --log", subject.field);
            let least = if scale.range.is_some() { low } else { low.max(high / 10_f64.powf(DECADES)) };
            (least.log10(), high.log10())
        } else {
            (low, high)
        };
        Ok(subject)
    }

    pub fn draw(&self, map: &Map, record: usize) -> Result<Picture> {
        let mut values = self.read(record)?;
        let field = &self.field;
        let mut title = field.long_name.clone().filter(|name| name.chars().count() <= 45).unwrap_or(field.name.clone());
        if let Some(units) = field.units.as_ref().filter(|units| *units != "1") {
            title += &format!(" ({units})");
        }
        if self.log {
            values.mapv_inplace(|value| if value <= 0.0 { self.range.0 } else { value.log10() });
            title = format!("log₁₀ of {title}");
        }
        title += &(field.chosen() + &self.dates[self.own(record)]);
        map.draw(values.view(), &title, self.range, Palette::Sequential)
    }

    fn extremes(&self, records: Range<usize>) -> Result<(f64, f64)> {
        let mut ends = Vec::new();
        for record in records {
            let values = self.read(record)?;
            if values.iter().any(|value| value.is_finite()) {
                ends.extend(<[f64; 2]>::from(range(values)));
            }
        }
        Ok(range(ends))
    }

    fn read(&self, record: usize) -> Result<Array3<f64>> {
        Ok(self.field.read(self.dataset, self.own(record))?.into_dimensionality::<Ix3>()?)
    }

    /// A variable without time shows its one record beside each record of the others.
    fn own(&self, record: usize) -> usize {
        record.min(self.field.records() - 1)
    }
}

fn without_seconds(date: &str) -> &str {
    date.strip_suffix(":00").unwrap_or(date)
}
