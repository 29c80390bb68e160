//! The two precisions.

use super::step::Steps;
use crate::base::lanes::Float;

/// The type of a solver's arrays: `f64` or `f32`.
pub trait Real: Compiled {}

/// Gives the large generic functions an address in this crate, so that its users do not compile them again.
pub trait Compiled: Float {
    #[doc(hidden)]
    fn steps() -> Steps<Self>
    where
        Self: Real;
}

macro_rules! real {
    ($($type:ty),*) => {$(
        impl Real for $type {}

        impl Compiled for $type {
            #[inline(never)]
            fn steps() -> Steps<Self> {
                Steps::ALL
            }
        }
    )*};
}
real!(f32, f64);
