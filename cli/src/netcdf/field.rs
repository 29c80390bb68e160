//! A variable seen as a sequence of horizontal slices.

use std::fmt;
use std::path::PathBuf;

use anyhow::{Context, Result};
use ndarray::ArrayD;
use netcdf_reader::{NcSliceInfo, NcSliceInfoElem, NcVariable};

use super::{Axis, Calendar, Dataset, Role, Selection, text};

/// One level of a variable, whatever the order of its dimensions. It holds no open file, and displays as
/// "name in path".
pub struct Field {
    pub path: PathBuf,
    pub name: String,
    pub long_name: Option<String>,
    pub units: Option<String>,
    /// All axes but the horizontal ones.
    pub axes: Vec<Axis>,
    /// The index to read along each of `axes`; `None` along the one that counts records.
    indices: Vec<Option<usize>>,
    /// The places of the horizontal dimensions, in the order that `read` gives them.
    horizontal: Vec<usize>,
}

impl Field {
    /// `horizontal` gives the places of the dimensions to read whole, in the order wanted.
    pub fn new(dataset: &Dataset, variable: &NcVariable, horizontal: &[usize], selection: &Selection) -> Result<Self> {
        let mut axes = Axis::all_of(dataset, variable)?;
        axes.retain(|axis| axis.place.is_none_or(|place| !horizontal.contains(&place)));
        // Only one axis can count the records.
        for extra in axes.iter_mut().filter(|axis| axis.role == Role::Time).rev().skip(1) {
            extra.role = Role::Other;
        }
        Ok(Self {
            indices: selection.indices(&axes).with_context(|| format!("{} in {dataset}", variable.name()))?,
            path: dataset.path().to_owned(),
            name: variable.name().to_owned(),
            long_name: text(variable, "long_name"),
            units: text(variable, "units"),
            axes,
            horizontal: horizontal.to_vec(),
        })
    }

    /// The number of records: 1 without a time axis.
    pub fn records(&self) -> usize {
        self.record_axis().map_or(1, |axis| axis.values.len())
    }

    /// The calendar and each record's instant; `None` without a time axis.
    pub fn times(&self) -> Result<Option<(Calendar, Vec<f64>)>> {
        let Some((axis, chosen)) = self.choices().find(|(axis, _)| axis.role == Role::Time) else { return Ok(None) };
        let calendar = Calendar::named(axis.calendar.as_deref());
        let values = chosen.map_or(&axis.values[..], |index| &axis.values[index..=index]);
        let instants = calendar
            .instants(&axis.units, values)
            .with_context(|| format!("cannot read the times of {self}, whose units are \"{}\"", axis.units))?;
        Ok(Some((calendar, instants)))
    }

    /// The value of the level coordinate, if there is one.
    pub fn level(&self) -> Option<f32> {
        self.choices().find(|(axis, _)| axis.role == Role::Level).and_then(|(axis, k)| Some(axis.values[k?] as f32))
    }

    /// What was chosen, such as ", level 200 hPa", to follow the field's name.
    pub fn chosen(&self) -> String {
        let shown = self.choices().filter(|(axis, _)| axis.role != Role::Time).filter_map(|(axis, index)| {
            let entry = format!(", {} {} {}", axis.name, axis.values[index?] as f32, axis.units);
            Some(entry.trim_end().to_owned())
        });
        shown.collect()
    }

    /// One record from `dataset`, which must be this field's file.
    pub fn read(&self, dataset: &Dataset, record: usize) -> Result<ArrayD<f64>> {
        let others = self.axes.iter().filter_map(|axis| axis.place).count();
        let mut slice = NcSliceInfo::all(self.horizontal.len() + others);
        for (axis, index) in self.choices() {
            if let Some(place) = axis.place {
                slice.selections[place] = NcSliceInfoElem::Index(index.unwrap_or(record) as u64);
            }
        }
        let rank = |place: &usize| self.horizontal.iter().filter(|other| *other < place).count();
        let order: Vec<usize> = self.horizontal.iter().map(rank).collect();
        Ok(dataset.read_slice(&self.name, &slice)?.permuted_axes(order))
    }

    fn choices(&self) -> impl Iterator<Item = (&Axis, Option<usize>)> {
        self.axes.iter().zip(self.indices.iter().copied())
    }

    fn record_axis(&self) -> Option<&Axis> {
        self.choices().find(|(_, index)| index.is_none()).map(|(axis, _)| axis)
    }
}

impl fmt::Display for Field {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{} in {}", self.name, self.path.display())
    }
}
