//! The coordinates of a variable, and what each one measures.

use anyhow::Result;
use netcdf_reader::NcVariable;

use super::dataset::{Dataset, leaf, text};
use super::formula::formula_of;
use super::layers::pascals;

/// What an axis measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Longitude,
    Latitude,
    Time,
    Level,
    /// ERA5's `expver`: the final and the preliminary data, each missing where the other is present.
    Version,
    /// The kinds of activity into which an inventory divides its emissions.
    Sector,
    Other,
}

/// One dimension of a variable, or a scalar coordinate that stands for a dimension of length one.
#[derive(Clone, Debug)]
pub struct Axis {
    pub name: String,
    pub role: Role,
    /// Its place among the variable's dimensions; `None` for a scalar coordinate.
    pub place: Option<usize>,
    /// The name of the variable that holds its coordinate.
    pub coordinate: Option<String>,
    /// The coordinate's values; 1, 2, ... for a dimension that has none.
    pub values: Vec<f64>,
    pub units: String,
}

impl Axis {
    /// The variable's dimensions in order, then its scalar coordinates.
    pub fn all_of(dataset: &Dataset, variable: &NcVariable) -> Result<Vec<Self>> {
        let around = dataset.around(variable);
        let mut axes = Vec::new();
        for (place, dimension) in variable.dimensions().iter().enumerate() {
            let along = || {
                around.iter().filter(|other| {
                    matches!(other.dimensions(), [only] if only.name == dimension.name && only.size == dimension.size)
                })
            };
            // The coordinate may have another name than its dimension, as in lon(x).
            let coordinate = along()
                .find(|other| leaf(other.name()) == dimension.name)
                .or_else(|| along().find(|other| role(other) != Role::Other));
            let (name, place) = (dimension.name.clone(), Some(place));
            axes.push(match coordinate {
                Some(coordinate) => Self { name, ..Self::read(dataset, coordinate, place)? },
                None => {
                    let values = (1..=dimension.size).map(|index| index as f64).collect();
                    let role = Some(role_of_name(&name))
                        .filter(|role| matches!(role, Role::Level | Role::Version | Role::Sector));
                    let role = role.unwrap_or(Role::Other);
                    Self { name, role, place, coordinate: None, values, units: String::new() }
                }
            });
        }
        for scalar in scalar_coordinates(dataset, variable) {
            let role = role(scalar);
            if matches!(role, Role::Time | Role::Level) && axes.iter().all(|axis| axis.role != role) {
                axes.push(Self::read(dataset, scalar, None)?);
            }
        }
        Ok(axes)
    }

    /// One of its values as a message shows it: a whole number in full, as a date must be, and others to seven digits.
    pub fn shown(&self, index: usize) -> String {
        let value = self.values[index];
        if value.fract() == 0.0 || value.abs() > 1e3 && f64::from(value as f32) != value {
            value.to_string()
        } else {
            (value as f32).to_string()
        }
    }

    /// Its values for a message; of a long axis, those at each end.
    pub fn choices(&self) -> String {
        let mut values: Vec<String> = (0..self.values.len()).map(|index| self.shown(index)).collect();
        if values.len() > 60 {
            values.splice(5..values.len() - 5, ["...".to_owned()]);
        }
        format!("{} {}", values.join(", "), self.units).trim_end().to_owned()
    }

    fn read(dataset: &Dataset, coordinate: &NcVariable, place: Option<usize>) -> Result<Self> {
        let units = text(coordinate, "units").unwrap_or_default();
        // Hybrid levels in thousandths of 1000 hPa, as `cslr run` writes them, are named by their pressures.
        let is_nominal = units == "0.001" && formula_of(coordinate).is_some();
        Ok(Self {
            name: leaf(coordinate.name()).to_owned(),
            role: role(coordinate),
            place,
            coordinate: Some(coordinate.name().to_owned()),
            values: dataset.read_coordinate(coordinate.name())?.into_iter().collect(),
            units: if is_nominal { "hPa".into() } else { units },
        })
    }
}

/// The scalars that the variable lists as its coordinates, and those whose name says that they are its time.
pub fn scalar_coordinates<'a>(dataset: &'a Dataset, variable: &NcVariable) -> Vec<&'a NcVariable> {
    let listed = text(variable, "coordinates").unwrap_or_default();
    let names = listed.split_whitespace().chain(["time", "valid_time", "date"]);
    names.filter_map(|name| dataset.beside(variable, name)).filter(|other| other.ndim() == 0).collect()
}

/// Attributes decide; the name counts only where they are silent.
pub fn role(coordinate: &NcVariable) -> Role {
    let attribute = |name| text(coordinate, name).unwrap_or_default().to_lowercase();
    let (standard_name, units) = (attribute("standard_name"), attribute("units"));
    let direction = units.strip_prefix("degree").unwrap_or_default().trim_start_matches(['s', '_', ' ']);
    match (standard_name.as_str(), direction) {
        // Rotated poles, map projections, and the time at which a forecast began.
        ("grid_longitude" | "grid_latitude" | "forecast_reference_time", _) => Role::Other,
        ("projection_x_coordinate" | "projection_y_coordinate", _) => Role::Other,
        ("longitude", _) | (_, "east" | "e") => Role::Longitude,
        ("latitude", _) | (_, "north" | "n") => Role::Latitude,
        _ if units.contains(" since ") || units.contains(" as %y") => Role::Time,
        _ if attribute("axis") == "z" || !attribute("positive").is_empty() => Role::Level,
        _ if pascals(&units).is_some() || formula_of(coordinate).is_some() => Role::Level,
        _ if standard_name.starts_with("atmosphere_") && standard_name.ends_with("_coordinate") => Role::Level,
        ("model_level_number", _) => Role::Level,
        _ => role_of_name(leaf(coordinate.name())),
    }
}

fn role_of_name(name: &str) -> Role {
    match name.to_lowercase().as_str() {
        "lon" | "lons" | "long" | "longitude" => Role::Longitude,
        "lat" | "lats" | "latitude" => Role::Latitude,
        "lev" | "level" | "plev" | "height" | "hybrid" | "pfull" | "model_level" => Role::Level,
        name if name.contains("sector") || name.contains("categor") => Role::Sector,
        "expver" => Role::Version,
        _ => Role::Other,
    }
}
