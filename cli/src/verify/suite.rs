//! The standard suite of Lauritzen et al. (2012, 2015), in the mass form, for the two bounded schemes.

use anyhow::Result;

use super::experiment::{Bounds, Case, name};
use super::lab::{Lab, Part};
use super::outcome::Outcome;
use super::table::{Row, Table};
use super::{measure, pictures, rows};
use crate::cases::Shape;
use crate::draw::{Chart, Picture, Series, Stroke};
use crate::options::SchemeName;

pub const PARTS: &[Part] =
    &[("convergence", convergence), ("deformation", deformation), ("divergent", divergent), ("terminator", terminator)];

const SCHEMES: [SchemeName; 2] = [SchemeName::Cslr1M, SchemeName::Quartic];
const LADDER: [usize; 4] = [24, 48, 96, 192];
/// The suite's grid spacings of 1.5° and 0.75°.
const STANDARD: [usize; 2] = [60, 120];
/// The l₂ of the cosine bells that defines the minimal resolution.
const TARGET: f64 = 0.033;
/// For each scheme, the limit on the terminator's l∞ after many short steps.
const GROWN_ROUND_OFF: [f64; 2] = [2e-3, 6e-3];

/// The case with each scheme at each N, in 4N steps.
fn run(lab: &Lab, case: Case, shapes: &[Shape], sizes: &[usize]) -> Result<Vec<Outcome>> {
    lab.run(SCHEMES.iter().flat_map(|&scheme| sizes.iter().map(move |&n| case.with(scheme).of(shapes).sized(n, 4 * n))))
}

fn label(outcome: &Outcome) -> Row {
    rows::sized(rows::scheme(&outcome.experiment), &outcome.experiment)
}

/// Each outcome's errors for one tracer.
fn errors(outcomes: &[Outcome], tracer: usize) -> impl Iterator<Item = Row> {
    outcomes.iter().map(move |outcome| {
        let row = rows::extremes(rows::norms(label(outcome), outcome, tracer), outcome, tracer);
        rows::promises(row, outcome, tracer)
    })
}

/// Pairs of N and one norm of one tracer.
fn ladder(outcomes: &[Outcome], tracer: usize, norm: usize) -> Vec<(f64, f64)> {
    outcomes.iter().map(|outcome| (outcome.experiment.n as f64, outcome.norms(tracer)[norm])).collect()
}

fn convergence(lab: &Lab) -> Result<Vec<Table>> {
    let outcomes = run(lab, Case::GaussianHills, &[Shape::GaussianHills, Shape::TwinBells], &LADDER)?;
    let schemes = || outcomes.chunks(LADDER.len());
    let titles = ["Convergence on Gaussian hills", "Convergence on cosine bells"];
    lab.save("convergence", || {
        let charts = [0, 1].map(|tracer| convergence_chart(titles[tracer], &outcomes, tracer));
        Ok(Picture::tile(&charts.into_iter().collect::<Result<Vec<_>>>()?, 2))
    })?;

    let note = "Each order is measured from the row above. The order of l2 must be at least 1.5 on the finest grid.";
    let table = |tracer: usize| {
        let row = move |runs: &[Outcome], rung: usize| {
            let mut row = rows::norms(label(&runs[rung]), &runs[rung], tracer);
            for (norm, column) in [(1, "l2_order"), (2, "linf_order")].into_iter().filter(|_| rung > 0) {
                let ladder = ladder(runs, tracer, norm);
                row = row.with(column, measure::order(ladder[rung - 1], ladder[rung]));
            }
            let row = rows::promises(row, &runs[rung], tracer);
            if rung + 1 == LADDER.len() { row.at_least("l2_order", 1.5) } else { row }
        };
        Table::new(titles[tracer], note, schemes().flat_map(|runs| (0..runs.len()).map(move |rung| row(runs, rung))))
    };
    let minimal = schemes().map(|runs| {
        let n = measure::resolution(&ladder(runs, 1, 1), TARGET);
        rows::scheme(&runs[0].experiment).with("N", n).with("degrees", n.map(|n| 90.0 / n))
    });
    let note = format!("Where the cosine bells reach l2 = {TARGET}, interpolated between the grids above.");
    Ok(vec![table(0), table(1), Table::new("Minimal resolution", &note, minimal)])
}

fn convergence_chart(title: &str, outcomes: &[Outcome], tracer: usize) -> Result<Picture> {
    let mut series = vec![];
    for runs in outcomes.chunks(LADDER.len()) {
        for (norm, name) in [(1, "l₂"), (2, "l∞")] {
            let label = format!("{}, {name}", runs[0].experiment.scheme);
            series.push(Series::new(label, Stroke::Marked, ladder(runs, tracer, norm)));
        }
    }
    let (n, error) = series[2].points[0];
    let guide = LADDER.map(|fine| (fine as f64, 0.3 * error * (n / fine as f64).powi(2)));
    series.push(Series::new("second order", Stroke::Guide, guide));
    Chart { title, x: "N, with 4N steps", y: "normalised error", series }.logarithmic()
}

/// Filaments, mixing and the slotted cylinders, which share their flow and so their runs.
fn deformation(lab: &Lab) -> Result<Vec<Table>> {
    let shapes = [Shape::TwinBells, Shape::CorrelatedBells, Shape::SlottedCylinders { background: 0.1 }];
    let outcomes = run(lab, Case::TwinBells, &shapes, &STANDARD)?;
    let curve = |Outcome { experiment, records, areas, .. }: &Outcome| {
        let points = measure::filaments(&records[0].initial, &records[0].halfway, areas);
        Series::new(format!("{}, N = {}", experiment.scheme, experiment.n), Stroke::Marked, points)
    };
    let mut curves: Vec<_> = outcomes.iter().map(curve).collect();
    let filaments = curves[0].points.iter().enumerate().map(|(k, point)| {
        curves.iter().fold(Row::default().with("tau", point.0), |row, curve| row.with(&curve.label, curve.points[k].1))
    });
    let note =
        "The area where the cosine bells are at least tau at T/2, in percent of that at the start. Exact is 100.";
    let filaments = Table::new("Filament preservation", note, filaments);

    // No cell mean starts at 1, so the last threshold measures nothing.
    curves.iter_mut().for_each(|curve| curve.points.retain(|point| point.0 < 1.0));
    curves.push(Series::new("exact", Stroke::Guide, [(0.1, 100.0), (0.95, 100.0)]));
    let chart = Chart { title: "Filament preservation at T/2", x: "threshold τ", y: "area kept, %", series: curves };
    lab.save("filaments", || chart.linear())?;
    lab.save("suite-mixing", || pictures::scatter(&outcomes))?;
    save_coarse(lab, "suite-slotted-cylinders", &outcomes, 2)?;

    let mixing = |outcome| label(outcome).with_all(&rows::MIXING, &rows::mixing(outcome)).at_most("l_o", 0.0);
    Ok(vec![
        filaments,
        Table::new("Slotted cylinders on a background", "The bounds are [0.1, 1].", errors(&outcomes, 2)),
        Table::new("Mixing with bounds", "At T/2. No point may leave the range.", outcomes.iter().map(mixing)),
    ])
}

/// Saves a tracer's maps for each scheme on the coarser standard grid.
fn save_coarse(lab: &Lab, stem: &str, outcomes: &[Outcome], tracer: usize) -> Result<()> {
    outcomes.iter().step_by(STANDARD.len()).try_for_each(|outcome| {
        lab.save(&format!("{stem}-{}", name(outcome.experiment.scheme)), || pictures::maps(outcome, tracer))
    })
}

fn divergent(lab: &Lab) -> Result<Vec<Table>> {
    let outcomes = run(lab, Case::Divergent, &[Shape::TwinBells], &STANDARD)?;
    save_coarse(lab, "divergent", &outcomes, 0)?;
    let note = "Cosine bells, with the air's fluxes made from the winds by the library.";
    Ok(vec![Table::new("Divergent flow", note, errors(&outcomes, 0))])
}

fn terminator(lab: &Lab) -> Result<Vec<Table>> {
    let outcomes = lab.run([240, 576].into_iter().flat_map(|steps| {
        SCHEMES.map(|scheme| Case::Terminator.with(scheme).sized(60, steps).bounded(&[Bounds::Range, Bounds::Default]))
    }))?;
    for outcome in &outcomes[..SCHEMES.len()] {
        lab.save(&format!("terminator-{}", name(outcome.experiment.scheme)), || pictures::chlorine(outcome))?;
    }
    let (few, many) = outcomes.split_at(SCHEMES.len());
    let many = many.iter().zip(GROWN_ROUND_OFF).flat_map(|(outcome, limit)| {
        let mut rows = rows::chlorine(outcome);
        let matching = rows.next().map(|row| row.at_most("linf", rows::RELATION).known_miss(limit));
        matching.into_iter().chain(rows)
    });
    let note = "Errors of Cl + 2 Cl₂ after 12 days. With the bounds [0, 4e-6] and [0, 2e-6], linf must be at most 1e-9 \
                in 240 steps. In 576, round-off grows at the dawn front.";
    Ok(vec![Table::new("Terminator chemistry", note, few.iter().flat_map(rows::chlorine).chain(many))])
}
