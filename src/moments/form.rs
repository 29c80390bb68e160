//! What moves the moments: the air's fluxes in the mass form, or the winds in the wind form.

use super::plan::mass::{self, CellRows, PlanScratch};
use super::plan::{LineExtent, Plan, wind};
use crate::air::measures::Measures;
use crate::air::source::AirSource;
use crate::air::splitting::{Pace, Splitting, Stage};
use crate::air::wind::{HostWinds, Winds};
use crate::air::{Air, lines_request};
use crate::base::error::Result;
use crate::base::lanes::{Float, Isa, on_isa};
use crate::parallel::domain::Domain;
use crate::parallel::halo::Room;

/// The most that the Courant number of a sub-step changes over one cell. Departure points cross at about 0.7.
const MOST_STRAIN: f64 = 0.5;

/// One line of one patch in one sweep.
pub struct LineToPlan<'a> {
    pub patch: usize,
    pub direction: usize,
    /// Counted across the patch's lattice.
    pub index: usize,
    pub extent: &'a LineExtent,
    pub stage: &'a Stage,
}

/// One of the two forms, for the length of a call. `reach` is the cells that a profile reads beside its own.
pub trait Form<T: Float>: Sync {
    /// Whether the tracers are densities.
    fn moves_densities(&self) -> bool;

    /// Allocates for halos of `halo` cells, and returns the room that `open_sweep` takes in an exchange.
    fn reserve(&mut self, domain: &mut Domain, halo: usize) -> Result<Room>;

    /// Makes a level ready to be swept, and hands back its air.
    ///
    /// # Safety
    /// Nothing else uses the host's air.
    unsafe fn load(&mut self, domain: &mut Domain, level: usize, pace: &Pace, reach: usize) -> Result<()>;

    /// Adds what the plans of a sweep need to the next exchange.
    ///
    /// # Safety
    /// The form is left alone until the halos have been filled.
    unsafe fn open_sweep(&mut self, _domain: &mut Domain, _stage: &Stage, _halo: usize) {}

    /// Plans one line of the loaded level.
    fn plan(&self, isa: Isa, line: &LineToPlan, work: &mut PlanScratch<T>, plan: &mut Plan<T>);
}

pub struct MassForm<'a, T: Float> {
    /// Only its first slot is used.
    pub air: &'a mut Air<T>,
    pub source: &'a dyn AirSource<T>,
}

impl<T: Float> Form<T> for MassForm<'_, T> {
    fn moves_densities(&self) -> bool {
        false
    }

    fn reserve(&mut self, domain: &mut Domain, halo: usize) -> Result<Room> {
        self.air.reserve(domain, halo + 1)?;
        let mut room = |ring| domain.halos.measure::<T>(&lines_request(ring, [halo, halo + 1], true));
        Ok(room(0)?.or(room(1)?).or(room(2)?))
    }

    unsafe fn load(&mut self, domain: &mut Domain, level: usize, pace: &Pace, _: usize) -> Result<()> {
        let (isa, first_slot) = (domain.isa, ..domain.grid.patches.len());
        domain.team.for_each(&mut self.air.patches[first_slot], |_, patch| {
            patch.gather(&domain.grid, isa, self.source, level, pace);
        });
        // SAFETY: the halos are filled at once.
        unsafe { self.air.ask_borders(&mut domain.halos, 0, pace.splitting) };
        domain.fill_halos()?;
        domain.team.for_each(&mut self.air.patches[first_slot], |_, patch| {
            patch.settle(isa, pace);
            // SAFETY: the caller's promise, and this task alone has the patch.
            unsafe { self.source.write(&domain.grid, isa, level, patch) };
        });
        Ok(())
    }

    unsafe fn open_sweep(&mut self, domain: &mut Domain, stage: &Stage, halo: usize) {
        let (isa, first_slot) = (domain.isa, ..domain.grid.patches.len());
        domain.team.for_each(&mut self.air.patches[first_slot], |_, patch| patch.lay_out(isa, stage, halo + 1));
        // SAFETY: the caller's promise, and the lines have that room.
        unsafe { self.air.ask_lines(&mut domain.halos, 0, &lines_request(stage.ring, [halo, halo + 1], true)) };
    }

    fn plan(&self, isa: Isa, line: &LineToPlan, work: &mut PlanScratch<T>, plan: &mut Plan<T>) {
        let patch = &self.air.patches[line.patch];
        let rows = CellRows { lines: patch.lines(), span: &patch.patch.spans[line.direction], extent: line.extent };
        on_isa!(isa, simd => mass::plan::<_, T::Full<_>>(simd, &rows, line.index, work, plan));
    }
}

pub struct WindForm<'a, T: Float> {
    pub winds: &'a mut Winds<T>,
    pub host: HostWinds<'a, T>,
}

/// The pace of the wind form for a level's winds.
pub fn wind_pace(measures: &Measures) -> Pace {
    let substeps = if measures.courant == 0.0 { 0.0 } else { (measures.division / MOST_STRAIN).ceil().max(1.0) };
    let width = |share: f64| [(1.001 * share * measures.courant / substeps.max(1.0) + 1.0) as usize; 2];
    Pace { splitting: Splitting::Plain, substeps: substeps as usize, widths: Splitting::Plain.shares().map(width) }
}

impl<T: Float> Form<T> for WindForm<'_, T> {
    fn moves_densities(&self) -> bool {
        true
    }

    fn reserve(&mut self, domain: &mut Domain, halo: usize) -> Result<Room> {
        self.winds.reserve(domain, halo + 1).map(|()| Room::default())
    }

    unsafe fn load(&mut self, domain: &mut Domain, level: usize, pace: &Pace, reach: usize) -> Result<()> {
        self.winds.gather(domain, &self.host, level)?;
        self.winds.spread(domain, [0, 1, 2].map(|ring| pace.width(ring) + reach + 1))
    }

    fn plan(&self, _: Isa, line: &LineToPlan, _: &mut PlanScratch<T>, plan: &mut Plan<T>) {
        wind::plan(self.winds.lines(line.patch, line.direction), line.extent, line.stage.share, line.index, plan);
    }
}
