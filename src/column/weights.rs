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

#![allow(clippy::needless_range_loop, reason = "adapters of iterators are not always inlined into a kernel")]

use fearless_simd::{Select, Simd, SimdBase, f64x4};

use super::cuts::Cut;
use crate::base::lanes::{Float, Isa, Lanes, on_isa};

/// The layers of a whole stencil.
const LAYERS: usize = 7;
const INTERFACES: usize = LAYERS + 1;
pub const DIFFERENCES: usize = LAYERS - 1;

/// The cuts that are weighed together.
const BATCH: usize = 4;

/// A narrow stencil is filled up with layers this many times as thick as the cut one. Interfaces so far away have no say.
const REMOTE: f64 = 1e18;

/// The most that the weights' sizes may add up to, over x (1 - x). Even layers give about 1, and more at a column's
/// end. A thick layer beside much thinner ones gives far more, and magnifies their noise, so its stencil is narrowed.
const LARGEST_GAIN: f64 = 32.0;

/// For each width of a stencil, the next to try. Three layers around the cut always do, and two at a column's end.
const NARROWER: [usize; INTERFACES] = [0, 1, 1, 2, 3, 3, 5, 5];

/// The width of a stencil that has to be moved inward at a column's end. A wider one lets a steady flow raise waves there.
const AT_ENDS: usize = 5;

/// Without the limiter, the most that the thickest layer of a whole stencil may exceed its thinnest by, and the same for
/// a narrower one. On layers that differ more, the polynomial leans downwind, and waves grow from step to step.
const LARGEST_SPREADS: [f64; 2] = [1.5, 20.0];

/// Sets the stencil, the weights and the allowance of each cut inside the column. `old` is the old layers' air.
pub fn weigh<T: Float>(isa: Isa, old: &[f64], cuts: &mut [Cut<T>], limited: bool) {
    on_isa!(isa, simd => {
        for batch in cuts[1..old.len()].chunks_mut(BATCH) {
            let mut widths = [LAYERS; BATCH];
            for lane in 0..batch.len().min(BATCH) {
                widths[lane] = widest(old, batch[lane].layer as usize, limited);
            }
            while !try_widths(simd, old, batch, &mut widths) {}
        }
    });
}

/// The first layer of the stencil of `width` layers around `layer`.
#[inline(always)]
fn first_layer(old: &[f64], layer: usize, width: usize) -> usize {
    layer.saturating_sub(width / 2).min(old.len() - width)
}

/// The widest stencil to try around `layer`.
#[inline(always)]
fn widest(old: &[f64], layer: usize, limited: bool) -> usize {
    let is_centred = layer >= LAYERS / 2 && layer + LAYERS / 2 < old.len();
    let mut width = if is_centred { LAYERS } else { AT_ENDS.min(old.len()) };
    while !limited && is_too_uneven(&old[first_layer(old, layer, width)..][..width]) {
        width = if width == 3 { 1 } else { NARROWER[width] };
    }
    width
}

#[inline(always)]
fn is_too_uneven(stencil: &[f64]) -> bool {
    let (mut thinnest, mut thickest) = (stencil[0], stencil[0]);
    for &air in stencil {
        thinnest = if air < thinnest { air } else { thinnest };
        thickest = if air > thickest { air } else { thickest };
    }
    thickest > LARGEST_SPREADS[usize::from(stencil.len() < LAYERS)] * thinnest
}

/// Repeats `$body` for each value, so that the arrays that it indexes can stay in registers.
macro_rules! unrolled {
    (for $index:ident in [$($value:literal),*] $body:block) => {$({
        let $index: usize = $value;
        $body
    })*};
}

/// Weighs with stencils of `widths` layers. If some gain too much, it narrows those and returns false.
#[inline(always)]
fn try_widths<S: Simd, T: Float>(simd: S, old: &[f64], batch: &mut [Cut<T>], widths: &mut [usize; BATCH]) -> bool {
    let (mut stencils, mut narrow) = ([&[1.0; LAYERS]; BATCH], [None; BATCH]);
    let [mut own, mut thinner, mut place, mut before] = [[1.0; BATCH]; 4];
    let mut narrow = narrow.iter_mut();
    unrolled!(for lane in [0, 1, 2, 3] {
        if let (Some(cut), Some(narrow)) = (batch.get_mut(lane), narrow.next()) {
            let (layer, width) = (cut.layer as usize, widths[lane]);
            let first = first_layer(old, layer, width);
            stencils[lane] = match old[first..first + width].try_into() {
                Ok(whole) => whole,
                Err(_) => narrow.insert(filled_up(&old[first..first + width], old[layer])),
            };
            let beside = [old[layer.saturating_sub(1)], old[(layer + 1).min(old.len() - 1)]];
            (own[lane], thinner[lane]) = (old[layer], if beside[0] < beside[1] { beside[0] } else { beside[1] });
            (place[lane], before[lane]) = (f64::from((layer - first) as i32), cut.before.double());
            cut.stencil = first as u32;
        }
    });
    let (own, thinner) = (f64x4::from_slice(simd, &own), f64x4::from_slice(simd, &thinner));
    let (place, before) = (f64x4::from_slice(simd, &place), f64x4::from_slice(simd, &before));
    let (mut thickness, unit) = ([own; LAYERS], own.all(1.0) / own);
    unrolled!(for j in [0, 1, 2, 3, 4, 5, 6] {
        let air = [stencils[0][j], stencils[1][j], stencils[2][j], stencils[3][j]];
        thickness[j] = f64x4::from_slice(simd, &air) * unit;
    });
    let weights = weights(thickness, place, before);

    // A straight line takes own / (own + thinner) of the range. A curve may take 90% of what that leaves.
    let allowance = own.all(1.0) - thinner * 0.1 / (own + thinner);
    let mut gain = own.all(0.0);
    for index in 0..DIFFERENCES {
        gain += weights[index].abs();
    }
    let most = (before * (own.all(1.0) - before) + f64::EPSILON) * LARGEST_GAIN;
    let mut settled = true;
    for lane in 0..batch.len().min(BATCH) {
        let cut = &mut batch[lane];
        cut.allowance = T::of(allowance[lane]);
        if gain[lane] <= most[lane] {
            for index in 0..DIFFERENCES {
                cut.weights[index] = T::of(weights[index][lane]);
            }
        } else if widths[lane] == 1 {
            cut.weights = [T::ZERO; DIFFERENCES];
        } else {
            widths[lane] = NARROWER[widths[lane]];
            settled = false;
        }
    }
    settled
}

#[cold]
fn filled_up(narrow: &[f64], own: f64) -> [f64; LAYERS] {
    std::array::from_fn(|index| narrow.get(index).copied().unwrap_or(REMOTE * own))
}

/// The module's formula, for a cut at the share `before` of layer `place` of the stencil, whose thickness is 1.
#[inline(always)]
fn weights<S: Simd>(thickness: [f64x4<S>; LAYERS], place: f64x4<S>, before: f64x4<S>) -> [f64x4<S>; DIFFERENCES] {
    let (zero, one) = (place.all(0.0), place.all(1.0));
    // How far the cut is past each interface, summed outward from the cut.
    let (mut past, mut short) = ([before; INTERFACES], before);
    unrolled!(for j in [6, 5, 4, 3, 2, 1, 0] {
        past[j] = past[j + 1] + place.simd_gt(j as f64).select(thickness[j], zero);
    });
    unrolled!(for j in [1, 2, 3, 4, 5, 6, 7] {
        let is_after = place.simd_lt(j as f64);
        short -= is_after.select(thickness[j - 1], zero);
        past[j] = is_after.select(short, past[j]);
    });

    // Lⱼ is the product of the distances to the other interfaces from the cut, over that from interface j.
    let mut gaps = [one; INTERFACES];
    unrolled!(for i in [0, 1, 2, 3, 4, 5, 6] {
        let mut gap = thickness[i];
        unrolled!(for j in [1, 2, 3, 4, 5, 6, 7] {
            if j > i + 1 {
                gap += thickness[j - 1];
            }
            if j > i {
                gaps[i] *= gap;
                gaps[j] *= gap;
            }
        });
    });
    let (mut earlier, mut later) = ([one; INTERFACES], [one; INTERFACES]);
    unrolled!(for j in [1, 2, 3, 4, 5, 6, 7] {
        earlier[j] = earlier[j - 1] * past[j - 1];
        later[LAYERS - j] = later[INTERFACES - j] * -past[INTERFACES - j];
    });
    let mut basis = [one; INTERFACES];
    unrolled!(for j in [0, 1, 2, 3, 4, 5, 6, 7] {
        basis[j] = earlier[j] * later[j] / gaps[j];
    });

    // Both sums grow by one layer's thickness times the basis beyond it, from one interface to the next.
    let mut weights = [zero; DIFFERENCES];
    let (mut beyond, mut sum) = (zero, zero);
    unrolled!(for n in [1, 2, 3, 4, 5, 6] {
        beyond += basis[n - 1];
        sum += thickness[n - 1] * beyond;
        weights[n - 1] = sum;
    });
    (beyond, sum) = (zero, zero);
    unrolled!(for n in [6, 5, 4, 3, 2, 1] {
        beyond += basis[n + 1];
        sum += thickness[n] * beyond;
        weights[n - 1] = place.simd_lt(n as f64).select(sum, weights[n - 1]);
    });
    weights
}
