//! Moving tracers up and down: each column's old layers are cut at the new interfaces, and the pieces joined anew.
//!
//! A task is a [`section`]. Its plans depend on the air alone, so they are made once, and then serve every tracer. No
//! column reads another, so nothing is sent.

mod checks;
mod cuts;
mod damping;
mod kernel;
pub mod parts;
mod plan;
pub mod remap;
mod section;

use crate::base::error::Result;
use crate::base::lanes::Float;
use crate::base::memory::grow;
use crate::host::field::{Input, Output};
use crate::parallel::domain::Domain;
use remap::{Layers, SectionRoom};
use section::Sections;

/// The cells of a section, unless a single column has more. Wider sections read longer runs of the host's arrays, and
/// narrower ones stay in a nearer cache.
const SECTION_CELLS: usize = 3072;

/// The working memory of the calls that take whole columns.
#[derive(Default)]
pub struct Columns<T> {
    /// The most columns in a section.
    widest: usize,
    /// One for each thread, once `reserve` has been called.
    rooms: Vec<SectionRoom<T>>,
}

impl<T: Float> Columns<T> {
    /// Allocates, unless an earlier call has.
    pub fn reserve(&mut self, domain: &Domain) -> Result<()> {
        let ([_, nj, ni], levels) = (domain.grid.shape(), domain.config.levels);
        let fitting = (SECTION_CELLS / levels).clamp(1, ni.max(nj).max(1));
        self.widest = if levels > SECTION_CELLS { 1 } else { fitting.next_multiple_of(T::LANES) };
        grow(&mut self.rooms, domain.team.threads())?;
        self.rooms.iter_mut().try_for_each(|room| room.reserve(self.widest, levels))
    }

    /// Refuses air that is not positive and finite, and columns whose totals disagree. It needs `reserve`.
    pub fn check_layers(&mut self, domain: &mut Domain, air: &Input<T>, air_to: &Input<T>) -> Result<()> {
        checks::check_layers(domain, [air, air_to], self.widest, &mut self.rooms)
    }

    /// Moves the tracers onto the new layers. It needs `reserve`.
    pub fn remap(&mut self, domain: &mut Domain, air: &mut Output<T>, layers: Layers<T>, q: &mut Output<T>) {
        let Domain { team, grid, config, isa, .. } = domain;
        let sections = Sections::new(grid, &q.input(), self.widest);
        let tasks = sections.each().zip(sections.views(air).zip(sections.views(q)));
        team.run_with(tasks, &mut self.rooms, |(section, (air, q)), room| {
            room.find_layers(section, air, &layers);
            room.remap(*isa, !config.scheme.is_linear(), q);
        });
    }
}
