//! How a bundle of columns is fitted, and how its new means are found.
//!
//! The layers are treated as the cells of a line are, with the same profile and limiter. A column's ends are walls to
//! the stencil, even where air crosses them.

use fearless_simd::{Select, Simd};

use super::layers::FIRST;
use crate::air::solid::is_solid;
use crate::base::lanes::{Float, Lanes};
use crate::bundle::Rules;
use crate::bundle::plan::Plan;
use crate::bundle::read::Cell;
use crate::bundle::tile::Bundle;
use crate::profile::means::limiter::{Extremes, FRONT_SHARE_IN_COLUMNS, MOST_SHARE_IN_COLUMNS, shared_bend};
use crate::profile::means::{MeansProfile, Reading};
use crate::profile::rounding::Stirrer;

/// The plan has scaled the excess so that the limiter's whole range stands for the most that a layer may use.
const BONUS: f64 = 2.0 / MOST_SHARE_IN_COLUMNS;

pub struct Column {
    pub levels: usize,
}

impl Column {
    /// Fits the layers. `air` is given if any is solid.
    #[inline(always)]
    fn fit_layers<S: Simd, V: Lanes<S>, P: MeansProfile>(
        &self,
        (old, air): (Bundle<S, V>, Option<Bundle<S, V>>),
        cells: &mut [Cell<V>],
    ) {
        let last = FIRST + self.levels - 1;
        let (mut mean, mut ahead) = (old.get(FIRST), old.get(last.min(FIRST + 1)));
        let (mut behind, zero) = (mean, mean.all(0.0));
        // The first layer's bend is its slope, and that before it is zero.
        let mut slope = across(air, FIRST, ahead - mean, zero);
        let (mut bend, mut before) = (slope, zero);
        for (site, cell) in (FIRST..).zip(&mut cells[FIRST..=last]) {
            let further = old.get(last.min(site + 2));
            let next_slope = across(air, site + 1, further - ahead, zero);
            (cell.mean, cell.slope) = (mean, slope);
            if P::LIMITED {
                let (low, high) = (across(air, site - 1, behind, mean), across(air, site, ahead, mean));
                let next_bend = next_slope - slope;
                let after = shared_bend(bend, next_bend);
                (cell.least, cell.most) = (low.min(mean).min(high), low.max(mean).max(high));
                cell.bonus = before.max(after) * zero.all(BONUS);
                (bend, before) = (next_bend, after);
            }
            (behind, mean, ahead, slope) = (mean, ahead, further, next_slope);
        }
    }
}

/// `open`, or `walled` where a wall lies between `site` and the next.
#[inline(always)]
fn across<S: Simd, V: Lanes<S>>(air: Option<Bundle<S, V>>, site: usize, open: V, walled: V) -> V {
    match air {
        Some(air) => is_solid(air.get(site).max(air.get(site + 1))).select(walled, open),
        None => open,
    }
}

impl<S: Simd, V: Lanes<S>> Rules<S, V> for Column {
    const FRONT_SHARE: f64 = FRONT_SHARE_IN_COLUMNS / MOST_SHARE_IN_COLUMNS;

    #[inline(always)]
    fn fit<P: MeansProfile>(&self, plan: &Plan<S, V>, old: Bundle<S, V>, cells: &mut [Cell<V>]) {
        let zero = old.get(FIRST).all(0.0);
        for (first, outside) in [(0, FIRST - 1), (FIRST + self.levels, FIRST + self.levels)] {
            cells[first..][..FIRST].iter_mut().for_each(|cell| cell.slope = zero);
            cells[outside].bonus = zero;
            cells[outside].flatten(old.get(outside));
        }
        // Two calls, so that the usual one tests for no wall.
        match plan.outline.has_walls {
            true => self.fit_layers::<S, V, P>((old, Some(plan.air)), cells),
            false => self.fit_layers::<S, V, P>((old, None), cells),
        }
    }

    /// In single precision: the digits of all the means in the layer's run.
    #[inline(always)]
    fn find_seeds(&self, plan: &Plan<S, V>, old: Bundle<S, V>, seeds: &mut [V]) {
        if !V::Element::SINGLE {
            return;
        }
        let (seeds, zero) = (&mut seeds[..self.levels], old.get(FIRST).all(0.0));
        let (air, mut digits) = (plan.outline.has_walls.then_some(plan.air), zero);
        for (site, seed) in (FIRST..).zip(&mut *seeds) {
            digits = Stirrer::mix(across(air, site - 1, digits, zero), old.get(site));
            *seed = digits;
        }
        for (level, seed) in seeds.iter_mut().enumerate().rev() {
            digits = across(air, FIRST + level, digits, *seed);
            *seed = digits;
        }
    }

    #[inline(always)]
    fn new_mean<P: MeansProfile>(
        &self,
        plan: &Plan<S, V>,
        face: usize,
        [from, to]: [Reading<V>; 2],
        (old, seeds): (Bundle<S, V>, &[V]),
    ) -> V {
        let (shares, spread) = (&plan.shares[face], plan.spreads[face]);
        let mut base = old.get(spread.base[0] as usize);
        for site in spread.base[0] + 1..spread.base[1] + 1 {
            base = shares.base.simd_eq(base.all(site.into())).select(old.get(site as usize), base);
        }
        let mut range = from.around.and(to.around);
        let mut change = (from.mean - base).fma(shares.first, -from.excess);
        change = to.excess.fma(shares.lead, (to.mean - base).fma(shares.last, change));
        if spread.is_wide {
            for site in plan.sites_between(face) {
                let (air, is_whole) = plan.whole_cell(site, [plan.points[face - 1].site, plan.points[face].site]);
                change = is_whole.select((old.get(site) - base).fma(air * shares.inverse, change), change);
                range = range.and(Extremes::of(is_whole.select(old.get(site), from.mean)));
            }
        }
        let mean = match V::Element::SINGLE {
            true => Stirrer::new(seeds[face - 1]).add(base, change, P::LIMITED.then_some(range.room(base + change))),
            false => base + change,
        };
        if P::LIMITED { range.trim(mean) } else { mean }
    }
}
