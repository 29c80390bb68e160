//! The kernel of the sweep of means: it applies one line's plan to a vector of tracers, one in each lane.

#![allow(unsafe_op_in_unsafe_fn, reason = "nearly every line reads or writes under the one promise of `MeansLine`")]

use std::marker::PhantomData;
use std::ops::Range;

use fearless_simd::Simd;

use super::outline::Outline;
use super::plan::{Column, FacePlan, LinePlan};
use crate::base::lanes::{Float, Lanes};
use crate::base::memory::prefetch;
use crate::base::sheet::Sheet;
use crate::profile::means::limiter::{Extremes, bonuses, limit};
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
        // Two sites at a time, since they share a part of their extremes. The last may be one too many.
        for site in departures.step_by(2) {
            let slopes = [*means.add(site + 2) - *means.add(site + 1), *means.add(site + 3) - *means.add(site + 2)];
            let (ahead, next) = (self.across(site + 1), self.across(site + 2));
            let (shared, next_bends) = (own.and(ahead), [slopes[0] - slope, slopes[1] - slopes[0]]);
            let bonuses = bonuses([bends[0], bends[1], next_bends[0], next_bends[1]]);
            for (index, outer) in [behind, next].into_iter().enumerate() {
                (*notes.add(site + index)).around = shared.and(outer);
                (*notes.add(site + index)).bonus = bonuses[index];
                (*notes.add(site + index + 1)).slope = slopes[index];
            }
            (slope, bends, behind, own) = (slopes[1], next_bends, ahead, next);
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

    /// One of a face's numbers, in every lane.
    #[inline(always)]
    unsafe fn number(&self, face: FacePlan<V::Element>, column: usize) -> V {
        V::splat(self.simd, *face.numbers.add(column * (V::Element::LANES / 2)))
    }

    #[inline(always)]
    unsafe fn sample(&self, face: FacePlan<V::Element>) -> Sample<V> {
        let site = *face.site as usize;
        let (mean, note) = (*self.rows[1].add(site), self.notes.add(site));
        let (mut slopes, mut weights) = ([mean; 2 * REACH], [mean; 2 * REACH]);
        for index in 0..2 * REACH {
            slopes[index] = (*note.sub(REACH).add(index)).slope;
            weights[index] = self.number(face, index);
        }
        let excess = P::excess(slopes, weights);
        if !P::LIMITED {
            return Sample { site, mean, excess, around: Extremes { least: mean, most: mean } };
        }
        let Note { around, bonus, .. } = *note;
        let excess = limit(excess, mean, around, bonus, self.number(face, Column::Ratio as usize));
        Sample { site, mean, excess, around }
    }

    /// The old mean and air of each cell at `sites`.
    #[inline(always)]
    unsafe fn whole_cells(&self, sites: Range<usize>) -> impl Iterator<Item = (V, V::Element)> {
        let cell = |site: usize| Some((*self.rows[1].add(site), self.mass[self.outline.index_at(site)? - REACH]));
        sites.filter_map(cell)
    }

    /// Writes the line's new means over the row below, and fills up the last group of faces with rubbish. Meanwhile it
    /// asks for the cache line at each of `offsets` from `coming`, of which there is one for each cell.
    #[inline(always)]
    pub unsafe fn sweep(&self, coming: *const V::Element, offsets: &[isize]) {
        self.note();
        let (group_len, new) = (V::Element::LANES / 2, self.rows[0].offset(self.outline.site(0)));
        let mut from = self.sample(self.plan.face(0, 0));
        from.excess *= self.number(self.plan.face(0, 0), Column::Trail as usize);
        let offsets = &offsets[..self.outline.cells.next_multiple_of(group_len)];
        for (group, offsets) in offsets.chunks_exact(group_len).enumerate() {
            for (lane, &offset) in offsets.iter().enumerate() {
                prefetch(coming.wrapping_offset(offset));
                from = self.close(from, self.plan.face(group + 1, lane), new.add(group * group_len + lane));
            }
        }
    }

    /// Writes the new cell that ends at `face`. Both `from` and the sample that it returns have their excess times the
    /// face's trail.
    #[inline(always)]
    unsafe fn close(&self, from: Sample<V>, face: FacePlan<V::Element>, new: *mut V) -> Sample<V> {
        let to = self.sample(face);
        let mut change = (to.mean - from.mean).fma(self.number(face, Column::Head as usize), -from.excess);
        let mut around = from.around.and(to.around);
        // A new cell holds whole old ones only where the flow converges.
        if to.site > from.site + 1 {
            cold_path();
            for (mean, mass) in self.whole_cells(from.site + 1..to.site) {
                change = (mean - from.mean).fma(self.number(face, Column::Inverse as usize) * mass, change);
                around = around.and(Extremes { least: mean, most: mean });
            }
        }
        let mean = from.mean + to.excess.fma(self.number(face, Column::Lead as usize), change);
        new.write(if P::LIMITED { around.trim(mean) } else { mean });
        Sample { excess: to.excess * self.number(face, Column::Trail as usize), ..to }
    }

    /// Adds `sign` times the first tracer's mass that the air's `flux` takes through each face to `totals`, which must
    /// cover the faces. It comes before `sweep`.
    #[inline(always)]
    pub unsafe fn tally(&self, flux: &[V::Element], totals: Sheet<V::Element>, sign: V::Element) {
        self.note();
        for (face, &flux) in flux[..=self.outline.cells].iter().enumerate() {
            let group = V::Element::LANES / 2;
            let plan = if face == 0 {
                self.plan.face(0, 0)
            } else {
                self.plan.face((face - 1) / group + 1, (face - 1) % group)
            };
            let point = self.sample(plan);
            let bulge = self.number(plan, Column::Lead as usize) / self.number(plan, Column::Inverse as usize);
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
