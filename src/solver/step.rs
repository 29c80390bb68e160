//! The horizontal step, once its call has begun: first a survey, which may refuse, and then the sweeps.

use ndarray::{ArrayViewMut4, ArrayViewMut5};

use super::{Real, Solver, StepReport};
use crate::air::source::{AirSource, HostAir};
use crate::air::splitting::{Pace, Splitting};
use crate::air::survey::Slack;
use crate::air::wind::HostWinds;
use crate::base::error::Result;
use crate::base::memory::prefer_huge_pages;
use crate::host::field::{CELLS, FACES_I, FACES_J, Field};
use crate::means::Cargo;
use crate::means::densities::{self, Densities};
use crate::moments::form::{Form, MassForm, WindForm, wind_pace};
use crate::moments::plan::mass::RIM_SLACK;
use crate::parallel::ranks::Traffic;
use crate::profile::means::MeansScheme;

/// Sub-steps above this many are worth a warning.
pub(super) const MANY_SUBSTEPS: usize = 16;

/// The steps, compiled once for each precision in this crate; see [`Compiled`](super::real::Compiled).
#[allow(clippy::type_complexity, reason = "they are the signatures of the functions below")]
pub struct Steps<T: Real> {
    pub survey_mass: fn(&mut Solver<T>, &HostAir<T>) -> Result<()>,
    pub advance_mass: fn(&mut Solver<T>, MassStep<T>) -> Result<()>,
    pub step_wind: fn(&mut Solver<T>, &HostWinds<T>, ArrayViewMut5<T>, Option<&mut [T]>) -> Result<()>,
    pub find_fluxes: fn(&mut Solver<T>, &HostWinds<T>, Field<T>, [ArrayViewMut4<T>; 2]) -> Result<()>,
}

/// The arrays of a step in the mass form.
pub struct MassStep<'a, T> {
    pub air: ArrayViewMut4<'a, T>,
    /// Along i and j.
    pub fluxes: [Field<'a, T>; 2],
    /// As in [`HostAir`].
    pub flux_k: Option<Field<'a, T>>,
    pub parts: usize,
    pub q: ArrayViewMut5<'a, T>,
    pub moments: Option<&'a mut [T]>,
}

impl<T: Real> Steps<T> {
    pub const ALL: Self = Self {
        survey_mass: Solver::survey_mass,
        advance_mass: Solver::advance_mass,
        step_wind: Solver::step_wind,
        find_fluxes: Solver::find_fluxes,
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
    fn survey_mass(&mut self, source: &HostAir<T>) -> Result<()> {
        let of_means = self.means_scheme().is_some();
        let start = if of_means { (Splitting::Three, Slack::default()) } else { (Splitting::Five, RIM_SLACK) };
        self.survey.take(&mut self.domain, &mut self.air, source, start)?;
        let outcome = self.reserve_mass(source);
        self.domain.ranks.agree(outcome)
    }

    /// Makes room for the paces that the survey holds.
    fn reserve_mass(&mut self, source: &dyn AirSource<T>) -> Result<()> {
        let (width, of_means) = (self.widest(), self.means_scheme().is_some());
        let Self { domain, air, means, tracers, carried, .. } = self;
        match of_means {
            true => means.reserve(domain, air, domain.config.tracers, width),
            false => tracers.reserve(domain, Some(&mut MassForm { air, source }), width, *carried),
        }
    }

    /// Takes a step that has been checked and surveyed. Only a failed exchange can then stop it.
    fn advance_mass(&mut self, MassStep { air, fluxes, flux_k, parts, q, moments }: MassStep<T>) -> Result<()> {
        let source = &HostAir { parts, ..HostAir::new(Field::output("air", CELLS, air), fluxes, flux_k) };
        let q = &Field::output("q", CELLS, q);
        self.check_again(&[source.air, *q], moments.as_deref())?;
        self.reserve_mass(source)?;
        self.announce(self.most_substeps());
        let scheme = self.means_scheme();
        let Self { domain, air, means, tracers, survey, known_moments, .. } = self;
        // A level that no sweep visits may still gain or lose air through its top and bottom.
        for level in (0..domain.config.levels).filter(|&level| flux_k.is_some() && survey.paces[level].substeps == 0) {
            domain.team.for_each(&mut air.patches[..domain.grid.patches.len()], |_, patch| {
                source.read(&domain.grid, domain.isa, level, patch);
                // SAFETY: the air is borrowed, and this task alone has the patch.
                unsafe { source.write(&domain.grid, domain.isa, level, patch) };
            });
        }
        if let Some(scheme) = scheme {
            let count = domain.config.tracers;
            let sheets = |grid: &_, level, patch| q.sheet(grid, patch, level, 0, count);
            let cargo = Cargo { scheme, tracers: count, means: &sheets, totals: None };
            // SAFETY: the outputs are borrowed and have the solver's shapes, and the room has been reserved.
            unsafe { means.advance(domain, air, source, &cargo, &mut survey.paces.iter().copied().enumerate())? };
        } else {
            let moments = adopt(known_moments, moments);
            // SAFETY: as above.
            unsafe { tracers.advance(domain, &mut MassForm { air, source }, &survey.paces, q, moments)? };
        }
        self.conclude(self.most_substeps());
        Ok(())
    }

    /// The sweeps write through addresses, so no step leaves the sizes to its caller, whose checks all ranks agreed on.
    fn check_again(&self, outputs: &[Field<T>], moments: Option<&[T]>) -> Result<()> {
        self.check_shapes(outputs)?;
        moments.map_or(Ok(()), |moments| self.tracers.layout.check_header(moments))
    }

    /// A whole step in the wind form.
    fn step_wind(&mut self, host: &HostWinds<T>, q: ArrayViewMut5<T>, moments: Option<&mut [T]>) -> Result<()> {
        let q = &Field::output("q", CELLS, q);
        self.check_again(&[*q], moments.as_deref())?;
        let scheme = self.domain.config.scheme;
        if let Some(scheme) = scheme.of_means().filter(|_| !scheme.has_moments()) {
            // SAFETY: `q` is borrowed, and has the solver's shape.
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
        let form: &mut dyn Form<T> = &mut WindForm { winds: &mut winds.as_mut().expect("as above").0, host: *host };
        let outcome = tracers.reserve(domain, Some(form), width, *carried);
        domain.ranks.agree(outcome)?;
        // SAFETY: as above, and the room has been reserved.
        unsafe { tracers.advance(domain, form, &survey.paces, q, adopt(known_moments, moments))? };
        self.conclude(substeps);
        Ok(())
    }

    /// Sets the fluxes along i and j with which the winds carry `air`.
    fn find_fluxes(&mut self, host: &HostWinds<T>, air: Field<T>, [i, j]: [ArrayViewMut4<T>; 2]) -> Result<()> {
        let fluxes = [Field::output("flux_i", FACES_I, i), Field::output("flux_j", FACES_J, j)];
        self.check_again(&fluxes, None)?;
        // SAFETY: the fluxes are borrowed, and have the solver's shapes.
        unsafe { self.step_densities(host, &Densities::Air { air, fluxes }) }
    }

    /// A whole step of densities on the sweep of means.
    ///
    /// # Safety
    /// As for [`Areas::advance`](densities::Areas::advance).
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
