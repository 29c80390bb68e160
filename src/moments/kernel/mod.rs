//! The one vector kernel: it applies the plans of some lines to a group of tracers, one tracer in each lane.

mod line;

use fearless_simd::Simd;

use crate::base::lanes::{Float, Isa, align_stack, on_isa};
use crate::base::memory::Scratch;
use crate::profile::{Profile, Scheme, on_profile};
use line::sweep_lines;
pub use line::{Bundle, scratch_len};

/// Advances the bundle by one sweep.
pub fn sweep<T: Float>(isa: Isa, scheme: Scheme, bundle: Bundle<T>, scratch: &mut Scratch) {
    scratch.spoil();
    // Without upper bounds, a sixth of the arithmetic can be left out.
    let capped = bundle.bounds.upper[..bundle.sites.lanes()].iter().any(|upper| upper.double().is_finite());
    on_profile!(scheme, P => if bundle.density {
        on_isa!(isa, simd => sweep_in_registers::<_, T, P, true, true>(simd, bundle, scratch))
    } else if const { P::BOUNDED } && capped {
        on_isa!(isa, simd => sweep_in_registers::<_, T, P, false, true>(simd, bundle, scratch))
    } else {
        on_isa!(isa, simd => sweep_in_registers::<_, T, P, false, false>(simd, bundle, scratch))
    });
}

/// Sweeps with the longest vector that fits a site and a register. A profile that reads no neighbours leaves enough
/// registers free for a vector of two.
#[inline(always)]
fn sweep_in_registers<S: Simd, T: Float, P: Profile, const DENSITY: bool, const CAPPED: bool>(
    simd: S,
    bundle: Bundle<T>,
    scratch: &mut Scratch,
) {
    align_stack();
    if const { size_of::<S::f64s>() >= if P::REACH == 0 { 32 } else { 64 } } && bundle.sites.lanes() == T::LANES {
        sweep_lines::<S, T::Full<S>, P, DENSITY, CAPPED>(simd, bundle, scratch);
    } else if const { size_of::<S::f64s>() >= 32 } && bundle.sites.lanes() >= T::LANES / 2 {
        sweep_lines::<S, T::Half<S>, P, DENSITY, CAPPED>(simd, bundle, scratch);
    } else {
        sweep_lines::<S, T::Quarter<S>, P, DENSITY, CAPPED>(simd, bundle, scratch);
    }
}
