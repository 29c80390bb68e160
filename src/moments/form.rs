//! What moves the moments: the air's fluxes in the mass form, or the winds in the wind form.

use super::plan::mass::{self, CellRows, PlanScratch};
use super::plan::{LineExtent, Plan, wind};
use crate::air::flow::Flow;
use crate::air::measures::Measures;
use crate::air::slots::{Air, LineHalos, ask_borders};
use crate::air::splitting::{Pace, Splitting, Stage};
use crate::air::wind::{HostWinds, Winds};
use crate::base::error::Result;
use crate::base::lanes::{Float, Isa, on_isa};
use crate::base::view::View;
use crate::host::field::Output;
use crate::parallel::domain::Domain;
use crate::parallel::halo::{Requests, Room, Source};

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

/// One of the two forms, for the length of a call.
#[allow(clippy::large_enum_variant, reason = "there is one for each call, and a step must not allocate")]
pub enum Form<'a, T: Float> {
    /// Only the first slot of `air` is used. `host` is the host's air.
    Mass { air: &'a mut Air<T>, flow: Flow<'a, T>, host: Output<'a, T> },
    /// The tracers are densities.
    Wind { winds: &'a mut Winds<T>, host: HostWinds<'a, T> },
}

/// The pace of the wind form for a level's winds.
pub fn wind_pace(measures: &Measures) -> Pace {
    let substeps = if measures.courant == 0.0 { 0.0 } else { (measures.division / MOST_STRAIN).ceil().max(1.0) };
    let width = |share: f64| [(1.001 * share * measures.courant / substeps.max(1.0) + 1.0) as usize; 2];
    Pace {
        splitting: Splitting::Plain,
        substeps: substeps as usize,
        widths: Splitting::Plain.shares().map(width),
        has_walls: false,
    }
}

fn line_halos(ring: usize, halo: usize) -> LineHalos {
    LineHalos { ring, cells: [halo, halo + 1], beside: true, closed: false }
}

/// Makes room for the mass form with halos of `halo` cells, and returns what it takes in the exchange of a sweep.
pub fn reserve_air<T: Float>(domain: &mut Domain, air: &mut Air<T>, halo: usize) -> Result<Room> {
    air.reserve(domain, halo + 1)?;
    let mut room = |ring| line_halos(ring, halo).room::<T>(&mut domain.halos);
    Ok(room(0)?.or(room(1)?).or(room(2)?))
}

impl<T: Float> Form<'_, T> {
    /// Makes a level ready to be swept, and hands back its air.
    pub fn load(&mut self, domain: &mut Domain, level: usize, pace: &Pace) -> Result<()> {
        let (isa, reach) = (domain.isa, domain.config.scheme.reach());
        match self {
            Self::Mass { air, flow, host } => {
                domain.team.run(air.each(1), |(_, patch)| {
                    patch.read((&domain.grid, isa), flow, level, host.input().view(&domain.grid, patch.index, level));
                    patch.note_borders(isa, pace);
                });
                domain.exchange(|requests| ask_borders(requests, 0, pace.splitting), |_, at| air.source(at))?;
                domain.team.run(air.each(1).zip(host.views(&domain.grid, level..=level)), |((_, patch), host)| {
                    patch.settle(isa, pace, &domain.halos, 0);
                    patch.write((&domain.grid, isa), flow, level, host);
                });
                Ok(())
            }
            Self::Wind { winds, host } => {
                winds.gather_alone(domain, host, level)?;
                winds.fill_halos(domain, [0, 1, 2].map(|ring| pace.width(ring) + reach + 1))
            }
        }
    }

    /// Lays out the air of a sweep, if the form has any. The next three give it its halos.
    pub fn lay_out(&mut self, domain: &mut Domain, stage: &Stage, halo: usize) {
        if let Self::Mass { air, .. } = self {
            domain.team.run(air.each(1), |(_, patch)| patch.lay_out(domain.isa, stage, halo + 1));
        }
    }

    pub fn ask(&self, requests: &mut Requests<T>, ring: usize, halo: usize) {
        if let Self::Mass { .. } = self {
            line_halos(ring, halo).ask(requests, 0);
        }
    }

    pub fn source(&self, at: Source) -> View<'_, T> {
        let Self::Mass { air, .. } = self else { unreachable!("the wind form asks for nothing") };
        air.source(at)
    }

    pub fn take_halos(&mut self, domain: &mut Domain, ring: usize) {
        if let Self::Mass { air, .. } = self {
            domain.team.run(air.each(1), |(_, patch)| patch.take_line_halos(&domain.halos, 0, ring));
        }
    }

    /// Plans one line of the loaded level.
    pub fn plan(&self, isa: Isa, line: &LineToPlan, work: &mut PlanScratch<T>, plan: &mut Plan<T>) {
        let &LineToPlan { patch, direction, index, extent, stage } = line;
        match self {
            Self::Mass { air, .. } => {
                let rows = CellRows {
                    lines: air.patches[patch].lines(),
                    span: &air.patches[patch].patch.spans[direction],
                    extent,
                };
                on_isa!(isa, simd => mass::plan::<_, T::Full<_>>(simd, &rows, index, work, plan));
            }
            Self::Wind { winds, .. } => wind::plan(winds.lines(patch, direction), extent, stage.share, index, plan),
        }
    }
}
