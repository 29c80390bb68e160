//! The calls that a host makes at each step.

use super::argument::Access::{Read, Write, WriteIfGiven};
use super::argument::Argument::{Air, East, FluxI, FluxJ, Moments, North, Q};
use super::argument::Given::{self, Packed, Strided};
use super::argument::admit;
use super::array::cslr_array;
use super::solver::cslr_solver;

/// Moves the air and all tracers by one step of the host's mass fluxes: the mass form. Collective.
///
///   air      (ni, nj, blocks, levels)           each cell's air mass, in any unit; updated
///   flux_i   (ni + 1, nj, blocks, levels)       air mass that crosses each low-i face toward higher i
///   flux_j   (ni, nj + 1, blocks, levels)       the same for j
///   q        (ni, nj, blocks, levels, tracers)  mixing ratio, cell mean; updated
///   moments  (cslr_moments_len)                 updated; or NULL, and q alone is the state
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cslr_advect(
    solver: *mut cslr_solver,
    air: *mut f64,
    flux_i: *const f64,
    flux_j: *const f64,
    q: *mut f64,
    moments: *mut f64,
) -> i32 {
    advect(solver, [air, flux_i, flux_j, q, moments].map(Packed))
}

/// cslr_advect for any layout and precision. moments may be NULL, or have rank 0 and no data.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cslr_advect_strided(
    solver: *mut cslr_solver,
    air: *const cslr_array,
    flux_i: *const cslr_array,
    flux_j: *const cslr_array,
    q: *const cslr_array,
    moments: *const cslr_array,
) -> i32 {
    advect(solver, [air, flux_i, flux_j, q, moments].map(Strided))
}

unsafe fn advect(solver: *mut cslr_solver, [air, flux_i, flux_j, q, moments]: [Given; 5]) -> i32 {
    let carried = !moments.is_absent();
    let arguments = [
        (Air, Write, air),
        (FluxI, Read, flux_i),
        (FluxJ, Read, flux_j),
        (Q, Write, q),
        (Moments, WriteIfGiven, moments),
    ];
    with_team!(solver => {
        let [air, flux_i, flux_j, q, moments] = admit(solver, arguments)?;
        solver.advect(air.view_mut(), flux_i.view(), flux_j.view(), q.view_mut(), carried.then(|| moments.slice_mut()))
    })
}

/// Moves densities by one step dt of the winds: the wind form. Collective.
///
///   east, north  (2 ni + 1, 2 nj + 1, blocks, levels)  winds at cslr_wind_points, at the middle of the step,
///                                                      in the unit of config.radius per unit of dt
///   q            (ni, nj, blocks, levels, tracers)     mass per area, cell mean; updated
///   moments      (cslr_moments_len)                    updated; may be NULL
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cslr_advect_density(
    solver: *mut cslr_solver,
    dt: f64,
    east: *const f64,
    north: *const f64,
    q: *mut f64,
    moments: *mut f64,
) -> i32 {
    advect_density(solver, dt, [east, north, q, moments].map(Packed))
}

/// cslr_advect_density for any layout and precision. moments may be NULL, or have rank 0 and no data.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cslr_advect_density_strided(
    solver: *mut cslr_solver,
    dt: f64,
    east: *const cslr_array,
    north: *const cslr_array,
    q: *const cslr_array,
    moments: *const cslr_array,
) -> i32 {
    advect_density(solver, dt, [east, north, q, moments].map(Strided))
}

unsafe fn advect_density(solver: *mut cslr_solver, dt: f64, [east, north, q, moments]: [Given; 4]) -> i32 {
    let carried = !moments.is_absent();
    let arguments = [(East, Read, east), (North, Read, north), (Q, Write, q), (Moments, WriteIfGiven, moments)];
    with_team!(solver => {
        let [east, north, q, moments] = admit(solver, arguments)?;
        solver.advect_density(dt, east.view(), north.view(), q.view_mut(), carried.then(|| moments.slice_mut()))
    })
}

/// Turns winds, as for cslr_advect_density, and the air mass into the fluxes of one step dt, as for
/// cslr_advect. The fluxes keep the air mass positive. Only flux_i and flux_j are written. Collective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cslr_mass_fluxes(
    solver: *mut cslr_solver,
    dt: f64,
    east: *const f64,
    north: *const f64,
    air: *const f64,
    flux_i: *mut f64,
    flux_j: *mut f64,
) -> i32 {
    mass_fluxes(solver, dt, [east, north, air, flux_i, flux_j].map(Packed))
}

/// cslr_mass_fluxes for any layout and precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cslr_mass_fluxes_strided(
    solver: *mut cslr_solver,
    dt: f64,
    east: *const cslr_array,
    north: *const cslr_array,
    air: *const cslr_array,
    flux_i: *const cslr_array,
    flux_j: *const cslr_array,
) -> i32 {
    mass_fluxes(solver, dt, [east, north, air, flux_i, flux_j].map(Strided))
}

unsafe fn mass_fluxes(solver: *mut cslr_solver, dt: f64, [east, north, air, flux_i, flux_j]: [Given; 5]) -> i32 {
    let arguments =
        [(East, Read, east), (North, Read, north), (Air, Read, air), (FluxI, Write, flux_i), (FluxJ, Write, flux_j)];
    with_team!(solver => {
        let [east, north, air, flux_i, flux_j] = admit(solver, arguments)?;
        solver.mass_fluxes(dt, east.view(), north.view(), air.view(), flux_i.view_mut(), flux_j.view_mut())
    })
}
