//! A small host with fixed levels, counted from the ground. It gives the horizontal fluxes, and `balance` the vertical.

use anyhow::Result;
use cslr::{Config, Solver, TracerSummary};
use ndarray::{Array3, Array4, Array5, Axis, s};

use super::trial::Trial;
use crate::cases::dcmip::{LID, pressure};
use crate::cases::sphere::{Point, cross, distance, dot, normalise, rotate};
use crate::verify::experiment::Moments;

pub struct LayeredHost {
    trial: Trial,
    pub solver: Solver,
    /// The cells' corners and centres about the flow's own axis, [panel, j, i].
    pub corners: Array3<Point>,
    pub centres: Array3<Point>,
    /// The air at the start, which every step should restore.
    steady_air: Array4<f64>,
    air: Array4<f64>,
    pub q: Array5<f64>,
    moments: Option<Vec<f64>>,
    fluxes: [Array4<f64>; 3],
}

impl LayeredHost {
    pub fn new(trial: Trial, threads: usize) -> Result<Self> {
        let Trial { test, n, levels, method, .. } = trial;
        let mut config = Config::new(n, levels, test.tracers().len() + 1);
        (config.scheme, config.radius, config.threads) = (method.0.into(), 1.0, threads);
        let mut solver = Solver::new(&config)?;

        let upright = |x: Point| rotate(x, [0.0, 1.0, 0.0], trial.angle.to_radians());
        let places = |side: usize, offset: f64| {
            let place = |(panel, j, i)| solver.grid().position(panel, i as f64 + offset, j as f64 + offset);
            Array3::from_shape_fn((6, side, side), |at| upright(place(at)))
        };
        let (corners, centres, areas) = (places(n + 1, 0.0), places(n, 0.5), solver.grid().areas()?);
        let air = Array4::from_shape_fn((levels, 6, n, n), |(level, panel, j, i)| {
            areas[[panel, j, i]] * across(levels, level, pressure)
        });
        let q = trial.fields(&centres, |x, height| (x, height));
        let mut moments = (method.1 == Moments::Carried).then(|| vec![0.0; solver.moments_len()]);
        if let Some(moments) = &mut moments {
            solver.init_moments(air.view(), q.view(), moments)?;
        }
        let fluxes = [(levels, 6, n, n + 1), (levels, 6, n + 1, n), (levels + 1, 6, n, n)].map(Array4::zeros);
        Ok(Self { trial, solver, corners, centres, steady_air: air.clone(), air, q, moments, fluxes })
    }

    pub fn summarise(&mut self) -> Result<Vec<TracerSummary>> {
        Ok(self.solver.summarise(self.air.view(), self.q.view())?)
    }

    /// Takes the step that has `done` steps before it, with the flow at its middle.
    pub fn advect(&mut self, done: usize) -> Result<()> {
        let dt = 1.0 / self.trial.steps as f64;
        (0..2).for_each(|direction| self.set_fluxes(direction, (done as f64 + 0.5) * dt, dt));
        let Self { solver, steady_air, air, q, moments, fluxes: [i, j, k], .. } = self;
        solver.balance(air.view(), steady_air.view(), i.view_mut(), j.view_mut(), k.view_mut())?;
        Ok(solver.advect_3d(air.view_mut(), i.view(), j.view(), k.view(), q.view_mut(), moments.as_deref_mut())?)
    }

    fn set_fluxes(&mut self, direction: usize, time: f64, dt: f64) {
        let (Trial { test, levels, .. }, corners) = (self.trial, &self.corners);
        // Seen along the flux, each face runs from right to left.
        let [right, left] = match direction {
            0 => [corners.slice(s![.., ..-1, ..]), corners.slice(s![.., 1.., ..])],
            _ => [corners.slice(s![.., .., 1..]), corners.slice(s![.., .., ..-1])],
        };
        let faces = ndarray::Zip::from(right).and(left).map_collect(|&right, &left| {
            let middle = normalise([0, 1, 2].map(|k| right[k] + left[k]));
            let normal = normalise(cross(left, right));
            let [a, b, c] = [right, middle, left].map(|x| dot(test.pattern(x, time), normal));
            // Simpson's rule along the face.
            (test.stream(right, time) - test.stream(left, time), distance(right, left) * (a + 4.0 * b + c) / 6.0)
        });
        for (level, mut fluxes) in self.fluxes[direction].axis_iter_mut(Axis(0)).enumerate() {
            let (depth, share) = (across(levels, level, pressure), across(levels, level, |z| test.profile(z)));
            fluxes
                .zip_mut_with(&faces, |flux, (along, overturning)| *flux = dt * (depth * along + share * overturning));
        }
    }
}

/// A function of height at a level's floor, less that at its ceiling.
fn across(levels: usize, level: usize, function: impl Fn(f64) -> f64) -> f64 {
    let at = |interface: usize| function(LID * interface as f64 / levels as f64);
    at(level) - at(level + 1)
}
