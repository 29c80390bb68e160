//! The tests' host, with the arrays of the third direction.

use std::ops::{Deref, DerefMut};

use cslr::ndarray::{Array4, Axis, s};
use cslr::{Config, Result};

use crate::host::{Host, Number, Vector, bits, dot, range, swirl};

/// A number in [0, 1) that looks random, and depends only on a place and a seed.
pub fn noise(seed: usize, p: Vector) -> f64 {
    ((dot(p, [12.9, 78.2, 37.7]) + 1.7 * seed as f64).sin() * 43_758.5).fract().abs()
}

pub struct Atmosphere<T: Number = f64> {
    pub host: Host<T>,
    pub air_to: Array4<T>,
    pub flux_k: Array4<T>,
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
        let (levels, blocks, nj, ni) = host.air.dim();
        Self { air_to: host.air.clone(), flux_k: Array4::from_elem((levels + 1, blocks, nj, ni), T::near(0.0)), host }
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

    pub fn balance(&mut self) -> Result<()> {
        let Host { solver, air, flux_i, flux_j, .. } = &mut self.host;
        solver.balance(air.view(), self.air_to.view(), flux_i.view_mut(), flux_j.view_mut(), self.flux_k.view_mut())
    }

    pub fn advect_3d(&mut self) -> Result<()> {
        let Host { solver, air, flux_i, flux_j, q, moments, .. } = &mut self.host;
        let (flux_k, moments) = (self.flux_k.view(), moments.as_deref_mut());
        solver.advect_3d(air.view_mut(), flux_i.view(), flux_j.view(), flux_k, q.view_mut(), moments)
    }

    /// Sets the horizontal fluxes of winds that diverge, and that turn with the level.
    pub fn stir(&mut self, courant: f64) {
        self.blow(courant, |level, p| swirl(p).map(|speed| speed * (0.9 * level as f64).cos()));
        self.find_fluxes().unwrap();
    }

    /// The air that the host's own continuity equation gives.
    pub fn end_air(&self) -> Array4<f64> {
        let [air, i, j, k] = [&self.air, &self.flux_i, &self.flux_j, &self.flux_k].map(|array| array.mapv(T::into));
        let along_i = &i.slice(s![.., .., .., 1..]) - &i.slice(s![.., .., .., ..-1]);
        let along_j = &j.slice(s![.., .., 1.., ..]) - &j.slice(s![.., .., ..-1, ..]);
        air - along_i - along_j - (&k.slice(s![1.., .., .., ..]) - &k.slice(s![..-1, .., .., ..]))
    }

    /// All the arrays that a call may write, for exact comparison.
    pub fn everything(&self) -> Vec<u64> {
        [self.state(), bits(self.flux_i.iter().chain(&self.flux_j).chain(&self.flux_k))].concat()
    }
}

/// The largest difference between two arrays of air, as a share of the second.
pub fn air_error<T: Number, U: Number>(air: &Array4<T>, wanted: &Array4<U>) -> f64 {
    let (least, greatest) = range(&(air.mapv(T::into) / wanted.mapv(U::into)));
    (1.0 - least).max(greatest - 1.0)
}
