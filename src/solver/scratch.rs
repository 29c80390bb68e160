//! One thread's working memory.

use crate::error::{Result, grow};
use crate::grid::Grid;
use crate::lanes::{Float, Slot};
use crate::sweep::mass::Workspace;
use crate::sweep::plan::{Plan, Track};
use crate::sweep::{follow, kernel};

/// The most lines that are planned together and then swept for each group of tracers in turn. Their plans stay in
/// cache, and lines that run across the lattice's rows share the pages that they touch.
pub const BUNDLE_LINES: usize = 16;

#[derive(Default)]
pub struct Scratch<T> {
    pub track: Track<T>,
    pub work: Workspace<T>,
    pub plans: [Plan<T>; BUNDLE_LINES],
    /// The old cells of a line during a sweep; the old and new means of a patch before the sweeps.
    pub slots: Vec<Slot>,
}

impl<T: Float> Scratch<T> {
    /// Makes room to sweep any line of `grid` with `halo` cells at each end.
    pub fn reserve_lines(&mut self, grid: &Grid, halo: usize) -> Result<()> {
        let [_, nj, ni] = grid.shape();
        let cells = ni.max(nj);
        self.track.reserve(cells, halo)?;
        self.work.reserve(cells, halo)?;
        self.plans.iter_mut().try_for_each(|plan| plan.reserve(cells, halo))?;
        grow(&mut self.slots, kernel::scratch_len(cells, halo))
    }

    /// Makes room to bring any patch's moments up to date with its means.
    pub fn reserve_means(&mut self, grid: &Grid) -> Result<()> {
        grow(&mut self.slots, grid.patches.iter().map(|patch| follow::scratch_len(patch.size())).fold(0, usize::max))
    }
}
