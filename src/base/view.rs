//! Views of two-dimensional arrays, wherever they lie and however they are turned.
//!
//! A view knows its extent and borrows its array, as one of `ndarray` does. It differs in two ways: its indices may be
//! negative, and each *site* holds one value for each of some tracers, its *lanes*.

#![allow(unsafe_code)]

use std::marker::PhantomData;

use fearless_simd::Simd;
use ndarray::{ArrayView3, ArrayViewMut2, ArrayViewMut3};

use super::lanes::{Float, Lanes};
use super::rect::Rect;

/// Every lane of every site of `rect` is a value that `Borrow` covers. If that is mutable, no two are the same.
#[derive(Clone, Copy)]
pub struct Strided<T, Borrow> {
    /// The address of site (0, 0), which need not be in the rectangle.
    origin: *mut T,
    strides: [isize; 2],
    rect: Rect,
    lanes: usize,
    lane_stride: isize,
    borrow: PhantomData<Borrow>,
}

pub type View<'a, T> = Strided<T, &'a T>;
pub type ViewMut<'a, T> = Strided<T, &'a mut T>;
/// The addresses of a view. They serve to ask memory ahead, and within a copy or a kernel that holds the view itself.
pub type Addresses<T> = Strided<T, ()>;

// SAFETY: a view stands for its borrow, and bare addresses give no safe access.
unsafe impl<T, Borrow: Send> Send for Strided<T, Borrow> {}
// SAFETY: as above.
unsafe impl<T, Borrow: Sync> Sync for Strided<T, Borrow> {}

impl<T: Float, Borrow> Strided<T, Borrow> {
    /// `len` values from `origin`, as rows of sites with no gaps.
    #[inline(always)]
    fn dense(origin: *const T, len: usize, size: [usize; 2], lanes: usize) -> Self {
        let wanted = size[0].checked_mul(size[1]).and_then(|sites| sites.checked_mul(lanes));
        assert!(wanted.is_some_and(|wanted| wanted <= len), "the room was not reserved");
        Self::with_axes(origin, &[lanes, size[1], size[0]], &[1, (size[0] * lanes) as isize, lanes as isize])
    }

    /// The axes are `[lane, row, along]`.
    #[inline(always)]
    fn with_axes(origin: *const T, shape: &[usize], strides: &[isize]) -> Self {
        let (rect, lanes, lane_stride) = (Rect::sized([shape[2], shape[1]]), shape[0], strides[0]);
        Self {
            origin: origin.cast_mut(),
            strides: [strides[2], strides[1]],
            rect,
            lanes,
            lane_stride,
            borrow: PhantomData,
        }
    }

    #[inline(always)]
    fn borrowed_as<Other>(&self) -> Strided<T, Other> {
        let Self { origin, strides, rect, lanes, lane_stride, .. } = *self;
        Strided { origin, strides, rect, lanes, lane_stride, borrow: PhantomData }
    }

    #[inline(always)]
    pub fn addresses(&self) -> Addresses<T> {
        self.borrowed_as()
    }

    #[inline(always)]
    pub fn rect(&self) -> Rect {
        self.rect
    }

    #[inline(always)]
    pub fn strides(&self) -> [isize; 2] {
        self.strides
    }

    #[inline(always)]
    pub fn lanes(&self) -> usize {
        self.lanes
    }

    #[inline(always)]
    pub fn lane_stride(&self) -> isize {
        self.lane_stride
    }

    /// Where a value would lie, even beyond the view.
    #[inline(always)]
    pub fn address(&self, along: isize, row: isize, lane: usize) -> *mut T {
        self.origin.wrapping_offset(along * self.strides[0] + row * self.strides[1] + lane as isize * self.lane_stride)
    }

    /// The address of a value that is about to be read or written. Builds with debug assertions check the indices.
    #[inline(always)]
    pub fn at(&self, along: isize, row: isize, lane: usize) -> *mut T {
        debug_assert!(self.rect.contains(along, row) && lane < self.lanes, "({along}, {row}, {lane}) is out of view");
        self.address(along, row, lane)
    }

    /// The view whose site (0, 0) is this one's (`along`, `row`).
    #[inline(always)]
    pub fn from(self, along: isize, row: isize) -> Self {
        let Rect { first, end } = self.rect;
        let rect = Rect::new(first[0] - along..end[0] - along, first[1] - row..end[1] - row);
        Self { origin: self.address(along, row, 0), rect, ..self }
    }

    /// A part of the view, with the same indices.
    #[inline(always)]
    pub fn cut(self, rect: Rect) -> Self {
        assert!(self.rect.covers(&rect), "a part is out of view");
        Self { rect, ..self }
    }

    /// The view with axis `direction` first.
    #[inline(always)]
    pub fn along(self, direction: usize) -> Self {
        let turn = |[a, b]: [isize; 2]| if direction == 0 { [a, b] } else { [b, a] };
        Self {
            strides: turn(self.strides),
            rect: Rect { first: turn(self.rect.first), end: turn(self.rect.end) },
            ..self
        }
    }

    /// If `reverse`, the view in which index k of `axis` is this one's `sites` - 1 - k.
    #[inline(always)]
    pub fn reversed(mut self, axis: usize, sites: usize, reverse: bool) -> Self {
        if reverse {
            let (sites, Rect { first, end }) = (sites as isize, self.rect);
            self.origin = self.origin.wrapping_offset((sites - 1) * self.strides[axis]);
            self.strides[axis] = -self.strides[axis];
            (self.rect.first[axis], self.rect.end[axis]) = (sites - end[axis], sites - first[axis]);
        }
        self
    }

    /// The lanes from `first`, or `most` of them.
    #[inline(always)]
    pub fn lanes_from(self, first: usize, most: usize) -> Self {
        Self { origin: self.address(0, 0, first), lanes: self.lanes.saturating_sub(first).min(most), ..self }
    }

    /// The sites whose indices are both odd, which in a lattice are the cell means.
    #[inline(always)]
    pub fn means(self) -> Self {
        self.from(1, 1).even(0).even(1)
    }

    /// The sites whose index along `axis` is even.
    #[inline(always)]
    pub fn even(mut self, axis: usize) -> Self {
        self.strides[axis] *= 2;
        for bound in [&mut self.rect.first[axis], &mut self.rect.end[axis]] {
            *bound = (*bound + 1).div_euclid(2);
        }
        self
    }
}

impl<'a, T: Float> View<'a, T> {
    /// Rows of sites with no gaps.
    #[inline(always)]
    pub fn packed(values: &'a [T], size: [usize; 2], lanes: usize) -> Self {
        Self::dense(values.as_ptr(), values.len(), size, lanes)
    }

    /// The array's axes are `[lane, row, along]`.
    #[inline]
    pub fn of(array: ArrayView3<'a, T>) -> Self {
        Self::with_axes(array.as_ptr(), array.shape(), array.strides())
    }

    /// The sites at index `along`, repeated from index 0 to `count`.
    pub fn repeated(self, along: isize, count: usize) -> Self {
        let one = self.cut(Rect::new(along..along + 1, self.rect.range(1))).from(along, 0);
        Self { strides: [0, one.strides[1]], rect: Rect::new(0..count as isize, one.rect.range(1)), ..one }
    }

    #[inline(always)]
    pub fn get(&self, along: isize, row: isize, lane: usize) -> T {
        assert!(self.rect.contains(along, row) && lane < self.lanes);
        // SAFETY: the value is in the view.
        unsafe { *self.address(along, row, lane) }
    }

    /// The same for any row at one place `along`, with most of the checks made once.
    #[inline(always)]
    pub fn values(&self, along: isize, lane: usize) -> impl Fn(isize) -> T + use<'a, T> {
        assert!(self.rect.range(0).contains(&along) && lane < self.lanes);
        let (first, rows) = (self.rect.first[1], self.rect.size()[1]);
        let (origin, stride) = (self.address(along, 0, lane), self.strides[1]);
        #[inline(always)]
        move |row| {
            assert!((row.wrapping_sub(first) as usize) < rows);
            // SAFETY: the value is in the view.
            unsafe { *origin.wrapping_offset(row * stride) }
        }
    }

    /// The same for several `lanes` together, of which the last fills up the vector.
    #[inline(always)]
    pub fn gather<S: Simd, V: Lanes<S, Element = T>>(
        &self,
        simd: S,
        along: isize,
        lanes: &[usize],
    ) -> impl Fn(isize) -> V {
        assert!(self.rect.range(0).contains(&along) && lanes.iter().all(|&lane| lane < self.lanes));
        let (first, rows) = (self.rect.first[1], self.rect.size()[1]);
        let (origin, stride) = (self.address(along, 0, 0), self.strides[1]);
        let offsets: [isize; 8] =
            std::array::from_fn(|lane| lanes[lane.min(lanes.len() - 1)] as isize * self.lane_stride);
        let is_vector = (0..V::LEN).all(|lane| offsets[lane] == offsets[0] + lane as isize);
        #[inline(always)]
        move |row| {
            assert!((row.wrapping_sub(first) as usize) < rows);
            let site = origin.wrapping_offset(row * stride);
            // SAFETY: those lanes are in the view.
            unsafe {
                match is_vector {
                    true => V::read(simd, site.wrapping_offset(offsets[0])),
                    false => V::from_fn(simd, |lane| *site.wrapping_offset(offsets[lane])),
                }
            }
        }
    }

    /// A site's first lanes, which must lie side by side.
    #[inline(always)]
    pub fn vector<S: Simd, V: Lanes<S, Element = T>>(&self, simd: S, along: isize, row: isize) -> V {
        self.vectors(simd, along)(row)
    }

    /// The same for any row at one place `along`, with most of the checks made once.
    #[inline(always)]
    pub fn vectors<S: Simd, V: Lanes<S, Element = T>>(&self, simd: S, along: isize) -> impl Fn(isize) -> V {
        assert!(self.rect.range(0).contains(&along) && V::LEN <= self.lanes && self.lane_stride == 1);
        let (first, rows) = (self.rect.first[1], self.rect.size()[1]);
        let (origin, stride) = (self.address(along, 0, 0), self.strides[1]);
        #[inline(always)]
        move |row| {
            assert!((row.wrapping_sub(first) as usize) < rows);
            // SAFETY: those lanes are in the view.
            unsafe { V::read(simd, origin.wrapping_offset(row * stride)) }
        }
    }
}

impl<'a, T: Float> ViewMut<'a, T> {
    /// As [`View::packed`].
    #[inline(always)]
    pub fn packed(values: &'a mut [T], size: [usize; 2], lanes: usize) -> Self {
        Self::dense(values.as_mut_ptr(), values.len(), size, lanes)
    }

    /// As [`View::of`].
    #[inline]
    pub fn of(mut array: ArrayViewMut3<'a, T>) -> Self {
        Self::with_axes(array.as_mut_ptr(), array.shape(), array.strides())
    }

    #[inline(always)]
    pub fn view(&self) -> View<'_, T> {
        self.borrowed_as()
    }

    #[inline(always)]
    pub fn reborrow(&mut self) -> ViewMut<'_, T> {
        self.borrowed_as()
    }

    #[inline(always)]
    pub fn set(&mut self, along: isize, row: isize, lane: usize, value: T) {
        assert!(self.rect.contains(along, row) && lane < self.lanes);
        // SAFETY: the value is in the view.
        unsafe { *self.address(along, row, lane) = value };
    }

    #[inline(always)]
    pub fn add(&mut self, along: isize, row: isize, lane: usize, term: T) {
        self.set(along, row, lane, self.view().get(along, row, lane) + term);
    }

    /// Splits off the rows before `end`, for another thread. Both parts keep their indices.
    pub fn take_rows(&mut self, end: isize) -> Self {
        let (mut taken, end): (Self, _) = (self.borrowed_as(), end.min(self.rect.end[1]).max(self.rect.first[1]));
        (taken.rect.end[1], self.rect.first[1]) = (end, end);
        taken
    }
}

/// Views of one shape that lie equally far apart, and are divided among threads together.
pub struct Stack<'a, T> {
    first: ViewMut<'a, T>,
    count: usize,
    stride: isize,
}

impl<'a, T: Float> Stack<'a, T> {
    /// Each row of `array` is [packed](View::packed). The views have axis `direction` first.
    pub fn new(mut array: ArrayViewMut2<'a, T>, size: [usize; 2], lanes: usize, direction: usize) -> Self {
        assert!(array.is_empty() || array.strides()[1] == 1);
        let first = ViewMut::dense(array.as_mut_ptr(), array.ncols(), size, lanes).along(direction);
        Self { first, count: array.nrows(), stride: array.strides()[0] }
    }

    /// As [`ViewMut::take_rows`].
    pub fn take_rows(&mut self, end: isize) -> Self {
        Self { first: self.first.take_rows(end), ..*self }
    }

    pub fn views(self) -> impl Iterator<Item = ViewMut<'a, T>> {
        let origin = move |index: usize| self.first.origin.wrapping_offset(index as isize * self.stride);
        let shape: Addresses<T> = self.first.addresses();
        (0..self.count).map(move |index| Strided { origin: origin(index), ..shape.borrowed_as() })
    }
}

#[cfg(test)]
mod tests {
    use std::panic::catch_unwind;

    use super::*;

    #[test]
    fn a_view_keeps_its_values_and_its_extent_however_it_is_turned() {
        let values: Vec<f64> = (0..30).map(f64::from).collect();
        let view = View::packed(&values, [5, 3], 2).from(1, 1).reversed(0, 3, true).along(1).lanes_from(1, 9);
        assert_eq!((view.get(-1, 3, 0), view.get(1, -1, 0), view.lanes()), (1.0, 29.0, 1));
        for (along, row, lane) in [(-2, 0, 0), (2, 0, 0), (0, -2, 0), (0, 4, 0), (0, 0, 1)] {
            assert!(catch_unwind(|| view.get(along, row, lane)).is_err(), "({along}, {row}, {lane})");
        }
        assert_eq!(View::packed(&values, [5, 3], 2).means().rect().size(), [2, 1]);
        assert!(catch_unwind(|| view.cut(Rect::sized([3, 1]))).is_err());
        assert!(catch_unwind(|| View::packed(&values, [4, 4], 2)).is_err());
    }
}
