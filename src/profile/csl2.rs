//! CSL2: the parabola through L and R with mean V.

use super::{Bounds, Cell, Joint, Profile, Sample, cslr1::blend};
use crate::lanes::Lanes;
use fearless_simd::Simd;

pub struct Csl2;

impl Profile for Csl2 {
    #[inline(always)]
    fn sample<S: Simd, V: Lanes<S>>(cells: &[Cell<V>], _: [Joint<V>; 2], x: V, y: V, _: &Bounds<V>) -> Sample<V> {
        blend(cells[0].left, cells[0].right, [x, y], [x, y])
    }
}
