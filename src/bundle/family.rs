//! Making the members of a family add up to their total at each departure point.
//!
//! Each tracer is first limited as if it were alone. The *gap* is the total's excess less the weighted sum of the members'.
//! A member's *room* is how far its excess may move that way before a piece of its cell falls below the least mean around
//! it. Each excess then moves by the same share of its room, so that the gap closes. If the members add up, their rooms
//! cover the gap; otherwise they give all that they have.

use fearless_simd::{Select, Simd};

use super::SEGMENT;
use super::plan::Segment;
use super::read::Sample;
use crate::base::lanes::Lanes;

/// Moves the members' excesses. Each tracer has its `samples` of the segment; the total's come first. A member may then
/// gain a new maximum.
#[inline(always)]
pub fn reconcile<S: Simd, V: Lanes<S>>(
    segment: &Segment<S, V>,
    members: &[(usize, V::Element)],
    samples: &mut [[Sample<V>; SEGMENT + 1]],
) {
    let (totals, samples) = samples[..=members.len()].split_first_mut().expect("there is a total");
    for (face, (total, point)) in totals.iter().zip(segment.points).enumerate() {
        let (zero, one) = (total.excess.all(0.0), total.excess.all(1.0));
        // Weighted sums: of the excess, and of the *fall* from the mean to the least around it.
        let (mut excesses, mut falls) = (zero, zero);
        for (samples, &(_, weight)) in samples.iter().zip(members) {
            let Sample { mean, excess, least, .. } = samples[face];
            (excesses, falls) = (excess.fma(weight, excesses), (least - mean).fma(weight, falls));
        }
        // An excess can fall to the fall, or rise to that times the limiter's ratio.
        let gap = total.excess - excesses;
        let factor = gap.simd_gt(zero).select(point.ratio, one);
        let room = falls.fma(factor, -excesses);
        let share = room.abs().simd_gt(gap.abs()).select((gap / room).max(zero), one);
        let share = gap.simd_eq(zero).select(zero, share);
        for samples in samples.iter_mut() {
            let sample = &mut samples[face];
            sample.excess = sample.excess.fma(one - share, (sample.least - sample.mean) * (share * factor));
            sample.most = zero.all(f64::INFINITY);
        }
    }
}
