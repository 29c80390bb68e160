//! How a bundle of lines is fitted, and how its new means are found.

use std::ops::Range;

use fearless_simd::{Select, Simd};

use crate::base::lanes::Lanes;
use crate::base::solid::is_solid;
use crate::bundle::Rules;
use crate::bundle::plan::Segment;
use crate::bundle::read::{Cell, Sample};
use crate::bundle::tile::{Bundle, BundleMut, Onward};
use crate::means::face::NewMean;
use crate::means::line::Line;
use crate::profile::means::limiter::{Extremes, FRONT_SHARE, smooth_bends};
use crate::profile::means::{MeansProfile, REACH, Reading};

/// What a site tells its neighbours.
#[derive(Clone, Copy)]
struct Site<S: Simd, V: Lanes<S>> {
    mean: V,
    /// The extremes of its three rows. A solid cell has none, so no range reaches round the corner of a wall.
    across: Extremes<V>,
    /// If there are walls.
    is_solid: Option<V::Mask>,
}

impl<S: Simd, V: Lanes<S>> Site<S, V> {
    /// The slope from this site to the `next`.
    #[inline(always)]
    fn slope(&self, next: &Self) -> V {
        match (self.is_solid, next.is_solid) {
            (Some(own), Some(other)) => (own | other).select(self.mean.all(0.0), next.mean - self.mean),
            _ => next.mean - self.mean,
        }
    }
}

/// The old means of a bundle, site after site, and the air if there are walls.
struct Sites<'a, S: Simd, V: Lanes<S>>(Onward<'a, S, V>, Option<Onward<'a, S, V>>);

impl<'a, S: Simd, V: Lanes<S>> Sites<'a, S, V> {
    #[inline(always)]
    fn from(old: Bundle<'a, S, V>, walls: Option<Bundle<'a, S, V>>, first: usize) -> Self {
        match walls {
            Some(air) => Self(old.each_rows(first), Some(air.each_rows(first))),
            None => Self(old.each_rows(first), None),
        }
    }

    #[inline(always)]
    fn next(&mut self) -> Site<S, V> {
        let [below, mean, above] = self.0.advance();
        let Some(air) = &mut self.1 else {
            let across = Extremes { least: below.min(mean).min(above), most: below.max(mean).max(above) };
            return Site { mean, across, is_solid: None };
        };
        let air = air.advance();
        let (below, above) = (is_solid(air[0]).select(mean, below), is_solid(air[2]).select(mean, above));
        let across = Extremes {
            least: is_solid(air[1]).select(mean.all(f64::INFINITY), below.min(mean).min(above)),
            most: is_solid(air[1]).select(mean.all(f64::NEG_INFINITY), below.max(mean).max(above)),
        };
        Site { mean, across, is_solid: Some(is_solid(air[1])) }
    }
}

/// Fits the `cells` at `sites`, and gives the slopes that their stencils read. A limiter takes two at a time, since they
/// share much; the last may be one too many.
#[inline(always)]
fn fit_cells<S: Simd, V: Lanes<S>, P: MeansProfile>(
    old: Bundle<S, V>,
    walls: Option<Bundle<S, V>>,
    Range { start, end }: Range<usize>,
    cells: &mut [Cell<V>],
) {
    let mut sites = Sites::from(old, walls, start - REACH);
    let (mut last, mut before) = (sites.next(), None);
    for cell in &mut cells[start - REACH..if P::LIMITED { start } else { end + REACH - 1 }] {
        let next = sites.next();
        (cell.mean, cell.slope) = (last.mean, last.slope(&next));
        (before, last) = (Some(last.across), next);
    }
    let (Some(mut behind), true) = (before, P::LIMITED) else { return };
    let (mut own, mut ahead) = (last, sites.next());
    let (first, second, mut slope) = (cells[start - 2].slope, cells[start - 1].slope, own.slope(&ahead));
    let mut bends = [second - first, slope - second];
    let pairs = (end - start).div_ceil(2);
    for pair in &mut cells[start..].as_chunks_mut::<2>().0[..pairs] {
        let (further, furthest) = (sites.next(), sites.next());
        let slopes = [ahead.slope(&further), further.slope(&furthest)];
        let next_bends = [slopes[0] - slope, slopes[1] - slopes[0]];
        let smooth = smooth_bends([bends[0], bends[1], next_bends[0], next_bends[1]]);
        let shared = own.across.and(ahead.across);
        let Extremes { least, most } = shared.and(behind);
        pair[0] = Cell { mean: own.mean, slope, least, most, bonus: smooth[0] + smooth[0] };
        let Extremes { least, most } = shared.and(further.across);
        pair[1] = Cell { mean: ahead.mean, slope: slopes[0], least, most, bonus: smooth[1] + smooth[1] };
        (slope, bends, behind, own, ahead) = (slopes[1], next_bends, ahead.across, further, furthest);
    }
    cells[start + 2 * pairs].slope = slope;
    cells[start + 2 * pairs + 1].slope = ahead.slope(&sites.next());
}

impl<S: Simd, V: Lanes<S>> Rules<S, V> for Line {
    const FRONT_SHARE: f64 = FRONT_SHARE;

    #[inline(always)]
    fn fit<P: MeansProfile>(
        &self,
        old: Bundle<S, V>,
        walls: Option<Bundle<S, V>>,
        sites: Range<usize>,
        cells: &mut [Cell<V>],
    ) {
        // Two calls, so that the usual one tests for no wall.
        match walls {
            Some(air) => fit_cells::<S, V, P>(old, Some(air), sites.clone(), cells),
            None => fit_cells::<S, V, P>(old, None, sites.clone(), cells),
        }
        if !P::LIMITED {
            return;
        }
        for end in self.open_ends() {
            cells[end.departure].flatten(old.get(end.departure));
        }
        // The range reads the real cell beyond a rim, not its ghost.
        for &(behind, ahead) in self.near_rims() {
            if sites.contains(&behind) || sites.contains(&ahead) {
                let (mut before, mut after) = (Sites::from(old, walls, behind - 1), Sites::from(old, walls, ahead));
                let (first, both) = (before.next().across, before.next().across.and(after.next().across));
                for (site, outer) in [(behind, first), (ahead, after.next().across)] {
                    Extremes { least: cells[site].least, most: cells[site].most } = both.and(outer);
                }
            }
        }
    }

    #[inline(always)]
    fn close<P: MeansProfile>(
        &self,
        segment: &Segment<S, V>,
        samples: &[Sample<V>],
        (old, _): (Bundle<S, V>, &[V]),
        mut new: BundleMut<S, V>,
    ) {
        let (shares, spreads) = (&segment.shares[..samples.len()], &segment.spreads[..samples.len()]);
        let mut from = samples[0].reading();
        for (face, new) in (1..samples.len()).zip(new.each()) {
            let (from_behind, to) =
                (Reading { excess: from.excess * shares[face - 1].trail, ..from }, samples[face].reading());
            let mut mean = NewMean::new([from_behind, to], shares[face].last);
            if spreads[face].is_wide {
                let (start, end) = (&segment.details[face - 1], &segment.details[face]);
                for site in segment.sites_between(face) {
                    let (air, is_whole) = segment.whole_cell(site, [start.site, end.site]);
                    mean.swallow(is_whole, old.get(site), [end.inverse * air, shares[face].first]);
                }
            }
            mean.finish::<S, P>(shares[face].lead).put(new, 0);
            from = to;
        }
    }
}
