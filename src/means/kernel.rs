//! The kernel of the sweep of means: it applies one line's plan to a vector of tracers, one in each lane.

#![allow(unsafe_op_in_unsafe_fn, reason = "nearly every line reads or writes under the one promise of `MeansLine`")]

use std::marker::PhantomData;
use std::ops::Range;

use fearless_simd::Simd;

use super::lookahead::Lookahead;
use super::notes::Note;
use super::outline::Outline;
use super::plan::{FacePlan, LinePlan, Number};
use crate::base::lanes::{Float, Lanes};
use crate::base::sheet::Sheet;
use crate::profile::means::limiter::{Extremes, FRONT_SHARE, limit};
use crate::profile::means::{MeansProfile, REACH};
use crate::profile::rounding;

/// The faces of a regular group that are sampled together, so that they share their slopes.
const TOGETHER: usize = 4;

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
struct Reading<V> {
    mean: V,
    /// Limited and scaled; see the plan.
    excess: V,
    around: Extremes<V>,
}

impl<S: Simd, V: Lanes<S>, P: MeansProfile> MeansLine<'_, S, V, P> {
    /// One of a face's numbers, in every lane.
    #[inline(always)]
    unsafe fn number(&self, face: FacePlan<V::Element>, number: usize) -> V {
        V::splat(self.simd, *face.numbers.add(number * (V::Element::LANES / 2)))
    }

    /// The profile's excess at a face's departure point, which lies in the cell of `note`.
    #[inline(always)]
    unsafe fn excess(&self, face: FacePlan<V::Element>, note: *const Note<V>) -> V {
        let (mut slopes, mut weights) = ([(*note).slope; 2 * REACH], [(*note).slope; 2 * REACH]);
        for index in 0..2 * REACH {
            slopes[index] = (*note.sub(REACH).add(index)).slope;
            weights[index] = self.number(face, index);
        }
        P::excess(slopes, weights)
    }

    #[inline(always)]
    unsafe fn limit(&self, face: FacePlan<V::Element>, note: *const Note<V>, mean: V, excess: V) -> Reading<V> {
        if !P::LIMITED {
            return Reading { mean, excess, around: Extremes { least: mean, most: mean } };
        }
        let Note { around, bonus, .. } = *note;
        let excess = limit(excess, mean, around, bonus, self.number(face, Number::Ratio as usize), FRONT_SHARE);
        Reading { mean, excess, around }
    }

    /// The site of a face's departure point, and the old field there.
    #[inline(always)]
    unsafe fn sample(&self, face: FacePlan<V::Element>) -> (usize, Reading<V>) {
        let site = (*face.site).index() as usize;
        let note = self.notes.add(site);
        (site, self.limit(face, note, *self.rows[1].add(site), self.excess(face, note)))
    }

    /// The old mean and air of each cell at `sites`.
    #[inline(always)]
    unsafe fn whole_cells(&self, sites: Range<usize>) -> impl Iterator<Item = (V, V::Element)> {
        let cell = |site: usize| Some((*self.rows[1].add(site), self.mass[self.outline.index_at(site)? - REACH]));
        sites.filter_map(cell)
    }

    /// Writes the line's new means over the row below, and fills up the last group of faces with rubbish.
    #[inline(always)]
    pub unsafe fn sweep(&self, mut lookahead: Lookahead<V::Element>) {
        self.note(&mut lookahead);
        let (group_len, mut new) = (V::Element::LANES / 2, self.rows[0].offset(self.outline.site(0)));
        let (mut site, mut from) = self.sample(self.plan.face(0, 0));
        from.excess *= self.number(self.plan.face(0, 0), Number::Trail as usize);
        for group in 1..self.plan.regular.len() {
            lookahead.ask::<V>(if P::LIMITED { group_len / 2 } else { group_len });
            if self.plan.regular[group] {
                for first in (0..group_len / TOGETHER).map(|part| part * TOGETHER) {
                    let (means, notes) = (self.rows[1].add(site + 1), self.notes.add(site + 1));
                    let mut excesses = [from.mean; TOGETHER];
                    for (index, excess) in excesses.iter_mut().enumerate() {
                        *excess = self.excess(self.plan.face(group, first + index), notes.add(index));
                    }
                    for (index, excess) in excesses.into_iter().enumerate() {
                        let face = self.plan.face(group, first + index);
                        let to = self.limit(face, notes.add(index), *means.add(index), excess);
                        from = self.close(face, [from, to], 0..0, new.add(first + index));
                    }
                    site += TOGETHER;
                }
            } else {
                cold_path();
                for lane in 0..group_len {
                    let face = self.plan.face(group, lane);
                    let (next, to) = self.sample(face);
                    from = self.close(face, [from, to], site + 1..next, new.add(lane));
                    site = next;
                }
            }
            new = new.add(group_len);
        }
    }

    /// Writes the new cell that ends at `face`. Where the flow converges, it holds the whole old cells at the sites
    /// `between` its two departure points. Both `from` and what it returns have their excess times their face's trail.
    #[inline(always)]
    unsafe fn close(
        &self,
        face: FacePlan<V::Element>,
        [from, to]: [Reading<V>; 2],
        between: Range<usize>,
        new: *mut V,
    ) -> Reading<V> {
        let head = self.number(face, Number::Head as usize);
        let mut change = (to.mean - from.mean).fma(head, -from.excess);
        let (mut base, mut around) = (rounding::base(head, [from.mean, to.mean]), from.around.and(to.around));
        for (mean, mass) in self.whole_cells(between) {
            let tail = self.number(face, Number::Tail as usize);
            if rounding::is_single::<V::Element>() && tail[0] > Float::ZERO {
                (base, change) = (mean, (from.mean - mean).fma(tail, (to.mean - mean).fma(head, -from.excess)));
            } else {
                change = (mean - from.mean).fma(self.number(face, Number::Inverse as usize) * mass, change);
            }
            around = around.and(Extremes { least: mean, most: mean });
        }
        let mean = rounding::add(base, to.excess.fma(self.number(face, Number::Lead as usize), change));
        new.write(if P::LIMITED { around.trim(mean) } else { mean });
        Reading { excess: to.excess * self.number(face, Number::Trail as usize), ..to }
    }

    /// Adds `sign` times the first tracer's mass that the air's `flux` takes through each face to `totals`, which must
    /// cover the faces. It comes before `sweep`.
    #[inline(always)]
    pub unsafe fn tally(
        &self,
        mut lookahead: Lookahead<V::Element>,
        flux: &[V::Element],
        totals: Sheet<V::Element>,
        sign: V::Element,
    ) {
        self.note(&mut lookahead);
        for (face, &flux) in flux[..=self.outline.cells].iter().enumerate() {
            let group = V::Element::LANES / 2;
            let plan = if face == 0 {
                self.plan.face(0, 0)
            } else {
                self.plan.face((face - 1) / group + 1, (face - 1) % group)
            };
            let (site, point) = self.sample(plan);
            let bulge = self.number(plan, Number::Lead as usize) / self.number(plan, Number::Inverse as usize);
            let mut crossing = point.mean * flux - point.excess * bulge;
            let ahead = self.outline.site(face as isize) as usize;
            for (mean, mass) in self.whole_cells(site + 1..ahead) {
                crossing += (mean - point.mean) * mass;
            }
            for (mean, mass) in self.whole_cells(ahead..site) {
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
