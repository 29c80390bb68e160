//! Checks a call's NumPy arrays, and views them as they lie.
//!
//! The numpy crate's own borrows would refuse sections of one array that are interleaved but share no element. So the
//! views are made here, and NumPy's exact test keeps them apart.

use std::marker::PhantomData;

use cslr::ndarray::{ArrayView, ArrayViewMut, Dimension, Ix1};
use cslr::{Config, DomainKind};
use numpy::prelude::*;
use numpy::{Element, PyArray, PyUntypedArray};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;

use crate::errors::raise;

/// Steps that the search for a shared element may take. Sections of one array need a few dozen.
const MOST_WORK: usize = 100_000;

/// Where an array's values lie. Directions 0, 1 and 2 are i, j and k.
#[derive(Clone, Copy)]
pub enum Place {
    Cells,
    Faces(usize),
    /// The first face and the last.
    Ends(usize),
    /// Corners, middles of faces, and centres.
    Lattice,
}

impl Place {
    /// Along `[tracer, level, panel, j, i]`.
    fn shape(self, config: &Config) -> [usize; 5] {
        let (panels, nj) = if config.domain == DomainKind::Plane { (1, config.n_j) } else { (6, config.n) };
        let [mut i, mut j, mut k] = [config.n, nj, config.levels];
        let along = [&mut i, &mut j, &mut k];
        match self {
            Self::Cells => {}
            Self::Faces(direction) => *along[direction] += 1,
            Self::Ends(direction) => *along[direction] = 2,
            Self::Lattice => (i, j) = (2 * i + 1, 2 * j + 1),
        }
        [config.tracers, k, panels, j, i]
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Access {
    Read,
    Write,
}

/// The arrays of one call. Its views last as long as the arguments, which keep their memory alive.
pub struct Arrays<'a, 'py, T> {
    config: &'a Config,
    taken: Vec<(&'static str, Access, Bound<'py, PyAny>)>,
    element: PhantomData<T>,
}

impl<'a, 'py, T: Element> Arrays<'a, 'py, T> {
    pub fn new(config: &'a Config) -> Self {
        Self { config, taken: Vec::new(), element: PhantomData }
    }

    /// An array that the call only reads. With five axes it has tracers, and with four it has none.
    pub fn read<D: Dimension>(
        &mut self,
        name: &'static str,
        place: Place,
        given: &'a Bound<'py, PyAny>,
    ) -> PyResult<ArrayView<'a, T, D>> {
        let array = self.take::<D>(name, Some(place), Access::Read, given)?;
        // SAFETY: it is aligned, `given` keeps its memory alive, and no view that writes shares an element with it.
        Ok(unsafe { array.as_raw_array().deref_into_view() })
    }

    /// The same for an array that the call writes.
    pub fn write<D: Dimension>(
        &mut self,
        name: &'static str,
        place: Place,
        given: &'a Bound<'py, PyAny>,
    ) -> PyResult<ArrayViewMut<'a, T, D>> {
        let array = self.take::<D>(name, Some(place), Access::Write, given)?;
        // SAFETY: as in `read`. It is also writeable, repeats no element, and shares none with any other view.
        Ok(unsafe { array.as_raw_array_mut().deref_into_view_mut() })
    }

    pub fn read_moments(&mut self, given: &'a Bound<'py, PyAny>) -> PyResult<&'a [T]> {
        let array = self.take::<Ix1>("moments", None, Access::Read, given)?;
        if array.is_empty() {
            return Ok(&[]);
        }
        // SAFETY: as in `read`, and it is contiguous.
        Ok(unsafe { std::slice::from_raw_parts(array.data(), array.len()) })
    }

    #[allow(clippy::mut_from_ref, reason = "the memory is NumPy's, and `take` lends it once")]
    pub fn write_moments(&mut self, given: &'a Bound<'py, PyAny>) -> PyResult<&'a mut [T]> {
        let array = self.take::<Ix1>("moments", None, Access::Write, given)?;
        if array.is_empty() {
            return Ok(&mut []);
        }
        // SAFETY: as in `write`, and it is contiguous.
        Ok(unsafe { std::slice::from_raw_parts_mut(array.data(), array.len()) })
    }

    /// Makes all the checks. An array with no `place` is a contiguous list.
    fn take<D: Dimension>(
        &mut self,
        name: &'static str,
        place: Option<Place>,
        access: Access,
        given: &Bound<'py, PyAny>,
    ) -> PyResult<Bound<'py, PyArray<T, D>>> {
        let array = plain_view(name, given)?;
        check_elements::<T>(name, &array)?;
        match place {
            Some(place) => check_shape(name, &array, &place.shape(self.config)[5 - D::NDIM.unwrap_or(5)..])?,
            None if array.ndim() == 1 && array.is_contiguous() => {}
            None => {
                raise!(PyValueError, "{name} must be contiguous, with one axis: use np.zeros(solver.moments_len())")
            }
        }
        if access == Access::Write {
            check_writeable(name, &array)?;
        }
        for (other, its_access, its_array) in &self.taken {
            if [access, *its_access].contains(&Access::Write) && may_share(array.as_any(), its_array)? {
                raise!(PyValueError, "{name} overlaps {other}: an array that a call writes needs elements of its own");
            }
        }
        self.taken.push((name, access, array.clone().into_any()));
        Ok(array.into_any().cast_into()?)
    }
}

/// A view of the base class that only this call holds, so that no other code can reshape it once it is checked.
fn plain_view<'py>(name: &str, given: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyUntypedArray>> {
    let py = given.py();
    if !given.is_instance_of::<PyUntypedArray>() {
        raise!(PyTypeError, "{name} must be a NumPy array, not {}", given.get_type().name()?);
    }
    let base = py.get_type::<PyUntypedArray>();
    if !given.get_type().is(&base) {
        check_unmasked(name, given)?;
    }
    Ok(base.call_method1("view", (given, &base))?.cast_into()?)
}

/// Refuses masked values, which would be taken for whatever lies under the mask.
pub fn check_unmasked(name: &str, given: &Bound<PyAny>) -> PyResult<()> {
    static IS_MASKED: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    if IS_MASKED.import(given.py(), "numpy.ma", "is_masked")?.call1((given,))?.is_truthy()? {
        raise!(PyValueError, "{name} has masked values, and cslr reads no mask: fill them, and give the plain array");
    }
    Ok(())
}

fn check_elements<T: Element>(name: &str, array: &Bound<PyUntypedArray>) -> PyResult<()> {
    let (found, wanted) = (array.dtype(), T::get_dtype(array.py()));
    if found.is_native_byteorder() == Some(false) {
        raise!(
            PyTypeError,
            "{name} has dtype {found}, whose byte order is not this machine's: use astype(np.{wanted})"
        );
    }
    if !found.is_equiv_to(&wanted) {
        raise!(
            PyTypeError,
            "{name} has dtype {found}, but this solver needs {wanted}: use astype, or set the solver's precision"
        );
    }
    let is_aligned = array.is_aligned() && long_axes(array).all(|(stride, _)| stride.is_multiple_of(size_of::<T>()));
    if !is_aligned && !array.is_empty() {
        raise!(PyValueError, "{name} is not aligned to {} bytes: give a copy of it", size_of::<T>());
    }
    Ok(())
}

/// The library checks shapes too, but words them in Fortran's order.
fn check_shape(name: &str, array: &Bound<PyUntypedArray>, wanted: &[usize]) -> PyResult<()> {
    if array.shape() != wanted {
        let axes = ["tracer", "level", "panel", "j", "i"][5 - wanted.len()..].join(", ");
        let show = |shape: &[usize]| shape.iter().map(usize::to_string).collect::<Vec<_>>().join(", ");
        let (found, wanted) = (show(array.shape()), show(wanted));
        raise!(PyValueError, "{name} has shape ({found}), but this solver needs ({wanted}), as [{axes}]");
    }
    Ok(())
}

fn check_writeable(name: &str, array: &Bound<PyUntypedArray>) -> PyResult<()> {
    if !array.getattr("flags")?.getattr("writeable")?.is_truthy()? {
        raise!(PyValueError, "{name} is read-only, but this call writes it: give a copy of it");
    }
    // No element comes twice if each axis steps over all the finer ones, as in every slice and transpose of an array.
    let mut axes: Vec<_> = long_axes(array).collect();
    axes.sort_unstable();
    let mut reach = 0usize;
    for (stride, extent) in axes {
        if stride <= reach {
            let strides = array.strides();
            raise!(
                PyValueError,
                "{name} may overlap itself, with strides {strides:?}, and is written: give a copy of it"
            );
        }
        reach = reach.saturating_add(stride.saturating_mul(extent - 1));
    }
    Ok(())
}

/// The size of the stride in bytes, and the extent, of each axis that has more than one element.
fn long_axes<'a>(array: &'a Bound<PyUntypedArray>) -> impl Iterator<Item = (usize, usize)> + 'a {
    let strides = array.strides().iter().map(|stride| stride.unsigned_abs());
    strides.zip(array.shape().iter().copied()).filter(|&(_, extent)| extent > 1)
}

/// Exact, except that it says yes when NumPy gives up.
fn may_share(one: &Bound<PyAny>, other: &Bound<PyAny>) -> PyResult<bool> {
    static SHARES_MEMORY: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    let py = one.py();
    match SHARES_MEMORY.import(py, "numpy", "shares_memory")?.call1((one, other, MOST_WORK)) {
        // NumPy's TooHardError is one.
        Err(error) if error.is_instance_of::<PyRuntimeError>(py) => Ok(true),
        answer => answer?.is_truthy(),
    }
}
