//! The calls that make and read the `moments` array.

use ndarray::{ArrayView4, ArrayView5, ArrayViewMut5};

use super::calls::Call;
use super::{Domain, Real, Solver};
use crate::base::error::{Result, refuse};
use crate::base::float_mode::FloatMode;
use crate::base::sheet::{Sheet, Stagger};
use crate::host::field::{CELLS, Field, LATTICE};

impl<T: Real> Solver<T> {
    /// The length of the `moments` array, in elements. It is 0 for a scheme that has no moments.
    pub fn moments_len(&self) -> usize {
        self.tracers.layout.len
    }

    /// Fills `moments` by interpolating `q`. Set the bounds first: the moments are kept within them.
    pub fn init_moments(&mut self, air: ArrayView4<T>, q: ArrayView5<T>, moments: &mut [T]) -> Result<()> {
        let _mode = FloatMode::enter();
        let (air, q) = (Field::input("air", CELLS, air), Field::input("q", CELLS, q));
        let has_moments = self.domain.config.scheme.has_moments();
        let outcome = self.check_shapes(&[air, q]).and_then(|()| {
            self.tracers.layout.check_len(moments)?;
            self.check_air(&air)?;
            self.check_tracers(&q, None)?;
            if has_moments { self.tracers.reserve(&mut self.domain, None, 1, true) } else { Ok(()) }
        });
        self.begin(Call::InitMoments, outcome, 0.0, false)?;
        if !has_moments {
            return Ok(());
        }
        self.known_moments = 0;
        self.tracers.layout.write_header(moments);
        // SAFETY: the shape has been checked, and the room reserved.
        unsafe { self.tracers.rebuild(&mut self.domain, &q, moments) }
    }

    /// Fills `moments` from all four moments of each cell.
    ///
    /// In `lattice` an even index is on a cell's edge and an odd one inside it, so it holds the values at the vertices,
    /// the averages along the edges, and the cell means, which should be those of `q`. Blocks that meet within a panel
    /// must give the same values on their common edge.
    pub fn set_moments(&mut self, lattice: ArrayView5<T>, moments: &mut [T]) -> Result<()> {
        let _mode = FloatMode::enter();
        let lattice = Field::input("lattice", LATTICE, lattice);
        let outcome = self.check_lattice("set_moments", &lattice).and_then(|()| self.tracers.layout.check_len(moments));
        let outcome = outcome.and_then(|()| self.check_tracers(&lattice, None));
        self.begin(Call::SetMoments, outcome, 0.0, false)?;
        self.known_moments = 0;
        self.tracers.layout.write_header(moments);
        // SAFETY: both arrays cover the lattice, and `moments` is borrowed mutably.
        self.each_lattice(&lattice, moments.as_mut_ptr(), |host, ours, size| unsafe { host.copy_to(ours, size) });
        Ok(())
    }

    /// Reads all four moments of each cell, as the last call left them, in the order of [`set_moments`](Self::set_moments).
    pub fn get_moments(&mut self, moments: &[T], lattice: ArrayViewMut5<T>) -> Result<()> {
        let _mode = FloatMode::enter();
        let lattice = Field::output("lattice", LATTICE, lattice);
        let outcome =
            self.check_lattice("get_moments", &lattice).and_then(|()| self.tracers.layout.check_header(moments));
        self.begin(Call::GetMoments, outcome, 0.0, false)?;
        // SAFETY: both arrays cover the lattice, and only `lattice`, an output, is written.
        self.each_lattice(&lattice, moments.as_ptr().cast_mut(), |host, ours, size| unsafe {
            ours.copy_to(host, size)
        });
        Ok(())
    }

    fn check_lattice(&self, call: &str, lattice: &Field<T>) -> Result<()> {
        let scheme = self.domain.config.scheme;
        if !scheme.has_moments() {
            let name = if scheme.is_linear() { "LINEAR7" } else { "MONOTONE7" };
            refuse!(Moments, "{call} means nothing for {name}, which has no moments: q alone is its state");
        }
        self.check_shapes(&[*lattice])
    }

    /// Calls `copy` with the host's and our sheet, and their size, for each level, group and patch.
    fn each_lattice(
        &mut self,
        lattice: &Field<T>,
        moments: *mut T,
        copy: impl Fn(Sheet<T>, Sheet<T>, [usize; 2]) + Sync,
    ) {
        let (Domain { team, grid, config, .. }, layout) = (&mut self.domain, &self.tracers.layout);
        for level in 0..config.levels {
            let lattices = layout.level(moments, level);
            team.run(layout.lanes.len() * grid.patches.len(), |task| {
                let (group, patch) = (task / grid.patches.len(), task % grid.patches.len());
                let (tracer, count) = layout.tracers::<T>(group);
                let size = grid.patches[patch].size().map(|cells| Stagger::LATTICE.sites(cells));
                copy(
                    lattice.sheet(grid, patch, level, tracer, count),
                    layout.sheet(grid, lattices, group, patch),
                    size,
                );
            });
        }
    }
}
