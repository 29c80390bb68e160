//! The kernel of the sweep of means: it applies one line's plan to a vector of tracers, one in each lane.

#![allow(unsafe_op_in_unsafe_fn, reason = "nearly every line reads or writes under the one promise of `MeansLine`")]

use std::marker::PhantomData;
use std::ops::Range;

use fearless_simd::Simd;

use super::outline::Outline;
use super::plan::{Column, LinePlan};
use crate::base::lanes::{Float, Lanes};
use crate::base::memory::prefetch;
use crate::base::sheet::Sheet;
use crate::profile::means::limiter::{Extremes, bonus, limit};
use crate::profile::means::{MeansProfile, REACH};

/// What the kernel notes of each site of a line before it samples any.
#[derive(Clone, Copy)]
pub struct Note<V> {
    /// The next site's mean less this one's.
    slope: V,
    /// For the limiter, at the sites that can hold a departure point.
    around: Extremes<V>,
    bonus: V,
}

/// The vectors in a [`Note`].
pub const NOTE_LEN: usize = size_of::<Note<u8>>();

/// One line of a strip. Its methods need that the three rows and the notes hold every site of the outline, and that the
/// plan was made for the outline.
pub struct MeansLine<'a, S: Simd, V: Lanes<S>, P> {
    pub simd: S,
    pub outline: &'a Outline,
    pub plan: LinePlan<'a, V::Element>,
    /// The old air of the line's cells, from the first that can hold a departure point.
    pub mass: &'a [V::Element],
    /// The old means of the row below, the line's own, and the row above.
    pub rows: [*mut V; 3],
    pub notes: *mut Note<V>,
    pub profile: PhantomData<P>,
}

/// The old field at a departure point.
#[derive(Clone, Copy)]
struct Sample<V> {
    site: usize,
    mean: V,
    /// Limited and scaled; see the plan.
    excess: V,
    around: Extremes<V>,
}

impl<S: Simd, V: Lanes<S>, P: MeansProfile> MeansLine<'_, S, V, P> {
    /// Fills the notes.
    #[inline(always)]
    unsafe fn note(&self) {
        let (means, notes, sites) = (self.rows[1], self.notes, self.outline.len());
        let departures = if P::LIMITED { REACH..sites - REACH } else { REACH..REACH };
        for site in (0..=REACH).chain(departures.end + 1..sites - 1) {
            (*notes.add(site)).slope = *means.add(site + 1) - *means.add(site);
        }
        if !P::LIMITED {
            return;
        }
        let (first, second, mut slope) = ((*notes.add(1)).slope, (*notes.add(2)).slope, (*notes.add(3)).slope);
        let (mut bends, mut behind, mut own) = ([second - first, slope - second], self.across(2), self.across(3));
        for site in departures {
            let (next_slope, ahead) = (*means.add(site + 2) - *means.add(site + 1), self.across(site + 1));
            let next_bend = next_slope - slope;
            (*notes.add(site)).around = behind.and(own).and(ahead);
            (*notes.add(site)).bonus = bonus([bends[0], bends[1], next_bend]);
            (*notes.add(site + 1)).slope = next_slope;
            (slope, bends, behind, own) = (next_slope, [bends[1], next_bend], own, ahead);
        }
        // The range reads the real cell beyond a rim, not its ghost.
        for &(behind, ahead) in self.outline.open_rims() {
            let both = self.across(behind).and(self.across(ahead));
            (*notes.add(behind)).around = both.and(self.across(behind - 1));
            (*notes.add(ahead)).around = both.and(self.across(ahead + 1));
        }
    }

    /// The extremes of a site's three rows.
    #[inline(always)]
    unsafe fn across(&self, site: usize) -> Extremes<V> {
        let (below, own, above) = (*self.rows[0].add(site), *self.rows[1].add(site), *self.rows[2].add(site));
        Extremes { least: below.min(own).min(above), most: below.max(own).max(above) }
    }

    /// One of a face's `numbers`, in every lane.
    #[inline(always)]
    unsafe fn number(&self, numbers: *const V::Element, column: usize) -> V {
        V::splat(self.simd, *numbers.add(column * (V::Element::LANES / 2)))
    }

    #[inline(always)]
    unsafe fn sample(&self, face: usize) -> Sample<V> {
        let (site, numbers) = (*self.plan.sites.get_unchecked(face) as usize, self.plan.face(face));
        let (mean, note) = (*self.rows[1].add(site), self.notes.add(site));
        let (mut slopes, mut weights) = ([mean; 2 * REACH], [mean; 2 * REACH]);
        for index in 0..2 * REACH {
            slopes[index] = (*note.sub(REACH).add(index)).slope;
            weights[index] = self.number(numbers, index);
        }
        let excess = P::excess(slopes, weights);
        if !P::LIMITED {
            return Sample { site, mean, excess, around: Extremes { least: mean, most: mean } };
        }
        let Note { around, bonus, .. } = *note;
        let excess = limit(excess, mean, around, bonus, self.number(numbers, Column::Ratio as usize));
        Sample { site, mean, excess, around }
    }

    /// The old mean and air of each cell at `sites`.
    #[inline(always)]
    unsafe fn whole_cells(&self, sites: Range<usize>) -> impl Iterator<Item = (V, V::Element)> {
        let cell = |site: usize| Some((*self.rows[1].add(site), self.mass[self.outline.index_at(site)? - REACH]));
        sites.filter_map(cell)
    }

    /// Writes the line's new means over the row below. Meanwhile it asks for the cache line at each of `offsets` from
    /// `coming`, of which there is one for each cell.
    #[inline(always)]
    pub unsafe fn sweep(&self, coming: *const V::Element, offsets: &[isize]) {
        self.note();
        let new = self.rows[0].offset(self.outline.site(0));
        let mut from = self.sample(0);
        let mut lost = from.excess * self.number(self.plan.face(0), Column::Trail as usize);
        for (cell, &offset) in offsets[..self.outline.cells].iter().enumerate() {
            prefetch(coming.wrapping_offset(offset));
            let (to, numbers) = (self.sample(cell + 1), self.plan.face(cell + 1));
            let mut change = (to.mean - from.mean).fma(self.number(numbers, Column::Head as usize), -lost);
            let mut around = from.around.and(to.around);
            // A new cell holds whole old ones only where the flow converges.
            if to.site > from.site + 1 {
                cold_path();
                for (mean, mass) in self.whole_cells(from.site + 1..to.site) {
                    change = (mean - from.mean).fma(self.number(numbers, Column::Inverse as usize) * mass, change);
                    around = around.and(Extremes { least: mean, most: mean });
                }
            }
            let mean = from.mean + to.excess.fma(self.number(numbers, Column::Lead as usize), change);
            new.add(cell).write(if P::LIMITED { around.trim(mean) } else { mean });
            (from, lost) = (to, to.excess * self.number(numbers, Column::Trail as usize));
        }
    }

    /// Adds `sign` times the first tracer's mass that the air's `flux` takes through each face to `totals`, which must
    /// cover the faces. It comes before `sweep`.
    #[inline(always)]
    pub unsafe fn tally(&self, flux: &[V::Element], totals: Sheet<V::Element>, sign: V::Element) {
        self.note();
        for (face, &flux) in flux[..=self.outline.cells].iter().enumerate() {
            let (point, numbers) = (self.sample(face), self.plan.face(face));
            let bulge = self.number(numbers, Column::Lead as usize) / self.number(numbers, Column::Inverse as usize);
            let mut crossing = point.mean * flux - point.excess * bulge;
            let ahead = self.outline.site(face as isize) as usize;
            for (mean, mass) in self.whole_cells(point.site + 1..ahead) {
                crossing += (mean - point.mean) * mass;
            }
            for (mean, mass) in self.whole_cells(ahead..point.site) {
                crossing -= (mean - point.mean) * mass;
            }
            *totals.at(face as isize, 0) += sign * crossing.as_slice()[0];
        }
    }
}

/// Tells the compiler that the way here is seldom taken.
#[cold]
#[inline(always)]
fn cold_path() {}
