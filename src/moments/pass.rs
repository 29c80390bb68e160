//! The groups of tracers that go through one level together, and their lattices.

use std::ops::Range;

use super::layout::Layout;
use super::scratch::ThreadScratch;
use crate::base::lanes::Float;
use crate::base::view::View;
use crate::grid::Grid;
use crate::tracers::Tracers;

pub struct Pass<'a, T> {
    pub layout: &'a Layout,
    pub tracers: &'a Tracers<T>,
    pub level: usize,
    pub groups: Range<usize>,
    /// Those of the groups, in the caller's array or in ours.
    pub lattices: &'a mut [T],
    /// One for each thread.
    pub scratch: &'a mut [ThreadScratch<T>],
}

impl<T: Float> Pass<'_, T> {
    /// The lattice of one group on one patch.
    pub fn lattice(&self, grid: &Grid, group: usize, patch: usize) -> View<'_, T> {
        self.layout.lattice(grid, &self.lattices[self.layout.start::<T>(group - self.groups.start)..], group, patch)
    }
}
