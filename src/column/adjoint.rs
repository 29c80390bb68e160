//! The transpose of the remap with LINEAR7, a bundle of columns at a time. See [`bundle::plan`](crate::bundle::plan) for
//! the formula.

use fearless_simd::{Select, Simd, SimdMask};

use super::layers::{FIRST, sites};
use crate::base::error::Result;
use crate::base::lanes::{Float, Isa, Lanes};
use crate::base::memory::{Scratch, as_vectors};
use crate::base::prefetch::Rectangle;
use crate::base::solid::is_solid;
use crate::base::view::ViewMut;
use crate::bundle::plan::{Plan, Plans};
use crate::bundle::tile::{Bundle, BundleMut, Tiles};
use crate::profile::means::REACH;

/// What becomes of the sensitivity to the air that comes in at the columns' ends.
pub enum Inflow<Array> {
    /// It is added up here.
    Wanted(Array),
    Dropped,
    /// That air was like the layer inside.
    FromInside,
}

impl<Array> Inflow<Array> {
    pub fn map<'a, Other>(&'a mut self, change: impl FnOnce(&'a mut Array) -> Other) -> Inflow<Other> {
        match self {
            Self::Wanted(array) => Inflow::Wanted(change(array)),
            Self::Dropped => Inflow::Dropped,
            Self::FromInside => Inflow::FromInside,
        }
    }
}

impl<T: Float> Inflow<ViewMut<'_, T>> {
    /// Takes it from the `old` tile of one tracer.
    pub fn take(&mut self, old: &mut Tiles<T>, tracer: usize, levels: usize) {
        let (columns, mut old) = (old.size()[1] as isize, old.view_mut(0));
        let sites = [[FIRST - 1, FIRST], [FIRST + levels, FIRST + levels - 1]].map(|end| end.map(|site| site as isize));
        match self {
            Self::Wanted(ends) => {
                for (end, [beyond, _]) in (0..).zip(sites) {
                    (0..columns).for_each(|column| ends.add(end, column, tracer, old.view().get(beyond, column, 0)));
                }
            }
            Self::FromInside => {
                for [beyond, inside] in sites {
                    for column in 0..columns {
                        let sensitivity = old.view().get(beyond, column, 0);
                        if sensitivity != T::ZERO {
                            old.add(inside, column, 0, sensitivity);
                        }
                    }
                }
            }
            Self::Dropped => (),
        }
    }
}

/// One thread's working memory.
#[derive(Default)]
pub struct Transposer {
    /// For each site of a bundle: the sensitivity to its mean, and to the slope from it to the next.
    sums: Scratch,
}

impl Transposer {
    pub fn reserve<T: Float>(&mut self, isa: Isa, levels: usize) -> Result<()> {
        self.sums.reserve::<[T; 2]>(sites(levels) * isa.lanes::<T>())
    }

    /// Sets the first of the `old` tiles from the first of the `new` ones, once the plans are [`prepared`](prepare).
    #[inline(always)]
    pub fn apply<S: Simd, V: Lanes<S>>(
        &mut self,
        simd: S,
        plans: &mut Plans<V::Element>,
        (new, old): (&Tiles<V::Element>, &mut Tiles<V::Element>),
        coming: Rectangle<V::Element>,
    ) {
        let (levels, bundles) = (new.size()[0], plans.lines().div_ceil(V::LEN));
        let sums = &mut as_vectors::<S, V>(simd, self.sums.values_mut()).as_chunks_mut().0[..sites(levels)];
        for bundle in 0..bundles {
            coming.prefetch_part(bundle, bundles);
            let (plan, new) = (plans.get::<S, V>(simd, bundle * V::LEN), new.bundle(simd, 0, bundle * V::LEN));
            sums.fill([V::splat(simd, Float::ZERO); 2]);
            scatter(&plan, new, sums);
            collect(&plan, new, sums, old.bundle_mut(simd, 0, bundle * V::LEN).from(FIRST - 1));
        }
    }
}

/// Rewrites the plans so that a term which does not count has the coefficient zero, and so that `first` and `last` are
/// the whole weights of their layers. The base's share is what the others leave.
#[inline(always)]
pub fn prepare<S: Simd, V: Lanes<S>>(simd: S, plans: &mut Plans<V::Element>) {
    for first in (0..plans.lines()).step_by(V::LEN) {
        let mut plan = plans.get::<S, V>(simd, first);
        for face in 0..plan.points.len() {
            stop_at_walls(&mut plan, face);
            if face > 0 {
                share_out(&mut plan, face);
            }
        }
    }
}

/// Drops the weights of the slopes across a wall or an end, and of all beyond it.
#[inline(always)]
fn stop_at_walls<S: Simd, V: Lanes<S>>(plan: &mut Plan<S, V>, face: usize) {
    let (weights, detail) = (&mut plan.points[face].weights, &plan.details[face]);
    let ([first, last], zero) = (plan.spreads[face].point.map(|site| site as usize), detail.site.all(0.0));
    let is_inside = first >= FIRST + REACH && last + REACH + 1 < FIRST + plan.details.len();
    if is_inside && !plan.outline.has_walls {
        return;
    }
    for site in first..=last {
        let is_here = detail.site.simd_eq(zero.all(site as f64));
        let mut is_cut_off = [is_here & !detail.bulge.simd_gt(zero); 2];
        for depth in 0..REACH {
            let sides = [(site - 1 - depth, REACH - 1 - depth), (site + 1 + depth, REACH + depth)];
            for (is_cut_off, (site, slope)) in is_cut_off.iter_mut().zip(sides) {
                let air = plan.air.get(site);
                *is_cut_off |= is_here & (is_solid(air) | air.simd_eq(zero));
                weights[slope] = is_cut_off.select(zero, weights[slope]);
            }
        }
    }
}

/// Sets the weights of the old layers in the new one behind `face`. That of a base which is swallowed whole takes the
/// place of the limiter's ratio.
#[inline(always)]
fn share_out<S: Simd, V: Lanes<S>>(plan: &mut Plan<S, V>, face: usize) {
    let (start, end, shares) = (plan.details[face - 1], plan.details[face], plan.shares[face]);
    let (zero, has_air) = (end.site.all(0.0), !is_solid(plan.air.get(FIRST + face - 1)));
    let is_base = [end.base.simd_eq(start.site), end.base.simd_eq(end.site)];
    let (first, last) = (is_base[0].select(zero, shares.first), is_base[1].select(zero, shares.last));
    let mut others = first + last;
    let whole = plan.whole();
    for site in whole.sites_between(face).filter(|_| whole.spreads[face].is_wide) {
        let (air, is_whole) = whole.whole_cell(site, [start.site, end.site]);
        others = (is_whole & !end.base.simd_eq(zero.all(site as f64))).select(others + air * end.inverse, others);
    }
    let rest = zero.all(1.0) - others;
    plan.shares[face].first = has_air.select(is_base[0].select(rest, first), zero);
    plan.shares[face].last = has_air.select((is_base[1] & !is_base[0]).select(rest, last), zero);
    plan.shares[face].lead = has_air.select(shares.lead, zero);
    plan.points[face].ratio = rest;
}

/// Adds up the sensitivities to the old means and slopes, in rising order of the faces.
#[inline(always)]
fn scatter<S: Simd, V: Lanes<S>>(plan: &Plan<S, V>, new: Bundle<S, V>, sums: &mut [[V; 2]]) {
    let (whole, levels, zero) = (plan.whole(), plan.points.len() - 1, sums[0][0]);
    // The sensitivity of the new layer behind the face.
    let mut behind = zero;
    for face in 0..=levels {
        let (shares, detail, weights) = (&whole.shares[face], &whole.details[face], &whole.points[face].weights);
        let (mut ahead, mut mean, mut excess) = (zero, zero, zero);
        if face > 0 {
            (mean, excess) = (behind * shares.last, behind * shares.lead);
            for site in whole.sites_between(face) {
                let (air, is_whole) = whole.whole_cell(site, [whole.details[face - 1].site, detail.site]);
                let is_base = detail.base.simd_eq(zero.all(site as f64));
                let share = is_base.select(whole.points[face].ratio, air * detail.inverse);
                sums[site][0] += (is_whole & behind.simd_ne(zero)).select(behind * share, zero);
            }
        }
        if face < levels {
            ahead = new.get(face);
            if let Some(air) = whole.walls {
                ahead = is_solid(air.get(FIRST + face)).select(zero, ahead);
            }
            (mean, excess) = (ahead.fma(whole.shares[face + 1].first, mean), (-ahead).fma(shares.trail, excess));
        }
        let [first, last] = whole.spreads[face].point;
        for site in first as usize..last as usize + 1 {
            let is_here = detail.site.simd_eq(zero.all(site as f64));
            if last - first > 1 && !is_here.any_true() {
                continue;
            }
            let (sums, excess) = (&mut sums[site - REACH..][..2 * REACH], is_here.select(excess, zero));
            sums[REACH][0] += is_here.select(mean, zero);
            for (sums, &weight) in sums.iter_mut().zip(weights) {
                sums[1] = excess.fma(weight, sums[1]);
            }
        }
        behind = ahead;
    }
}

/// Sets the `old` sensitivities, from that of the air which comes in before the first layer. A solid cell keeps its bits.
#[inline(always)]
fn collect<S: Simd, V: Lanes<S>>(plan: &Plan<S, V>, new: Bundle<S, V>, sums: &[[V; 2]], mut old: BundleMut<S, V>) {
    let levels = plan.points.len() - 1;
    for ((site, pair), old) in (FIRST - 1..).zip(sums[FIRST - 2..=FIRST + levels].windows(2)).zip(old.each()) {
        // Adding zero gives every zero one sign, whichever columns share the bundle.
        let mut sum = pair[1][0] + (pair[0][1] - pair[1][1]) + pair[1][0].all(0.0);
        if plan.outline.has_walls && (FIRST..FIRST + levels).contains(&site) {
            sum = is_solid(plan.air.get(site)).select(new.get(site - FIRST), sum);
        }
        sum.put(old, 0);
    }
}
