//! CSL2: the parabola through L and R with mean V.

use super::{Bounds, Cell, Profile, Sample, cslr1::blend};
use crate::lanes::Lanes;
use fearless_simd::Simd;

pub struct Csl2;

impl Profile for Csl2 {
    #[inline(always)]
    fn sample<S: Simd, V: Lanes<S>>(cells: &[Cell<V>], x: V, y: V, _: &Bounds<V>) -> Sample<V> {
        let Cell { left, mean, right } = cells[0];
        blend(left - mean, right - mean, [x, y], [x, y])
    }
}
