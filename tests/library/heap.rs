//! An allocator that counts what each thread takes from it, and that can run out.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Usage {
    pub allocations: usize,
    /// Bytes allocated, less bytes freed.
    pub bytes: isize,
}

thread_local! {
    static USAGE: Cell<Usage> = const { Cell::new(Usage { allocations: 0, bytes: 0 }) };
    /// How many more allocations succeed.
    static ALLOWED: Cell<usize> = const { Cell::new(usize::MAX) };
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn count(allocations: usize, bytes: isize) {
    let usage = USAGE.get();
    USAGE.set(Usage { allocations: usage.allocations + allocations, bytes: usage.bytes + bytes });
}

// SAFETY: every request that is not refused goes unchanged to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let Some(allowed) = ALLOWED.get().checked_sub(1) else { return std::ptr::null_mut() };
        ALLOWED.set(allowed);
        count(1, layout.size() as isize);
        // SAFETY: the caller's promise.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        count(0, -(layout.size() as isize));
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(pointer, layout) }
    }
}

/// What `work` returns, and what it takes from the heap on this thread.
pub fn measure<R>(work: impl FnOnce() -> R) -> (R, Usage) {
    let before = USAGE.get();
    let result = work();
    let after = USAGE.get();
    (result, Usage { allocations: after.allocations - before.allocations, bytes: after.bytes - before.bytes })
}

/// What `work` returns if all but its first `allowed` allocations fail.
pub fn starve<R>(allowed: usize, work: impl FnOnce() -> R) -> R {
    ALLOWED.set(allowed);
    let result = work();
    ALLOWED.set(usize::MAX);
    result
}
