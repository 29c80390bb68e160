//! The sweep of cell means alone. It works in place on the host's array.
//!
//! The [`schedule`] takes levels through their sweeps together. In each round every level's air is laid out in lines,
//! one exchange fills the [`halo`]s, and the threads sweep [`band`]s of the patches' rows, a tile at a time. A tile has
//! its tracers in [`lanes`], or its lines in [`bundles`]; both take each [`face`] with the same arithmetic.

pub mod adjoint;
mod band;
mod bundles;
mod face;
mod ghosts;
mod halo;
mod lanes;
mod line;
mod room;
mod schedule;
mod step;
mod stream;

use crate::air::flow::Flow;
use crate::air::patch::{ARRAYS, LINES};
use crate::air::slots::{Air, LineHalos, ask_borders, border_room};
use crate::air::splitting::{Pace, Splitting, Stage};
use crate::base::error::Result;
use crate::base::lanes::Float;
use crate::base::memory::{grow, reserve};
use crate::bundle::layouts::Layouts;
use crate::config::Config;
use crate::grid::Grid;
use crate::host::field::Input;
use crate::parallel::domain::Domain;
use crate::parallel::halo::{Halo, Requests, Side, Source};
use crate::profile::means::REACH;
use adjoint::Adjoint;
use band::{Band, Surroundings};
use ghosts::Ghosts;
use halo::{MeansHalos, around_nodes, band_rows};
use lanes::fill_vectors;
use room::{Needs, Room};
use schedule::{Job, next_round};
use step::flux_views;
pub use step::{Carried, MeansStep, TracerFlux};
use stream::Circulation;

// The names in an exchange, after the air's arrays.
/// The lines' air again, as far as the means are read, to find the solid cells.
const WALLS: usize = ARRAYS;
const OUTSIDE: usize = WALLS + 1;
/// The rows where band k begins are `MEANS` + k.
const MEANS: usize = OUTSIDE + 1;

/// The working memory of the sweep.
pub struct Means<T: Float> {
    ghosts: Ghosts<T>,
    /// Those that are under way.
    jobs: Vec<Job>,
    /// For each thread.
    rooms: Vec<Room<T>>,
    /// The most bands that a patch is cut into, so that every thread has work.
    bands: usize,
    reserved: Needs,
    adjoint: Adjoint<T>,
}

/// The air and flux that the plans read beyond the patch: the departure cells, and one new cell at each end. Among solid
/// cells, a profile with no limiter reads the fluxes of its whole stencil.
fn line_halos(config: &Config, ring: usize, [behind, ahead]: [usize; 2]) -> LineHalos {
    let faces = if config.solid_cells && config.scheme.is_linear() { REACH } else { 1 };
    LineHalos { ring, cells: [behind.max(faces), ahead.max(faces + 1)], beside: false, closed: config.is_plane() }
}

/// The room for them on either side, since all lanes of a walk look both ways.
fn air_halo(config: &Config, width: usize) -> usize {
    line_halos(config, 0, [width; 2]).cells[1]
}

impl<T: Float> Means<T> {
    pub fn new(domain: &Domain, air: &Air<T>) -> Result<Self> {
        let (threads, sweeping) = (domain.team.threads(), (air.patches.len() / 2).max(1));
        let [_, nj, ni] = domain.grid.shape();
        let wanted = if threads == 1 { 1 } else { (3 * threads).div_ceil(2 * sweeping) };
        let ghosts = Ghosts::new(if domain.config.is_plane() { 0 } else { domain.config.n })?;
        let bands = wanted.min(ni.max(nj).div_ceil(T::LANES)).max(1);
        let (jobs, rooms, reserved, adjoint) = Default::default();
        let mut means = Self { ghosts, jobs, rooms, bands, reserved, adjoint };
        reserve(&mut means.jobs, air.slots)?;
        grow(&mut means.rooms, threads)?;
        Ok(means)
    }

    /// Allocates for `tracers` whose departure points lie up to `width` cells from their faces. If `tallied`, their
    /// fluxes are wanted.
    pub fn reserve(
        &mut self,
        domain: &mut Domain,
        air: &mut Air<T>,
        tracers: Carried<T>,
        (width, tallied): (usize, bool),
    ) -> Result<()> {
        // Bundles serve families, and one or two tracers among walls.
        let has_bundles = !tracers.families.is_empty() || domain.config.beyond_whole_sphere().is_some();
        let slots = if has_bundles { tracers.families.most_slots(tracers.count) } else { 0 };
        let tracers = tracers.passes(domain).map(|pass| pass.len());
        let wanted = self.reserved.or(Needs { tracers: tracers.fold(0, usize::max), slots, width, tallied });
        if wanted == self.reserved {
            return Ok(());
        }
        let Needs { tracers, width, tallied, .. } = wanted;
        air.reserve(domain, air_halo(&domain.config, width))?;
        for span in domain.grid.patches.iter().flat_map(|patch| &patch.spans) {
            self.rooms.iter_mut().try_for_each(|room| room.reserve(domain.isa, span, wanted))?;
        }
        let Domain { halos, config, .. } = domain;
        let mut room = border_room::<T>(halos)?;
        if tallied {
            room = room.and(halos.measure::<T>(&around_nodes::<T>(tracers))?);
        }
        for means in (0..3).map(|ring| MeansHalos { ring, tracers }) {
            let mut sweep = line_halos(config, means.ring, [width; 2]).room::<T>(halos)?;
            if config.solid_cells {
                sweep = sweep
                    .and(halos.measure::<T>(&MeansHalos { tracers: 1, ..means }.around([width; 2], &self.ghosts))?);
            }
            sweep = sweep.and(halos.measure::<T>(&means.outside::<T>([width; 2]))?);
            sweep = sweep.and(halos.measure::<T>(&means.around([width; 2], &self.ghosts))?);
            for band in 1..self.bands {
                sweep = sweep.and(halos.measure::<T>(&means.between::<T>(band, self.bands))?);
            }
            room = room.or(sweep);
        }
        halos.reserve(room.times(air.slots))?;
        self.reserved = wanted;
        Ok(())
    }

    /// Takes each level through the step at its pace, on all ranks together. There must be room for the tracers and for
    /// every pace. Only a failed exchange can stop it.
    pub fn advance(
        &mut self,
        domain: &mut Domain,
        air: &mut Air<T>,
        step: &mut MeansStep<T>,
        paces: &[Pace],
    ) -> Result<()> {
        if let Some(TracerFlux { arrays, goes_on: false }) = &mut step.tracer_flux {
            for level in (0..paces.len()).filter(|&level| paces[level].substeps == 0) {
                arrays.iter_mut().flatten().for_each(|array| array.level(level).clear(&domain.grid));
            }
        }
        let mut waiting = Job::each(paces, step.tracers.passes(domain));
        self.jobs.clear();
        loop {
            next_round(&mut self.jobs, air, &mut waiting);
            if self.jobs.is_empty() {
                return Ok(());
            }
            self.prepare_air(domain, air, (step.air.input(), &step.flow), air_halo);
            self.exchange(domain, air, step)?;
            self.finish_air(domain, air, step);
            self.sweep(domain, air, step);
        }
    }

    /// Reads each job's air, or lays it out for a sweep with room for the `halo` of its width.
    fn prepare_air(
        &self,
        Domain { team, grid, isa, config, .. }: &mut Domain,
        air: &mut Air<T>,
        (host, flow): (Input<T>, &Flow<T>),
        halo: fn(&Config, usize) -> usize,
    ) {
        team.run(air.each(self.jobs.len()), |(slot, patch)| {
            let job @ Job { level, pace, .. } = &self.jobs[slot];
            if let Some(stage) = job.stage() {
                patch.lay_out(*isa, &stage, halo(config, pace.width(stage.ring)));
            } else {
                patch.read((grid, *isa), flow, *level, host.view(grid, patch.index, *level));
                patch.note_borders(*isa, pace);
            }
        });
    }

    /// Fills every job's halos, in one exchange.
    fn exchange(&self, domain: &mut Domain, air: &Air<T>, step: &MeansStep<T>) -> Result<()> {
        let (q, config) = (step.q.input(), domain.config.clone());
        let ask = |requests: &mut Requests<T>| {
            for (slot, job) in self.jobs.iter().enumerate() {
                let Some(Stage { ring, .. }) = job.stage() else {
                    ask_borders(requests, slot, job.pace.splitting);
                    if step.tracer_flux.is_some() && job.pace.splitting != Splitting::Plain {
                        requests.add([slot, MEANS], &around_nodes::<T>(job.tracers.len()));
                    }
                    continue;
                };
                let (widths, means) = (job.pace.widths[ring], MeansHalos { ring, tracers: job.tracers.len() });
                line_halos(&config, ring, widths).ask(requests, slot);
                if job.pace.has_walls {
                    requests.add([slot, WALLS], &MeansHalos { tracers: 1, ..means }.around(widths, &self.ghosts));
                }
                if config.is_plane() {
                    requests.add([slot, OUTSIDE], &means.outside::<T>(widths));
                }
                requests.add([slot, MEANS], &means.around(widths, &self.ghosts));
                (1..self.bands)
                    .for_each(|band| requests.add([slot, MEANS + band], &means.between::<T>(band, self.bands)));
            }
        };
        domain.exchange(ask, |grid: &Grid, at: Source| {
            let ([slot, array], span) = (at.key, &grid.patches[at.patch].spans[at.direction]);
            let Job { level, tracers, .. } = &self.jobs[slot];
            let view = match (array, step.outside[span.host_axis]) {
                (..WALLS, _) => return air.source(at),
                (WALLS, _) => return air.source(Source { key: [slot, LINES], ..at }),
                (OUTSIDE, Some(outside)) => {
                    let ends = outside.view(grid, at.patch, *level).along(at.direction);
                    ends.repeated(isize::from(at.side == Side::Ahead), span.cells)
                }
                _ => q.view(grid, at.patch, *level).along(at.direction),
            };
            view.lanes_from(tracers.start, tracers.len())
        })
    }

    /// Settles the air that has been read, or gives the lines their halos. A level's last pass writes the host's air.
    fn finish_air(&mut self, domain: &mut Domain, air: &mut Air<T>, step: &mut MeansStep<T>) {
        let (Domain { team, grid, isa, halos, .. }, Self { jobs, rooms, .. }) = (domain, self);
        let (levels, q) = (jobs.iter().map(|job| job.level), step.q.input());
        let goes_on = step.tracer_flux.as_ref().is_some_and(|flux| flux.goes_on);
        let arrays = step.air.views(grid, levels.clone()).zip(flux_views(&mut step.tracer_flux, grid, levels));
        team.run_with(air.each(jobs.len()).zip(arrays), rooms, |((slot, air), (host, mut fluxes)), room| {
            let job @ Job { level, pace, tracers, .. } = &jobs[slot];
            if let Some(stage) = job.stage() {
                return air.take_line_halos(halos, slot, stage.ring);
            }
            air.settle(*isa, pace, halos, slot);
            if pace.splitting != Splitting::Plain && fluxes.iter().any(Option::is_some) {
                let (patch, first, count) = (&air.patch, tracers.start, tracers.len());
                let circulation = Circulation {
                    patch,
                    stream: air.stream(),
                    q: q.view(grid, air.index, *level).lanes_from(first, count),
                    halos: patch.spans.each_ref().map(|span| halos.get([slot, MEANS], air.index, span)),
                    fluxes: patch.spans.map(|span| Some(fluxes[span.host_axis].take()?.lanes_from(first, count))),
                    goes_on,
                };
                room.stream.cancel(*isa, circulation);
            }
            if tracers.end == step.tracers.count {
                air.write((grid, *isa), &step.flow, *level, host);
            }
        });
    }

    /// Sweeps every band of every patch that is on its job's ring.
    fn sweep(&mut self, domain: &mut Domain, air: &Air<T>, step: &mut MeansStep<T>) {
        let (Domain { team, grid, isa, halos, .. }, Self { ghosts, jobs, rooms, bands, .. }) = (domain, self);
        let (halos, ghosts, bands, scheme, families) = (&*halos, &*ghosts, *bands, step.scheme, step.tracers.families);
        let levels = jobs.iter().map(|job| job.level);
        let arrays = step.q.views(grid, levels.clone()).zip(flux_views(&mut step.tracer_flux, grid, levels));
        let patches = arrays.zip(&air.patches).enumerate().filter_map(|(index, ((host, mut fluxes), air))| {
            let (slot, spans) = (index / grid.patches.len(), &air.patch.spans);
            let job @ Job { pace, tracers, .. } = &jobs[slot];
            let direction = air.patch.direction(job.stage()?.ring)?;
            let (span, first, count) = (&spans[direction], tracers.start, tracers.len());
            let mut host = host.lanes_from(first, count).along(direction);
            let mut fluxes =
                fluxes[span.host_axis].take().map(|fluxes| fluxes.lanes_from(first, count).along(direction));
            let (rows, together) = (
                band_rows::<T>(span, bands),
                if pace.has_walls { tracers.clone() } else { fill_vectors(families, tracers) },
            );
            // Bundles of lines need plans of their own, which is worth it only if they take all the tracers.
            let few = if together.len() > T::LANES / 4 { 0 } else { T::LANES / 4 };
            let layouts = Layouts::new(families, together, isa.lanes::<T>(), few);
            Some((0..span.rows.div_ceil(rows)).map(move |band| {
                let (end, halo) =
                    (((band + 1) * rows) as isize, |array: usize| halos.get::<T>([slot, array], air.index, span));
                Band {
                    scheme,
                    span,
                    pace,
                    air: air.lines(),
                    host: host.take_rows(end),
                    layouts,
                    around: surroundings(|array| halo(MEANS + array), band, end < span.rows as isize),
                    air_around: pace.has_walls.then(|| surroundings(|_| halo(WALLS), 0, false)),
                    outside: halo(OUTSIDE).ends(),
                    ghosts,
                    tracer_flux: fluxes.as_mut().map(|fluxes| fluxes.take_rows(end)),
                }
            }))
        });
        if jobs.iter().any(|job| job.stage().is_some()) {
            team.run_with(patches.flatten(), rooms, |band, room| room.sweep(*isa, band));
        }
    }
}

/// What lies around band number `band` of a patch, which may have `another` after it. `halo` gives that of each band.
fn surroundings<'a, T: Float>(halo: impl Fn(usize) -> Halo<'a, T>, band: usize, another: bool) -> Surroundings<'a, T> {
    let above = if another { halo(band + 1).side(Side::Below) } else { halo(0).side(Side::Above) };
    Surroundings { ends: halo(0).ends(), beside: [halo(band).side(Side::Below), above] }
}
