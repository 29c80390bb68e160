//! The tracers that a run starts with: puffs, fields from files, and built-in shapes.

use std::convert::Infallible;
use std::f64::consts::FRAC_PI_2;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use anyhow::Result;
use clap::ValueEnum;
use ndarray::Array3;

use super::options::Options;
use super::release::Release;
use super::{initial, output};
use crate::cases::shape::bell;
use crate::cases::sphere::point;
use crate::cases::{Quadrature, Shape};
use crate::netcdf::Axis;

/// A tracer at the start.
pub struct Tracer {
    pub name: String,
    pub long_name: String,
    pub units: Option<String>,
    /// Cell means of the mixing ratio, [6, n, n].
    pub means: Array3<f64>,
    /// The axes, other than the horizontal ones, of the variable that it came from.
    pub axes: Vec<Axis>,
}

/// The shapes on offer.
#[derive(Clone, Copy, ValueEnum)]
pub enum ShapeName {
    CosineBell,
    StepCylinder,
    TwinBells,
    GaussianHills,
    SlottedCylinders,
    Uniform,
}

/// FILE or FILE:VARIABLE.
#[derive(Clone)]
pub struct FieldName {
    pub path: PathBuf,
    pub variable: Option<String>,
}

impl FromStr for FieldName {
    type Err = Infallible;

    fn from_str(text: &str) -> Result<Self, Infallible> {
        Ok(match text.rsplit_once(':').filter(|_| !Path::new(text).exists()) {
            Some((path, variable)) => Self { path: path.into(), variable: Some(variable.into()) },
            None => Self { path: text.into(), variable: None },
        })
    }
}

/// All the tracers that the flags ask for, with distinct names. `start` is the run's first instant, and `radius` the
/// sphere's in metres.
pub fn gather(options: &Options, grid: &cslr::Grid, radius: f64, start: f64) -> Result<Vec<Tracer>> {
    let n = usize::from(options.n);
    let quadrature = Quadrature::new(n, |panel, i, j| grid.position(panel, i, j));
    let built_in = |name, long_name, means| Tracer { name, long_name, units: Some("1".into()), means, axes: vec![] };
    let mut tracers = Vec::new();
    for (number, &Release { longitude, latitude, radius: asked }) in (1..).zip(&options.release) {
        // A narrower puff could fall between the points that sample it.
        let km = asked.max((FRAC_PI_2 / n as f64 * radius / 1000.0).ceil());
        let centre = point(longitude.to_radians(), latitude.to_radians());
        let means = quadrature.means(|x| bell(x, centre, 1000.0 * km / radius));
        let long_name = format!("puff from {longitude}, {latitude} of radius {km} km");
        tracers.push(built_in(format!("release_{number}"), long_name, means));
    }
    for field in &options.field {
        tracers.push(initial::read(field, &options.selection.lenient(), options.gaps, grid, start)?);
    }
    let default = (tracers.is_empty() && options.shape.is_empty()).then_some(&ShapeName::CosineBell);
    for name in options.shape.iter().chain(default) {
        let shape = match name {
            ShapeName::CosineBell => Some(Shape::CosineBell),
            ShapeName::StepCylinder => Some(Shape::StepCylinder),
            ShapeName::TwinBells => Some(Shape::TwinBells),
            ShapeName::GaussianHills => Some(Shape::GaussianHills),
            ShapeName::SlottedCylinders => Some(Shape::SlottedCylinders { background: 0.1 }),
            ShapeName::Uniform => None,
        };
        let means = quadrature.means(|x| shape.map_or(1.0, |shape| shape.value(x)));
        let flag = name.to_possible_value().expect("no shape is hidden");
        tracers.push(built_in(flag.get_name().replace('-', "_"), flag.get_name().replace('-', " "), means));
    }

    let mut taken: Vec<String> = output::OWN_NAMES.map(String::from).into();
    for tracer in &mut tracers {
        let wanted = tracer.name.clone();
        for copy in 2.. {
            if !taken.contains(&tracer.name) {
                break;
            }
            tracer.name = format!("{wanted}_{copy}");
        }
        taken.push(tracer.name.clone());
    }
    Ok(tracers)
}
