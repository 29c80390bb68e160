//! Bringing a patch's moments into line with the host's cell means, before the sweeps.
//!
//! Without carried moments, each is interpolated from the means. With them, each is that interpolant plus its old
//! departure from the interpolant of the old means. The departure is detail of the old field, so it shrinks as the
//! field's local shape changes: it is kept whole if the host changed nothing, scaled if the field decayed, and dropped
//! if the field was zeroed or replaced.
//!
//! The moments nearest to a rim are interpolated afresh at every step. The splitting leaves ripples there that are
//! narrower than a cell, which point values sample and means average away.

mod interpolate;
mod surround;

use crate::base::lanes::{Float, Isa, Lanes, Slot, on_lanes};
use crate::base::sheet::Sheet;
use crate::base::transpose::{read_host, write_host};
use crate::grid::patch::Span;
use crate::profile::Bounds;
use fearless_simd::{Simd, SimdBase, SimdMask};
use interpolate::interpolate;
pub use surround::{HALO_ROWS, rim_slants};
use surround::{strips, surround};

/// Cells that the interpolation reads on each side of a face.
pub const REACH: usize = 3;

/// The lines of the lattice, counted from a rim, that are interpolated at every step.
const RIM_LINES: isize = 3;

/// The cells, counted from a rim, that those lines are interpolated from.
const RIM_CELLS: usize = RIM_LINES as usize / 2 + REACH;

/// The axis and the end of each side of a patch.
const SIDES: [(usize, usize); 4] = [(0, 0), (0, 1), (1, 0), (1, 1)];

/// One group of tracers on one patch. Each sheet is in the patch's orientation.
pub struct PatchTracers<'a, T> {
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
pub unsafe fn follow<T: Float>(isa: Isa, patch: &PatchTracers<T>, scratch: &mut [Slot]) {
    assert!(scratch.len() >= scratch_len(patch.spans.map(|span| span.cells)));
    // SAFETY: the caller's promise, and the assertion.
    unsafe { on_lanes!(isa, T, patch.lattice.lanes, update(patch, scratch)) }
}

/// Copies some of a lattice's means to the host.
///
/// # Safety
/// The sheets cover `size` cells, which no other thread uses.
pub unsafe fn hand_back<T: Float>(isa: Isa, means: Sheet<T>, host: Sheet<T>, size: [usize; 2]) {
    // SAFETY: the caller's promise.
    unsafe { on_lanes!(isa, T, means.lanes, write_host(means, host, size)) }
}

#[inline(always)]
#[allow(unsafe_op_in_unsafe_fn, reason = "nearly every line reads or writes under the one promise of `follow`")]
unsafe fn update<S: Simd, V: Lanes<S>>(simd: S, patch: &PatchTracers<V::Element>, scratch: &mut [Slot]) {
    let size = patch.spans.map(|span| span.cells);
    let (padded, rows) = (
        Sheet::packed(scratch.as_mut_ptr().cast::<V::Element>(), size[0] + 2 * REACH, V::LEN),
        (size[1] + 2 * REACH) as isize,
    );
    let means = [0, rows].map(|first| padded.from(REACH as isize, REACH as isize + first));
    let estimates = padded.at(0, 2 * rows);
    let old = patch.lattice.means();

    let unchanged = patch.carried
        && strips(patch).all(
            #[inline(always)]
            |strip| same::<S, V>(simd, strip.of(patch, 0), strip.of(patch, 1), strip.size),
        )
        && same::<S, V>(simd, patch.host, old, size);
    let changed = patch.carried && !unchanged;
    if unchanged {
        // Only the means near the rims will be read, and they are already in vectors.
        for (axis, end) in SIDES {
            let depth = size[axis].min(RIM_CELLS);
            let first = [0, (size[axis] - depth) as isize][end];
            old.along(axis).from(first, 0).copy_to(means[0].along(axis).from(first, 0), [depth, size[1 - axis]]);
        }
    } else {
        read_host::<S, V>(
            simd,
            patch.host,
            means[0],
            size,
            #[inline(always)]
            |mean, site| {
                mean.write(site);
                true
            },
        );
    }
    if changed {
        old.copy_to(means[1], size);
    }
    for (age, means) in means.into_iter().enumerate().take(1 + usize::from(changed)) {
        surround::<S, V>(simd, patch, age, means);
    }

    let whole = size.map(|cells| 0..2 * cells as isize + 1);
    if changed {
        interpolate::<S, V, 2>(simd, patch, means, whole.clone(), estimates.cast());
    }
    // Without carried moments, the first of these four regions is the whole lattice.
    let regions = if patch.carried { 4 * usize::from(patch.moving) } else { 1 };
    for (axis, end) in SIDES.into_iter().take(regions) {
        let mut region = whole.clone();
        if patch.carried {
            let first =
                [0, 2 * patch.slants.len() as isize + 1 - RIM_LINES][end] - 2 * patch.spans[axis].start as isize;
            region[axis] = first.max(0)..(first + RIM_LINES).min(whole[axis].end);
        }
        if !region[axis].is_empty() {
            interpolate::<S, V, 1>(simd, patch, [means[0]], region, estimates.cast());
        }
    }
}

/// Whether the host's sheet holds the same bits as `packed`.
#[inline(always)]
unsafe fn same<S: Simd, V: Lanes<S>>(
    simd: S,
    host: Sheet<V::Element>,
    packed: Sheet<V::Element>,
    size: [usize; 2],
) -> bool {
    // SAFETY: the caller gives sheets that cover `size`.
    unsafe {
        read_host::<S, V>(
            simd,
            host,
            packed,
            size,
            #[inline(always)]
            |mean, site| mean.to_bits().simd_eq(V::read(simd, site).to_bits()).all_true(),
        )
    }
}
