//! CSLR1-M: the rational profile, kept within the tracer's bounds.

use super::{Blend, Bounds, Cell, Curve, Sample, cslr1};
use crate::base::lanes::Lanes;
use fearless_simd::{Select, Simd, SimdBase};

/// The paper's ε: a valley or peak within this share of the range from a bound is flat.
const EPSILON: f64 = 1e-3;

/// The distance from a bound within which the ε rule holds. Without two finite bounds there is no such rule.
pub fn margin(lower: f64, upper: f64) -> f64 {
    let margin = EPSILON * upper - EPSILON * lower;
    if margin.is_finite() { margin } else { 0.0 }
}

/// The steepest that the weight of a point value may rise from 0 at x = 0, or to 1 at x = 1.
const STEEPEST: f64 = 8.0;

/// The largest excess of a peak or a valley, as a multiple of the smaller of |δl| and |δr|.
const MOST_EXCESS: f64 = 2.0;

/// The same for a monotone cell. It is finite so that zero times it is zero.
const NO_LIMIT: f64 = 1e30;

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
        let pivot = if CAPPED {
            let least = below.simd_gt(bounds.margin).select((-below).fma(third, least), least);
            let most = above.simd_gt(bounds.margin).select(above.fma(third, most), most);
            mean.max(least).min(most)
        } else {
            // Without an upper bound there is no margin.
            mean.max(below.max(mean.all(0.0)).fma(-third, least))
        };
        [left - pivot, right - pivot]
    }

    /// Where one offset is far smaller than the other, the profile turns within a sliver beside the other face. What
    /// is sampled in that sliver hangs on the small offset, and magnifies its round-off at every sweep: the point
    /// value by up to one over the Courant number, and the mean of a peak or valley twofold. So the point value comes
    /// from a wider turn, and a peak or valley has a limited excess.
    #[inline(always)]
    fn steady_blend<S: Simd, V: Lanes<S>>(curve: Curve<V, [V; 2]>, x: V, y: V, weight: V) -> Sample<V> {
        let wider = weight.max(y.fma(y.all(-STEEPEST), y.all(1.0))).min(x * x.all(STEEPEST));
        let value = cslr1::blend(curve, x, y, wider).value;

        let [left, right] = curve.shape;
        let signs_differ = (left.to_bits() ^ right.to_bits()).simd_ge(x.all(-0.0).to_bits());
        let most = left.abs().min(right.abs()) * signs_differ.select(x.all(NO_LIMIT), x.all(MOST_EXCESS));
        Sample { value, excess: cslr1::blend(curve, x, y, weight).excess.min(most).max(-most) }
    }
}
