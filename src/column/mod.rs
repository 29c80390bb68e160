//! Moving tracers up and down: each column's old layers are cut at the new interfaces, and the pieces joined anew.
//!
//! A task is a [`section`]. Its plans depend on the air alone, so they are made once, and then serve every tracer. No
//! column reads another, so nothing is sent.

pub mod adjoint;
mod checks;
mod cuts;
mod damping;
pub mod ends;
mod kernel;
mod lanes;
mod layers;
pub mod parts;
mod plan;
pub mod remap;
mod section;

use std::iter::repeat;

use crate::base::error::Result;
use crate::base::lanes::Float;
use crate::base::memory::grow;
use crate::families::Families;
use crate::host::field::{Input, Output};
use crate::parallel::domain::Domain;
use adjoint::Inflow;
use remap::{Arrays, Motion, SectionRoom};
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

/// The arrays of a remap; see [`Arrays`].
pub struct Remap<'a, T> {
    pub motion: Motion,
    pub air: Output<'a, T>,
    pub aim: Input<'a, T>,
    pub q: Output<'a, T>,
    pub outside: Option<Input<'a, T>>,
    pub tracer_flux: Option<(Output<'a, T>, bool)>,
}

/// The arrays of its transpose.
pub struct RemapAdjoint<'a, T> {
    pub motion: Motion,
    pub air: Input<'a, T>,
    pub aim: Input<'a, T>,
    pub sensitivity: Output<'a, T>,
    pub inflow: Inflow<Output<'a, T>>,
}

impl<T: Float> Columns<T> {
    /// Allocates, unless an earlier call has. If `tallied`, tracer fluxes are wanted.
    pub fn reserve(&mut self, domain: &Domain, families: &Families<T>, tallied: bool) -> Result<()> {
        let ([_, nj, ni], levels) = (domain.grid.shape(), domain.config.levels);
        let fitting = (SECTION_CELLS / levels).clamp(1, ni.max(nj).max(1));
        self.widest = if levels > SECTION_CELLS { 1 } else { fitting.next_multiple_of(T::LANES) };
        grow(&mut self.rooms, domain.team.threads())?;
        let needs = (families.most_slots(domain.config.tracers), tallied);
        self.rooms.iter_mut().try_for_each(|room| room.reserve(domain.isa, [levels, self.widest], needs))
    }

    /// Refuses air that is not positive and finite, and columns whose totals disagree. It needs `reserve`.
    pub fn check_layers(&mut self, domain: &mut Domain, air: &Input<T>, air_to: &Input<T>) -> Result<()> {
        checks::check_layers(domain, [air, air_to], self.widest, &mut self.rooms)
    }

    /// Moves the tracers onto the new layers. It needs `reserve`.
    pub fn remap(&mut self, domain: &mut Domain, families: &Families<T>, remap: Remap<T>) {
        let Domain { team, grid, config, isa, .. } = domain;
        if grid.patches.is_empty() {
            return;
        }
        let Remap { motion, mut air, aim, mut q, outside, mut tracer_flux } = remap;
        let sections = Sections::new(grid, &q.input(), self.widest);
        let mut fluxes = tracer_flux.as_mut().map(|(fluxes, goes_on)| sections.views(fluxes).zip(repeat(*goes_on)));
        let tasks =
            sections.each().zip(sections.views(&mut air).zip(sections.views(&mut q))).map(|(section, (air, q))| {
                let (aim, outside) = (section.of(&aim), outside.map(|outside| section.of(&outside)));
                Arrays { air, aim, q, outside, tracer_flux: fluxes.as_mut().and_then(Iterator::next) }
            });
        team.run_with(tasks, &mut self.rooms, |arrays, room| {
            room.remap(*isa, (config, families), motion, arrays);
        });
    }

    /// The transpose of [`remap`](Self::remap) with LINEAR7. It needs `reserve`.
    pub fn remap_adjoint(&mut self, Domain { team, grid, isa, .. }: &mut Domain, remap: RemapAdjoint<T>) {
        if grid.patches.is_empty() {
            return;
        }
        let RemapAdjoint { motion, air, aim, mut sensitivity, mut inflow } = remap;
        let sections = Sections::new(grid, &sensitivity.input(), self.widest);
        let mut inflows = inflow.map(|ends| sections.views(ends));
        let tasks = sections.each().zip(sections.views(&mut sensitivity)).map(|(section, sensitivity)| {
            (section, sensitivity, inflows.map(|ends| ends.next().expect("each section has its ends")))
        });
        team.run_with(tasks, &mut self.rooms, |(section, sensitivity, inflow), room| {
            room.remap_adjoint(*isa, (motion, [section.of(&air), section.of(&aim)]), sensitivity, inflow);
        });
    }
}
