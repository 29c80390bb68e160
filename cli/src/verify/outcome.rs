//! Runs an experiment and keeps what the tables and pictures need.

use anyhow::{Context, Result};
use cslr::TracerSummary;
use indicatif::ProgressBar;
use ndarray::Array3;

use super::experiment::{Case, Experiment, Tracer};
use super::host::Host;
use super::measure;
use crate::cases::chemistry;
use crate::cases::flow::PERIOD;

/// How many times a history measures the errors.
const SAMPLES: usize = 64;

/// What became of one tracer. Fields are cell means, [panel, j, i].
pub struct Record {
    pub tracer: Tracer,
    pub initial: Array3<f64>,
    /// After half the steps of a period.
    pub halfway: Array3<f64>,
    pub last: Array3<f64>,
    /// What pure transport should give at the end.
    pub exact: Array3<f64>,
    /// The extremes over all steps.
    pub lowest: f64,
    pub highest: f64,
    /// The most by which a step left the range that it started from.
    pub overshoot: f64,
    /// In [`Case::Zonal`], the largest change of any cell since the start, at any step.
    pub stripes: f64,
    /// The relative change that transport has made to the tracer's mass, after each step.
    pub mass_change: Vec<f64>,
    /// Time in periods, with l₁, l₂ and l∞.
    pub errors: Vec<(f64, [f64; 3])>,
}

impl Record {
    fn note_step(&mut self, before: &TracerSummary, after: &TracerSummary, first_mass: f64) {
        (self.lowest, self.highest) = (self.lowest.min(after.min), self.highest.max(after.max));
        self.overshoot = self.overshoot.max(measure::overshoot(before, after));
        let so_far = self.mass_change.last().unwrap_or(&0.0);
        self.mass_change.push(so_far + (after.mass - before.mass) / first_mass);
    }
}

/// A finished experiment.
pub struct Outcome {
    pub experiment: Experiment,
    pub areas: Array3<f64>,
    /// Longitudes and latitudes of the cells' corners, in degrees.
    pub corners: (Array3<f64>, Array3<f64>),
    /// The largest Courant number of any step.
    pub courant: f64,
    pub records: Vec<Record>,
}

impl Outcome {
    /// Runs `experiment`, and advances `bar` by the cells of a panel at each step.
    pub fn of(experiment: &Experiment, threads: usize, bar: &ProgressBar) -> Result<Self> {
        let mut host = Host::new(experiment, threads)?;
        let areas = host.solver.grid().areas()?;
        let exact = |host: &Host, tracer: Tracer, time: f64| {
            host.quadrature.means(|x| tracer.shape.value(experiment.flow.origin(x, time)))
        };
        let start = host.summarise()?;
        let record = |(index, &tracer): (usize, &Tracer)| {
            let initial = host.field(index).to_owned();
            Record {
                tracer,
                halfway: initial.clone(),
                last: initial.clone(),
                exact: exact(&host, tracer, experiment.periods * PERIOD),
                initial,
                lowest: start[index].min,
                highest: start[index].max,
                overshoot: 0.0,
                stripes: 0.0,
                mass_change: vec![],
                errors: vec![],
            }
        };
        let mut records: Vec<_> = experiment.tracers.iter().enumerate().map(record).collect();
        let photolysis = (experiment.case == Case::Terminator).then(|| host.quadrature.centres(chemistry::photolysis));
        let history = experiment.history && experiment.flow.has_trajectories();

        let (mut courant, mut before) = (0f64, start.clone());
        for step in 1..=experiment.length() {
            host.advect(step - 1).with_context(|| format!("step {step} of {}", experiment.steps))?;
            courant = courant.max(host.solver.last_step().courant);
            let after = host.summarise()?;
            for (index, record) in records.iter_mut().enumerate() {
                record.note_step(&before[index], &after[index], start[index].mass);
            }
            if let Some(photolysis) = &photolysis {
                host.react(photolysis);
            }
            before = if host.emit() || photolysis.is_some() { host.summarise()? } else { after };

            for (index, record) in records.iter_mut().enumerate() {
                if experiment.case == Case::Zonal {
                    record.stripes = record.stripes.max(measure::largest(&(&host.field(index) - &record.initial)));
                }
                if step == experiment.steps / 2 {
                    record.halfway.assign(&host.field(index));
                }
                if step == experiment.length() {
                    record.last.assign(&host.field(index));
                }
                if history && (experiment.steps - step).is_multiple_of(experiment.steps.div_ceil(SAMPLES)) {
                    let time = step as f64 / experiment.steps as f64;
                    let exact = exact(&host, record.tracer, time * PERIOD);
                    record.errors.push((time, measure::norms(host.field(index), &exact, &areas)));
                }
            }
            bar.inc(experiment.n.pow(2) as u64);
        }
        Ok(Self { experiment: experiment.clone(), areas, corners: host.solver.grid().corners()?, courant, records })
    }

    /// A tracer's l₁, l₂ and l∞ at the end.
    pub fn norms(&self, tracer: usize) -> [f64; 3] {
        measure::norms(self.records[tracer].last.view(), &self.records[tracer].exact, &self.areas)
    }
}
