//! The V-cycle, on cubes with half as many cells along an edge each time, down to one.
//!
//! The larger cubes are divided among the ranks as the host's is. Every rank holds the small ones whole. A cell's
//! arithmetic is the same wherever it is held, and no sum runs over ranks, so the layout changes no bit.

use std::ops::Range;

use super::cube::{Cube, Tile};
use super::transfer::{Coarsening, GATHER_REACH, SPREAD_REACH};
use crate::base::error::Result;
use crate::base::memory::{collect, grow, push};
use crate::base::rows::Rows;
use crate::grid::panels::Frame;
use crate::grid::patch::{Block, Patch};
use crate::parallel::domain::Domain;
use crate::parallel::exchange::Reduction;

/// Every rank holds the coarse cubes of up to this many cells along an edge. One reduction is then cheaper than their
/// exchanges.
const LARGEST_WHOLE: usize = 16;

/// The way from one cube to the next.
struct Descent {
    transfer: Coarsening,
    /// For each tile: the coarse tile that holds the cells anchored in it, unless there are none.
    below: Vec<Option<usize>>,
    /// The whole coarse cube, as bits, if this is where the ranks pool their parts.
    pool: Vec<i64>,
}

pub struct Multigrid {
    /// From the host's down.
    cubes: Vec<Cube>,
    descents: Vec<Descent>,
}

impl Multigrid {
    pub fn new(domain: &Domain) -> Result<Self> {
        let (rank, frames) = (domain.ranks.rank, domain.grid.frames);
        let (mut n, mut all, mut divided) = (domain.config.n, collect(domain.halos.patches())?, true);
        let (mut cubes, mut descents) = (collect([Cube::new(domain, &all)?])?, Vec::new());
        while n > 1 {
            let (transfer, mut pool) = (Coarsening::new(n)?, Vec::new());
            let coarsened = |patch: &Patch| coarsen(patch, frames[patch.block.panel], &transfer);
            let (tiles, mut count) = (cubes[cubes.len() - 1].tiles.iter(), 0..);
            n = transfer.coarse;
            let below;
            if n > LARGEST_WHOLE {
                below = collect(tiles.map(|tile| coarsened(&tile.patch).and_then(|_| count.next())))?;
                all = collect(all.iter().filter_map(|(owner, patch)| Some((*owner, coarsened(patch)?))))?;
            } else {
                below = collect(tiles.map(|tile| Some(tile.patch.block.panel)))?;
                let whole = |panel: usize| Patch::new(Block { panel, i: 0, j: 0, ni: n, nj: n }, frames[panel], n);
                all = collect((0..6).map(|panel| (rank, whole(panel))))?;
                if std::mem::take(&mut divided) && domain.ranks.count > 1 {
                    grow(&mut pool, 6 * n * n)?;
                }
            }
            push(&mut cubes, Cube::new(domain, &all)?)?;
            push(&mut descents, Descent { transfer, below, pool })?;
        }
        Ok(Self { cubes, descents })
    }

    /// The host's cube, whose tiles are the rank's patches.
    pub fn finest(&mut self) -> &mut Cube {
        &mut self.cubes[0]
    }

    /// Finds a potential that takes away most of the finest cube's surplus, and shares it with the cells beside each tile.
    pub fn cycle(&mut self, domain: &mut Domain) -> Result<()> {
        for (depth, descent) in self.descents.iter_mut().enumerate() {
            let (finer, coarser) = self.cubes.split_at_mut(depth + 1);
            finer[depth].start(domain)?;
            descent.down(domain, &mut finer[depth], &mut coarser[0])?;
        }
        // The six cells of the last cube have only waves that the sweeps damp.
        let last = &mut self.cubes[self.descents.len()];
        last.start(domain)?;
        last.smooth(domain)?;
        for (depth, descent) in self.descents.iter().enumerate().rev() {
            let (finer, coarser) = self.cubes.split_at_mut(depth + 1);
            descent.up(domain, &mut finer[depth], &coarser[0])?;
            finer[depth].smooth(domain)?;
        }
        self.cubes[0].share_potential(domain)
    }
}

impl Descent {
    /// Makes what the fine potential leaves the coarse cube's surplus.
    fn down(&mut self, domain: &mut Domain, fine: &mut Cube, coarse: &mut Cube) -> Result<()> {
        fine.find_remainder(domain)?;
        fine.share_spare(domain, GATHER_REACH)?;
        let Self { transfer, below, pool } = self;
        let n = transfer.coarse;
        pool.fill(0);
        for (tile, below) in fine.tiles.iter().zip(below).filter_map(|(tile, below)| Some((tile, (*below)?))) {
            let ([cells, rows], start) = (anchored(&tile.patch, transfer), coarse.tiles[below].start());
            for (row, cell) in rows.flat_map(|row| cells.clone().map(move |cell| (row, cell))) {
                let surplus = combine(tile, &transfer.gather[cell], &transfer.gather[row]);
                match pool.get_mut((below * n + row) * n + cell) {
                    Some(bits) => *bits = surplus.to_bits() as i64,
                    None => *at_mut(&mut coarse.tiles[below].surplus, start, [cell, row]) = surplus,
                }
            }
        }
        if !pool.is_empty() {
            // Only a cell's owner has bits for it, so their sum is exact.
            domain.ranks.reduce(Reduction::Sum, pool)?;
            for (index, &bits) in pool.iter().enumerate() {
                let surplus = &mut coarse.tiles[index / (n * n)].surplus;
                *at_mut(surplus, [0, 0], [index % n, index / n % n]) = f64::from_bits(bits as u64);
            }
        }
        Ok(())
    }

    /// Adds the coarse potential to the fine one. It travels in the anchors, so that a tile with none gets it too.
    fn up(&self, domain: &mut Domain, fine: &mut Cube, coarse: &Cube) -> Result<()> {
        let transfer = &self.transfer;
        domain.team.run(fine.tiles.iter_mut().enumerate(), |(index, tile)| {
            let Some(below) = self.below[index].map(|below| &coarse.tiles[below]) else { return };
            let ([cells, rows], start) = (anchored(&tile.patch, transfer), tile.start());
            for (row, cell) in rows.flat_map(|row| cells.clone().map(move |cell| (row, cell))) {
                let anchor = [transfer.anchor(cell), transfer.anchor(row)];
                *at_mut(&mut tile.spare, start, anchor) = at(&below.potential, below.start(), [cell, row]);
            }
        });
        fine.share_spare(domain, SPREAD_REACH)?;
        domain.team.run(fine.tiles.iter_mut(), |tile| {
            let (start, [cells, rows]) = (tile.start(), tile.patch.size());
            for row in start[1]..start[1] + rows {
                for cell in start[0]..start[0] + cells {
                    let change = combine(tile, &transfer.spread[cell], &transfer.spread[row]);
                    *at_mut(&mut tile.potential, start, [cell, row]) += change;
                }
            }
        });
        Ok(())
    }
}

/// The value of a cell that is counted from the panel's rims, in rows that begin at `start`.
fn at(rows: &Rows<f64>, start: [usize; 2], cell: [usize; 2]) -> f64 {
    rows.get(0, cell[0] as isize - start[0] as isize, cell[1] as isize - start[1] as isize)
}

fn at_mut(rows: &mut Rows<f64>, start: [usize; 2], cell: [usize; 2]) -> &mut f64 {
    rows.get_mut(0, cell[0] as isize - start[0] as isize, cell[1] as isize - start[1] as isize)
}

/// The weighted sum of the tile's `spare` over some cells of some rows.
fn combine<const TERMS: usize>(tile: &Tile, cells: &[(usize, f64); TERMS], rows: &[(usize, f64); TERMS]) -> f64 {
    let along =
        |row: usize| cells.iter().map(move |&(cell, weight)| weight * at(&tile.spare, tile.start(), [cell, row]));
    rows.iter().map(|&(row, weight)| weight * along(row).sum::<f64>()).sum()
}

/// The coarse cells that are anchored in a patch, along its two directions.
fn anchored(patch: &Patch, transfer: &Coarsening) -> [Range<usize>; 2] {
    patch.spans.map(|span| transfer.anchored(span.start, span.cells))
}

/// The patch of those cells, if there are any.
fn coarsen(patch: &Patch, frame: Frame, transfer: &Coarsening) -> Option<Patch> {
    let mut on_host = [(0, 0); 2];
    for (span, cells) in patch.spans.iter().zip(anchored(patch, transfer)) {
        on_host[span.host_axis] = (if span.reversed { transfer.coarse - cells.end } else { cells.start }, cells.len());
    }
    let [(i, ni), (j, nj)] = on_host;
    (ni > 0 && nj > 0).then(|| Patch::new(Block { i, j, ni, nj, ..patch.block }, frame, transfer.coarse))
}
