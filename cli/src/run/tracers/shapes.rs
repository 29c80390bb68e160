//! The built-in shapes, which are the same on every level.

use anyhow::Result;
use clap::ValueEnum;
use ndarray::Axis;

use super::tracer::Tracer;
use crate::cases::{Quadrature, Shape};
use crate::memory;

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

impl ShapeName {
    /// On the cube with `n` cells along an edge.
    pub fn tracer(self, quadrature: &Quadrature, n: usize) -> Result<Tracer> {
        let shape = match self {
            Self::CosineBell => Some(Shape::CosineBell),
            Self::StepCylinder => Some(Shape::StepCylinder),
            Self::TwinBells => Some(Shape::TwinBells),
            Self::GaussianHills => Some(Shape::GaussianHills),
            Self::SlottedCylinders => Some(Shape::SlottedCylinders { background: 0.1 }),
            Self::Uniform => None,
        };
        memory::check(6 * n * n * size_of::<f64>())?;
        let means = quadrature.means(|x| shape.map_or(1.0, |shape| shape.value(x))).insert_axis(Axis(0));
        let flag = self.to_possible_value().expect("no shape is hidden");
        let [name, long_name] = ["_", " "].map(|joint| flag.get_name().replace('-', joint));
        Ok(Tracer::new(name, long_name, Some("1".into()), means))
    }
}
