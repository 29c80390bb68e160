//! Making the members of a family add up to their total at each departure point.
//!
//! Each tracer is first limited as if it were alone. The *gap* is the total's excess less the weighted sum of the members'.
//! A member's *room* is how far its excess may move that way before a piece of its cell falls below the least mean around
//! it. Each excess then moves by the same share of its room, so that the gap closes. If the members add up, their rooms
//! cover the gap; otherwise they give all that they have.

use fearless_simd::{Select, Simd};

use super::plan::Segment;
use super::read::Sample;
use crate::base::lanes::Lanes;
use crate::base::memory::record;

record! {
    /// What a family knows of one departure point.
    pub struct Gap {
        /// The total's excess.
        total,
        /// Weighted sums over the members: of the excess, and of the *fall* from the mean to the least around it.
        excess,
        fall,
        /// A member's new excess is `keep` times its own and `push` times its fall.
        keep,
        push,
    }
}

/// Takes in one tracer's samples. The total has no `weight`, and comes first.
#[inline(always)]
pub fn note<S: Simd, V: Lanes<S>>(samples: &[Sample<V>], weight: Option<V::Element>, gaps: &mut [Gap<V>]) {
    for (&Sample { mean, excess, least, .. }, gap) in samples.iter().zip(gaps) {
        if let Some(weight) = weight {
            (gap.excess, gap.fall) = (excess.fma(weight, gap.excess), (least - mean).fma(weight, gap.fall));
        } else {
            (gap.total, gap.excess, gap.fall) = (excess, mean.all(0.0), mean.all(0.0));
        }
    }
}

/// Finds how the members close each gap, once all are noted.
#[inline(always)]
pub fn reconcile<S: Simd, V: Lanes<S>>(segment: &Segment<S, V>, gaps: &mut [Gap<V>]) {
    for (sums, point) in gaps.iter_mut().zip(segment.points) {
        let (gap, zero, one) = (sums.total - sums.excess, sums.total.all(0.0), sums.total.all(1.0));
        // An excess can fall to the fall, or rise to that times the limiter's ratio.
        let factor = gap.simd_gt(zero).select(point.ratio, one);
        let room = sums.fall.fma(factor, -sums.excess);
        let share = room.abs().simd_gt(gap.abs()).select((gap / room).max(zero), one);
        let share = gap.simd_eq(zero).select(zero, share);
        (sums.keep, sums.push) = (one - share, share * factor);
    }
}

/// Moves a member's excesses. It may then gain a new maximum.
#[inline(always)]
pub fn adjust<S: Simd, V: Lanes<S>>(samples: &mut [Sample<V>], gaps: &[Gap<V>]) {
    for (sample, gap) in samples.iter_mut().zip(gaps) {
        sample.excess = sample.excess.fma(gap.keep, (sample.least - sample.mean) * gap.push);
        sample.most = gap.keep.all(f64::INFINITY);
    }
}
