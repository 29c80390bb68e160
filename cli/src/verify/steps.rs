//! How each scheme's errors depend on the time step, in the mass form.

use anyhow::Result;
use cslr::Spacing;

use super::experiment::{Bounds, Case, Experiment, Method, Moments, name};
use super::lab::{Lab, Part};
use super::table::{Row, Table};
use super::{pictures, rows};
use crate::options::SchemeName;

pub const PARTS: &[Part] = &[("errors", errors), ("stripes", stripes)];

const METHODS: [Method; 6] = [
    Method::DEFAULT,
    Method::MONOTONE7,
    Method::LINEAR7,
    Method::PAPER,
    Method::QUARTIC,
    Method(SchemeName::Quartic, Moments::Rebuilt),
];

pub fn errors(lab: &Lab) -> Result<Vec<Table>> {
    let bells = [48, 72, 96, 256, 512].map(|steps| (Case::CosineBell, 32, steps));
    let twins = [48, 96, 192, 384, 768].map(|steps| (Case::TwinBells, 48, steps));
    let outcomes = lab.run(bells.into_iter().chain(twins).flat_map(|(case, n, steps)| {
        METHODS.map(|method| case.by(method).tilted(90.0).sized(n, steps).bounded(&[Bounds::Default]))
    }))?;
    let rows = outcomes.chunks(METHODS.len()).map(|runs| {
        let row = rows::sized(Row::default().with("case", name(runs[0].experiment.case)), &runs[0].experiment);
        let row = row.with("courant", runs[0].courant);
        runs.iter().fold(row, |row, run| row.with(&run.experiment.method().to_string(), run.norms(0)[1]))
    });
    let note = "l2, with the default bounds. The cosine bell goes over the poles.";
    Ok(vec![Table::new("Which scheme, which time step", note, rows)])
}

/// The grid, the steps in a turn, and the limit on the stripes.
const ZONAL: [(Spacing, usize, f64); 12] = [
    (Spacing::Equiangular, 384, 0.3),
    (Spacing::Equiangular, 192, 0.3),
    (Spacing::Equiangular, 140, 0.5),
    (Spacing::Equiangular, 96, 0.5),
    (Spacing::Equiangular, 79, 0.5),
    (Spacing::Equiangular, 56, 1.3),
    (Spacing::EquiEdge, 464, 0.3),
    (Spacing::EquiEdge, 232, 0.3),
    (Spacing::EquiEdge, 167, 0.5),
    (Spacing::EquiEdge, 116, 0.5),
    (Spacing::EquiEdge, 94, 0.5),
    (Spacing::EquiEdge, 64, 1.1),
];

fn stripes(lab: &Lab) -> Result<Vec<Table>> {
    let methods = &METHODS[..5];
    let outcomes = lab.run(ZONAL.iter().flat_map(|&(spacing, steps, _)| {
        let zonal = move |&method| Experiment { spacing, steps, ..Case::Zonal.by(method).bounded(&[Bounds::Default]) };
        methods.iter().map(zonal)
    }))?;
    let by_step = || outcomes.chunks(methods.len());
    let shown = by_step().take(6).map(|runs| (format!("MONOTONE7, Courant {:.1}", runs[1].courant), &runs[1]));
    lab.save("stripes", || pictures::errors(&shown.collect::<Vec<_>>()))?;

    let rows = ZONAL.iter().zip(by_step()).map(|(&(spacing, steps, limit), runs)| {
        let grid = if spacing == Spacing::Equiangular { "equiangular" } else { "equi-edge" };
        let row = Row::default().with("grid", grid).with("steps", steps).with("courant", runs[0].courant);
        let row = runs.iter().fold(row, |row, run| {
            let column = run.experiment.method().to_string();
            row.with(&column, rows::stripes(run)).at_most(&column, limit)
        });
        row.with("limit", limit)
    });
    let note =
        "N = 48. The largest change of 1 + sin(latitude) during one turn of a zonal wind, in percent of its range.";
    Ok(vec![Table::new("Stripes from the cube's edges", note, rows)])
}
