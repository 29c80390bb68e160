//! CSLR0: the rational profile without its cubic term.

use super::{Bounds, Cell, Joint, Profile, Sample, cslr1::rational};
use crate::lanes::Lanes;
use fearless_simd::Simd;

pub struct Cslr0;

impl Profile for Cslr0 {
    /// It equals CSLR1 in a monotone cell. At an extremum it stays monotone, by mirroring R about the mean.
    #[inline(always)]
    fn sample<S: Simd, V: Lanes<S>>(cells: &[Cell<V>], _: [Joint<V>; 2], x: V, y: V, _: &Bounds<V>) -> Sample<V> {
        rational(cells[0].left, -cells[0].right.copysign(cells[0].left), x, y)
    }
}
