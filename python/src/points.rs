//! The calls that take longitudes and latitudes. They copy them, so any real numbers will do.

use cslr::{Config, Grid, Panels};
use numpy::prelude::*;
use numpy::{PyArrayDyn, PyReadonlyArrayDyn};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict};

use crate::arrays::check_unmasked;
use crate::config::{PANELS, SPACINGS, name_of};
use crate::errors::{raise, run};

type Indices<'py> = Bound<'py, PyArrayDyn<isize>>;
/// The panel, j and i of four cells for each point, and their weights.
pub type Located<'py> = ((Indices<'py>, Indices<'py>, Indices<'py>), Bound<'py, PyArrayDyn<f64>>);

/// Packed doubles of one shape.
pub fn angles<'py>(
    longitude: &Bound<'py, PyAny>,
    latitude: &Bound<'py, PyAny>,
) -> PyResult<[PyReadonlyArrayDyn<'py, f64>; 2]> {
    let py = longitude.py();
    check_unmasked("longitude", longitude).and_then(|()| check_unmasked("latitude", latitude))?;
    let both = py.import("numpy")?.call_method1("broadcast_arrays", (longitude, latitude)).map_err(|cause| {
        PyValueError::new_err(format!("longitude and latitude must have one shape: {}", cause.value(py)))
    })?;
    let options = [("order", "C"), ("casting", "same_kind")].into_py_dict(py)?;
    let copy = |index: usize, name: &str| -> PyResult<_> {
        let doubles = both.get_item(index)?.call_method("astype", ("float64",), Some(&options)).map_err(|cause| {
            if cause.is_instance_of::<PyTypeError>(py) {
                PyTypeError::new_err(format!("{name} must be real numbers, in degrees: {}", cause.value(py)))
            } else {
                cause
            }
        })?;
        Ok(doubles.cast_into::<PyArrayDyn<f64>>()?.readonly())
    };
    Ok([copy(0, "longitude")?, copy(1, "latitude")?])
}

pub fn locate<'py>(grid: &Grid, [longitude, latitude]: [PyReadonlyArrayDyn<'py, f64>; 2]) -> PyResult<Located<'py>> {
    let (py, shape) = (longitude.py(), [longitude.shape(), &[4]].concat());
    // NumPy makes the results, so that a lack of memory is an exception.
    let empty = |dtype: &str| py.import("numpy")?.call_method1("empty", (&shape, dtype));
    let indices = || -> PyResult<Indices> { Ok(empty("intp")?.cast_into()?) };
    let cells = [indices()?, indices()?, indices()?];
    let weights = empty("float64")?.cast_into::<PyArrayDyn<f64>>()?;
    {
        let ([mut panel, mut j, mut i], mut weights) =
            (cells.each_ref().map(|axis| axis.readwrite()), weights.readwrite());
        let mut axes = [panel.as_slice_mut()?, j.as_slice_mut()?, i.as_slice_mut()?];
        let (weights, points) = (weights.as_slice_mut()?, longitude.as_slice()?.iter().zip(latitude.as_slice()?));
        run(py, || {
            for (point, (&longitude, &latitude)) in points.enumerate() {
                let (found, slots) = (grid.locate(longitude, latitude)?, 4 * point..4 * point + 4);
                weights[slots.clone()].copy_from_slice(&found.weights);
                for (axis, indices) in axes.iter_mut().enumerate() {
                    indices[slots.clone()].copy_from_slice(&found.cells.map(|cell| cell[axis] as isize));
                }
            }
            Ok(())
        })?;
    }
    Ok((cells.into(), weights))
}

/// Finds the settings of a model's grid from the centres of all its cells, `[panel, j, i]`, in degrees.
///
/// Returns a dict of `n`, `panels`, `spacing` and `longitude_shift`, as in
/// `Solver(**recognise(longitude, latitude), levels=72)`.
#[pyfunction]
pub fn recognise<'py>(longitude: &Bound<'py, PyAny>, latitude: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyDict>> {
    let (py, [longitude, latitude]) = (longitude.py(), angles(longitude, latitude)?);
    let (Ok(east), Ok(north)) = (longitude.as_array().into_dimensionality(), latitude.as_array().into_dimensionality())
    else {
        raise!(PyValueError, "the centres have {} axes, but need three, as [panel, j, i]", longitude.ndim());
    };
    let mut config = Config::new(0, 1, 1);
    run(py, || config.recognise(east, north))?;
    let settings = PyDict::new(py);
    settings.set_item("n", config.n)?;
    match config.panels {
        Panels::Custom(axes) => settings.set_item("panels", axes)?,
        named => settings.set_item("panels", name_of(named, &PANELS)?)?,
    }
    settings.set_item("spacing", name_of(config.spacing, &SPACINGS)?)?;
    settings.set_item("longitude_shift", config.longitude_shift)?;
    Ok(settings)
}
