//! Which rank owns which block.

use std::iter::repeat_n;

use super::exchange::Reduction;
use super::ranks::{Ranks, wrong_reduction};
use crate::base::error::{Result, refuse};
use crate::base::memory::collect;
use crate::config::Config;
use crate::grid::patch::Block;

/// Refuses a block that is empty or off its panel.
pub fn check_own(blocks: &[Block], config: &Config) -> Result<()> {
    let ([ni, nj], panels) = (config.extents(), config.panel_count());
    for (index, block) in blocks.iter().enumerate() {
        let fits = |first: usize, cells: usize, n: usize| cells > 0 && cells <= n && first <= n - cells;
        if block.panel >= panels || !fits(block.i, block.ni, ni) || !fits(block.j, block.nj, nj) {
            refuse!(
                Blocks,
                "block {} has {} by {} cells from panel {}, i {}, j {} (counted from 1): a block needs at least one \
                 cell, and must lie within {} of {ni} by {nj}",
                index + 1,
                block.ni,
                block.nj,
                block.panel.wrapping_add(1) as isize,
                block.i.wrapping_add(1) as isize,
                block.j.wrapping_add(1) as isize,
                if config.is_plane() { "the one panel" } else { "one of 6 panels" }
            );
        }
    }
    Ok(())
}

/// Every rank's blocks with their owners, in the order of the ranks. Refuses gaps and overlaps.
pub fn gather(ranks: &mut Ranks, own: &[Block], config: &Config) -> Result<Vec<(usize, Block)>> {
    let mut counts = ranks.agree_to(collect(repeat_n(0, ranks.count)))?;
    counts[ranks.rank] = own.len() as i64;
    ranks.reduce(Reduction::Sum, &mut counts)?;
    if counts[ranks.rank] != own.len() as i64 || counts.iter().any(|&count| u32::try_from(count).is_err()) {
        return Err(wrong_reduction());
    }
    let before = counts[..ranks.rank].iter().sum::<i64>() as usize;
    let mut table = ranks.agree_to(collect(repeat_n([0; 6], counts.iter().sum::<i64>() as usize)))?;
    for (row, block) in table[before..].iter_mut().zip(own) {
        *row = [ranks.rank, block.panel, block.i, block.j, block.ni, block.nj].map(|value| value as i64);
    }
    ranks.reduce(Reduction::Sum, table.as_flattened_mut())?;
    let rows = table.iter().map(|row| row.map(|value| value as usize));
    let all = collect(rows.map(|[rank, panel, i, j, ni, nj]| (rank, Block { panel, i, j, ni, nj })));
    let checked = all.and_then(|all| {
        check_table(&all, (ranks.rank, ranks.count), own, config)?;
        (0..config.panel_count()).try_for_each(|panel| check_cover(&all, panel, config.extents())).map(|()| all)
    });
    ranks.agree_to(checked)
}

/// Refuses a table that is not of sound blocks in the order of the ranks, with this rank's as they were given.
fn check_table(all: &[(usize, Block)], (rank, ranks): (usize, usize), own: &[Block], config: &Config) -> Result<()> {
    let sound = all.iter().all(|&(owner, block)| owner < ranks && check_own(&[block], config).is_ok());
    let ours = all.iter().filter(|(owner, _)| *owner == rank).map(|(_, block)| block);
    if sound && all.is_sorted_by_key(|&(owner, _)| owner) && ours.eq(own) { Ok(()) } else { Err(wrong_reduction()) }
}

/// Walks along each row of the panel in which some block begins, or which follows a block's last row.
fn check_cover(all: &[(usize, Block)], panel: usize, [ni, nj]: [usize; 2]) -> Result<()> {
    let mut blocks = collect(all.iter().filter(|(_, block)| block.panel == panel))?;
    blocks.sort_unstable_by_key(|(rank, block)| (block.i, *rank));
    let mut rows = collect(blocks.iter().flat_map(|(_, block)| [block.j, block.j + block.nj]).chain([0]))?;
    rows.sort_unstable();
    rows.dedup();
    for j in rows.into_iter().filter(|&j| j < nj) {
        let place = |i: usize| format!("panel {}, i {}, j {} (counted from 1)", panel + 1, i + 1, j + 1);
        let (mut covered, mut last_rank) = (0, 0);
        for (rank, block) in blocks.iter().filter(|(_, block)| (block.j..block.j + block.nj).contains(&j)) {
            if block.i < covered {
                refuse!(
                    Blocks,
                    "blocks of ranks {last_rank} and {rank} overlap at {}: give each cell one owner",
                    place(block.i)
                );
            } else if block.i > covered {
                break;
            }
            (covered, last_rank) = (block.i + block.ni, *rank);
        }
        if covered < ni {
            refuse!(Blocks, "the blocks leave a gap at {}: give each cell one owner", place(covered));
        }
    }
    Ok(())
}
