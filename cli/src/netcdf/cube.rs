//! Reading fields on the cubed sphere. In the layout of GEOS's output a field's last dimensions are (nf, Ydim, Xdim);
//! in that of its restarts, and GCHP's, the six faces are stacked in `lat`.

use anyhow::{Context, Result, ensure};
use ndarray::{Array3, Ix3, Zip};
use netcdf_reader::NcVariable;

use super::dataset::Dataset;
use super::field::Field;
use super::selection::Selection;
use super::vertical::THICKNESSES;
use crate::cases::sphere::{distance, point};
use crate::geos;

/// The global attribute that marks a file written by `cslr run`.
pub const FORMAT_ATTRIBUTE: &str = "cslr_format_version";
/// Raise this only for a change that would make an older reader misread a file.
pub const FORMAT_VERSION: i32 = 1;

/// The variables on the cells that describe the grid and the air, not a tracer.
const NOT_TRACERS: [&str; 5] = ["lons", "lats", "area", "air_mass", "surface_pressure"];

/// The cube of one file.
pub struct Cube<'a> {
    pub dataset: &'a Dataset,
    /// Cells along a panel's edge.
    pub n: usize,
    /// Of the cell corners in degrees, each [6, n + 1, n + 1].
    pub longitude: Array3<f64>,
    pub latitude: Array3<f64>,
    /// The last dimensions of a variable on the cells.
    shape: Vec<u64>,
}

impl<'a> Cube<'a> {
    /// Whether the file is in either layout.
    pub fn is_in(dataset: &Dataset) -> bool {
        dataset.variable("corner_lons").is_some() || stacked_size(dataset).is_some()
    }

    pub fn open(dataset: &'a Dataset) -> Result<Self> {
        let version = dataset.number(FORMAT_ATTRIBUTE).unwrap_or(0.0);
        ensure!(
            version <= FORMAT_VERSION.into(),
            "{dataset} has format version {version}, and this cslr reads up to {FORMAT_VERSION}: install a newer one"
        );
        if let Some(n) = stacked_size(dataset) {
            let stretch = dataset.number("STRETCH_FACTOR").or(dataset.number("stretch_factor")).unwrap_or(1.0);
            ensure!(stretch == 1.0, "{dataset} is on a cube stretched by {stretch}: regrid it to a plain one first");
            let (longitude, latitude) = geos::grid(n)?.corners()?;
            return Ok(Self { dataset, n, longitude, latitude, shape: vec![6 * n as u64, n as u64] });
        }
        let [longitude, latitude] =
            corners(dataset).with_context(|| format!("{dataset} is not in the GEOS cubed-sphere layout"))?;
        let n = longitude.dim().2 - 1;
        Ok(Self { dataset, n, longitude, latitude, shape: vec![6, n as u64, n as u64] })
    }

    /// Refuses a cube that is not the `grid`.
    pub fn check_same(&self, grid: &cslr::Grid) -> Result<()> {
        let (dataset, n, ours) = (self.dataset, self.n, grid.corners()?);
        ensure!(self.longitude.dim() == ours.0.dim(), "{dataset} has {n} cells along a panel's edge: give --n {n}");
        let at = |longitude: &f64, latitude: &f64| point(longitude.to_radians(), latitude.to_radians());
        let corners = Zip::from(&self.longitude).and(&self.latitude).and(&ours.0).and(&ours.1);
        ensure!(
            corners.all(|a, b, c, d| distance(at(a, b), at(c, d)) < 1e-5),
            "{dataset} is on another cube than that of GEOS and cslr run: regrid it to longitude and latitude first"
        );
        Ok(())
    }

    /// The variable of this name, if it has a value for each cell.
    pub fn variable(&self, name: &str) -> Option<&'a NcVariable> {
        self.dataset.variable(name).filter(|variable| variable.shape().ends_with(&self.shape))
    }

    /// The variables on the cells, other than the grid's own and the air's.
    pub fn tracers(&self) -> impl Iterator<Item = &'a NcVariable> {
        let is_own = |name| NOT_TRACERS.iter().chain(&THICKNESSES).any(|own| *own == name);
        self.dataset
            .variables()
            .filter(move |variable| variable.shape().ends_with(&self.shape) && !is_own(variable.name()))
    }

    /// A variable on the cells, as a field whose records are [level, 6 n n].
    pub fn field(&self, variable: &NcVariable, selection: &Selection) -> Result<Field> {
        let horizontal: Vec<usize> = (variable.ndim() - self.shape.len()..variable.ndim()).collect();
        Field::new(self.dataset, variable, &horizontal, selection)
    }

    /// The variable that holds the pressure across each layer, if the file has one.
    pub fn thickness(&self) -> Option<&'a NcVariable> {
        THICKNESSES.iter().find_map(|name| self.variable(name))
    }
}

fn corners(dataset: &Dataset) -> Result<[Array3<f64>; 2]> {
    let read = |name| -> Result<Array3<f64>> {
        let values = dataset.read_coordinate(name)?;
        ensure!(matches!(values.shape(), &[6, j, i] if i == j && i > 1), "{name} is not shaped (6, n + 1, n + 1)");
        ensure!(values.iter().all(|value| value.is_finite()), "{name} has missing values");
        Ok(values.into_dimensionality::<Ix3>()?)
    };
    let (longitude, latitude) = (read("corner_lons")?, read("corner_lats")?);
    ensure!(longitude.dim() == latitude.dim(), "corner_lons and corner_lats differ in shape");
    Ok([longitude, latitude])
}

/// The n of a file whose `lat` has 6n entries and whose `lon` has n, and whose coordinates only count them.
fn stacked_size(dataset: &Dataset) -> Option<usize> {
    let n = dataset.variables().find_map(|variable| match variable.dimensions() {
        [.., y, x] if y.name == "lat" && x.name == "lon" && y.size == 6 * x.size => Some(x.size as usize),
        _ => None,
    })?;
    let counts = |name| match dataset.read_coordinate(name) {
        Ok(values) => [0, 1].iter().any(|&first| values.iter().zip(first..).all(|(&value, k)| value == f64::from(k))),
        Err(_) => true,
    };
    (counts("lat") && counts("lon")).then_some(n)
}
