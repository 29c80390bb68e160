//! Reading the GEOS cubed-sphere layout, in which a field's last dimensions are (nf, Ydim, Xdim).

use anyhow::{Context, Result, ensure};
use ndarray::{Array3, Ix3};
use netcdf_reader::NcVariable;

use super::{Dataset, Field, Selection};

/// The global attribute that marks a file written by `cslr run`.
pub const FORMAT_ATTRIBUTE: &str = "cslr_format_version";
/// Raise this only for a change that would make an older reader misread a file.
pub const FORMAT_VERSION: i32 = 1;

/// The variables on the cells that describe the grid and the air, not a tracer.
const NOT_TRACERS: [&str; 4] = ["lons", "lats", "area", "air_mass"];

/// The longitudes and latitudes of the cell corners in degrees, each [6, n + 1, n + 1].
pub fn corners(dataset: &Dataset) -> Result<(Array3<f64>, Array3<f64>)> {
    let version = dataset.number(FORMAT_ATTRIBUTE).unwrap_or(0.0);
    ensure!(
        version <= FORMAT_VERSION.into(),
        "{dataset} has format version {version}, and this cslr reads up to {FORMAT_VERSION}: install a newer one"
    );
    let read = |name| -> Result<Array3<f64>> {
        let values = dataset.read_coordinate(name)?;
        ensure!(matches!(values.shape(), &[6, j, i] if i == j && i > 1), "{name} is not shaped (6, n + 1, n + 1)");
        ensure!(values.iter().all(|value| value.is_finite()), "{name} has missing values");
        Ok(values.into_dimensionality::<Ix3>()?)
    };
    let both = read("corner_lons").and_then(|longitude| {
        let latitude = read("corner_lats")?;
        ensure!(longitude.dim() == latitude.dim(), "corner_lons and corner_lats differ in shape");
        Ok((longitude, latitude))
    });
    both.with_context(|| format!("{dataset} is not in the GEOS cubed-sphere layout"))
}

/// Whether the variable has a value for each cell of a cube with `n` cells along an edge.
pub fn is_on_cells(variable: &NcVariable, n: usize) -> bool {
    variable.shape().ends_with(&[6, n as u64, n as u64])
}

/// The variables on the cells, other than the grid's own and the air mass.
pub fn tracers(dataset: &Dataset, n: usize) -> impl Iterator<Item = &NcVariable> {
    dataset.variables().filter(move |variable| is_on_cells(variable, n) && !NOT_TRACERS.contains(&variable.name()))
}

/// A variable on the cells, as a field whose records are [6, n, n].
pub fn field(dataset: &Dataset, variable: &NcVariable, selection: &Selection) -> Result<Field> {
    let horizontal: Vec<usize> = (variable.ndim() - 3..variable.ndim()).collect();
    Field::new(dataset, variable, &horizontal, selection)
}
