//! CSLR1: the rational profile, monotone wherever V lies between L and R.

use super::{Bounds, Cell, Joint, Profile, Sample};
use crate::lanes::{Float, Lanes};
use fearless_simd::Simd;

pub struct Cslr1;

impl Profile for Cslr1 {
    #[inline(always)]
    fn sample<S: Simd, V: Lanes<S>>(cells: &[Cell<V>], _: [Joint<V>; 2], x: V, y: V, _: &Bounds<V>) -> Sample<V> {
        rational(cells[0].left, cells[0].right, x, y)
    }
}

/// The profile for δl = L - V (`left`) and δr = R - V (`right`). It is the parabola with x replaced, in part, by
/// u = |δl| x / (|δl| x + |δr| y): the paper's γ = 1 + βΔx is |δl| / |δr|.
#[inline(always)]
pub fn rational<S: Simd, V: Lanes<S>>(left: V, right: V, x: V, y: V) -> Sample<V> {
    let part = left.abs() * x;
    let u = part / right.abs().fma(y, part).max(V::Element::TINY);
    blend(left, right, [x, y], [u, u.all(1.0) - u])
}

/// With v = 1 - u: excess = δl v - δr u, and offset = (y - x) excess - u v (δl + δr).
#[inline(always)]
pub fn blend<S: Simd, V: Lanes<S>>(left: V, right: V, [x, y]: [V; 2], [u, v]: [V; 2]) -> Sample<V> {
    let sum = left + right;
    let excess = (-u).fma(sum, left);
    Sample { offset: (y - x).fma(excess, -(u * sum * v)), excess }
}
