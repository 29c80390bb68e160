//! The quartic through L and R with mean V and a slope at each face.

use super::{Bounds, Cell, Profile, Sample};
use crate::lanes::{Float, Lanes};
use fearless_simd::Simd;

pub struct Quartic;

impl Profile for Quartic {
    const BOUNDED: bool = true;
    const REACH: usize = 1;

    #[inline(always)]
    fn sample<S: Simd, V: Lanes<S>>(cells: &[Cell<V>], x: V, y: V, bounds: &Bounds<V>) -> Sample<V> {
        let [before, cell, after] = [cells[0], cells[1], cells[2]];
        let (b0, b4) = (cell.left - cell.mean, cell.right - cell.mean);
        let b1 = b0 + (cell.mean - before.mean) * x.all(0.5) - (cell.right - before.left) * x.all(0.125);
        let b3 = b4 - (after.mean - cell.mean) * x.all(0.5) + (after.right - cell.left) * x.all(0.125);
        let b2 = -((b0 + b1) + (b3 + b4));
        let zero = x.all(0.0);
        let high = b1.max(b2).max(b3).max(V::Element::TINY);
        let low = (-b1.min(b2).min(b3)).max(V::Element::TINY);
        let scale = ((bounds.upper - cell.mean).max(zero) / high)
            .min((cell.mean - bounds.lower).max(zero) / low)
            .min(x.all(1.0));
        let (xx, yy, xy) = (x * x, y * y, x * y);
        let offset = b0 * yy * yy + b4 * xx * xx + xy * (x.all(4.0) * (b1 * yy + b3 * xx) + x.all(6.0) * b2 * xy);
        let excess = yy * (b0 * y + x.all(2.0) * (b0 + b1) * x) - xx * (b4 * x + x.all(2.0) * (b3 + b4) * y);
        Sample { offset: offset * scale, excess: excess * scale }
    }
}
