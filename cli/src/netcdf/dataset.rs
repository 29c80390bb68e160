//! An open file, and its numbers with packing and missing values resolved.

use std::fmt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use ndarray::ArrayD;
use netcdf_reader::masked::MaskParams;
use netcdf_reader::unpack::{SignParams, UnpackParams};
use netcdf_reader::{NcAttrValue, NcFile, NcSliceInfo, NcType, NcVariable};

/// NetCDF fills what was never written with 9.97e36, whether or not the file says so.
const NEVER_WRITTEN: f64 = 9.9e36;

/// A NetCDF-3 or NetCDF-4 file. It displays as its path.
pub struct Dataset {
    path: PathBuf,
    file: NcFile,
}

impl Dataset {
    pub fn open(path: &Path) -> Result<Self> {
        let name = path.display();
        let metadata = path.metadata().with_context(|| format!("cannot open {name}"))?;
        ensure!(!metadata.is_dir(), "{name} is a folder: name the NetCDF files in it");
        let listed = NcFile::open(path).and_then(|file| file.variables().map(drop).map(|()| file));
        let file = listed.map_err(explain).with_context(|| format!("cannot read {name} as NetCDF"))?;
        Ok(Self { path: path.to_owned(), file })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The variables that hold numbers, in the file's order.
    pub fn variables(&self) -> impl Iterator<Item = &NcVariable> {
        let all = self.file.variables().expect("they were listed when the file was opened");
        all.iter().filter(|variable| {
            variable.dtype().is_primitive() && !matches!(variable.dtype(), NcType::Char | NcType::String)
        })
    }

    /// The variable of this name, or failing that one whose name differs only in case.
    pub fn variable(&self, name: &str) -> Option<&NcVariable> {
        let exact = self.variables().find(|variable| variable.name() == name);
        exact.or_else(|| self.variables().find(|variable| variable.name().eq_ignore_ascii_case(name)))
    }

    /// A global attribute that is a number.
    pub fn number(&self, name: &str) -> Option<f64> {
        self.file.global_attribute(name).ok()?.value.as_f64()
    }

    /// A whole coordinate, unpacked. Its valid range is ignored, because tools that shift longitudes leave it stale.
    pub fn read_coordinate(&self, name: &str) -> Result<ArrayD<f64>> {
        let variable = self.required(name)?;
        self.decode(variable, self.file.read_variable_as_f64(variable.name()), None)
    }

    /// Part of a variable, unpacked, with NaN wherever a value is missing.
    pub fn read_slice(&self, name: &str, slice: &NcSliceInfo) -> Result<ArrayD<f64>> {
        let variable = self.required(name)?;
        let mut mask = MaskParams::from_variable(variable);
        if let Some(mask) = mask.as_mut().filter(|_| has_unpacked_range(variable)) {
            (mask.valid_min, mask.valid_max) = (None, None);
        }
        self.decode(variable, self.file.read_variable_slice_as_f64(variable.name(), slice), mask)
    }

    fn required(&self, name: &str) -> Result<&NcVariable> {
        self.variable(name).with_context(|| format!("{self} has no variable {name}"))
    }

    fn decode(
        &self,
        variable: &NcVariable,
        stored: netcdf_reader::Result<ArrayD<f64>>,
        mask: Option<MaskParams>,
    ) -> Result<ArrayD<f64>> {
        let mut values =
            stored.map_err(explain).with_context(|| format!("cannot read {} in {self}", variable.name()))?;
        if let Some(sign) = SignParams::from_variable(variable) {
            sign.apply(&mut values);
        }
        values.mapv_inplace(|value| if value.abs() < NEVER_WRITTEN { value } else { f64::NAN });
        if let Some(mask) = mask {
            mask.apply(&mut values);
        }
        if let Some(packing) = UnpackParams::from_variable(variable) {
            packing.apply(&mut values);
        }
        Ok(values)
    }
}

impl fmt::Display for Dataset {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.path.display().fmt(formatter)
    }
}

/// The reader's message, which already holds its causes, with the likely cure.
fn explain(error: netcdf_reader::Error) -> anyhow::Error {
    match error.to_string() {
        cause if cause.contains("unsupported filter") => anyhow!("{cause}; `nccopy -F none` removes such compression"),
        cause if matches!(error, netcdf_reader::Error::Io(_)) => anyhow!(cause),
        cause => anyhow!("{cause}; is the file cut short, damaged or in another format?"),
    }
}

/// A text attribute without the padding that Fortran and C writers leave; `None` if absent or blank.
pub fn text(variable: &NcVariable, attribute: &str) -> Option<String> {
    let padded = variable.attribute(attribute)?.value.as_string()?;
    let trimmed = padded.trim_matches(|letter: char| letter.is_whitespace() || letter == '\0');
    (!trimmed.is_empty()).then(|| trimmed.to_owned())
}

/// Whether packed integers come with a valid range in real numbers. Such a range describes the unpacked values, and
/// would mask nearly all the packed ones.
fn has_unpacked_range(variable: &NcVariable) -> bool {
    let mut limits = ["valid_range", "valid_min", "valid_max"].into_iter().filter_map(|name| variable.attribute(name));
    !matches!(variable.dtype(), NcType::Float | NcType::Double)
        && limits.any(|limit| matches!(limit.value, NcAttrValue::Floats(_) | NcAttrValue::Doubles(_)))
}
