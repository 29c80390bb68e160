//! CSLR1-M: the rational profile, kept within the tracer's bounds.

use super::{Blend, Bounds, Cell};
use crate::base::lanes::Lanes;
use fearless_simd::{Select, Simd};

/// The paper's ε: a valley or peak within this share of the range from a bound is flat.
const EPSILON: f64 = 1e-3;

/// The distance from a bound within which the ε rule holds. Without two finite bounds there is no such rule.
pub fn margin(lower: f64, upper: f64) -> f64 {
    let margin = EPSILON * upper - EPSILON * lower;
    if margin.is_finite() { margin } else { 0.0 }
}

pub struct Cslr1M;

impl Blend for Cslr1M {
    const BOUNDED: bool = true;

    /// Only a cell whose δl and δr share a sign can leave the bounds, and it passes V by at most three times the
    /// smaller of them. So both move toward V until the smaller is a third of the room that V has. With no room the
    /// smaller is zero and the profile is flat, which is the paper's rule.
    #[inline(always)]
    fn offsets<S: Simd, V: Lanes<S>, const CAPPED: bool>(
        Cell { left, mean, right }: Cell<V>,
        bounds: &Bounds<V>,
    ) -> [V; 2] {
        let (below, above, third) = (mean - bounds.lower, bounds.upper - mean, mean.all(1.0 / 3.0));
        let (least, most) = (left.min(right), left.max(right));
        let least = below.simd_gt(bounds.margin).select((-below).fma(third, least), least);
        let most = above.simd_gt(bounds.margin).select(above.fma(third, most), most);
        let pivot = if CAPPED { mean.max(least).min(most) } else { mean.max(least) };
        [left - pivot, right - pivot]
    }
}
