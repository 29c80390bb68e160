//! The air and the tracers in it, stepped in the mass form.

mod budget;
mod physics;

use anyhow::Result;
use cslr::Solver;
use ndarray::{Array1, Array3, Array4, Array5, Axis, Zip};

pub use self::budget::Budget;
use self::physics::Physics;
use super::atmosphere::Atmosphere;
use super::tracers::{Family, Tracer};
use super::winds::Winds;
use crate::draw::range;
use crate::memory::{self, zeros};

/// On one level, a cell keeps at least this share of the air that it started with.
///
/// Winds on one level diverge, and in the atmosphere air from other levels makes up the loss. Without it, a long run
/// would drain some cells until their mass underflowed.
const LEAST_AIR: f64 = 1e-6;

/// How often a step that the library refuses may be halved.
const MOST_HALVINGS: u32 = 8;

/// What an earlier run left, besides its tracers.
pub struct State {
    pub air: Array4<f64>,
    pub moments: Option<Array1<f64>>,
}

pub struct Model<'a> {
    pub atmosphere: &'a Atmosphere,
    pub tracers: Vec<Tracer>,
    solver: Solver,
    /// In Pa.
    pub surface_pressure: Array3<f64>,
    /// In kg.
    pub air: Array4<f64>,
    /// The air that belongs in each cell at that surface pressure.
    proper_air: Array4<f64>,
    pub q: Array5<f64>,
    /// Empty for a scheme that carries none.
    moments: Array1<f64>,
    flux_i: Array4<f64>,
    flux_j: Array4<f64>,
    flux_k: Array4<f64>,
    /// For steady winds in three dimensions, a step's length and its balanced `flux_i` and `flux_j`. They depend on
    /// nothing that the run has done, so a restart finds the same.
    steady: Option<(f64, [Array4<f64>; 2])>,
    /// The largest correction that balancing has made to the fluxes, relative to them.
    correction: f64,
    budgets: Vec<Budget>,
}

impl<'a> Model<'a> {
    /// `config` counts the levels and the `tracers`.
    pub fn new(
        config: &cslr::Config,
        atmosphere: &'a Atmosphere,
        mut tracers: Vec<Tracer>,
        surface_pressure: Array3<f64>,
        saved: Option<State>,
    ) -> Result<Self> {
        let mut solver = Solver::new(config)?;
        let (levels, n) = (config.levels, config.n);
        let (mut air, mut proper_air) = (atmosphere.zeros()?, atmosphere.zeros()?);
        atmosphere.weigh(&surface_pressure, &mut proper_air)?;
        air.assign(saved.as_ref().map_or(&proper_air, |saved| &saved.air));
        let mut q = zeros((tracers.len(), levels, 6, n, n))?;
        for (index, tracer) in tracers.iter_mut().enumerate() {
            q.index_axis_mut(Axis(0), index).assign(&std::mem::take(&mut tracer.means));
            let (lower, upper) = tracer.bounds();
            solver.set_bounds(index, lower, upper)?;
        }
        let saved = saved.and_then(|saved| saved.moments);
        let is_fresh = saved.is_none();
        let mut moments = saved.map_or_else(|| zeros(solver.moments_len()), Ok)?;
        if let Some(moments) = carried(&mut moments).filter(|_| is_fresh) {
            solver.init_moments(air.view(), q.view(), moments)?;
        }
        let starts = solver.summarise(air.view(), q.view())?.into_iter().zip(q.outer_iter());
        Ok(Self {
            budgets: starts.map(|(start, q)| Budget::open(start, air.view(), q)).collect(),
            flux_i: zeros((levels, 6, n, n + 1))?,
            flux_j: zeros((levels, 6, n + 1, n))?,
            flux_k: zeros((levels + 1, 6, n, n))?,
            steady: None,
            correction: 0.0,
            atmosphere,
            tracers,
            solver,
            surface_pressure,
            air,
            proper_air,
            q,
            moments,
        })
    }

    /// Makes `families` of the tracers, which must add up if this `is_the_start`.
    pub fn declare(&mut self, families: &[Family], is_the_start: bool) -> Result<()> {
        let q = is_the_start.then(|| self.q.view());
        families.iter().try_for_each(|family| family.declare(&mut self.solver, &self.tracers, q))
    }

    /// The Courant number of a step of one second: the largest share of a cell that crosses one of its side faces.
    /// This is for the time before the first step.
    pub fn courant_per_second(&mut self, instant: f64, winds: &mut Winds) -> Result<f64> {
        let Self { atmosphere, solver, proper_air: air, flux_i, flux_j, .. } = self;
        atmosphere.weigh(&winds.surface_pressure(instant)?, air)?;
        let [east, north] = winds.at(instant)?;
        solver.mass_fluxes(1.0, east.view(), north.view(), air.view(), flux_i.view_mut(), flux_j.view_mut())?;
        let faces = [(&*flux_i, Axis(3)), (&*flux_j, Axis(2))]
            .into_iter()
            .flat_map(|(flux, axis)| [flux.slice_axis(axis, (..-1).into()), flux.slice_axis(axis, (1..).into())]);
        Ok(faces
            .fold(0.0, |most, flux| Zip::from(flux).and(&*air).fold(most, |most, f, m| f64::max(most, f.abs() / m))))
    }

    /// Goes from one instant to another, `dt` seconds on or back. Sources and decay act for half the time before the
    /// transport and half after it, which is second order.
    pub fn step(&mut self, [from, to]: [f64; 2], dt: f64, winds: &mut Winds) -> Result<()> {
        let middle = from.midpoint(to);
        self.emit_and_decay([from, middle], 0.5 * dt.abs())?;
        self.make_way_for_sinks()?;
        self.transport_in_parts(from, dt, winds, MOST_HALVINGS)?;
        self.emit_and_decay([middle, to], 0.5 * dt.abs())
    }

    /// Empty for a scheme that carries none.
    pub fn moments(&self) -> &[f64] {
        self.moments.as_slice().unwrap_or_default()
    }

    pub fn budgets(&mut self) -> Result<Vec<Budget>> {
        let now = self.solver.summarise(self.air.view(), self.q.view())?;
        Ok(self.budgets.iter().zip(now).map(|(budget, now)| Budget { now, ..*budget }).collect())
    }

    /// The least and the greatest air mass of a cell, as a multiple of its proper share of all the air.
    pub fn air_range(&self) -> (f64, f64) {
        let scale = if self.atmosphere.layers.is_some() { self.air.sum() / self.proper_air.sum() } else { 1.0 };
        range(self.air.iter().zip(&self.proper_air).map(|(air, proper)| air / (scale * proper)))
    }

    /// The largest correction of the fluxes so far, relative to them; `None` on one level, where there is none.
    pub fn correction(&self) -> Option<f64> {
        self.atmosphere.layers.as_ref().map(|_| self.correction)
    }

    /// The library refuses fluxes that are too large for one step, as where heavy air rushes past a drained cell. That
    /// changes nothing, so two steps of half the length can take its place.
    fn transport_in_parts(&mut self, from: f64, dt: f64, winds: &mut Winds, halvings: u32) -> Result<()> {
        let is_too_long = |error: &cslr::Error| error.kind() == cslr::ErrorKind::Flux;
        match self.transport(from, dt, winds) {
            Err(error) if halvings > 0 && error.downcast_ref().is_some_and(is_too_long) => {
                self.transport_in_parts(from, 0.5 * dt, winds, halvings - 1)?;
                self.transport_in_parts(from + 0.5 * dt, 0.5 * dt, winds, halvings - 1)
            }
            outcome => outcome,
        }
    }

    /// One step of the library, on the winds at its middle.
    fn transport(&mut self, from: f64, dt: f64, winds: &mut Winds) -> Result<()> {
        let Self { atmosphere, solver, air, proper_air, flux_i, flux_j, flux_k, steady, .. } = self;
        let is_steady = winds.files.is_steady() && atmosphere.layers.is_some();
        if let Some((_, [along_i, along_j])) = steady.as_ref().filter(|(own, _)| *own == dt) {
            flux_i.assign(along_i);
            flux_j.assign(along_j);
        } else {
            let (air, [east, north]) =
                (if is_steady { proper_air.view() } else { air.view() }, winds.at(from + 0.5 * dt)?);
            solver.mass_fluxes(dt, east.view(), north.view(), air, flux_i.view_mut(), flux_j.view_mut())?;
            if is_steady {
                solver.balance(air, air, flux_i.view_mut(), flux_j.view_mut(), flux_k.view_mut())?;
                self.correction = self.correction.max(solver.last_balance().correction);
                *steady = None;
                memory::check((flux_i.len() + flux_j.len()) * size_of::<f64>())?;
                *steady = Some((dt, [flux_i.clone(), flux_j.clone()]));
            }
        }
        if self.atmosphere.layers.is_none() {
            return self.advect_one_level();
        }
        self.surface_pressure = winds.surface_pressure(from + dt)?;
        self.advect_in_three_dimensions()
    }

    /// Balances even fluxes that served before, so that what each step misses of the proper air does not add up.
    fn advect_in_three_dimensions(&mut self) -> Result<()> {
        let Self { atmosphere, solver, air, proper_air, q, moments, flux_i, flux_j, flux_k, .. } = self;
        atmosphere.weigh(&self.surface_pressure, proper_air)?;
        solver.balance(air.view(), proper_air.view(), flux_i.view_mut(), flux_j.view_mut(), flux_k.view_mut())?;
        self.correction = self.correction.max(solver.last_balance().correction);
        solver.advect_3d(
            air.view_mut(),
            flux_i.view(),
            flux_j.view(),
            flux_k.view(),
            q.view_mut(),
            carried(moments),
        )?;
        Ok(())
    }

    /// Tops drained cells up with air of their own mixing ratios, which therefore do not change.
    fn advect_one_level(&mut self) -> Result<()> {
        let Self { solver, air, proper_air, q, moments, flux_i, flux_j, budgets, .. } = self;
        solver.advect(air.view_mut(), flux_i.view(), flux_j.view(), q.view_mut(), carried(moments))?;
        Zip::indexed(air).and(&*proper_air).for_each(|(level, panel, j, i), air, proper| {
            let least = LEAST_AIR * proper;
            if *air < least {
                for (tracer, budget) in budgets.iter_mut().enumerate() {
                    budget.refilled += (least - *air) * q[[tracer, level, panel, j, i]];
                }
                *air = least;
            }
        });
        Ok(())
    }

    fn emit_and_decay(&mut self, ends: [f64; 2], seconds: f64) -> Result<()> {
        let Self { atmosphere, surface_pressure: surface, air, .. } = self;
        let physics = Physics { atmosphere, surface, air: air.view(), ends, seconds };
        for ((tracer, q), budget) in self.tracers.iter_mut().zip(self.q.outer_iter_mut()).zip(&mut self.budgets) {
            physics.advance(tracer, q, budget)?;
        }
        Ok(())
    }

    /// Lifts the lower bound of each tracer that a sink has taken below it.
    fn make_way_for_sinks(&mut self) -> Result<()> {
        for (index, tracer) in self.tracers.iter().enumerate().filter(|(_, tracer)| !tracer.sources.is_empty()) {
            let (lower, upper) = tracer.bounds();
            let has_sunk = self.q.index_axis(Axis(0), index).fold(false, |found, &q| found | (q < lower));
            self.solver.set_bounds(index, if has_sunk { f64::NEG_INFINITY } else { lower }, upper)?;
        }
        Ok(())
    }
}

fn carried(moments: &mut Array1<f64>) -> Option<&mut [f64]> {
    moments.as_slice_mut().filter(|moments| !moments.is_empty())
}
