//! Allocation, and hints to the memory system.

use crate::base::error::{Result, refuse};

/// Lengthens `buffer` to at least `len` elements. Unlike `Vec::resize`, it does not abort when memory runs out.
pub fn grow<T: Clone + Default>(buffer: &mut Vec<T>, len: usize) -> Result<()> {
    if len > buffer.len() {
        if buffer.try_reserve_exact(len - buffer.len()).is_err() {
            let megabytes = len as f64 * size_of::<T>() as f64 / 1e6;
            refuse!(Memory, "cannot allocate {megabytes:.0} MB: use a smaller n, fewer threads or more ranks");
        }
        prefer_huge_pages(buffer.spare_capacity_mut());
        buffer.resize(len, T::default());
    }
    Ok(())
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
