//! The one vector kernel: it applies the plans of some lines to a group of tracers, one tracer in each lane.

mod line;

use crate::base::lanes::{Float, Isa, Lanes, VectorRoom, align_stack, on_isa};
use crate::base::sheet::Sheet;
use crate::moments::plan::{LineExtent, Plan};
use crate::profile::{Bounds, Profile, Scheme, on_profile};
use fearless_simd::Simd;
use line::LineSweep;
pub use line::scratch_len;

/// Neighbouring lines of one patch and one group of tracers. Each sheet runs along the lines, from the first of them.
pub struct Bundle<'a, T> {
    /// The lattice, updated in place.
    pub sites: Sheet<T>,
    /// The old values behind and ahead of the patch. Cell k starts at site 2 k plus the rims up to it, because each
    /// panel has its own copy of a rim.
    pub halos: [Sheet<T>; 2],
    /// The lines that this thread will sweep next.
    pub next: Sheet<T>,
    pub extent: &'a LineExtent,
    /// One for each line.
    pub plans: &'a [Plan<T>],
    pub bounds: Bounds<&'a [T]>,
    /// Whether this is the wind form.
    pub density: bool,
}

/// Advances the bundle by one sweep.
///
/// # Safety
/// The sheets cover the lines and their halos, no other thread uses the lines, and the plans were made for the extent.
pub unsafe fn sweep<T: Float>(isa: Isa, scheme: Scheme, bundle: &Bundle<T>, scratch: &mut [VectorRoom]) {
    assert!(scratch.len() >= scratch_len(bundle.extent.cells, bundle.extent.halo));
    // Without upper bounds, a sixth of the arithmetic can be left out.
    let capped = bundle.bounds.upper[..bundle.sites.lanes].iter().any(|upper| upper.double().is_finite());
    // SAFETY: the caller's promise, and the assertion.
    unsafe {
        on_profile!(scheme, P => if bundle.density {
            on_isa!(isa, simd => sweep_in_registers::<_, T, P, true, true>(simd, bundle, scratch))
        } else if const { P::BOUNDED } && capped {
            on_isa!(isa, simd => sweep_in_registers::<_, T, P, false, true>(simd, bundle, scratch))
        } else {
            on_isa!(isa, simd => sweep_in_registers::<_, T, P, false, false>(simd, bundle, scratch))
        });
    }
}

/// Sweeps with the longest vector that fits a site and a register. A profile that reads no neighbours leaves enough
/// registers free for a vector of two.
#[inline(always)]
unsafe fn sweep_in_registers<S: Simd, T: Float, P: Profile, const DENSITY: bool, const CAPPED: bool>(
    simd: S,
    bundle: &Bundle<T>,
    scratch: &mut [VectorRoom],
) {
    // SAFETY: the promise of `sweep`.
    unsafe {
        if const { size_of::<S::f64s>() >= if P::REACH == 0 { 32 } else { 64 } } && bundle.sites.lanes == T::LANES {
            sweep_lines::<S, T::Full<S>, P, DENSITY, CAPPED>(simd, bundle, scratch);
        } else if const { size_of::<S::f64s>() >= 32 } && bundle.sites.lanes >= T::LANES / 2 {
            sweep_lines::<S, T::Half<S>, P, DENSITY, CAPPED>(simd, bundle, scratch);
        } else {
            sweep_lines::<S, T::Quarter<S>, P, DENSITY, CAPPED>(simd, bundle, scratch);
        }
    }
}

#[inline(always)]
unsafe fn sweep_lines<S: Simd, V: Lanes<S>, P: Profile, const DENSITY: bool, const CAPPED: bool>(
    simd: S,
    bundle: &Bundle<V::Element>,
    scratch: &mut [VectorRoom],
) {
    align_stack();
    for index in 0..bundle.plans.len() {
        for lane in (0..bundle.sites.lanes).step_by(V::LEN) {
            // SAFETY: the promise of `sweep`. A slot is as large and as aligned as any vector.
            unsafe { LineSweep::<S, V, P, DENSITY, CAPPED>::new(simd, bundle, index, lane, scratch).sweep() };
        }
    }
}
