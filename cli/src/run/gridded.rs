//! A variable on a longitude-latitude grid, checked for holes.

use anyhow::{Context, Result, bail, ensure};
use ndarray::{Array2, Array4, indices};
use netcdf_reader::NcVariable;

use super::lonlat::{LonLat, Node};
use crate::cases::sphere::lon_lat;
use crate::memory;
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
    /// Replaces NaN with 0 in a record of `field`, if that is allowed. If not, `place` describes the first one, given
    /// its position in its level.
    pub fn fill(self, field: &Field, values: &mut Array2<f64>, place: impl FnOnce(usize) -> String) -> Result<()> {
        let Some(first) = values.iter().position(|value| value.is_nan()) else { return Ok(()) };
        let (missing, all) = (values.iter().filter(|value| value.is_nan()).count(), values.len());
        let index = field.levels_from_the_top()[first / values.ncols()];
        let level = field.level_axis().map(|axis| format!(", {} {}", axis.name, axis.shown(index))).unwrap_or_default();
        ensure!(
            self.missing_as_zero,
            "{missing} of {all} values are missing, the first at {}{level}; --missing-as-zero takes them as 0",
            place(first % values.ncols())
        );
        values.mapv_inplace(|value| if value.is_nan() { 0.0 } else { value });
        Ok(())
    }
}

/// The chosen levels of a variable, with its grid.
pub struct Gridded {
    pub field: Field,
    pub grid: LonLat,
    /// In degrees, in the file's order.
    longitudes: Vec<f64>,
    latitudes: Vec<f64>,
    gaps: Gaps,
}

impl Gridded {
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

    /// One record, [level, node]. A size above `limit` counts as missing.
    pub fn read(&self, dataset: &Dataset, record: usize, limit: f64) -> Result<Array2<f64>> {
        let mut values = self.field.read(dataset, record)?.mapv_into(|v| if v.abs() <= limit { v } else { f64::NAN });
        let columns = self.longitudes.len();
        let place = |first: usize| {
            let (longitude, latitude) = (self.longitudes[first % columns], self.latitudes[first / columns]);
            format!("longitude {}, latitude {}", longitude as f32, latitude as f32)
        };
        let filled = self.gaps.fill(&self.field, &mut values, place);
        filled.with_context(|| format!("{}, record {}", self.field, record + 1))?;
        Ok(values)
    }

    /// Where a level of a record keeps a node.
    pub fn index(&self, node: &Node) -> usize {
        node.parallel.index * self.longitudes.len() + node.meridian.index
    }

    /// Averages an interpolated record over each cell, with enough samples to meet every node of a finer grid.
    pub fn cell_means(&self, values: &Array2<f64>, grid: &cslr::Grid) -> Result<Array4<f64>> {
        let [panels, _, n] = grid.shape();
        let side = ((2.0 * 90.0 / n as f64 / self.grid.spacing()).ceil() as usize).clamp(4, 64);
        let within = |cell: usize, sample: usize| cell as f64 + (sample as f64 + 0.5) / side as f64;
        let mut means = memory::zeros((values.nrows(), panels, n, n))?;
        for (panel, j, i) in indices((panels, n, n)) {
            for ((row, column), count) in indices((side, side)).into_iter().zip(1_u32..) {
                let (longitude, latitude) = lon_lat(grid.position(panel, within(i, column), within(j, row)));
                let nodes = self.grid.stencil(longitude.to_degrees(), latitude.to_degrees());
                let terms = nodes.map(|nodes| nodes.map(|node| (self.index(&node), node.weight)));
                for (level, values) in values.outer_iter().enumerate() {
                    let value = terms.map_or(0.0, |terms| mix(terms.map(|(index, weight)| (values[index], weight))));
                    // A running mean keeps a constant exactly.
                    let mean = &mut means[[level, panel, j, i]];
                    *mean += (value - *mean) / f64::from(count);
                }
            }
        }
        Ok(means)
    }
}

/// The weighted mean of values, which round-off cannot take out of their range.
fn mix(terms: [(f64, f64); 4]) -> f64 {
    let values = terms.map(|(value, _)| value);
    let (low, high) = (values.into_iter().fold(f64::MAX, f64::min), values.into_iter().fold(f64::MIN, f64::max));
    terms.into_iter().map(|(value, weight)| value * weight).sum::<f64>().clamp(low, high)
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
