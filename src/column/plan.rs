//! The plans of bundles of columns.
//!
//! A new layer's base is the old layer that gives it the most air. That share then does not enter at all, so neither slow
//! motion nor a thin layer's tracer is lost in its round-off.

use fearless_simd::{Select, Simd, SimdMask};

use super::cuts::{self, Cut, Cuts};
use super::damping::{self, Damping};
use super::layers::{Doubles, FIRST, Layers, sites};
use crate::base::error::Result;
use crate::base::lanes::{Float, Lanes};
use crate::base::memory::{Scratch, as_records, grow};
use crate::base::solid::solid;
use crate::bundle::plan::{Outline, Plan, Plans, Spread};
use crate::profile::means::limiter::MOST_SHARE_IN_COLUMNS;
use crate::profile::means::{MeansProfile, REACH, Scaling};

/// Room to plan in.
#[derive(Default)]
pub struct Planner {
    cuts: Scratch,
    spreads: Vec<[usize; 2]>,
    damping: Scratch,
}

impl Planner {
    pub fn reserve(&mut self, levels: usize) -> Result<()> {
        self.cuts.reserve::<Cut<f64>>((levels + 1) * f64::LANES)?;
        grow(&mut self.spreads, levels + 1)?;
        self.damping.reserve::<Damping<f64>>(sites(levels) * f64::LANES)
    }

    /// Plans the remap of the columns from `first`. In single precision they are half of a bundle `V`.
    #[inline(always)]
    pub fn plan<S: Simd, W: Doubles<S>, V: Lanes<S>, P: MeansProfile>(
        &mut self,
        simd: S,
        layers: &Layers<W>,
        (plans, first): (&mut Plans<V::Element>, usize),
    ) {
        let (levels, old, zero) = (layers.levels(), &*layers.old, W::splat(simd, 0.0));
        let cuts = &mut as_records::<S, W, Cut<W>>(simd, &mut self.cuts)[..=levels];
        cuts::find(layers, cuts, &mut self.spreads);
        let cuts = Cuts { cuts, spreads: &self.spreads[..=levels] };
        let damping = as_records::<S, W, Damping<W>>(simd, &mut self.damping);
        if !P::LIMITED {
            damping::find(old, cuts, damping);
        }

        let (mut least, mut most) = (zero.all(1.0), zero);
        for (site, &air) in (FIRST..).zip(&old[FIRST..][..levels]) {
            let marked = air.simd_gt(zero).select(air, zero.all(solid::<V::Element>().double()));
            marked.narrow(plans.air.onward_mut(0, site, first));
            (least, most) = (least.min(air), most.max(air));
        }
        for site in (0..FIRST).chain(FIRST + levels..sites(levels)) {
            zero.narrow(plans.air.onward_mut(0, site, first));
        }
        let (lane, plan) =
            (if V::LEN == W::LEN { 0 } else { first % V::LEN }, &mut plans.get::<S, V>(simd, first / V::LEN * V::LEN));
        let earlier = if lane > 0 { *plan.outline } else { Outline { is_dry: true, ..Outline::default() } };
        *plan.outline = Outline {
            first_site: FIRST,
            has_walls: earlier.has_walls || least.simd_eq(zero).any_true(),
            is_dry: earlier.is_dry && most.simd_eq(zero).all_true(),
        };
        share_out(layers, cuts, (plan, lane));
        plan.find_runs();
        weigh::<S, W, V, P>(layers, (cuts, damping), (plan, lane));
    }
}

/// Finds each new layer's base, and its shares of the old layers.
#[inline(always)]
fn share_out<S: Simd, W: Doubles<S>, V: Lanes<S>>(
    Layers { old, new, .. }: &Layers<W>,
    Cuts { cuts, spreads }: Cuts<W>,
    (plan, lane): (&mut Plan<S, V>, usize),
) {
    for face in 0..cuts.len() {
        let behind = face.saturating_sub(1);
        let (start, end, own) = (&cuts[behind], &cuts[face], FIRST + behind);
        let (mut base, mut most) =
            (end.before.simd_gt(start.after).select(end.site, start.site), end.before.max(start.after));
        for (site, &air) in old.iter().enumerate().take(spreads[face][1]).skip(spreads[behind][0] + 1) {
            let is_more = start.site.simd_lt(site as f64) & end.site.simd_gt(site as f64) & air.simd_gt(most);
            (base, most) = (is_more.select(air.all(site as f64), base), is_more.select(air, most));
        }
        let (between, one) = (end.site - start.site - 1.0, base.all(1.0));
        let has_air = new[face].simd_gt(0.0);
        // A base that is swallowed adds nothing, and is within the range of a neighbour, unless both are outside.
        let has_one_more =
            if cuts.len() > 2 { between.simd_eq(one) & !base.simd_eq(start.site + one) } else { between.simd_eq(one) };
        let is_wide = (has_air & (between.simd_gt(one) | has_one_more)).any_true();
        let has_other_base = (has_air & !base.simd_eq(own as f64)).any_true();
        let spread = Spread { point: spreads[face].map(|site| site as u32), has_other_base, is_wide, run: 0 };
        plan.spreads[face] = if lane == 0 { spread } else { spread.and(plan.spreads[face]) };

        let (shares, detail, inverse) = (&mut plan.shares[face], &mut plan.details[face], one / new[face]);
        base.narrow(&mut detail.base.as_mut_slice()[lane..]);
        inverse.narrow(&mut detail.inverse.as_mut_slice()[lane..]);
        (start.after * inverse).min(one).narrow(&mut shares.first.as_mut_slice()[lane..]);
        (end.before * inverse).min(one).narrow(&mut shares.last.as_mut_slice()[lane..]);
    }
}

/// Finds how the profile is read at each cut, and what its excess adds to the new layers.
#[inline(always)]
fn weigh<S: Simd, W: Doubles<S>, V: Lanes<S>, P: MeansProfile>(
    Layers { new, flux, .. }: &Layers<W>,
    (Cuts { cuts, spreads }, damping): (Cuts<W>, &[Damping<W>]),
    (plan, lane): (&mut Plan<S, V>, usize),
) {
    let (zero, levels) = (new[0].all(0.0), cuts.len() - 1);
    let (mut x, mut behind) = (cuts[0].before / cuts[0].air, piece(new[0], zero, cuts[0].air));
    let mut inverse = zero.all(1.0) / behind;
    for face in 0..=levels {
        let (cut, next) = (&cuts[face], &cuts[(face + 1).min(levels)]);
        let next_x = next.before / next.air;
        // A sliver that is lost in the round-off of its cuts' places takes the value of the air around it.
        let blur = (x * cut.after).max(next_x * next.after) * V::Element::EPSILON.double() + V::Element::TINY.double();
        let ahead = piece(new[face + 1], blur, cut.air);
        let (shares, inverses) = ([x, cut.after / cut.air], [inverse, zero.all(1.0) / ahead]);
        let Scaling { scale, ratio, mut bulge } = Scaling::new::<S, P, V::Element>(shares, cut.air, [behind, ahead], inverses);
        let mut weights = P::weights(shares[0], shares[1], scale);
        let mut scales = [zero.all(1.0 / MOST_SHARE_IN_COLUMNS); 2 * REACH];
        if P::LIMITED {
            bulge *= MOST_SHARE_IN_COLUMNS;
        } else {
            let [first, last] = spreads[face];
            scales = damping[first].shares;
            for (site, layer) in (first + 1..).zip(&damping[first + 1..=last]) {
                for (scale, share) in scales.iter_mut().zip(layer.shares) {
                    *scale = cut.site.simd_eq(site as f64).select(share, *scale);
                }
            }
        }
        // Neither rock nor the air beyond an end has a profile.
        let is_inside =
            cut.air.simd_gt(zero) & cut.site.simd_ge(FIRST as f64) & cut.site.simd_lt((FIRST + levels) as f64);
        bulge = is_inside.select(bulge, zero);

        let (point, shares, detail) = (&mut plan.points[face], &mut plan.shares[face], &mut plan.details[face]);
        for index in 0..2 * REACH {
            weights[index] *= scales[index];
            weights[index].narrow(&mut point.weights[index].as_mut_slice()[lane..]);
        }
        ratio.narrow(&mut point.ratio.as_mut_slice()[lane..]);
        cut.site.narrow(&mut detail.site.as_mut_slice()[lane..]);
        (bulge * inverses[0]).narrow(&mut shares.lead.as_mut_slice()[lane..]);
        (bulge * inverses[1]).narrow(&mut shares.trail.as_mut_slice()[lane..]);
        bulge.narrow(&mut detail.bulge.as_mut_slice()[lane..]);
        flux[face].narrow(&mut detail.flux.as_mut_slice()[lane..]);
        (x, behind, inverse) = (next_x, ahead, inverses[1]);
    }
}

/// The air of a new layer as the limiter sees it: at least `blur`, and where there is no such layer, `otherwise`.
#[inline(always)]
fn piece<S: Simd, W: Doubles<S>>(air: W, blur: W, otherwise: W) -> W {
    air.simd_gt(0.0).select(air.max(blur), otherwise.max(f64::TINY))
}
