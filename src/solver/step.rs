//! The horizontal step, once its call has begun: first a survey, which may refuse, and then the sweeps.

use super::{Real, Solver, StepReport};
use crate::air::source::{AirSource, HostSource};
use crate::air::splitting::{Pace, Splitting};
use crate::air::survey::Slack;
use crate::air::wind::HostWinds;
use crate::base::error::Result;
use crate::base::memory::prefer_huge_pages;
use crate::host::field::Field;
use crate::means::Cargo;
use crate::means::densities::{self, Densities};
use crate::moments::flow::{Flow, MassFlow, WindFlow, wind_pace};
use crate::moments::plan::mass::RIM_SLACK;
use crate::parallel::ranks::Traffic;
use crate::profile::means::MeansScheme;

/// Sub-steps above this many are worth a warning.
pub(super) const MANY_SUBSTEPS: usize = 16;

/// The steps, compiled once for each precision in this crate; see [`Compiled`](super::real::Compiled).
#[allow(clippy::type_complexity, reason = "they are the signatures of the functions below")]
pub struct Steps<T: Real> {
    pub survey_mass: fn(&mut Solver<T>, &dyn HostSource<T>) -> Result<()>,
    pub advance_mass: unsafe fn(&mut Solver<T>, &dyn AirSource<T>, &Field<T>, Option<&mut [T]>) -> Result<()>,
    pub step_wind: unsafe fn(&mut Solver<T>, &HostWinds<T>, &Field<T>, Option<&mut [T]>) -> Result<()>,
    pub step_densities: unsafe fn(&mut Solver<T>, &HostWinds<T>, &Densities<T>) -> Result<()>,
}

impl<T: Real> Steps<T> {
    pub const ALL: Self = Self {
        survey_mass: Solver::survey_mass,
        advance_mass: Solver::advance_mass,
        step_wind: Solver::step_wind,
        step_densities: Solver::step_densities,
    };
}

impl<T: Real> Solver<T> {
    /// What the mass form runs on the sweep of means in this call, unless it sweeps moments.
    fn means_scheme(&self) -> Option<MeansScheme> {
        self.domain.config.scheme.of_means().filter(|_| !self.carried)
    }

    fn widest(&self) -> usize {
        self.survey.paces.iter().map(Pace::widest).fold(0, usize::max)
    }

    /// Checks the air and fluxes of the mass form, chooses each level's pace and allocates. It writes no array.
    fn survey_mass(&mut self, source: &dyn HostSource<T>) -> Result<()> {
        let of_means = self.means_scheme().is_some();
        let start = if of_means { (Splitting::Three, Slack::default()) } else { (Splitting::Five, RIM_SLACK) };
        self.survey.take(&mut self.domain, &mut self.air, source, start)?;
        let width = self.widest();
        let Self { domain, air, means, tracers, carried, .. } = self;
        let outcome = match of_means {
            true => means.reserve(domain, air, domain.config.tracers, width),
            false => tracers.reserve(domain, Some(&mut MassFlow { air, source }), width, *carried),
        };
        domain.ranks.agree(outcome)
    }

    /// Takes the step that was surveyed last. Only a failed exchange can stop it.
    ///
    /// # Safety
    /// `q` and the source's air are outputs with the solver's shapes.
    unsafe fn advance_mass(
        &mut self,
        source: &dyn AirSource<T>,
        q: &Field<T>,
        moments: Option<&mut [T]>,
    ) -> Result<()> {
        self.announce(self.most_substeps());
        let scheme = self.means_scheme();
        let Self { domain, air, means, tracers, survey, known_moments, .. } = self;
        if let Some(scheme) = scheme {
            let count = domain.config.tracers;
            let sheets = |grid: &_, level, patch| q.sheet(grid, patch, level, 0, count);
            let cargo = Cargo { scheme, tracers: count, means: &sheets, totals: None };
            // SAFETY: the caller's promise, and the survey has reserved the room.
            unsafe { means.advance(domain, air, source, &cargo, &mut survey.paces.iter().copied().enumerate())? };
        } else {
            let moments = adopt(known_moments, moments);
            // SAFETY: as above.
            unsafe { tracers.advance(domain, &mut MassFlow { air, source }, &survey.paces, q, moments)? };
        }
        self.conclude(self.most_substeps());
        Ok(())
    }

    /// A whole step in the wind form.
    ///
    /// # Safety
    /// `q` is an output with the solver's shape.
    unsafe fn step_wind(&mut self, host: &HostWinds<T>, q: &Field<T>, moments: Option<&mut [T]>) -> Result<()> {
        let scheme = self.domain.config.scheme;
        if let Some(scheme) = scheme.of_means().filter(|_| !scheme.has_moments()) {
            // SAFETY: the caller's promise.
            unsafe { self.step_densities(host, &Densities::Tracers { q: *q, scheme })? };
            let levels = 0..self.domain.config.levels;
            let substeps = levels.map(|level| densities::pace(&self.survey.measures(level), self.domain.config.n).0);
            self.conclude(substeps.fold(1, usize::max));
            return Ok(());
        }
        let Self { domain, winds, survey, .. } = self;
        let (winds, _) = winds.as_mut().expect("the checks of the winds made it");
        winds.survey(domain, host, survey)?;
        for level in 0..domain.config.levels {
            survey.paces[level] = wind_pace(&survey.measures(level));
        }
        let (width, substeps) = (self.widest(), self.most_substeps());
        self.announce(substeps);
        let Self { domain, winds, survey, tracers, carried, known_moments, .. } = self;
        let flow: &mut dyn Flow<T> = &mut WindFlow { winds: &mut winds.as_mut().expect("as above").0, host: *host };
        let outcome = tracers.reserve(domain, Some(flow), width, *carried);
        domain.ranks.agree(outcome)?;
        // SAFETY: the caller's promise, and the room has been reserved.
        unsafe { tracers.advance(domain, flow, &survey.paces, q, adopt(known_moments, moments))? };
        self.conclude(substeps);
        Ok(())
    }

    /// A whole step of densities on the sweep of means.
    ///
    /// # Safety
    /// The fields have the solver's shapes.
    unsafe fn step_densities(&mut self, host: &HostWinds<T>, densities: &Densities<T>) -> Result<()> {
        let Self { domain, air, winds, means, survey, .. } = self;
        let (winds, areas) = winds.as_mut().expect("the checks of the winds made it");
        winds.survey(domain, host, survey)?;
        // SAFETY: the caller's promise.
        unsafe { areas.advance(domain, (air, winds, means), (host, survey), densities) }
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

/// Notes the array that a step is about to update.
fn adopt<'a, T>(known: &mut usize, moments: Option<&'a mut [T]>) -> Option<&'a mut [T]> {
    if let Some(restored) = moments.as_deref().filter(|moments| moments.as_ptr().addr() != *known) {
        prefer_huge_pages(restored);
    }
    *known = moments.as_deref().map_or(0, |moments| moments.as_ptr().addr());
    moments
}
