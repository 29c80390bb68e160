//! The old cells of a line or a column, for one vector of tracers, and the old field at a departure point among them.

use fearless_simd::Simd;

use super::limiter::{Extremes, limit};
use super::{MeansProfile, REACH, Weights};
use crate::base::lanes::Lanes;

/// What a kernel finds once for each old cell, before it reads any departure point.
#[derive(Clone, Copy)]
pub struct CellArrays<Array> {
    /// At index k + [`REACH`]: the mean of cell k + 1 less that of cell k. So a cell's stencil starts at its own index.
    pub slopes: Array,
    /// For the limiter: the range of the means around the cell, and the bonus of a smooth curve.
    pub least: Array,
    pub most: Array,
    pub bonus: Array,
}

/// The old field at a departure point.
#[derive(Clone, Copy)]
pub struct Reading<V> {
    /// Of the cell that holds the point.
    pub mean: V,
    pub around: Extremes<V>,
    /// Limited and scaled; see [`Stencil`](super::Stencil).
    pub excess: V,
}

#[derive(Clone, Copy)]
pub struct OldCells<'a, V> {
    pub means: &'a [V],
    arrays: CellArrays<&'a [V]>,
}

/// The vectors that the [`CellArrays`] of `cells` cells take.
pub const fn scratch_len(cells: usize) -> usize {
    4 * cells + 2 * REACH
}

impl<'a, V> CellArrays<&'a mut [V]> {
    #[inline(always)]
    pub fn new(scratch: &'a mut [V], cells: usize) -> Self {
        let (slopes, scratch) = scratch.split_at_mut(cells + 2 * REACH);
        let (least, scratch) = scratch.split_at_mut(cells);
        let (most, scratch) = scratch.split_at_mut(cells);
        Self { slopes, least, most, bonus: &mut scratch[..cells] }
    }

    #[inline(always)]
    pub fn of<'s>(&'s self, means: &'s [V]) -> OldCells<'s, V> {
        let arrays = CellArrays { slopes: &*self.slopes, least: &*self.least, most: &*self.most, bonus: &*self.bonus };
        OldCells { means, arrays }.part(0, self.least.len())
    }
}

impl<V> OldCells<'_, V> {
    /// `count` cells from `first`. Where the count is a constant, their indices need no checks.
    #[inline(always)]
    pub fn part(&self, first: usize, count: usize) -> Self {
        let CellArrays { slopes, least, most, bonus } = self.arrays;
        let (slopes, least) = (&slopes[first..first + count + 2 * REACH], &least[first..first + count]);
        let arrays =
            CellArrays { slopes, least, most: &most[first..first + count], bonus: &bonus[first..first + count] };
        Self { means: &self.means[first..first + count], arrays }
    }

    /// The profile's own excess at a point in `cell`.
    #[inline(always)]
    pub fn excess<S: Simd, P: MeansProfile>(&self, cell: usize, weights: Weights<V>) -> V
    where
        V: Lanes<S>,
    {
        P::excess(self.arrays.slopes[cell..cell + 2 * REACH].try_into().expect("a whole stencil"), weights)
    }

    /// Limits that `excess`, with the `ratio` and the `share` that [`limit`] takes.
    #[inline(always)]
    pub fn read<S: Simd, P: MeansProfile>(&self, cell: usize, excess: V, ratio: V, share: f64) -> Reading<V>
    where
        V: Lanes<S>,
    {
        let (mean, CellArrays { least, most, bonus, .. }) = (self.means[cell], self.arrays);
        if !P::LIMITED {
            return Reading { mean, excess, around: Extremes::of(mean) };
        }
        let around = Extremes { least: least[cell], most: most[cell] };
        Reading { mean, around, excess: limit(excess, mean, around, bonus[cell], ratio, share) }
    }
}
