//! A variable on a longitude-latitude grid, checked for holes.

use anyhow::{Context, Result, bail, ensure};
use ndarray::Array2;
use netcdf_reader::NcVariable;

use super::lonlat::LonLat;
use crate::netcdf::{Axis, Dataset, Field, Role, Selection, role, text};

/// What to do where the input has no value.
#[derive(clap::Args, Clone, Copy)]
pub struct Gaps {
    /// Take a missing wind as calm, and a missing value of a field as 0
    #[arg(long)]
    missing_as_zero: bool,
    /// Accept a grid that covers only a region: outside it the wind is calm and a field is 0
    #[arg(long)]
    regional: bool,
}

impl Gaps {
    /// Replaces NaN with 0 if that is allowed. If not, `place` describes the first one, given its position.
    pub fn fill(self, values: &mut [f64], place: impl FnOnce(usize) -> String) -> Result<()> {
        let Some(first) = values.iter().position(|value| value.is_nan()) else { return Ok(()) };
        let (missing, all) = (values.iter().filter(|value| value.is_nan()).count(), values.len());
        ensure!(
            self.missing_as_zero,
            "{missing} of {all} values are missing, the first at {}; --missing-as-zero takes them as 0",
            place(first)
        );
        values.iter_mut().filter(|value| value.is_nan()).for_each(|value| *value = 0.0);
        Ok(())
    }
}

/// One level of a variable, with its grid.
pub struct Source {
    pub field: Field,
    pub grid: LonLat,
    /// In degrees, in the file's order.
    longitudes: Vec<f64>,
    latitudes: Vec<f64>,
    gaps: Gaps,
}

impl Source {
    pub fn new(dataset: &Dataset, variable: &NcVariable, selection: &Selection, gaps: Gaps) -> Result<Self> {
        let Some([(row, latitudes), (column, longitudes)]) = horizontal(dataset, variable)? else {
            let dimensions: Vec<&str> = variable.dimensions().iter().map(|dimension| &*dimension.name).collect();
            bail!(
                "{} in {dataset} is not on a longitude-latitude grid: among its dimensions ({}), one needs a \
                 coordinate in degrees_east and one in degrees_north. Regrid any other kind of grid first",
                variable.name(),
                dimensions.join(", ")
            );
        };
        let field = Field::new(dataset, variable, &[row, column], selection)?;
        let grid = LonLat::new(&longitudes, &latitudes).with_context(|| format!("cannot use the grid of {field}"))?;
        ensure!(
            grid.is_global() || gaps.regional,
            "{field} is regional: it covers only {}. Give a global file, or --regional to take it as 0 outside",
            grid.extent()
        );
        Ok(Self { field, grid, longitudes, latitudes, gaps })
    }

    /// Whether the variable has a longitude and a latitude.
    pub fn accepts(dataset: &Dataset, variable: &NcVariable) -> bool {
        !matches!(role(variable), Role::Longitude | Role::Latitude)
            && matches!(horizontal(dataset, variable), Ok(Some(_)))
    }

    /// One record, [latitude, longitude] as the file orders them. A size above `limit` counts as missing.
    pub fn read(&self, dataset: &Dataset, record: usize, limit: f64) -> Result<Array2<f64>> {
        let stored = self.field.read(dataset, record)?;
        let mut values: Vec<f64> = stored.iter().map(|&v| if v.abs() <= limit { v } else { f64::NAN }).collect();
        let columns = self.longitudes.len();
        let place = |first: usize| {
            let (longitude, latitude) = (self.longitudes[first % columns], self.latitudes[first / columns]);
            format!("longitude {}, latitude {}", longitude as f32, latitude as f32)
        };
        self.gaps.fill(&mut values, place).with_context(|| format!("{}, record {}", self.field, record + 1))?;
        Ok(Array2::from_shape_vec((self.latitudes.len(), columns), values)?)
    }
}

/// A dimension's place in a variable, and its coordinates in degrees.
type Dimension = (usize, Vec<f64>);

/// The latitude and the longitude, if they are two dimensions of the variable.
fn horizontal(dataset: &Dataset, variable: &NcVariable) -> Result<Option<[Dimension; 2]>> {
    let axes = Axis::all_of(dataset, variable)?;
    let find = |role| match axes.iter().find(|axis| axis.role == role) {
        Some(axis) => Some((axis.place?, in_degrees(&axis.values, &axis.units))),
        None => in_two_dimensions(dataset, variable, role),
    };
    Ok(find(Role::Latitude).zip(find(Role::Longitude)).filter(|(row, column)| row.0 != column.0).map(Into::into))
}

/// A coordinate that is stored for each point of the grid, but changes along one dimension only.
fn in_two_dimensions(dataset: &Dataset, variable: &NcVariable, wanted: Role) -> Option<Dimension> {
    let mut coordinates =
        dataset.around(variable).into_iter().filter(|other| other.ndim() == 2 && role(other) == wanted);
    coordinates.find_map(|coordinate| {
        let place = |own: usize| {
            variable.dimensions().iter().position(|dimension| dimension.name == coordinate.dimensions()[own].name)
        };
        let places = [place(0)?, place(1)?];
        let values = dataset.read_coordinate(coordinate.name()).ok()?;
        (0..2).find_map(|along| {
            let mut lines = values.lanes(ndarray::Axis(along)).into_iter();
            let first = lines.next()?;
            let is_regular = lines.all(|line| line.iter().zip(first).all(|(one, other)| (one - other).abs() < 1e-4));
            let units = text(coordinate, "units").unwrap_or_default();
            is_regular.then(|| (places[along], in_degrees(&first.to_vec(), &units)))
        })
    })
}

fn in_degrees(angles: &[f64], units: &str) -> Vec<f64> {
    let radians = units.to_lowercase().starts_with("rad");
    angles.iter().map(|&angle| if radians { angle.to_degrees() } else { angle }).collect()
}
