//! One thread's working memory.

use crate::base::error::Result;
use crate::base::lanes::Float;
use crate::base::memory::{Scratch, grow};
use crate::grid::Grid;
use crate::moments::plan::mass::PlanScratch;
use crate::moments::plan::{LineExtent, Plan};
use crate::moments::{follow, kernel};

/// The lines that are planned together and then swept for each group of tracers in turn. Their plans stay in cache, and
/// their means make whole squares of vectors to hand back.
pub fn bundle_lines<T: Float>() -> usize {
    2 * T::LANES
}

#[derive(Default)]
pub struct ThreadScratch<T> {
    pub extent: LineExtent,
    pub work: PlanScratch<T>,
    pub plans: Vec<Plan<T>>,
    /// The old cells of a line during a sweep; the old and new means of a patch before the sweeps.
    pub vectors: Scratch,
}

impl<T: Float> ThreadScratch<T> {
    /// Makes room to bring any patch of `grid` up to date, and to sweep its lines with `halo` cells at each end.
    pub fn reserve(&mut self, grid: &Grid, halo: usize) -> Result<()> {
        let [_, nj, ni] = grid.shape();
        let cells = ni.max(nj);
        self.extent.reserve(cells, halo)?;
        self.work.reserve(cells, halo)?;
        grow(&mut self.plans, bundle_lines::<T>() + 1)?;
        self.plans.iter_mut().try_for_each(|plan| plan.reserve(cells, halo))?;
        let means = grid.patches.iter().map(|patch| follow::scratch_len(patch.size()));
        self.vectors.reserve::<T>(T::LANES * means.fold(kernel::scratch_len(cells, halo), usize::max))
    }
}
