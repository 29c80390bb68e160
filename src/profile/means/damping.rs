//! What keeps a profile with no limiter from growing.
//!
//! Where the flux F changes along a line, a profile of high order feeds the tracer's variance at the rate δF δq² / 12,
//! and where it changes the other way it drains it. Around a vortex, that should be offset by the shear of F across
//! each face, which a sweep along lines cannot see. So a steady vortex that is tilted against the grid would sharpen
//! without end. A flux of -δF δq / 12 cancels the feeding, and a little more than that covers the terms of higher order.
//! It is linear in the tracer, and of second order like the splitting.
//!
//! That holds where F is smooth. Along a coast it jumps from one face to the next, so there the profile is [`guard`]ed.

use fearless_simd::{Select, Simd};

use super::{REACH, Weights};
use crate::base::lanes::{Float, Lanes};

/// The share that is added as plain diffusion. With none, variance still creeps up by 0.1% in 40 steps at N = 16.
/// This much adds up to 3% to the error on the twin bells.
const SURPLUS: f64 = 0.2;

/// Adds that flux to the `weights` that give x y e at the share x of a cell whose air is `mass`. `lost` is the air that
/// the cells behind and ahead of the face lose in the sweep, and `left` what they keep.
#[inline(always)]
pub fn damp<S: Simd, V: Lanes<S>>(weights: &mut Weights<V>, [x, y]: [V; 2], mass: V, lost: [V; 2], left: [V; 2]) {
    // No thin cell may exchange more than a tenth of its air.
    let most = mass.min(left[0].min(left[1]));
    let stretch = ((lost[0] + lost[1]) * x.all(0.5)).min(most).max(-most) / mass;
    let diffusion = stretch.abs().fma(x.all(SURPLUS), stretch) * x.all(1.0 / 12.0);
    weights[2] = y.fma(diffusion, weights[2]);
    weights[3] = x.fma(diffusion, weights[3]);
}

/// Scales each difference of a stencil by 2 G / (G + F), where F is the face's own `flux` and G that of the face which
/// the difference lies on. Each pair of faces then acts on each other equally, so for short steps the variance can only
/// fall, whatever the fluxes are. `beside(k)` is the flux `k` faces ahead. Air that moves the other way counts as none.
#[inline(always)]
pub fn guard<S: Simd, V: Lanes<S>>(
    weights: &mut Weights<V>,
    (forward, flux): (V::Mask, V),
    beside: impl Fn(isize) -> V,
) {
    let (own, zero) = (flux.abs(), flux.all(0.0));
    for (index, weight) in weights.iter_mut().enumerate() {
        let offset = index as isize - REACH as isize;
        let other = forward.select(beside(offset), -beside(offset + 1)).max(zero);
        let change = (other - own) / (other + own + V::Element::TINY);
        *weight = change.fma(*weight, *weight);
    }
}
