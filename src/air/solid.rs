//! Cells that take no part: solid ones, and those beyond an open end.
//!
//! The host marks a solid cell with no air. Inside the library it has more air than any real cell, so that no walk to a
//! departure point passes it, and nothing divides by zero.

use fearless_simd::Simd;

use crate::base::lanes::{Float, Lanes};

/// The air of such a cell. A few can be added without overflow.
#[inline(always)]
pub fn solid<T: Float>() -> T {
    T::HUGE * T::of(1.0 / 16.0)
}

#[inline(always)]
pub fn is_solid<S: Simd, V: Lanes<S>>(air: V) -> V::Mask {
    air.simd_ge(solid::<V::Element>())
}
