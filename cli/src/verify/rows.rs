//! The rows that many tables share, each checked against what the library promises.

use super::experiment::{Bounds, Experiment, Form, name};
use super::measure::{self, largest};
use super::outcome::Outcome;
use super::table::Row;
use crate::options::SchemeName;

pub const NORMS: [&str; 3] = ["l1", "l2", "linf"];
/// l∞ of √G q, the variable that the paper transports.
pub const WEIGHTED: &str = "linf_sqrtG";
pub const EXTREMES: [&str; 2] = ["q_max", "q_min"];
pub const MIXING: [&str; 3] = ["l_r", "l_u", "l_o"];
/// The largest relative change of mass that counts as round-off.
const ROUND_OFF: f64 = 1e-12;
/// The largest new extremum that counts as round-off, as a share of the tracer's largest value.
pub const NO_OVERSHOOT: f64 = 1e-15;
/// The largest relative error allowed in Cl + 2 Cl₂.
pub const RELATION: f64 = 1e-9;

/// A row that starts with the scheme.
pub fn scheme(experiment: &Experiment) -> Row {
    Row::default().with("scheme", experiment.scheme.to_string())
}

/// A row that starts with the scheme, and says if it has moments.
pub fn method(experiment: &Experiment) -> Row {
    Row::default().with("scheme", experiment.method().to_string())
}

/// Adds the resolution.
pub fn sized(row: Row, experiment: &Experiment) -> Row {
    row.with("N", experiment.n).with("steps", experiment.steps)
}

fn is_bounded(experiment: &Experiment) -> bool {
    matches!(experiment.scheme, SchemeName::Cslr1M | SchemeName::Quartic | SchemeName::Monotone7)
}

/// Adds a tracer's l₁, l₂ and l∞.
pub fn norms(row: Row, outcome: &Outcome, tracer: usize) -> Row {
    row.with_all(&NORMS, &outcome.norms(tracer))
}

/// Adds a tracer's q_max and q_min.
pub fn extremes(row: Row, outcome: &Outcome, tracer: usize) -> Row {
    let record = &outcome.records[tracer];
    row.with_all(&EXTREMES, &measure::extremes(&record.last, &record.exact))
}

/// Adds the largest new extremum of any step.
fn overshoot(row: Row, outcome: &Outcome, tracer: usize) -> Row {
    let record = &outcome.records[tracer];
    row.with("overshoot", record.overshoot / record.highest)
}

/// The largest change that the zonal test made, in percent of the range.
pub fn stripes(outcome: &Outcome) -> f64 {
    let record = &outcome.records[0];
    let (low, high) = record.tracer.shape.range();
    100.0 * record.stripes / (high - low)
}

/// Adds a tracer's extremes and change of mass over all steps, which must keep to its bounds and to round-off.
/// A density may rise and fall with the flow, so of it only the sign is asked.
pub fn promises(row: Row, outcome: &Outcome, tracer: usize) -> Row {
    let (record, experiment) = (&outcome.records[tracer], &outcome.experiment);
    let figures = [record.lowest, record.highest, largest(&record.mass_change)];
    let row = row.with_all(&["lowest", "highest", "mass"], &figures).at_most("mass", ROUND_OFF);
    let monotone = experiment.method().is_monotone() && experiment.form == Form::Mass;
    let row = if monotone { overshoot(row, outcome, tracer).at_most("overshoot", NO_OVERSHOOT) } else { row };
    let (lower, upper) = record.tracer.limits();
    match experiment.form {
        _ if !is_bounded(experiment) || record.tracer.bounds == Bounds::None => row,
        Form::Mass if upper.is_finite() => row.at_least("lowest", lower).at_most("highest", upper),
        _ => row.at_least("lowest", 0.0),
    }
}

/// The mixing diagnostics of the first two tracers at T/2.
pub fn mixing(outcome: &Outcome) -> [f64; 3] {
    measure::mixing(&outcome.records[0].halfway, &outcome.records[1].halfway, &outcome.areas)
}

/// A row for each pair of Cl and Cl₂, with the errors of Cl + 2 Cl₂.
///
/// The schemes with moments must keep it if the bounds match each other and the steps are few. Over many short steps,
/// and in the limiter of the means, round-off grows at the dawn front; the groups limit that at their own settings.
pub fn chlorine(outcome: &Outcome) -> impl Iterator<Item = Row> {
    outcome.records.chunks(2).map(|pair| {
        let (experiment, bounds) = (&outcome.experiment, pair[0].tracer.bounds);
        let error = measure::chlorine_error(&pair[0].last, &pair[1].last);
        let l2 = ((error.pow2() * &outcome.areas).sum() / outcome.areas.sum()).sqrt();
        let row = sized(scheme(experiment), experiment).with("bounds", name(bounds));
        let row = row.with_all(&NORMS[1..], &[l2, largest(&error)]);
        let round_off_grows = experiment.steps > 4 * experiment.n || experiment.method().is_monotone();
        match (bounds, experiment.form) {
            (Bounds::Range, Form::Mass) if !round_off_grows => row.at_most("linf", RELATION),
            _ => row,
        }
    })
}
