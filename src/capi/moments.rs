//! Starting, setting and reading the moments that a host carries.

use super::argument::Access::{Read, Write};
use super::argument::Argument::{Air, Lattice, Moments, Q};
use super::argument::Given::{self, Packed, Strided};
use super::argument::admit;
use super::array::cslr_array;
use super::solver::cslr_solver;
use super::status::check_pointer;

/// The length of this rank's moments array, in elements of the solver's precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cslr_moments_len(solver: *const cslr_solver, length: *mut usize) -> i32 {
    with_solver!(solver.as_ref() => check_pointer("length", length).map(|()| length.write(solver.moments_len())))
}

/// Builds moments from the cell means q, shaped as for cslr_advect. Set the bounds first. Collective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cslr_init_moments(
    solver: *mut cslr_solver,
    air: *const f64,
    q: *const f64,
    moments: *mut f64,
) -> i32 {
    init_moments(solver, [air, q, moments].map(Packed))
}

/// cslr_init_moments for any layout and precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cslr_init_moments_strided(
    solver: *mut cslr_solver,
    air: *const cslr_array,
    q: *const cslr_array,
    moments: *const cslr_array,
) -> i32 {
    init_moments(solver, [air, q, moments].map(Strided))
}

unsafe fn init_moments(solver: *mut cslr_solver, [air, q, moments]: [Given; 3]) -> i32 {
    with_team!(solver => {
        let [air, q, moments] = admit(solver, [(Air, Read, air), (Q, Read, q), (Moments, Write, moments)])?;
        solver.init_moments(air.view(), q.view(), moments.slice_mut())
    })
}

/// Fills moments from all four moments of each cell. Collective.
///
///   lattice  (2 ni + 1, 2 nj + 1, blocks, levels, tracers)  in the unit of q
///
/// An even index, counted from 0, is a cell's edge and an odd one its middle. So (even, even) are values at
/// corners, (odd, odd) are cell means, and the rest are means along faces.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cslr_set_moments(solver: *mut cslr_solver, lattice: *const f64, moments: *mut f64) -> i32 {
    set_moments(solver, [lattice, moments].map(Packed))
}

/// cslr_set_moments for any layout and precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cslr_set_moments_strided(
    solver: *mut cslr_solver,
    lattice: *const cslr_array,
    moments: *const cslr_array,
) -> i32 {
    set_moments(solver, [lattice, moments].map(Strided))
}

unsafe fn set_moments(solver: *mut cslr_solver, [lattice, moments]: [Given; 2]) -> i32 {
    with_team!(solver => {
        let [lattice, moments] = admit(solver, [(Lattice, Read, lattice), (Moments, Write, moments)])?;
        solver.set_moments(lattice.view(), moments.slice_mut())
    })
}

/// The inverse of cslr_set_moments. A lattice can be cut into other blocks, for a restart on another
/// layout. Collective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cslr_get_moments(solver: *mut cslr_solver, moments: *const f64, lattice: *mut f64) -> i32 {
    get_moments(solver, [moments, lattice].map(Packed))
}

/// cslr_get_moments for any layout and precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cslr_get_moments_strided(
    solver: *mut cslr_solver,
    moments: *const cslr_array,
    lattice: *const cslr_array,
) -> i32 {
    get_moments(solver, [moments, lattice].map(Strided))
}

unsafe fn get_moments(solver: *mut cslr_solver, [moments, lattice]: [Given; 2]) -> i32 {
    with_team!(solver => {
        let [moments, lattice] = admit(solver, [(Moments, Read, moments), (Lattice, Write, lattice)])?;
        solver.get_moments(moments.slice(), lattice.view_mut())
    })
}
