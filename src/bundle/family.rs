//! Making the members of a family add up to their total at each departure point.
//!
//! Each tracer is first limited as if it were alone. The *gap* is the total's excess less the weighted sum of the members'.
//! A member's *room* is how far its excess may move that way before a piece of its cell falls below the least mean around
//! it. Each excess then moves by the same share of its room, so that the gap closes. If the members add up, their rooms
//! cover the gap; otherwise they give all that they have.

use fearless_simd::{Select, Simd};

use super::plan::Plan;
use super::read::Cell;
use crate::base::lanes::Lanes;
use crate::base::memory::record;
use crate::profile::means::limiter::Extremes;
use crate::profile::means::{MeansProfile, Reading};

record! {
    /// A [`Reading`] that waits for the rest of its family.
    pub struct Kept {
        mean,
        least,
        most,
        excess,
    }
}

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

/// Keeps one tracer's readings. The total has no `weight`, and comes first.
#[inline(always)]
pub fn keep<S: Simd, V: Lanes<S>, P: MeansProfile>(
    plan: &Plan<S, V>,
    (cells, front_share): (&[Cell<V>], f64),
    weight: Option<V::Element>,
    kept: &mut [Kept<V>],
    gaps: &mut [Gap<V>],
) {
    for (face, (kept, gap)) in kept.iter_mut().zip(gaps).enumerate() {
        let Reading { mean, around: Extremes { least, most }, excess } = plan.read::<P>(cells, face, front_share);
        (kept.mean, kept.least, kept.excess) = (mean, least, excess);
        if let Some(weight) = weight {
            (gap.excess, gap.fall) = (excess.fma(weight, gap.excess), (least - mean).fma(weight, gap.fall));
        } else {
            (kept.most, gap.total, gap.excess, gap.fall) = (most, excess, mean.all(0.0), mean.all(0.0));
        }
    }
}

/// Finds how the members close each gap, once all are kept.
#[inline(always)]
pub fn reconcile<S: Simd, V: Lanes<S>>(plan: &Plan<S, V>, gaps: &mut [Gap<V>]) {
    for (sums, point) in gaps.iter_mut().zip(&*plan.points) {
        let (gap, zero, one) = (sums.total - sums.excess, sums.total.all(0.0), sums.total.all(1.0));
        // An excess can fall to the fall, or rise to that times the limiter's ratio.
        let factor = gap.simd_gt(zero).select(point.ratio, one);
        let room = sums.fall.fma(factor, -sums.excess);
        let share = room.abs().simd_gt(gap.abs()).select((gap / room).max(zero), one);
        let share = gap.simd_eq(zero).select(zero, share);
        (sums.keep, sums.push) = (one - share, share * factor);
    }
}

impl<V> Kept<V> {
    /// The reading of a member, given its `gap`, or of the total. A member may gain a new maximum.
    #[inline(always)]
    pub fn reconciled<S: Simd>(&self, gap: Option<&Gap<V>>) -> Reading<V>
    where
        V: Lanes<S>,
    {
        let Self { mean, least, excess, .. } = *self;
        let (most, excess) = match gap {
            Some(gap) => (mean.all(f64::INFINITY), excess.fma(gap.keep, (least - mean) * gap.push)),
            None => (self.most, excess),
        };
        Reading { mean, around: Extremes { least, most }, excess }
    }
}
