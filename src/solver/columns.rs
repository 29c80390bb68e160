//! The calls that take whole columns.

use ndarray::{ArrayView4, ArrayViewMut4, ArrayViewMut5};

use super::calls::Call;
use super::step::{MANY_SUBSTEPS, MassStep};
use super::{Real, Solver, StepReport};
use crate::air::flow::Flow;
use crate::balance::{Arrays, BalanceReport, Balancer};
use crate::base::error::Result;
use crate::base::float_mode::FloatMode;
use crate::base::memory::grow;
use crate::column::parts::Flow3d;
use crate::column::remap::Layers;
use crate::host::field::{CELLS, FACES_I, FACES_J, Input, Output};
use crate::parallel::exchange::Reduction;

impl<T: Real> Solver<T> {
    /// Moves each column's tracers onto new layers, for hosts whose layers follow the air.
    ///
    /// `air_to` is the air that each cell should end with. `air` ends as `air_to`, scaled to the column's own total;
    /// totals that differ by more than single-precision round-off are refused. Interfaces may move by any number of
    /// layers. No tracer gains a new extremum, unless the scheme is the linear one.
    pub fn remap(&mut self, air: ArrayViewMut4<T>, air_to: ArrayView4<T>, q: ArrayViewMut5<T>) -> Result<()> {
        let _mode = FloatMode::enter();
        let (mut air, mut q) = (Output::new("air", CELLS, air), Output::new("q", CELLS, q));
        let air_to = Input::new("air_to", CELLS, air_to);
        let outcome = self.check_shapes(&[air.input(), air_to, q.input()]).and_then(|()| {
            self.columns.reserve(&self.domain)?;
            self.columns.check_layers(&mut self.domain, &air.input(), &air_to)?;
            self.check_tracers(&q.input(), None)
        });
        self.begin(Call::Remap, outcome, 0.0, false)?;
        (T::steps().remap)(self, &mut air, Layers::To(air_to), &mut q);
        Ok(())
    }

    /// As [`advect`](Self::advect), with vertical fluxes too, for hosts whose levels are fixed.
    ///
    /// `flux_k` is the air that crosses each cell's low-k face toward higher k during the step; its first and last
    /// level are 0. The step divides itself where one direction alone would empty a cell. In its
    /// [report](Self::last_step), the Courant number is the horizontal one.
    pub fn advect_3d(
        &mut self,
        air: ArrayViewMut4<T>,
        flux_i: ArrayView4<T>,
        flux_j: ArrayView4<T>,
        flux_k: ArrayView4<T>,
        q: ArrayViewMut5<T>,
        moments: Option<&mut [T]>,
    ) -> Result<()> {
        let _mode = FloatMode::enter();
        let (mut air, mut q) = (Output::new("air", CELLS, air), Output::new("q", CELLS, q));
        let mut moments = moments.filter(|_| self.domain.config.scheme.has_moments());
        let fluxes = [Input::new("flux_i", FACES_I, flux_i), Input::new("flux_j", FACES_J, flux_j)];
        let flux_k = Input::new("flux_k", CELLS, flux_k).on_interfaces();
        let (flow, mut parts) = (Flow::new(fluxes, Some(flux_k)), [1]);
        let outcome = self.check_shapes(&[air.input(), fluxes[0], fluxes[1], flux_k, q.input()]).and_then(|()| {
            self.columns.reserve(&self.domain)?;
            self.check_tracers(&q.input(), moments.as_deref())?;
            parts[0] =
                Flow3d { air: air.input(), fluxes: [fluxes[0], fluxes[1], flux_k] }.survey(&mut self.domain)? as i64;
            Ok(())
        });
        self.begin(Call::Advect3d, outcome, 0.0, moments.is_some())?;
        self.domain.ranks.reduce(Reduction::Max, &mut parts)?;
        let parts = parts[0] as usize;
        let flow = Flow { parts, ..flow };
        let courant = self.survey_parts(air.input(), flow)?;

        // Nothing is refused from here on. Between two parts, the halves of the vertical flux go together.
        let (levels, half, mut substeps) = (self.domain.config.levels, 0.5 / parts as f64, 0);
        let upright = |shares: [f64; 2]| Layers::Between { flux_k, shares };
        (T::steps().remap)(self, &mut air, upright([0.0, half]), &mut q);
        for part in 0..parts {
            self.survey.paces.copy_from_slice(&self.part_paces[part * levels..][..levels]);
            let step = MassStep { air: air.reborrow(), flow, q: q.reborrow(), moments: moments.as_deref_mut() };
            (T::steps().advance_mass)(self, step)?;
            substeps += self.report.substeps;
            // The air is now that of the part's end.
            let next = if part + 1 < parts { half } else { 0.0 };
            (T::steps().remap)(self, &mut air, upright([-half, next]), &mut q);
        }
        self.report = StepReport { courant, substeps, ..self.report };
        Ok(())
    }

    /// Surveys the horizontal step of each part, and keeps its paces. Returns the Courant number of the whole step.
    fn survey_parts(&mut self, air: Input<T>, flow: Flow<T>) -> Result<f64> {
        let (levels, parts) = (self.domain.config.levels, flow.parts);
        if self.part_paces.len() < parts * levels {
            // All ranks must have the same room, so that all take this branch together.
            let mut paces = Vec::new();
            self.domain.ranks.agree(grow(&mut paces, parts * levels))?;
            self.part_paces = paces;
        }
        log::log!(
            if parts > MANY_SUBSTEPS { log::Level::Warn } else { log::Level::Debug },
            "step in three dimensions, in {parts} part(s)"
        );
        let mut courant = 0.0_f64;
        for part in 0..parts {
            (T::steps().survey_mass)(self, &(air, Flow { ahead: part, ..flow }))?;
            self.part_paces[part * levels..][..levels].copy_from_slice(&self.survey.paces);
            courant = courant.max(parts as f64 * self.courant());
        }
        Ok(courant)
    }

    /// Makes fluxes that take `air` to `air_to`, scaled to the sphere's own total, for hosts that have only winds or
    /// archived fluxes.
    ///
    /// It corrects `flux_i` and `flux_j` as little as it can, and writes `flux_k`, all for
    /// [`advect_3d`](Self::advect_3d). A large correction gets a warning in the log.
    pub fn balance(
        &mut self,
        air: ArrayView4<T>,
        air_to: ArrayView4<T>,
        flux_i: ArrayViewMut4<T>,
        flux_j: ArrayViewMut4<T>,
        flux_k: ArrayViewMut4<T>,
    ) -> Result<()> {
        let _mode = FloatMode::enter();
        let (air, air_to) = (Input::new("air", CELLS, air), Input::new("air_to", CELLS, air_to));
        let (i, j) = (Output::new("flux_i", FACES_I, flux_i), Output::new("flux_j", FACES_J, flux_j));
        let k = Output::new("flux_k", CELLS, flux_k).on_interfaces();
        let outcome = self.check_shapes(&[air, air_to, i.input(), j.input(), k.input()]).and_then(|()| {
            if self.balancer.is_none() {
                self.balancer = Some(Balancer::new(&mut self.domain)?);
            }
            Ok(())
        });
        self.begin(Call::Balance, outcome, 0.0, false)?;
        let balancer = self.balancer.as_mut().expect("it has just been made");
        self.balance_report =
            balancer.balance(&mut self.domain, &mut Arrays { airs: [air, air_to], fluxes: [i, j, k] })?;
        Ok(())
    }

    /// What the last successful [`balance`](Self::balance) did.
    pub fn last_balance(&self) -> BalanceReport {
        self.balance_report
    }
}
