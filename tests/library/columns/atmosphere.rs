//! The tests' host, with the arrays of the third direction.

use std::ops::{Deref, DerefMut};

use cslr::ndarray::{Array4, Axis};
use cslr::{Config, Result};

use crate::host::{Host, Number, Vector, dot};

/// A number in [0, 1) that looks random, and depends only on a place and a seed.
pub fn noise(seed: usize, p: Vector) -> f64 {
    ((dot(p, [12.9, 78.2, 37.7]) + 1.7 * seed as f64).sin() * 43_758.5).fract().abs()
}

pub struct Atmosphere<T: Number = f64> {
    pub host: Host<T>,
    pub air_to: Array4<T>,
}

impl<T: Number> Deref for Atmosphere<T> {
    type Target = Host<T>;

    fn deref(&self) -> &Host<T> {
        &self.host
    }
}

impl<T: Number> DerefMut for Atmosphere<T> {
    fn deref_mut(&mut self) -> &mut Host<T> {
        &mut self.host
    }
}

impl<T: Number> Atmosphere<T> {
    pub fn new(config: &Config) -> Self {
        Self::around(Host::new(config))
    }

    pub fn around(host: Host<T>) -> Self {
        Self { air_to: host.air.clone(), host }
    }

    /// Each column's air, divided among the levels in proportion to `thickness`.
    pub fn layers(&self, thickness: impl Fn(usize, Vector) -> f64) -> Array4<T> {
        let centres = self.centres();
        let layers = Array4::from_shape_fn(self.air.dim(), |(level, b, j, i)| thickness(level, centres[[b, j, i]]));
        let scale = self.air.mapv(T::into).sum_axis(Axis(0)) / layers.sum_axis(Axis(0));
        (layers * scale).mapv(T::near)
    }

    /// Sets each tracer on each level.
    pub fn fill_levels(&mut self, field: impl Fn(usize, usize, Vector) -> f64) {
        let centres = self.centres();
        for ((tracer, level, b, j, i), q) in self.q.indexed_iter_mut() {
            *q = T::near(field(tracer, level, centres[[b, j, i]]));
        }
    }

    pub fn remap(&mut self) -> Result<()> {
        let Host { solver, air, q, .. } = &mut self.host;
        solver.remap(air.view_mut(), self.air_to.view(), q.view_mut())
    }
}
