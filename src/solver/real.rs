//! The two precisions.

use crate::lanes::{Float, Isa, Slot};
use crate::profile::Scheme;
use crate::sweep::follow::{self, Intake};
use crate::sweep::kernel::{self, Bundle};
use crate::sweep::sheet::Sheet;

/// The type of a solver's arrays: `f64` or `f32`.
pub trait Real: Compiled {}

/// Gives the large generic functions an address in this crate, so that its users do not compile them again.
pub trait Compiled: Float {
    fn kernels() -> Kernels<Self>;
}

pub struct Kernels<T> {
    pub sweep: unsafe fn(Isa, Scheme, &Bundle<T>, &mut [Slot]),
    pub follow: unsafe fn(Isa, &Intake<T>, &mut [Slot]),
    pub hand_back: unsafe fn(Isa, Sheet<T>, Sheet<T>, [usize; 2]),
}

macro_rules! real {
    ($($type:ty),*) => {$(
        impl Real for $type {}

        impl Compiled for $type {
            #[inline(never)]
            fn kernels() -> Kernels<Self> {
                Kernels { sweep: kernel::sweep, follow: follow::follow, hand_back: follow::hand_back }
            }
        }
    )*};
}
real!(f32, f64);
