//! The calls that take whole columns.

use super::argument::Access::{Read, Write};
use super::argument::Argument::{Air, AirTo, Q};
use super::argument::Given::{self, Packed, Strided};
use super::argument::admit;
use super::array::cslr_array;
use super::solver::cslr_solver;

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
    with_solver!(solver.as_mut() => {
        let [air, air_to, q] = admit(solver, [(Air, Write, air), (AirTo, Read, air_to), (Q, Write, q)])?;
        solver.remap(air.view_mut(), air_to.view(), q.view_mut())
    })
}
