//! Allocation, and hints to the memory system.

#![allow(unsafe_code)]

use std::mem::MaybeUninit;

use fearless_simd::Simd;
use ndarray::{Array, Dimension, IntoDimension};

use super::error::{Error, Result};
use super::lanes::{Float, Lanes, VectorRoom};

/// Working memory for values or vectors of either precision. It starts on a cache line.
#[derive(Default)]
pub struct Scratch(Vec<VectorRoom>);

/// The types of which any bits make a value.
pub trait Plain: Copy + private::Sealed {}
impl<T: Copy + private::Sealed> Plain for T {}

mod private {
    pub trait Sealed {}
    impl Sealed for u8 {}
    impl<T: super::Float> Sealed for T {}
}

impl Scratch {
    /// Makes room for `len` values of `T`.
    pub fn reserve<T>(&mut self, len: usize) -> Result<()> {
        grow(&mut self.0, len.saturating_mul(size_of::<T>()).div_ceil(size_of::<VectorRoom>()))
    }

    #[inline(always)]
    pub fn values<T: Plain>(&self) -> &[T] {
        // SAFETY: any bits make a `T`, and the room is aligned for it.
        unsafe { std::slice::from_raw_parts(self.0.as_ptr().cast(), size_of_val(&self.0[..]) / size_of::<T>()) }
    }

    #[inline(always)]
    pub fn values_mut<T: Plain>(&mut self) -> &mut [T] {
        // SAFETY: as for `values`.
        unsafe { std::slice::from_raw_parts_mut(self.0.as_mut_ptr().cast(), size_of_val(&self.0[..]) / size_of::<T>()) }
    }

    /// Says that the values are no longer needed. Builds with debug assertions make them NaN, so that a later use shows.
    pub fn spoil(&mut self) {
        if cfg!(debug_assertions) {
            self.0.fill(VectorRoom([u64::MAX; 8]));
        }
    }
}

/// The whole vectors in `values`, which must start where a vector may.
#[inline(always)]
pub fn as_vectors<S: Simd, V: Lanes<S>>(_: S, values: &mut [V::Element]) -> &mut [V] {
    const { assert!(size_of::<V>() == V::LEN * size_of::<V::Element>()) };
    assert!(values.as_ptr().cast::<V>().is_aligned());
    // SAFETY: a vector is its elements and the proof of an instruction set, which has no size and which the caller has.
    unsafe { std::slice::from_raw_parts_mut(values.as_mut_ptr().cast(), values.len() / V::LEN) }
}

/// A struct that [`record!`] has declared.
///
/// # Safety
/// It consists of vectors `V` and nothing else.
pub unsafe trait Record<V>: Copy {}

/// Declares a struct of vectors that can lie in [`Scratch`]. A field with a length is an array of them.
macro_rules! record {
    ($(#[$doc:meta])* pub struct $name:ident { $($(#[$about:meta])* $field:ident $(: [$len:expr])?,)* }) => {
        $(#[$doc])*
        #[repr(C)]
        pub struct $name<V> { $($(#[$about])* pub $field: record!(@field V $($len)?),)* }

        impl<V: Copy> Copy for $name<V> {}

        impl<V: Copy> Clone for $name<V> {
            fn clone(&self) -> Self {
                *self
            }
        }

        // SAFETY: each field is a `V` or an array of them.
        #[allow(unsafe_code)]
        unsafe impl<V: Copy> $crate::base::memory::Record<V> for $name<V> {}
    };
    (@field $vector:ident) => { $vector };
    (@field $vector:ident $len:expr) => { [$vector; $len] };
}
pub(crate) use record;

/// The whole records in `scratch`.
#[inline(always)]
pub fn as_records<S: Simd, V: Lanes<S>, R: Record<V>>(simd: S, scratch: &mut Scratch) -> &mut [R] {
    let vectors = as_vectors::<S, V>(simd, scratch.values_mut());
    // SAFETY: a record is some vectors.
    unsafe { std::slice::from_raw_parts_mut(vectors.as_mut_ptr().cast(), size_of_val(vectors) / size_of::<R>()) }
}

/// The reverse of [`as_vectors`].
#[inline(always)]
pub fn as_values<S: Simd, V: Lanes<S>>(vectors: &mut [V]) -> &mut [V::Element] {
    const { assert!(size_of::<V>() == V::LEN * size_of::<V::Element>()) };
    // SAFETY: as for `as_vectors`.
    unsafe { std::slice::from_raw_parts_mut(vectors.as_mut_ptr().cast(), vectors.len() * V::LEN) }
}

/// Makes room for `len` elements in all. Unlike `Vec::reserve`, it does not abort when memory runs out.
pub fn reserve<T>(buffer: &mut Vec<T>, len: usize) -> Result<()> {
    let more = len.saturating_sub(buffer.len());
    buffer.try_reserve_exact(more).map_err(|_| Error::out_of_memory(len.saturating_mul(size_of::<T>())))
}

/// Lengthens `buffer` to at least `len` elements.
pub fn grow<T: Default>(buffer: &mut Vec<T>, len: usize) -> Result<()> {
    if len > buffer.len() {
        reserve(buffer, len)?;
        prefer_huge_pages(buffer.spare_capacity_mut());
        buffer.resize_with(len, T::default);
    }
    Ok(())
}

/// An array of zeros.
pub fn zeros<T: Default, D: Dimension>(shape: impl IntoDimension<Dim = D>) -> Result<Array<T, D>> {
    let (shape, mut values) = (shape.into_dimension(), Vec::new());
    grow(&mut values, shape.size())?;
    Ok(Array::from_shape_vec(shape, values).expect("the length is the shape's product"))
}

/// Room on the heap for one value.
pub fn room_for<T>() -> Result<Box<MaybeUninit<T>>> {
    let mut buffer = Vec::<MaybeUninit<T>>::new();
    reserve(&mut buffer, 1)?;
    buffer.push(MaybeUninit::uninit());
    // SAFETY: a slice of one element has that element's layout.
    Ok(unsafe { Box::from_raw(Box::into_raw(buffer.into_boxed_slice()).cast()) })
}

/// Appends `item`.
pub fn push<T>(buffer: &mut Vec<T>, item: T) -> Result<()> {
    if buffer.len() == buffer.capacity() {
        reserve(buffer, 2 * buffer.len() + 4)?;
    }
    buffer.push(item);
    Ok(())
}

/// The vector of `items`.
pub fn collect<T>(items: impl IntoIterator<Item = T>) -> Result<Vec<T>> {
    try_collect(items.into_iter().map(Ok))
}

/// Zero, and then the sum of `counts` after each of them.
pub fn running_sums(counts: impl Iterator<Item = usize>) -> Result<Vec<usize>> {
    let sums = counts.scan(0, |sum, count| {
        *sum += count;
        Some(*sum)
    });
    collect([0].into_iter().chain(sums))
}

/// The vector of `items`, or the first error among them.
pub fn try_collect<T>(items: impl IntoIterator<Item = Result<T>>) -> Result<Vec<T>> {
    let (mut items, mut buffer) = (items.into_iter(), Vec::new());
    reserve(&mut buffer, items.size_hint().0)?;
    items.try_for_each(|item| push(&mut buffer, item?))?;
    Ok(buffer)
}

/// Asks Linux to back the whole huge pages within `values` with such, when they are first touched or later.
///
/// A sweep across the rows of a lattice touches another small page at every site. The advice outlasts the call,
/// on the host's `moments` and on heap that the host may get later, so `CSLR_HUGE_PAGES=0` declines it.
pub fn prefer_huge_pages<T>(values: &[T]) {
    #[cfg(target_os = "linux")]
    {
        const HUGE: usize = 2 << 20;
        static DECLINED: std::sync::LazyLock<bool> =
            std::sync::LazyLock::new(|| std::env::var_os("CSLR_HUGE_PAGES").is_some_and(|value| value == "0"));
        let range = values.as_ptr_range();
        let (start, end) = (range.start.addr().next_multiple_of(HUGE), range.end.addr() / HUGE * HUGE);
        if start < end && !*DECLINED {
            // SAFETY: the range lies within the slice, and this advice changes no contents. A refusal does no harm.
            unsafe { libc::madvise(range.start.with_addr(start).cast_mut().cast(), end - start, libc::MADV_HUGEPAGE) };
        }
    }
    #[cfg(not(target_os = "linux"))]
    let _ = values;
}

/// Asks for the cache line at `address`, which need not be valid.
#[inline(always)]
pub fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}
