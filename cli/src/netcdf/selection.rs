//! The flags that pick one level, or one entry of any other dimension.

use anyhow::{Result, bail, ensure};

use super::axis::{Axis, Role};
use super::layers::pascals;

/// What to read along one axis.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Choice {
    One(usize),
    /// Each entry is a record.
    Records,
    /// All entries, as the levels of a record.
    Levels,
    /// The first entry that has a value.
    Merged,
    /// The sum of all entries.
    Summed,
}

/// Which slice to read of a variable that has more dimensions than the horizontal ones and time.
#[derive(clap::Args, Clone, Default)]
pub struct Selection {
    /// One level alone: a value of the level coordinate, in the file's units
    #[arg(long, value_name = "VALUE", allow_negative_numbers = true)]
    pub level: Option<f64>,
    /// The entry to read of another dimension, by its coordinate (from 1 if it has none); may be repeated
    #[arg(long, value_name = "DIMENSION=VALUE", value_parser = parse_entry)]
    select: Vec<(String, f64)>,
    #[arg(skip)]
    lenient: bool,
    #[arg(skip)]
    all_levels: bool,
    #[arg(skip)]
    nearest_pressure: bool,
    #[arg(skip)]
    merged_levels: bool,
    #[arg(skip)]
    all_sectors: bool,
}

impl Selection {
    /// The same choices for a second variable, which they bind only along axes where it offers a choice.
    pub fn lenient(&self) -> Self {
        Self { lenient: true, ..self.clone() }
    }

    /// The same, but a variable gives all its levels unless the flags pick one.
    pub fn or_all_levels(&self) -> Self {
        Self { all_levels: true, ..self.clone() }
    }

    /// The same, but a pressure between the levels picks the nearest.
    pub fn or_nearest_pressure(&self) -> Self {
        Self { nearest_pressure: true, ..self.clone() }
    }

    /// The same for a variable that has values on only one of its levels.
    pub fn merging_levels(&self) -> Self {
        Self { merged_levels: true, ..self.clone() }
    }

    /// The same, but a variable gives the sum of its sectors unless `--select` picks one.
    pub fn or_all_sectors(&self) -> Self {
        Self { all_sectors: true, ..self.clone() }
    }

    /// The same without `--level`.
    pub fn without_level(&self) -> Self {
        Self { level: None, ..self.clone() }
    }

    /// What to read along each axis.
    pub fn choices(&self, axes: &[Axis]) -> Result<Vec<Choice>> {
        let level = self.level_axis(axes);
        let choose = |(place, axis): (usize, &Axis)| {
            ensure!(!axis.values.is_empty(), "its dimension {} is empty", axis.name);
            let is_level = level == Some(place);
            // For a second variable, `--level` would put the whole run on one level.
            let flag = if is_level && !self.lenient {
                "--level VALUE".to_owned()
            } else {
                format!("--select {}=VALUE", axis.name)
            };
            let (name, count) = (&axis.name, axis.values.len());
            let cure = || format!("choose from {} with {flag}", axis.choices());
            match self.entry(axis).or(self.level.filter(|_| is_level)) {
                Some(_) if self.lenient && count == 1 => Ok(Choice::One(0)),
                Some(wanted) => match self.index_of(axis, wanted) {
                    Some(index) => Ok(Choice::One(index)),
                    None => bail!("it has no {name} {wanted}; {}", cure()),
                },
                None if axis.role == Role::Time => Ok(Choice::Records),
                None if axis.role == Role::Version => Ok(Choice::Merged),
                None if count == 1 => Ok(Choice::One(0)),
                None if axis.role == Role::Sector && self.all_sectors => Ok(Choice::Summed),
                None if axis.role == Role::Level && self.merged_levels => Ok(Choice::Merged),
                None if is_level && axis.role == Role::Level && self.all_levels => Ok(Choice::Levels),
                None => bail!("it has {count} values of {name}; {}", cure()),
            }
        };
        axes.iter().enumerate().map(choose).collect()
    }

    /// Refuses a flag that picks nothing in any of the variables, each given by its axes.
    pub fn check_used<'a>(&self, variables: impl Iterator<Item = &'a [Axis]> + Clone) -> Result<()> {
        ensure!(!self.has_spare_level(variables.clone()), "the data have no levels to choose from: leave out --level");
        for (name, _) in &self.select {
            let known = variables.clone().flatten().any(|axis| axis.name.eq_ignore_ascii_case(name));
            ensure!(known, "the data have no dimension {name} for --select to choose from");
        }
        Ok(())
    }

    /// Whether `--level` is given, and picks nothing in any of these variables.
    pub fn has_spare_level<'a>(&self, mut variables: impl Iterator<Item = &'a [Axis]>) -> bool {
        self.level.is_some() && variables.all(|axes| self.level_axis(axes).is_none())
    }

    fn entry(&self, axis: &Axis) -> Option<f64> {
        self.select.iter().rev().find(|(name, _)| name.eq_ignore_ascii_case(&axis.name)).map(|(_, value)| *value)
    }

    /// The axis that is marked as vertical, or else the only one that is left to choose from.
    fn level_axis(&self, axes: &[Axis]) -> Option<usize> {
        let is_open = |axis: &Axis| {
            let is_time = axis.role == Role::Time || axis.name.to_lowercase().contains("time");
            let is_joined = axis.role == Role::Version || axis.role == Role::Sector && self.all_sectors;
            !is_time && !is_joined && axis.values.len() > 1 && self.entry(axis).is_none()
        };
        let marked = axes.iter().position(|axis| axis.role == Role::Level);
        let alone = axes.iter().filter(|axis| is_open(axis)).count() == 1;
        marked.or_else(|| axes.iter().position(is_open).filter(|_| alone))
    }

    /// The index of the value that equals `wanted` to the digits that messages show.
    fn index_of(&self, axis: &Axis, wanted: f64) -> Option<usize> {
        let distances = axis.values.iter().map(|value| (value - wanted).abs()).enumerate();
        let (index, distance) = distances.min_by(|a, b| a.1.total_cmp(&b.1))?;
        let is_equal = distance <= (1e-6 * wanted.abs()).min(0.01);
        let is_between = axis.values.iter().any(|&p| p <= wanted) && axis.values.iter().any(|&p| 1.1 * p >= wanted);
        (is_equal || self.nearest_pressure && pascals(&axis.units).is_some() && is_between).then_some(index)
    }
}

fn parse_entry(entry: &str) -> Result<(String, f64), String> {
    let parsed = entry.split_once('=').and_then(|(name, value)| Some((name.trim().into(), value.trim().parse().ok()?)));
    parsed.ok_or_else(|| "expected a dimension and a number, such as member=3".into())
}
