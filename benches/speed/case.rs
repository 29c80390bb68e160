//! One set-up to time.

use std::iter::repeat;
use std::time::Instant;

use cslr::ndarray::{Array4, Array5, Axis, stack};
use cslr::{Config, Faces, Scheme, Solver};

use crate::atmosphere::Atmosphere;
use crate::heap;
use crate::host::{Host, Number, Vector, config, cross, dot};
use crate::ranks::in_squares;

#[derive(Clone, Copy)]
pub enum Field {
    Smooth,
    /// A small plume whose tails fall through the subnormal numbers to zero.
    Tails,
    Noise,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Call {
    Advect,
    Remap,
    Advect3d,
    Balance,
    MassFluxes,
}

#[derive(Clone, Copy)]
pub struct Case {
    pub call: Call,
    pub n: usize,
    pub levels: usize,
    pub tracers: usize,
    pub scheme: Scheme,
    pub single: bool,
    pub threads: usize,
    pub checks: bool,
    pub carried: bool,
    /// The side of the blocks that the panels are cut into, all in this process.
    pub block: Option<usize>,
    pub courant: f64,
    pub field: Field,
    /// Whether the host changes every value between calls.
    pub physics: bool,
    /// The tracers of each family, counting its total, if they are in families.
    pub family: Option<usize>,
    /// Whether the step returns its tracer fluxes.
    pub tallied: bool,
    /// Whether it is the call's adjoint.
    pub backward: bool,
}

pub const STANDARD: Case = Case {
    call: Call::Advect,
    n: 96,
    levels: 8,
    tracers: 32,
    scheme: Scheme::Cslr1M,
    single: false,
    threads: 1,
    checks: true,
    carried: false,
    block: None,
    courant: 0.8,
    field: Field::Smooth,
    physics: true,
    family: None,
    tallied: false,
    backward: false,
};

/// Takes a few steps, and returns the best one's nanoseconds per cell and tracer.
pub type Timer<'a> = Box<dyn FnMut() -> f64 + 'a>;

impl Case {
    pub fn start(self) -> Timer<'static> {
        if self.single { self.timer::<f32>() } else { self.timer::<f64>() }
    }

    fn timer<T: Number>(self) -> Timer<'static> {
        let mut sky = Atmosphere::around(self.host::<T>());
        if self.call == Call::MassFluxes {
            sky.blow(self.courant, |_, p| cross([0.5, 0.6, 0.62], p));
        }
        let steps = (15_000_000 / sky.q.len()).clamp(1, 16);
        let mut turn = 0.0;
        let faces =
            |flux: &Array4<T>| stack(Axis(0), &vec![flux.view(); if self.tallied { self.tracers } else { 1 }]).unwrap();
        let mut tracer_flux = [&sky.flux_i, &sky.flux_j, &sky.flux_k].map(faces);
        let mut step = move || {
            if self.physics {
                sky.q.mapv_inplace(|q| T::near(0.999 * q.into()));
            }
            if !matches!(self.call, Call::Advect | Call::MassFluxes) {
                turn += 1.0;
                self.aim(&mut sky, turn);
            }
            let start = Instant::now();
            let outcome = match self.call {
                _ if self.tallied => tally(&mut sky, &mut tracer_flux, self.call == Call::Advect3d),
                _ if self.backward => adjoint(&mut sky, self.call),
                Call::Advect => sky.advect(),
                Call::Remap => sky.remap(),
                Call::Advect3d => sky.advect_3d(),
                Call::Balance => sky.balance(),
                Call::MassFluxes => sky.find_fluxes(),
            };
            let seconds = start.elapsed().as_secs_f64();
            outcome.unwrap();
            seconds * 1e9 / sky.q.len() as f64
        };
        Box::new(move || (0..steps).map(|_| step()).fold(f64::INFINITY, f64::min))
    }

    /// Sets new layers, which are uneven and swing by a part of their thickness from one `turn` to the next.
    fn aim<T: Number>(self, sky: &mut Atmosphere<T>, turn: f64) {
        let usual = |level: f64| 1.0 + 3.0 * (3.0 * level / self.levels as f64).sin();
        let swing = |level: f64, p: Vector| 1.0 + 0.05 * (0.7 * level + 5.0 * p[0] + 2.0 * turn).sin();
        sky.air_to = sky.layers(|level, p| usual(level as f64) * swing(level as f64, p));
        if turn == 1.0 {
            sky.host.air = sky.layers(|level, _| usual(level as f64));
            // Each layer keeps the Courant number.
            let mean = (0..self.levels).map(|level| usual(level as f64)).sum::<f64>() / self.levels as f64;
            for flux in [&mut sky.host.flux_i, &mut sky.host.flux_j] {
                for ((level, ..), flux) in flux.indexed_iter_mut() {
                    *flux = T::near((*flux).into() * usual(level as f64) / mean);
                }
            }
        }
        match self.call {
            Call::Advect3d => sky.balance().unwrap(),
            // A new surface pressure, which the fluxes do not lead to.
            Call::Balance => {
                let centres = sky.centres().insert_axis(Axis(0));
                let pressure = |p: Vector| 1.0 + 1e-3 * (9.0 * p[1] + turn).sin();
                sky.air_to.zip_mut_with(&centres, |air, &p| *air = T::near((*air).into() * pressure(p)));
            }
            _ => (),
        }
    }

    fn solver<T: Number>(self, config: &Config) -> Solver<T> {
        self.block.map_or_else(|| Solver::new(config).unwrap(), |side| in_squares(config, side))
    }

    /// A sheared rotation about a tilted axis, so that every ring carries flow, scaled to the Courant number.
    fn host<T: Number>(self) -> Host<T> {
        let mut config = config(self.n, self.levels, self.tracers, self.scheme);
        (config.threads, config.check_values) = (self.threads, self.checks);
        let mut host = Host::<T>::around(self.solver(&config), &config);
        host.even_air();
        let stream = |p: Vector| (dot([0.5, 0.6, 0.62], p) + 0.3 * p[0] * p[1]) / self.n as f64;
        host.circulate(|_, p| stream(p));
        host.advect().unwrap();
        let scale = self.courant / host.solver.last_step().courant;
        host.circulate(|_, p| scale * stream(p));
        host.fill(|tracer, p| match self.field {
            Field::Smooth => 2.0 + (3.0 * p[0] + tracer as f64).sin() * p[1],
            Field::Tails => (3000.0 * (p[tracer % 3] - 1.0)).exp(),
            Field::Noise => ((dot(p, [12.9, 78.2, 37.7]) + tracer as f64).sin() * 43_758.5).fract().abs(),
        });
        // A new solver has not seen the step above, which had no moments.
        host.solver = self.solver(&config);
        for (total, size) in self.family.iter().flat_map(|&size| (0..self.tracers).step_by(size).zip(repeat(size))) {
            let sum = host.q.slice_axis(Axis(0), (total + 1..total + size).into()).mapv(T::into).sum_axis(Axis(0));
            host.q.index_axis_mut(Axis(0), total).assign(&sum.mapv(T::near));
            host.solver.set_family(Some(total), &Vec::from_iter(total + 1..total + size), None).unwrap();
        }
        if self.carried {
            host.carry_moments();
        }
        host.advect().unwrap();
        host
    }
}

/// A step that returns its tracer fluxes, with the vertical ones if it is `upright`.
fn tally<T: Number>(sky: &mut Atmosphere<T>, tracer_flux: &mut [Array5<T>; 3], upright: bool) -> cslr::Result<()> {
    let Atmosphere { host: Host { solver, air, flux_i, flux_j, q, .. }, flux_k, .. } = sky;
    let flux = Faces { i: Some(flux_i.view()), j: Some(flux_j.view()), k: upright.then(|| flux_k.view()) };
    let [i, j, k] = tracer_flux.each_mut().map(|faces| Some(faces.view_mut()));
    solver.transport(air.view_mut(), flux, q.view_mut(), Faces::default(), Faces { i, j, k: k.filter(|_| upright) })
}

/// The transpose of a `call`, with `q` as the sensitivity.
fn adjoint<T: Number>(sky: &mut Atmosphere<T>, call: Call) -> cslr::Result<()> {
    let Atmosphere { host: Host { solver, air, flux_i, flux_j, q, .. }, flux_k, air_to } = sky;
    if call == Call::Remap {
        return solver.remap_adjoint(air.view(), air_to.view(), q.view_mut());
    }
    let flux =
        Faces { i: Some(flux_i.view()), j: Some(flux_j.view()), k: (call == Call::Advect3d).then(|| flux_k.view()) };
    solver.transport_adjoint(air.view(), flux, q.view_mut(), Faces::default())
}

/// Prints what a solver holds after its first step, and what a later step allocates.
pub fn report_memory() {
    println!(
        "beyond the caller's arrays, at N = 96\n\n| Levels | Tracers | Moments | MB | Allocations in a later step |\n|---|---|---|---|---|"
    );
    for carried in [false, true] {
        for (levels, tracers) in [(1, 32), (8, 32), (1, 320)] {
            let mut host = Case { levels, tracers, carried, ..STANDARD }.host::<f64>();
            let allocations = heap::measure(|| host.advect().unwrap()).1.allocations;
            let megabytes = -heap::measure(|| drop(host.solver)).1.bytes as f64 / 1e6;
            println!(
                "| {levels} | {tracers} | {} | {megabytes:.1} | {allocations} |",
                if carried { "carried" } else { "none" }
            );
        }
    }
}
