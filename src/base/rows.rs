//! The library's own two-dimensional arrays of single values.

use fearless_simd::Simd;

use super::copy::scale;
use super::error::Result;
use super::lanes::{Float, Isa, Lanes};
use super::memory::grow;
use super::rect::Rect;
use super::run::{Run, RunMut};
use super::view::{View, ViewMut};

/// An array with one value at each site and a halo around it, in rows that vectors can run along.
///
/// A row has room for whole half vectors, so a loop over it needs no remainder. The spare values mean nothing.
#[derive(Default)]
pub struct Rows<T> {
    values: Vec<T>,
    /// The index of site (0, 0), and the distance between rows.
    first: usize,
    pitch: usize,
    size: [usize; 2],
    halo: [usize; 2],
}

impl<T: Float> Rows<T> {
    /// `size` sites, and `halo` more on each side.
    pub fn new(size: [usize; 2], halo: [usize; 2]) -> Result<Self> {
        let mut rows = Self::default();
        rows.reshape(size, halo)?;
        Ok(rows)
    }

    /// Makes room for `size` sites and `halo` more on each side. The values are left undefined.
    pub fn reshape(&mut self, size: [usize; 2], halo: [usize; 2]) -> Result<()> {
        grow(&mut self.values, Self::len(size, halo))?;
        self.arrange(size, halo);
        Ok(())
    }

    /// As `reshape`, for a shape that has had room before. Builds with debug assertions make the values NaN.
    pub fn arrange(&mut self, size: [usize; 2], halo: [usize; 2]) {
        assert!(Self::len(size, halo) <= self.values.len());
        let pitch = Self::pitch(size, halo);
        (self.first, self.size, self.halo) = (pitch * halo[1] + halo[0], size, halo);
        self.pitch = pitch;
        if cfg!(debug_assertions) {
            self.values.fill(T::of(f64::NAN));
        }
    }

    fn pitch(size: [usize; 2], halo: [usize; 2]) -> usize {
        size[0].next_multiple_of(T::LANES / 2) + 2 * halo[0]
    }

    /// A vector may start at the last site.
    fn len(size: [usize; 2], halo: [usize; 2]) -> usize {
        Self::pitch(size, halo) * (size[1] + 2 * halo[1]) + 2 * T::LANES
    }

    /// The sites along and across the rows, without the halo.
    pub fn size(&self) -> [usize; 2] {
        self.size
    }

    /// The sites without the halo.
    pub fn view(&self) -> View<'_, T> {
        self.view_with_halo().cut(Rect::sized(self.size))
    }

    pub fn view_with_halo(&self) -> View<'_, T> {
        let [along, rows] = self.halo.map(|halo| halo as isize);
        View::packed(&self.values, [self.pitch, self.size[1] + 2 * self.halo[1]], 1).from(along, rows)
    }

    pub fn view_mut(&mut self) -> ViewMut<'_, T> {
        let own = Rect::sized(self.size);
        self.with_halo().cut(own)
    }

    /// All the sites.
    pub fn with_halo(&mut self) -> ViewMut<'_, T> {
        let [along, rows] = self.halo.map(|halo| halo as isize);
        ViewMut::packed(&mut self.values, [self.pitch, self.size[1] + 2 * self.halo[1]], 1).from(along, rows)
    }

    /// The values from a site onward.
    #[inline(always)]
    pub fn from(&self, along: isize, row: isize) -> &[T] {
        &self.values[self.first.wrapping_add_signed(along + row * self.pitch as isize)..]
    }

    #[inline(always)]
    pub fn onward_mut(&mut self, along: isize, row: isize) -> &mut [T] {
        &mut self.values[self.first.wrapping_add_signed(along + row * self.pitch as isize)..]
    }

    /// The site that is at `along` and `row` when axis `direction` comes first.
    #[inline(always)]
    pub fn get(&self, direction: usize, along: isize, row: isize) -> T {
        if direction == 0 { self.from(along, row)[0] } else { self.from(row, along)[0] }
    }

    #[inline(always)]
    pub fn get_mut(&mut self, direction: usize, along: isize, row: isize) -> &mut T {
        if direction == 0 { &mut self.onward_mut(along, row)[0] } else { &mut self.onward_mut(row, along)[0] }
    }

    /// The vector that starts at a site.
    #[inline(always)]
    pub fn vector<S: Simd, V: Lanes<S, Element = T>>(&self, simd: S, along: isize, row: isize) -> V {
        V::get(simd, &self.values, self.first.wrapping_add_signed(along + row * self.pitch as isize))
    }

    /// `count` vectors from a site onward.
    #[inline(always)]
    pub fn run<S: Simd, V: Lanes<S, Element = T>>(
        &self,
        simd: S,
        [along, row]: [isize; 2],
        count: usize,
    ) -> Run<'_, S, V> {
        Run::new(simd, self.from(along, row), count)
    }

    /// The first `count` vectors of a row.
    #[inline(always)]
    pub fn run_mut<S: Simd, V: Lanes<S, Element = T>>(
        &mut self,
        simd: S,
        row: isize,
        count: usize,
    ) -> RunMut<'_, S, V> {
        RunMut::new(simd, self.onward_mut(0, row), count)
    }

    /// `len` values of a row from `along`, rounded up to whole half vectors. Slices of one length spare bounds checks.
    #[inline(always)]
    pub fn part(&self, along: isize, row: isize, len: usize) -> &[T] {
        &self.from(along, row)[..len.next_multiple_of(T::LANES / 2)]
    }

    /// A row's own values, rounded up likewise.
    #[inline(always)]
    pub fn row_mut(&mut self, row: isize) -> &mut [T] {
        let len = self.size[0].next_multiple_of(T::LANES / 2);
        &mut self.onward_mut(0, row)[..len]
    }

    /// Sets all the sites, and the spare values.
    pub fn fill(&mut self, value: T) {
        self.values[..Self::len(self.size, self.halo)].fill(value);
    }

    /// Takes `factor` times the leading values of `other`, with its axis `direction` along the rows.
    pub fn take(&mut self, isa: Isa, other: &Self, direction: usize, factor: T) {
        scale(isa, other.view().along(direction), self.view_mut(), factor);
    }
}
