//! Bringing a patch's moments into line with the host's cell means, before the sweeps.
//!
//! Without carried moments, each is interpolated from the means. With them, each is that interpolant plus its old
//! departure from the interpolant of the old means. The departure is detail of the old field, so it shrinks as the
//! field's local shape changes: it is kept whole if the host changed nothing, scaled if the field decayed, and dropped if
//! the field was zeroed or replaced.
//!
//! The moments nearest to a rim are interpolated afresh at every step. The splitting leaves ripples there that are
//! narrower than a cell, which point values sample and means average away.

mod interpolate;
mod surround;

use super::sheet::Sheet;
use super::transpose::transfer;
use crate::grid::patch::Span;
use crate::lanes::{Float, Isa, Lanes, Slot, on_lanes};
use crate::profile::Bounds;
use fearless_simd::{Simd, SimdBase, SimdMask};
use interpolate::interpolate;
pub use surround::{HALO_ROWS, rim_slants};
use surround::{strips, surround};

/// Cells that the interpolation reads on each side of a face.
pub const REACH: usize = 3;

/// The lines of the lattice, counted from a rim, that are interpolated at every step.
const RIM_LINES: isize = 3;

/// One group of tracers on one patch. Each sheet is in the patch's orientation.
pub struct Intake<'a, T> {
    pub spans: [Span; 2],
    /// See [`rim_slants`]; its length is n.
    pub slants: &'a [T],
    /// The host's means.
    pub host: Sheet<T>,
    pub lattice: Sheet<T>,
    /// For the host's means and then the lattice's: for each direction, the halos behind and ahead, along it.
    pub halos: [[[Sheet<T>; 2]; 2]; 2],
    /// Whether the lattice holds moments.
    pub carried: bool,
    /// Whether any air moves on this level.
    pub moving: bool,
    pub bounds: Bounds<&'a [T]>,
}

/// The slots of scratch that a patch of `size` cells needs: its new and old means, and a row of estimates.
pub fn scratch_len(size: [usize; 2]) -> usize {
    (size[0] + 2 * REACH) * (2 * (size[1] + 2 * REACH) + 4)
}

/// Updates the lattice.
///
/// # Safety
/// The sheets cover the patch and its halos, and no other thread uses the lattice.
pub unsafe fn follow<T: Float>(isa: Isa, intake: &Intake<T>, scratch: &mut [Slot]) {
    assert!(scratch.len() >= scratch_len(intake.spans.map(|span| span.cells)));
    // SAFETY: the caller's promise, and the assertion.
    unsafe { on_lanes!(isa, T, intake.lattice.lanes, update::<T>(intake, scratch)) }
}

/// Copies the lattice's means to the host.
///
/// # Safety
/// The sheets cover `size` cells, which no other thread uses.
pub unsafe fn hand_back<T: Float>(isa: Isa, lattice: Sheet<T>, host: Sheet<T>, size: [usize; 2]) {
    // SAFETY: the caller's promise.
    unsafe { on_lanes!(isa, T, lattice.lanes, transfer::<false>(host, lattice.means(), size)) }
}

#[inline(always)]
#[allow(unsafe_op_in_unsafe_fn, reason = "nearly every line reads or writes under the one promise of `follow`")]
unsafe fn update<S: Simd, V: Lanes<S, Element = T>, T: Float>(simd: S, intake: &Intake<T>, scratch: &mut [Slot]) {
    let size = intake.spans.map(|span| span.cells);
    let (padded, rows) =
        (Sheet::packed(scratch.as_mut_ptr().cast::<T>(), size[0] + 2 * REACH, V::LEN), (size[1] + 2 * REACH) as isize);
    let means = [0, rows].map(|first| padded.from(REACH as isize, REACH as isize + first));
    let estimates = padded.at(0, 2 * rows);
    transfer::<S, V, true>(simd, intake.host, means[0], size);

    let mut changed = intake.carried && !equal::<S, V>(simd, means[0], intake.lattice.means(), size);
    for strip in strips(intake).filter(|_| intake.carried) {
        changed |= !equal::<S, V>(simd, strip.of(intake, 0), strip.of(intake, 1), strip.size);
    }
    if changed {
        intake.lattice.means().copy_to(means[1], size);
    }
    for (age, means) in means.into_iter().enumerate().take(1 + usize::from(changed)) {
        surround::<S, V>(simd, intake, age, means);
    }

    let whole = size.map(|cells| 0..2 * cells as isize + 1);
    if changed {
        interpolate::<S, V, 2>(simd, intake, means, whole.clone(), estimates.cast());
    }
    // Without carried moments, the first of these four regions is the whole lattice.
    for (axis, end) in [(0, 0), (0, 1), (1, 0), (1, 1)].into_iter().take(if intake.carried {
        4 * usize::from(intake.moving)
    } else {
        1
    }) {
        let mut region = whole.clone();
        if intake.carried {
            let first =
                [0, 2 * intake.slants.len() as isize + 1 - RIM_LINES][end] - 2 * intake.spans[axis].start as isize;
            region[axis] = first.max(0)..(first + RIM_LINES).min(whole[axis].end);
        }
        if !region[axis].is_empty() {
            interpolate::<S, V, 1>(simd, intake, [means[0]], region, estimates.cast());
        }
    }
}

/// Whether two sheets hold the same bits.
#[inline(always)]
unsafe fn equal<S: Simd, V: Lanes<S>>(
    simd: S,
    one: Sheet<V::Element>,
    other: Sheet<V::Element>,
    size: [usize; 2],
) -> bool {
    let zero = V::splat(simd, Float::ZERO).to_bits();
    for row in 0..size[1] as isize {
        let mut difference = zero;
        for along in 0..size[0] as isize {
            // SAFETY: the caller gives sheets that cover `size`.
            difference |=
                unsafe { V::read(simd, one.at(along, row)).to_bits() ^ V::read(simd, other.at(along, row)).to_bits() };
        }
        if !difference.simd_eq(zero).all_true() {
            return false;
        }
    }
    true
}
