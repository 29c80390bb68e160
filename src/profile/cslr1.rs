//! CSLR1: the rational profile, monotone wherever V lies between L and R.

use super::{Blend, Curve, Sample};
use crate::base::lanes::{Float, Lanes};
use fearless_simd::Simd;

pub struct Cslr1;

impl Blend for Cslr1 {}

/// The weight u = |δl| x / (|δl| x + |δr| y). The paper's γ = 1 + βΔx is |δl| / |δr|.
#[inline(always)]
pub fn rational<S: Simd, V: Lanes<S>>([left, right]: [V; 2], x: V, y: V) -> V {
    let part = left.abs() * x;
    part / right.abs().fma(y, part).max(V::Element::TINY)
}

/// The parabola with x replaced, in part, by the weight u:
///
/// ```text
/// excess = δl - u (δl + δr)          R(x) = V + (y - x) excess - u (1 - u) (δl + δr)
/// ```
#[inline(always)]
pub fn blend<S: Simd, V: Lanes<S>>(
    Curve { mean, shape: [left, right] }: Curve<V, [V; 2]>,
    x: V,
    y: V,
    u: V,
) -> Sample<V> {
    let sum = left + right;
    let excess = (-u).fma(sum, left);
    Sample { value: (y - x).fma(excess, u.fma(u, -u).fma(sum, mean)), excess }
}
