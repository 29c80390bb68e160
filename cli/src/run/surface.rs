//! The surface pressure that hybrid levels stand on.

use std::ops::RangeInclusive;

use anyhow::{Context, Result, bail};
use ndarray::{Array2, Axis};
use netcdf_reader::NcVariable;

use crate::netcdf::{Dataset, Field, LOG_SURFACE_PRESSURE, Layers, Selection, leaf, pascals, text};

/// ECMWF's name for the natural logarithm of the surface pressure in Pa.
const LOGARITHM: &str = "lnsp";
const USUAL: [&str; 6] = ["ps", "sp", "aps", "surface_pressure", "pressfc", LOGARITHM];
/// In Pa: from above Mount Everest to below the Dead Sea.
const ON_EARTH: RangeInclusive<f64> = 25_000.0..=120_000.0;

/// How a file's numbers become SI values.
#[derive(Clone, Copy)]
pub enum Unit {
    /// A wind, in units of so many m/s.
    Speed(f64),
    /// A surface pressure, in units of so many Pa.
    Surface(f64),
    /// Its natural logarithm.
    Logarithm,
    /// The pressure across each layer, in units of so many Pa. The sum is the surface pressure.
    Thicknesses(f64),
}

impl Unit {
    pub fn of_surface(field: &Field) -> Result<Self> {
        if is_logarithm(&field.name, field.standard_name.as_deref()) {
            return Ok(Self::Logarithm);
        }
        pascals_in(field).map(Self::Surface)
    }

    /// Converts a record of `field`, and refuses a surface pressure that the Earth does not have.
    pub fn to_si(self, stored: Array2<f64>, field: &Field) -> Result<Array2<f64>> {
        let surface = match self {
            Self::Speed(factor) => return Ok(stored * factor),
            Self::Surface(factor) => stored * factor,
            Self::Logarithm => stored.mapv_into(libm::exp),
            Self::Thicknesses(factor) => stored.sum_axis(Axis(0)).insert_axis(Axis(0)) * factor,
        };
        let Some(&odd) = surface.iter().find(|pressure| !ON_EARTH.contains(pressure)) else { return Ok(surface) };
        let mended = [("hPa", 100.0), ("Pa", 0.01)].into_iter().find(|(_, factor)| ON_EARTH.contains(&(odd * factor)));
        let cure = match (self, mended) {
            (Self::Logarithm, _) => "it must be the logarithm of Pa".into(),
            (_, None) => "check its units and its values".into(),
            (_, Some((units, _))) => {
                format!("set its units with `ncatted -a units,{},o,c,{units} {}`", field.name, field.path.display())
            }
        };
        let amount = if odd < *ON_EARTH.start() { "leaves no air" } else { "is too much air" };
        bail!("{field} gives a surface pressure of {} hPa, which {amount} for the Earth: {cure}", (odd / 100.0) as f32)
    }
}

/// Pascals in the unit of a field of pressures.
pub fn pascals_in(field: &Field) -> Result<f64> {
    field
        .units
        .as_deref()
        .and_then(pascals)
        .with_context(|| format!("{field} is a pressure, but its units are not Pa or hPa"))
}

/// The variable that the layers name, else the one with the standard name, else one with a usual name.
pub fn find<'a>(dataset: &'a Dataset, layers: Option<&Layers>) -> Option<&'a NcVariable> {
    let maps = || dataset.variables().filter(|variable| variable.ndim() >= 2);
    let named = |name: &str| maps().find(|variable| leaf(variable.name()).eq_ignore_ascii_case(name));
    let standard = |name: &str| maps().find(|variable| text(variable, "standard_name").as_deref() == Some(name));
    let by_layers = layers.and_then(|layers| named(layers.surface_name.as_deref()?));
    let by_name = || USUAL.into_iter().find_map(named).or_else(|| standard(LOG_SURFACE_PRESSURE));
    by_layers.or_else(|| standard("surface_air_pressure")).or_else(by_name)
}

/// What to read of a surface pressure. ECMWF keeps its logarithm on the first model level, and missing on the others.
pub fn selection(variable: &NcVariable, selection: &Selection) -> Selection {
    let is_merged = is_logarithm(variable.name(), text(variable, "standard_name").as_deref());
    if is_merged { selection.merging_levels() } else { selection.clone() }
}

fn is_logarithm(name: &str, standard_name: Option<&str>) -> bool {
    leaf(name).eq_ignore_ascii_case(LOGARITHM) || standard_name == Some(LOG_SURFACE_PRESSURE)
}
