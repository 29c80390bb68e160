//! Runs a test in three dimensions, and keeps what its table and pictures need.

use anyhow::{Context, Result};
use indicatif::ProgressBar;
use ndarray::{Array3, Array5};

use super::host::LayeredHost;
use super::trial::{Trial, UNIFORM};
use crate::cases::sphere::Point;
use crate::verify::measure;

/// Fields are [tracer, level, panel, j, i].
pub struct LayeredOutcome {
    pub trial: Trial,
    areas: Array3<f64>,
    /// The cells' corners about the flow's own axis.
    pub corners: Array3<Point>,
    pub initial: Array5<f64>,
    pub halfway: Array5<f64>,
    pub last: Array5<f64>,
    /// The initial fields at the far ends of the back trajectories.
    pub exact: Array5<f64>,
    /// The largest horizontal Courant number of any step.
    pub courant: f64,
    /// For each tracer, over all steps: the largest relative change of its mass, and the largest new extremum.
    pub mass: Vec<f64>,
    pub overshoot: Vec<f64>,
    /// The largest relative change of the uniform tracer.
    pub uniform: f64,
}

impl LayeredOutcome {
    /// Runs `trial`, and advances `bar` by the cells of a panel's levels at each step.
    pub fn of(trial: Trial, threads: usize, bar: &ProgressBar) -> Result<Self> {
        let mut host = LayeredHost::new(trial, threads)?;
        let (start, tracers) = (host.summarise()?, trial.test.tracers().len());
        let (initial, mut halfway, mut before) = (host.q.clone(), host.q.clone(), start.clone());
        let (mut mass, mut overshoot, mut courant, mut uniform) =
            (vec![0f64; tracers], vec![0f64; tracers], 0f64, 0f64);
        for step in 1..=trial.steps {
            host.advect(step - 1).with_context(|| format!("step {step} of {}", trial.steps))?;
            courant = courant.max(host.solver.last_step().courant);
            let after = host.summarise()?;
            for tracer in 0..tracers {
                mass[tracer] = mass[tracer].max((after[tracer].mass / start[tracer].mass - 1.0).abs());
                overshoot[tracer] = overshoot[tracer].max(measure::overshoot(&before[tracer], &after[tracer]));
            }
            uniform = uniform.max(after[tracers].max / UNIFORM - 1.0).max(1.0 - after[tracers].min / UNIFORM);
            if step == trial.steps / 2 {
                halfway.assign(&host.q);
            }
            before = after;
            bar.inc((trial.n.pow(2) * trial.levels) as u64);
        }
        let exact = trial.fields(&host.centres, |x, height| trial.test.origin(x, height));
        let areas = host.solver.grid().areas()?;
        let LayeredHost { corners, q: last, .. } = host;
        Ok(Self { trial, areas, corners, initial, halfway, last, exact, courant, mass, overshoot, uniform })
    }

    /// A tracer's l₁, l₂ and l∞ against `reference`, over the volume.
    pub fn norms(&self, tracer: usize, reference: &Array5<f64>) -> [f64; 3] {
        let (levels, n) = (self.trial.levels, self.trial.n);
        let stacked = |fields: &Array5<f64>| {
            Array3::from_shape_fn((6 * levels, n, n), |(row, j, i)| fields[[tracer, row / 6, row % 6, j, i]])
        };
        let volumes = Array3::from_shape_fn((6 * levels, n, n), |(row, j, i)| self.areas[[row % 6, j, i]]);
        measure::norms(stacked(&self.last).view(), &stacked(reference), &volumes)
    }
}
