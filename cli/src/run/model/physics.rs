//! Sources and decay: dq/dt = source − q / lifetime, solved exactly in each cell.

use anyhow::Result;
use ndarray::{Array3, ArrayView4, ArrayViewMut4, Axis, Zip};

use super::budget::Budget;
use crate::netcdf::DAY;
use crate::run::atmosphere::Atmosphere;
use crate::run::tracers::{Rates, Source, Tracer};

/// The air, during the time for which sources and decay act on it.
pub struct Physics<'a> {
    pub atmosphere: &'a Atmosphere,
    /// In Pa.
    pub surface: &'a Array3<f64>,
    pub air: ArrayView4<'a, f64>,
    /// The instants at which the time begins and ends. In a run that goes backwards, the second is the earlier.
    pub ends: [f64; 2],
    /// Its length, free of the round-off in those large numbers.
    pub seconds: f64,
}

impl Physics<'_> {
    /// Advances one tracer, and enters the changes in its `budget`.
    pub fn advance(&self, tracer: &mut Tracer, mut q: ArrayViewMut4<f64>, budget: &mut Budget) -> Result<()> {
        let (air, [from, to], lifetime) = (self.air, self.ends, tracer.lifetime);
        if let Some(lifetime) = lifetime {
            let kept = libm::exp(-self.seconds / lifetime);
            budget.lost += (1.0 - kept) * mass(air, q.view());
            q *= kept;
        }
        let whole = Exposure::new(self.seconds, 0.0, lifetime);
        for Source { rates, pressure, factor, .. } in &mut tracer.sources {
            match rates {
                Rates::Steady(rates) => self.emit(rates, *factor, *pressure, whole, &mut q, budget),
                Rates::Varying(flux) => {
                    for portion in flux.portions(&(from.min(to)..from.max(to))) {
                        let (start, end) = (portion.during.start, portion.during.end);
                        let exposure = Exposure::new(end - start, (to - start).abs().min((to - end).abs()), lifetime);
                        let rates = flux.record(portion.record, &self.atmosphere.areas)?;
                        self.emit(rates, *factor * portion.weight, *pressure, exposure, &mut q, budget);
                    }
                }
            }
        }
        if tracer.is_age {
            q += whole.surviving / DAY;
            let lowest = air.len_of(Axis(0)) - 1..;
            let mut at_the_ground = q.slice_axis_mut(Axis(0), lowest.clone().into());
            budget.lost += mass(air.slice_axis(Axis(0), lowest.into()), at_the_ground.view());
            at_the_ground.fill(0.0);
            let rate = sum(air, air, |air, _| air) / DAY;
            whole.enter(rate, rate, budget);
        }
        Ok(())
    }

    /// Adds `factor` times the `rates` to the layer that holds a `pressure`, or to the lowest.
    fn emit(
        &self,
        rates: &Array3<f64>,
        factor: f64,
        pressure: Option<f64>,
        exposure: Exposure,
        q: &mut ArrayViewMut4<f64>,
        budget: &mut Budget,
    ) {
        Zip::indexed(rates).and(self.surface).for_each(|(panel, j, i), rate, &surface| {
            let cell = [self.atmosphere.level_at(pressure, surface), panel, j, i];
            q[cell] += factor * rate * exposure.surviving / self.air[cell];
        });
        exposure.enter(factor * rates.sum(), factor * rates.fold(0.0, |sum, rate| sum + rate.abs()), budget);
    }
}

/// A time for which a source emits.
#[derive(Clone, Copy)]
struct Exposure {
    seconds: f64,
    /// Of what it emits, as much is left in the end as it emits in so many seconds.
    surviving: f64,
}

impl Exposure {
    /// What was emitted decays for a `rest` of so many seconds more.
    fn new(seconds: f64, rest: f64, lifetime: Option<f64>) -> Self {
        let decayed = |lifetime: f64| -lifetime * libm::expm1(-seconds / lifetime) * libm::exp(-rest / lifetime);
        Self { seconds, surviving: lifetime.map_or(seconds, decayed) }
    }

    /// Accounts for a source of this `net` rate, whose sources and sinks together have the `gross` one.
    fn enter(self, net: f64, gross: f64, budget: &mut Budget) {
        budget.emitted += net * self.seconds;
        budget.lost += net * (self.seconds - self.surviving);
        budget.gross += gross * self.seconds;
    }
}

fn mass(air: ArrayView4<f64>, q: ArrayView4<f64>) -> f64 {
    sum(air, q, |air, q| air * q)
}

/// Adds row by row, which keeps the round-off far below that of the transport.
fn sum(air: ArrayView4<f64>, q: ArrayView4<f64>, term: impl Fn(f64, f64) -> f64) -> f64 {
    let rows = air.rows().into_iter().zip(q.rows());
    rows.map(|(air, q)| Zip::from(air).and(q).fold(0.0, |sum, &air, &q| sum + term(air, q))).sum()
}
