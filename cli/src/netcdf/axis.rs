//! The coordinates of a variable, and what each one measures.

use anyhow::Result;
use netcdf_reader::NcVariable;

use super::{Dataset, text};

/// What an axis measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Longitude,
    Latitude,
    Time,
    Level,
    Other,
}

/// One dimension of a variable, or a scalar coordinate that stands for a dimension of length one.
#[derive(Clone, Debug)]
pub struct Axis {
    pub name: String,
    pub role: Role,
    /// Its place among the variable's dimensions; `None` for a scalar coordinate.
    pub place: Option<usize>,
    /// The coordinate's values; 1, 2, ... for a dimension that has none.
    pub values: Vec<f64>,
    pub units: String,
    pub calendar: Option<String>,
}

impl Axis {
    /// The variable's dimensions in order, then its scalar coordinates.
    pub fn all_of(dataset: &Dataset, variable: &NcVariable) -> Result<Vec<Self>> {
        let mut axes = Vec::new();
        for (place, dimension) in variable.dimensions().iter().enumerate() {
            let along = || {
                dataset.variables().filter(|other| matches!(other.dimensions(), [only] if only.name == dimension.name))
            };
            // The coordinate may have another name than its dimension, as in lon(x).
            let coordinate = along()
                .find(|other| other.is_coordinate_variable())
                .or_else(|| along().find(|other| role(other) != Role::Other));
            let name = dimension.name.clone();
            axes.push(match coordinate {
                Some(coordinate) => Self { name, ..Self::read(dataset, coordinate, Some(place))? },
                None => {
                    let values = (1..=dimension.size).map(|index| index as f64).collect();
                    Self { name, role: Role::Other, place: Some(place), values, units: String::new(), calendar: None }
                }
            });
        }
        let listed = text(variable, "coordinates").unwrap_or_default();
        for scalar in listed.split_whitespace().chain(["time"]).filter_map(|name| dataset.variable(name)) {
            let role = role(scalar);
            let is_new = axes.iter().all(|axis| axis.role != role);
            if scalar.ndim() == 0 && matches!(role, Role::Time | Role::Level) && is_new {
                axes.push(Self::read(dataset, scalar, None)?);
            }
        }
        Ok(axes)
    }

    fn read(dataset: &Dataset, coordinate: &NcVariable, place: Option<usize>) -> Result<Self> {
        let empty = coordinate.shape().contains(&0);
        Ok(Self {
            name: coordinate.name().to_owned(),
            role: role(coordinate),
            place,
            values: if empty { Vec::new() } else { dataset.read_coordinate(coordinate.name())?.into_iter().collect() },
            units: text(coordinate, "units").unwrap_or_default(),
            calendar: text(coordinate, "calendar"),
        })
    }
}

/// Attributes decide; the name counts only where they are silent.
fn role(coordinate: &NcVariable) -> Role {
    let attribute = |name| text(coordinate, name).unwrap_or_default().to_lowercase();
    let (standard_name, units) = (attribute("standard_name"), attribute("units"));
    let name = coordinate.name().to_lowercase();
    let direction = units.strip_prefix("degree").unwrap_or_default().trim_start_matches(['s', '_', ' ']);
    match (standard_name.as_str(), direction) {
        // Rotated poles, map projections, and the time at which a forecast began.
        ("grid_longitude" | "grid_latitude" | "forecast_reference_time", _) => Role::Other,
        ("projection_x_coordinate" | "projection_y_coordinate", _) => Role::Other,
        ("longitude", _) | (_, "east" | "e") => Role::Longitude,
        ("latitude", _) | (_, "north" | "n") => Role::Latitude,
        _ if units.contains(" since ") => Role::Time,
        _ if attribute("axis") == "z" || !attribute("positive").is_empty() => Role::Level,
        _ if ["pa", "hpa", "mb", "mbar", "millibar", "millibars"].contains(&units.as_str()) => Role::Level,
        _ => match name.as_str() {
            "lon" | "lons" | "long" | "longitude" => Role::Longitude,
            "lat" | "lats" | "latitude" => Role::Latitude,
            "lev" | "level" | "plev" | "height" => Role::Level,
            _ => Role::Other,
        },
    }
}
