//! One group of tracers on one patch, and the parts of its lattice that are rebuilt.

use std::ops::Range;

use fearless_simd::Simd;

use super::arrays::same_bits;
use crate::base::lanes::{Float, Lanes};
use crate::base::view::View;
use crate::grid::patch::Span;
use crate::profile::Bounds;

/// The lines of the lattice, counted from a rim, that are rebuilt at every step.
const RIM_LINES: usize = 3;

/// The direction and the end of each side of a patch.
const SIDES: [(usize, usize); 4] = [(0, 0), (0, 1), (1, 0), (1, 1)];

/// A rectangle of a lattice: its sites along each direction.
pub type Region = [Range<usize>; 2];

/// One group of tracers on one patch. Each view is in the patch's orientation.
pub struct PatchTracers<'a, T> {
    pub spans: [Span; 2],
    /// See [`rim_slants`](super::rim_slants); its length is n.
    pub slants: &'a [T],
    /// The host's means.
    pub host: View<'a, T>,
    /// For the host's means and then the lattice's: for each direction, the halos behind and ahead, along it.
    pub halos: [[[View<'a, T>; 2]; 2]; 2],
    /// Whether the lattice holds moments.
    pub carried: bool,
    /// Whether any air moves on this level.
    pub moving: bool,
    pub bounds: Bounds<&'a [T]>,
}

impl<T: Float> PatchTracers<'_, T> {
    /// Cells along a panel's edge.
    pub fn n(&self) -> usize {
        self.slants.len()
    }

    /// Cells along the two directions.
    pub fn size(&self) -> [usize; 2] {
        self.spans.map(|span| span.cells)
    }

    pub fn whole_lattice(&self) -> Region {
        self.size().map(|cells| 0..2 * cells + 1)
    }

    /// Whether the host's means around the patch have the same bits as the lattices'.
    #[inline(always)]
    pub fn same_halos<S: Simd, V: Lanes<S, Element = T>>(&self, simd: S) -> bool {
        for (new, old) in self.halos[0].as_flattened().iter().zip(self.halos[1].as_flattened()) {
            for row in new.rect().range(1) {
                for cell in new.rect().range(0) {
                    if !same_bits::<S, V>(new.vector(simd, cell, row), old.vector(simd, cell, row)) {
                        return false;
                    }
                }
            }
        }
        true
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
    pub fn regions_to_rebuild(&self) -> impl Iterator<Item = Region> {
        let everywhere = (!self.carried).then(|| self.whole_lattice());
        let rims = SIDES.into_iter().filter(|_| self.carried && self.moving).map(|side| self.rim_region(side));
        everywhere.into_iter().chain(rims).filter(|region| region.iter().all(|sites| !sites.is_empty()))
    }
}
