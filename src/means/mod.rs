//! The sweep of cell means alone. It works in place on the host's array.
//!
//! The [`schedule`] takes levels through their sweeps together. At each tick every level's air is laid out in lines, one
//! exchange fills the [`margins`], and the threads sweep [`band`]s of the patches, a [`strip`] at a time.

mod band;
pub mod densities;
mod kernel;
mod lookahead;
mod margins;
mod notes;
mod outline;
mod plan;
mod schedule;
mod slants;
mod strip;

use crate::air::source::AirSource;
use crate::air::splitting::{Pace, Stage};
use crate::air::{Air, lines_request};
use crate::base::copy::copy;
use crate::base::error::Result;
use crate::base::lanes::{Float, Isa};
use crate::base::memory::grow;
use crate::base::sheet::{Sheet, Stagger};
use crate::grid::Grid;
use crate::grid::patch::Span;
use crate::host::field::Field;
use crate::parallel::domain::Domain;
use crate::parallel::halo::{Place, Request, Room, Wanted};
use crate::profile::means::{MeansScheme, REACH};
use band::{Band, BandRoom};
use margins::{MarginShape, Margins};
use schedule::{Job, Schedule};
use slants::Slants;

/// The bytes of tracers that one process takes through a level at a time. More would share the plans more widely, but
/// the margins take memory for each. With other ranks there is one pass, so that all tracers share each message.
const PASS_BYTES: usize = 384;

/// A sheet of the caller's for a level and a patch, in the patch's orientation.
pub type Sheets<'a, T> = &'a (dyn Fn(&Grid, usize, usize) -> Sheet<T> + Sync);

/// What a step moves.
pub struct Cargo<'a, T> {
    pub scheme: MeansScheme,
    pub tracers: usize,
    /// All the tracers, updated in place.
    pub means: Sheets<'a, T>,
    /// If wanted, along i and j: where to add up the first tracer's mass that crosses each face.
    pub totals: Option<&'a [Field<'a, T>; 2]>,
}

impl<T: Float> Cargo<'_, T> {
    /// A job's tracers on a patch, along a direction.
    fn sheet(&self, grid: &Grid, job: &Job, patch: usize, direction: usize) -> Sheet<T> {
        (self.means)(grid, job.level, patch).lanes_from(job.tracers.start, job.tracers.len()).along(direction)
    }
}

/// The working memory of the sweep.
pub struct Means<T: Float> {
    slants: Slants<T>,
    schedule: Schedule,
    /// For each slot, each patch.
    margins: Vec<Margins<T>>,
    /// For each thread.
    scratch: Vec<BandRoom<T>>,
    /// The most bands that a patch is cut into, so that every thread has work.
    bands: usize,
    /// The most tracers of a pass, and the largest width, that there is room for.
    reserved: [usize; 2],
}

/// The air and flux that the plans read beyond the patch: the departure cells, and one new cell at each end.
fn air_cells([behind, ahead]: [usize; 2]) -> [usize; 2] {
    [behind.max(1), ahead.max(2)]
}

/// The room for them on either side, since all lanes of a walk look both ways.
fn air_halo(width: usize) -> usize {
    width.max(2)
}

/// The tracers of each pass but the last.
fn pass_len<T: Float>(domain: &Domain, tracers: usize) -> usize {
    let passes = if domain.ranks.count > 1 { 1 } else { (tracers * size_of::<T>()).div_ceil(PASS_BYTES) };
    tracers.div_ceil(passes).next_multiple_of(T::LANES).min(tracers)
}

impl<T: Float> Means<T> {
    pub fn new(domain: &Domain, air: &Air<T>) -> Result<Self> {
        let (threads, sweeping) = (domain.team.threads(), (air.patches.len() / 2).max(1));
        let bands = if threads == 1 { 1 } else { (3 * threads).div_ceil(2 * sweeping) };
        let slants = Slants::new(domain.config.n)?;
        let schedule = Schedule::new(air.slots, air.batch)?;
        let mut means = Self { slants, schedule, margins: Vec::new(), scratch: Vec::new(), bands, reserved: [0; 2] };
        grow(&mut means.margins, air.patches.len())?;
        grow(&mut means.scratch, threads)?;
        Ok(means)
    }

    /// The rows of each of a patch's bands but the last.
    fn band_rows(&self, span: &Span) -> usize {
        span.rows.div_ceil(self.bands).next_multiple_of(T::LANES)
    }

    fn margin_shape(&self, span: &Span, widths: [usize; 2], tracers: usize, n: usize, isa: Isa) -> MarginShape {
        MarginShape {
            areas: margins::wanted(span, widths, &self.slants, n),
            span: *span,
            bands: span.rows.div_ceil(self.band_rows(span)),
            lanes: [tracers.next_multiple_of(T::LANES / 4), tracers.next_multiple_of(isa.lanes::<T>())],
        }
    }

    fn request<'a>(
        &'a self,
        ring: usize,
        widths: [usize; 2],
        lanes: &'a [usize; 1],
        n: usize,
    ) -> Request<'a, impl Wanted> {
        let wanted = move |span: &Span, _| margins::wanted(span, widths, &self.slants, n);
        Request {
            ring: Some(ring),
            reach: widths[0].max(widths[1]) + REACH,
            wanted,
            stagger: [Stagger::CELLS; 2],
            lanes,
        }
    }

    /// Allocates for `tracers` whose departure points lie up to `width` cells from their faces.
    pub fn reserve(&mut self, domain: &mut Domain, air: &mut Air<T>, tracers: usize, width: usize) -> Result<()> {
        let wanted = [pass_len::<T>(domain, tracers).max(self.reserved[0]), width.max(self.reserved[1])];
        if wanted == self.reserved {
            return Ok(());
        }
        let ([tracers, width], n, isa) = (wanted, domain.config.n, domain.isa);
        air.reserve(domain, air_halo(width))?;
        for (index, patch) in air.patches.iter().enumerate() {
            for span in &patch.patch.spans {
                let shape = self.margin_shape(span, [width; 2], tracers, n, isa);
                self.margins[index].reserve(&shape)?;
                self.scratch.iter_mut().try_for_each(|scratch| scratch.reserve(span, width, n, isa))?;
            }
        }
        let mut room: Room = air.border_room(&mut domain.halos)?;
        for ring in 0..3 {
            let lanes = [tracers.next_multiple_of(T::LANES / 4)];
            let means = domain.halos.measure::<T>(&self.request(ring, [width; 2], &lanes, n))?;
            room = room.or(means.and(domain.halos.measure::<T>(&lines_request(ring, air_cells([width; 2]), false))?));
        }
        domain.halos.reserve(room.times(air.slots))?;
        self.reserved = wanted;
        Ok(())
    }

    /// Steps each of `levels` at its pace, on all ranks together. Only a failed exchange can stop it.
    ///
    /// # Safety
    /// The cargo's sheets cover their patches, and nothing else uses them or the source's air. There is room for the
    /// cargo's tracers and for every pace.
    pub unsafe fn advance(
        &mut self,
        domain: &mut Domain,
        air: &mut Air<T>,
        source: &dyn AirSource<T>,
        cargo: &Cargo<T>,
        levels: &mut dyn Iterator<Item = (usize, Pace)>,
    ) -> Result<()> {
        let pass = pass_len::<T>(domain, cargo.tracers);
        let passes = (0..cargo.tracers).step_by(pass).map(|first| first..(first + pass).min(cargo.tracers));
        let moving = levels.filter(|(_, pace)| pace.substeps > 0);
        let mut waiting = moving.flat_map(|(level, pace)| passes.clone().map(move |pass| Job::new(level, pace, pass)));
        self.schedule.clear();
        while self.schedule.tick(&mut waiting) {
            // SAFETY: the caller's promise.
            unsafe {
                self.prepare_air(domain, air, source, cargo);
                self.exchange(domain, air, cargo)?;
                self.sweep(domain, air, cargo);
            }
        }
        Ok(())
    }

    /// Gathers each job's air, or lays it out for a sweep. It needs the promise of `advance`, as do the next two.
    unsafe fn prepare_air(&self, domain: &mut Domain, air: &mut Air<T>, source: &dyn AirSource<T>, cargo: &Cargo<T>) {
        let Domain { team, grid, isa, .. } = domain;
        team.for_each(&mut air.patches, |index, patch| {
            let Some(job) = self.schedule.job(index / grid.patches.len()) else { return };
            let Some(stage) = job.stage() else {
                return patch.gather(grid, *isa, source, job.level, &job.pace);
            };
            if job.is_at_first_sweep() {
                patch.settle(*isa, &job.pace);
                if job.tracers.end == cargo.tracers {
                    // SAFETY: this is the level's last pass, so every other has gathered its air.
                    unsafe { source.write(grid, *isa, job.level, patch) };
                }
            }
            patch.lay_out(*isa, &stage, air_halo(job.pace.width(stage.ring)));
        });
    }

    /// Fills every job's halos, in one exchange.
    unsafe fn exchange(&mut self, domain: &mut Domain, air: &Air<T>, cargo: &Cargo<T>) -> Result<()> {
        let (n, patches) = (domain.config.n, &domain.grid.patches);
        for slot in 0..air.slots {
            let Some(job) = self.schedule.job(slot).cloned() else { continue };
            let Some(Stage { ring, .. }) = job.stage() else {
                // SAFETY: the halos are filled below.
                unsafe { air.ask_borders(&mut domain.halos, slot, job.pace.splitting) };
                continue;
            };
            let widths = job.pace.widths[ring];
            for (index, patch) in patches.iter().enumerate() {
                let Some(direction) = patch.direction(ring) else { continue };
                let shape = self.margin_shape(&patch.spans[direction], widths, job.tracers.len(), n, domain.isa);
                self.margins[slot * patches.len() + index].arrange(&shape);
                // SAFETY: the caller's promise, and the margins have that shape.
                unsafe {
                    self.part_bands(
                        domain.isa,
                        slot * patches.len() + index,
                        &shape,
                        cargo.sheet(&domain.grid, &job, index, direction),
                    )
                };
            }
            let lanes = [job.tracers.len().next_multiple_of(T::LANES / 4)];
            let source = |at: Place| cargo.sheet(&domain.grid, &job, at.patch, at.direction);
            let target = |at: Place| self.margins[slot * patches.len() + at.patch].target(at.side);
            // SAFETY: as above, and the lines were laid out with room for these cells.
            unsafe {
                domain.halos.add(&self.request(ring, widths, &lanes, n), source, target);
                air.ask_lines(&mut domain.halos, slot, &lines_request(ring, air_cells(widths), false));
            }
        }
        domain.fill_halos()
    }

    /// Copies the rows where a patch's bands meet, since each band's thread will overwrite its own.
    unsafe fn part_bands(&self, isa: Isa, index: usize, shape: &MarginShape, host: Sheet<T>) {
        let (edges, size) = (self.margins[index].edges, [shape.span.cells, 1]);
        for band in 1..shape.bands as isize {
            let first = band * self.band_rows(&shape.span) as isize;
            // SAFETY: the caller gives the margins' shape and a sheet that covers the patch.
            unsafe {
                copy(isa, host.from(0, first), edges.from(0, 2 * band - 1), size);
                copy(isa, host.from(0, first - 1), edges.from(0, 2 * band), size);
            }
        }
    }

    /// Sweeps every band of every patch that is on its job's ring.
    unsafe fn sweep(&mut self, domain: &mut Domain, air: &Air<T>, cargo: &Cargo<T>) {
        let Domain { team, grid, isa, config, .. } = domain;
        let mut scratch = std::mem::take(&mut self.scratch);
        team.run_with(air.patches.len() * self.bands, &mut scratch, |task, scratch| {
            let (index, band) = (task / self.bands, task % self.bands);
            let (Some(job), patch) = (self.schedule.job(index / grid.patches.len()), &air.patches[index]) else {
                return;
            };
            let Some(direction) = job.stage().and_then(|stage| patch.patch.direction(stage.ring)) else { return };
            let span = patch.patch.spans[direction];
            let band = Band {
                scheme: cargo.scheme,
                span,
                n: config.n,
                widths: job.pace.widths[span.ring],
                index: band,
                rows: band * self.band_rows(&span)..((band + 1) * self.band_rows(&span)).min(span.rows),
                lines: patch.lines(),
                host: cargo.sheet(grid, job, patch.index, direction),
                margins: &self.margins[index],
                slants: &self.slants,
                totals: cargo
                    .totals
                    .map(|totals| totals[span.host_axis].sheet(grid, patch.index, job.level, 0, 1).along(direction)),
            };
            // SAFETY: the caller's promise, each task has rows of its own, and `exchange` has filled the margins.
            unsafe { band.sweep(*isa, scratch) };
        });
        self.scratch = scratch;
    }
}
