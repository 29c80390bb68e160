//! A step in the mass form and its adjoint, whose arrays come one for each direction.

use cslr::ndarray::ArrayView4;
use cslr::{Faces, Real, Solver};
use numpy::Element;
use pyo3::prelude::*;
use pyo3::types::{PyList, PyTuple};

use crate::arrays::{Arrays, Place};
use crate::errors::{raise, run};

type Given<'py> = Bound<'py, PyAny>;
/// Along i, j and k.
pub type Directions<'py> = [Option<Given<'py>>; 3];

const FLUX: [&str; 3] = ["flux_i", "flux_j", "flux_k"];
const OUTSIDE: [&str; 3] = ["outside_i", "outside_j", "outside_k"];
const TRACER_FLUX: [&str; 3] = ["tracer_flux_i", "tracer_flux_j", "tracer_flux_k"];

/// Takes apart `(i, j)` or `(i, j, k)`, in which any may be `None`.
pub fn directions<'py>(name: &str, given: Option<&Given<'py>>) -> PyResult<Directions<'py>> {
    let Some(given) = given else { return Ok([None, None, None]) };
    if !given.is_instance_of::<PyTuple>() && !given.is_instance_of::<PyList>() {
        raise!(PyTypeError, "{name} must be a tuple of arrays, (i, j) or (i, j, k), not {}", given.get_type().name()?);
    }
    let members: Vec<Option<Given>> = given.extract()?;
    if !(2..=3).contains(&members.len()) {
        raise!(PyValueError, "{name} has length {}: give (i, j) or (i, j, k)", members.len());
    }
    Ok([0, 1, 2].map(|direction| members.get(direction).cloned().flatten()))
}

/// Views each array that is given.
fn faces<'a, 'py, View>(
    given: &'a Directions<'py>,
    mut view: impl FnMut(usize, &'a Given<'py>) -> PyResult<View>,
) -> PyResult<Faces<View>> {
    let mut along = |direction: usize| given[direction].as_ref().map(|array| view(direction, array)).transpose();
    Ok(Faces { i: along(0)?, j: along(1)?, k: along(2)? })
}

fn fluxes<'a, 'py, T: Element>(
    arrays: &mut Arrays<'a, 'py, T>,
    given: &'a Directions<'py>,
) -> PyResult<Faces<ArrayView4<'a, T>>> {
    faces(given, |along, array| arrays.read(FLUX[along], Place::Faces(along), array))
}

/// The arguments of `advect`, `advect_3d` or `transport`.
pub struct Forward<'py> {
    pub air: Given<'py>,
    pub flux: Directions<'py>,
    pub q: Given<'py>,
    pub moments: Option<Given<'py>>,
    pub outside: Directions<'py>,
    pub tracer_flux: Directions<'py>,
    /// Whether it is the library's `transport` even with no `outside` or `tracer_flux`, so that air may leave a column.
    pub is_transport: bool,
}

impl<'py> Forward<'py> {
    pub fn take<'a, T: Real + Element>(
        &'a self,
        solver: &mut Solver<T>,
        mut arrays: Arrays<'a, 'py, T>,
    ) -> PyResult<()> {
        let py = self.air.py();
        let air = arrays.write("air", Place::Cells, &self.air)?;
        let flux = fluxes(&mut arrays, &self.flux)?;
        let q = arrays.write("q", Place::Cells, &self.q)?;
        let moments = self.moments.as_ref().map(|moments| arrays.write_moments(moments)).transpose()?;
        let outside = faces(&self.outside, |along, array| arrays.read(OUTSIDE[along], Place::Ends(along), array))?;
        let tracer_flux =
            faces(&self.tracer_flux, |along, array| arrays.write(TRACER_FLUX[along], Place::Faces(along), array))?;

        let is_transport = self.is_transport || self.outside.iter().chain(&self.tracer_flux).any(Option::is_some);
        if is_transport && moments.is_some() && solver.moments_len() > 0 {
            raise!(PyValueError, "a step with moments cannot take outside or tracer_flux: leave the moments out");
        }
        run(py, || match (is_transport, flux.i, flux.j, flux.k) {
            (false, Some(i), Some(j), None) => solver.advect(air, i, j, q, moments),
            (false, Some(i), Some(j), Some(k)) => solver.advect_3d(air, i, j, k, q, moments),
            _ => solver.transport(air, flux, q, outside, tracer_flux),
        })
    }
}

/// The arguments of the adjoint of any of those.
pub struct Adjoint<'py> {
    pub air: Given<'py>,
    pub flux: Directions<'py>,
    pub sensitivity: Given<'py>,
    pub outside: Directions<'py>,
}

impl<'py> Adjoint<'py> {
    pub fn take<'a, T: Real + Element>(
        &'a self,
        solver: &mut Solver<T>,
        mut arrays: Arrays<'a, 'py, T>,
    ) -> PyResult<()> {
        let air = arrays.read("air", Place::Cells, &self.air)?;
        let flux = fluxes(&mut arrays, &self.flux)?;
        let sensitivity = arrays.write("sensitivity", Place::Cells, &self.sensitivity)?;
        let outside = faces(&self.outside, |along, array| arrays.write(OUTSIDE[along], Place::Ends(along), array))?;
        run(self.air.py(), || solver.transport_adjoint(air, flux, sensitivity, outside))
    }
}
