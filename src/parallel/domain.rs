//! One rank's share of the sphere, and the means to work on it.

use super::halo::{Area, Halos, Request, Wanted};
use super::ranks::Ranks;
use super::team::Team;
use crate::base::error::Result;
use crate::base::lanes::Isa;
use crate::base::sheet::Stagger;
use crate::config::Config;
use crate::grid::Grid;
use crate::grid::patch::Span;

pub struct Domain {
    pub config: Config,
    pub grid: Grid,
    pub isa: Isa,
    pub team: Team,
    pub ranks: Ranks,
    pub halos: Halos,
}

impl Domain {
    /// Fills all the halos that have been added. All ranks call it together.
    pub fn fill_halos(&mut self) -> Result<()> {
        self.halos.fill(&mut self.team, &mut self.ranks, self.isa)
    }
}

/// One cell all around a patch, across rims too, for one array in the patch's orientation. The diagonal cells are
/// there, except beyond a corner of the cube.
pub fn around(n: usize) -> Request<'static, impl Wanted> {
    let wanted = move |span: &Span, direction: usize| {
        // Direction 0 brings the diagonal cells, but for those beyond a rim of direction 1, which are off its ring.
        let end = |end: usize| Area::ends(span, [1, 1], usize::from(direction == 0 || span.ends_on_rim(n)[end]))[end];
        [end(0), end(1), Area::NONE, Area::NONE]
    };
    Request { ring: None, reach: 1, wanted, stagger: [Stagger::CELLS; 2], lanes: &[1] }
}
