//! One rank's share of the sphere, and the means to work on it.

use crate::base::error::Result;
use crate::base::lanes::{Float, Isa};
use crate::base::sheet::Sheet;
use crate::config::Config;
use crate::grid::Grid;
use crate::parallel::halo::{Halos, Place, Request, Side};
use crate::parallel::ranks::Ranks;
use crate::parallel::team::Team;

pub struct Domain {
    pub config: Config,
    pub grid: Grid,
    pub isa: Isa,
    pub team: Team,
    pub ranks: Ranks,
    pub halos: Halos,
}

impl Domain {
    /// See [`Halos::fill`]; the closures also get the grid.
    ///
    /// # Safety
    /// As for [`Halos::fill`].
    pub unsafe fn fill_halos<T: Float>(
        &mut self,
        request: &Request,
        source: impl Fn(&Grid, Place) -> Sheet<T> + Sync,
        target: impl Fn(&Grid, Place, Side, isize) -> Sheet<T> + Sync,
    ) -> Result<()> {
        let Self { grid, team, ranks, halos, .. } = self;
        // SAFETY: the caller's promise.
        unsafe {
            halos.fill(team, ranks, request, |at| source(grid, at), |at, side, rims| target(grid, at, side, rims))
        }
    }
}
