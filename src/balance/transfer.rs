//! Moving values between the cells along a panel's edge and about half as many.
//!
//! Both sets divide the edge evenly, so for an odd count the coarse cells cut through fine ones. Each coarse cell has an
//! *anchor*, the fine cell that holds its centre, and belongs to the block that the anchor is in.

use std::ops::Range;

use crate::base::error::Result;
use crate::base::memory::collect;

/// How far from its anchor a coarse cell's fine cells lie.
pub const GATHER_REACH: usize = 1;
/// How far from a fine cell the anchors lie that it is interpolated from. The farthest are those of a rim's cells.
pub const SPREAD_REACH: usize = 3;

/// A cell, counted from the panel's rim, and its weight.
type Term = (usize, f64);

pub struct Coarsening {
    pub fine: usize,
    pub coarse: usize,
    /// For each coarse cell: the share of each fine cell that lies in it.
    pub gather: Vec<[Term; 3]>,
    /// For each fine cell: the anchors of the nearest two coarse cells, with the weights of a straight line.
    pub spread: Vec<[Term; 2]>,
}

impl Coarsening {
    pub fn new(fine: usize) -> Result<Self> {
        let coarse = fine.div_ceil(2);
        let mut transfer = Self { fine, coarse, gather: Vec::new(), spread: Vec::new() };
        transfer.gather = collect((0..coarse).map(|cell| transfer.overlaps(cell)))?;
        transfer.spread = collect((0..fine).map(|cell| transfer.line(cell)))?;
        Ok(transfer)
    }

    pub fn anchor(&self, coarse_cell: usize) -> usize {
        (2 * coarse_cell + 1) * self.fine / (2 * self.coarse)
    }

    /// The coarse cells whose anchors are among the `count` fine cells from `first`. There may be none.
    pub fn anchored(&self, first: usize, count: usize) -> Range<usize> {
        let anchors_before = |cell: usize| (2 * self.coarse * cell).div_ceil(self.fine) / 2;
        anchors_before(first)..anchors_before(first + count)
    }

    fn overlaps(&self, coarse_cell: usize) -> [Term; 3] {
        // In units of which a fine cell has `coarse`, and a coarse cell `fine`.
        let (start, end, anchor) = (coarse_cell * self.fine, (coarse_cell + 1) * self.fine, self.anchor(coarse_cell));
        [-1, 0, 1].map(|offset| match anchor.checked_add_signed(offset).filter(|&cell| cell < self.fine) {
            Some(cell) => {
                let overlap = end.min((cell + 1) * self.coarse).saturating_sub(start.max(cell * self.coarse));
                (cell, overlap as f64 / self.coarse as f64)
            }
            None => (anchor, 0.0),
        })
    }

    /// Beside a rim it extrapolates, so that it reads no other panel.
    fn line(&self, fine_cell: usize) -> [Term; 2] {
        let place = (fine_cell as f64 + 0.5) * self.coarse as f64 / self.fine as f64 - 0.5;
        let low = (place as usize).min(self.coarse.saturating_sub(2));
        let (high, weight) = ((low + 1).min(self.coarse - 1), place - low as f64);
        [(self.anchor(low), 1.0 - weight), (self.anchor(high), weight)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_fine_cell_is_gathered_whole_and_within_reach() {
        for fine in 2..70 {
            let transfer = Coarsening::new(fine).unwrap();
            let mut gathered = vec![0.0; fine];
            for (cell, terms) in transfer.gather.iter().enumerate() {
                assert_eq!(transfer.anchored(transfer.anchor(cell), 1), cell..cell + 1);
                terms.iter().for_each(|&(cell, share)| gathered[cell] += share);
            }
            assert!(gathered.iter().all(|share| (share - 1.0).abs() < 1e-14));
            for (cell, terms) in transfer.spread.iter().enumerate() {
                assert!(terms.iter().all(|(anchor, _)| anchor.abs_diff(cell) <= SPREAD_REACH));
            }
        }
    }
}
