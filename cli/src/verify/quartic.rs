//! The goals that the quartic must reach. All in the mass form.

use anyhow::Result;

use super::experiment::{Bounds, Case, Experiment, Moments, name};
use super::lab::{Lab, Part};
use super::outcome::Outcome;
use super::published::{self, ANGLES};
use super::rows::{self, NORMS};
use super::table::{Row, Table};
use super::{measure, pictures, steps};
use crate::cases::flow::EDGE_AXES;
use crate::cases::sphere::normalise;
use crate::cases::{Flow, Shape};
use crate::options::SchemeName::Quartic;

pub const PARTS: &[Part] = &[
    ("twin-bells", twin_bells),
    ("cosine-bell", cosine_bell),
    ("slotted-cylinders", slotted_cylinders),
    ("corners", corners),
    ("time-step", steps::errors),
];

/// Adds a tracer's bounds and errors.
fn measured(row: Row, outcome: &Outcome, tracer: usize) -> Row {
    let row = row.with("bounds", name(outcome.records[tracer].tracer.bounds));
    rows::promises(rows::norms(row, outcome, tracer), outcome, tracer)
}

/// Holds l₁, l₂ and l∞ to `limits`.
fn within(row: Row, limits: &[f64]) -> Row {
    NORMS.iter().zip(limits).fold(row, |row, (norm, &limit)| row.at_most(norm, limit))
}

fn twin_bells(lab: &Lab) -> Result<Vec<Table>> {
    let fine = Case::TwinBells.with(Quartic);
    let coarse = fine.clone().sized(48, 192);
    let rebuilt = Experiment { moments: Moments::Rebuilt, ..coarse.clone() };
    let outcomes = lab.run([fine, coarse.bounded(&[Bounds::Range, Bounds::Default]), rebuilt])?;
    lab.save("quartic-twin-bells", || pictures::maps(&outcomes[0], 0))?;
    let row = |run: usize, tracer| {
        let experiment = &outcomes[run].experiment;
        measured(
            rows::sized(Row::default(), experiment).with("moments", name(experiment.moments)),
            &outcomes[run],
            tracer,
        )
    };
    let rows = [
        within(row(0, 0), &[0.018, 0.040, 0.100]),
        row(1, 0).at_most("l2", 0.040),
        row(2, 0).at_most("l2", 0.065),
        row(1, 1).at_most("l2", 0.06),
    ];
    let note = "The first row must reach 0.018, 0.040 and 0.100; the others l2 of 0.040, 0.065 and 0.06.";
    Ok(vec![Table::new("Quartic: twin cosine bells", note, rows)])
}

fn cosine_bell(lab: &Lab) -> Result<Vec<Table>> {
    let outcomes = lab.run(ANGLES.map(|angle| Case::CosineBell.with(Quartic).tilted(angle)))?;
    let rows = ANGLES.iter().zip(&outcomes).flat_map(|(&angle, outcome)| {
        let label = |scheme: &str| Row::default().with("angle", angle).with("scheme", scheme);
        let rival = published::entries(&outcome.experiment).iter().find(|entry| entry.0 == "CSLAM-M");
        let (name, figures) = rival.expect("the paper quotes CSLAM-M at each angle");
        [label(name).with_all(&NORMS, figures), within(measured(label("quartic"), outcome, 0), figures)]
    });
    let note = "N = 32, 256 steps; angles in degrees. Each norm must be below the published one of CSLAM-M.";
    Ok(vec![Table::new("Quartic: cosine bell", note, rows)])
}

fn slotted_cylinders(lab: &Lab) -> Result<Vec<Table>> {
    let backgrounds = [0.0, 0.1];
    let shapes = backgrounds.map(|background| Shape::SlottedCylinders { background });
    let experiment = Case::SlottedCylinders.with(Quartic).of(&shapes).bounded(&[Bounds::Range, Bounds::Default]);
    let outcome = &lab.run([experiment])?[0];
    lab.save("quartic-slotted-cylinders", || pictures::maps(outcome, 0))?;
    let row = |tracer: usize| {
        let row = measured(Row::default().with("background", backgrounds[tracer % 2]), outcome, tracer);
        rows::extremes(row, outcome, tracer)
    };
    let at_the_end = row(3).at_most("q_max", 0.01).at_least("q_min", -0.01);
    let at_every_step =
        at_the_end.at_least("lowest", 0.091).known_miss(0.084).at_most("highest", 1.009).known_miss(1.014);
    let rows = [row(0).at_most("l2", 0.19), row(1), at_every_step];
    let note = "N = 90, 390 steps. The first row must reach l2 of 0.19. The last must end within 1% of its range, and \
                should stay there at every step.";
    Ok(vec![Table::new("Quartic: slotted cylinders", note, rows)])
}

fn corners(lab: &Lab) -> Result<Vec<Table>> {
    let outcomes = lab.run(EDGE_AXES.iter().flat_map(|&axis| {
        // The middle of a panel on the axis's equator.
        let centre = axis.map(|part| if part == 0.0 { -1.0 } else { 0.0 });
        let flow = Flow::Rotation { axis: normalise(axis) };
        let experiment = Experiment { flow, ..Case::Corners.with(Quartic).of(&[Shape::Gaussian { centre }]) };
        [32, 64].map(|n| experiment.clone().sized(n, 4 * n).bounded(&[Bounds::Default, Bounds::None]))
    }))?;
    let axes = || EDGE_AXES.iter().map(|[x, y, z]| format!("({x}, {y}, {z})")).zip(outcomes.chunks(2));
    let titled: Vec<_> = axes().map(|(axis, pair)| (format!("quartic, N = 64, axis {axis}"), &pair[1])).collect();
    lab.save("quartic-corners", || pictures::errors(&titled))?;
    let rows = axes().flat_map(|(axis, pair)| {
        [0, 1].map(|tracer| {
            let order = measure::order((32.0, pair[0].norms(tracer)[1]), (64.0, pair[1].norms(tracer)[1]));
            let row = measured(Row::default().with("axis", axis.as_str()), &pair[1], tracer);
            row.with("l2_order", order).at_most("linf", 0.005).at_least("l2_order", 1.8)
        })
    });
    let note =
        "N = 64, 256 steps. linf must be at most 0.005, and l2 must fall from N = 32 at an order of 1.8 or more.";
    Ok(vec![Table::new("Quartic: a Gaussian over the corners", note, rows)])
}
