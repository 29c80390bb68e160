//! A field's moments on a grid, by three-point Gauss quadrature weighted with the area element.

use std::ops::Range;

use ndarray::{Array3, s};

use super::sphere::{Point, cross, dot};

/// Where a cell is sampled along one direction, and with what weight. Its low edge comes first.
const RULE: [(f64, f64); 4] = [(0.0, 1.0), (0.112_701_665_379_258_3, 5.0), (0.5, 8.0), (0.887_298_334_620_741_7, 5.0)];

/// The sample points of a whole grid.
pub struct Quadrature {
    n: usize,
    /// Unit vector and weight, [panel, 4n + 1, 4n + 1].
    samples: Array3<(Point, f64)>,
}

impl Quadrature {
    /// For `n` cells along a panel's edge. `position(panel, i, j)` is the unit vector at fractional node indices.
    pub fn new(n: usize, position: impl Fn(usize, f64, f64) -> Point) -> Self {
        let place = |k: usize| (k / 4) as f64 + RULE[k % 4].0;
        let inward = |at: f64| if at < 1.0 { at + 1e-5 } else { at - 1e-5 };
        let samples = Array3::from_shape_fn((6, 4 * n + 1, 4 * n + 1), |(panel, row, column)| {
            let (i, j) = (place(column), place(row));
            let x = position(panel, i, j);
            let [a, b] = [position(panel, inward(i), j), position(panel, i, inward(j))]
                .map(|beside| [0, 1, 2].map(|k| beside[k] - x[k]));
            (x, dot(x, cross(a, b)).abs() * RULE[row % 4].1 * RULE[column % 4].1)
        });
        Self { n, samples }
    }

    /// The cell means, [panel, j, i].
    pub fn means(&self, field: impl Fn(Point) -> f64) -> Array3<f64> {
        Array3::from_shape_fn((6, self.n, self.n), |(panel, j, i)| self.moment(&field, panel, 2 * j + 1, 2 * i + 1))
    }

    /// All moments, [panel, 2n + 1, 2n + 1]: an even index is a cell's edge and an odd one its middle.
    pub fn lattice(&self, field: impl Fn(Point) -> f64) -> Array3<f64> {
        let side = 2 * self.n + 1;
        Array3::from_shape_fn((6, side, side), |(panel, j, i)| self.moment(&field, panel, j, i))
    }

    /// The values at the cells' centres, [panel, j, i].
    pub fn centres(&self, field: impl Fn(Point) -> f64) -> Array3<f64> {
        self.samples.slice(s![.., 2..;4, 2..;4]).map(|&(x, _)| field(x))
    }

    fn moment(&self, field: impl Fn(Point) -> f64, panel: usize, j: usize, i: usize) -> f64 {
        let span = |k: usize| -> Range<usize> { 2 * k - k % 2..2 * k + k % 2 + 1 };
        let (mut mean, mut weights) = (0.0, 0.0);
        for row in span(j) {
            for column in span(i) {
                // A running mean never leaves the field's range, and keeps a constant exactly.
                let (x, weight) = self.samples[[panel, row, column]];
                weights += weight;
                mean += (field(x) - mean) * (weight / weights);
            }
        }
        mean
    }
}
