//! The sweep of one tracer on its own, with neighbouring cells of a line in the lanes.
//!
//! It serves the tracers that do not fill a vector. It reads the same plans as the [`kernel`](super::kernel), a whole
//! group at a time, and has the same arithmetic. A line takes four short loops, each of which leaves rows for the next.
//!
//! A group is read as if its departure points lay in neighbouring cells. From each of its *breaks* onward they lie
//! elsewhere, and it is read again for those lanes.

use fearless_simd::{Select, Simd};

use super::plan::{Face, FaceGroup, LinePlan, Order};
use crate::base::error::Result;
use crate::base::lanes::{Float, Lanes};
use crate::base::memory::Scratch;
use crate::base::run::{Run, RunMut};
use crate::bundle::tally::within_cell;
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

/// The old cells of a line. All the rows have the same length and indices.
struct Fits<'a, T> {
    means: &'a [T],
    /// The next mean less this one.
    slopes: &'a [T],
    /// The range of the means around each, and the bonus of a smooth curve.
    least: &'a [T],
    most: &'a [T],
    bonuses: &'a [T],
}

/// One thread's working memory.
#[derive(Default)]
pub struct CellsRoom(Scratch);

impl CellsRoom {
    pub fn reserve<T: Float>(&mut self, sites: usize) -> Result<()> {
        self.0.reserve::<T>(6 * row_len::<T>(sites))
    }

    /// Sweeps the line `means`, and leaves its new means in the row `below`, from the first site after the margin. If
    /// it is given a row for what has `crossed` the faces, it fills that with a vector for each group.
    #[inline(always)]
    pub fn sweep<S: Simd, V: Lanes<S>, P: MeansProfile>(
        &mut self,
        simd: S,
        plan: &LinePlan<V::Element>,
        (below, [means, above]): (&mut [V::Element], [&[V::Element]; 2]),
        crossed: Option<&mut [V::Element]>,
    ) {
        self.0.spoil();
        let (mut rest, len) = (self.0.values_mut::<V::Element>(), means.len());
        let mut row = || &mut rest.split_off_mut(..len).expect("it was reserved")[..len];
        let (slopes, least, most, bonuses, first, second) = (row(), row(), row(), row(), row(), row());
        look_across::<S, V, P>(simd, plan, [below, means, above], slopes, [first, second]);
        if P::LIMITED {
            look_along::<S, V>(simd, plan.line.len(), [slopes, first, second], [least, most, bonuses]);
        }
        let fits = Fits { means, slopes, least, most, bonuses };
        fits.read_all::<S, V, P>(simd, plan, [first, second]);
        if let Some(crossed) = crossed {
            fits.tally::<S, V>(simd, plan, first, crossed);
        }
        fits.close_all::<S, V, P>(simd, plan, [first, second], &mut below[margin::<V::Element>()..]);
    }
}

/// Sets the `slopes` of the middle one of three `rows`, and the least and the most of the three at each site.
#[inline(always)]
fn look_across<S: Simd, V: Lanes<S>, P: MeansProfile>(
    simd: S,
    plan: &LinePlan<V::Element>,
    rows: [&[V::Element]; 3],
    slopes: &mut [V::Element],
    [least, most]: [&mut [V::Element]; 2],
) {
    let (start, count) = (margin::<V::Element>(), plan.line.len().div_ceil(V::LEN));
    let (means, least, most) = (&rows[1][start..], &mut least[start..], &mut most[start..]);
    let (below, above) =
        (Run::<S, V>::new(simd, &rows[0][start..], count), Run::<S, V>::new(simd, &rows[2][start..], count));
    let (own, next) = (Run::<S, V>::new(simd, means, count), Run::<S, V>::new(simd, &means[1..], count));
    let mut slopes = RunMut::new(simd, &mut slopes[start..], count);
    let (mut low, mut high) = (RunMut::new(simd, least, count), RunMut::new(simd, most, count));
    for number in 0..count {
        let (below, mean, above) = (below.get(number), own.get(number), above.get(number));
        slopes.set(number, next.get(number) - mean);
        if P::LIMITED {
            low.set(number, below.min(mean).min(above));
            high.set(number, below.max(mean).max(above));
        }
    }
    for extremes in [least, most].into_iter().filter(|_| P::LIMITED) {
        // The range reads the real cell beyond a rim, not its ghost.
        for &(behind, ahead) in plan.line.near_rims() {
            (extremes[behind + 1], extremes[ahead - 1]) = (extremes[ahead], extremes[behind]);
        }
        for site in plan.line.open_ends().map(|end| end.departure) {
            extremes[site - 1..=site + 1].fill(means[site]);
        }
    }
}

/// Sets the range and the bonus of each of a line's `sites`, from its slopes and the extremes across.
#[inline(always)]
fn look_along<'a, S: Simd, V: Lanes<S>>(
    simd: S,
    sites: usize,
    [slopes, low, high]: [&'a [V::Element]; 3],
    [least, most, bonuses]: [&mut [V::Element]; 3],
) {
    let (start, count) = (margin::<V::Element>(), (sites - REACH).div_ceil(V::LEN));
    let run = |row: &'a [V::Element], shift: usize| Run::<S, V>::new(simd, &row[start + shift - 2..], count);
    let (low, high) = ([run(low, 1), run(low, 2), run(low, 3)], [run(high, 1), run(high, 2), run(high, 3)]);
    let slopes = [run(slopes, 0), run(slopes, 1), run(slopes, 2), run(slopes, 3)];
    let (mut least, mut most) =
        (RunMut::new(simd, &mut least[start..], count), RunMut::new(simd, &mut most[start..], count));
    let mut bonuses = RunMut::new(simd, &mut bonuses[start..], count);
    for number in 0..count {
        least.set(number, low[1].get(number).min(low[2].get(number)).min(low[0].get(number)));
        most.set(number, high[1].get(number).max(high[2].get(number)).max(high[0].get(number)));
        let [a, b, c, d] = [slopes[0].get(number), slopes[1].get(number), slopes[2].get(number), slopes[3].get(number)];
        let [smooth, _] = smooth_bends([b - a, c - b, d - c, d - c]);
        bonuses.set(number, smooth + smooth);
    }
}

/// The lanes that a `mask` of an [`Order`] names.
#[inline(always)]
fn lanes_of(mut mask: u8) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (mask != 0).then(|| mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        lane
    })
}

#[inline(always)]
fn from_lane<S: Simd, V: Lanes<S>>(simd: S, first: usize) -> V::Mask {
    V::from_fn(simd, |lane| Float::of(lane as f64)).simd_ge(V::Element::of(first as f64))
}

impl<T: Float> Fits<'_, T> {
    /// The cells from the value number `first`, with their `excess`.
    #[inline(always)]
    fn reading<S: Simd, V: Lanes<S, Element = T>>(&self, first: usize, excess: V) -> Reading<V> {
        let (simd, len) = (excess.token(), self.means.len());
        let around =
            Extremes { least: V::get(simd, &self.least[..len], first), most: V::get(simd, &self.most[..len], first) };
        Reading { mean: V::get(simd, self.means, first), around, excess }
    }

    /// The excess at a group's departure points, if they lie in neighbouring cells up to the site `end`.
    #[inline(always)]
    fn excess<S: Simd, V: Lanes<S, Element = T>, P: MeansProfile>(&self, simd: S, end: u32, group: &FaceGroup<T>) -> V {
        let (first, len) = (end as usize + margin::<T>() - T::LANES / 2, self.means.len());
        let stencil = &self.slopes[..len][first - REACH..first + REACH + V::LEN];
        let mut slopes = [V::splat(simd, T::ZERO); 2 * REACH];
        let mut weights = slopes;
        for index in 0..2 * REACH {
            (slopes[index], weights[index]) =
                (V::get(simd, stencil, index), V::get(simd, group.weights[index].as_ref(), 0));
        }
        let Reading { mean, around, excess } = self.reading(first, P::excess(slopes, weights));
        if !P::LIMITED {
            return excess;
        }
        let (bonus, ratio) = (V::get(simd, &self.bonuses[..len], first), V::get(simd, group.ratio.as_ref(), 0));
        limit(excess, mean, around, bonus, ratio, FRONT_SHARE)
    }

    /// Sets each face's excess, and that times its trail.
    #[inline(always)]
    fn read_all<S: Simd, V: Lanes<S, Element = T>, P: MeansProfile>(
        &self,
        simd: S,
        plan: &LinePlan<T>,
        [excesses, trailing]: [&mut [T]; 2],
    ) {
        let count = plan.groups.len();
        let (mut excesses, mut trailing) = (RunMut::new(simd, excesses, count), RunMut::new(simd, trailing, count));
        for (number, (group, order)) in plan.groups.iter().zip(&plan.orders[..count]).enumerate() {
            let mut excess = self.excess::<S, V, P>(simd, order.end, group);
            if order.breaks > 1 {
                // Otherwise the compiler would save the weights for this rare case.
                let group = std::hint::black_box(group);
                for lane in lanes_of(order.breaks & !1) {
                    let later = self.excess::<S, V, P>(simd, plan.end_from(number, lane), group);
                    excess = from_lane::<S, V>(simd, lane).select(later, excess);
                }
            }
            excesses.set(number, excess);
            trailing.set(number, excess * V::get(simd, group.trail.as_ref(), 0));
        }
    }

    /// Sets the tracer mass that has `crossed` each face, given its excess.
    #[inline(always)]
    fn tally<S: Simd, V: Lanes<S, Element = T>>(&self, simd: S, plan: &LinePlan<T>, excesses: &[T], crossed: &mut [T]) {
        let (means, own) = (&self.means[margin::<T>()..], plan.first_site..plan.first_site + plan.line.cells);
        for (number, (order, [flux, bulge])) in plan.orders.iter().zip(plan.crossings).enumerate() {
            let (end, ahead) = (order.end as usize, own.start + number * V::LEN + 1);
            let excess = V::get(simd, excesses, number * V::LEN);
            if order.breaks > 1 || end.min(ahead - 1) < own.start + V::LEN || end.max(ahead) > own.end {
                // A gap may lie in the way, so the faces go one by one.
                for lane in
                    (0..V::LEN).filter(|lane| (V::LEN - 1..V::LEN + own.len()).contains(&(number * V::LEN + lane)))
                {
                    let site = plan.face_in(number, lane).1;
                    let point = (self.one(site, excess), site);
                    crossed[number * V::LEN + lane] = plan.crossing::<S, V>(means, [number, lane], point)[lane];
                }
                continue;
            }
            let (site, ahead) = (end - V::LEN, ahead - V::LEN);
            let (mean, air) = (V::get(simd, means, site), &plan.mass[plan.line.widths[0]..]);
            let mut crossing =
                within_cell([mean, excess], [V::get(simd, flux.as_ref(), 0), V::get(simd, bulge.as_ref(), 0)]);
            for site in site + 1..ahead {
                crossing = (V::get(simd, means, site) - mean).fma(V::get(simd, air, site - own.start), crossing);
            }
            for site in ahead..site {
                crossing = (mean - V::get(simd, means, site)).fma(V::get(simd, air, site - own.start), crossing);
            }
            crossing.put(crossed, number * V::LEN);
        }
    }

    /// A group's new means, if its departure points and the one before lie in neighbouring cells.
    #[inline(always)]
    fn close<S: Simd, V: Lanes<S, Element = T>, P: MeansProfile>(
        &self,
        end: u32,
        group: &FaceGroup<T>,
        excesses: [V; 2],
    ) -> V {
        let (first, simd) = (end as usize + margin::<T>() - T::LANES / 2, excesses[0].token());
        let ends = [self.reading(first - 1, excesses[0]), self.reading(first, excesses[1])];
        NewMean::new(ends, V::get(simd, group.head.as_ref(), 0)).finish::<S, P>(V::get(simd, group.lead.as_ref(), 0))
    }

    /// Sets the `new` means, and fills up the last group with rubbish.
    #[inline(always)]
    fn close_all<S: Simd, V: Lanes<S, Element = T>, P: MeansProfile>(
        &self,
        simd: S,
        plan: &LinePlan<T>,
        [excesses, trailing]: [&[T]; 2],
        new: &mut [T],
    ) {
        let (groups, count) = (&plan.groups[1..], plan.groups.len() - 1);
        let (own, behind) =
            (Run::<S, V>::new(simd, &excesses[V::LEN..], count), Run::new(simd, &trailing[V::LEN - 1..], count));
        let mut new = RunMut::new(simd, new, count);
        for (number, (group, &Order { end, breaks, wide })) in groups.iter().zip(&plan.orders[1..][..count]).enumerate()
        {
            let excesses = [behind.get(number), own.get(number)];
            let mut means = self.close::<S, V, P>(end, group, excesses);
            for lane in lanes_of(breaks) {
                if lane > 0 {
                    let later = self.close::<S, V, P>(plan.end_from(number + 1, lane), group, excesses);
                    means = from_lane::<S, V>(simd, lane).select(later, means);
                }
                // The cell at the break itself is done on its own.
                let between = plan.sites_between(number + 1, lane);
                let ends = [self.one(between.start - 1, excesses[0]), self.one(between.end, excesses[1])];
                let whole =
                    plan.whole_cells(&self.means[margin::<T>()..], if wide >> lane & 1 != 0 { between } else { 0..0 });
                let whole = whole.map(
                    #[inline(always)]
                    |(mean, mass)| (V::splat(simd, mean), mass),
                );
                let mean = Face { group, lane }.new_mean::<S, V, P>(ends, whole);
                means = (from_lane::<S, V>(simd, lane) & !from_lane::<S, V>(simd, lane + 1)).select(mean, means);
            }
            new.set(number, means);
        }
    }

    /// The cell at `site` in every lane, with some `excesses`.
    #[inline(always)]
    fn one<S: Simd, V: Lanes<S, Element = T>>(&self, site: usize, excesses: V) -> Reading<V> {
        let (index, simd) = (margin::<T>() + site, excesses.token());
        let around = Extremes { least: V::splat(simd, self.least[index]), most: V::splat(simd, self.most[index]) };
        Reading { mean: V::splat(simd, self.means[index]), excess: excesses, around }
    }
}
