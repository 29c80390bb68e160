//! The calls that move tracers and air.

use ndarray::{ArrayView4, ArrayView5, ArrayViewMut4, ArrayViewMut5};

use super::densities::Areas;
use super::transport::Step;
use super::{Domain, Real, Solver};
use crate::air::wind::{HostWinds, Winds};
use crate::base::error::{Result, refuse};
use crate::base::fingerprint::fingerprint;
use crate::base::float_mode::FloatMode;
use crate::host::field::{CELLS, FACES_I, FACES_J, Input, LATTICE, Output};
use crate::host::summary::{TracerSummary, summarise};
use crate::parallel::ranks::Traffic;

/// Which call a rank is making.
#[derive(Clone, Copy)]
pub(super) enum Call {
    /// Any step in the mass form.
    Advect,
    AdvectDensity,
    MassFluxes,
    InitMoments,
    SetMoments,
    GetMoments,
    Summarise,
    Remap,
    Balance,
    TransportAdjoint,
    RemapAdjoint,
}

/// Which of a call's optional arrays a rank gives. One that has no blocks follows the others.
#[derive(Clone, Copy, Default)]
pub(super) struct Choices {
    pub moments: bool,
    pub flux_k: bool,
    /// Along i or j.
    pub tracer_flux: bool,
    /// Whether air crosses the ends of the columns. If it does on any rank, it may on all.
    pub open: bool,
    /// Whether the call is the transpose of a step.
    pub backward: bool,
}

impl Choices {
    fn word(self) -> u32 {
        u32::from(self.moments) | u32::from(self.flux_k) << 1 | u32::from(self.tracer_flux) << 2
    }

    fn with_word(self, word: u32, open: bool) -> Self {
        Self { moments: word & 1 != 0, flux_k: word & 2 != 0, tracer_flux: word & 4 != 0, open, ..self }
    }
}

impl<T: Real> Solver<T> {
    /// Moves mixing ratios by one step, in the mass form.
    ///
    /// `air` is each cell's air mass, in any unit, and becomes its mass after the step. `flux_i` and `flux_j` are the
    /// air masses that cross each low face toward higher index during the step. `q` is updated in place; the host may
    /// change it between calls. With no `moments`, CSLR1-M sweeps the cell means alone, which is fast and makes no new
    /// extremum; the other profiles rebuild the moments from `q`. A scheme that has no moments ignores the array.
    pub fn advect(
        &mut self,
        air: ArrayViewMut4<T>,
        flux_i: ArrayView4<T>,
        flux_j: ArrayView4<T>,
        q: ArrayViewMut5<T>,
        moments: Option<&mut [T]>,
    ) -> Result<()> {
        self.step(Step { moments, ..Step::new(air, (flux_i, flux_j), None, q) })
    }

    /// Moves densities by one step of length `dt`, in the wind form, which is the paper's.
    ///
    /// `q` is an amount per area, and `east` and `north` are the winds at [`Grid::points`](crate::Grid::points) in the
    /// middle of the step. A uniform field does not stay uniform, so mixing ratios need [`advect`](Self::advect).
    pub fn advect_density(
        &mut self,
        dt: f64,
        east: ArrayView4<T>,
        north: ArrayView4<T>,
        q: ArrayViewMut5<T>,
        moments: Option<&mut [T]>,
    ) -> Result<()> {
        let _mode = FloatMode::enter();
        let winds = [Input::new("east", LATTICE, east), Input::new("north", LATTICE, north)];
        let q = Output::new("q", CELLS, q);
        let moments = moments.filter(|_| self.domain.config.scheme.has_moments());
        let outcome = self
            .check_winds("advect_density, the wind form,", dt, &winds)
            .and_then(|()| self.check_shapes(&[q.input()]));
        let outcome = outcome.and_then(|()| self.check_no_family("advect_density, the wind form,"));
        let outcome = outcome.and_then(|()| self.check_tracers(&q.input(), moments.as_deref()));
        self.begin(Call::AdvectDensity, outcome, dt, Choices { moments: moments.is_some(), ..Choices::default() })?;
        (T::steps().step_wind)(self, &HostWinds { dt, winds }, q, moments)
    }

    /// Turns winds, given as for [`advect_density`](Self::advect_density), into the fluxes that [`advect`](Self::advect)
    /// takes. They keep every air mass positive, at any Courant number.
    pub fn mass_fluxes(
        &mut self,
        dt: f64,
        east: ArrayView4<T>,
        north: ArrayView4<T>,
        air: ArrayView4<T>,
        flux_i: ArrayViewMut4<T>,
        flux_j: ArrayViewMut4<T>,
    ) -> Result<()> {
        let _mode = FloatMode::enter();
        let winds = [Input::new("east", LATTICE, east), Input::new("north", LATTICE, north)];
        let air = Input::new("air", CELLS, air);
        let fluxes = [Output::new("flux_i", FACES_I, flux_i), Output::new("flux_j", FACES_J, flux_j)];
        let outcome = self
            .check_shapes(&[air, fluxes[0].input(), fluxes[1].input()])
            .and_then(|()| self.check_winds("mass_fluxes", dt, &winds));
        let outcome = outcome.and_then(|()| self.check_air(&air));
        self.begin(Call::MassFluxes, outcome, dt, Choices::default())?;
        (T::steps().find_fluxes)(self, &HostWinds { dt, winds }, air, fluxes)
    }

    /// Each tracer's mass and range over all levels and ranks, but for solid cells. For densities, give the cells'
    /// areas as `air`.
    pub fn summarise(&mut self, air: ArrayView4<T>, q: ArrayView5<T>) -> Result<Vec<TracerSummary>> {
        let _mode = FloatMode::enter();
        let (air, q) = (Input::new("air", CELLS, air), Input::new("q", CELLS, q));
        let outcome = self.check_shapes(&[air, q]).and_then(|()| {
            air.check_finite(&mut self.domain).and_then(|()| q.check_where_air(&mut self.domain, &air, T::HUGE))
        });
        self.begin(Call::Summarise, outcome, 0.0, Choices::default())?;
        summarise(&mut self.domain, &air, &q)
    }

    /// Opens a call on all ranks together: passes on any rank's refusal, and checks that all ask for the same.
    pub(super) fn begin(&mut self, call: Call, outcome: Result<()>, dt: f64, own: Choices) -> Result<()> {
        let Domain { ranks, grid, .. } = &mut self.domain;
        ranks.traffic = Traffic::default();
        let has_a_say = ranks.count > 1 && !grid.patches.is_empty();
        let mut choices = [
            Some(fingerprint([call as u64, dt.to_bits()])),
            has_a_say.then_some(own.word()),
            has_a_say.then(|| self.tracers.fingerprint()),
        ];
        let mut open = own.open;
        let differing = ranks.compare(outcome, &mut choices, &mut open)?;
        self.choices = own.with_word(choices[1].unwrap_or(own.word()), open);
        match differing {
            None => Ok(()),
            Some(0) => {
                refuse!(Argument, "the ranks make different calls, or give different dt: all must make the same")
            }
            Some(1) => {
                refuse!(Argument, "only some ranks give moments, flux_k or tracer fluxes: give each on all, or on none")
            }
            Some(_) => refuse!(Argument, "the ranks have different bounds or families: set the same on all"),
        }
    }

    fn check_winds(&mut self, call: &str, dt: f64, winds: &[Input<T>; 2]) -> Result<()> {
        self.check_known_sphere(call)?;
        self.check_shapes(winds)?;
        if !dt.is_finite() {
            refuse!(NotFinite, "dt is {dt}: give the length of the step");
        }
        winds.iter().try_for_each(|wind| wind.check_finite(&mut self.domain))?;
        if self.winds.is_none() {
            let batch = self.air.enough_levels(self.domain.config.levels);
            let winds = Winds::new(&mut self.domain, batch)?;
            self.winds = Some(Areas::new(&self.domain, &winds).map(|areas| (winds, areas))?);
        }
        Ok(())
    }
}
