//! An open file and its variables, in all groups.

use std::cmp::Reverse;
use std::fmt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use ndarray::ArrayD;
use netcdf_reader::{NcFile, NcGroup, NcSliceInfo, NcSliceInfoElem, NcType, NcVariable};

use super::header::Layout;
use super::{decode, format, grib};
use crate::memory;

/// NetCDF-4 stores a variable under this prefix if it has the name of a dimension, but is not its coordinate.
const NOT_A_COORDINATE: &str = "_nc4_non_coord_";

/// A NetCDF-3 or NetCDF-4 file. It displays as its path.
pub struct Dataset {
    path: PathBuf,
    file: NcFile,
    /// Those that hold numbers. One in a group is named by its path, such as "met/u".
    variables: Vec<NcVariable>,
    /// The names of those that are stored under [`NOT_A_COORDINATE`].
    prefixed: Vec<String>,
}

impl Dataset {
    pub fn open(path: &Path) -> Result<Self> {
        let file = format::open(path)?;
        let mut variables = file.variables()?.to_vec();
        // A group that cannot be read is no reason to refuse the root.
        for group in file.root_group().map_or(&[][..], |root| &root.groups) {
            add_group(&mut variables, group, leaf(&group.name));
        }
        variables.retain(|variable| {
            variable.dtype().is_primitive() && !matches!(variable.dtype(), NcType::Char | NcType::String)
        });
        let plain = |variable: &NcVariable| variable.name().replace(NOT_A_COORDINATE, "");
        let prefixed: Vec<String> =
            variables.iter().filter(|variable| variable.name().contains(NOT_A_COORDINATE)).map(plain).collect();
        variables.retain(|variable| !prefixed.contains(&variable.name));
        for variable in &mut variables {
            variable.name = plain(variable);
            grib::describe(variable);
        }
        Ok(Self { path: path.to_owned(), file, variables, prefixed })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// In the file's order, the root group first.
    pub fn variables(&self) -> impl Iterator<Item = &NcVariable> + Clone {
        self.variables.iter()
    }

    /// The variable of this name, or failing that one whose name differs only in case.
    pub fn variable(&self, name: &str) -> Option<&NcVariable> {
        let name = name.trim_start_matches('/');
        let exact = self.variables().find(|variable| variable.name() == name);
        exact.or_else(|| self.variables().find(|variable| variable.name().eq_ignore_ascii_case(name)))
    }

    /// The variables that may describe `variable`: those of its group, then those of the groups above it.
    pub fn around(&self, variable: &NcVariable) -> Vec<&NcVariable> {
        let is_above = |other: &&NcVariable| variable.name().starts_with(group(other.name()));
        let mut around: Vec<&NcVariable> = self.variables().filter(is_above).collect();
        around.sort_by_key(|other| Reverse(depth(other.name())));
        around
    }

    /// The variable that an attribute of `variable` means by `name`.
    pub fn beside(&self, variable: &NcVariable, name: &str) -> Option<&NcVariable> {
        let around = self.around(variable);
        let exact = around.iter().find(|other| leaf(other.name()) == name);
        let near = exact.or_else(|| around.iter().find(|other| leaf(other.name()).eq_ignore_ascii_case(name)));
        near.copied().or_else(|| self.variable(name))
    }

    /// A global attribute that is a number.
    pub fn number(&self, name: &str) -> Option<f64> {
        self.file.global_attribute(name).ok()?.value.as_f64()
    }

    /// A global attribute that is text.
    pub fn text(&self, name: &str) -> Option<String> {
        self.file.global_attribute(name).ok()?.value.as_string()
    }

    /// Where a NetCDF-3 file of doubles in records keeps them, and its `reserved` variable.
    pub fn layout(&self, reserved: &str) -> Option<Layout> {
        self.file.as_classic()?;
        let in_records = self.variables().filter(|variable| variable.is_record_var);
        Some(Layout {
            records: in_records.clone().map(|variable| variable.data_offset).min()?,
            record_size: in_records.map(|variable| 8 * variable.shape()[1..].iter().product::<u64>()).sum(),
            reserved: self.variable(reserved).map(|variable| variable.data_offset),
        })
    }

    /// A global attribute that is a list of numbers.
    pub fn numbers(&self, name: &str) -> Option<Vec<f64>> {
        self.file.global_attribute(name).ok()?.value.as_f64_vec()
    }

    /// A whole coordinate, unpacked.
    pub fn read_coordinate(&self, name: &str) -> Result<ArrayD<f64>> {
        let variable = self.required(name)?;
        let shape: Vec<usize> = variable.shape().into_iter().map(|size| size as usize).collect();
        if shape.contains(&0) {
            return Ok(ArrayD::zeros(shape));
        }
        let mut values = self.read(variable, shape, || self.file.read_variable_as_f64(&self.stored_name(variable)))?;
        decode::coordinate(variable, &mut values);
        Ok(values)
    }

    /// Part of a variable, unpacked, with NaN wherever a value is missing. A dimension without an index is read whole.
    pub fn read_slice(&self, name: &str, indices: &[Option<usize>]) -> Result<ArrayD<f64>> {
        let variable = self.required(name)?;
        let (mut slice, mut shape) = (NcSliceInfo::all(indices.len()), Vec::new());
        for ((selection, index), size) in slice.selections.iter_mut().zip(indices).zip(variable.shape()) {
            match index {
                Some(index) => *selection = NcSliceInfoElem::Index(*index as u64),
                None => shape.push(size as usize),
            }
        }
        let mut values =
            self.read(variable, shape, || self.file.read_variable_slice_as_f64(&self.stored_name(variable), &slice))?;
        decode::data(variable, &mut values);
        Ok(values)
    }

    fn stored_name(&self, variable: &NcVariable) -> String {
        let prefix = if self.prefixed.contains(&variable.name) { NOT_A_COORDINATE } else { "" };
        format!("{}{prefix}{}", group(variable.name()), leaf(variable.name()))
    }

    fn required(&self, name: &str) -> Result<&NcVariable> {
        self.variable(name).with_context(|| format!("{self} has no variable {name}"))
    }

    fn read(
        &self,
        variable: &NcVariable,
        shape: Vec<usize>,
        read: impl FnOnce() -> netcdf_reader::Result<ArrayD<f64>>,
    ) -> Result<ArrayD<f64>> {
        // The reader may hold the chunks, the stored numbers and their doubles at once.
        let bytes = shape.into_iter().fold(3 * size_of::<f64>(), usize::saturating_mul);
        let values = memory::check(bytes).and_then(|()| read().map_err(format::explain));
        values.with_context(|| format!("cannot read {} in {self}", variable.name()))
    }
}

impl fmt::Display for Dataset {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.path.display().fmt(formatter)
    }
}

fn add_group(variables: &mut Vec<NcVariable>, group: &NcGroup, path: &str) {
    for variable in &group.variables {
        variables.push(NcVariable { name: format!("{path}/{}", leaf(variable.name())), ..variable.clone() });
    }
    for inner in &group.groups {
        add_group(variables, inner, &format!("{path}/{}", leaf(&inner.name)));
    }
}

/// A variable's name without its groups.
pub fn leaf(name: &str) -> &str {
    &name[group(name).len()..]
}

/// How many groups deep a variable of this name lies.
pub fn depth(name: &str) -> usize {
    name.matches('/').count()
}

/// The groups of a name, with the last slash.
fn group(name: &str) -> &str {
    &name[..name.rfind('/').map_or(0, |slash| slash + 1)]
}

/// A text attribute without the padding that Fortran and C writers leave; `None` if absent or blank.
pub fn text(variable: &NcVariable, attribute: &str) -> Option<String> {
    let padded = variable.attribute(attribute)?.value.as_string()?;
    let trimmed = padded.trim_matches(|letter: char| letter.is_whitespace() || letter == '\0');
    (!trimmed.is_empty()).then(|| trimmed.to_owned())
}

/// An attribute that is a number.
pub fn number(variable: &NcVariable, attribute: &str) -> Option<f64> {
    variable.attribute(attribute)?.value.as_f64()
}
