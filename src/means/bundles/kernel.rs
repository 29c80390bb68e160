//! How a bundle of lines is fitted, and how its new means are found.

use std::ops::Range;

use fearless_simd::{Select, Simd};

use crate::air::solid::is_solid;
use crate::base::lanes::Lanes;
use crate::bundle::Rules;
use crate::bundle::plan::Plan;
use crate::bundle::read::Cell;
use crate::bundle::tile::Bundle;
use crate::means::face::NewMean;
use crate::means::line::Line;
use crate::profile::means::limiter::{Extremes, FRONT_SHARE, smooth_bends};
use crate::profile::means::{MeansProfile, REACH, Reading};

/// The old means of a bundle, as its walls let them be seen.
struct OldMeans<'a, S: Simd, V: Lanes<S>> {
    means: Bundle<'a, S, V>,
    /// If any cell is solid.
    air: Option<Bundle<'a, S, V>>,
}

impl<S: Simd, V: Lanes<S>> OldMeans<'_, S, V> {
    /// The next site's mean less this one's.
    #[inline(always)]
    fn slope(&self, site: usize) -> V {
        let slope = self.means.get(site + 1) - self.means.get(site);
        let Some(air) = self.air else { return slope };
        is_solid(air.get(site).max(air.get(site + 1))).select(slope.all(0.0), slope)
    }

    /// The extremes of a site's three rows. A solid cell has none, so no range reaches round the corner of a wall.
    #[inline(always)]
    fn across(&self, site: usize) -> Extremes<V> {
        let [below, own, above] = self.means.rows(site);
        let Some(air) = self.air else {
            return Extremes { least: below.min(own).min(above), most: below.max(own).max(above) };
        };
        let air = air.rows(site);
        let (below, above) = (is_solid(air[0]).select(own, below), is_solid(air[2]).select(own, above));
        Extremes {
            least: is_solid(air[1]).select(own.all(f64::INFINITY), below.min(own).min(above)),
            most: is_solid(air[1]).select(own.all(f64::NEG_INFINITY), below.max(own).max(above)),
        }
    }

    /// Fits the cells at `sites` for a limiter, two at a time since they share much. The last may be one too many.
    #[inline(always)]
    fn fit(&self, Range { start, end }: Range<usize>, cells: &mut [Cell<V>]) {
        for (site, cell) in (start - REACH..).zip(&mut cells[start - REACH..start + 1]) {
            cell.slope = self.slope(site);
        }
        cells[end + 1].slope = self.slope(end + 1);
        let (first, second, mut slope) = (cells[start - 2].slope, cells[start - 1].slope, cells[start].slope);
        let mut bends = [second - first, slope - second];
        let (mut behind, mut own) = (self.across(start - 1), self.across(start));
        for site in (start..end).step_by(2) {
            let cells = &mut cells[site..][..3];
            let slopes = [self.slope(site + 1), self.slope(site + 2)];
            let next_bends = [slopes[0] - slope, slopes[1] - slopes[0]];
            let smooth = smooth_bends([bends[0], bends[1], next_bends[0], next_bends[1]]);
            let (ahead, further) = (self.across(site + 1), self.across(site + 2));
            let shared = own.and(ahead);
            for (index, outer) in [behind, further].into_iter().enumerate() {
                let (cell, Extremes { least, most }) = (&mut cells[index], shared.and(outer));
                (cell.mean, cell.least, cell.most) = (self.means.get(site + index), least, most);
                cell.bonus = smooth[index] + smooth[index];
                cells[index + 1].slope = slopes[index];
            }
            (slope, bends, behind, own) = (slopes[1], next_bends, ahead, further);
        }
    }
}

impl<S: Simd, V: Lanes<S>> Rules<S, V> for Line {
    const FRONT_SHARE: f64 = FRONT_SHARE;

    #[inline(always)]
    fn fit<P: MeansProfile>(&self, plan: &Plan<S, V>, means: Bundle<S, V>, cells: &mut [Cell<V>]) {
        let old = OldMeans { means, air: plan.outline.has_walls.then_some(plan.air) };
        let sites = plan.outline.departures.clone();
        if !P::LIMITED {
            for (site, cell) in (sites.start - REACH..).zip(&mut cells[sites.start - REACH..sites.end + REACH - 1]) {
                (cell.mean, cell.slope) = (means.get(site), old.slope(site));
            }
            return;
        }
        // Two calls, so that the usual one tests for no wall.
        match old.air {
            Some(_) => old.fit(sites, cells),
            None => OldMeans { means, air: None }.fit(sites, cells),
        }
        for site in self.open_ends().map(|end| end.departure) {
            cells[site].flatten(means.get(site));
        }
        // The range reads the real cell beyond a rim, not its ghost.
        for &(behind, ahead) in self.near_rims() {
            let both = old.across(behind).and(old.across(ahead));
            for (site, outer) in [(behind, behind - 1), (ahead, ahead + 1)] {
                Extremes { least: cells[site].least, most: cells[site].most } = both.and(old.across(outer));
            }
        }
    }

    #[inline(always)]
    fn new_mean<P: MeansProfile>(
        &self,
        plan: &Plan<S, V>,
        face: usize,
        readings: [Reading<V>; 2],
        (old, _): (Bundle<S, V>, &[V]),
    ) -> V {
        let shares = &plan.shares[face];
        let mut new = NewMean::new(readings, shares.last);
        if plan.spreads[face].is_wide {
            for site in plan.sites_between(face) {
                let (air, is_whole) = plan.whole_cell(site, [plan.points[face - 1].site, plan.points[face].site]);
                new.swallow(is_whole, old.get(site), [shares.inverse * air, shares.first]);
            }
        }
        new.finish::<S, P>(shares.lead)
    }
}
