//! A patch's means and its lattice, with one vector of tracers at each place.

use std::ops::{Index, IndexMut};

use fearless_simd::{Simd, SimdBase, SimdMask};

use super::estimate::STENCIL_CELLS;
use crate::base::copy::{Fetch, pack};
use crate::base::lanes::Lanes;
use crate::base::memory::{as_values, prefetch};
use crate::base::rect::Rect;
use crate::base::view::{View, ViewMut};

#[inline(always)]
pub fn same_bits<S: Simd, V: Lanes<S>>(one: V, other: V) -> bool {
    one.to_bits().simd_eq(other.to_bits()).all_true()
}

/// All four moments of the patch's cells.
pub struct PatchLattice<'a, S: Simd, V: Lanes<S>> {
    pub simd: S,
    values: &'a mut [V::Element],
    /// Sites on a line.
    sites: usize,
}

impl<'a, S: Simd, V: Lanes<S>> PatchLattice<'a, S, V> {
    #[inline(always)]
    pub fn new(simd: S, values: &'a mut [V::Element], size: [usize; 2]) -> Self {
        Self { simd, values, sites: 2 * size[0] + 1 }
    }

    #[inline(always)]
    pub fn get(&self, site: usize, line: usize) -> V {
        V::get(self.simd, self.values, self.place(site, line))
    }

    #[inline(always)]
    pub fn set(&mut self, site: usize, line: usize, moment: V) {
        let place = self.place(site, line);
        moment.put(self.values, place);
    }

    /// Asks memory for a site, which may lie beyond the lattice.
    #[inline(always)]
    pub fn prefetch(&self, site: usize, line: usize) {
        // A site that straddles two cache lines shares the first with the site before it.
        prefetch(self.values.as_ptr().wrapping_add(self.place(site, line) + V::LEN - 1));
    }

    #[inline(always)]
    pub fn copy_means(&self, means: &mut PaddedMeans<V>) {
        for row in 0..means.size[1] {
            for cell in 0..means.size[0] {
                self.prefetch(2 * cell + 1, 2 * row + 3);
                means[[cell as isize, row as isize]] = self.get(2 * cell + 1, 2 * row + 1);
            }
        }
    }

    /// Whether its means have the same bits as these.
    #[inline(always)]
    pub fn has_means(&self, means: &PaddedMeans<V>) -> bool {
        for row in 0..means.size[1] {
            let mut same = true;
            for (cell, &mean) in means.row(row as isize, 0, means.size[0]).iter().enumerate() {
                self.prefetch(2 * cell + 1, 2 * row + 3);
                same &= same_bits(mean, self.get(2 * cell + 1, 2 * row + 1));
            }
            if !same {
                return false;
            }
        }
        true
    }

    #[inline(always)]
    fn place(&self, site: usize, line: usize) -> usize {
        (line * self.sites + site) * V::LEN
    }
}

/// A copy of the patch's means, with [`STENCIL_CELLS`] more cells on every side. Its index is `[cell, row]`.
pub struct PaddedMeans<'a, V> {
    values: &'a mut [V],
    size: [usize; 2],
}

impl<V> PaddedMeans<'_, V> {
    /// `count` means of one row, from cell `first`.
    #[inline(always)]
    pub fn row(&self, row: isize, first: isize, count: usize) -> &[V] {
        &self.values[self.place([first, row])..][..count]
    }

    #[inline(always)]
    fn place(&self, [cell, row]: [isize; 2]) -> usize {
        (row + STENCIL_CELLS as isize) as usize * padded(self.size)[0] + (cell + STENCIL_CELLS as isize) as usize
    }

    /// Takes the patch's own cells from the `host`.
    #[inline(always)]
    pub fn copy<S: Simd>(&mut self, simd: S, host: View<V::Element>)
    where
        V: Lanes<S>,
    {
        let all = ViewMut::packed(as_values(self.values), padded(self.size), V::LEN);
        pack(
            simd,
            host,
            all.from(STENCIL_CELLS as isize, STENCIL_CELLS as isize).cut(Rect::sized(self.size)),
            Fetch::LaterRows,
        );
    }
}

impl<V> Index<[isize; 2]> for PaddedMeans<'_, V> {
    type Output = V;

    #[inline(always)]
    fn index(&self, at: [isize; 2]) -> &V {
        &self.values[self.place(at)]
    }
}

impl<V> IndexMut<[isize; 2]> for PaddedMeans<'_, V> {
    #[inline(always)]
    fn index_mut(&mut self, at: [isize; 2]) -> &mut V {
        &mut self.values[self.place(at)]
    }
}

#[inline(always)]
fn padded(size: [usize; 2]) -> [usize; 2] {
    [size[0] + 2 * STENCIL_CELLS, size[1] + 2 * STENCIL_CELLS]
}

/// One thread's scratch, cut up for one patch.
pub struct FollowScratch<'a, V> {
    /// The host's means.
    pub new: PaddedMeans<'a, V>,
    /// The means as the last step left them.
    pub old: PaddedMeans<'a, V>,
    /// Room for an [`Estimate`](super::estimate::Estimate) of each edge between two rows of [`PaddedMeans`].
    pub edges: &'a mut [[V; 4]],
}

/// The vectors of scratch that the [`FollowScratch`] of a patch of `size` cells needs.
pub fn scratch_len(size: [usize; 2]) -> usize {
    let [cells, rows] = padded(size);
    cells * (2 * rows + 4)
}

impl<'a, V> FollowScratch<'a, V> {
    #[inline(always)]
    pub fn new(scratch: &'a mut [V], size: [usize; 2]) -> Self {
        let [cells, rows] = padded(size);
        let (new, rest) = scratch.split_at_mut(cells * rows);
        let (old, edges) = rest.split_at_mut(cells * rows);
        let (new, old) = (PaddedMeans { values: new, size }, PaddedMeans { values: old, size });
        Self { new, old, edges: edges.as_chunks_mut().0 }
    }
}
