//! Bringing a patch's moments into line with the host's cell means, before the sweeps.
//!
//! To *rebuild* a moment is to interpolate it from the means. A carried moment *follows* instead: it becomes that
//! interpolant plus its *detail*, which is its old departure from the interpolant of the old means. The detail belongs
//! to the old field, so it shrinks as the field's local shape changes: it is kept whole if the host changed nothing,
//! scaled if the field decayed, and dropped if the field was zeroed or replaced.
//!
//! The moments nearest to a rim are rebuilt at every step. The splitting leaves ripples there that are narrower than a
//! cell, which point values sample and means average away.
//!
//! [`update`] has the steps. `views` makes checked arrays of the addresses, so the other files need no `unsafe`.

mod estimate;
mod interpolate;
mod surround;
mod views;

use std::ops::Range;

use crate::base::lanes::{Float, Isa, Lanes, VectorRoom, align_stack, on_lanes};
use crate::base::sheet::Sheet;
use crate::base::transpose::write_host;
use crate::grid::patch::Span;
use crate::profile::Bounds;
use fearless_simd::Simd;
use interpolate::{follow_region, rebuild_region};
use surround::surround;
pub use surround::{HALO_ROWS, rim_slants};
pub use views::scratch_len;
use views::{FollowScratch, PatchArrays};

/// Cells that the interpolation reads on each side of a face.
pub const REACH: usize = 3;

/// The lines of the lattice, counted from a rim, that are rebuilt at every step.
const RIM_LINES: usize = 3;

/// The cells, counted from a rim, that those lines are interpolated from.
const RIM_CELLS: usize = RIM_LINES / 2 + REACH;

/// The direction and the end of each side of a patch.
const SIDES: [(usize, usize); 4] = [(0, 0), (0, 1), (1, 0), (1, 1)];

/// A rectangle of a lattice: its sites along each direction.
type Region = [Range<usize>; 2];

/// One group of tracers on one patch. Each sheet is in the patch's orientation.
pub struct PatchTracers<'a, T> {
    pub spans: [Span; 2],
    /// See [`rim_slants`]; its length is n.
    pub slants: &'a [T],
    /// The host's means.
    pub host: Sheet<T>,
    /// Its lines lie one after another, with no gaps.
    pub lattice: Sheet<T>,
    /// For the host's means and then the lattice's: for each direction, the halos behind and ahead, along it.
    pub halos: [[[Sheet<T>; 2]; 2]; 2],
    /// Whether the lattice holds moments.
    pub carried: bool,
    /// Whether any air moves on this level.
    pub moving: bool,
    pub bounds: Bounds<&'a [T]>,
}

impl<T> PatchTracers<'_, T> {
    /// Cells along a panel's edge.
    fn n(&self) -> usize {
        self.slants.len()
    }

    /// Cells along the two directions.
    fn size(&self) -> [usize; 2] {
        self.spans.map(|span| span.cells)
    }

    fn whole_lattice(&self) -> Region {
        self.size().map(|cells| 0..2 * cells + 1)
    }

    /// The patch's part of the [`RIM_LINES`] at one end of the panel. It is empty for a patch far from that rim.
    fn rim_region(&self, (direction, end): (usize, usize)) -> Region {
        let first_on_panel = if end == 0 { 0 } else { 2 * self.n() + 1 - RIM_LINES };
        let mut region = self.whole_lattice();
        let (first_of_patch, lines) = (2 * self.spans[direction].start, region[direction].end);
        let in_patch = |line: usize| line.saturating_sub(first_of_patch).min(lines);
        region[direction] = in_patch(first_on_panel)..in_patch(first_on_panel + RIM_LINES);
        region
    }

    /// Where the moments are rebuilt: everywhere if none are carried, and otherwise beside the rims, if air moves.
    fn regions_to_rebuild(&self) -> impl Iterator<Item = Region> {
        let everywhere = (!self.carried).then(|| self.whole_lattice());
        let rims = SIDES.into_iter().filter(|_| self.carried && self.moving).map(|side| self.rim_region(side));
        everywhere.into_iter().chain(rims).filter(|region| region.iter().all(|sites| !sites.is_empty()))
    }
}

/// Updates the lattice.
///
/// # Safety
/// The sheets cover the patch and its halos, and no other thread uses the lattice.
pub unsafe fn follow<T: Float>(isa: Isa, patch: &PatchTracers<T>, scratch: &mut [VectorRoom]) {
    #[inline(always)]
    unsafe fn with_lanes<S: Simd, V: Lanes<S>>(simd: S, patch: &PatchTracers<V::Element>, scratch: &mut [VectorRoom]) {
        align_stack();
        // SAFETY: the promise of `follow`.
        let arrays = unsafe { PatchArrays::<S, V>::new(simd, patch) };
        update(patch, arrays, FollowScratch::new(simd, scratch, patch.size()));
    }
    // SAFETY: the caller's promise.
    unsafe { on_lanes!(isa, T, patch.lattice.lanes, with_lanes(patch, scratch)) }
}

#[inline(always)]
fn update<S: Simd, V: Lanes<S>>(
    patch: &PatchTracers<V::Element>,
    arrays: PatchArrays<S, V>,
    mut work: FollowScratch<V>,
) {
    // The lattice still holds the means as the last step left them.
    let untouched = patch.carried && arrays.host_changed_nothing();
    let PatchArrays { host, mut lattice, new_halos, old_halos } = arrays;

    // Gather the new means.
    if untouched {
        // Only those near the rims will be read, and the lattice has them in vectors already.
        for side in SIDES {
            lattice.copy_means(cells_near(side, patch.size()), &mut work.new);
        }
    } else {
        host.copy_means(&mut work.new);
    }
    surround(patch, &new_halos, &mut work.new);

    // Let carried moments follow what the host has changed.
    if patch.carried && !untouched {
        lattice.copy_means(patch.size().map(|cells| 0..cells), &mut work.old);
        surround(patch, &old_halos, &mut work.old);
        follow_region(patch, &mut work, &mut lattice, patch.whole_lattice());
    }

    for region in patch.regions_to_rebuild() {
        rebuild_region(patch, &mut work, &mut lattice, region);
    }
}

/// The [`RIM_CELLS`] nearest to one side of a patch of `size` cells.
fn cells_near((direction, end): (usize, usize), size: [usize; 2]) -> [Range<usize>; 2] {
    let depth = size[direction].min(RIM_CELLS);
    let mut cells = size.map(|cells| 0..cells);
    cells[direction] = if end == 0 { 0..depth } else { size[direction] - depth..size[direction] };
    cells
}

/// Copies some of a lattice's means to the host.
///
/// # Safety
/// The sheets cover `size` cells, which no other thread uses.
pub unsafe fn hand_back<T: Float>(isa: Isa, means: Sheet<T>, host: Sheet<T>, size: [usize; 2]) {
    // SAFETY: the caller's promise.
    unsafe { on_lanes!(isa, T, means.lanes, write_host(means, host, size)) }
}
