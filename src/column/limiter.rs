//! Keeping every piece of an old layer within the range of that layer and its two neighbours.
//!
//! A tracer within its bounds has that range within them, so the limiter needs no bounds of its own.

#![allow(clippy::needless_range_loop, reason = "adapters of iterators are not always inlined into a kernel")]

use fearless_simd::Simd;

use super::cuts::Cut;
use crate::base::lanes::Lanes;

/// How far above and below an old layer's mean the mean of a piece of it may lie.
///
/// Where the tracer falls with the level it is turned upside down first, which saves a third of the comparisons.
#[derive(Clone, Copy)]
pub struct Leeway<V> {
    /// Its sign is negative where the tracer is turned.
    slope: V,
    up: V,
    down: V,
}

/// `value`, negated where `slope` is negative.
#[inline(always)]
fn turned<S: Simd, V: Lanes<S>>(value: V, slope: V) -> V {
    V::from_bits(value.to_bits() ^ (slope.to_bits() & slope.all(-0.0).to_bits()))
}

impl<V> Leeway<V> {
    /// From the two steps between means before the layer, and the two after it.
    ///
    /// Only a curve that bends the same way in all three layers may use their whole range; others get the share
    /// `allowance`. At a front that chemistry holds still, pieces that take their neighbour's value let round-off grow.
    #[inline(always)]
    pub fn new<S: Simd>(steps: &[V], allowance: V::Element) -> Self
    where
        V: Lanes<S>,
    {
        let slope = steps[2];
        let (zero, allowance) = (slope.all(0.0), V::splat(slope.token(), allowance));
        let (up, down) = (slope.abs(), turned(steps[1], slope).max(zero));
        let bend = steps[2] - steps[1];
        let beside = turned(steps[1] - steps[0], bend).min(turned(steps[3] - steps[2], bend));
        let least_bend = bend.abs().min(beside).max(zero);
        let slack = least_bend + least_bend;
        Self { slope, up: up.min(up.fma(allowance, slack)), down: down.min(down.fma(allowance, slack)) }
    }

    /// The nearest to `excess` that keeps the pieces before and after `cut` within the range.
    #[inline(always)]
    pub fn limit<S: Simd>(self, cut: &Cut<V::Element>, excess: V) -> V
    where
        V: Lanes<S>,
    {
        let most = (self.up * cut.before).min(self.down * cut.after);
        let least = -(self.down * cut.before).min(self.up * cut.after);
        turned(most.min(least.max(turned(excess, self.slope))), self.slope)
    }

    /// Keeps the pieces between several cuts of one layer within the range too.
    ///
    /// Each excess is held to the one before it, and then, afresh, to the one after it. Both results are within the
    /// limits, and so is their mean, which does not depend on the way that the levels are counted.
    #[inline(always)]
    pub fn limit_crowd<S: Simd>(self, cuts: &[Cut<V::Element>], excess: &mut [V], forward: &mut [V])
    where
        V: Lanes<S>,
    {
        let (Self { slope, up, down }, last) = (self, excess.len() - 1);
        forward[0] = turned(excess[0], slope);
        for index in 1..excess.len() {
            let (share, held) = (cuts[index].before - cuts[index - 1].before, forward[index - 1]);
            forward[index] = (held + up * share).min((held - down * share).max(turned(excess[index], slope)));
        }
        let mut held = turned(excess[last], slope);
        for step in 0..excess.len() {
            let index = last - step;
            let share = cuts[last.min(index + 1)].before - cuts[index].before;
            held = (held + down * share).min((held - up * share).max(turned(excess[index], slope)));
            excess[index] = turned((forward[index] + held) * held.all(0.5), slope);
        }
    }
}
