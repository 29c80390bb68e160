//! The horizontal step, once its call has begun: first a survey, which may refuse, and then the sweeps.

use std::ops::Range;

use super::densities;
use super::{Real, Solver, StepReport};
use crate::air::diagnose::HostAir;
use crate::air::flow::Flow;
use crate::air::splitting::{Pace, Splitting};
use crate::air::survey::Slack;
use crate::air::wind::HostWinds;
use crate::base::error::Result;
use crate::base::memory::prefer_huge_pages;
use crate::column::parts::Flow3d;
use crate::column::{Remap, RemapAdjoint};
use crate::families::Families;
use crate::host::field::{Input, Output};
use crate::means::adjoint::AdjointStep;
use crate::means::{Carried, MeansStep, TracerFlux};
use crate::moments::form::{Form, reserve_air, wind_pace};
use crate::moments::plan::mass::RIM_SLACK;
use crate::parallel::halo::Room;
use crate::parallel::ranks::Traffic;
use crate::profile::means::MeansScheme;
use crate::tracers::Tracers;

/// Sub-steps above this many are worth a warning.
pub(super) const MANY_SUBSTEPS: usize = 16;

/// All that leads to a kernel, compiled once for each precision in this crate; see [`Compiled`](super::real::Compiled).
#[allow(clippy::type_complexity, reason = "they are the signatures of the functions below")]
pub struct Steps<T: Real> {
    pub survey_columns: fn(&mut Solver<T>, &Flow3d<T>) -> Result<usize>,
    pub survey_mass: fn(&mut Solver<T>, &HostAir<T>) -> Result<()>,
    pub advance_mass: fn(&mut Solver<T>, MassStep<T>) -> Result<()>,
    pub step_wind: fn(&mut Solver<T>, &HostWinds<T>, Output<T>, Option<&mut [T]>) -> Result<()>,
    pub find_fluxes: fn(&mut Solver<T>, &HostWinds<T>, Input<T>, [Output<T>; 2]) -> Result<()>,
    pub remap: fn(&mut Solver<T>, Remap<T>),
    pub retrace: fn(&mut Solver<T>, AdjointStep<T>) -> Result<()>,
    pub advance_air: fn(&mut Solver<T>, &Flow<T>, Option<Input<T>>, Output<T>) -> Result<()>,
    pub remap_adjoint: fn(&mut Solver<T>, RemapAdjoint<T>),
    pub rebuild_moments: fn(&mut Solver<T>, &Input<T>, &mut [T]) -> Result<()>,
}

/// The arrays of a step in the mass form.
pub struct MassStep<'a, T> {
    pub air: Output<'a, T>,
    pub flow: Flow<'a, T>,
    pub q: Output<'a, T>,
    pub moments: Option<&'a mut [T]>,
    pub outside: [Option<Input<'a, T>>; 2],
    pub tracer_flux: Option<TracerFlux<'a, T>>,
}

impl<T: Real> Steps<T> {
    pub const ALL: Self = Self {
        survey_columns: |solver, flow| flow.survey(&mut solver.domain),
        survey_mass: Solver::survey_mass,
        advance_mass: Solver::advance_mass,
        step_wind: Solver::step_wind,
        find_fluxes: Solver::find_fluxes,
        remap: |solver, remap| solver.columns.remap(&mut solver.domain, &solver.tracers.families, remap),
        retrace: Solver::retrace,
        advance_air: |solver, flow, start, end| {
            solver.air.advance(&mut solver.domain, (flow, &solver.survey.paces), start, end)
        },
        remap_adjoint: |solver, remap| solver.columns.remap_adjoint(&mut solver.domain, remap),
        rebuild_moments: |solver, q, moments| solver.moments.rebuild(&mut solver.domain, &solver.tracers, q, moments),
    };
}

impl<T: Real> Solver<T> {
    /// What the mass form runs on the sweep of means in this call, unless it sweeps moments.
    fn means_scheme(&self) -> Option<MeansScheme> {
        self.domain.config.scheme.of_means().filter(|_| !self.choices.moments)
    }

    fn widest(&self) -> usize {
        self.survey.paces.iter().map(Pace::widest).fold(0, usize::max)
    }

    /// Checks the air and fluxes of the mass form, chooses each level's pace and allocates. It writes no array.
    fn survey_mass(&mut self, source: &HostAir<T>) -> Result<()> {
        let of_means = self.means_scheme().is_some();
        let start = if of_means { (Splitting::Three, Slack::default()) } else { (Splitting::Five, RIM_SLACK) };
        self.survey.take(&mut self.domain, &mut self.air, source, start)?;
        let (width, Self { domain, air, means, moments, tracers, choices, .. }) = (self.widest(), self);
        let outcome = if choices.backward {
            means.reserve_adjoint(domain, air, width)
        } else if of_means {
            means.reserve(domain, air, carried(domain, tracers), (width, choices.tracer_flux))
        } else {
            let halo = width + domain.config.scheme.reach();
            reserve_air(domain, air, halo).and_then(|room| moments.reserve(domain, halo, room, choices.moments))
        };
        domain.ranks.agree(outcome)
    }

    /// Takes a step that has been checked and surveyed. Only a failed exchange can then stop it.
    fn advance_mass(&mut self, step: MassStep<T>) -> Result<()> {
        let MassStep { air: mut host, flow, mut q, moments: given, outside, tracer_flux } = step;
        self.announce(self.most_substeps());
        let scheme = self.means_scheme();
        let Self { domain, air, means, moments, tracers, survey, known_moments, .. } = self;
        for level in
            (0..domain.config.levels).filter(|&level| flow.flux_k.is_some() && survey.paces[level].substeps == 0)
        {
            air.pass_over(domain, &flow, level, &mut host);
        }
        if let Some(scheme) = scheme {
            let step =
                &mut MeansStep { scheme, flow, air: host, q, tracers: carried(domain, tracers), outside, tracer_flux };
            means.advance(domain, air, step, &survey.paces)?;
        } else {
            let form = &mut Form::Mass { air, flow, host };
            moments.advance(domain, (form, &survey.paces), tracers, (&mut q, adopt(known_moments, given)))?;
        }
        self.conclude(self.most_substeps());
        Ok(())
    }

    /// The transpose of [`advance_mass`](Self::advance_mass).
    fn retrace(&mut self, mut step: AdjointStep<T>) -> Result<()> {
        self.announce(self.most_substeps());
        self.means.retrace(&mut self.domain, &mut self.air, &mut step, &self.survey.paces)?;
        self.conclude(self.most_substeps());
        Ok(())
    }

    /// A whole step in the wind form.
    fn step_wind(&mut self, host: &HostWinds<T>, mut q: Output<T>, carried: Option<&mut [T]>) -> Result<()> {
        let (scheme, count) = (self.domain.config.scheme, self.domain.config.tracers);
        if let Some(scheme) = scheme.of_means().filter(|_| !scheme.has_moments()) {
            let substeps = self.each_batch_of_densities(host, count, false, |areas, domain, sweeper, levels| {
                areas.move_densities(domain, sweeper, (scheme, count), q.levels(levels))
            })?;
            self.conclude(substeps);
            return Ok(());
        }
        let Self { domain, winds, survey, .. } = self;
        let (winds, _) = winds.as_mut().expect("the checks of the winds made it");
        winds.survey(domain, host, survey)?;
        for level in 0..domain.config.levels {
            survey.paces[level] = wind_pace(&survey.measures(level));
        }
        let (halo, substeps) = (self.widest() + scheme.reach(), self.most_substeps());
        self.announce(substeps);
        let Self { domain, winds, survey, moments, tracers, known_moments, .. } = self;
        let (winds, _) = winds.as_mut().expect("as above");
        let outcome = winds
            .reserve(domain, halo + 1)
            .and_then(|()| moments.reserve(domain, halo, Room::default(), self.choices.moments));
        domain.ranks.agree(outcome)?;
        let form = &mut Form::Wind { winds, host: *host };
        moments.advance(domain, (form, &survey.paces), tracers, (&mut q, adopt(known_moments, carried)))?;
        self.conclude(substeps);
        Ok(())
    }

    /// Sets the fluxes along i and j with which the winds carry `air`.
    fn find_fluxes(&mut self, host: &HostWinds<T>, air: Input<T>, mut fluxes: [Output<T>; 2]) -> Result<()> {
        let found = self.each_batch_of_densities(host, 1, true, |areas, domain, sweeper, levels| {
            areas.find_fluxes(
                domain,
                sweeper,
                (&air, levels.clone()),
                fluxes.each_mut().map(|flux| flux.levels(levels.clone())),
            )
        });
        found.map(|_| ())
    }

    /// Surveys the winds, and calls `step` with the areas of each batch of levels. If `tallied`, it wants their fluxes.
    /// Returns the most sub-steps.
    fn each_batch_of_densities(
        &mut self,
        host: &HostWinds<T>,
        tracers: usize,
        tallied: bool,
        mut step: impl FnMut(
            &mut densities::Areas<T>,
            &mut super::Domain,
            densities::Sweeper<T>,
            Range<usize>,
        ) -> Result<()>,
    ) -> Result<usize> {
        let Self { domain, air, winds, means, survey, .. } = self;
        let ((winds, areas), n) = (winds.as_mut().expect("the checks of the winds made it"), domain.config.n);
        winds.survey(domain, host, survey)?;
        let paces = (0..domain.config.levels).map(|level| densities::pace(&survey.measures(level), n));
        let width = paces.clone().map(|(_, pace)| pace.widest()).fold(0, usize::max);
        let outcome =
            means.reserve(domain, air, Carried { count: tracers, families: &Families::NONE }, (width, tallied));
        domain.ranks.agree(outcome)?;
        for levels in winds.batches(domain.config.levels) {
            areas.measure(domain, (winds, host), levels.clone(), |level| match survey.measures(level) {
                measures if measures.courant > 0.0 => densities::pace(&measures, n),
                _ => Default::default(),
            })?;
            step(areas, domain, (means, air), levels)?;
        }
        Ok(paces.map(|(substeps, _)| substeps).fold(1, usize::max))
    }

    fn most_substeps(&self) -> usize {
        self.survey.paces.iter().map(|pace| pace.substeps).fold(1, usize::max)
    }

    pub(super) fn courant(&self) -> f64 {
        (0..self.domain.config.levels).map(|level| self.survey.measures(level).courant).fold(0.0, f64::max)
    }

    fn announce(&self, substeps: usize) {
        log::log!(
            if substeps > MANY_SUBSTEPS { log::Level::Warn } else { log::Level::Debug },
            "step at Courant number {:.3}, in up to {substeps} sub-step(s), reaching up to {} cell(s) upwind",
            self.courant(),
            self.widest()
        );
    }

    fn conclude(&mut self, substeps: usize) {
        let Traffic { messages, bytes, reductions } = self.domain.ranks.traffic;
        self.report = StepReport { courant: self.courant(), substeps, messages, bytes, reductions };
    }
}

fn carried<'a, T: Real>(domain: &super::Domain, tracers: &'a Tracers<T>) -> Carried<'a, T> {
    Carried { count: domain.config.tracers, families: &tracers.families }
}

/// Notes the array that a step is about to update.
fn adopt<'a, T>(known: &mut usize, moments: Option<&'a mut [T]>) -> Option<&'a mut [T]> {
    if let Some(restored) = moments.as_deref().filter(|moments| moments.as_ptr().addr() != *known) {
        prefer_huge_pages(restored);
    }
    *known = moments.as_deref().map_or(0, |moments| moments.as_ptr().addr());
    moments
}
