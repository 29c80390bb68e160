//! One rank's share of the domain, and the means to work on it.

use super::halo::{Halos, Requests, Source};
use super::ranks::Ranks;
use super::team::Team;
use crate::base::error::Result;
use crate::base::lanes::{Float, Isa};
use crate::base::view::View;
use crate::config::Config;
use crate::grid::Grid;

pub struct Domain {
    pub config: Config,
    pub grid: Grid,
    pub isa: Isa,
    pub team: Team,
    pub ranks: Ranks,
    pub halos: Halos,
}

impl Domain {
    /// See [`Halos::exchange`]. All ranks call it together.
    pub fn exchange<'a, T: Float>(
        &mut self,
        ask: impl FnOnce(&mut Requests<T>),
        read: impl Fn(&Grid, Source) -> View<'a, T> + Sync,
    ) -> Result<()> {
        let Self { grid, team, ranks, halos, .. } = self;
        halos.exchange((team, ranks), ask, |source| read(grid, source))
    }
}
