//! The calls that take whole columns.

use super::argument::Access::{Read, Write, WriteIfGiven};
use super::argument::Argument::{Air, AirTo, FluxI, FluxJ, FluxK, Moments, Q};
use super::argument::Given::{self, Packed, Strided};
use super::argument::admit;
use super::array::cslr_array;
use super::solver::cslr_solver;
use super::status::check_pointer;
use crate::BalanceReport;

/// What cslr_balance did. It is the same on all ranks.
#[repr(C)]
pub struct cslr_balance_report {
    /// The sum of the sizes of the changes to flux_i and flux_j, over that of the fluxes as they were given.
    /// It is 1 if they were all zero, and had to change.
    pub correction: f64,
    /// The cycles of the multigrid solver; 0 if the fluxes were balanced already.
    pub iterations: i64,
}

/// Moves each column's tracers onto new layers, for hosts whose layers follow the air. Interfaces may move by
/// any number of layers. Collective, though it sends no field.
///
///   air     (ni, nj, blocks, levels)           each cell's air mass; ends as air_to, scaled to the column's total
///   air_to  (ni, nj, blocks, levels)           the air that each cell should end with. Each column's total must be
///                                              that of air, within single-precision round-off
///   q       (ni, nj, blocks, levels, tracers)  mixing ratio, cell mean; updated
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cslr_remap(solver: *mut cslr_solver, air: *mut f64, air_to: *const f64, q: *mut f64) -> i32 {
    remap(solver, [air, air_to, q].map(Packed))
}

/// cslr_remap for any layout and precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cslr_remap_strided(
    solver: *mut cslr_solver,
    air: *const cslr_array,
    air_to: *const cslr_array,
    q: *const cslr_array,
) -> i32 {
    remap(solver, [air, air_to, q].map(Strided))
}

unsafe fn remap(solver: *mut cslr_solver, [air, air_to, q]: [Given; 3]) -> i32 {
    with_team!(solver => {
        let [air, air_to, q] = admit(solver, [(Air, Write, air), (AirTo, Read, air_to), (Q, Write, q)])?;
        solver.remap(air.view_mut(), air_to.view(), q.view_mut())
    })
}

/// cslr_advect with vertical fluxes too, for hosts whose levels are fixed. The step divides itself where one
/// direction alone would empty a cell. Collective.
///
///   flux_k  (ni, nj, blocks, levels + 1)  air mass that crosses each low-k face toward higher k; the first and
///                                         last level are 0, which cslr_transport does not demand
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cslr_advect_3d(
    solver: *mut cslr_solver,
    air: *mut f64,
    flux_i: *const f64,
    flux_j: *const f64,
    flux_k: *const f64,
    q: *mut f64,
    moments: *mut f64,
) -> i32 {
    advect_3d(solver, [air, flux_i, flux_j, flux_k, q, moments].map(Packed))
}

/// cslr_advect_3d for any layout and precision. moments may be NULL, or have rank 0 and no data.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cslr_advect_3d_strided(
    solver: *mut cslr_solver,
    air: *const cslr_array,
    flux_i: *const cslr_array,
    flux_j: *const cslr_array,
    flux_k: *const cslr_array,
    q: *const cslr_array,
    moments: *const cslr_array,
) -> i32 {
    advect_3d(solver, [air, flux_i, flux_j, flux_k, q, moments].map(Strided))
}

unsafe fn advect_3d(solver: *mut cslr_solver, [air, flux_i, flux_j, flux_k, q, moments]: [Given; 6]) -> i32 {
    let carried = !moments.is_absent();
    let arguments = [
        (Air, Write, air),
        (FluxI, Read, flux_i),
        (FluxJ, Read, flux_j),
        (FluxK, Read, flux_k),
        (Q, Write, q),
        (Moments, WriteIfGiven, moments),
    ];
    with_team!(solver => {
        let [air, flux_i, flux_j, flux_k, q, moments] = admit(solver, arguments)?;
        let moments = carried.then(|| moments.slice_mut());
        solver.advect_3d(air.view_mut(), flux_i.view(), flux_j.view(), flux_k.view(), q.view_mut(), moments)
    })
}

/// Corrects flux_i and flux_j as little as it can, and writes flux_k, so that cslr_advect_3d takes air to
/// air_to, scaled to the sphere's own total. It is for hosts that have only winds or archived fluxes. air and
/// air_to are only read. A large correction gets a warning in the log. Collective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cslr_balance(
    solver: *mut cslr_solver,
    air: *const f64,
    air_to: *const f64,
    flux_i: *mut f64,
    flux_j: *mut f64,
    flux_k: *mut f64,
) -> i32 {
    balance(solver, [air, air_to, flux_i, flux_j, flux_k].map(Packed))
}

/// cslr_balance for any layout and precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cslr_balance_strided(
    solver: *mut cslr_solver,
    air: *const cslr_array,
    air_to: *const cslr_array,
    flux_i: *const cslr_array,
    flux_j: *const cslr_array,
    flux_k: *const cslr_array,
) -> i32 {
    balance(solver, [air, air_to, flux_i, flux_j, flux_k].map(Strided))
}

unsafe fn balance(solver: *mut cslr_solver, [air, air_to, flux_i, flux_j, flux_k]: [Given; 5]) -> i32 {
    let arguments = [
        (Air, Read, air),
        (AirTo, Read, air_to),
        (FluxI, Write, flux_i),
        (FluxJ, Write, flux_j),
        (FluxK, Write, flux_k),
    ];
    with_team!(solver => {
        let [air, air_to, flux_i, flux_j, flux_k] = admit(solver, arguments)?;
        solver.balance(air.view(), air_to.view(), flux_i.view_mut(), flux_j.view_mut(), flux_k.view_mut())
    })
}

/// Reports on the last cslr_balance. Not collective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cslr_last_balance(solver: *const cslr_solver, report: *mut cslr_balance_report) -> i32 {
    let convert =
        |ours: BalanceReport| cslr_balance_report { correction: ours.correction, iterations: ours.iterations as i64 };
    with_solver!(solver.as_ref() => {
        check_pointer("report", report).map(|()| report.write(convert(solver.last_balance())))
    })
}
