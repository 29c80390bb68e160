//! CSLR1-M: the rational profile, kept within the tracer's bounds.

use super::{Bounds, Cell, Joint, Profile, Sample, cslr1::rational};
use crate::lanes::Lanes;
use fearless_simd::{Select, Simd};

/// The paper's ε: a valley or peak within this share of the range from a bound is flat.
const EPSILON: f64 = 1e-3;

/// The distance from a bound within which the ε rule holds. Without two finite bounds there is no such rule.
pub fn margin(lower: f64, upper: f64) -> f64 {
    let margin = EPSILON * upper - EPSILON * lower;
    if margin.is_finite() { margin } else { 0.0 }
}

pub struct Cslr1M;

impl Profile for Cslr1M {
    const BOUNDED: bool = true;

    /// Only a cell whose δl and δr share a sign can leave the bounds, and it passes V by at most three times the
    /// smaller of them. So both move toward V until the smaller is a third of the room that V has. With no room the
    /// smaller is zero and the profile is flat, which is the paper's rule.
    #[inline(always)]
    fn limit<S: Simd, V: Lanes<S>>(Cell { left, mean, right }: Cell<V>, bounds: &Bounds<V>) -> Cell<V> {
        let (zero, third) = (mean.all(0.0), mean.all(1.0 / 3.0));
        let (below, above) = (mean - bounds.lower, bounds.upper - mean);
        let below = below.simd_gt(bounds.margin).select(below, zero);
        let above = above.simd_gt(bounds.margin).select(above, zero);
        let valley = (-below).fma(third, left.min(right)).max(zero);
        let peak = above.fma(third, left.max(right)).min(zero);
        let shift = valley + peak;
        Cell { left: left - shift, mean, right: right - shift }
    }

    #[inline(always)]
    fn sample<S: Simd, V: Lanes<S>>(cells: &[Cell<V>], _: [Joint<V>; 2], x: V, y: V, _: &Bounds<V>) -> Sample<V> {
        rational(cells[0].left, cells[0].right, x, y)
    }
}
