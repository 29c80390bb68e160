//! The transpose of the sweep of means with LINEAR7. It works in place on the host's sensitivities.
//!
//! Each sweep's air comes straight from the start of the step, so the sweeps can be taken in reverse order with nothing
//! stored. Every cell's owner gathers all that it is owed, in a fixed order, from halos that lie downwind: first by each
//! line's [`matrix`], and after a second exchange across the [`rims`].

mod matrix;
mod rims;
mod room;

use super::halo::{MeansHalos, band_rows};
use super::schedule::{Job, next_round};
use super::step::{Carried, side_views};
use super::{MEANS, Means, WALLS};
use crate::air::flow::Flow;
use crate::air::slots::{Air, LineHalos, ask_borders, border_room};
use crate::air::splitting::Pace;
use crate::base::error::Result;
use crate::base::lanes::Float;
use crate::base::memory::{Scratch, grow};
use crate::base::view::{View, ViewMut};
use crate::config::Config;
use crate::families::Families;
use crate::grid::Grid;
use crate::host::field::{Input, Output};
use crate::parallel::domain::Domain;
use crate::parallel::halo::{Requests, Source};
use crate::profile::means::REACH;
use matrix::drawing;
use room::{Band, Room};

/// The arrays of a step.
pub struct AdjointStep<'a, T> {
    pub flow: Flow<'a, T>,
    pub air: Input<'a, T>,
    pub sensitivity: Output<'a, T>,
    /// Along i and j: where to add up the sensitivity to the air that comes in.
    pub outside: [Option<Output<'a, T>>; 2],
}

/// The working memory of the transpose.
#[derive(Default)]
pub struct Adjoint<T> {
    /// For each thread.
    rooms: Vec<Room<T>>,
    /// For each patch of each slot: the sensitivities to its ghosts.
    ghosts: Vec<Scratch>,
    /// The width that there is room for.
    reserved: Option<usize>,
}

/// The air and flux that the plans read, for all the new cells that draw on a patch. Walls are sought as far as a
/// stencil reaches.
fn line_halos(config: &Config, ring: usize, widths: [usize; 2]) -> LineHalos {
    let (drawing, walls) = (drawing(widths), if config.beyond_whole_sphere().is_some() { REACH } else { 0 });
    let forward = super::line_halos(config, ring, widths.map(|width| width + walls));
    LineHalos { cells: [0, 1].map(|end| drawing[end] + forward.cells[end]), ..forward }
}

/// The room for them on either side.
fn air_halo(config: &Config, width: usize) -> usize {
    line_halos(config, 0, [width; 2]).cells[1] + 1
}

/// A linear scheme keeps every family as it is.
fn passes<T: Float>(domain: &Domain) -> impl Iterator<Item = std::ops::Range<usize>> + Clone + use<T> {
    Carried::<T> { count: domain.config.tracers, families: const { &Families::NONE } }.passes(domain)
}

/// The ring on which a job's sweep has ghosts, if it has any.
fn ring_of_ghosts(config: &Config, job: &Job) -> Option<usize> {
    job.stage().filter(|_| !config.is_plane() && !job.pace.has_walls).map(|stage| stage.ring)
}

impl<T: Float> Means<T> {
    /// As [`reserve`](Self::reserve), for [`retrace`](Self::retrace).
    pub fn reserve_adjoint(&mut self, domain: &mut Domain, air: &mut Air<T>, width: usize) -> Result<()> {
        let Adjoint { rooms, ghosts, reserved } = &mut self.adjoint;
        if *reserved >= Some(width) {
            return Ok(());
        }
        let tracers = passes::<T>(domain).map(|pass| pass.len()).fold(0, usize::max);
        air.reserve(domain, air_halo(&domain.config, width))?;
        grow(rooms, domain.team.threads())?;
        for span in domain.grid.patches.iter().flat_map(|patch| &patch.spans) {
            rooms.iter_mut().try_for_each(|room| room.reserve(span, width))?;
        }
        grow(ghosts, air.patches.len())?;
        let [_, nj, ni] = domain.grid.shape();
        ghosts.iter_mut().try_for_each(|ghosts| ghosts.reserve::<T>(2 * ni.max(nj) * rims::lanes::<T>(tracers)))?;

        let Domain { halos, config, .. } = domain;
        let mut room = border_room::<T>(halos)?;
        for ring in 0..3 {
            let sensitivities = halos.measure::<T>(&MeansHalos { ring, tracers }.along::<T>(drawing([width; 2])))?;
            room = room.or(line_halos(config, ring, [width; 2]).room::<T>(halos)?.and(sensitivities));
            room = room.or(halos.measure::<T>(&rims::request::<T>(ring, tracers))?);
        }
        halos.reserve(room.times(air.slots))?;
        *reserved = Some(width);
        Ok(())
    }

    /// The transpose of [`advance`](Self::advance).
    pub fn retrace(
        &mut self,
        domain: &mut Domain,
        air: &mut Air<T>,
        step: &mut AdjointStep<T>,
        paces: &[Pace],
    ) -> Result<()> {
        let mut waiting = Job::each(paces, passes::<T>(domain)).map(Job::backward);
        self.jobs.clear();
        loop {
            next_round(&mut self.jobs, air, &mut waiting);
            if self.jobs.is_empty() {
                return Ok(());
            }
            self.prepare_air(domain, air, (step.air, &step.flow), air_halo);
            self.exchange_sensitivities(domain, air, step)?;
            let Domain { team, isa, halos, .. } = domain;
            team.run(air.each(self.jobs.len()), |(slot, air)| match self.jobs[slot].stage() {
                Some(stage) => air.take_line_halos(halos, slot, stage.ring),
                None => air.settle(*isa, &self.jobs[slot].pace, halos, slot),
            });
            self.sweep_back(domain, air, step);
            self.cross_rims(domain, step)?;
        }
    }

    fn exchange_sensitivities(&self, domain: &mut Domain, air: &Air<T>, step: &AdjointStep<T>) -> Result<()> {
        let (host, config) = (step.sensitivity.input(), domain.config.clone());
        let ask = |requests: &mut Requests<T>| {
            for (slot, job) in self.jobs.iter().enumerate() {
                let Some(stage) = job.stage() else {
                    ask_borders(requests, slot, job.pace.splitting);
                    continue;
                };
                let (ring, tracers, widths) = (stage.ring, job.tracers.len(), job.pace.widths[stage.ring]);
                line_halos(&config, ring, widths).ask(requests, slot);
                requests.add([slot, MEANS], &MeansHalos { ring, tracers }.along::<T>(drawing(widths)));
            }
        };
        domain.exchange(ask, |grid: &Grid, at: Source| {
            let Job { level, tracers, .. } = &self.jobs[at.key[0]];
            match at.key[1] {
                ..WALLS => air.source(at),
                _ => host.view(grid, at.patch, *level).along(at.direction).lanes_from(tracers.start, tracers.len()),
            }
        })
    }

    /// Sweeps every band of every patch that is on its job's ring.
    fn sweep_back(&mut self, domain: &mut Domain, air: &Air<T>, step: &mut AdjointStep<T>) {
        let (Domain { team, grid, isa, halos, config, .. }, Self { jobs, bands, adjoint, .. }) = (domain, self);
        let (halos, bands, levels) = (&*halos, *bands, jobs.iter().map(|job| job.level));
        let outside = side_views(step.outside.each_mut().map(Option::as_mut), grid, levels.clone());
        let arrays = step.sensitivity.views(grid, levels).zip(outside).zip(air.patches.iter().zip(&mut adjoint.ghosts));
        let patches = arrays.enumerate().filter_map(|(index, ((host, mut outside), (air, ghosts)))| {
            let slot = index / grid.patches.len();
            let job @ Job { pace, tracers, .. } = &jobs[slot];
            let direction = air.patch.direction(job.stage()?.ring)?;
            let (span, first, count) = (&air.patch.spans[direction], tracers.start, tracers.len());
            let mut host = host.lanes_from(first, count).along(direction);
            let mut outside = outside[span.host_axis].take().map(|ends| ends.lanes_from(first, count).along(direction));
            let ghosts = ViewMut::packed(ghosts.values_mut(), [2, span.rows], rims::lanes::<T>(count));
            let (mut ghosts, rows) = (ring_of_ghosts(config, job).map(|_| ghosts), band_rows::<T>(span, bands));
            Some((rows..span.rows + rows).step_by(rows).map(move |end| Band {
                span,
                pace,
                air: air.lines(),
                host: host.take_rows(end as isize),
                halo: halos.get([slot, MEANS], air.index, span),
                ghosts: ghosts.as_mut().map(|ghosts| ghosts.take_rows(end as isize)),
                outside: outside.as_mut().map(|ends| ends.take_rows(end as isize)),
            }))
        });
        if jobs.iter().any(|job| job.stage().is_some()) {
            team.run_with(patches.flatten(), &mut adjoint.rooms, |band, room| room.sweep(*isa, band));
        }
    }

    /// Gives the cells beside each rim their shares of the sensitivities to the ghosts.
    fn cross_rims(&mut self, domain: &mut Domain, step: &mut AdjointStep<T>) -> Result<()> {
        let (Self { jobs, ghosts, adjoint, .. }, config) = (self, domain.config.clone());
        let rings = jobs.iter().enumerate().filter_map(|(slot, job)| Some((slot, ring_of_ghosts(&config, job)?)));
        if rings.clone().next().is_none() {
            return Ok(());
        }
        let ask = |requests: &mut Requests<T>| {
            rings.for_each(|(slot, ring)| requests.add([slot, 0], &rims::request::<T>(ring, jobs[slot].tracers.len())));
        };
        domain.exchange(ask, |grid: &Grid, Source { key: [slot, _], patch, direction, side, .. }| {
            let (span, stored) =
                (&grid.patches[patch].spans[direction], &adjoint.ghosts[slot * grid.patches.len() + patch]);
            let stored = View::packed(stored.values(), [2, span.rows], rims::lanes::<T>(jobs[slot].tracers.len()));
            rims::source(stored, side, span.cells)
        })?;

        let Domain { team, grid, halos, .. } = domain;
        let patches = step.sensitivity.views(grid, jobs.iter().map(|job| job.level)).enumerate();
        team.run_with(patches, &mut adjoint.rooms, |(index, host), room| {
            let (slot, index) = (index / grid.patches.len(), index % grid.patches.len());
            let (job, patch) = (&jobs[slot], &grid.patches[index]);
            let Some(direction) = ring_of_ghosts(&config, job).and_then(|ring| patch.direction(ring)) else { return };
            let (span, host) = (&patch.spans[direction], host.lanes_from(job.tracers.start, job.tracers.len()));
            rims::add_shares(
                ghosts,
                span,
                halos.get([slot, 0], index, span).ends(),
                host.along(direction),
                &mut room.sums,
            );
        });
        Ok(())
    }
}
