//! The calls that make and read the `moments` array.

use ndarray::{ArrayView4, ArrayView5, ArrayViewMut5};

use super::calls::{Call, Choices};
use super::{Domain, Real, Solver};
use crate::base::copy::{Fetch, copy};
use crate::base::error::{Result, refuse};
use crate::base::float_mode::FloatMode;
use crate::base::view::ViewMut;
use crate::host::field::{CELLS, Input, LATTICE, Output};
use crate::parallel::halo::Room;

impl<T: Real> Solver<T> {
    /// The length of the `moments` array, in elements. It is 0 for a scheme that has no moments.
    pub fn moments_len(&self) -> usize {
        self.moments.layout.len
    }

    /// Fills `moments` by interpolating `q`. Set the bounds first: the moments are kept within them.
    pub fn init_moments(&mut self, air: ArrayView4<T>, q: ArrayView5<T>, moments: &mut [T]) -> Result<()> {
        let _mode = FloatMode::enter();
        let (air, q) = (Input::new("air", CELLS, air), Input::new("q", CELLS, q));
        let has_moments = self.domain.config.scheme.has_moments();
        let outcome = self.check_shapes(&[air, q]).and_then(|()| {
            if has_moments {
                self.check_known_sphere("init_moments")?;
            }
            self.moments.layout.check_len(moments)?;
            self.check_air(&air)?;
            self.check_means(&air, &q)?;
            if has_moments { self.moments.reserve(&mut self.domain, 1, Room::default(), true) } else { Ok(()) }
        });
        self.begin(Call::InitMoments, outcome, 0.0, Choices::default())?;
        if !has_moments {
            return Ok(());
        }
        self.known_moments = 0;
        self.moments.layout.write_header(moments);
        (T::steps().rebuild_moments)(self, &q, moments)
    }

    /// Fills `moments` from all four moments of each cell.
    ///
    /// In `lattice` an even index is on a cell's edge and an odd one inside it, so it holds the values at the vertices,
    /// the averages along the edges, and the cell means, which should be those of `q`. Blocks that meet within a panel
    /// must give the same values on their common edge.
    pub fn set_moments(&mut self, lattice: ArrayView5<T>, moments: &mut [T]) -> Result<()> {
        let _mode = FloatMode::enter();
        let lattice = Input::new("lattice", LATTICE, lattice);
        let outcome = self.check_lattice("set_moments", &lattice).and_then(|()| self.moments.layout.check_len(moments));
        let outcome = outcome.and_then(|()| self.check_tracers(&lattice, None));
        self.begin(Call::SetMoments, outcome, 0.0, Choices::default())?;
        self.known_moments = 0;
        self.moments.layout.write_header(moments);
        let (Domain { team, grid, isa, config, .. }, layout) = (&mut self.domain, &self.moments.layout);
        for level in 0..config.levels {
            let lattices = layout.lattices(0..layout.lanes.len(), &mut moments[layout.range::<T>(level, 0)]);
            team.run(lattices, |(group, patch, ours)| {
                let host = lattice.view(grid, patch, level).lanes_from(group * T::LANES, T::LANES);
                copy(*isa, host, ViewMut::packed(ours, host.rect().size(), layout.lanes[group]), Fetch::LaterRows);
            });
        }
        Ok(())
    }

    /// Reads all four moments of each cell, as the last call left them, in the order of [`set_moments`](Self::set_moments).
    pub fn get_moments(&mut self, moments: &[T], lattice: ArrayViewMut5<T>) -> Result<()> {
        let _mode = FloatMode::enter();
        let mut lattice = Output::new("lattice", LATTICE, lattice);
        let outcome = self
            .check_lattice("get_moments", &lattice.input())
            .and_then(|()| self.moments.layout.check_header(moments));
        self.begin(Call::GetMoments, outcome, 0.0, Choices::default())?;
        let (Domain { team, grid, isa, config, .. }, layout) = (&mut self.domain, &self.moments.layout);
        team.run(lattice.views(grid, 0..config.levels).enumerate(), |(index, mut host)| {
            let (level, patch) = (index / grid.patches.len(), index % grid.patches.len());
            for (group, &lanes) in layout.lanes.iter().enumerate() {
                let ours = layout.lattice(grid, &moments[layout.range::<T>(level, group)], group, patch);
                copy(*isa, ours, host.reborrow().lanes_from(group * T::LANES, lanes), Fetch::LaterRows);
            }
        });
        Ok(())
    }

    fn check_lattice(&self, call: &str, lattice: &Input<T>) -> Result<()> {
        let scheme = self.domain.config.scheme;
        if !scheme.has_moments() {
            refuse!(Moments, "{call} means nothing for {}, which has no moments: q alone is its state", scheme.name());
        }
        self.check_known_sphere(call)?;
        self.check_shapes(&[*lattice])
    }
}
