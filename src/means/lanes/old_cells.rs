//! The old cells of a line, for one vector of tracers, and the old field at a departure point among them.

use fearless_simd::Simd;

use crate::base::lanes::Lanes;
use crate::profile::means::limiter::{Extremes, FRONT_SHARE, limit};
use crate::profile::means::{MeansProfile, REACH, Reading, Weights};

/// What a limited kernel finds once for each old cell, before it reads any departure point. For the cell *before*: the
/// least and the greatest mean around it, and the bonus of a smooth curve. Then the [`SLOPE`], which that has needed.
pub type Fit<V> = [V; 4];

/// The next cell's mean less this one's.
pub const SLOPE: usize = 3;

/// Both arrays have the same indices. A departure point lies at least [`REACH`] cells from their ends.
#[derive(Clone, Copy)]
pub struct OldCells<'a, V> {
    pub means: &'a [V],
    pub fits: &'a [Fit<V>],
}

impl<V> OldCells<'_, V> {
    /// The stencils of `count` cells from `first`, which becomes cell [`REACH`]. Where the count is a constant, their
    /// indices need no checks.
    #[inline(always)]
    pub fn around(&self, first: usize, count: usize) -> Self {
        let cells = first.wrapping_sub(REACH)..first + count + REACH;
        Self { means: &self.means[cells.clone()][..count + 2 * REACH], fits: &self.fits[cells][..count + 2 * REACH] }
    }

    /// The profile's own excess at a point in `cell`.
    #[inline(always)]
    pub fn excess<S: Simd, P: MeansProfile>(&self, cell: usize, weights: Weights<V>) -> V
    where
        V: Lanes<S>,
    {
        let (Self { means, fits }, mut slopes) = (self.around(cell, 1), weights);
        for index in 0..2 * REACH {
            slopes[index] = if P::LIMITED { fits[index][SLOPE] } else { means[index + 1] - means[index] };
        }
        P::excess(slopes, weights)
    }

    /// Limits that `excess`, with the `ratio` that [`limit`] takes.
    #[inline(always)]
    pub fn read<S: Simd, P: MeansProfile>(&self, cell: usize, excess: V, ratio: V) -> Reading<V>
    where
        V: Lanes<S>,
    {
        let mean = self.means[cell];
        if !P::LIMITED {
            return Reading { mean, excess, around: Extremes::of(mean) };
        }
        let [least, most, bonus, _] = self.fits[cell + 1];
        let around = Extremes { least, most };
        Reading { mean, around, excess: limit(excess, mean, around, bonus, ratio, FRONT_SHARE) }
    }
}
