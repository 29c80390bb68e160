//! Lengths and areas on one panel of the unit sphere.

use std::f64::consts::{FRAC_PI_4, SQRT_2};

/// How the grid lines are spread over a panel. The mass form does not depend on it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Spacing {
    /// Equal angles along the panel's middle: the paper, CAM-SE and LFRic.
    #[default]
    Equiangular,
    /// Equal angles along the cube's edges: FV3's default.
    EquiEdge,
    /// Any other cubed sphere: conformal, stretched or tilted. Only the mass form on cell means serves it.
    Unknown,
}

/// A panel of `n` × `n` cells. A *site* is a place on its lattice, from 0 to 2n: even on a cell's edge, odd inside.
#[derive(Debug, Clone, Copy)]
pub struct Geometry {
    pub n: usize,
    /// The gnomonic coordinate is X = `stretch` · tan(`angle` · s), for s from -1 to 1.
    stretch: f64,
    angle: f64,
}

impl Geometry {
    pub fn new(n: usize, spacing: Spacing) -> Self {
        let (stretch, angle) = match spacing {
            Spacing::Equiangular => (1.0, FRAC_PI_4),
            Spacing::EquiEdge => (SQRT_2, libm::asin(3.0_f64.sqrt().recip())),
            Spacing::Unknown => (f64::NAN, f64::NAN),
        };
        Self { n, stretch, angle }
    }

    pub fn is_known(&self) -> bool {
        !self.angle.is_nan()
    }

    /// X at `index` cells from the panel's low rim.
    pub fn gnomonic(&self, index: f64) -> f64 {
        let s = (2.0 * index - self.n as f64) / self.n as f64;
        if s.abs() == 1.0 { s } else { self.stretch * libm::tan(self.angle * s) }
    }

    /// The cell that holds X = `x`, or the nearest.
    pub fn cell_at(&self, x: f64) -> usize {
        let index = 0.5 * self.n as f64 * (1.0 + libm::atan(x / self.stretch) / self.angle);
        (index as usize).min(self.n - 1)
    }

    pub fn at_site(&self, site: usize) -> f64 {
        self.gnomonic(site as f64 / 2.0)
    }

    /// The growth of X per cell, at X = `x`.
    pub fn slope(&self, x: f64) -> f64 {
        2.0 * self.angle / self.n as f64 * (self.stretch + x * x / self.stretch)
    }

    /// √G, the area per cell of index space, at a point.
    pub fn jacobian(&self, x: f64, y: f64) -> f64 {
        let square = 1.0 + (x * x + y * y);
        self.slope(x) * self.slope(y) / (square * square.sqrt())
    }

    /// The moment of √G at a site: its value at a vertex, its average along an edge, or a cell's area.
    pub fn weight(&self, sites: [usize; 2]) -> f64 {
        // Folding into one octant gives mirror images the same bits.
        let [a, b] = sites.map(|site| site.max(2 * self.n - site));
        let ends = |site: usize| [self.at_site(site - 1), self.at_site(site + 1)];
        match (a % 2, b % 2) {
            (0, 0) => self.jacobian(self.at_site(a), self.at_site(b)),
            (1, 0) => self.edge_average(ends(a), self.at_site(b)),
            (0, _) => self.edge_average(ends(b), self.at_site(a)),
            _ => area(ends(a.min(b)), ends(a.max(b))),
        }
    }

    fn edge_average(&self, x: [f64; 2], y: f64) -> f64 {
        let sine = x.map(|x| x / (1.0 + x * x + y * y).sqrt());
        self.slope(y) * (sine[1] - sine[0]) / (1.0 + y * y)
    }
}

/// The solid angle of a rectangle on the cube's face, as two triangles (Van Oosterom and Strackee's formula).
fn area(x: [f64; 2], y: [f64; 2]) -> f64 {
    let dot = |a: [f64; 2], b: [f64; 2]| 1.0 + a[0] * b[0] + a[1] * b[1];
    let length = |a: [f64; 2]| dot(a, a).sqrt();
    let (a, c) = ([x[0], y[0]], [x[1], y[1]]);
    let triangle = |b: [f64; 2]| {
        let below =
            length(a) * length(b) * length(c) + dot(a, b) * length(c) + dot(a, c) * length(b) + dot(b, c) * length(a);
        2.0 * libm::atan2((x[1] - x[0]) * (y[1] - y[0]), below)
    };
    triangle([x[1], y[0]]) + triangle([x[0], y[1]])
}
