//! The kernel of the remap: it applies a column's plan to a vector of tracers, one in each lane.
//!
//! The layers are treated as the cells of a line are, with the same profile and limiter. Beyond a column's ends the
//! means stay those of the end layers.

#![allow(clippy::needless_range_loop, reason = "adapters of iterators are not always inlined into a kernel")]

use fearless_simd::Simd;

use super::plan::{GROUP, LayerPlans};
use crate::base::lanes::{Float, Lanes};
use crate::profile::means::limiter::{Extremes, FRONT_SHARE_IN_COLUMNS, MOST_SHARE_IN_COLUMNS, limit, shared_bend};
use crate::profile::means::{MeansProfile, REACH};
use crate::profile::rounding::Stirrer;

/// The plan has scaled the excess so that the limiter's whole range stands for the most that a layer may use.
const FRONT_SHARE: f64 = FRONT_SHARE_IN_COLUMNS / MOST_SHARE_IN_COLUMNS;
const BONUS: f64 = 2.0 / MOST_SHARE_IN_COLUMNS;

/// The vectors that a [`Column`] of `levels` layers needs.
pub fn scratch_len(levels: usize) -> usize {
    ARRAYS * padded(levels)
}

const ARRAYS: usize = 5;

fn padded(levels: usize) -> usize {
    levels + 2 * REACH
}

/// What the kernel finds once for each old layer of a column.
pub struct Column<'a, V> {
    means: &'a mut [V],
    /// The next layer's mean less this one's, after [`REACH`] zeros and before some more.
    slopes: &'a mut [V],
    /// For the limiter.
    least: &'a mut [V],
    most: &'a mut [V],
    bonus: &'a mut [V],
}

impl<'a, V> Column<'a, V> {
    #[inline(always)]
    pub fn new<S: Simd>(simd: S, scratch: &'a mut [V], levels: usize) -> Self
    where
        V: Lanes<S>,
    {
        let (means, scratch) = scratch.split_at_mut(padded(levels));
        let (slopes, scratch) = scratch.split_at_mut(padded(levels));
        let (least, scratch) = scratch.split_at_mut(padded(levels));
        let (most, bonus) = scratch.split_at_mut(padded(levels));
        slopes.fill(V::splat(simd, Float::ZERO));
        Self { means, slopes, least, most, bonus }
    }

    /// Reads the old means.
    #[inline(always)]
    fn read<S: Simd, P: MeansProfile>(&mut self, old: &[V])
    where
        V: Lanes<S>,
    {
        let levels = old.len();
        let (means, slopes) = (&mut self.means[..levels], &mut self.slopes[REACH - 1..][..levels]);
        let (least, most) = (&mut self.least[..levels], &mut self.most[..levels]);
        let mut behind = old[0];
        for level in 0..levels {
            let (mean, ahead) = (old[level], old[(level + 1).min(levels - 1)]);
            (means[level], slopes[level]) = (mean, mean - behind);
            if P::LIMITED {
                (least[level], most[level]) = (behind.min(mean).min(ahead), behind.max(mean).max(ahead));
            }
            behind = mean;
        }
        if P::LIMITED {
            let (slopes, bonus) = (&self.slopes[REACH..][..=levels], &mut self.bonus[..levels]);
            // The first layer's bend is its slope, and that before it is zero.
            let (mut bend, mut before) = (slopes[0], slopes[0].all(0.0));
            for level in 0..levels {
                let next = slopes[level + 1] - slopes[level];
                let after = shared_bend(bend, next);
                bonus[level] = before.max(after) * bend.all(BONUS);
                (bend, before) = (next, after);
            }
        }
    }

    /// Replaces `layers`, the means of one column, with the new ones.
    #[inline(always)]
    pub fn remap<S: Simd, P: MeansProfile>(
        &mut self,
        layers: &mut [V],
        plans: &[LayerPlans<V::Element>],
        swallowed: &[V::Element],
    ) where
        V: Lanes<S>,
    {
        self.read::<S, P>(layers);
        let (stirrer, levels) = (Stirrer::new(layers), layers.len());
        let (simd, means, bonus) = (layers[0].token(), &self.means[..levels], &self.bonus[..levels]);
        let (least, most) = (&self.least[..levels], &self.most[..levels]);
        // What each cut leaves for the layer that starts there.
        let (mut start, mut start_mean, mut trailing) = (0, means[0], means[0].all(0.0));
        let mut start_range = Extremes { least: least[0], most: most[0] };
        for (layers, plans) in layers.chunks_mut(GROUP).zip(plans) {
            for lane in 0..layers.len().min(GROUP) {
                let end = plans.layer[lane] as usize;
                let (end_mean, end_range) = (means[end], Extremes { least: least[end], most: most[end] });
                let slopes: [V; 2 * REACH] = self.slopes[end..end + 2 * REACH].try_into().expect("a whole stencil");
                let mut weights = slopes;
                for index in 0..2 * REACH {
                    weights[index] = V::splat(simd, plans.weights[index][lane]);
                }
                let mut excess = P::excess(slopes, weights);
                if P::LIMITED {
                    let ratio = V::splat(simd, plans.ratio[lane]);
                    excess = limit(excess, end_mean, end_range, bonus[end], ratio, FRONT_SHARE);
                }

                let base = means[plans.base[lane] as usize];
                let mut range = start_range.and(end_range);
                let mut change = (start_mean - base).fma(plans.first[lane], -trailing);
                change = excess.fma(plans.lead[lane], (end_mean - base).fma(plans.last[lane], change));
                if plans.wide[lane] {
                    for layer in start + 1..end {
                        change = (means[layer] - base).fma(swallowed[layer], change);
                        range = range.and(Extremes { least: means[layer], most: means[layer] });
                    }
                }
                let mean = stirrer.add(base, change, P::LIMITED.then_some(range.room(base + change)));
                layers[lane] = if P::LIMITED { range.trim(mean) } else { mean };
                (start, start_mean, start_range, trailing) = (end, end_mean, end_range, excess * plans.trail[lane]);
            }
        }
    }
}
