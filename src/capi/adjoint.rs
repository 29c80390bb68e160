//! The transposes of the step and the remap.

use super::argument::Access::{Read, ReadIfGiven, Write, WriteIfGiven};
use super::argument::Argument::{
    Air, AirTo, FluxI, FluxJ, FluxK, OutsideSensitivityI, OutsideSensitivityJ, OutsideSensitivityK, Sensitivity,
};
use super::argument::Given::Strided;
use super::argument::admit;
use super::array::cslr_array;
use super::faces::{cslr_faces, members, views};
use super::solver::cslr_solver;
use crate::Faces;

/// The transpose of cslr_transport, for CSLR_SCHEME_LINEAR7: it takes the gradient of a cost J back through one step.
/// air and flux are those that the forward step was given, and are only read. outside_sensitivity and any of its
/// members may be NULL. Collective: all ranks give flux->k or none.
///
///   sensitivity          the shape of q         dJ/dq after the step; updated to dJ/dq before it
///   outside_sensitivity  the shapes of outside  written: dJ/d(outside)
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cslr_transport_adjoint(
    solver: *mut cslr_solver,
    air: *const cslr_array,
    flux: *const cslr_faces,
    sensitivity: *const cslr_array,
    outside_sensitivity: *const cslr_faces,
) -> i32 {
    let [flux, outside] = [flux, outside_sensitivity].map(|faces| members(faces));
    let arguments = [
        (Air, Read, Strided(air)),
        (Sensitivity, Write, Strided(sensitivity)),
        (FluxI, Read, flux[0]),
        (FluxJ, Read, flux[1]),
        (FluxK, ReadIfGiven, flux[2]),
        (OutsideSensitivityI, WriteIfGiven, outside[0]),
        (OutsideSensitivityJ, WriteIfGiven, outside[1]),
        (OutsideSensitivityK, WriteIfGiven, outside[2]),
    ];
    with_team!(solver => {
        let [air, sensitivity, flux_i, flux_j, flux_k, others @ ..] = admit(solver, arguments)?;
        let k = (!flux[2].is_absent()).then(|| flux_k.view());
        let flux = Faces { i: Some(flux_i.view()), j: Some(flux_j.view()), k };
        let outside = views(outside, &others, |array| array.view_mut());
        solver.transport_adjoint(air.view(), flux, sensitivity.view_mut(), outside)
    })
}

/// The transpose of cslr_remap_strided, for CSLR_SCHEME_LINEAR7. air and air_to are those that the forward remap was
/// given, and are only read. sensitivity is as for cslr_transport_adjoint. Collective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cslr_remap_adjoint(
    solver: *mut cslr_solver,
    air: *const cslr_array,
    air_to: *const cslr_array,
    sensitivity: *const cslr_array,
) -> i32 {
    let arguments =
        [(Air, Read, Strided(air)), (AirTo, Read, Strided(air_to)), (Sensitivity, Write, Strided(sensitivity))];
    with_team!(solver => {
        let [air, air_to, sensitivity] = admit(solver, arguments)?;
        solver.remap_adjoint(air.view(), air_to.view(), sensitivity.view_mut())
    })
}
