//! The plans of bundles of columns.
//!
//! A new layer's base is the old layer that gives it the most air. That share then does not enter at all, so neither slow
//! motion nor a thin layer's tracer is lost in its round-off.
//!
//! A plan is made in several short loops, so that the processor can overlap the divisions of neighbouring faces.

use fearless_simd::{Select, Simd, SimdMask};

use super::cuts::{self, Cut, Cuts};
use super::damping::{self, Damping};
use super::layers::{Doubles, FIRST, Layers, sites};
use crate::base::error::Result;
use crate::base::lanes::{Float, Lanes};
use crate::base::memory::{Scratch, as_records, as_vectors, collect, grow, record};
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
    /// For each new layer, from that before the first face.
    pieces: Scratch,
    /// For each face: what its weights give times the excess.
    scales: Scratch,
    /// Each site as a number.
    places: Vec<f64>,
}

record! {
    /// The air of a new layer as the limiter sees it, and one over that.
    pub struct Piece {
        air,
        inverse,
    }
}

impl Planner {
    pub fn reserve(&mut self, levels: usize) -> Result<()> {
        self.cuts.reserve::<Cut<f64>>((levels + 1) * f64::LANES)?;
        grow(&mut self.spreads, levels + 1)?;
        self.pieces.reserve::<Piece<f64>>((levels + 2) * f64::LANES)?;
        self.scales.reserve::<f64>((levels + 1) * f64::LANES)?;
        if self.places.len() < sites(levels) {
            self.places = collect((0..sites(levels)).map(|site| site as f64))?;
        }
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
        cuts::find(layers, &self.places, cuts, &mut self.spreads);
        let cuts = Cuts { cuts, spreads: &self.spreads[..=levels] };
        let damping = as_records::<S, W, Damping<W>>(simd, &mut self.damping);
        if !P::LIMITED {
            damping::find(old, cuts, damping);
        }

        let (mut least, mut most) = (zero.all(1.0), zero);
        let rock = zero.all(solid::<V::Element>().double());
        for (site, (&air, marked)) in old.iter().zip(plans.air.each_mut(0, first)).enumerate() {
            if (FIRST..FIRST + levels).contains(&site) {
                air.simd_gt(zero).select(air, rock).narrow(marked);
                (least, most) = (least.min(air), most.max(air));
            } else {
                zero.narrow(marked);
            }
        }
        let (lane, plan) =
            (if V::LEN == W::LEN { 0 } else { first % V::LEN }, &mut plans.get::<S, V>(simd, first / V::LEN * V::LEN));
        let earlier = if lane > 0 { *plan.outline } else { Outline { is_dry: true, ..Outline::default() } };
        *plan.outline = Outline {
            first_site: FIRST,
            has_walls: earlier.has_walls || least.simd_eq(zero).any_true(),
            is_dry: earlier.is_dry && most.simd_eq(zero).all_true(),
        };
        share_out(layers, (cuts, &self.places), (plan, lane));
        plan.find_runs();
        let pieces = &mut as_records::<S, W, Piece<W>>(simd, &mut self.pieces)[..levels + 2];
        let scales = &mut as_vectors::<S, W>(simd, self.scales.values_mut())[..=levels];
        find_pieces::<S, W, V::Element>(layers.new, cuts.cuts, pieces);
        scale::<S, W, V, P>((cuts.cuts, layers.flux), pieces, scales, (plan, lane));
        weigh::<S, W, V, P>((cuts, damping), scales, (plan, lane));
    }
}

/// Finds each new layer's base, and its shares of the old layers.
#[inline(always)]
fn share_out<S: Simd, W: Doubles<S>, V: Lanes<S>>(
    Layers { old, new, .. }: &Layers<W>,
    (Cuts { cuts, spreads }, places): (Cuts<W>, &[f64]),
    (plan, lane): (&mut Plan<S, V>, usize),
) {
    let (faces, one) = (cuts.len(), new[0].all(1.0));
    let (spreads, new, own) = (&spreads[..faces], &new[..faces], &places[FIRST - 1..][..faces]);
    let (planned, shares, details) =
        (&mut plan.spreads[..faces], &mut plan.shares[..faces], &mut plan.details[..faces]);
    let (mut start, mut lowest) = (&cuts[0], spreads[0][0]);
    for (face, end) in cuts.iter().enumerate() {
        let (has_air, mut is_wide) = (new[face].simd_gt(0.0), false);
        let mut base = end.before.simd_gt(start.after).select(end.site, start.site);
        if lowest + 1 < spreads[face][1] {
            let mut most = end.before.max(start.after);
            for site in lowest + 1..spreads[face][1] {
                let (air, place) = (old[site], one.all(places[site]));
                let is_more = start.site.simd_lt(place) & end.site.simd_gt(place) & air.simd_gt(most);
                (base, most) = (is_more.select(place, base), is_more.select(air, most));
            }
            // A base that is swallowed adds nothing, and is within the range of a neighbour, unless both are outside.
            let between = end.site - start.site - one;
            let has_one_more =
                if faces > 2 { between.simd_eq(one) & !base.simd_eq(start.site + one) } else { between.simd_eq(one) };
            is_wide = (has_air & (between.simd_gt(one) | has_one_more)).any_true();
        }
        let has_other_base = (has_air & !base.simd_eq(own[face])).any_true();
        let spread = Spread { point: spreads[face].map(|site| site as u32), has_other_base, is_wide, run: 0 };
        planned[face] = if lane == 0 { spread } else { spread.and(planned[face]) };

        let (shares, detail, inverse) = (&mut shares[face], &mut details[face], one / new[face]);
        base.narrow(&mut detail.base.as_mut_slice()[lane..]);
        inverse.narrow(&mut detail.inverse.as_mut_slice()[lane..]);
        end.site.narrow(&mut detail.site.as_mut_slice()[lane..]);
        (start.after * inverse).min(one).narrow(&mut shares.first.as_mut_slice()[lane..]);
        (end.before * inverse).min(one).narrow(&mut shares.last.as_mut_slice()[lane..]);
        (start, lowest) = (end, spreads[face][0]);
    }
}

/// Sets the `pieces` of the `new` layers. Where there is no such layer, the old one at the cut before stands in.
#[inline(always)]
fn find_pieces<S: Simd, W: Doubles<S>, T: Float>(new: &[W], cuts: &[Cut<W>], pieces: &mut [Piece<W>]) {
    let (zero, faces) = (new[0].all(0.0), cuts.len());
    pieces[0] = Piece::new(new[0], zero, cuts[0].air);
    let (new, pieces) = (&new[1..][..faces], &mut pieces[1..][..faces]);
    for (face, cut) in cuts.iter().enumerate() {
        let next = cuts.get(face + 1).unwrap_or(cut);
        // A sliver that is lost in the round-off of its cuts' places takes the value of the air around it.
        let blur =
            (cut.shares[0] * cut.after).max(next.shares[0] * next.after) * T::EPSILON.double() + T::TINY.double();
        pieces[face] = Piece::new(new[face], blur, cut.air);
    }
}

impl<W> Piece<W> {
    /// It has at least `blur` of air, and `otherwise` if it has none.
    #[inline(always)]
    fn new<S: Simd>(air: W, blur: W, otherwise: W) -> Self
    where
        W: Doubles<S>,
    {
        let air = air.simd_gt(0.0).select(air.max(blur), otherwise.max(f64::TINY));
        Self { air, inverse: air.all(1.0) / air }
    }
}

/// Finds how the profile is scaled at each cut, and what its excess adds to the new layers.
#[inline(always)]
fn scale<S: Simd, W: Doubles<S>, V: Lanes<S>, P: MeansProfile>(
    (cuts, fluxes): (&[Cut<W>], &[W]),
    pieces: &[Piece<W>],
    scales: &mut [W],
    (plan, lane): (&mut Plan<S, V>, usize),
) {
    let (zero, faces) = (cuts[0].air.all(0.0), cuts.len());
    let (behind, ahead, fluxes, scales) =
        (&pieces[..faces], &pieces[1..][..faces], &fluxes[..faces], &mut scales[..faces]);
    let (points, shares, details) = (&mut plan.points[..faces], &mut plan.shares[..faces], &mut plan.details[..faces]);
    let inside = [zero.all(FIRST as f64), zero.all((FIRST + faces - 1) as f64)];
    for (face, cut) in cuts.iter().enumerate() {
        let (pieces, inverses) = ([behind[face].air, ahead[face].air], [behind[face].inverse, ahead[face].inverse]);
        let Scaling { scale, ratio, mut bulge } =
            Scaling::new::<S, P, V::Element>(cut.shares, cut.air, pieces, inverses);
        if P::LIMITED {
            bulge *= MOST_SHARE_IN_COLUMNS;
        }
        // Neither rock nor the air beyond an end has a profile.
        bulge = (cut.air.simd_gt(zero) & cut.site.simd_ge(inside[0]) & cut.site.simd_lt(inside[1])).select(bulge, zero);
        scales[face] = scale;
        ratio.narrow(&mut points[face].ratio.as_mut_slice()[lane..]);
        (bulge * inverses[0]).narrow(&mut shares[face].lead.as_mut_slice()[lane..]);
        (bulge * inverses[1]).narrow(&mut shares[face].trail.as_mut_slice()[lane..]);
        bulge.narrow(&mut details[face].bulge.as_mut_slice()[lane..]);
        fluxes[face].narrow(&mut details[face].flux.as_mut_slice()[lane..]);
    }
}

/// Finds the weights with which the profile is read at each cut.
#[inline(always)]
fn weigh<S: Simd, W: Doubles<S>, V: Lanes<S>, P: MeansProfile>(
    (Cuts { cuts, spreads }, damping): (Cuts<W>, &[Damping<W>]),
    scales: &[W],
    (plan, lane): (&mut Plan<S, V>, usize),
) {
    let faces = cuts.len();
    let (scales, spreads, points) = (&scales[..faces], &spreads[..faces], &mut plan.points[..faces]);
    for (face, cut) in cuts.iter().enumerate() {
        let weights = P::weights(cut.shares[0], cut.shares[1], scales[face]);
        let mut factors = [cut.air.all(1.0 / MOST_SHARE_IN_COLUMNS); 2 * REACH];
        if !P::LIMITED {
            let [first, last] = spreads[face];
            factors = damping[first].shares;
            for (site, layer) in (first + 1..).zip(&damping[first + 1..last + 1]) {
                for (factor, share) in factors.iter_mut().zip(layer.shares) {
                    *factor = cut.site.simd_eq(site as f64).select(share, *factor);
                }
            }
        }
        for index in 0..2 * REACH {
            (weights[index] * factors[index]).narrow(&mut points[face].weights[index].as_mut_slice()[lane..]);
        }
    }
}
