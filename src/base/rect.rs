//! Rectangles of indices, and where an array's values lie among the cells.

use std::ops::Range;

/// A rectangle of cells or sites. Indices may be negative, as in a Fortran array with a halo.
#[derive(Debug, Clone, Copy, Default)]
pub struct Rect {
    pub first: [isize; 2],
    /// One past the last.
    pub end: [isize; 2],
}

impl Rect {
    pub const NONE: Self = Self { first: [0; 2], end: [0; 2] };

    #[inline(always)]
    pub fn new(along: Range<isize>, rows: Range<isize>) -> Self {
        Self { first: [along.start, rows.start], end: [along.end, rows.end] }
    }

    /// From (0, 0).
    #[inline(always)]
    pub fn sized([along, rows]: [usize; 2]) -> Self {
        Self::new(0..along as isize, 0..rows as isize)
    }

    #[inline(always)]
    pub fn range(&self, axis: usize) -> Range<isize> {
        self.first[axis]..self.end[axis]
    }

    #[inline(always)]
    pub fn size(&self) -> [usize; 2] {
        [self.range(0).len(), self.range(1).len()]
    }

    #[inline(always)]
    pub fn contains(&self, along: isize, row: isize) -> bool {
        let [cells, rows] = self.size();
        (along.wrapping_sub(self.first[0]) as usize) < cells && (row.wrapping_sub(self.first[1]) as usize) < rows
    }

    #[inline(always)]
    pub fn covers(&self, other: &Self) -> bool {
        (0..2).all(|axis| self.first[axis] <= other.first[axis] && other.end[axis] <= self.end[axis])
    }

    /// What lies in both, if anything does.
    #[inline]
    pub fn overlap(&self, other: &Self) -> Option<Self> {
        let first = [0, 1].map(|axis| self.first[axis].max(other.first[axis]));
        let end = [0, 1].map(|axis| self.end[axis].min(other.end[axis]));
        (first[0] < end[0] && first[1] < end[1]).then_some(Self { first, end })
    }
}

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
    pub const ENDS: Self = Self { per_cell: 0, extra: 2 };
    pub const LATTICE: Self = Self { per_cell: 2, extra: 1 };

    pub fn sites(self, cells: usize) -> usize {
        self.per_cell * cells + self.extra
    }
}
