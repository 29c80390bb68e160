//! The sweep of cell means alone. It works in place on the host's array.
//!
//! The [`schedule`] takes levels through their sweeps together. In each round every level's air is laid out in lines,
//! one exchange fills the [`halo`]s, and the threads sweep [`band`]s of the patches' rows, a [`tile`] at a time.

mod band;
mod fits;
mod ghosts;
mod halo;
mod kernel;
mod line;
mod plan;
mod prefetch;
mod schedule;
mod tile;

use crate::air::flow::Flow;
use crate::air::patch::ARRAYS;
use crate::air::slots::{Air, LineHalos, ask_borders, border_room};
use crate::air::splitting::{Pace, Stage};
use crate::base::error::Result;
use crate::base::lanes::Float;
use crate::base::memory::{grow, reserve};
use crate::grid::Grid;
use crate::grid::patch::Span;
use crate::host::field::{Input, Output};
use crate::parallel::domain::Domain;
use crate::parallel::halo::{Halos, Requests, Side, Source};
use crate::profile::means::MeansScheme;
use band::{Band, BandRoom};
use ghosts::Ghosts;
use halo::{MeansHalos, band_rows};
use schedule::{Job, next_round};
use tile::Surroundings;

/// The bytes of tracers that one process takes through a level at a time. More would share the plans more widely, but
/// the halos take memory for each. With other ranks there is one pass, so that all tracers share each message.
const PASS_BYTES: usize = 384;

/// The name of the means in an exchange, after the air's arrays. The rows where band k begins are `MEANS` + k.
const MEANS: usize = ARRAYS;

/// The arrays of a step.
pub struct MeansStep<'a, T> {
    pub scheme: MeansScheme,
    pub flow: Flow<'a, T>,
    pub air: Output<'a, T>,
    pub q: Output<'a, T>,
    /// If wanted, along i and j: where to add up the first tracer's mass that crosses each face.
    pub totals: Option<[Output<'a, T>; 2]>,
}

/// The working memory of the sweep.
pub struct Means<T: Float> {
    ghosts: Ghosts<T>,
    /// Those that are under way.
    jobs: Vec<Job>,
    /// For each thread.
    rooms: Vec<BandRoom<T>>,
    /// The most bands that a patch is cut into, so that every thread has work.
    bands: usize,
    /// The most tracers of a pass, and the largest width, that there is room for.
    reserved: [usize; 2],
}

/// The air and flux that the plans read beyond the patch: the departure cells, and one new cell at each end.
fn line_halos(ring: usize, [behind, ahead]: [usize; 2]) -> LineHalos {
    LineHalos { ring, cells: [behind.max(1), ahead.max(2)], beside: false }
}

/// The room for them on either side, since all lanes of a walk look both ways.
fn air_halo(width: usize) -> usize {
    width.max(2)
}

/// The tracers of each pass but the last. With several passes there is one slot, so no level has two jobs at once.
fn pass_len<T: Float>(domain: &Domain, tracers: usize) -> usize {
    let passes = if domain.ranks.count > 1 { 1 } else { (tracers * size_of::<T>()).div_ceil(PASS_BYTES) };
    tracers.div_ceil(passes).next_multiple_of(T::LANES).min(tracers)
}

impl<T: Float> Means<T> {
    pub fn new(domain: &Domain, air: &Air<T>) -> Result<Self> {
        let (threads, sweeping) = (domain.team.threads(), (air.patches.len() / 2).max(1));
        let [_, nj, ni] = domain.grid.shape();
        let wanted = if threads == 1 { 1 } else { (3 * threads).div_ceil(2 * sweeping) };
        let (ghosts, bands) = (Ghosts::new(domain.config.n)?, wanted.min(ni.max(nj).div_ceil(T::LANES)).max(1));
        let mut means = Self { ghosts, jobs: Vec::new(), rooms: Vec::new(), bands, reserved: [0; 2] };
        reserve(&mut means.jobs, air.slots)?;
        grow(&mut means.rooms, threads)?;
        Ok(means)
    }

    /// Allocates for `tracers` whose departure points lie up to `width` cells from their faces.
    pub fn reserve(&mut self, domain: &mut Domain, air: &mut Air<T>, tracers: usize, width: usize) -> Result<()> {
        let wanted = [pass_len::<T>(domain, tracers).max(self.reserved[0]), width.max(self.reserved[1])];
        if wanted == self.reserved {
            return Ok(());
        }
        let [tracers, width] = wanted;
        air.reserve(domain, air_halo(width))?;
        for span in domain.grid.patches.iter().flat_map(|patch| &patch.spans) {
            self.rooms.iter_mut().try_for_each(|room| room.reserve(span, width, tracers, domain.isa))?;
        }
        let halos = &mut domain.halos;
        let mut room = border_room::<T>(halos)?;
        for means in (0..3).map(|ring| MeansHalos { ring, tracers }) {
            let mut sweep = line_halos(means.ring, [width; 2]).room::<T>(halos)?;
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
        (paces, tracers): (&[Pace], usize),
    ) -> Result<()> {
        let pass = pass_len::<T>(domain, tracers);
        let passes = (0..tracers).step_by(pass).map(|first| first..(first + pass).min(tracers));
        let moving = paces.iter().enumerate().filter(|(_, pace)| pace.substeps > 0);
        let mut waiting = moving.flat_map(|(level, &pace)| passes.clone().map(move |pass| Job::new(level, pace, pass)));
        self.jobs.clear();
        loop {
            next_round(&mut self.jobs, air, &mut waiting);
            if self.jobs.is_empty() {
                return Ok(());
            }
            self.prepare_air(domain, air, step);
            self.exchange(domain, air, &step.q.input())?;
            self.finish_air(domain, air, step, tracers);
            self.sweep(domain, air, step);
        }
    }

    /// Reads each job's air, or lays it out for a sweep.
    fn prepare_air(&self, domain: &mut Domain, air: &mut Air<T>, step: &MeansStep<T>) {
        let (Domain { team, grid, isa, .. }, host) = (domain, step.air.input());
        team.run(air.each(self.jobs.len()), |(slot, patch)| {
            let job @ Job { level, pace, .. } = &self.jobs[slot];
            if let Some(stage) = job.stage() {
                patch.lay_out(*isa, &stage, air_halo(pace.width(stage.ring)));
            } else {
                patch.read((grid, *isa), &step.flow, *level, host.view(grid, patch.index, *level));
                patch.note_borders(*isa, pace);
            }
        });
    }

    /// Fills every job's halos, in one exchange.
    fn exchange(&self, domain: &mut Domain, air: &Air<T>, q: &Input<T>) -> Result<()> {
        let ask = |requests: &mut Requests<T>| {
            for (slot, job) in self.jobs.iter().enumerate() {
                let Some(Stage { ring, .. }) = job.stage() else {
                    ask_borders(requests, slot, job.pace.splitting);
                    continue;
                };
                let (widths, means) = (job.pace.widths[ring], MeansHalos { ring, tracers: job.tracers.len() });
                line_halos(ring, widths).ask(requests, slot);
                requests.add([slot, MEANS], &means.around(widths, &self.ghosts));
                (1..self.bands)
                    .for_each(|band| requests.add([slot, MEANS + band], &means.between::<T>(band, self.bands)));
            }
        };
        domain.exchange(ask, |grid: &Grid, at: Source| {
            if at.key[1] < MEANS {
                return air.source(at);
            }
            let Job { level, tracers, .. } = &self.jobs[at.key[0]];
            q.view(grid, at.patch, *level).lanes_from(tracers.start, tracers.len()).along(at.direction)
        })
    }

    /// Settles the air that has been read, or gives the lines their halos. A level's last pass writes the host's air.
    fn finish_air(&self, domain: &mut Domain, air: &mut Air<T>, step: &mut MeansStep<T>, tracers: usize) {
        let Domain { team, grid, isa, halos, .. } = domain;
        let hosts = step.air.views(grid, self.jobs.iter().map(|job| job.level));
        team.run(air.each(self.jobs.len()).zip(hosts), |((slot, patch), host)| {
            let job = &self.jobs[slot];
            if let Some(stage) = job.stage() {
                return patch.take_line_halos(halos, slot, stage.ring);
            }
            patch.settle(*isa, &job.pace, halos, slot);
            if job.tracers.end == tracers {
                patch.write((grid, *isa), &step.flow, job.level, host);
            }
        });
    }

    /// Sweeps every band of every patch that is on its job's ring.
    fn sweep(&mut self, domain: &mut Domain, air: &Air<T>, step: &mut MeansStep<T>) {
        let (Domain { team, grid, isa, halos, .. }, Self { ghosts, jobs, rooms, bands, .. }) = (domain, self);
        let (halos, ghosts, bands, scheme) = (&*halos, &*ghosts, *bands, step.scheme);
        let levels = || jobs.iter().map(|job| job.level);
        let mut totals = step.totals.as_mut().map(|[i, j]| i.views(grid, levels()).zip(j.views(grid, levels())));
        let patches =
            step.q.views(grid, levels()).zip(&air.patches).enumerate().filter_map(|(index, (host, patch))| {
                let (slot, totals) = (index / grid.patches.len(), totals.as_mut().and_then(Iterator::next));
                let (job, spans) = (&jobs[slot], &patch.patch.spans);
                let direction = patch.patch.direction(job.stage()?.ring)?;
                let span = &spans[direction];
                let mut host = host.lanes_from(job.tracers.start, job.tracers.len()).along(direction);
                let mut totals = totals.map(|(i, j)| if span.host_axis == 0 { i } else { j }.along(direction));
                let rows = band_rows::<T>(span, bands);
                Some((0..span.rows.div_ceil(rows)).map(move |band| {
                    let end = ((band + 1) * rows) as isize;
                    let around = surroundings(halos, (slot, patch.index, span), band, end < span.rows as isize);
                    let (host, totals) = (host.take_rows(end), totals.as_mut().map(|totals| totals.take_rows(end)));
                    Band {
                        scheme,
                        span,
                        widths: job.pace.widths[span.ring],
                        air: patch.lines(),
                        host,
                        around,
                        ghosts,
                        totals,
                    }
                }))
            });
        if jobs.iter().any(|job| job.stage().is_some()) {
            team.run_with(patches.flatten(), rooms, |band, room| band.sweep(*isa, room));
        }
    }
}

/// The old means around band number `band` of a patch, which may have `another` after it.
fn surroundings<'a, T: Float>(
    halos: &'a Halos,
    (slot, patch, span): (usize, usize, &Span),
    band: usize,
    another: bool,
) -> Surroundings<'a, T> {
    let halo = |band: usize| halos.get::<T>([slot, MEANS + band], patch, span);
    let above = if another { halo(band + 1).side(Side::Below) } else { halo(0).side(Side::Above) };
    Surroundings { ends: halo(0).ends(), beside: [halo(band).side(Side::Below), above] }
}
