//! A variable seen as a sequence of records, each of one level or of all.

use std::fmt;
use std::path::PathBuf;

use anyhow::{Context, Result};
use ndarray::{Array2, Zip};
use netcdf_reader::NcVariable;

use super::axis::{Axis, Role};
use super::clock::Clock;
use super::dataset::{Dataset, text};
use super::layers::{Layers, pascals};
use super::selection::{Choice, Selection};
use super::timeline::Timeline;
use super::underground;
use super::vertical::Vertical;
use crate::memory;

/// The chosen part of a variable, whatever the order of its dimensions. It holds no open file, and displays as
/// "name in path".
#[derive(Clone)]
pub struct Field {
    pub path: PathBuf,
    pub name: String,
    pub long_name: Option<String>,
    pub standard_name: Option<String>,
    pub units: Option<String>,
    /// All axes but the horizontal ones.
    pub axes: Vec<Axis>,
    /// What to read along each of `axes`.
    choices: Vec<Choice>,
    /// The places of the horizontal dimensions, in the order that `read` gives them.
    horizontal: Vec<usize>,
    clock: Option<Clock>,
    /// Present if several levels are read.
    vertical: Option<Vertical>,
}

impl Field {
    /// `horizontal` gives the places of the dimensions to read whole, in the order wanted.
    pub fn new(dataset: &Dataset, variable: &NcVariable, horizontal: &[usize], selection: &Selection) -> Result<Self> {
        let mut axes = Axis::all_of(dataset, variable)?;
        axes.retain(|axis| axis.place.is_none_or(|place| !horizontal.contains(&place)));
        let clock = Clock::find(dataset, variable, horizontal)?;
        for axis in &mut axes {
            match axis.place {
                Some(place) if clock.as_ref().is_some_and(|clock| clock.runs_along(place)) => axis.role = Role::Time,
                Some(_) if axis.role == Role::Time => axis.role = Role::Other,
                _ => (),
            }
        }
        let named = || format!("{} in {dataset}", variable.name());
        let mut field = Self {
            choices: selection.choices(&axes).with_context(named)?,
            path: dataset.path().to_owned(),
            name: variable.name().to_owned(),
            long_name: text(variable, "long_name"),
            standard_name: text(variable, "standard_name"),
            units: text(variable, "units"),
            axes,
            horizontal: horizontal.to_vec(),
            clock,
            vertical: None,
        };
        field.vertical =
            field.level_axis().map(|axis| Vertical::read(dataset, variable, axis)).transpose().with_context(named)?;
        Ok(field)
    }

    /// The number of records: 1 without a time axis.
    pub fn records(&self) -> usize {
        self.along(Choice::Records).map(|axis| axis.values.len()).product()
    }

    /// `None` if the file gives no time.
    pub fn times(&self) -> Result<Option<Timeline>> {
        let Some(clock) = &self.clock else { return Ok(None) };
        let records: Vec<_> = (0..self.records()).map(|record| self.indices(record, 0)).collect();
        clock.timeline(&records).map(Some).with_context(|| format!("cannot read the times of {self}"))
    }

    /// The dimension along which its records lie, or lay before `--select` chose one.
    pub fn time_axis(&self) -> Option<&Axis> {
        self.axes.iter().find(|axis| axis.role == Role::Time && axis.place.is_some())
    }

    /// The value of the level coordinate, if one level is read.
    pub fn level(&self) -> Option<f32> {
        self.entries().find(|(axis, _)| axis.role == Role::Level).map(|(axis, index)| axis.values[index] as f32)
    }

    /// The vertical axis, if several levels are read.
    pub fn level_axis(&self) -> Option<&Axis> {
        self.along(Choice::Levels).next()
    }

    /// The indices along that axis of the levels that `read` gives.
    pub fn levels_from_the_top(&self) -> Vec<usize> {
        let levels = 0..self.level_axis().map_or(1, |axis| axis.values.len());
        if self.is_upward() { levels.rev().collect() } else { levels.collect() }
    }

    /// The pressures of the levels, if several are read and the file gives them.
    pub fn layers(&self) -> Option<&Layers> {
        self.vertical.as_ref()?.layers.as_ref()
    }

    /// Takes the order of the levels from a variable that shares them, and knows better which is the top.
    pub fn order_levels_as(&mut self, other: &Self) {
        if let Some(vertical) = &mut self.vertical {
            vertical.is_upward = other.is_upward();
        }
    }

    /// What was chosen, such as ", level 200 hPa", to follow the field's name.
    pub fn chosen(&self) -> String {
        let shown = self.entries().filter(|(axis, _)| axis.role != Role::Time);
        shown
            .map(|(axis, k)| format!(", {} {} {}", axis.name, axis.shown(k), axis.units).trim_end().to_owned())
            .chain(self.along(Choice::Summed).map(|axis| format!(", summed over {}", axis.name)))
            .collect()
    }

    /// One record from `dataset`, which must be this field's file: [level from the top, horizontal dimensions as one].
    pub fn read(&self, dataset: &Dataset, record: usize) -> Result<Array2<f64>> {
        let mut values = self.read_part(dataset, record, 0)?;
        let count = |choice| self.along(choice).map(|axis| axis.values.len()).product::<usize>();
        let is_sum = count(Choice::Summed) > 1;
        for part in 1..count(Choice::Merged) * count(Choice::Summed) {
            if is_sum || values.iter().any(|value| value.is_nan()) {
                let later = self.read_part(dataset, record, part)?;
                Zip::from(&mut values).and(&later).for_each(|value, &later| {
                    if value.is_nan() {
                        *value = later;
                    } else if is_sum && !later.is_nan() {
                        *value += later;
                    }
                });
            }
        }
        Ok(values)
    }

    /// The same, but where a pressure level lies under the ground and has no value, it has that of the air above. A
    /// size above `limit` counts as missing.
    pub fn read_above_ground(&self, dataset: &Dataset, record: usize, limit: f64) -> Result<Array2<f64>> {
        let mut values = self.read(dataset, record)?.mapv_into(|v| if v.abs() <= limit { v } else { f64::NAN });
        if values.iter().all(|value| !value.is_nan()) {
            return Ok(values);
        }
        if let Some(layers) = self.layers().filter(|layers| !layers.follow_the_ground()) {
            underground::fill(&mut values, layers);
        } else if let Some((whole, level)) = self.with_all_pressures(dataset) {
            values.row_mut(0).assign(&whole.read_above_ground(dataset, record, limit)?.row(level));
        }
        Ok(values)
    }

    /// If one of several pressure levels is read: the field on them all, and the place of that level from the top.
    fn with_all_pressures(&self, dataset: &Dataset) -> Option<(Self, usize)> {
        let place = self.axes.iter().position(|axis| pascals(&axis.units).is_some() && axis.values.len() > 1)?;
        let Choice::One(index) = self.choices[place] else { return None };
        let mut whole = self.clone();
        whole.choices[place] = Choice::Levels;
        whole.vertical = Vertical::read(dataset, dataset.variable(&self.name)?, &self.axes[place]).ok();
        let level = whole.levels_from_the_top().into_iter().position(|own| own == index)?;
        self.vertical.is_none().then_some((whole, level))
    }

    /// One of the parts that are merged or summed.
    fn read_part(&self, dataset: &Dataset, record: usize, part: usize) -> Result<Array2<f64>> {
        let level = self.level_axis().and_then(|axis| axis.place);
        let whole: Vec<usize> = level.into_iter().chain(self.horizontal.iter().copied()).collect();
        let order: Vec<usize> = whole.iter().map(|place| whole.iter().filter(|other| *other < place).count()).collect();
        let mut stored = dataset.read_slice(&self.name, &self.indices(record, part))?.permuted_axes(order);
        if self.is_upward() {
            stored.invert_axis(ndarray::Axis(0));
        }
        let levels = if level.is_some() { stored.shape()[0] } else { 1 };
        let mut values = memory::zeros(stored.raw_dim())?;
        values.assign(&stored);
        Ok(values.into_shape_with_order((levels, stored.len() / levels))?)
    }

    /// The index along each of the variable's dimensions; `None` along those that are read whole.
    fn indices(&self, mut record: usize, mut part: usize) -> Vec<Option<usize>> {
        let others = self.axes.iter().filter_map(|axis| axis.place).count();
        let mut indices = vec![None; self.horizontal.len() + others];
        for (axis, choice) in self.axes.iter().zip(&self.choices).rev() {
            let Some(place) = axis.place else { continue };
            let next_digit = |number: &mut usize| {
                let index = *number % axis.values.len();
                *number /= axis.values.len();
                index
            };
            indices[place] = match *choice {
                Choice::One(index) => Some(index),
                Choice::Merged | Choice::Summed => Some(next_digit(&mut part)),
                Choice::Levels => None,
                Choice::Records => Some(next_digit(&mut record)),
            };
        }
        indices
    }

    fn is_upward(&self) -> bool {
        self.vertical.as_ref().is_some_and(|vertical| vertical.is_upward)
    }

    fn along(&self, wanted: Choice) -> impl Iterator<Item = &Axis> {
        self.axes.iter().zip(&self.choices).filter(move |(_, choice)| **choice == wanted).map(|(axis, _)| axis)
    }

    /// The axes of which one entry is read, with its index.
    fn entries(&self) -> impl Iterator<Item = (&Axis, usize)> {
        self.axes.iter().zip(&self.choices).filter_map(|(axis, choice)| match choice {
            Choice::One(index) => Some((axis, *index)),
            _ => None,
        })
    }
}

impl fmt::Display for Field {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{} in {}", self.name, self.path.display())
    }
}
