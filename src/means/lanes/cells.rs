//! The sweep of one tracer on its own, with neighbouring cells of a line in the lanes.
//!
//! It serves the tracers that do not fill a vector. It reads the same plans as the [`kernel`](super::kernel), a whole
//! group at a time, and has the same arithmetic. A line takes three short loops, each of which leaves rows for the next.

use fearless_simd::{Select, Simd};

use super::plan::{Face, FaceGroup, LinePlan};
use crate::base::error::Result;
use crate::base::lanes::{Float, Lanes, vectors};
use crate::base::memory::Scratch;
use crate::means::face::NewMean;
use crate::profile::means::limiter::{Extremes, FRONT_SHARE, limit, smooth_bends};
use crate::profile::means::{MeansProfile, REACH, Reading};

/// The spare values before a row's first site. A vector whose last lane is at that site starts among them.
pub const fn margin<T: Float>() -> usize {
    T::LANES
}

/// The values of a row of `sites`, with its margins.
pub fn row_len<T: Float>(sites: usize) -> usize {
    margin::<T>() + sites.next_multiple_of(T::LANES) + T::LANES
}

/// For each old site, as in a row of means.
struct Fits<'a, T> {
    /// The next mean less this one.
    slopes: &'a mut [T],
    /// The extremes of its three rows.
    least: &'a mut [T],
    most: &'a mut [T],
}

/// The [`Reading`] of each face. The first face ends the first vector, so that each group fills a vector.
struct Readings<'a, T> {
    means: &'a mut [T],
    excesses: &'a mut [T],
    /// The excess times the face's trail.
    trailing: &'a mut [T],
    least: &'a mut [T],
    most: &'a mut [T],
}

/// One thread's working memory.
#[derive(Default)]
pub struct CellsRoom(Scratch);

impl CellsRoom {
    pub fn reserve<T: Float>(&mut self, sites: usize) -> Result<()> {
        self.0.reserve::<T>(8 * row_len::<T>(sites))
    }

    /// Sweeps the line `own`, and leaves its new means in the row `below`, from the first site after the margin.
    #[inline(always)]
    pub fn sweep<S: Simd, V: Lanes<S>, P: MeansProfile>(
        &mut self,
        simd: S,
        plan: &LinePlan<V::Element>,
        (below, own, above): (&mut [V::Element], &[V::Element], &[V::Element]),
    ) {
        self.0.spoil();
        let mut rest = self.0.values_mut::<V::Element>();
        let mut row = || rest.split_off_mut(..own.len()).expect("it was reserved");
        let mut fits = Fits { slopes: row(), least: row(), most: row() };
        let mut readings = Readings { means: row(), excesses: row(), trailing: row(), least: row(), most: row() };
        fits.find::<S, V, P>(simd, plan, [below, own, above]);
        readings.find::<S, V, P>(simd, plan, (own, &fits));
        readings.close::<S, V, P>(simd, plan, own, &mut below[margin::<V::Element>()..]);
    }
}

impl<T: Float> Fits<'_, T> {
    #[inline(always)]
    fn find<S: Simd, V: Lanes<S, Element = T>, P: MeansProfile>(&mut self, simd: S, plan: &LinePlan<T>, rows: [&[T]; 3]) {
        let (start, len) = (margin::<T>(), plan.line.len().next_multiple_of(V::LEN));
        let ([below, means, above], next) = ([0, 1, 2].map(|row| &rows[row][start..][..len]), &rows[1][start + 1..][..len]);
        let (slopes, least, most) =
            (&mut self.slopes[start..][..len], &mut self.least[start..][..len], &mut self.most[start..][..len]);
        for first in vectors::<S, V>(len) {
            let mean = V::get(simd, means, first);
            (V::get(simd, next, first) - mean).put(slopes, first);
            if P::LIMITED {
                let (below, above) = (V::get(simd, below, first), V::get(simd, above, first));
                below.min(mean).min(above).put(least, first);
                below.max(mean).max(above).put(most, first);
            }
        }
        if !P::LIMITED {
            return;
        }
        for extremes in [&mut self.least[start..], &mut self.most[start..]] {
            // The range reads the real cell beyond a rim, not its ghost.
            for &(behind, ahead) in plan.line.near_rims() {
                (extremes[behind + 1], extremes[ahead - 1]) = (extremes[ahead], extremes[behind]);
            }
            for site in plan.line.open_ends().map(|end| end.departure) {
                extremes[site - 1..=site + 1].fill(rows[1][start + site]);
            }
        }
    }

    /// The old field at a group's departure points, if they lie in neighbouring cells from the value number `first`.
    #[inline(always)]
    fn read<S: Simd, V: Lanes<S, Element = T>, P: MeansProfile>(
        &self,
        simd: S,
        (means, first): (&[T], usize),
        group: &FaceGroup<T>,
    ) -> Reading<V> {
        let stencil = first - REACH..first + REACH + V::LEN;
        let len = means.len();
        let (means, all_slopes) = (&means[stencil.clone()], &self.slopes[..len][stencil.clone()]);
        let mean = V::get(simd, means, REACH);
        let (mut slopes, mut weights) = ([mean; 2 * REACH], [mean; 2 * REACH]);
        for index in 0..2 * REACH {
            (slopes[index], weights[index]) = (V::get(simd, all_slopes, index), V::get(simd, group.weights[index].as_ref(), 0));
        }
        let excess = P::excess(slopes, weights);
        if !P::LIMITED {
            return Reading { mean, excess, around: Extremes::of(mean) };
        }
        let (least, most) = (&self.least[..len][stencil.clone()], &self.most[..len][stencil]);
        let mut around = Extremes { least: V::get(simd, least, REACH), most: V::get(simd, most, REACH) };
        for site in [REACH + 1, REACH - 1] {
            around = around.and(Extremes { least: V::get(simd, least, site), most: V::get(simd, most, site) });
        }
        let bends = [slopes[2] - slopes[1], slopes[3] - slopes[2], slopes[4] - slopes[3]];
        let [smooth, _] = smooth_bends([bends[0], bends[1], bends[2], bends[2]]);
        let ratio = V::get(simd, group.ratio.as_ref(), 0);
        Reading { mean, around, excess: limit(excess, mean, around, smooth + smooth, ratio, FRONT_SHARE) }
    }
}

impl<T: Float> Readings<'_, T> {
    #[inline(always)]
    fn find<S: Simd, V: Lanes<S, Element = T>, P: MeansProfile>(
        &mut self,
        simd: S,
        plan: &LinePlan<T>,
        (means, fits): (&[T], &Fits<T>),
    ) {
        let (lanes, len) = (V::from_fn(simd, |lane| T::of(lane as f64)), means.len());
        for (number, (group, order)) in plan.groups.iter().zip(plan.orders).enumerate() {
            let mut reading = fits.read::<S, V, P>(simd, (means, margin::<T>() + order.first_site as usize), group);
            // From each break onward, the lanes lie elsewhere.
            let mut breaks = order.breaks & !1;
            while breaks != 0 {
                let lane = breaks.trailing_zeros() as usize;
                let first = margin::<T>() + plan.face_in(number, lane).1 - lane;
                let (later, is_later) = (fits.read::<S, V, P>(simd, (means, first), group), lanes.simd_ge(T::of(lane as f64)));
                reading.mean = is_later.select(later.mean, reading.mean);
                reading.excess = is_later.select(later.excess, reading.excess);
                reading.around.least = is_later.select(later.around.least, reading.around.least);
                reading.around.most = is_later.select(later.around.most, reading.around.most);
                breaks &= breaks - 1;
            }
            let first = (number * V::LEN).max(V::LEN - 1);
            reading.mean.put(&mut self.means[..len], first);
            reading.excess.put(&mut self.excesses[..len], first);
            (reading.excess * V::get(simd, group.trail.as_ref(), 0)).put(&mut self.trailing[..len], first);
            if P::LIMITED {
                reading.around.least.put(&mut self.least[..len], first);
                reading.around.most.put(&mut self.most[..len], first);
            }
        }
    }

    /// Sets the `new` means, and fills up the last group with rubbish.
    #[inline(always)]
    fn close<S: Simd, V: Lanes<S, Element = T>, P: MeansProfile>(&self, simd: S, plan: &LinePlan<T>, old: &[T], new: &mut [T]) {
        let (groups, len) = (plan.groups.iter().zip(plan.orders).enumerate().skip(1), old.len());
        for ((number, (group, order)), new) in groups.zip(new.chunks_exact_mut(V::LEN)) {
            let faces = number * V::LEN - 1..(number + 1) * V::LEN;
            let [means, trailing, excesses, least, most] = [&self.means, &self.trailing, &self.excesses, &self.least, &self.most];
            let (means, least, most) = (&means[..len][faces.clone()], &least[..len][faces.clone()], &most[..len][faces.clone()]);
            let mut ends = [Reading { mean: V::splat(simd, T::ZERO), excess: V::splat(simd, T::ZERO), around: Extremes::of(V::splat(simd, T::ZERO)) }; 2];
            for (end, excesses) in [trailing, excesses].into_iter().enumerate() {
                let around = Extremes { least: V::get(simd, least, end), most: V::get(simd, most, end) };
                ends[end] = Reading { mean: V::get(simd, means, end), excess: V::get(simd, &excesses[..len][faces.clone()], end), around };
            }
            let mean = NewMean::new(ends, V::get(simd, group.head.as_ref(), 0));
            mean.finish::<S, P>(V::get(simd, group.lead.as_ref(), 0)).put(new, 0);

            // A cell that swallows whole old ones is done again, on its own.
            let mut wide = order.wide;
            while wide != 0 {
                let lane = wide.trailing_zeros() as usize;
                let own = [self.one(simd, trailing, faces.start + lane), self.one(simd, excesses, faces.start + lane + 1)];
                let whole = plan.whole_cells(&old[margin::<T>()..], plan.sites_between(number, lane));
                let whole = whole.map(#[inline(always)] |(mean, mass)| (V::splat(simd, mean), mass));
                new[lane] = Face { group, lane }.new_mean::<S, V, P>(own, whole)[0];
                wide &= wide - 1;
            }
        }
    }

    /// One face's reading in every lane, with one of its `excesses`.
    #[inline(always)]
    fn one<S: Simd, V: Lanes<S, Element = T>>(&self, simd: S, excesses: &[T], index: usize) -> Reading<V> {
        let around = Extremes { least: V::splat(simd, self.least[index]), most: V::splat(simd, self.most[index]) };
        Reading { mean: V::splat(simd, self.means[index]), excess: V::splat(simd, excesses[index]), around }
    }
}
