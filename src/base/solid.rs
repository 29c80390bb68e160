//! Cells that take no part: solid ones, and those beyond an open end.
//!
//! The host marks a solid cell with no air. Inside the library it has more air than any real cell, so that no walk to a
//! departure point passes it, and nothing divides by zero.

use fearless_simd::{Select, Simd};

use super::lanes::{Float, Lanes};

/// The air of such a cell. A few can be added without overflow.
#[inline(always)]
pub fn solid<T: Float>() -> T {
    T::HUGE * T::of(1.0 / 16.0)
}

#[inline(always)]
pub fn is_solid<S: Simd, V: Lanes<S>>(air: V) -> V::Mask {
    air.simd_ge(solid::<V::Element>())
}

/// The host's `air`, as the library has it if there are solid cells. Air that would pass for solid becomes infinite, and
/// is refused.
#[inline(always)]
pub fn mark<S: Simd, V: Lanes<S>>(air: V) -> V {
    let real = is_solid(air).select(air.all(f64::INFINITY), air);
    air.simd_eq(air.all(0.0)).select(V::splat(air.token(), solid()), real)
}
