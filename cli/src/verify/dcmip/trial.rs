//! What to run in three dimensions, and its fields.

use ndarray::{Array3, Array5};
use rayon::prelude::*;

use crate::cases::dcmip::{Dcmip, LID};
use crate::cases::sphere::Point;
use crate::verify::experiment::Method;

/// The value of the uniform tracer.
pub const UNIFORM: f64 = 0.3;

/// One run of a test.
#[derive(Clone, Copy)]
pub struct Trial {
    pub test: Dcmip,
    pub n: usize,
    pub levels: usize,
    pub steps: usize,
    /// Between the flow's axis and the grid's, in degrees.
    pub angle: f64,
    pub method: Method,
}

impl Trial {
    /// At the usual resolution.
    pub fn new(test: Dcmip, method: Method) -> Self {
        Self { test, n: 48, levels: 60, steps: if test == Dcmip::Hadley { 144 } else { 288 }, angle: 0.0, method }
    }

    /// Of a level's middle, in metres.
    pub fn height(&self, level: usize) -> f64 {
        LID * (level as f64 + 0.5) / self.levels as f64
    }

    /// The test's tracers and then the uniform one, [tracer, level, panel, j, i], if the air at each place has come
    /// from its `origin`. Each value is the mean over the level, above the cell's centre.
    pub fn fields(&self, centres: &Array3<Point>, origin: impl Fn(Point, f64) -> (Point, f64) + Sync) -> Array5<f64> {
        let values = |x: Point, height: f64| {
            let (x, height) = origin(x, height);
            self.test.initial(x, height)
        };
        let level = |level: usize| centres.map(|&x| self.mean(level, |height| values(x, height)));
        let levels: Vec<_> = (0..self.levels).into_par_iter().map(level).collect();
        let tracers = self.test.tracers().len();
        Array5::from_shape_fn((tracers + 1, self.levels, 6, self.n, self.n), |(tracer, level, panel, j, i)| {
            if tracer < tracers { levels[level][[panel, j, i]][tracer] } else { UNIFORM }
        })
    }

    /// The mean of a function of height over a level, by three-point Gauss quadrature.
    fn mean<const N: usize>(&self, level: usize, values: impl Fn(f64) -> [f64; N]) -> [f64; N] {
        let reach = 0.15f64.sqrt() * LID / self.levels as f64;
        let [low, middle, high] = [-reach, 0.0, reach].map(|above| values(self.height(level) + above));
        std::array::from_fn(|k| middle[k] + ((low[k] - middle[k]) + (high[k] - middle[k])) * (5.0 / 18.0))
    }
}
