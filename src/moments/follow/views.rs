//! Checked arrays of a patch's means, lattice and halos, with one vector of tracers at each place.

use std::marker::PhantomData;
use std::ops::{Index, IndexMut, Range};

use super::estimate::Estimate;
use super::{HALO_ROWS, PatchTracers, REACH, SIDES};
use crate::base::lanes::{Float, Lanes, VectorRoom};
use crate::base::memory::prefetch;
use crate::base::sheet::Sheet;
use crate::base::transpose::read_host;
use fearless_simd::{Simd, SimdMask};

/// The arrays that a [`PatchTracers`] points to.
pub struct PatchArrays<'a, S: Simd, V: Lanes<S>> {
    pub host: HostMeans<'a, S, V>,
    pub lattice: PatchLattice<'a, S, V>,
    /// The host's means around the patch, on each of its [`SIDES`].
    pub new_halos: [SideHalo<'a, S, V>; 4],
    /// The lattices' means there, if moments are carried.
    pub old_halos: [SideHalo<'a, S, V>; 4],
}

impl<'a, S: Simd, V: Lanes<S>> PatchArrays<'a, S, V> {
    /// # Safety
    /// As for [`super::follow`], while the arrays live.
    #[inline(always)]
    pub unsafe fn new(simd: S, patch: &'a PatchTracers<V::Element>) -> Self {
        let size = patch.size();
        let [sites, lines] = size.map(|cells| 2 * cells + 1);
        assert!(patch.lattice.strides == [V::LEN, sites * V::LEN].map(|stride| stride as isize));
        // SAFETY: the caller's promise; the assertion shows that the lattice has no gaps.
        let values = unsafe { std::slice::from_raw_parts_mut(patch.lattice.origin, sites * lines * V::LEN) };
        let [new_halos, old_halos] = patch.halos.map(|sheets| {
            SIDES.map(|(direction, end)| {
                let (cells, rows) = halo_extent(patch, direction, end);
                SideHalo { simd, sheet: sheets[direction][end], direction, cells, rows, borrow: PhantomData }
            })
        });
        Self {
            host: HostMeans { simd, sheet: patch.host, size, borrow: PhantomData },
            lattice: PatchLattice { simd, values, sites, size },
            new_halos,
            old_halos,
        }
    }

    /// Whether the host's means have the same bits as the lattices', in the patch and around it.
    #[inline(always)]
    pub fn host_changed_nothing(&self) -> bool {
        for (new, old) in self.new_halos.iter().zip(&self.old_halos) {
            for row in new.rows.clone() {
                for cell in new.cells.clone() {
                    if !same_bits(new.get(cell, row), old.get(cell, row)) {
                        return false;
                    }
                }
            }
        }
        let HostMeans { simd, sheet, size, .. } = self.host;
        // SAFETY: both sheets cover the patch, and are only read.
        unsafe {
            read_host::<S, V>(
                simd,
                sheet,
                self.lattice.means(),
                size,
                #[inline(always)]
                |mean, site| same_bits(mean, V::read(simd, site)),
            )
        }
    }
}

#[inline(always)]
fn same_bits<S: Simd, V: Lanes<S>>(one: V, other: V) -> bool {
    use fearless_simd::SimdBase;
    one.to_bits().simd_eq(other.to_bits()).all_true()
}

/// The patch's cells in the host's `q`.
pub struct HostMeans<'a, S: Simd, V: Lanes<S>> {
    simd: S,
    sheet: Sheet<V::Element>,
    size: [usize; 2],
    borrow: PhantomData<&'a V>,
}

impl<S: Simd, V: Lanes<S>> HostMeans<'_, S, V> {
    #[inline(always)]
    pub fn copy_means(&self, means: &mut PaddedMeans<V>) {
        assert!(means.size == self.size);
        // SAFETY: both sheets cover the patch, and `means` is borrowed mutably.
        unsafe {
            read_host::<S, V>(
                self.simd,
                self.sheet,
                means.sheet(),
                self.size,
                #[inline(always)]
                |mean, site| {
                    mean.write(site);
                    true
                },
            );
        }
    }
}

/// All four moments of the patch's cells.
pub struct PatchLattice<'a, S: Simd, V: Lanes<S>> {
    pub simd: S,
    values: &'a mut [V::Element],
    /// Sites on a line.
    sites: usize,
    size: [usize; 2],
}

impl<S: Simd, V: Lanes<S>> PatchLattice<'_, S, V> {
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

    /// Copies the means of a rectangle of `cells`.
    #[inline(always)]
    pub fn copy_means(&self, cells: [Range<usize>; 2], means: &mut PaddedMeans<V>) {
        assert!(means.size == self.size && cells[0].end <= self.size[0] && cells[1].end <= self.size[1]);
        let [from, to] =
            [self.means(), means.sheet()].map(|sheet| sheet.from(cells[0].start as isize, cells[1].start as isize));
        // SAFETY: both sheets cover the patch, the cells are in it, and `means` is borrowed mutably.
        unsafe { from.copy_to(to, cells.map(|cells| cells.len())) };
    }

    #[inline(always)]
    fn place(&self, site: usize, line: usize) -> usize {
        (line * self.sites + site) * V::LEN
    }

    /// For reading only.
    #[inline(always)]
    fn means(&self) -> Sheet<V::Element> {
        Sheet::packed(self.values.as_ptr().cast_mut(), self.sites, V::LEN).means()
    }
}

/// The means beyond one side of the patch, in the indices of the direction that crosses that side.
pub struct SideHalo<'a, S: Simd, V: Lanes<S>> {
    simd: S,
    sheet: Sheet<V::Element>,
    pub direction: usize,
    pub cells: Range<isize>,
    pub rows: Range<isize>,
    borrow: PhantomData<&'a V>,
}

impl<S: Simd, V: Lanes<S>> SideHalo<'_, S, V> {
    #[inline(always)]
    pub fn get(&self, cell: isize, row: isize) -> V {
        assert!(self.cells.contains(&cell) && self.rows.contains(&row));
        // SAFETY: the sheet covers these cells and rows.
        unsafe { V::read(self.simd, self.sheet.at(cell, row)) }
    }
}

/// The cells and the rows of the halo at one `end` of a direction. The rows stop where the panel's do.
fn halo_extent<T>(patch: &PatchTracers<T>, direction: usize, end: usize) -> (Range<isize>, Range<isize>) {
    let span = patch.spans[direction];
    let first = if end == 0 { -(REACH as isize) } else { span.cells as isize };
    let below = span.first_row.min(HALO_ROWS);
    let above = (patch.n() - span.first_row - span.rows).min(HALO_ROWS);
    (first..first + REACH as isize, -(below as isize)..(span.rows + above) as isize)
}

/// A copy of the patch's means, with [`REACH`] more cells on every side. Its index is `[cell, row]`.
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
        (row + REACH as isize) as usize * padded(self.size)[0] + (cell + REACH as isize) as usize
    }

    #[inline(always)]
    fn sheet<T: Float>(&mut self) -> Sheet<T> {
        let lanes = size_of::<V>() / size_of::<T>();
        Sheet::packed(self.values.as_mut_ptr().cast(), padded(self.size)[0], lanes).from(REACH as isize, REACH as isize)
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
    [size[0] + 2 * REACH, size[1] + 2 * REACH]
}

/// One thread's scratch, cut up for one patch.
pub struct FollowScratch<'a, V> {
    /// The host's means.
    pub new: PaddedMeans<'a, V>,
    /// The means as the last step left them.
    pub old: PaddedMeans<'a, V>,
    /// Room for the edges between two rows of [`PaddedMeans`].
    pub edges: &'a mut [Estimate<V>],
}

/// The slots of scratch that the [`FollowScratch`] of a patch of `size` cells needs.
pub fn scratch_len(size: [usize; 2]) -> usize {
    let [cells, rows] = padded(size);
    cells * (2 * rows + size_of::<Estimate<VectorRoom>>() / size_of::<VectorRoom>())
}

impl<'a, V> FollowScratch<'a, V> {
    #[inline(always)]
    pub fn new<S: Simd>(_: S, scratch: &'a mut [VectorRoom], size: [usize; 2]) -> Self
    where
        V: Lanes<S>,
    {
        let [cells, rows] = padded(size);
        let (means, edges) = scratch[..scratch_len(size)].split_at_mut(2 * cells * rows);
        // SAFETY: a slot is as large and as aligned as any vector, and any bits make one, given the token `S`.
        let (means, edges) = unsafe {
            (
                std::slice::from_raw_parts_mut(means.as_mut_ptr().cast::<V>(), 2 * cells * rows),
                std::slice::from_raw_parts_mut(edges.as_mut_ptr().cast::<Estimate<V>>(), cells),
            )
        };
        let (new, old) = means.split_at_mut(cells * rows);
        Self { new: PaddedMeans { values: new, size }, old: PaddedMeans { values: old, size }, edges }
    }
}
