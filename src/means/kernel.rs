//! The kernel of the sweep of means: it applies one line's plan to a vector of tracers, one in each lane.

#![allow(unsafe_op_in_unsafe_fn, reason = "nearly every line reads or writes under the one promise of `MeansLine`")]

use std::marker::PhantomData;

use fearless_simd::Simd;

use super::outline::Outline;
use super::plan::{Column, LinePlan};
use crate::base::lanes::{Float, Lanes};
use crate::base::memory::prefetch;
use crate::base::sheet::Sheet;
use crate::profile::means::limiter::{Extremes, limit};
use crate::profile::means::{MeansProfile, REACH};

/// One line of a strip. Its methods need that the three rows hold every site of the outline, that `extremes` has room
/// for every cell that is read, and that the plan was made for the outline.
pub struct MeansLine<'a, S: Simd, V: Lanes<S>, P> {
    pub simd: S,
    pub outline: &'a Outline,
    pub plan: LinePlan<'a, V::Element>,
    /// The old air of the line's cells, from the first that can hold a departure point.
    pub mass: &'a [V::Element],
    /// The old means of the row below, the line's own, and the row above.
    pub rows: [*mut V; 3],
    pub extremes: *mut Extremes<V>,
    pub profile: PhantomData<P>,
}

/// The old field at a departure point.
#[derive(Clone, Copy)]
struct Sample<V> {
    /// Counted from the start of the halo.
    cell: usize,
    mean: V,
    /// Limited and scaled; see the plan.
    excess: V,
    around: Extremes<V>,
}

impl<S: Simd, V: Lanes<S>, P: MeansProfile> MeansLine<'_, S, V, P> {
    /// Finds the extremes of the 3 × 3 cells around each cell that can hold a departure point.
    #[inline(always)]
    unsafe fn find_extremes(&self) {
        let sites = self.outline.sites();
        let sites = &sites[REACH - 1..sites.len() - (REACH - 1)];
        let (mut behind, mut own) = (self.across(sites[0]), self.across(sites[1]));
        for (index, &site) in sites[2..].iter().enumerate() {
            let ahead = self.across(site);
            self.extremes.add(REACH + index).write(behind.and(own).and(ahead));
            (behind, own) = (own, ahead);
        }
    }

    #[inline(always)]
    unsafe fn across(&self, site: u32) -> Extremes<V> {
        let site = site as usize;
        let (below, own, above) = (*self.rows[0].add(site), *self.rows[1].add(site), *self.rows[2].add(site));
        Extremes { least: below.min(own).min(above), most: below.max(own).max(above) }
    }

    /// One of a face's numbers, in every lane.
    #[inline(always)]
    unsafe fn number(&self, face: usize, column: usize) -> V {
        V::splat(self.simd, *self.plan.face(face).add(column * (V::Element::LANES / 2)))
    }

    #[inline(always)]
    unsafe fn old(&self, cell: usize) -> *mut V {
        self.rows[1].add(*self.outline.sites().get_unchecked(cell) as usize)
    }

    #[inline(always)]
    unsafe fn sample(&self, face: usize) -> Sample<V> {
        let cell = *self.plan.cells.get_unchecked(face) as u32 as usize;
        let means = self.old(cell).sub(REACH).cast::<[V; 2 * REACH + 1]>().read();
        let (mean, mut slopes, mut weights) = (means[REACH], [means[0]; 2 * REACH], [means[0]; 2 * REACH]);
        for index in 0..2 * REACH {
            slopes[index] = means[index + 1] - means[index];
            weights[index] = self.number(face, index);
        }
        let excess = P::excess(slopes, weights);
        if !P::LIMITED {
            return Sample { cell, mean, excess, around: Extremes { least: mean, most: mean } };
        }
        let around = *self.extremes.add(cell);
        Sample {
            cell,
            mean,
            excess: limit(excess, mean, around, slopes, self.number(face, Column::Ratio as usize)),
            around,
        }
    }

    /// Writes the line's new means over the row below. Meanwhile it asks for the cache lines at `coming`.
    #[inline(always)]
    pub unsafe fn sweep(&self, mut coming: impl Iterator<Item = *const V::Element>) {
        if P::LIMITED {
            self.find_extremes();
        }
        let new = self.rows[0].offset(self.outline.site(0));
        let mut from = self.sample(0);
        for cell in 0..self.outline.cells {
            if let Some(address) = coming.next() {
                prefetch(address);
            }
            let to = self.sample(cell + 1);
            let lost = from.excess * self.number(cell, Column::Trail as usize);
            let mut change = (to.mean - from.mean).fma(self.number(cell + 1, Column::Head as usize), -lost);
            let mut around = from.around.and(to.around);
            // Whole cells, of which there are any only where the flow converges.
            for whole in from.cell + 1..to.cell {
                let (mean, mass) = (*self.old(whole), *self.mass.get_unchecked(whole - REACH));
                change = (mean - from.mean).fma(self.number(cell + 1, Column::Inverse as usize) * mass, change);
                around = around.and(Extremes { least: mean, most: mean });
            }
            let mean = from.mean + to.excess.fma(self.number(cell + 1, Column::Lead as usize), change);
            new.add(cell).write(if P::LIMITED { around.trim(mean) } else { mean });
            from = to;
        }
    }

    /// Adds `sign` times the first tracer's mass that the air's `flux` takes through each face to `totals`, which must
    /// cover the faces. It comes before `sweep`.
    #[inline(always)]
    pub unsafe fn tally(&self, flux: &[V::Element], totals: Sheet<V::Element>, sign: V::Element) {
        self.find_extremes();
        for (face, &flux) in flux[..=self.outline.cells].iter().enumerate() {
            let (point, ahead) = (self.sample(face), self.outline.widths[0] + REACH + face);
            let bulge = self.number(face, Column::Lead as usize) / self.number(face, Column::Inverse as usize);
            let mut crossing = point.mean * flux - point.excess * bulge;
            for whole in (point.cell + 1..ahead).chain(ahead..point.cell) {
                let extra = (*self.old(whole) - point.mean) * self.mass[whole - REACH];
                crossing += if whole < ahead { extra } else { -extra };
            }
            *totals.at(face as isize, 0) += sign * crossing.as_slice()[0];
        }
    }
}
