//! Blocks of cells, and where they lie on the three rings.
//!
//! The four panels around a Cartesian axis form a *ring*, and each panel lies on two. Inside the library a block is a
//! [`Patch`], whose two *directions* run forward along its two rings whatever the host's convention is. Direction 0
//! belongs to the ring that a step sweeps first. A plane is one panel, and each of its directions a ring of that alone.

use std::ops::Range;

use super::panels::{Frame, SignedAxis, cross};

/// The axis of each ring, in the order of the first three sweeps: the paper's ξ, η and ζ.
const RING_AXES: [SignedAxis; 3] = [3, 2, 1];

/// The centre of each ring's first panel.
const RING_STARTS: [SignedAxis; 3] = [1, 3, 2];

/// A rectangle of cells on one panel, in the host's indices, counted from 0.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Block {
    /// The panel, from 0 to 5.
    pub panel: usize,
    /// The first cell along i.
    pub i: usize,
    /// The first cell along j.
    pub j: usize,
    /// Cells along i.
    pub ni: usize,
    /// Cells along j.
    pub nj: usize,
}

/// What lies at one end of a patch's lines.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum End {
    /// Another patch of the same panel, or a periodic plane's other side. The lines run straight on.
    Straight,
    /// The next panel, in which they bend.
    Rim,
    /// Nothing but the air that comes in.
    Open,
}

/// Stands for any index. Sums of a few do not overflow.
const ENDLESS: Range<isize> = isize::MIN / 4..isize::MAX / 4;

/// A patch as one of its two rings sees it.
#[derive(Debug, Clone, Copy)]
pub struct Span {
    pub ring: usize,
    /// The panel's place along the ring, from 0 to 3.
    pub quarter: usize,
    /// The panel's cells along the ring, and its rows across.
    pub panel: [usize; 2],
    /// What lies beyond the panel's edges, along the ring and across it.
    pub beyond: [End; 2],
    /// Behind the patch, and ahead of it.
    pub ends: [End; 2],
    /// The first cell along the ring, within the panel.
    pub start: usize,
    /// Cells along the ring.
    pub cells: usize,
    /// The first row across the ring, within the panel, in the sense of the patch's other direction.
    pub first_row: usize,
    /// Rows of cells across the ring.
    pub rows: usize,
    /// Whether the rows run against the ring's axis.
    pub flipped: bool,
    /// The host's axis that lies along the ring: 0 for i, 1 for j.
    pub host_axis: usize,
    /// Whether that axis runs against the ring.
    pub reversed: bool,
}

/// A block in the library's orientation.
#[derive(Debug, Clone, Copy)]
pub struct Patch {
    pub block: Block,
    /// The panel's centre and the two directions.
    pub frame: Frame,
    pub spans: [Span; 2],
}

impl Patch {
    pub fn new(block: Block, host: Frame, n: usize) -> Self {
        let rings = rings_through(host[0]);
        let forward = rings.map(|ring| cross(RING_AXES[ring], host[0]));
        let along = forward.map(|axis| {
            let host_axis = usize::from(host[2].abs() == axis.abs());
            let (first, cells) = [(block.i, block.ni), (block.j, block.nj)][host_axis];
            let reversed = host[1 + host_axis] != axis;
            (host_axis, reversed, if reversed { n - first - cells } else { first }, cells)
        });
        let spans = [0, 1].map(|direction| {
            let ring = rings[direction];
            let (host_axis, reversed, start, cells) = along[direction];
            let (_, _, first_row, rows) = along[1 - direction];
            let quarter = (0..4).find(|&quarter| centre(ring, quarter) == host[0]).expect("the panel is on the ring");
            let flipped = forward[1 - direction] != RING_AXES[ring];
            let ends = [start == 0, start + cells == n].map(|on_rim| if on_rim { End::Rim } else { End::Straight });
            let (panel, beyond) = ([n; 2], [End::Rim; 2]);
            Span { ring, quarter, panel, beyond, ends, start, cells, first_row, rows, flipped, host_axis, reversed }
        });
        Self { block, frame: [host[0], forward[0], forward[1]], spans }
    }

    /// A block of a plane of `extents`. Its rings are the first and the last, so that five sweeps are symmetric in time.
    pub fn on_plane(block: Block, extents: [usize; 2], periodic: [bool; 2]) -> Self {
        let (firsts, sizes) = ([block.i, block.j], [block.ni, block.nj]);
        let edges = periodic.map(|periodic| if periodic { End::Straight } else { End::Open });
        let spans = [(0, 1), (1, 0)].map(|(along, across)| {
            let (start, cells) = (firsts[along], sizes[along]);
            Span {
                ring: 2 * along,
                quarter: 0,
                panel: [extents[along], extents[across]],
                beyond: [edges[along], edges[across]],
                ends: [start == 0, start + cells == extents[along]]
                    .map(|at_edge| if at_edge { edges[along] } else { End::Straight }),
                start,
                cells,
                first_row: firsts[across],
                rows: sizes[across],
                flipped: false,
                host_axis: along,
                reversed: false,
            }
        });
        Self { block, frame: [3, 1, 2], spans }
    }

    /// Cells along the two directions.
    pub fn size(&self) -> [usize; 2] {
        self.spans.map(|span| span.cells)
    }

    /// 1 if direction 1 is a quarter turn to the left of direction 0, seen from above; otherwise -1.
    pub fn handedness(&self) -> f64 {
        if cross(self.frame[1], self.frame[2]) == self.frame[0] { 1.0 } else { -1.0 }
    }

    /// The direction that runs along `ring`, if the patch is on it.
    pub fn direction(&self, ring: usize) -> Option<usize> {
        self.spans.iter().position(|span| span.ring == ring)
    }

    /// The host's (i, j), within the panel, of the cell at `along` and `row` as `direction` sees it.
    pub fn host_cell(&self, direction: usize, along: usize, row: usize) -> [usize; 2] {
        let mut cell = [self.block.i, self.block.j];
        for (span, index) in [(self.spans[direction], along), (self.spans[1 - direction], row)] {
            cell[span.host_axis] += if span.reversed { span.cells - 1 - index } else { index };
        }
        cell
    }
}

impl Span {
    pub fn has_rims(&self) -> bool {
        self.beyond[0] == End::Rim
    }

    /// How many rims lie between the patch and its cell `cell`, which may be in a halo; negative behind the patch.
    pub fn rims_to(&self, cell: isize) -> isize {
        if self.has_rims() { (self.start as isize + cell).div_euclid(self.panel[0] as isize) } else { 0 }
    }

    /// The cell ahead of each rim that lies between two of `cells`.
    pub fn rims_among(&self, cells: Range<isize>) -> impl Iterator<Item = isize> + use<> {
        let first = (self.rims_to(cells.start) + 1) * self.panel[0] as isize - self.start as isize;
        (first..if self.has_rims() { cells.end } else { first }).step_by(self.panel[0])
    }

    /// The same for the open ends, behind and ahead.
    pub fn open_ends_among(&self, cells: Range<isize>) -> [Option<isize>; 2] {
        let ring = self.ring_cells();
        [ring.start, ring.end].map(|end| (cells.start < end && end < cells.end).then_some(end))
    }

    /// For each end of this `kind`: its face, the cell inside it, and the cell beyond it.
    pub fn places_at(&self, kind: End) -> impl Iterator<Item = [isize; 3]> + use<> {
        let cells = self.cells as isize;
        let ends = [[0, 0, -1], [cells, cells - 1, cells]].into_iter().zip(self.ends);
        ends.filter(move |&(_, end)| end == kind).map(|(places, _)| places)
    }

    /// The cells once around the ring.
    pub fn lap(&self) -> usize {
        if self.has_rims() { 4 * self.panel[0] } else { self.panel[0] }
    }

    /// The cells of the ring, in the patch's indices. No halo has any other.
    pub fn ring_cells(&self) -> Range<isize> {
        match self.beyond[0] {
            End::Open => -(self.start as isize)..(self.panel[0] - self.start) as isize,
            _ => ENDLESS,
        }
    }

    /// Its rows likewise.
    pub fn ring_rows(&self) -> Range<isize> {
        match self.beyond[1] {
            End::Straight => ENDLESS,
            _ => -(self.first_row as isize)..(self.panel[1] - self.first_row) as isize,
        }
    }

    /// The factor that turns the host's flux into one forward along the ring, or back.
    pub fn sign(&self) -> f64 {
        if self.reversed { -1.0 } else { 1.0 }
    }
}

fn rings_through(centre: SignedAxis) -> [usize; 2] {
    [[0, 1], [0, 2], [1, 2]][centre.unsigned_abs() as usize - 1]
}

fn centre(ring: usize, quarter: usize) -> SignedAxis {
    (0..quarter).fold(RING_STARTS[ring], |centre, _| cross(RING_AXES[ring], centre))
}
