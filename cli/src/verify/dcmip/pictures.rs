//! Maps and sections of the tests in three dimensions, about the flow's own axis.

use anyhow::Result;
use ndarray::{Array2, Array5, s};

use super::outcome::LayeredOutcome;
use crate::cases::dcmip::{Dcmip, LID};
use crate::cases::sphere::lon_lat;
use crate::draw::{Map, Palette, Picture, Section};
use crate::verify::measure::largest;

const WIDTH: usize = 480;

pub fn draw(outcome: &LayeredOutcome) -> Result<Picture> {
    let places = outcome.corners.mapv(lon_lat);
    let (longitude, latitude) = (places.map(|at| at.0.to_degrees()), places.map(|at| at.1.to_degrees()));
    let map = Map::new(longitude.view(), latitude.view(), WIDTH);
    let panels = match outcome.trial.test {
        Dcmip::Deformation => maps(outcome, &map)?,
        Dcmip::Hadley => sections(outcome, &map)?,
    };
    Ok(Picture::tile(&panels, 2))
}

/// The bells and the ellipsoids side by side, on the level below their centres.
fn maps(outcome: &LayeredOutcome, map: &Map) -> Result<Vec<Picture>> {
    let (trial, method) = (outcome.trial, outcome.trial.method);
    let level = (4999.0 / LID * trial.levels as f64) as usize;
    let stages = [
        (format!("{method}, day 6"), &outcome.halfway),
        (format!("{method}, day 12"), &outcome.last),
        ("exact, day 12".into(), &outcome.exact),
    ];
    let draw = |(stage, fields): &(String, &Array5<f64>), tracer: usize| {
        let title = format!("{} at {:.0} m: {stage}", trial.test.tracers()[tracer], trial.height(level));
        map.draw(fields.slice(s![tracer, level, .., .., ..]), &title, (0.0, 1.0), Palette::Sequential)
    };
    stages.iter().flat_map(|stage| [0, 2].map(|tracer| draw(stage, tracer))).collect()
}

/// The layer's zonal mean.
fn sections(outcome: &LayeredOutcome, map: &Map) -> Result<Vec<Picture>> {
    let (trial, method) = (outcome.trial, outcome.trial.method);
    let downward = || (0..trial.levels).rev();
    let section =
        Section::of_levels(downward().map(|level| format!("{:.1}", trial.height(level) / 1e3)).collect(), WIDTH);
    let mean = |fields: &Array5<f64>| {
        let rows: Vec<_> = downward().map(|level| map.zonal_means(fields.slice(s![0, level, .., .., ..]))).collect();
        Array2::from_shape_fn((rows.len(), rows[0].len()), |(level, band)| rows[level][band])
    };
    let amount = |fields, title: &str| section.draw(mean(fields).view(), title, (0.0, 1.0), Palette::Sequential);
    let error = mean(&outcome.last) - mean(&outcome.exact);
    let size = largest(&error);
    Ok(vec![
        amount(&outcome.exact, &format!("Exact at the end, N = {}, {} levels; heights in km", trial.n, trial.levels))?,
        amount(&outcome.halfway, &format!("{method}, hour 12"))?,
        amount(&outcome.last, &format!("{method}, hour 24"))?,
        section.draw(error.view(), "Error at the end", (-size, size), Palette::Diverging)?,
    ])
}
