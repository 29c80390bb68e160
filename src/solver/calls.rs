//! The calls that move tracers and air.

use ndarray::{ArrayView4, ArrayView5, ArrayViewMut4, ArrayViewMut5};

use super::{Domain, Real, Scratch, Solver, StepReport, Tracers};
use crate::air::fluxes::FluxCall;
use crate::air::mass::MassFlow;
use crate::air::wind::{WindFlow, Winds};
use crate::air::{Flow, Surveys};
use crate::base::error::{Result, refuse};
use crate::base::fingerprint::fingerprint;
use crate::base::float_mode::FloatMode;
use crate::base::memory::prefer_huge_pages;
use crate::host::field::{CELLS, FACES_I, FACES_J, Field, LATTICE};
use crate::host::summary::{TracerSummary, summarise};
use crate::parallel::ranks::Traffic;

/// Sub-steps above this many are worth a warning.
const MANY_SUBSTEPS: usize = 16;

/// Which call a rank is making.
#[derive(Clone, Copy)]
pub(super) enum Call {
    Advect,
    AdvectDensity,
    MassFluxes,
    InitMoments,
    SetMoments,
    GetMoments,
    Summarise,
    Remap,
}

impl<T: Real> Solver<T> {
    /// Moves mixing ratios by one step, in the mass form.
    ///
    /// `air` is each cell's air mass, in any unit, and becomes its mass after the step. `flux_i` and `flux_j` are the
    /// air masses that cross each low face toward higher index during the step. `q` is updated in place; the host may
    /// change it between calls. With no `moments`, they are rebuilt from `q`, which blunts the quartic.
    pub fn advect(
        &mut self,
        air: ArrayViewMut4<T>,
        flux_i: ArrayView4<T>,
        flux_j: ArrayView4<T>,
        q: ArrayViewMut5<T>,
        moments: Option<&mut [T]>,
    ) -> Result<()> {
        let _mode = FloatMode::enter();
        let (air, q) = (Field::output("air", CELLS, air), Field::output("q", CELLS, q));
        let fluxes = [Field::input("flux_i", FACES_I, flux_i), Field::input("flux_j", FACES_J, flux_j)];
        let outcome = self
            .check_shapes(&[air, fluxes[0], fluxes[1], q])
            .and_then(|()| self.check_tracers(&q, moments.as_deref()));
        self.begin(Call::Advect, outcome, 0.0, moments.is_some())?;
        let Self { domain, tracers, surveys, air: room, scratch, known_moments, report, .. } = self;
        Step { domain, tracers, surveys, scratch, known_moments, report }.take(
            MassFlow { room, air, fluxes },
            &q,
            moments,
        )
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
        let winds = [Field::input("east", LATTICE, east), Field::input("north", LATTICE, north)];
        let q = Field::output("q", CELLS, q);
        let outcome = self.check_shapes(&[q]).and_then(|()| self.check_winds(dt, &winds));
        let outcome = outcome.and_then(|()| self.check_tracers(&q, moments.as_deref()));
        self.begin(Call::AdvectDensity, outcome, dt, moments.is_some())?;
        let Self { domain, tracers, surveys, winds: room, scratch, known_moments, report, .. } = self;
        let flow = WindFlow { room: room.as_mut().expect("`check_winds` made it"), dt, winds };
        Step { domain, tracers, surveys, scratch, known_moments, report }.take(flow, &q, moments)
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
        let winds = [Field::input("east", LATTICE, east), Field::input("north", LATTICE, north)];
        let air = Field::input("air", CELLS, air);
        let fluxes = [Field::output("flux_i", FACES_I, flux_i), Field::output("flux_j", FACES_J, flux_j)];
        let outcome = self.check_shapes(&[air, fluxes[0], fluxes[1]]).and_then(|()| self.check_winds(dt, &winds));
        let outcome = outcome.and_then(|()| self.check_air(&air));
        self.begin(Call::MassFluxes, outcome, dt, false)?;
        let Self { domain, surveys, air: areas, winds: room, carried_air: carried, scratch, .. } = self;
        let winds = WindFlow { room: room.as_mut().expect("`check_winds` made it"), dt, winds };
        FluxCall { winds, areas, carried, scratch, air, fluxes }.run(domain, surveys)
    }

    /// Each tracer's mass and range over all levels and ranks. For densities, give the cells' areas as `air`.
    pub fn summarise(&mut self, air: ArrayView4<T>, q: ArrayView5<T>) -> Result<Vec<TracerSummary>> {
        let _mode = FloatMode::enter();
        let (air, q) = (Field::input("air", CELLS, air), Field::input("q", CELLS, q));
        let outcome = self
            .check_shapes(&[air, q])
            .and_then(|()| [air, q].iter().try_for_each(|field| field.check_finite(&mut self.domain)));
        self.begin(Call::Summarise, outcome, 0.0, false)?;
        summarise(&mut self.domain, &air, &q)
    }

    /// Opens a call on all ranks together: passes on any rank's refusal, and checks that all ask for the same.
    pub(super) fn begin(&mut self, call: Call, outcome: Result<()>, dt: f64, carried: bool) -> Result<()> {
        let Domain { ranks, grid, .. } = &mut self.domain;
        ranks.traffic = Traffic::default();
        let has_a_say = ranks.count > 1 && !grid.patches.is_empty();
        let choices = [
            Some(fingerprint([call as u64, dt.to_bits()])),
            has_a_say.then_some(u32::from(carried)),
            has_a_say.then(|| self.tracers.bounds_fingerprint()),
        ];
        match ranks.compare(outcome, choices)? {
            None => Ok(()),
            Some(0) => {
                refuse!(Argument, "the ranks make different calls, or give different dt: all must make the same")
            }
            Some(1) => refuse!(Argument, "only some ranks give moments: give them on all, or on none"),
            Some(_) => refuse!(Argument, "the ranks have different bounds: set the same on all"),
        }
    }

    fn check_winds(&mut self, dt: f64, winds: &[Field<T>; 2]) -> Result<()> {
        self.check_shapes(winds)?;
        if !dt.is_finite() {
            refuse!(NotFinite, "dt is {dt}: give the length of the step");
        }
        winds.iter().try_for_each(|wind| wind.check_finite(&mut self.domain))?;
        if self.winds.is_none() {
            self.winds = Some(Winds::new(&mut self.domain)?);
        }
        Ok(())
    }
}

/// The parts of a solver that a step uses beside its flow.
struct Step<'a, T> {
    domain: &'a mut Domain,
    tracers: &'a mut Tracers<T>,
    surveys: &'a mut Surveys,
    scratch: &'a mut [Scratch<T>],
    known_moments: &'a mut usize,
    report: &'a mut StepReport,
}

impl<T: Real> Step<'_, T> {
    fn take<F: Flow<T>>(self, mut flow: F, q: &Field<T>, moments: Option<&mut [T]>) -> Result<()> {
        let Self { domain, tracers, surveys, scratch, known_moments, report } = self;
        surveys.take(domain, &mut flow)?;
        let (n, levels) = (domain.config.n, domain.config.levels);
        let paces = (0..levels).map(|level| surveys.pace::<T, F>(level, n));
        let halo = paces.clone().flat_map(|pace| pace.widths).fold(0, usize::max) + domain.config.scheme.reach();
        let outcome =
            flow.reserve(domain, halo).and_then(|()| tracers.reserve(domain, scratch, halo, moments.is_some()));
        domain.ranks.agree(outcome)?;

        // Nothing is refused from here on.
        let courant = (0..levels).map(|level| surveys.level(level).courant).fold(0.0, f64::max);
        let substeps = paces.clone().map(|pace| pace.substeps).fold(1, usize::max);
        let level = if substeps > MANY_SUBSTEPS { log::Level::Warn } else { log::Level::Debug };
        log::log!(
            level,
            "step at Courant number {courant:.3}, in up to {substeps} sub-step(s), with halos of up to {halo} cells"
        );
        if let Some(restored) = moments.as_deref().filter(|moments| moments.as_ptr().addr() != *known_moments) {
            prefer_huge_pages(restored);
        }
        let moments = moments.map(<[T]>::as_mut_ptr);
        paces.enumerate().try_for_each(|level| tracers.advance(domain, scratch, &mut flow, level, q, moments))?;
        let Traffic { messages, bytes, reductions } = domain.ranks.traffic;
        *report = StepReport { courant, substeps, messages, bytes, reductions };
        *known_moments = moments.map_or(0, <*mut T>::addr);
        Ok(())
    }
}
