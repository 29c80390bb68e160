//! The surface pressure that hybrid levels stand on.

use anyhow::{Context, Result};
use netcdf_reader::NcVariable;

use crate::netcdf::{Dataset, Field, Layers, leaf, pascals, text};

/// ECMWF's name for the natural logarithm of the surface pressure in Pa.
const LOGARITHM: &str = "lnsp";
const USUAL: [&str; 5] = ["ps", "sp", "aps", "surface_pressure", LOGARITHM];

/// How a file's numbers become SI values.
#[derive(Clone, Copy)]
pub enum Unit {
    Times(f64),
    Logarithm,
}

impl Unit {
    pub fn of_pressure(field: &Field) -> Result<Self> {
        if leaf(&field.name).eq_ignore_ascii_case(LOGARITHM) {
            return Ok(Self::Logarithm);
        }
        let unit = field.units.as_deref().and_then(pascals);
        unit.map(Self::Times).with_context(|| format!("{field} is a surface pressure, but its units are not Pa or hPa"))
    }

    pub fn to_si(self, stored: f64) -> f64 {
        match self {
            Self::Times(factor) => stored * factor,
            Self::Logarithm => libm::exp(stored),
        }
    }
}

/// The variable that the `layers` name, else the one with the standard name, else one with a usual name.
pub fn find<'a>(dataset: &'a Dataset, layers: &Layers) -> Option<&'a NcVariable> {
    let maps = || dataset.variables().filter(|variable| variable.ndim() >= 2);
    let named = |name: &str| maps().find(|variable| leaf(variable.name()).eq_ignore_ascii_case(name));
    let is_standard =
        |variable: &&NcVariable| text(variable, "standard_name").as_deref() == Some("surface_air_pressure");
    let by_layers = layers.surface_name.as_deref().and_then(named);
    by_layers.or_else(|| maps().find(is_standard)).or_else(|| USUAL.into_iter().find_map(named))
}
