//! Every experiment of the paper, in the wind form and in the mass form.

use anyhow::Result;

use super::experiment::{Case, Experiment, Form, name};
use super::lab::{Lab, Part};
use super::outcome::Outcome;
use super::published::{self, ANGLES};
use super::table::{Row, Table};
use super::{measure, pictures, rows};
use crate::options::SchemeName::{self, Csl2, Cslr1, Cslr1M};

pub const PARTS: &[Part] = &[
    ("cosine-bell", cosine_bell),
    ("step-cylinder", step_cylinder),
    ("moving-vortices", |lab| one_field(lab, Case::MovingVortices, "Moving vortices")),
    ("slotted-cylinders", |lab| one_field(lab, Case::SlottedCylinders, "Slotted cylinders")),
    ("twin-bells", |lab| one_field(lab, Case::TwinBells, "Twin cosine bells")),
    ("mixing", mixing),
];

const WITHIN: &str = "Each norm must be at most 10% above the paper's.";
/// The fraction of the range by which an extreme must stray to count as an oscillation.
const OSCILLATION: f64 = 0.01;

/// The case with each scheme in the wind form, then with each in the mass form.
fn both_forms(case: Case, schemes: &[SchemeName]) -> impl Iterator<Item = Experiment> {
    let each = move |form| schemes.iter().map(move |&scheme| Experiment { form, ..case.with(scheme) });
    [Form::Wind, Form::Mass].into_iter().flat_map(each)
}

/// Our row for an outcome: its mixing diagnostics or its errors, held to the paper's where there are any.
pub fn row(outcome: &Outcome) -> Row {
    let experiment = &outcome.experiment;
    let row = rows::scheme(experiment).with("form", name(experiment.form));
    let row = match experiment.case {
        Case::Mixing => row.with_all(&rows::MIXING, &rows::mixing(outcome)),
        Case::SlottedCylinders => {
            let (record, areas) = (&outcome.records[0], &outcome.areas);
            let [.., weighted] = measure::norms((&record.last * areas).view(), &(&record.exact * areas), areas);
            rows::extremes(rows::norms(row, outcome, 0).with(rows::WEIGHTED, weighted), outcome, 0)
        }
        Case::Zonal => row.with("stripes", rows::stripes(outcome)),
        _ => rows::extremes(rows::norms(row, outcome, 0), outcome, 0),
    };
    published::hold(rows::promises(row, outcome, 0), experiment)
}

/// The published rows above `ours`.
fn table(title: &str, note: &str, experiment: &Experiment, ours: impl Iterator<Item = Row>) -> Table {
    let note = format!("N = {}, {} steps. {note}", experiment.n, experiment.steps);
    Table::new(title, &note, published::rows(experiment).chain(ours))
}

fn cosine_bell(lab: &Lab) -> Result<Vec<Table>> {
    let settings =
        [("0", 0, 256), ("π/4", 1, 256), ("π/2", 2, 256), ("π/2 − 0.05", 3, 256), ("π/2, long steps", 2, 72)];
    let outcomes = lab.run(settings.iter().flat_map(|&(_, angle, steps)| {
        both_forms(Case::CosineBell, &[Cslr1, Cslr1M]).map(move |experiment| {
            let history = (angle, experiment.scheme, experiment.form) == (1, Cslr1M, Form::Wind);
            Experiment { steps, history, ..experiment.tilted(ANGLES[angle]) }
        })
    }))?;
    let shown = &outcomes[5];
    lab.save("cosine-bell", || pictures::maps(shown, 0))?;
    lab.save("cosine-bell-history", || pictures::histories(shown))?;
    let tables = settings.iter().zip(outcomes.chunks(4)).map(|((angle, ..), ours)| {
        table(&format!("Cosine bell, α = {angle}"), WITHIN, &ours[0].experiment, ours.iter().map(row))
    });
    Ok(tables.collect())
}

fn step_cylinder(lab: &Lab) -> Result<Vec<Table>> {
    let outcomes = lab.run(both_forms(Case::StepCylinder, &[Csl2, Cslr1, Cslr1M]))?;
    for outcome in &outcomes[..3] {
        lab.save(&format!("step-cylinder-{}", name(outcome.experiment.scheme)), || pictures::maps(outcome, 0))?;
    }
    lab.save("step-cylinder-section", || pictures::section(&outcomes[..3]))?;
    lab.save("step-cylinder-history", || pictures::histories(&outcomes[2]))?;
    let ours = outcomes.iter().map(|outcome| match outcome.experiment.scheme {
        Csl2 => row(outcome).at_least("q_max", OSCILLATION).at_most("q_min", -OSCILLATION),
        _ => row(outcome).at_most("q_max", OSCILLATION).at_least("q_min", -OSCILLATION),
    });
    let note = "CSL2 must pass both ends of the range by more than 1%, and the others by less.";
    Ok(vec![table("Step cylinder", note, &outcomes[0].experiment, ours)])
}

fn one_field(lab: &Lab, case: Case, title: &str) -> Result<Vec<Table>> {
    let outcomes = lab.run(both_forms(case, &[Cslr1, Cslr1M]))?;
    lab.save(&name(case), || pictures::maps(&outcomes[1], 0))?;
    Ok(vec![table(title, WITHIN, &outcomes[0].experiment, outcomes.iter().map(row))])
}

fn mixing(lab: &Lab) -> Result<Vec<Table>> {
    let outcomes = lab.run(both_forms(Case::Mixing, &[Csl2, Cslr1]))?;
    lab.save("mixing", || pictures::scatter(&outcomes[..2]))?;
    let ours = outcomes.chunks(2).flat_map(|pair| {
        let [real, unmixing, _] = rows::mixing(&pair[0]);
        [row(&pair[0]), row(&pair[1]).at_least("l_r", real).at_most("l_u", unmixing)]
    });
    let note = "At T/2, CSLR1 must have more real mixing (l_r) and less unmixing (l_u) than CSL2.";
    Ok(vec![table("Mixing", note, &outcomes[0].experiment, ours)])
}
