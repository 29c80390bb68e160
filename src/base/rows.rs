//! The library's own two-dimensional arrays of single values.

use fearless_simd::Simd;

use super::error::Result;
use super::lanes::{Float, Lanes};
use super::memory::grow;
use super::sheet::Sheet;
use super::transpose::{MOST_LANES, transpose};

/// An array with one value at each site and a halo around it, in rows that vectors can run along.
///
/// A row has room for whole half vectors, so a loop over it needs no remainder. The spare values mean nothing.
pub struct Rows<T> {
    values: Vec<T>,
    /// The index of site (0, 0).
    first: usize,
    size: [usize; 2],
    halo: [usize; 2],
    sheet: Sheet<T>,
}

impl<T: Float> Default for Rows<T> {
    fn default() -> Self {
        Self {
            values: Vec::new(),
            first: 0,
            size: [0; 2],
            halo: [0; 2],
            sheet: Sheet::packed(std::ptr::null_mut(), 0, 1),
        }
    }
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

    /// As `reshape`, for a shape that has had room before.
    pub fn arrange(&mut self, size: [usize; 2], halo: [usize; 2]) {
        assert!(Self::len(size, halo) <= self.values.len());
        let pitch = Self::pitch(size, halo);
        (self.first, self.size, self.halo) = (pitch * halo[1] + halo[0], size, halo);
        self.sheet = Sheet::packed(self.values.as_mut_ptr().wrapping_add(self.first), pitch, 1);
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

    /// Whether the array has just `size` sites, and at least `halo` around them.
    pub fn covers(&self, size: [usize; 2], halo: [usize; 2]) -> bool {
        self.size == size && self.halo[0] >= halo[0] && self.halo[1] >= halo[1]
    }

    pub fn sheet(&self) -> Sheet<T> {
        self.sheet
    }

    /// The values from a site onward.
    #[inline(always)]
    pub fn from(&self, along: isize, row: isize) -> &[T] {
        &self.values[self.first.wrapping_add_signed(along + row * self.sheet.strides[1])..]
    }

    #[inline(always)]
    pub fn onward_mut(&mut self, along: isize, row: isize) -> &mut [T] {
        &mut self.values[self.first.wrapping_add_signed(along + row * self.sheet.strides[1])..]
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
        V::get(simd, &self.values, self.first.wrapping_add_signed(along + row * self.sheet.strides[1]))
    }

    /// Takes the values of an array of the same size and halo.
    pub fn copy_from(&mut self, other: &Self) {
        assert!((self.size, self.halo) == (other.size, other.halo));
        let len = Self::len(self.size, self.halo);
        self.values[..len].copy_from_slice(&other.values[..len]);
    }

    /// Adds `values(along, row)`, which gives a half vector, to every site.
    #[inline(always)]
    pub fn add<S: Simd, V: Lanes<S, Element = T>>(&mut self, values: impl Fn(isize, isize) -> V) {
        let [length, rows] = self.size;
        for row in 0..rows as isize {
            let own = &mut self.onward_mut(0, row)[..length.next_multiple_of(V::LEN)];
            for (index, own) in own.chunks_exact_mut(V::LEN).enumerate() {
                let more = values((index * V::LEN) as isize, row);
                (V::from_slice(more.token(), own) + more).store_slice(own);
            }
        }
    }

    /// Sets every site from `values(along, row)`, which gives a half vector. With `direction` 1 the result is
    /// transposed, so `along` runs across these rows. It may overwrite the halo.
    #[inline(always)]
    pub fn fill<S: Simd, V: Lanes<S, Element = T>>(&mut self, direction: usize, values: impl Fn(isize, isize) -> V) {
        let [length, rows] = self.size;
        if direction == 0 {
            for row in 0..rows as isize {
                let out = &mut self.onward_mut(0, row)[..length.next_multiple_of(V::LEN)];
                for (index, out) in out.chunks_exact_mut(V::LEN).enumerate() {
                    values((index * V::LEN) as isize, row).store_slice(out);
                }
            }
            return;
        }
        for along in (0..length).step_by(V::LEN) {
            for first_row in (0..rows).step_by(V::LEN) {
                let mut square = [values(first_row as isize, along as isize); MOST_LANES];
                for (index, vector) in square.iter_mut().enumerate().take(V::LEN).skip(1) {
                    *vector = values(first_row as isize, (along + index).min(length - 1) as isize);
                }
                transpose(&mut square);
                for (index, vector) in square.iter().enumerate().take(V::LEN) {
                    if first_row + index < rows {
                        vector.put(self.onward_mut(0, (first_row + index) as isize), along);
                    }
                }
            }
        }
    }
}
