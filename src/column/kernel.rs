//! How a bundle of columns is fitted, and how its new means are found.
//!
//! The layers are treated as the cells of a line are, with the same profile and limiter. A column's ends are walls to
//! the stencil, even where air crosses them.

use std::ops::Range;

use fearless_simd::{Select, Simd};

use super::layers::{FIRST, sites};
use crate::base::lanes::{Float, Lanes};
use crate::base::solid::is_solid;
use crate::bundle::Rules;
use crate::bundle::plan::{Segment, Shares, Spread};
use crate::bundle::read::{Cell, Sample};
use crate::bundle::tile::{Bundle, BundleMut};
use crate::profile::means::limiter::{Extremes, FRONT_SHARE_IN_COLUMNS, MOST_SHARE_IN_COLUMNS, shared_bend};
use crate::profile::means::{MeansProfile, REACH, Reading};
use crate::profile::rounding::Stirrer;

/// The plan has scaled the excess so that the limiter's whole range stands for the most that a layer may use.
pub const FRONT_SHARE: f64 = FRONT_SHARE_IN_COLUMNS / MOST_SHARE_IN_COLUMNS;
const BONUS: f64 = 2.0 / MOST_SHARE_IN_COLUMNS;

pub struct Column {
    pub levels: usize,
}

/// Fits the layers at `sites`, and gives the slopes that their stencils read. `next` gives the means in turn, from
/// [`REACH`] before the first.
#[inline(always)]
pub fn fit_layers<S: Simd, V: Lanes<S>, P: MeansProfile>(
    mut next: impl FnMut() -> V,
    walls: Option<Bundle<S, V>>,
    Range { start, end }: Range<usize>,
    cells: &mut [Cell<V>],
) {
    let (mut mean, mut ahead) = (next(), next());
    let mut behind = mean;
    let zero = mean.all(0.0);
    let mut slope = across(walls, start - REACH, ahead - mean, zero);
    // The first turns only gather what the later ones need.
    let (mut bend, mut before) = (zero, zero);
    for (site, cell) in (start - REACH..).zip(&mut cells[start - REACH..end]) {
        let further = next();
        let next_slope = across(walls, site + 1, further - ahead, zero);
        (cell.mean, cell.slope) = (mean, slope);
        if P::LIMITED {
            let (low, high) = (across(walls, site.max(1) - 1, behind, mean), across(walls, site, ahead, mean));
            let next_bend = next_slope - slope;
            let after = shared_bend(bend, next_bend);
            (cell.least, cell.most) = (low.min(mean).min(high), low.max(mean).max(high));
            cell.bonus = before.max(after) * zero.all(BONUS);
            (bend, before) = (next_bend, after);
        }
        (behind, mean, ahead, slope) = (mean, ahead, further, next_slope);
    }
    cells[end].slope = slope;
    cells[end + 1].slope = across(walls, end + 1, next() - ahead, zero);
}

/// `open`, or `walled` where a wall lies between `site` and the next.
#[inline(always)]
fn across<S: Simd, V: Lanes<S>>(walls: Option<Bundle<S, V>>, site: usize, open: V, walled: V) -> V {
    match walls {
        Some(air) => is_solid(air.get(site).max(air.get(site + 1))).select(walled, open),
        None => open,
    }
}

/// A new layer's mean on its way: its base, and the change from that so far.
pub struct NewLayer<V> {
    base: V,
    change: V,
    range: Extremes<V>,
}

impl<V> NewLayer<V> {
    /// From the readings at its two cuts. The trail is that of the first.
    #[inline(always)]
    pub fn new<S: Simd>([from, to]: [Reading<V>; 2], base: V, Shares { first, last, lead, trail }: Shares<V>) -> Self
    where
        V: Lanes<S>,
    {
        let change = (from.mean - base).fma(first, -(from.excess * trail));
        Self {
            base,
            change: to.excess.fma(lead, (to.mean - base).fma(last, change)),
            range: from.around.and(to.around),
        }
    }

    /// Takes in a whole old layer, which is `share` of the new one, in the lanes that are `chosen`.
    #[inline(always)]
    pub fn swallow<S: Simd>(&mut self, chosen: V::Mask, mean: V, share: V)
    where
        V: Lanes<S>,
    {
        self.change = chosen.select((mean - self.base).fma(share, self.change), self.change);
        self.range = self.range.and(Extremes::of(chosen.select(mean, self.range.least)));
    }

    /// Only single precision needs the `digits` of the column's means.
    #[inline(always)]
    pub fn finish<S: Simd, P: MeansProfile>(self, digits: V) -> V
    where
        V: Lanes<S>,
    {
        let Self { base, change, range } = self;
        let mean = match V::Element::SINGLE {
            true => Stirrer::new(digits).add(base, change, P::LIMITED.then_some(range.room(base + change))),
            false => base + change,
        };
        if P::LIMITED { range.trim(mean) } else { mean }
    }
}

impl<S: Simd, V: Lanes<S>> Rules<S, V> for Column {
    const FRONT_SHARE: f64 = FRONT_SHARE;

    #[inline(always)]
    fn fit<P: MeansProfile>(
        &self,
        old: Bundle<S, V>,
        walls: Option<Bundle<S, V>>,
        range: Range<usize>,
        cells: &mut [Cell<V>],
    ) {
        let mut means = old.each_rows(range.start - REACH);
        // Two calls, so that the usual one tests for no wall.
        match walls {
            Some(air) => fit_layers::<S, V, P>(
                #[inline(always)]
                || means.advance()[1],
                Some(air),
                range,
                cells,
            ),
            None => fit_layers::<S, V, P>(
                #[inline(always)]
                || means.advance()[1],
                None,
                range,
                cells,
            ),
        }
        cells[FIRST - 1].flatten(old.get(0));
        cells[FIRST + self.levels].flatten(old.get(sites(self.levels) - 1));
    }

    /// In single precision: the digits of all the means in the layer's run.
    #[inline(always)]
    fn find_seeds(&self, old: Bundle<S, V>, walls: Option<Bundle<S, V>>, seeds: &mut [V]) {
        if !V::Element::SINGLE {
            return;
        }
        let zero = old.get(FIRST).all(0.0);
        let mut digits = zero;
        for (site, seed) in (FIRST..).zip(&mut *seeds) {
            digits = Stirrer::mix(across(walls, site - 1, digits, zero), old.get(site));
            *seed = digits;
        }
        for (level, seed) in seeds.iter_mut().enumerate().rev() {
            digits = across(walls, FIRST + level, digits, *seed);
            *seed = digits;
        }
    }

    #[inline(always)]
    fn close<P: MeansProfile>(
        &self,
        segment: &Segment<S, V>,
        samples: &[Sample<V>],
        (old, seeds): (Bundle<S, V>, &[V]),
        mut new: BundleMut<S, V>,
    ) {
        let (shares, spreads) = (&segment.shares[..samples.len()], &segment.spreads[..samples.len()]);
        let (mut from, mut own) = (samples[0].reading(), old.each_rows(segment.first_site));
        for (face, new) in (1..samples.len()).zip(new.each()) {
            let (to, Spread { has_other_base, is_wide, .. }, mut base) =
                (samples[face].reading(), spreads[face], own.advance()[1]);
            if has_other_base {
                let (start, end) = (&segment.details[face - 1], &segment.details[face]);
                for site in segment.sites_between(face) {
                    base = end.base.simd_eq(base.all(site as f64)).select(old.get(site), base);
                }
                base = end.base.simd_eq(start.site).select(from.mean, end.base.simd_eq(end.site).select(to.mean, base));
            }
            let (Shares { first, last, lead, .. }, trail) = (shares[face], shares[face - 1].trail);
            let mut mean = NewLayer::new([from, to], base, Shares { first, last, lead, trail });
            if is_wide {
                let (start, end) = (&segment.details[face - 1], &segment.details[face]);
                for site in segment.sites_between(face) {
                    let (air, is_whole) = segment.whole_cell(site, [start.site, end.site]);
                    mean.swallow(is_whole, old.get(site), air * end.inverse);
                }
            }
            mean.finish::<S, P>(if V::Element::SINGLE { seeds[face - 1] } else { base }).put(new, 0);
            from = to;
        }
    }
}
