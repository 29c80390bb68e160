//! What a patch wants of its ring.

use crate::grid::patch::Span;

/// The four parts of a halo.
///
/// ```text
///             +---------------+
///    +--------+     Above     +-------+
///    |        +---------------+       |
///    | Behind |   the patch   | Ahead |     --> along the ring
///    |        +---------------+       |
///    +--------+     Below     +-------+
///             +---------------+
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Behind,
    Ahead,
    Below,
    Above,
}

impl Side {
    pub const ALL: [Self; 4] = [Self::Behind, Self::Ahead, Self::Below, Self::Above];
}

/// A rectangle of cells. Axis 0 runs along the ring, and axis 1 across it.
#[derive(Debug, Clone, Copy, Default)]
pub struct Area {
    pub first: [isize; 2],
    /// One past the last cell.
    pub end: [isize; 2],
}

impl Area {
    pub const NONE: Self = Self { first: [0; 2], end: [0; 2] };

    /// A halo of `cells` behind and ahead, which reaches `rows` past the patch's own on both sides. It is in the
    /// patch's indices and the order of [`Side`]. Whatever lies off the ring is never filled.
    pub fn ends(span: &Span, cells: [usize; 2], rows: usize) -> [Self; 4] {
        let (length, low, high) = (span.cells as isize, -(rows as isize), (span.rows + rows) as isize);
        let behind = Self { first: [-(cells[0] as isize), low], end: [0, high] };
        let ahead = Self { first: [length, low], end: [length + cells[1] as isize, high] };
        [behind, ahead, Self::NONE, Self::NONE]
    }

    /// As `ends` with one row, and with that row beside the patch's own cells too.
    pub fn frame(span: &Span, cells: [usize; 2]) -> [Self; 4] {
        let [behind, ahead, ..] = Self::ends(span, cells, 1);
        let row = |row: isize| Self { first: [0, row], end: [span.cells as isize, row + 1] };
        [behind, ahead, row(-1), row(span.rows as isize)]
    }

    pub fn size(&self) -> [usize; 2] {
        [0, 1].map(|axis| (self.end[axis] - self.first[axis]).max(0) as usize)
    }

    /// The cells that are in both, if there are any.
    pub fn overlap(&self, other: &Self) -> Option<Self> {
        let first = [0, 1].map(|axis| self.first[axis].max(other.first[axis]));
        let end = [0, 1].map(|axis| self.end[axis].min(other.end[axis]));
        (first[0] < end[0] && first[1] < end[1]).then_some(Self { first, end })
    }
}
