//! The array descriptor, its checks, and the views made from it.

use std::{ptr, slice};

use libc::c_void;
use ndarray::{ArrayView, ArrayViewMut, Axis, Dimension, RawArrayView, RawArrayViewMut, ShapeBuilder, StrideShape};

use super::config::{CSLR_DOUBLE, CSLR_SINGLE};
use super::overlap::{self, Footprint};
use super::status::{bad_argument, bad_size, check_pointer};
use crate::Result;

/// An array as it lies in the host's memory. Dimensions are listed in the order that the call documents,
/// whatever their order in memory: element (i, j, ...) is data[i * strides[0] + j * strides[1] + ...].
#[repr(C)]
#[derive(Clone, Copy)]
pub struct cslr_array {
    /// Element (0, 0, ...), past any halo. Only arrays that the call updates are written.
    pub data: *mut c_void,
    /// CSLR_DOUBLE or CSLR_SINGLE; it must be the solver's.
    pub precision: i32,
    /// How many dimensions there are: 1 for moments, 5 for an array that has tracers, 4 for the others.
    pub rank: i32,
    /// The extents, without halos. Entries past the rank are ignored.
    pub shape: [i64; 5],
    /// In elements. They may be negative, and 0 in an array that is only read. Moments have stride 1.
    pub strides: [i64; 5],
}

impl cslr_array {
    /// Doubles with no gaps, first index fastest.
    pub(super) fn packed(data: *const f64, extents: &[usize]) -> Self {
        let (mut shape, mut strides, mut stride) = ([0; 5], [0; 5], 1i64);
        for (k, &extent) in extents.iter().enumerate() {
            (shape[k], strides[k]) = (extent as i64, stride);
            stride = stride.saturating_mul(shape[k]);
        }
        Self { data: data.cast_mut().cast(), precision: CSLR_DOUBLE, rank: extents.len() as i32, shape, strides }
    }
}

/// A descriptor that ndarray can take: aligned, with a size that fits, and counted from its lowest address.
#[derive(Clone, Copy)]
pub(super) struct Checked<T> {
    lowest: *mut T,
    /// In Fortran order, as are the other two; 1 past the rank.
    shape: [usize; 5],
    strides: [usize; 5],
    reversed: [bool; 5],
}

impl<T> Checked<T> {
    pub(super) fn empty(extents: &[usize]) -> Self {
        let shape = std::array::from_fn(|k| extents.get(k).copied().unwrap_or(1));
        Self { lowest: ptr::dangling_mut(), shape, strides: [0; 5], reversed: [false; 5] }
    }

    pub(super) fn new(name: &str, array: &cslr_array, rank: usize) -> Result<Self> {
        let (precision, word) = if size_of::<T>() == 8 { (CSLR_DOUBLE, "double") } else { (CSLR_SINGLE, "single") };
        if array.precision != precision {
            return Err(bad_argument(format!(
                "{name} is not in {word} precision, as the solver is: set config.precision to match the arrays \
                 (in C, single precision goes through the _strided calls)"
            )));
        }
        if array.rank != rank as i32 {
            return Err(bad_size(format!("{name} has {} dimensions, but needs {rank}", array.rank)));
        }
        let (shape, strides) = (&array.shape[..rank], &array.strides[..rank]);
        if shape.iter().any(|&extent| extent < 0) {
            return Err(bad_size(format!("{name} has shape {shape:?}: every extent must be known and not negative")));
        }
        Self::locate(array.data.cast(), shape, strides)
            .ok_or_else(|| bad_size(format!("{name} has shape {shape:?} and strides {strides:?}, which overflow")))
            .and_then(|checked| {
                if !checked.is_empty() {
                    check_pointer(name, array.data.cast::<T>())?;
                }
                Ok(checked)
            })
    }

    /// `None` if the count of elements or their span does not fit the address space.
    fn locate(data: *mut T, shape: &[i64], strides: &[i64]) -> Option<Self> {
        let limit = isize::MAX as usize / size_of::<T>();
        let mut checked = Self::empty(&[]);
        let (mut elements, mut span, mut below) = (1usize, 0usize, 0);
        for (k, &extent) in shape.iter().enumerate() {
            checked.shape[k] = usize::try_from(extent).ok()?;
            elements = elements.checked_mul(checked.shape[k].max(1)).filter(|&count| count < limit)?;
        }
        if checked.is_empty() {
            return Some(checked);
        }
        for k in (0..shape.len()).filter(|&k| shape[k] > 1) {
            checked.strides[k] = usize::try_from(strides[k].unsigned_abs()).ok()?;
            checked.reversed[k] = strides[k] < 0;
            let reach = checked.strides[k].checked_mul(checked.shape[k] - 1)?;
            span = span.checked_add(reach).filter(|&span| span < limit)?;
            below += if checked.reversed[k] { reach } else { 0 };
        }
        data.addr().checked_sub(below * size_of::<T>())?.checked_add((span + 1) * size_of::<T>())?;
        checked.lowest = data.wrapping_sub(below);
        Some(checked)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.shape.contains(&0)
    }

    /// Of a one-dimensional array: whether it can be a slice.
    pub(super) fn is_contiguous(&self) -> bool {
        self.shape[0] <= 1 || (self.strides[0] == 1 && !self.reversed[0])
    }

    pub(super) fn footprint(&self) -> Option<Footprint> {
        let axis = |k: usize| overlap::Run { stride: self.strides[k], steps: self.shape[k] - 1 };
        (!self.is_empty())
            .then(|| Footprint { first: self.lowest.addr() / size_of::<T>(), axes: std::array::from_fn(axis) })
    }

    /// The Rust API lists dimensions in the reverse of Fortran's order.
    fn layout<D: Dimension>(&self) -> (StrideShape<D>, impl Iterator<Item = Axis>) {
        let rank = D::NDIM.expect("a fixed rank");
        let (mut shape, mut strides) = (D::zeros(rank), D::zeros(rank));
        for k in 0..rank {
            (shape[rank - 1 - k], strides[rank - 1 - k]) = (self.shape[k], self.strides[k]);
        }
        let layout = if self.is_empty() { shape.into() } else { shape.strides(strides) };
        (layout, (0..rank).filter(|&k| self.reversed[k]).map(move |k| Axis(rank - 1 - k)))
    }

    /// Nothing may write the elements while the view lives.
    pub(super) unsafe fn view<'a, D: Dimension>(&self) -> ArrayView<'a, T, D> {
        let (layout, reversed) = self.layout();
        // SAFETY: `new` checked alignment and size, and the host vouches for the memory.
        let mut view = unsafe { RawArrayView::from_shape_ptr(layout, self.lowest).deref_into_view() };
        reversed.for_each(|axis| view.invert_axis(axis));
        view
    }

    /// The array must be nested, and share no element with another view.
    pub(super) unsafe fn view_mut<'a, D: Dimension>(&self) -> ArrayViewMut<'a, T, D> {
        let (layout, reversed) = self.layout();
        // SAFETY: as for `view`, and the caller has ruled out aliases.
        let mut view = unsafe { RawArrayViewMut::from_shape_ptr(layout, self.lowest).deref_into_view_mut() };
        reversed.for_each(|axis| view.invert_axis(axis));
        view
    }

    /// As `view`, of a contiguous one-dimensional array.
    pub(super) unsafe fn slice<'a>(&self) -> &'a [T] {
        // SAFETY: as for `view`.
        unsafe { slice::from_raw_parts(self.lowest, self.shape[0]) }
    }

    /// As `view_mut`, of a contiguous one-dimensional array.
    pub(super) unsafe fn slice_mut<'a>(&self) -> &'a mut [T] {
        // SAFETY: as for `view_mut`.
        unsafe { slice::from_raw_parts_mut(self.lowest, self.shape[0]) }
    }
}
