//! CSL2: the parabola through L and R with mean V.

use super::Blend;
use crate::base::lanes::Lanes;
use fearless_simd::Simd;

pub struct Csl2;

impl Blend for Csl2 {
    #[inline(always)]
    fn weight<S: Simd, V: Lanes<S>>(_: [V; 2], x: V, _: V) -> V {
        x
    }
}
