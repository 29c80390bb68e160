//! The tests in three dimensions, through `balance` and `advect_3d`, with the default bounds.

mod host;
mod outcome;
mod pictures;
mod trial;

use anyhow::Result;

use super::experiment::{Method, name};
use super::lab::{Lab, Part};
use super::rows::{NO_OVERSHOOT, NORMS};
use super::table::{Row, Table};
use crate::cases::dcmip::Dcmip;
use crate::progress;
use outcome::LayeredOutcome;
pub use trial::Trial;

pub const PARTS: &[Part] = &[
    ("hadley-coarse", hadley_coarse),
    ("hadley-schemes", hadley_schemes),
    ("hadley", hadley),
    ("deformation", deformation),
];

/// The largest relative change of mass, or of a uniform tracer, that counts as round-off.
const ROUND_OFF: f64 = 1e-13;

fn run(lab: &Lab, trials: &[Trial]) -> Result<Vec<LayeredOutcome>> {
    let work = trials.iter().map(|trial| (trial.n.pow(2) * trial.levels * trial.steps) as u64).sum();
    let bar = progress::bar(&name(trials[0].test), work);
    lab.each(trials, |&trial, threads| LayeredOutcome::of(trial, threads, &bar))
}

/// A tracer's errors, and what the library promises of it.
fn row(outcome: &LayeredOutcome, tracer: usize) -> Row {
    let Trial { test, n, levels, steps, angle, method } = outcome.trial;
    let row =
        Row::default().with("scheme", method.to_string()).with("N", n).with("levels", levels).with("steps", steps);
    let row = row.with("angle", angle).with("courant", outcome.courant).with("tracer", test.tracers()[tracer]);
    let mut row = row.with_all(&NORMS, &outcome.norms(tracer, &outcome.exact));
    if test == Dcmip::Deformation {
        row = row.with("l2_initial", outcome.norms(tracer, &outcome.initial)[1]);
    }
    let figures = [outcome.mass[tracer], outcome.uniform, outcome.overshoot[tracer]];
    let row = row.with_all(&["mass", "uniform", "overshoot"], &figures);
    let row = row.at_most("mass", ROUND_OFF).at_most("uniform", ROUND_OFF);
    if method.is_monotone() { row.at_most("overshoot", NO_OVERSHOOT) } else { row }
}

fn limited(outcome: &LayeredOutcome, tracer: usize, limit: f64) -> Row {
    row(outcome, tracer).with("limit", limit).at_most("l2", limit)
}

fn note(test: Dcmip) -> &'static str {
    match test {
        Dcmip::Deformation => {
            "The norms are against back trajectories. l2_initial is against the initial field, where exact transport \
             has 0.119 for q1."
        }
        Dcmip::Hadley => "At an angle of 45 degrees, the flow's equator passes four corners of the cube.",
    }
}

/// Runs one trial, with the user's settings.
pub fn single(lab: &Lab, trial: Trial) -> Result<Vec<Table>> {
    let outcome = &run(lab, &[trial])?[0];
    lab.save(&name(trial.test), || pictures::draw(outcome))?;
    let rows = (0..trial.test.tracers().len()).map(|tracer| row(outcome, tracer));
    Ok(vec![Table::new(&name(trial.test), note(trial.test), rows)])
}

fn coarse(method: Method, angle: f64) -> Trial {
    Trial { n: 24, levels: 30, steps: 72, angle, ..Trial::new(Dcmip::Hadley, method) }
}

fn hadley_coarse(lab: &Lab) -> Result<Vec<Table>> {
    let outcomes = run(lab, &[0.0, 45.0].map(|angle| coarse(Method::MONOTONE7, angle)))?;
    lab.save("dcmip-1-2-tilted", || pictures::draw(&outcomes[1]))?;
    let rows = outcomes.iter().map(|outcome| limited(outcome, 0, 0.29));
    Ok(vec![Table::new("DCMIP 1-2 on a coarse grid", note(Dcmip::Hadley), rows)])
}

fn hadley_schemes(lab: &Lab) -> Result<Vec<Table>> {
    let limits = [(Method::DEFAULT, 0.29), (Method::LINEAR7, 0.21), (Method::PAPER, 0.29), (Method::QUARTIC, 0.28)];
    let outcomes = run(lab, &limits.map(|(method, _)| coarse(method, 0.0)))?;
    let rows = outcomes.iter().zip(limits).map(|(outcome, (_, limit))| limited(outcome, 0, limit));
    Ok(vec![Table::new("DCMIP 1-2 with the other schemes", "The limit is on l2.", rows)])
}

fn hadley(lab: &Lab) -> Result<Vec<Table>> {
    let outcome = &run(lab, &[Trial::new(Dcmip::Hadley, Method::MONOTONE7)])?[0];
    lab.save("dcmip-1-2", || pictures::draw(outcome))?;
    Ok(vec![Table::new("DCMIP 1-2", "The limit is on l2.", [limited(outcome, 0, 0.09)])])
}

fn deformation(lab: &Lab) -> Result<Vec<Table>> {
    let outcome = &run(lab, &[Trial::new(Dcmip::Deformation, Method::MONOTONE7)])?[0];
    lab.save("dcmip-1-1", || pictures::draw(outcome))?;
    let rows =
        [0.145, 0.008, 0.27, 0.015].into_iter().enumerate().map(|(tracer, limit)| limited(outcome, tracer, limit));
    Ok(vec![Table::new("DCMIP 1-1", note(Dcmip::Deformation), rows)])
}
