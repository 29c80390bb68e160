//! The two precisions.

use super::step::Steps;
use crate::base::lanes::Float;
use crate::column;
use crate::moments::{Kernels, follow, kernel};

/// The type of a solver's arrays: `f64` or `f32`.
pub trait Real: Compiled {}

/// Gives the large generic functions an address in this crate, so that its users do not compile them again.
pub trait Compiled: Float {
    #[doc(hidden)]
    fn kernels() -> Kernels<Self>;
    #[doc(hidden)]
    fn steps() -> Steps<Self>
    where
        Self: Real;
    #[doc(hidden)]
    fn column_kernel() -> column::Kernel<Self>;
}

macro_rules! real {
    ($($type:ty),*) => {$(
        impl Real for $type {}

        impl Compiled for $type {
            #[inline(never)]
            fn kernels() -> Kernels<Self> {
                Kernels { sweep: kernel::sweep, follow: follow::follow, hand_back: follow::hand_back }
            }

            #[inline(never)]
            fn steps() -> Steps<Self> {
                Steps::ALL
            }

            #[inline(never)]
            fn column_kernel() -> column::Kernel<Self> {
                column::remap_section
            }
        }
    )*};
}
real!(f32, f64);
