//! Allocation, and hints to the memory system.

use std::mem::MaybeUninit;

use crate::base::error::{Error, Result};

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
