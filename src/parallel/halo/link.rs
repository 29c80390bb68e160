//! Which patches lie in whose halos.
//!
//! Every rank has the table of all blocks, so both ends of a link work out the same rectangle, and messages carry no
//! addresses. They do so in *ring coordinates*: cells along the ring from the start of its first panel, and rows along
//! its axis. A halo may be wider than the next block, or wrap around the ring.

use std::ops::Range;

use super::post::Way;
use super::request::{Request, Side, Wanted, ends};
use crate::base::error::Result;
use crate::base::lanes::Float;
use crate::base::memory::push;
use crate::base::rect::{Rect, Stagger};
use crate::base::view::Strided;
use crate::grid::patch::{End, Patch, Span};

/// The most rows beside a patch that a halo may have. Without rims it has one.
const MOST_ROWS: usize = 5;

/// A patch in the table of all blocks.
#[derive(Clone, Copy)]
pub struct Owned {
    pub rank: usize,
    /// Among that rank's patches.
    pub index: usize,
    pub patch: Patch,
}

/// A patch that sends or receives, as the link's ring sees it.
#[derive(Clone, Copy)]
pub struct Party {
    pub rank: usize,
    /// Among that rank's patches.
    pub patch: usize,
    pub direction: usize,
    span: Span,
    /// Its cells, in ring coordinates.
    cells: Rect,
}

impl Party {
    /// The patch, some `laps` of the ring further on, and of a periodic plane further across.
    fn new(owned: &Owned, direction: usize, laps: [isize; 2]) -> Self {
        let span = owned.patch.spans[direction];
        let along = (span.quarter * span.panel[0] + span.start) as isize + laps[0] * span.lap() as isize;
        let row = if span.flipped { span.panel[1] - span.first_row - span.rows } else { span.first_row } as isize;
        let row = row + laps[1] * span.panel[1] as isize;
        let cells = Rect::new(along..along + span.cells as isize, row..row + span.rows as isize);
        Self { rank: owned.rank, patch: owned.index, direction, span, cells }
    }

    /// The ring coordinates of some cells in the patch's indices.
    fn on_ring(&self, cells: &Rect) -> Rect {
        let Rect { first: [along, low], end: [_, high] } = self.cells;
        let rows = match self.span.flipped {
            true => high - cells.end[1]..high - cells.first[1],
            false => low + cells.first[1]..low + cells.end[1],
        };
        Rect::new(along + cells.first[0]..along + cells.end[0], rows)
    }

    /// The sites of some cells of the patch's halo.
    pub fn sites(&self, &Rect { first, end }: &Rect, stagger: [Stagger; 2]) -> Rect {
        let [(along, edge), (across, side)] = stagger.map(|axis| (axis.per_cell as isize, axis.extra as isize));
        let rims = |cell: isize| if edge == 0 { 0 } else { self.span.rims_to(cell) };
        let sites = along * first[0] + rims(first[0])..along * end[0] + edge + rims(end[0] - 1);
        Rect::new(sites, across * first[1]..across * end[1] + side)
    }

    /// The `piece` of a view in the patch's indices, from its first site and with rows along the ring's axis. It lies
    /// `rims` beyond the patch.
    #[inline]
    pub fn window<T: Float, Borrow>(&self, view: Strided<T, Borrow>, piece: &Piece, rims: isize) -> Strided<T, Borrow> {
        let Piece { first, sites, stagger } = *piece;
        let [along, row] = [0, 1].map(|axis| (first[axis] - self.cells.first[axis]) * stagger[axis].per_cell as isize);
        let view = view.reversed(1, stagger[1].sites(self.span.rows), self.span.flipped);
        view.from(along + rims * stagger[0].extra as isize, row).cut(Rect::sized(sites))
    }
}

/// A source patch that lies near enough to a target patch to be in its halo. They may be the same.
#[derive(Clone, Copy)]
pub struct Link {
    pub source: Party,
    pub target: Party,
    /// The rims from the target to the source; negative behind the target.
    pub rims: isize,
}

/// What one source holds of some wanted cells.
#[derive(Clone, Copy)]
pub struct Piece {
    /// Its first cell, in ring coordinates.
    first: [isize; 2],
    pub sites: [usize; 2],
    stagger: [Stagger; 2],
}

impl Piece {
    /// Its length in a message, which keeps the next one aligned for either precision.
    pub fn bytes<T>(&self, lanes: usize) -> usize {
        (self.sites[0] * self.sites[1] * lanes * size_of::<T>()).next_multiple_of(size_of::<f64>())
    }
}

impl Link {
    /// The source's part of `wanted`, which is in the target's indices.
    #[inline]
    pub fn piece(&self, wanted: &Rect, stagger: [Stagger; 2]) -> Option<Piece> {
        let wanted = self.target.on_ring(wanted);
        let held = wanted.overlap(&self.source.cells)?;
        let sites = [0, 1].map(|axis| {
            let (Stagger { per_cell, extra }, end) = (stagger[axis], held.end[axis]);
            // A closing edge comes with the next piece, unless there is none or it is on another panel.
            let closed = extra > 0 && (end == wanted.end[axis] || end % self.source.span.panel[axis] as isize == 0);
            per_cell * held.size()[axis] + usize::from(closed)
        });
        Some(Piece { first: held.first, sites, stagger })
    }

    /// The other rank, unless both patches are on `rank`.
    pub fn peer(&self, rank: usize) -> Option<(usize, Way)> {
        [(self.source.rank, Way::In), (self.target.rank, Way::Out)].into_iter().find(|&(other, _)| other != rank)
    }
}

/// Visits each side that any target wants, in an order that all ranks share. It gives the ring, the target's links
/// among that ring's, the side, and its cells.
pub fn each_part(
    links: &[Vec<Link>; 3],
    request: &Request<impl Wanted>,
    mut visit: impl FnMut(usize, Range<usize>, Side, Rect),
) {
    let same_target = |a: &Link, b: &Link| (a.target.rank, a.target.patch) == (b.target.rank, b.target.patch);
    for ring in request.ring.map_or(0..3, |ring| ring..ring + 1) {
        let mut first = 0;
        for links in links[ring].chunk_by(same_target) {
            let Party { span, direction, .. } = &links[0].target;
            let on_ring = Rect::new(span.ring_cells(), span.ring_rows());
            for (side, cells) in Side::ALL.into_iter().zip((request.wanted)(span, *direction)) {
                cells.overlap(&on_ring).inspect(|&cells| visit(ring, first..first + links.len(), side, cells));
            }
            first += links.len();
        }
    }
}

/// For each ring, the links to or from `rank` that a halo of `reach` cells can use, in an order that all ranks share.
pub fn find(all: &[Owned], rank: usize, reach: usize) -> Result<[Vec<Link>; 3]> {
    let own = &all[all.partition_point(|owned| owned.rank < rank)..all.partition_point(|owned| owned.rank <= rank)];
    let mut links: [Vec<Link>; 3] = Default::default();
    for (receiver, direction) in all.iter().flat_map(|receiver| [(receiver, 0), (receiver, 1)]) {
        let target = Party::new(receiver, direction, [0; 2]);
        let [behind, ahead, ..] = ends(&target.span, [reach; 2], if target.span.has_rims() { MOST_ROWS } else { 1 });
        let near = target.on_ring(&Rect { first: behind.first, end: ahead.end });
        let along = if target.span.beyond[0] == End::Open { 0 } else { 1 + (reach / target.span.lap()) as isize };
        let across = isize::from(target.span.beyond[1] == End::Straight);
        for sender in if receiver.rank == rank { all } else { own } {
            let Some(direction) = sender.patch.direction(target.span.ring) else { continue };
            for laps in (-along..=along).flat_map(|along| (-across..=across).map(move |across| [along, across])) {
                let source = Party::new(sender, direction, laps);
                if near.overlap(&source.cells).is_some() {
                    let rims = target.span.rims_to(source.cells.first[0] - target.cells.first[0]);
                    push(&mut links[target.span.ring], Link { source, target, rims })?;
                }
            }
        }
    }
    Ok(links)
}
