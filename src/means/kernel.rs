//! The kernel of the sweep of means: it applies one line's plan to a vector of tracers, one in each lane.

use std::ops::Range;

use fearless_simd::Simd;

use super::plan::{Face, LinePlan};
use super::prefetch::Prefetch;
use crate::base::lanes::{Float, Lanes};
use crate::profile::means::limiter::{Extremes, FRONT_SHARE};
use crate::profile::means::old_cells::{OldCells, Reading};
use crate::profile::means::{MeansProfile, REACH};
use crate::profile::rounding;

/// The faces of a regular group that are read together, so that they share their slopes.
const TOGETHER: usize = 4;

impl<T: Float> Face<'_, T> {
    /// The profile's excess at the face's departure point, which lies in `cell`.
    #[inline(always)]
    fn excess<S: Simd, V: Lanes<S, Element = T>, P: MeansProfile>(self, old: &OldCells<V>, cell: usize) -> V {
        let mut weights = [old.means[cell]; 2 * REACH];
        for (weight, planned) in weights.iter_mut().zip(&self.group.weights) {
            *weight = V::splat(weight.token(), planned[self.lane]);
        }
        old.excess::<S, P>(cell, weights)
    }

    #[inline(always)]
    fn limit<S: Simd, V: Lanes<S, Element = T>, P: MeansProfile>(
        self,
        old: &OldCells<V>,
        cell: usize,
        excess: V,
    ) -> Reading<V> {
        old.read::<S, P>(cell, excess, V::splat(excess.token(), self.group.ratio[self.lane]), FRONT_SHARE)
    }

    /// The old field at the face's departure point, which lies at `site`.
    #[inline(always)]
    fn read<S: Simd, V: Lanes<S, Element = T>, P: MeansProfile>(self, old: &OldCells<V>, site: usize) -> Reading<V> {
        let old = old.around(site, 1);
        self.limit::<S, V, P>(&old, REACH, self.excess::<S, V, P>(&old, REACH))
    }

    /// The mean of the new cell that ends at the face, from the readings at its two departure points and the `whole` old
    /// cells between them. The excess `from` behind has been multiplied by its trail.
    #[inline(always)]
    fn new_mean<S: Simd, V: Lanes<S, Element = T>, P: MeansProfile>(
        self,
        [from, to]: [Reading<V>; 2],
        whole: impl Iterator<Item = (V, T)>,
    ) -> V {
        let (Self { group, lane }, simd) = (self, to.mean.token());
        let head = V::splat(simd, group.head[lane]);
        let mut change = (to.mean - from.mean).fma(head, -from.excess);
        let (mut base, mut around) = (rounding::base(head, [from.mean, to.mean]), from.around.and(to.around));
        for (mean, mass) in whole {
            if T::SINGLE && group.tail[lane] > T::ZERO {
                (base, change) =
                    (mean, (from.mean - mean).fma(group.tail[lane], (to.mean - mean).fma(head, -from.excess)));
            } else {
                change = (mean - from.mean).fma(group.inverse[lane] * mass, change);
            }
            around = around.and(Extremes::of(mean));
        }
        let mean = rounding::add(base, to.excess.fma(group.lead[lane], change));
        if P::LIMITED { around.trim(mean) } else { mean }
    }

    /// What a reading leaves for the new cell that starts at the face.
    #[inline(always)]
    fn trailing<S: Simd, V: Lanes<S, Element = T>>(self, reading: Reading<V>) -> Reading<V> {
        Reading { excess: reading.excess * self.group.trail[self.lane], ..reading }
    }
}

impl<T: Float> LinePlan<'_, T> {
    /// The old mean and air of each cell at `sites`.
    #[inline(always)]
    fn whole_cells<V: Copy>(&self, means: &[V], sites: Range<usize>) -> impl Iterator<Item = (V, T)> {
        sites.filter_map(|site| Some((means[site], self.mass[self.line.index_at(site)? - REACH])))
    }

    /// Sets the line's `new` means, and fills up the last group of faces with rubbish.
    #[inline(always)]
    pub fn apply<S: Simd, V: Lanes<S, Element = T>, P: MeansProfile>(
        &self,
        old: &OldCells<V>,
        new: &mut [V],
        mut prefetch: Prefetch<T>,
    ) {
        let (first, mut site) = self.face(0);
        let mut from = first.trailing(first.read::<S, V, P>(old, site));
        let (groups, size) = (&self.groups[1..], T::LANES / 2);
        let (regular, new) = (&self.regular[1..][..groups.len()], &mut new[..groups.len() * size]);
        let ask = prefetch.for_loop::<V>(groups.len(), if P::LIMITED { size / 2 } else { size });
        for (number, (group, new)) in groups.iter().zip(new.chunks_exact_mut(size)).enumerate() {
            ask(number);
            if regular[number] {
                for first in (0..T::LANES / 2 / TOGETHER).map(|part| part * TOGETHER) {
                    let (old, mut excesses) = (old.around(site + 1, TOGETHER), [from.mean; TOGETHER]);
                    for (index, excess) in excesses.iter_mut().enumerate() {
                        *excess = Face { group, lane: first + index }.excess::<S, V, P>(&old, REACH + index);
                    }
                    for (index, excess) in excesses.into_iter().enumerate() {
                        let face = Face { group, lane: first + index };
                        let to = face.limit::<S, V, P>(&old, REACH + index, excess);
                        new[face.lane] = face.new_mean::<S, V, P>([from, to], std::iter::empty());
                        from = face.trailing(to);
                    }
                    site += TOGETHER;
                }
            } else {
                cold_path();
                for (lane, new) in new.iter_mut().enumerate() {
                    let (face, next) = self.face_in(number + 1, lane);
                    let to = face.read::<S, V, P>(old, next);
                    *new = face.new_mean::<S, V, P>([from, to], self.whole_cells(old.means, site + 1..next));
                    (site, from) = (next, face.trailing(to));
                }
            }
        }
    }

    /// Adds `sign` times the tracer mass that crosses each face to `totals`.
    #[inline(always)]
    pub fn tally<S: Simd, V: Lanes<S, Element = T>, P: MeansProfile>(
        &self,
        old: &OldCells<V>,
        sign: T,
        totals: &mut [V],
    ) {
        for (index, (total, &flux)) in totals[..=self.line.cells].iter_mut().zip(self.flux).enumerate() {
            let (face @ Face { group, lane }, site) = self.face(index);
            let (ahead, point) = (self.line.site(index as isize), face.read::<S, V, P>(old, site));
            let mut crossing = point.mean * flux - point.excess * (group.lead[lane] / group.inverse[lane]);
            for (mean, mass) in self.whole_cells(old.means, site + 1..ahead) {
                crossing += (mean - point.mean) * mass;
            }
            for (mean, mass) in self.whole_cells(old.means, ahead..site) {
                crossing -= (mean - point.mean) * mass;
            }
            *total += crossing * sign;
        }
    }
}

/// Tells the compiler that the way here is seldom taken.
#[cold]
#[inline(always)]
fn cold_path() {}

#[cfg(test)]
mod tests {
    use fearless_simd::{Level, SimdBase, dispatch, f64x4};

    use super::super::{line::Line, plan::Plans, prefetch::CacheLines};
    use super::*;
    use crate::base::{rows::Rows, view::View};
    use crate::{Block, Config, profile::means::Seventh};

    /// The formula of the plan, transposed: it takes the sensitivities to the new means to those to the old.
    fn transposed(plan: &LinePlan<f64>, new: &[f64]) -> Vec<f64> {
        let mut old = vec![0.0; plan.line.len()];
        for (cell, &share) in new.iter().enumerate() {
            let [(from, a), (to, b)] = [plan.face(cell), plan.face(cell + 1)];
            let mut differ = |high: usize, low: usize, weight: f64| {
                old[high] += share * weight;
                old[low] -= share * weight;
            };
            differ(b, a, to.group.head[to.lane]);
            (a + 1..b).for_each(|k| differ(k, a, plan.mass[k - REACH] * to.group.inverse[to.lane]));
            for (face, site, factor) in [(to, b, to.group.lead[to.lane]), (from, a, -from.group.trail[from.lane])] {
                (0..6).for_each(|k| differ(site + k - 2, site + k - 3, factor * face.group.weights[k][face.lane]));
            }
            old[a] += share;
        }
        old
    }

    #[test]
    fn a_linear_plan_has_all_that_its_transpose_needs() {
        let span = Config::new(40, 1, 1).patch(Block { panel: 0, i: 10, j: 10, ni: 12, nj: 12 }).spans[0];
        let (mut line, mut plans, mut lists) = (Line::default(), Plans::default(), CacheLines::default());
        let [mut mass, mut flux] = [0, 1].map(|_| Rows::new([12, 1], [4, 0]).unwrap());
        for cell in -4..16 {
            *mass.get_mut(0, cell, 0) = 1.0 + 0.3 * libm::sin(5.0 * cell as f64);
            *flux.get_mut(0, cell, 0) = 1.4 * libm::sin(0.4 * cell as f64 + 1.0);
        }
        line.set(&span, [3, 3]);
        plans.reserve(12, 1).unwrap();
        lists.list::<f64>([1, 12], [12, 1], 32, 4);
        let [old, wanted] =
            [(line.len(), 7.0), (12, 3.0)].map(|(len, k)| Vec::from_iter((0..len).map(|i| libm::cos(k * i as f64))));
        dispatch!(Level::new(), simd => {
            plans.set::<_, f64x4<_>, Seventh<false>>(simd, &line, [&mass, &flux], 0, 0);
            let (plan, means) = (plans.get(&line, [&mass, &flux], 0, 0), Vec::from_iter(old.iter().map(|&mean| f64x4::splat(simd, mean))));
            let (cells, mut new) = (OldCells { means: &means, fits: &vec![[means[0]; 4]; means.len()] }, [means[0]; 12]);
            plan.apply::<_, _, Seventh<false>>(&cells, &mut new, lists.prefetch(View::packed(&old, [1, 1], 1).addresses(), 0));
            let forward: f64 = new.iter().zip(&wanted).map(|(new, wanted)| new[0] * wanted).sum();
            let backward: f64 = transposed(&plan, &wanted).iter().zip(&old).map(|(a, b)| a * b).sum();
            assert!((forward - backward).abs() < 1e-14 && forward.abs() > 0.1, "{forward} {backward}");
        });
    }
}
