//! The kernel of the remap: it applies a column's plan to a vector of tracers, one in each lane.
//!
//! The layers are treated as the cells of a line are, with the same profile and limiter. Beyond a column's ends the
//! means stay those of the end layers.

#![allow(clippy::needless_range_loop, reason = "adapters of iterators are not always inlined into a kernel")]

use fearless_simd::Simd;

use super::plan::{GROUP, LayerPlans};
use crate::base::lanes::Lanes;
use crate::profile::means::limiter::{Extremes, FRONT_SHARE_IN_COLUMNS, MOST_SHARE_IN_COLUMNS, shared_bend};
use crate::profile::means::old_cells::{Fit, OldCells, Reading, SLOPE};
use crate::profile::means::{MeansProfile, REACH};
use crate::profile::rounding::Stirrer;

/// The plan has scaled the excess so that the limiter's whole range stands for the most that a layer may use.
const FRONT_SHARE: f64 = FRONT_SHARE_IN_COLUMNS / MOST_SHARE_IN_COLUMNS;
const BONUS: f64 = 2.0 / MOST_SHARE_IN_COLUMNS;

/// The vectors that a [`Column`] of `levels` layers needs.
pub fn scratch_len(levels: usize) -> usize {
    (1 + size_of::<Fit<u8>>()) * (levels + 2 * REACH)
}

/// The old layers of a column, with [`REACH`] more at each end.
pub struct Column<'a, V> {
    means: &'a mut [V],
    fits: &'a mut [Fit<V>],
}

impl<'a, V> Column<'a, V> {
    #[inline(always)]
    pub fn new(zero: V, scratch: &'a mut [V], levels: usize) -> Self
    where
        V: Copy,
    {
        let (means, scratch) = scratch.split_at_mut(levels + 2 * REACH);
        let fits = &mut scratch.as_chunks_mut().0[..levels + 2 * REACH];
        fits.fill([zero; 4]);
        Self { means, fits }
    }

    /// Reads the old means.
    #[inline(always)]
    fn read<S: Simd, P: MeansProfile>(&mut self, old: &[V])
    where
        V: Lanes<S>,
    {
        let (levels, zero) = (old.len(), old[0].all(0.0));
        self.means[..REACH].fill(old[0]);
        self.means[REACH + levels..].fill(old[levels - 1]);
        let (near, fits) = self.fits.split_at_mut(REACH + 1);
        near[REACH][SLOPE] = old[1.min(levels - 1)] - old[0];
        let (means, fits) = (&mut self.means[REACH..][..levels], &mut fits[..levels]);
        let (mut behind, mut mean, mut ahead) = (old[0], old[0], old[1.min(levels - 1)]);
        // The first layer's bend is its slope, and that before it is zero.
        let (mut slope, mut bend, mut before) = (ahead - mean, ahead - mean, zero);
        for level in 0..levels {
            means[level] = mean;
            let further = old[(level + 2).min(levels - 1)];
            if P::LIMITED {
                let (next_slope, next_bend) = (further - ahead, further - ahead - slope);
                let after = shared_bend(bend, next_bend);
                let bonus = before.max(after) * zero.all(BONUS);
                fits[level] = [behind.min(mean).min(ahead), behind.max(mean).max(ahead), bonus, next_slope];
                (slope, bend, before) = (next_slope, next_bend, after);
            }
            (behind, mean, ahead) = (mean, ahead, further);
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
        let (simd, old) = (layers[0].token(), OldCells { means: self.means, fits: self.fits }.around(REACH, levels));
        let (means, zero) = (&old.means[REACH..][..levels], layers[0].all(0.0));
        // What each cut leaves for the layer that starts there: its excess has been multiplied by its trail.
        let (mut start, mut from) = (0, Reading { excess: zero, ..old.read::<S, P>(REACH, zero, zero, FRONT_SHARE) });
        for (layers, plans) in layers.chunks_mut(GROUP).zip(plans) {
            for lane in 0..layers.len().min(GROUP) {
                let (end, mut weights) = (plans.layer[lane] as usize, [zero; 2 * REACH]);
                for index in 0..2 * REACH {
                    weights[index] = V::splat(simd, plans.weights[index][lane]);
                }
                let excess = old.excess::<S, P>(REACH + end, weights);
                let to = old.read::<S, P>(REACH + end, excess, V::splat(simd, plans.ratio[lane]), FRONT_SHARE);

                let (base, mut range) = (means[plans.base[lane] as usize], from.around.and(to.around));
                let mut change = (from.mean - base).fma(plans.first[lane], -from.excess);
                change = to.excess.fma(plans.lead[lane], (to.mean - base).fma(plans.last[lane], change));
                if plans.wide[lane] {
                    for layer in start + 1..end {
                        change = (means[layer] - base).fma(swallowed[layer], change);
                        range = range.and(Extremes::of(means[layer]));
                    }
                }
                let mean = stirrer.add(base, change, P::LIMITED.then_some(range.room(base + change)));
                layers[lane] = if P::LIMITED { range.trim(mean) } else { mean };
                (start, from) = (end, Reading { excess: to.excess * plans.trail[lane], ..to });
            }
        }
    }
}
