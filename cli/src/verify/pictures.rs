//! The pictures of finished experiments.

use anyhow::Result;
use ndarray::Array3;

use super::measure::{self, largest};
use super::outcome::Outcome;
use crate::cases::shape::correlated;
use crate::draw::{Chart, Map, Palette, Picture, Series, Stroke, range};

/// One map's title, field and colours.
struct Panel {
    title: String,
    field: Array3<f64>,
    range: (f64, f64),
    palette: Palette,
}

impl Panel {
    fn amount(title: String, field: &Array3<f64>, range: (f64, f64)) -> Self {
        Self { title, field: field.clone(), range, palette: Palette::Sequential }
    }

    fn difference(title: String, field: Array3<f64>) -> Self {
        let size = largest(&field);
        Self { title, field, range: (-size, size), palette: Palette::Diverging }
    }
}

/// Maps on the grid of `outcome`, two to a row.
fn atlas(outcome: &Outcome, panels: impl IntoIterator<Item = Panel>) -> Result<Picture> {
    let map = Map::new(outcome.corners.0.view(), outcome.corners.1.view(), 480);
    let draw = |panel: Panel| map.draw(panel.field.view(), &panel.title, panel.range, panel.palette);
    Ok(Picture::tile(&panels.into_iter().map(draw).collect::<Result<Vec<_>>>()?, 2))
}

/// A tracer's exact field, ours halfway and at the end, and the error.
pub fn maps(outcome: &Outcome, tracer: usize) -> Result<Picture> {
    let (record, experiment) = (&outcome.records[tracer], &outcome.experiment);
    let span = range(record.exact.iter().chain(&record.last).chain(&record.halfway).copied());
    let (label, steps) = (experiment.label(), experiment.steps);
    let panels = [
        Panel::amount(format!("Exact at the end, N = {}", experiment.n), &record.exact, span),
        Panel::amount(format!("{label}, step {} of {steps}", steps / 2), &record.halfway, span),
        Panel::amount(format!("{label}, at the end"), &record.last, span),
        Panel::difference("Error at the end".into(), &record.last - &record.exact),
    ];
    atlas(outcome, panels)
}

/// The final errors of titled outcomes on one grid, each on a colour scale of its own.
pub fn errors(outcomes: &[(String, &Outcome)]) -> Result<Picture> {
    let panel = |(title, outcome): &(String, &Outcome)| {
        Panel::difference(format!("Error, {title}"), &outcome.records[0].last - &outcome.records[0].exact)
    };
    atlas(outcomes[0].1, outcomes.iter().map(panel))
}

/// Cl, and the error of Cl + 2 Cl₂, for each pair of them.
pub fn chlorine(outcome: &Outcome) -> Result<Picture> {
    let panels = outcome.records.chunks(2).flat_map(|pair| {
        let (cl, bounds) = (&pair[0], super::experiment::name(pair[0].tracer.bounds));
        let title = format!("Cl at the end, {}, bounds: {bounds}", outcome.experiment.scheme);
        let error = measure::chlorine_error(&cl.last, &pair[1].last);
        [
            Panel::amount(title, &cl.last, cl.tracer.shape.range()),
            Panel::difference("Relative error of Cl + 2 Cl₂".into(), error),
        ]
    });
    atlas(outcome, panels)
}

/// The first tracer's change of mass and, where they were measured, its errors against time.
pub fn histories(outcome: &Outcome) -> Result<Picture> {
    let (record, experiment) = (&outcome.records[0], &outcome.experiment);
    let draw = |what: &str, y, series| {
        let title = format!("{what}: {}, N = {}", experiment.label(), experiment.n);
        Chart { title: &title, x: "time / period", y, series }.linear()
    };
    let times = (1..).map(|step| step as f64 / experiment.steps as f64);
    let mass = Series::new("tracer mass", Stroke::Line, times.zip(record.mass_change.iter().copied()));
    let mut charts = vec![draw("Conservation", "relative change", vec![mass])?];
    if !record.errors.is_empty() {
        let norm = |(k, name)| Series::new(name, Stroke::Line, record.errors.iter().map(|error| (error.0, error.1[k])));
        charts.insert(0, draw("Errors", "normalised error", (0..3).zip(["l₁", "l₂", "l∞"]).map(norm).collect())?);
    }
    Ok(Picture::tile(&charts, charts.len()))
}

/// The final fields and their errors along the row of cells that leads east through 270°E, just north of the equator.
pub fn section(outcomes: &[Outcome]) -> Result<Picture> {
    let (first, n) = (&outcomes[0], outcomes[0].experiment.n);
    let (edges, exact) = (&first.corners.0, &first.records[0].exact);
    let along = |field: &Array3<f64>| -> Vec<_> {
        (0..n).map(|i| (edges[[3, n / 2, i]].midpoint(edges[[3, n / 2, i + 1]]), field[[3, n / 2, i]])).collect()
    };
    let draw = |title: &str, y, shown: &dyn Fn(&Array3<f64>) -> Array3<f64>| {
        let ours =
            |run: &Outcome| Series::new(run.experiment.label(), Stroke::Line, along(&shown(&run.records[0].last)));
        let series = outcomes.iter().map(ours).chain([Series::new("exact", Stroke::Guide, along(&shown(exact)))]);
        Chart { title, x: "longitude, °E", y, series: series.collect() }.linear()
    };
    let charts =
        [draw("Along the equator at the end", "q", &Array3::clone)?, draw("Its error", "error", &|q| q - exact)?];
    Ok(Picture::tile(&charts, 2))
}

/// The first two tracers against each other at T/2, for each outcome.
pub fn scatter<'a>(outcomes: impl IntoIterator<Item = &'a Outcome>) -> Result<Picture> {
    let draw = |outcome: &Outcome| {
        let cells = outcome.records[0].halfway.iter().copied().zip(outcome.records[1].halfway.iter().copied());
        // The curve, closed by its chord.
        let hull = (10..=100).chain([10]).map(|k| f64::from(k) / 100.0).map(|x| (x, correlated(x)));
        let series = vec![
            Series::new("cells", Stroke::Dots, cells),
            Series::new("initial curve and its chord", Stroke::Guide, hull),
        ];
        let title = format!("Mixing at T/2: {}, N = {}", outcome.experiment.label(), outcome.experiment.n);
        Chart { title: &title, x: "cosine bells", y: "correlated bells", series }.linear()
    };
    let charts = outcomes.into_iter().map(draw).collect::<Result<Vec<_>>>()?;
    Ok(Picture::tile(&charts, charts.len().min(2)))
}
