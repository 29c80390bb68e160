//! One layer of air and the tracers in it, stepped in the mass form.

use anyhow::Result;
use cslr::{Solver, TracerSummary};
use ndarray::{Array4, Array5, Axis, Zip, s};

use super::tracers::Tracer;
use crate::draw::range;

/// A cell keeps at least this share of the air that it started with.
///
/// Winds on one level diverge, and in the atmosphere air from other levels makes up the loss. Without it, a long run
/// would drain some cells until their mass underflowed.
const LEAST_AIR: f64 = 1e-6;

/// A tracer's account over the run so far.
pub struct Budget {
    pub start: TracerSummary,
    pub now: TracerSummary,
    /// The mass that came with the air that refilled drained cells.
    pub refilled: f64,
    /// Σ air · |q| at the start: the measure of errors in mass, even for a tracer whose signs cancel.
    pub gross: f64,
}

pub struct Layer {
    solver: Solver,
    /// Each cell's air at the start, in kg: 1 kg on each m².
    initial_air: Array4<f64>,
    pub air: Array4<f64>,
    pub q: Array5<f64>,
    moments: Vec<f64>,
    fluxes: [Array4<f64>; 2],
    budgets: Vec<Budget>,
}

impl Layer {
    /// `config` counts the `tracers`. Each is bounded by the range that it starts with.
    pub fn new(config: &cslr::Config, tracers: &[Tracer]) -> Result<Self> {
        let mut solver = Solver::new(config)?;
        let n = config.n;
        let air = solver.grid().areas()?.insert_axis(Axis(0));
        let mut q = Array5::zeros((tracers.len(), 1, 6, n, n));
        for (index, tracer) in tracers.iter().enumerate() {
            q.slice_mut(s![index, 0, .., .., ..]).assign(&tracer.means);
            let (low, high) = range(tracer.means.iter().copied());
            solver.set_bounds(index, low, if high > low { high } else { f64::INFINITY })?;
        }
        let mut moments = vec![0.0; solver.moments_len()];
        solver.init_moments(air.view(), q.view(), &mut moments)?;
        let (net, gross) = (solver.summarise(air.view(), q.view())?, solver.summarise(air.view(), q.abs().view())?);
        let open = |(start, gross): (_, TracerSummary)| Budget { start, now: start, refilled: 0.0, gross: gross.mass };
        Ok(Self {
            budgets: net.into_iter().zip(gross).map(open).collect(),
            fluxes: [Array4::zeros((1, 6, n, n + 1)), Array4::zeros((1, 6, n + 1, n))],
            initial_air: air.clone(),
            solver,
            air,
            q,
            moments,
        })
    }

    /// The Courant number of a step of one second: the largest share of a cell that crosses one of its faces.
    pub fn courant_per_second(&mut self, [east, north]: &[Array4<f64>; 2]) -> Result<f64> {
        let [flux_i, flux_j] = &mut self.fluxes;
        let air = &self.initial_air;
        self.solver.mass_fluxes(1.0, east.view(), north.view(), air.view(), flux_i.view_mut(), flux_j.view_mut())?;
        let faces = [(&*flux_i, Axis(3)), (&*flux_j, Axis(2))]
            .into_iter()
            .flat_map(|(flux, axis)| [flux.slice_axis(axis, (..-1).into()), flux.slice_axis(axis, (1..).into())]);
        Ok(faces.fold(0.0, |most, flux| Zip::from(flux).and(air).fold(most, |most, f, m| f64::max(most, f.abs() / m))))
    }

    /// Advances by `dt` seconds on the winds at mid-step.
    pub fn step(&mut self, dt: f64, [east, north]: &[Array4<f64>; 2]) -> Result<()> {
        let Self { solver, air, q, moments, fluxes: [flux_i, flux_j], .. } = self;
        solver.mass_fluxes(dt, east.view(), north.view(), air.view(), flux_i.view_mut(), flux_j.view_mut())?;
        solver.advect(air.view_mut(), flux_i.view(), flux_j.view(), q.view_mut(), Some(moments))?;
        self.refill();
        Ok(())
    }

    pub fn budgets(&mut self) -> Result<Vec<Budget>> {
        let now = self.solver.summarise(self.air.view(), self.q.view())?;
        Ok(self.budgets.iter().zip(now).map(|(budget, now)| Budget { now, ..*budget }).collect())
    }

    /// The least and the greatest air mass of a cell, as a multiple of what it started with.
    pub fn air_range(&self) -> (f64, f64) {
        range(&self.air / &self.initial_air)
    }

    /// Tops drained cells up with air of their own mixing ratios, which therefore do not change.
    fn refill(&mut self) {
        Zip::indexed(&mut self.air).and(&self.initial_air).for_each(|(level, panel, j, i), air, initial| {
            let least = LEAST_AIR * initial;
            if *air < least {
                for (tracer, budget) in self.budgets.iter_mut().enumerate() {
                    budget.refilled += (least - *air) * self.q[[tracer, level, panel, j, i]];
                }
                *air = least;
            }
        });
    }
}
