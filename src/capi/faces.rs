//! The step that takes and returns arrays on the faces of each direction.

use std::ptr;

use super::argument::Access::{Read, ReadIfGiven, Write, WriteIfGiven};
use super::argument::Argument::{
    Air, FluxI, FluxJ, FluxK, OutsideI, OutsideJ, OutsideK, Q, TracerFluxI, TracerFluxJ, TracerFluxK,
};
use super::argument::Given::{self, Strided};
use super::argument::admit;
use super::array::{Checked, cslr_array};
use super::solver::cslr_solver;
use crate::Faces;

/// One array for each direction. One that is not given is NULL, or has rank 0 and no data.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct cslr_faces {
    /// For the faces between cells along i.
    pub i: *const cslr_array,
    /// The same along j.
    pub j: *const cslr_array,
    /// For the faces between levels.
    pub k: *const cslr_array,
}

/// The members of `faces`, which may be null.
pub(super) unsafe fn members(faces: *const cslr_faces) -> [Given; 3] {
    if faces.is_null() {
        return [Strided(ptr::null()); 3];
    }
    let cslr_faces { i, j, k } = faces.read_unaligned();
    [i, j, k].map(Strided)
}

/// The `view` of each of those `arrays` that was `given`.
pub(super) unsafe fn views<T, View>(
    given: [Given; 3],
    arrays: &[Checked<T>],
    view: impl Fn(&Checked<T>) -> View,
) -> Faces<View> {
    let [i, j, k] = [0, 1, 2].map(|axis| (!given[axis].is_absent()).then(|| view(&arrays[axis])));
    Faces { i, j, k }
}

/// cslr_advect_3d_strided without moments, or cslr_advect_strided if flux->k is NULL. It can also let air in, and
/// return the tracer mass that crosses each face. outside, tracer_flux and any of their members may be NULL.
/// Collective: all ranks give flux->k or none, and all ask for a horizontal tracer flux or none.
///
///   outside->i      (2, nj, blocks, levels, tracers)  mixing ratio of the air that enters at the low and the high
///                                                     end; read only where air enters the domain
///   outside->j      (ni, 2, blocks, levels, tracers)  the same along j
///   outside->k      (ni, nj, blocks, 2, tracers)      the same at a column's ends
///   tracer_flux     the shapes of flux, and tracers   written: tracer mass that crossed each face, with the sign
///                                                     of flux. Asking changes no bit of q
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cslr_transport(
    solver: *mut cslr_solver,
    air: *const cslr_array,
    flux: *const cslr_faces,
    q: *const cslr_array,
    outside: *const cslr_faces,
    tracer_flux: *const cslr_faces,
) -> i32 {
    let [flux, outside, tracer_flux] = [flux, outside, tracer_flux].map(|faces| members(faces));
    let arguments = [
        (Air, Write, Strided(air)),
        (Q, Write, Strided(q)),
        (FluxI, Read, flux[0]),
        (FluxJ, Read, flux[1]),
        (FluxK, ReadIfGiven, flux[2]),
        (OutsideI, ReadIfGiven, outside[0]),
        (OutsideJ, ReadIfGiven, outside[1]),
        (OutsideK, ReadIfGiven, outside[2]),
        (TracerFluxI, WriteIfGiven, tracer_flux[0]),
        (TracerFluxJ, WriteIfGiven, tracer_flux[1]),
        (TracerFluxK, WriteIfGiven, tracer_flux[2]),
    ];
    with_team!(solver => {
        let [air, q, flux_i, flux_j, flux_k, others @ ..] = admit(solver, arguments)?;
        let k = (!flux[2].is_absent()).then(|| flux_k.view());
        let flux = Faces { i: Some(flux_i.view()), j: Some(flux_j.view()), k };
        let outside = views(outside, &others[..3], |array| array.view());
        let tracer_flux = views(tracer_flux, &others[3..], |array| array.view_mut());
        solver.transport(air.view_mut(), flux, q.view_mut(), outside, tracer_flux)
    })
}
