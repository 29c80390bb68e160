//! CSLR0: the rational profile without its cubic term.

use super::{Blend, Bounds, Cell};
use crate::base::lanes::Lanes;
use fearless_simd::Simd;

pub struct Cslr0;

impl Blend for Cslr0 {
    /// It equals CSLR1 in a monotone cell. At an extremum it stays monotone, by mirroring R about the mean.
    #[inline(always)]
    fn offsets<S: Simd, V: Lanes<S>, const CAPPED: bool>(Cell { left, mean, right }: Cell<V>, _: &Bounds<V>) -> [V; 2] {
        [left - mean, -(right - mean).copysign(left - mean)]
    }
}
