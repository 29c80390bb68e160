//! The weights that give the excess at each cut, on layers of any thickness.
//!
//! Let z be the running air mass, with the interfaces at z₀ to z₇, and Δₙ the step in the tracer's mean at zₙ. The
//! running tracer mass is a straight line plus Σ Δₙ max(z - zₙ, 0). The excess at a cut is what the polynomial through
//! the eight interfaces adds to that, so with Lagrange's basis Lⱼ at the cut, the weight of Δₙ is
//!
//! ```text
//! Σ over j > n of Lⱼ (zⱼ - zₙ)   if zₙ is after the cut,
//! Σ over j < n of Lⱼ (zₙ - zⱼ)   if it is before.
//! ```
//!
//! The weights are found in double precision, for several cuts at a time.

use fearless_simd::{Select, Simd, SimdBase, f64x4};

use super::cuts::Cut;
use crate::base::lanes::{Float, Isa, Lanes, on_isa};

/// The layers of a whole stencil.
const LAYERS: usize = 7;
pub const DIFFERENCES: usize = LAYERS - 1;

/// The cuts that are weighed together.
const BATCH: usize = 4;

/// A narrow stencil is filled up with layers this many times as thick as the cut one. Interfaces so far away have no say.
const REMOTE: f64 = 1e18;

/// The most that the weights' sizes may add up to, over x (1 - x). Even layers give about 1, and up to 11 at a column's
/// end. A thick layer beside much thinner ones gives far more, and magnifies their noise, so its stencil is narrowed.
const LARGEST_GAIN: f64 = 32.0;

/// Sets the stencil, the weights and the allowance of each cut inside the column. `old` is the old layers' air.
pub fn weigh<T: Float>(isa: Isa, old: &[f64], cuts: &mut [Cut<T>]) {
    on_isa!(isa, simd => {
        for batch in cuts[1..old.len()].chunks_mut(BATCH) {
            let mut widths = [LAYERS.min(old.len()); BATCH];
            while !try_widths(simd, old, batch, &mut widths) {}
        }
    });
}

/// Weighs with stencils of `widths` layers. If some gain too much, it narrows those and returns false.
#[inline(always)]
fn try_widths<S: Simd, T: Float>(simd: S, old: &[f64], batch: &mut [Cut<T>], widths: &mut [usize; BATCH]) -> bool {
    let mut air = [[1.0; BATCH]; LAYERS];
    let [mut own, mut thinner, mut place, mut before] = [[1.0; BATCH]; 4];
    for (lane, cut) in batch.iter_mut().enumerate().take(BATCH) {
        let (layer, width) = (cut.layer as usize, widths[lane]);
        let first = layer.saturating_sub(width / 2).min(old.len() - width);
        let stencil = &old[first..first + width];
        for (index, air) in air.iter_mut().enumerate() {
            air[lane] = stencil.get(index).copied().unwrap_or(REMOTE * old[layer]);
        }
        let beside = [old[layer.saturating_sub(1)], old[(layer + 1).min(old.len() - 1)]];
        (own[lane], thinner[lane]) = (old[layer], if beside[0] < beside[1] { beside[0] } else { beside[1] });
        (place[lane], before[lane]) = ((layer - first) as f64, cut.before.double());
        cut.stencil = first as u32;
    }
    let [own, thinner, place, before] = [own, thinner, place, before].map(
        #[inline(always)]
        |lanes| f64x4::from_slice(simd, &lanes),
    );
    let (mut thickness, unit) = ([own; LAYERS], own.all(1.0) / own);
    for (thickness, air) in thickness.iter_mut().zip(&air) {
        *thickness = f64x4::from_slice(simd, air) * unit;
    }
    let weights = weights(thickness, place, before);

    // A straight line takes own / (own + thinner) of the range. A curve may take 60% of what that leaves.
    let allowance = own.all(1.0) - thinner * 0.4 / (own + thinner);
    let mut gain = own.all(0.0);
    for weight in weights {
        gain += weight.abs();
    }
    let most = (before * (own.all(1.0) - before) + f64::EPSILON) * LARGEST_GAIN;
    let mut settled = true;
    for (lane, cut) in batch.iter_mut().enumerate().take(BATCH) {
        cut.allowance = T::of(allowance[lane]);
        if gain[lane] <= most[lane] {
            cut.weights = weights.map(|weight| T::of(weight[lane]));
        } else if widths[lane] == 1 {
            cut.weights = [T::ZERO; DIFFERENCES];
        } else {
            widths[lane] = [0, 1, 1, 2, 3, 3, 5, 5][widths[lane]];
            settled = false;
        }
    }
    settled
}

/// The module's formula, for a cut at the share `before` of layer `place` of the stencil, whose thickness is 1.
#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "the indices are those of the formula")]
fn weights<S: Simd>(thickness: [f64x4<S>; LAYERS], place: f64x4<S>, before: f64x4<S>) -> [f64x4<S>; DIFFERENCES] {
    let (zero, one) = (place.all(0.0), place.all(1.0));
    // The distance of the cut from each interface, summed outward from the cut.
    let mut distance = [before; LAYERS + 1];
    for j in (0..LAYERS).rev() {
        distance[j] = place.simd_gt(j as f64).select(distance[j + 1] + thickness[j], before);
    }
    for j in 1..=LAYERS {
        distance[j] = place.simd_lt(j as f64).select(distance[j - 1] - thickness[j - 1], distance[j]);
    }

    // Lⱼ is the product of the other distances, over that of the gaps between interface j and the others.
    let (mut basis, mut gaps) = ([one; LAYERS + 1], [one; LAYERS + 1]);
    let (mut from_start, mut from_end) = (one, one);
    for j in 1..=LAYERS {
        from_start *= distance[j - 1];
        from_end *= -distance[LAYERS + 1 - j];
        basis[j] *= from_start;
        basis[LAYERS - j] *= from_end;
    }
    for i in 0..LAYERS {
        let mut gap = thickness[i];
        for j in i + 1..=LAYERS {
            gaps[i] *= gap;
            gaps[j] *= gap;
            if j < LAYERS {
                gap += thickness[j];
            }
        }
    }
    for j in 0..=LAYERS {
        basis[j] /= gaps[j];
    }

    // Both sums grow by one layer's thickness times the basis beyond it, from one interface to the next.
    let mut weights = [zero; DIFFERENCES];
    let (mut beyond, mut sum) = (zero, zero);
    for n in 1..=DIFFERENCES {
        beyond += basis[n - 1];
        sum += thickness[n - 1] * beyond;
        weights[n - 1] = sum;
    }
    (beyond, sum) = (zero, zero);
    for n in (1..=DIFFERENCES).rev() {
        beyond += basis[n + 1];
        sum += thickness[n] * beyond;
        weights[n - 1] = place.simd_lt(n as f64).select(sum, weights[n - 1]);
    }
    weights
}
