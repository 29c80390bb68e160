//! Which patches lie in whose halos.
//!
//! Every rank has the table of all blocks, so both ends of a link work out the same rectangle, and messages carry no
//! addresses. They do so in *ring coordinates*: cells along the ring from the start of its first panel, and rows along
//! its axis. A halo may be wider than the next block, or wrap around the ring.

use super::area::Area;
use crate::base::error::Result;
use crate::base::lanes::Float;
use crate::base::memory::push;
use crate::base::sheet::{Sheet, Stagger};
use crate::grid::patch::{Patch, Span};

/// The most rows beside a patch that a halo may have.
pub const MOST_ROWS: usize = 5;

/// A patch in the table of all blocks.
#[derive(Clone, Copy)]
pub struct Owned {
    pub rank: usize,
    /// Among that rank's patches.
    pub index: usize,
    pub patch: Patch,
}

/// A patch at one end of a link, as the link's ring sees it.
#[derive(Clone, Copy)]
pub struct End {
    pub rank: usize,
    /// Among that rank's patches.
    pub patch: usize,
    pub direction: usize,
    pub span: Span,
    /// Its cells, in ring coordinates.
    cells: Area,
}

impl End {
    /// The patch, `laps` turns of the ring further on.
    fn new(owned: &Owned, direction: usize, laps: isize, n: usize) -> Self {
        let span = owned.patch.spans[direction];
        let along = (span.quarter as isize + 4 * laps) * n as isize + span.start as isize;
        let row = if span.flipped { n - span.first_row - span.rows } else { span.first_row } as isize;
        let cells = Area { first: [along, row], end: [along + span.cells as isize, row + span.rows as isize] };
        Self { rank: owned.rank, patch: owned.index, direction, span, cells }
    }

    /// The ring coordinates of an area in the patch's indices.
    fn on_ring(&self, area: &Area) -> Area {
        let Area { first: [along, low], end: [_, high] } = self.cells;
        let rows = match self.span.flipped {
            true => [high - area.end[1], high - area.first[1]],
            false => [low + area.first[1], low + area.end[1]],
        };
        Area { first: [along + area.first[0], rows[0]], end: [along + area.end[0], rows[1]] }
    }

    /// `sheet`, which is in the patch's indices, from the first site of `piece` and with rows along the ring's axis.
    pub fn window<T: Float>(&self, sheet: Sheet<T>, piece: &Piece, stagger: [Stagger; 2]) -> Sheet<T> {
        let [along, row] =
            [0, 1].map(|axis| (piece.first[axis] - self.cells.first[axis]) * stagger[axis].per_cell as isize);
        sheet.reversed(1, stagger[1].sites(self.span.rows), self.span.flipped).from(along, row)
    }
}

/// A source patch that lies near enough to a target patch to be in its halo. They may be the same.
#[derive(Clone, Copy)]
pub struct Link {
    pub source: End,
    pub target: End,
    /// The rims from the target to the source; negative behind the target.
    pub rims: isize,
}

/// The part of a wanted area that one source holds.
pub struct Piece {
    /// Its first cell, in ring coordinates.
    first: [isize; 2],
    pub sites: [usize; 2],
}

impl Link {
    /// The source's part of `wanted`, which is in the target's indices.
    #[inline]
    pub fn piece(&self, wanted: &Area, stagger: [Stagger; 2], n: usize) -> Option<Piece> {
        let wanted = self.target.on_ring(wanted);
        let held = wanted.overlap(&self.source.cells)?;
        let sites = [0, 1].map(|axis| {
            let Stagger { per_cell, extra } = stagger[axis];
            // A closing edge comes with the next piece, unless there is none or it is on another panel.
            let closed = extra > 0 && (held.end[axis] == wanted.end[axis] || held.end[axis] % n as isize == 0);
            per_cell * held.size()[axis] + usize::from(closed)
        });
        Some(Piece { first: held.first, sites })
    }
}

/// For each ring, the links to or from `rank` that a halo of `reach` cells can use, in an order that all ranks share.
pub fn find(all: &[Owned], rank: usize, n: usize, reach: usize) -> Result<[Vec<Link>; 3]> {
    let own = &all[all.partition_point(|owned| owned.rank < rank)..all.partition_point(|owned| owned.rank <= rank)];
    let most_laps = 1 + (reach / (4 * n)) as isize;
    let mut links: [Vec<Link>; 3] = Default::default();
    for (receiver, direction) in all.iter().flat_map(|receiver| [(receiver, 0), (receiver, 1)]) {
        let target = End::new(receiver, direction, 0, n);
        let [behind, ahead, ..] = Area::ends(&target.span, [reach; 2], MOST_ROWS);
        let near = target.on_ring(&Area { first: behind.first, end: ahead.end });
        for sender in if receiver.rank == rank { all } else { own } {
            let Some(direction) = sender.patch.direction(target.span.ring) else { continue };
            for laps in -most_laps..=most_laps {
                let source = End::new(sender, direction, laps, n);
                if near.overlap(&source.cells).is_some() {
                    let rims = source.span.quarter as isize + 4 * laps - target.span.quarter as isize;
                    push(&mut links[target.span.ring], Link { source, target, rims })?;
                }
            }
        }
    }
    Ok(links)
}
