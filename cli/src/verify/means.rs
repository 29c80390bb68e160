//! The schemes that need only cell means, in the mass form and with the default bounds.

use anyhow::Result;
use ndarray::Array3;

use super::experiment::{Bounds, Case, Experiment, Method};
use super::lab::{Lab, Part};
use super::measure::largest;
use super::outcome::Outcome;
use super::published::{self, ANGLES};
use super::table::{Row, Table};
use super::{pictures, rows};
use crate::cases::flow::EDGE_AXES;
use crate::cases::shape::TAGS;
use crate::cases::sphere::{Point, cross, normalise};
use crate::cases::{Flow, Shape};

pub const PARTS: &[Part] = &[
    ("extrema", extrema),
    ("twin-bells", twin_bells),
    ("cosine-bell", cosine_bell),
    ("hill", hill),
    ("zonal", zonal),
    ("relation", relation),
    ("terminator", terminator),
    ("tags", tags),
];

const MONOTONE: [Method; 2] = [Method::DEFAULT, Method::MONOTONE7];
const CYLINDERS: Shape = Shape::SlottedCylinders { background: 0.1 };
/// The largest error of a linear relation that counts as round-off.
const LINEAR: f64 = 1e-11;

/// Each of `settings` with each monotone scheme.
fn run<S: Copy>(lab: &Lab, settings: &[S], experiment: impl Fn(Method, S) -> Experiment) -> Result<Vec<Outcome>> {
    let both = |&setting: &S| MONOTONE.map(|method| experiment(method, setting).bounded(&[Bounds::Default]));
    lab.run(settings.iter().flat_map(both))
}

/// The scheme and the step.
fn label(outcome: &Outcome) -> Row {
    rows::sized(rows::method(&outcome.experiment), &outcome.experiment).with("courant", outcome.courant)
}

/// Adds the first tracer's errors, with a limit on l₂.
fn errors(row: Row, outcome: &Outcome, limit: f64) -> Row {
    rows::promises(rows::norms(row, outcome, 0).with("limit", limit).at_most("l2", limit), outcome, 0)
}

fn extrema(lab: &Lab) -> Result<Vec<Table>> {
    let (names, shapes) = (["cylinders", "point source", "noise"], [CYLINDERS, Shape::PointSource, Shape::Noise]);
    let settings = [(Case::TwinBells, 384), (Case::TwinBells, 96), (Case::Divergent, 192), (Case::Divergent, 24)];
    let outcomes = run(lab, &settings, |method, (case, steps)| case.by(method).of(&shapes).sized(24, steps))?;
    let rows = outcomes.iter().flat_map(|outcome| {
        let flow = if outcome.experiment.flow == Flow::Divergent { "divergent" } else { "deforming" };
        let row = move |tracer| label(outcome).with("flow", flow).with("field", names[tracer]);
        (0..shapes.len()).map(move |tracer| rows::promises(row(tracer), outcome, tracer))
    });
    Ok(vec![Table::new("Means: new extrema", "No step may leave the range that it starts from.", rows)])
}

fn twin_bells(lab: &Lab) -> Result<Vec<Table>> {
    let outcomes = run(lab, &[768, 192], |method, steps| Case::TwinBells.by(method).sized(48, steps))?;
    lab.save("means-twin-bells", || pictures::maps(&outcomes[1], 0))?;
    let rows = outcomes.iter().zip([0.21, 0.15, 0.19, 0.115]).map(|(run, limit)| errors(label(run), run, limit));
    Ok(vec![Table::new("Means: twin cosine bells", "The limit is on l2.", rows)])
}

fn cosine_bell(lab: &Lab) -> Result<Vec<Table>> {
    let outcomes = run(lab, &ANGLES, |method, angle| Case::CosineBell.by(method).tilted(angle))?;
    let rows = ANGLES.iter().zip(outcomes.chunks(2)).flat_map(|(&angle, pair)| {
        let (_, paper) = published::entries(&pair[0].experiment)[0];
        pair.iter().zip([paper[1], 0.04]).map(move |(run, limit)| errors(label(run).with("angle", angle), run, limit))
    });
    let note = "Angles are in degrees. The limit is on l2; that of CSLR1-M is the paper's figure.";
    Ok(vec![Table::new("Means: cosine bell", note, rows)])
}

/// A whole turn would hide a splitting error of first order.
fn hill(lab: &Lab) -> Result<Vec<Table>> {
    let others = [[0.0, 0.0, 1.0], [0.0, 1.0, 0.0], [1.0, 0.0, 0.0], [1.0, 1.0, 1.0], [3.0, -1.0, 2.0]];
    let axes = [&EDGE_AXES[..], &others].concat();
    let outcomes = run(lab, &axes, |method, axis: Point| {
        // On the axis's equator, and in the middle of a panel if that has one.
        let centre = match axis.iter().position(|&part| part == 0.0) {
            Some(zero) => std::array::from_fn(|k| -f64::from(k == zero)),
            None => normalise(cross(axis, [0.0, 0.0, 1.0])),
        };
        let experiment = Case::Corners.by(method).of(&[Shape::Gaussian { centre }]).sized(48, 384);
        Experiment { flow: Flow::Rotation { axis: normalise(axis) }, periods: 0.375, ..experiment }
    })?;
    let rows = axes.iter().zip(outcomes.chunks(2)).flat_map(|([x, y, z], pair)| {
        let row = move |run| label(run).with("axis", format!("({x}, {y}, {z})"));
        pair.iter().zip([0.0033, 0.003]).map(move |(run, limit)| errors(row(run), run, limit))
    });
    Ok(vec![Table::new("Means: a hill after 3/8 of a turn", "The limit is on l2.", rows)])
}

fn zonal(lab: &Lab) -> Result<Vec<Table>> {
    let outcomes = run(lab, &[768, 384, 256, 192], |method, steps| Case::Zonal.by(method).sized(48, steps))?;
    let rows = outcomes.iter().map(|run| label(run).with("stripes", rows::stripes(run)).at_most("stripes", 0.3));
    Ok(vec![Table::new("Means: zonal test", "The stripes must stay within 0.3% of the range.", rows)])
}

fn relation(lab: &Lab) -> Result<Vec<Table>> {
    const PAIRS: [(&str, &Shape, f64, f64); 3] = [
        ("bells", &Shape::TwinBells, 0.1, 0.0),
        ("cylinders", &CYLINDERS, -0.7, 1.0),
        ("noise", &Shape::Noise, 3.0, 5.0),
    ];
    let shapes = PAIRS.map(|(_, shape, factor, offset)| [*shape, Shape::Scaled { shape, factor, offset }]);
    let outcomes = run(lab, &[400, 100], |method, steps| {
        let experiment = Case::TwinBells.by(method).of(shapes.as_flattened()).sized(24, steps);
        Experiment { periods: 2000.0 / steps as f64, ..experiment }
    })?;
    let rows = outcomes.iter().flat_map(|outcome| {
        PAIRS.iter().zip(outcome.records.chunks(2)).map(|(&(field, _, a, b), pair)| {
            let error = largest(&(a * &pair[0].last + b - &pair[1].last)) / a.abs();
            label(outcome).with("field", field).with_all(&["a", "b", "error"], &[a, b, error]).at_most("error", LINEAR)
        })
    });
    let note = "The largest error of the relation after 2,000 steps, in units of q, must be at most 1e-11.";
    Ok(vec![Table::new("Means: q against a q + b", note, rows)])
}

fn is_family(outcome: &Outcome) -> &'static str {
    if outcome.experiment.family.is_some() { "yes" } else { "no" }
}

fn terminator(lab: &Lab) -> Result<Vec<Table>> {
    let outcomes = run(lab, &[false, true], |method, related| {
        let experiment = Case::Terminator.by(method).sized(36, 576);
        if related { experiment.related(&[1.0, 2.0]) } else { experiment }
    })?;
    lab.save("means-terminator", || pictures::chlorine(&outcomes[1]))?;
    let rows = outcomes.iter().zip([1e-2, 2e-3, 1e-12, 1e-12]).flat_map(|(outcome, limit)| {
        let rows = rows::chlorine(outcome).map(|row| row.with("family", is_family(outcome)));
        rows.map(move |row| row.with("limit", limit).at_most("linf", limit))
    });
    Ok(vec![Table::new(
        "Means: terminator chemistry",
        "Errors of Cl + 2 Cl₂ after 12 days. The limit is on linf.",
        rows,
    )])
}

/// What linearity or a family buys and what it costs, beside the other schemes.
fn tags(lab: &Lab) -> Result<Vec<Table>> {
    let shapes: Vec<_> = (0..TAGS).map(Shape::Tag).chain([CYLINDERS]).collect();
    let experiment = |method| Case::TwinBells.by(method).of(&shapes).sized(48, 768).bounded(&[Bounds::Default]);
    let alone = [Method::DEFAULT, Method::MONOTONE7, Method::LINEAR7, Method::PAPER, Method::QUARTIC].map(experiment);
    let outcomes = lab.run(alone.into_iter().chain(MONOTONE.map(|method| experiment(method).related(&[1.0; TAGS]))))?;
    let rows = outcomes.iter().map(|outcome| {
        let (start, method) = (Array3::from_elem(outcome.areas.dim(), -1.0), outcome.experiment.method());
        let error = outcome.records[..TAGS].iter().fold(start, |sum, tag| sum + &tag.last);
        let mut row = label(outcome).with("family", is_family(outcome)).with("sum", largest(&error));
        if outcome.experiment.family.is_some() {
            let alone = outcomes.iter().find(|other| other.experiment.method() == method).unwrap_or(outcome);
            let growth = (0..TAGS).map(|tag| outcome.norms(tag)[1] / alone.norms(tag)[1]).fold(0.0, f64::max);
            row = row.with("l2_ratio", growth).at_most("l2_ratio", 1.05);
        }
        let row = rows::promises(row, outcome, TAGS);
        if method == Method::LINEAR7 || outcome.experiment.family.is_some() { row.at_most("sum", LINEAR) } else { row }
    });
    let note = "sum is the largest error in the sum of four regional tags, which LINEAR7 and a family must keep to 1e-11. \
                A member's l2 may be up to 1.05 times its l2 alone. The other figures are for slotted cylinders from 0.1 to \
                1 in the same run.";
    Ok(vec![Table::new("Means: tags and extrema, beside the schemes with moments", note, rows)])
}
