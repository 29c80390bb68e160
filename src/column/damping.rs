//! What keeps the remap of a profile with no limiter from growing, on any layers.
//!
//! A remap changes a tracer's variance in two ways. Cutting an old layer adds some, since the profile makes the pieces
//! differ. Joining pieces across an old interface removes some. For two pieces of air a and b, either is their squared
//! difference times the *weight* a b / (a + b).
//!
//! On equal layers that all move alike, all weights are equal, and the joins remove more than the cuts add. Elsewhere a
//! layer's profile scales each difference of its stencil by 2 j / (j + c), where c is the weight of the layer's own cuts
//! and j that of the join at the difference. Each pair of interfaces then acts on each other equally, so for small
//! motion the variance can only fall. Where layers and flow vary smoothly, the error is of second order.

use fearless_simd::{Select, Simd, SimdMask};

use super::cuts::{Cuts, piece};
use super::layers::Doubles;
use crate::base::lanes::Float;
use crate::base::memory::record;
use crate::profile::means::{REACH, Weights};

/// For larger motion, the profile is also flattened where the weights do not match. These say by how much, for each
/// difference. They are about the least with which a search of jagged layers and rough motion finds no rise in variance.
const FLATTENING: Weights<f64> = [0.0, 0.05, 0.15, 0.15, 0.05, 0.0];

record! {
    /// One old layer. A weight is divided between the two ways in which air can have moved: to lower levels, and to higher
    /// ones. A profile leans upwind, so it gains nothing from a join that was made the other way.
    pub struct Damping {
        /// The weight of its cuts, and that of the join across the interface after it.
        cuts: [2],
        join: [2],
        /// The share of each difference of its stencil that its profile may use.
        shares: [2 * REACH],
    }
}

/// `part` over the sum of both, or zero if both are.
#[inline(always)]
fn share<S: Simd, W: Doubles<S>>(part: W, other: W) -> W {
    part / (part + other + f64::TINY)
}

/// The weight of the pieces `first` and `second`, which lie either side of an old interface.
#[inline(always)]
fn weight<S: Simd, W: Doubles<S>>(first: W, second: W) -> [W; 2] {
    let lower = share(first, second);
    let both = second * lower;
    [both * lower, both - both * lower]
}

/// Sets the damping of each layer that is cut. `old` is the air at each site.
#[inline(always)]
pub fn find<S: Simd, W: Doubles<S>>(old: &[W], cuts: Cuts<W>, layers: &mut [Damping<W>]) {
    weigh(old, cuts, layers);
    for first in cuts.spreads[0][0] - REACH..=cuts.spreads[cuts.spreads.len() - 1][1] - REACH {
        let stencil = &mut layers[first..][..2 * REACH];
        stencil[REACH].shares = shares(stencil);
    }
}

#[inline(always)]
fn weigh<S: Simd, W: Doubles<S>>(old: &[W], Cuts { cuts, spreads }: Cuts<W>, layers: &mut [Damping<W>]) {
    let zero = old[0].all(0.0);
    for layer in &mut layers[..old.len()] {
        (layer.cuts, layer.join) = ([zero; 2], [zero; 2]);
    }
    for (face, (end, &[first, last])) in cuts.iter().zip(spreads).enumerate() {
        let added = weight(end.after, end.before);
        for (site, Damping { cuts: sum, .. }) in (first..).zip(&mut layers[first..=last]) {
            let is_here = end.site.simd_eq(site as f64);
            *sum = [sum[0] + is_here.select(added[0], zero), sum[1] + is_here.select(added[1], zero)];
        }
        let Some(behind) = face.checked_sub(1) else { continue };
        let ends @ [start, _] = [&cuts[behind], end];
        for (site, Damping { join, .. }) in layers.iter_mut().enumerate().take(last).skip(spreads[behind][0]) {
            let (place, own, next) = (zero.all(site as f64), piece(old, ends, site), piece(old, ends, site + 1));
            let is_joined = start.site.simd_le(place) & place.simd_lt(end.site);
            // A layer that is swallowed whole is in two joins, which divide it in proportion to their other pieces.
            let is_whole = [is_joined & start.site.simd_lt(place), is_joined & (place + 1.0).simd_lt(end.site)];
            let (mut first, mut second) = (own, next);
            if is_whole[0].any_true() {
                first = is_whole[0].select(own * share(next, piece(old, ends, site - 1)), own);
            }
            if is_whole[1].any_true() {
                second = is_whole[1].select(next * share(own, piece(old, ends, site + 2)), next);
            }
            let found = weight(first, second);
            *join = [is_joined.select(found[0], join[0]), is_joined.select(found[1], join[1])];
        }
    }
}

/// Those of the layer in the middle of a `stencil`.
#[inline(always)]
fn shares<S: Simd, W: Doubles<S>>(stencil: &[Damping<W>]) -> Weights<W> {
    let cut = stencil[REACH].cuts;
    let (lower, one) = (share(cut[0], cut[1]), cut[0].all(1.0));
    let (mut shares, mut flattening) = ([one; 2 * REACH], one.all(0.0));
    for index in 0..2 * REACH {
        // For each way: 2 j / (j + c) - 1.
        let join = stencil[index].join;
        let down = (join[0] - cut[0]) / (join[0] + cut[0] + f64::TINY);
        let up = (join[1] - cut[1]) / (join[1] + cut[1] + f64::TINY);
        shares[index] = one + lower * down + (one - lower) * up;
        let mismatch = (down.abs() + up.abs()) * 0.5;
        flattening += mismatch * FLATTENING[index] * (one + mismatch * 2.0);
    }
    // This is 1 for a cut through the middle of the layer, and 0 for one at its end.
    let depth = lower * 4.0 * (one - lower);
    let kept = (one - depth * flattening).max(0.0);
    for share in &mut shares {
        *share *= kept;
    }
    shares
}
