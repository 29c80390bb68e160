//! Copies between views of any strides, in vectors wherever the strides allow.
//!
//! A copy fills the target's rectangle, which the source must cover. Lanes that only the target has become zero.

#![allow(unsafe_code, unsafe_op_in_unsafe_fn, reason = "all the loops run over the rectangle that `Pair::new` checks")]

mod packed;
mod single;

use super::lanes::{Float, Isa, on_isa};
use super::view::{Addresses, View, ViewMut};
pub use packed::{pack, unpack, unpack_onto};
pub use single::{add, scale};

/// What a copy asks for meanwhile in the host's array, since the processor foresees neither short runs nor long strides.
#[derive(Clone, Copy)]
pub enum Fetch {
    Nothing,
    NextTracers,
    LaterRows,
}

/// The two sides of a copy, each of which holds `size` sites from (0, 0). It is followed only while its views are held.
#[derive(Clone, Copy)]
struct Pair<T> {
    from: Addresses<T>,
    to: Addresses<T>,
    size: [usize; 2],
}

impl<T: Float> Pair<T> {
    #[inline(always)]
    fn new(from: &View<T>, to: &ViewMut<T>) -> Self {
        let (rect, [along, row]) = (to.rect(), to.rect().first);
        Self {
            from: from.addresses().cut(rect).from(along, row),
            to: to.addresses().from(along, row),
            size: rect.size(),
        }
    }

    /// The same copy with `axis` first, backward if `reverse`.
    #[inline(always)]
    fn turned(self, axis: usize, reverse: bool) -> Self {
        let size = if axis == 0 { self.size } else { [self.size[1], self.size[0]] };
        let (from, to) = (self.from.along(axis), self.to.along(axis));
        Self { from: from.reversed(0, size[0], reverse), to: to.reversed(0, size[0], reverse), size }
    }

    /// The same copy, turned so that axis 0 of the side with these `strides` runs forward through memory, if that side
    /// has such an axis of `least` sites.
    #[inline(always)]
    fn aligned(self, strides: [isize; 2], least: usize) -> Option<Self> {
        let axis = (0..2).find(|&axis| strides[axis].abs() == 1 && self.size[axis] >= least)?;
        Some(self.turned(axis, strides[axis] < 0))
    }

    /// Visits each site, along the longer axis.
    #[inline(always)]
    fn each_site(self, visit: impl Fn(Self, isize, isize)) {
        let pair = self.turned(usize::from(self.size[1] > self.size[0]), false);
        for row in 0..pair.size[1] as isize {
            for along in 0..pair.size[0] as isize {
                visit(pair, along, row);
            }
        }
    }
}

/// Whether the lanes lie side by side and make whole quarter vectors.
#[inline(always)]
fn is_packed<T: Float>(side: Addresses<T>) -> bool {
    side.lane_stride() == 1 && side.lanes().is_multiple_of(T::LANES / 4)
}

/// Copies between any two views.
pub fn copy<T: Float>(isa: Isa, from: View<T>, to: ViewMut<T>, fetch: Fetch) {
    if to.lanes() == 1 {
        single::copy_as_it_is(isa, from, to);
    } else if is_packed(to.addresses()) {
        on_isa!(isa, simd => pack(simd, from, to, fetch));
    } else if is_packed(from.addresses()) {
        on_isa!(isa, simd => unpack(simd, from, to, fetch));
    } else {
        let (rect, mut to) = (to.rect(), to);
        for (row, along) in rect.range(1).flat_map(|row| rect.range(0).map(move |along| (row, along))) {
            for lane in 0..to.lanes() {
                to.set(along, row, lane, if lane < from.lanes() { from.get(along, row, lane) } else { T::ZERO });
            }
        }
    }
}
