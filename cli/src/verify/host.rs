//! A small host model: it owns the arrays and hands the solver each step's winds or fluxes.

use anyhow::Result;
use cslr::{Config, Solver, TracerSummary};
use ndarray::{Array3, Array4, Array5, ArrayView3, Axis, Zip, s};

use super::experiment::{Experiment, Form, Moments};
use crate::cases::flow::{PERIOD, Site};
use crate::cases::{Quadrature, Shape, chemistry};

/// The state of one experiment, on one level of the unit sphere.
pub struct Host<'a> {
    experiment: &'a Experiment,
    pub solver: Solver,
    pub quadrature: Quadrature,
    /// The air mass, which starts as the cells' areas and in the wind form stays so.
    air: Array4<f64>,
    q: Array5<f64>,
    moments: Option<Vec<f64>>,
    /// Where the winds are wanted. Those with two even indices are the cells' corners.
    sites: Array3<Site>,
    winds: [Array4<f64>; 2],
    stream: Array3<f64>,
    fluxes: [Array4<f64>; 2],
}

impl<'a> Host<'a> {
    pub fn new(experiment: &'a Experiment, threads: usize) -> Result<Self> {
        let (n, side) = (experiment.n, 2 * experiment.n + 1);
        let mut config = Config::new(n, 1, experiment.tracers.len());
        (config.scheme, config.radius, config.threads) = (experiment.scheme.into(), 1.0, threads);
        config.spacing = experiment.spacing;
        let mut solver = Solver::new(&config)?;
        if let Some(weights) = experiment.family {
            solver.set_family(None, &Vec::from_iter(0..weights.len()), Some(weights))?;
        }
        let quadrature = Quadrature::new(n, |panel, i, j| solver.grid().position(panel, i, j));

        let mut lattice = Array5::zeros((config.tracers, 1, 6, side, side));
        for (index, tracer) in experiment.tracers.iter().enumerate() {
            let (lower, upper) = tracer.limits();
            solver.set_bounds(index, lower, upper)?;
            lattice.slice_mut(s![index, 0, .., .., ..]).assign(&quadrature.lattice(|x| tracer.shape.value(x)));
        }
        let mut moments = (experiment.moments == Moments::Carried).then(|| vec![0.0; solver.moments_len()]);
        if let Some(moments) = &mut moments {
            solver.set_moments(lattice.view(), moments)?;
        }

        let (longitude, latitude) = solver.grid().points()?;
        Ok(Self {
            experiment,
            quadrature,
            air: solver.grid().areas()?.insert_axis(Axis(0)),
            q: lattice.slice(s![.., .., .., 1..;2, 1..;2]).to_owned(),
            moments,
            sites: Zip::from(&longitude).and(&latitude).map_collect(|&lon, &lat| Site::new(lon, lat)),
            winds: [(); 2].map(|()| Array4::zeros((1, 6, side, side))),
            stream: Array3::zeros((6, n + 1, n + 1)),
            fluxes: [Array4::zeros((1, 6, n, n + 1)), Array4::zeros((1, 6, n + 1, n))],
            solver,
        })
    }

    /// A tracer's cell means, [panel, j, i].
    pub fn field(&self, tracer: usize) -> ArrayView3<'_, f64> {
        self.q.slice(s![tracer, 0, .., .., ..])
    }

    pub fn summarise(&mut self) -> Result<Vec<TracerSummary>> {
        Ok(self.solver.summarise(self.air.view(), self.q.view())?)
    }

    /// Takes the step that has `done` steps before it, with the flow at its middle.
    pub fn advect(&mut self, done: usize) -> Result<()> {
        let dt = PERIOD / self.experiment.steps as f64;
        if done == 0 || !self.experiment.flow.is_steady() {
            self.prepare((done as f64 + 0.5) * dt, dt)?;
        }
        let ([east, north], [flux_i, flux_j]) = (&self.winds, &self.fluxes);
        let (q, moments) = (self.q.view_mut(), self.moments.as_deref_mut());
        Ok(match self.experiment.form {
            Form::Wind => self.solver.advect_density(dt, east.view(), north.view(), q, moments),
            Form::Mass => self.solver.advect(self.air.view_mut(), flux_i.view(), flux_j.view(), q, moments),
        }?)
    }

    /// Sets the winds or the fluxes. Fluxes from a stream function leave the air mass as it is.
    fn prepare(&mut self, time: f64, dt: f64) -> Result<()> {
        let now = self.experiment.flow.at(time);
        let ([east, north], [flux_i, flux_j]) = (&mut self.winds, &mut self.fluxes);
        let mass_form = self.experiment.form == Form::Mass;
        if mass_form && now.stream(self.sites[[0; 3]]).is_some() {
            let psi = &mut self.stream;
            psi.zip_mut_with(&self.sites.slice(s![.., ..;2, ..;2]), |psi, &at| *psi = now.stream(at).unwrap_or(0.0));
            let difference = |flux: &mut f64, a: &f64, b: &f64| *flux = dt * (a - b);
            let (flux_i, flux_j) = (flux_i.index_axis_mut(Axis(0), 0), flux_j.index_axis_mut(Axis(0), 0));
            Zip::from(flux_i).and(psi.slice(s![.., ..-1, ..])).and(psi.slice(s![.., 1.., ..])).for_each(difference);
            Zip::from(flux_j).and(psi.slice(s![.., .., 1..])).and(psi.slice(s![.., .., ..-1])).for_each(difference);
            return Ok(());
        }
        Zip::from(east.index_axis_mut(Axis(0), 0))
            .and(north.index_axis_mut(Axis(0), 0))
            .and(&self.sites)
            .for_each(|u, v, &site| (*u, *v) = now.wind(site));
        if mass_form {
            let air = self.air.view();
            self.solver.mass_fluxes(dt, east.view(), north.view(), air, flux_i.view_mut(), flux_j.view_mut())?;
        }
        Ok(())
    }

    /// Adds 1 to one cell of each point source. Returns whether there is any.
    pub fn emit(&mut self) -> bool {
        let Experiment { tracers, n, .. } = self.experiment;
        let sources = (0..tracers.len()).filter(|&index| tracers[index].shape == Shape::PointSource);
        sources.clone().for_each(|index| self.q[[index, 0, 1, 3 * n / 4, n / 3]] += 1.0);
        sources.count() > 0
    }

    /// One step's chemistry for each pair of Cl and Cl₂. Like a host's physics, it changes only the means.
    pub fn react(&mut self, photolysis: &Array3<f64>) {
        let seconds = chemistry::SECONDS / self.experiment.steps as f64;
        for mut pair in self.q.axis_chunks_iter_mut(Axis(0), 2) {
            let (cl, cl2) = pair.multi_slice_mut((s![0, 0, .., .., ..], s![1, 0, .., .., ..]));
            Zip::from(cl).and(cl2).and(photolysis).for_each(|cl, cl2, &k1| {
                (*cl, *cl2) = chemistry::react(k1, *cl, *cl2, seconds);
            });
        }
    }
}
