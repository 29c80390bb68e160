//! Two-dimensional arrays of sites, wherever they lie and however they are turned.

use crate::base::lanes::Float;
use crate::base::memory::prefetch;

/// How far ahead of a copy its sites are asked for.
const SITES_IN_FLIGHT: usize = 128;

/// Where an array's values lie along one axis.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Stagger {
    pub per_cell: usize,
    /// One if the closing edge has a value.
    pub extra: usize,
}

impl Stagger {
    pub const CELLS: Self = Self { per_cell: 1, extra: 0 };
    pub const FACES: Self = Self { per_cell: 1, extra: 1 };
    pub const LATTICE: Self = Self { per_cell: 2, extra: 1 };

    pub fn sites(self, cells: usize) -> usize {
        self.per_cell * cells + self.extra
    }
}

/// The address of each site of a two-dimensional array. A site holds one value for each of `lanes` tracers.
///
/// A sheet has no extent and no lifetime, because threads write interleaved parts of one array and halos have negative
/// indices. Making and turning one is safe; whoever reads or writes through it answers for the range.
#[derive(Debug, Clone, Copy)]
pub struct Sheet<T> {
    pub origin: *mut T,
    pub strides: [isize; 2],
    pub lanes: usize,
    pub lane_stride: isize,
}

// SAFETY: a sheet is only an address; every access through it is unsafe and answers for its own races.
unsafe impl<T: Send> Send for Sheet<T> {}
// SAFETY: as above.
unsafe impl<T: Send> Sync for Sheet<T> {}

impl<T> Sheet<T> {
    /// The same addresses as another type's, so that one list can hold sheets of both precisions.
    pub fn cast<U>(self) -> Sheet<U> {
        Sheet { origin: self.origin.cast(), strides: self.strides, lanes: self.lanes, lane_stride: self.lane_stride }
    }
}

impl<T: Float> Sheet<T> {
    /// Rows of `sites` sites with no gaps.
    pub fn packed(origin: *mut T, sites: usize, lanes: usize) -> Self {
        Self { origin, strides: [lanes as isize, (sites * lanes) as isize], lanes, lane_stride: 1 }
    }

    #[inline(always)]
    pub fn at(&self, along: isize, row: isize) -> *mut T {
        self.origin.wrapping_offset(along * self.strides[0] + row * self.strides[1])
    }

    #[inline(always)]
    pub fn lane(&self, along: isize, row: isize, lane: usize) -> *mut T {
        self.at(along, row).wrapping_offset(lane as isize * self.lane_stride)
    }

    /// The sheet whose site (0, 0) is this one's (`along`, `row`).
    #[inline(always)]
    pub fn from(self, along: isize, row: isize) -> Self {
        Self { origin: self.at(along, row), ..self }
    }

    /// The sheet with axis `direction` first.
    #[inline(always)]
    pub fn along(self, direction: usize) -> Self {
        Self { strides: [self.strides[direction], self.strides[1 - direction]], ..self }
    }

    /// The sheet with the first `sites` sites of `axis` in reverse order, if `reverse`.
    #[inline(always)]
    pub fn reversed(mut self, axis: usize, sites: usize, reverse: bool) -> Self {
        if reverse {
            self.origin = self.origin.wrapping_offset((sites as isize - 1) * self.strides[axis]);
            self.strides[axis] = -self.strides[axis];
        }
        self
    }

    /// The sheet of `count` lanes from lane `first`.
    #[inline(always)]
    pub fn lanes_from(self, first: usize, count: usize) -> Self {
        Self { origin: self.lane(0, 0, first), lanes: count, ..self }
    }

    /// The cell means of a lattice.
    #[inline(always)]
    pub fn means(self) -> Self {
        Self { strides: self.strides.map(|stride| 2 * stride), ..self.from(1, 1) }
    }

    /// Copies `size` sites to `target`. Lanes that only the target has become zero.
    ///
    /// # Safety
    /// Both sheets are valid over `size`, and no other thread writes either or reads the target there.
    pub unsafe fn copy_to(self, target: Self, size: [usize; 2]) {
        let whole = self.lanes == target.lanes && (self.lanes == 1 || (self.lane_stride, target.lane_stride) == (1, 1));
        // SAFETY: the caller's promise; `whole` sites have all their lanes side by side.
        unsafe {
            match if whole { self.lanes * size_of::<T>() } else { 0 } {
                64 => self.each_pair(target, size, |from, to| *to.cast::<[u8; 64]>() = *from.cast()),
                32 => self.each_pair(target, size, |from, to| *to.cast::<[u8; 32]>() = *from.cast()),
                16 => self.each_pair(target, size, |from, to| *to.cast::<[u8; 16]>() = *from.cast()),
                _ if self.lanes == 1 && whole => self.each_pair(target, size, |from, to| *to = *from),
                _ => self.each_pair(target, size, |from, to| {
                    for lane in 0..target.lanes as isize {
                        let held = lane < self.lanes as isize;
                        *to.offset(lane * target.lane_stride) =
                            if held { *from.offset(lane * self.lane_stride) } else { T::ZERO };
                    }
                }),
            }
        }
    }

    /// Visits the sites of two sheets side by side, in the order in which the target lies in memory.
    #[inline(always)]
    pub fn each_pair(self, target: Self, size: [usize; 2], mut visit: impl FnMut(*mut T, *mut T)) {
        let inner = usize::from(target.strides[1].abs() < target.strides[0].abs());
        let (source, target) = (self.along(inner), target.along(inner));
        for row in source.fetched_rows(target, [size[inner], size[1 - inner]]) {
            for along in 0..size[inner] as isize {
                visit(source.at(along, row), target.at(along, row));
            }
        }
    }

    /// Counts the rows of `size`, while it asks for those of both sheets that come a little later. The processor
    /// foresees neither short runs nor long strides.
    #[inline(always)]
    pub fn fetched_rows(self, other: Self, [length, rows]: [usize; 2]) -> impl Iterator<Item = isize> {
        let (lead, rows) = (SITES_IN_FLIGHT.div_ceil(length.max(1)) as isize, rows as isize);
        let fetchers = [self.fetcher(length as isize), other.fetcher(length as isize)];
        (-lead..rows).filter(move |&row| {
            if row + lead < rows {
                fetchers.iter().for_each(|fetch| fetch(row + lead));
            }
            row >= 0
        })
    }

    /// A function that asks for each cache line of the first `length` sites of a row.
    #[inline(always)]
    fn fetcher(self, length: isize) -> impl Fn(isize) {
        let planes = if self.lane_stride == 1 { 1 } else { self.lanes as isize };
        let step = (T::LANES as isize / self.strides[0].abs().max(1)).max(1);
        move |row| {
            for plane in (0..planes).map(|lane| lane * self.lane_stride) {
                let mut along = 0;
                while along < length - 1 {
                    prefetch(self.at(along, row).wrapping_offset(plane));
                    along += step;
                }
                prefetch(self.at(length - 1, row).wrapping_offset(plane));
            }
        }
    }
}
