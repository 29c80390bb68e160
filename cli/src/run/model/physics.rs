//! Sources and decay: dq/dt = source − q / lifetime, solved exactly in each cell.

use ndarray::{ArrayView4, ArrayViewMut4, Axis, Zip};

use super::budget::Budget;
use crate::netcdf::DAY;
use crate::run::tracers::{Source, Tracer};

/// Advances one tracer by so many `seconds`, and enters the changes in its `budget`.
pub fn advance(tracer: &Tracer, seconds: f64, air: ArrayView4<f64>, mut q: ArrayViewMut4<f64>, budget: &mut Budget) {
    // Of what a source emits during this time, as much is left as it emits in `surviving` seconds.
    let mut surviving = seconds;
    if let Some(lifetime) = tracer.lifetime {
        let kept = libm::exp(-seconds / lifetime);
        budget.lost += (1.0 - kept) * mass(air, q.view());
        q *= kept;
        surviving = -lifetime * libm::expm1(-seconds / lifetime);
    }
    let (net, gross) = match &tracer.source {
        None => return,
        Some(Source::Emission { levels, rates }) => {
            Zip::indexed(levels).and(rates).for_each(|(panel, j, i), &level, rate| {
                q[[level, panel, j, i]] += rate * surviving / air[[level, panel, j, i]];
            });
            (rates.sum(), rates.fold(0.0, |sum, rate| sum + rate.abs()))
        }
        Some(Source::Ageing) => {
            q += surviving / DAY;
            let lowest = air.len_of(Axis(0)) - 1..;
            let mut at_the_ground = q.slice_axis_mut(Axis(0), lowest.clone().into());
            budget.lost += mass(air.slice_axis(Axis(0), lowest.into()), at_the_ground.view());
            at_the_ground.fill(0.0);
            let rate = sum(air, air, |air, _| air) / DAY;
            (rate, rate)
        }
    };
    budget.emitted += net * seconds;
    budget.lost += net * (seconds - surviving);
    budget.gross += gross * seconds;
}

fn mass(air: ArrayView4<f64>, q: ArrayView4<f64>) -> f64 {
    sum(air, q, |air, q| air * q)
}

/// Adds row by row, which keeps the round-off far below that of the transport.
fn sum(air: ArrayView4<f64>, q: ArrayView4<f64>, term: impl Fn(f64, f64) -> f64) -> f64 {
    let rows = air.rows().into_iter().zip(q.rows());
    rows.map(|(air, q)| Zip::from(air).and(q).fold(0.0, |sum, &air, &q| sum + term(air, q))).sum()
}
