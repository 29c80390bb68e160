//! A host for any domain, with rough air and a rough flow.

use std::collections::HashSet;

use cslr::ndarray::{Array3, Array4, Array5, Axis, Slice, Zip, indices, s};
use cslr::{Config, DomainKind, Faces, Panels, Result, Scheme, Solver};
use proptest::prelude::*;

use crate::columns::atmosphere::noise;
use crate::host::{Number, OF_MEANS, cross, dot};

/// A node of the grid. It has the same name in all the panels that share it, and on both sides of a periodic plane.
pub type Node = [i64; 3];

#[derive(Debug, Clone, Copy)]
pub struct Setup {
    pub scheme: Scheme,
    /// Whether each direction is periodic, if it is a plane.
    pub plane: Option<[bool; 2]>,
    pub size: [usize; 3],
    /// The share of the cells that are solid.
    pub land: f64,
    /// Whether there are vertical fluxes, and whether they cross the ends.
    pub upright: bool,
    pub open: bool,
    pub courant: f64,
    pub seed: usize,
}

impl Setup {
    pub const SPHERE: Self = Self {
        scheme: Scheme::Monotone7,
        plane: None,
        size: [8, 8, 3],
        land: 0.0,
        upright: true,
        open: false,
        courant: 0.5,
        seed: 1,
    };

    pub fn any() -> impl Strategy<Value = Self> {
        let domain = (prop::option::weighted(0.6, any::<[bool; 2]>()), 1..20_usize, 1..20_usize, 1..7_usize);
        let flow = (any::<[bool; 2]>(), -1.5..0.8_f64, 0..999_usize);
        let land = prop::sample::select(vec![0.0, 0.0, 0.03, 0.25]);
        (0..3_usize, domain, land, flow).prop_map(
            |(scheme, (plane, ni, nj, levels), land, ([upright, open], decades, seed))| {
                let size = if plane.is_some() { [ni, nj, levels] } else { [4 + ni / 2, 4 + ni / 2, levels] };
                let (scheme, courant) = (OF_MEANS[scheme], 10_f64.powf(decades));
                Self { scheme, plane, size, land, upright, open: open && upright, courant, seed }
            },
        )
    }

    pub fn config(&self, tracers: usize) -> Config {
        let mut config = Config::new(self.size[0], self.size[2], tracers);
        (config.scheme, config.solid_cells) = (self.scheme, self.land > 0.0);
        config.panels = [Panels::Fv3, Panels::LfricMesh, Panels::Standard][self.seed % 3];
        if let Some(periodic) = self.plane {
            (config.domain, config.n_j, config.periodic) = (DomainKind::Plane, self.size[1], periodic);
        }
        config
    }

    /// Whether air can enter along i, j and k.
    pub fn open_ends(&self) -> [bool; 3] {
        let [i, j] = self.plane.unwrap_or([true; 2]);
        [!i, !j, self.open]
    }
}

/// The axes of `q` along which i, j and k run.
pub const AXES: [Axis; 3] = [Axis(4), Axis(3), Axis(1)];

/// The arrays of three are along i, j and k.
#[derive(Clone)]
pub struct World<T> {
    pub setup: Setup,
    pub nodes: Array3<Node>,
    pub air: Array4<T>,
    pub flux: [Array4<T>; 3],
    pub q: Array5<T>,
    pub outside: [Option<Array5<T>>; 3],
}

fn chance(seed: usize, [a, b]: [Node; 2]) -> f64 {
    noise(seed, [0, 1, 2].map(|axis| ((31 * a[axis] + 17 * b[axis]) % 1009) as f64 + 0.01 * (a[axis] % 97) as f64))
}

/// The nodes, and for each panel 1 if it is right-handed, and otherwise -1.
fn nodes(setup: &Setup) -> (Array3<Node>, Vec<f64>) {
    let [ni, nj, _] = setup.size;
    if let Some(periodic) = setup.plane {
        let wrap = |index: usize, n: usize, periodic: bool| if periodic { index % n } else { index } as i64;
        let node = |(_, j, i)| [wrap(i, ni, periodic[0]), wrap(j, nj, periodic[1]), 0];
        return (Array3::from_shape_fn((1, nj + 1, ni + 1), node), vec![1.0]);
    }
    let solver = Solver::<f64>::new(&setup.config(1)).unwrap();
    let at = |panel: usize, j: usize, i: usize| solver.grid().position(panel, i as f64, j as f64);
    let handed = (0..6).map(|panel| dot(at(panel, 0, 0), cross(at(panel, 0, 1), at(panel, 1, 0))).signum());
    let node = |(panel, j, i)| at(panel, j, i).map(|x| (x * 1e6 + 0.25).floor() as i64);
    (Array3::from_shape_fn((6, nj + 1, ni + 1), node), handed.collect())
}

impl<T: Number> World<T> {
    /// The tracers are noise from 1 to 2, and what comes in is from 2 to 3. Solid cells hold NaN.
    pub fn new(setup: Setup, tracers: usize) -> Self {
        Self::with_land(setup, tracers, |[k, b, j, i]| {
            noise(setup.seed + k / 2, [b, j, i].map(|x| x as f64)) < setup.land
        })
    }

    pub fn with_land(setup: Setup, tracers: usize, is_solid: impl Fn([usize; 4]) -> bool) -> Self {
        let ([ni, nj, levels], (nodes, _)) = (setup.size, nodes(&setup));
        let rough =
            |seed: usize, at: [usize; 4]| noise(setup.seed + seed + 7 * at[0], [at[1], at[2], at[3]].map(|x| x as f64));
        let shape = [levels, nodes.dim().0, nj, ni];
        let air = Array4::from_shape_fn(shape, |at| {
            T::near(if is_solid(at.into()) { 0.0 } else { 0.7 + rough(50, at.into()) })
        });
        let field = |shape: [usize; 5], least: f64| {
            Array5::from_shape_fn(shape, |(t, k, b, j, i)| {
                T::near(least + rough(100 * t + 60, [k, b, j, i]).powi(1 + t as i32 % 3))
            })
        };
        let shape = [tracers, shape[0], shape[1], nj, ni];
        let outside = [0, 1, 2].map(|axis| {
            let mut ends = shape;
            ends[AXES[axis].0] = 2;
            setup.open_ends()[axis].then(|| field(ends, 2.0))
        });
        let mut world = Self { setup, nodes, flux: [(); 3].map(|()| air.clone()), air, q: field(shape, 1.0), outside };
        world.stir(0.08);
        world.spoil_land();
        world
    }

    pub fn spoil_land(&mut self) {
        self.q.zip_mut_with(&self.air, |q, &air| *q = if air.into() == 0.0 { T::near(-f64::NAN) } else { *q });
    }

    /// Sets eddies, a mean flow where no land is in its way, and fluxes of up to `divergence` that change the air.
    pub fn stir(&mut self, divergence: f64) {
        let (Self { setup, nodes, air, .. }, (levels, panels, nj, ni)) = (&*self, self.air.dim());
        let (handed, is_solid) = (self::nodes(setup).1, |at: [usize; 4]| air[at].into() == 0.0);
        let (mut shores, mut walls) = (HashSet::new(), HashSet::new());
        for (k, b, j, i) in indices(air.dim()).into_iter().filter(|&at| is_solid(at.into())) {
            let around = [(0, 0), (0, 1), (1, 1), (1, 0)].map(|(dj, di)| nodes[[b, j + dj, i + di]]);
            shores.extend(around.map(|node| (k, node)));
            walls.extend((0..4).flat_map(|side| [1, 3].map(|next| (k, around[side], around[(side + next) % 4]))));
        }
        let is_free = setup.land == 0.0;
        let stream = |k: usize, node: Node| {
            let turn = if is_free && setup.plane.is_none() {
                2e-7 * ni as f64 * (node[0] + node[1] - node[2]) as f64
            } else {
                0.0
            };
            if shores.contains(&(k, node)) {
                0.0
            } else {
                setup.courant * (turn + 0.5 * chance(setup.seed + k, [node; 2]))
            }
        };
        let across = |k: usize, b: usize, [from, to]: [Node; 2], axis: usize| {
            let rough = chance(setup.seed + k, [from, to]) - chance(setup.seed + k, [to, from]);
            let mean = if is_free && setup.plane.is_some() {
                1.4 * noise(setup.seed + axis, [k as f64; 3]) - 0.7
            } else {
                0.0
            };
            let flux = handed[b] * (stream(k, from) - stream(k, to) + divergence * rough) + setup.courant * mean;
            T::near(if walls.contains(&(k, from, to)) { 0.0 } else { flux })
        };
        let upright = |(k, b, j, i): (usize, usize, usize, usize)| {
            let at = [b, j, i].map(|x| x as f64);
            let is_wall = (k.saturating_sub(1)..levels.min(k + 1)).any(|k| is_solid([k, b, j, i]));
            let is_through = setup.open && (0..levels).all(|k| !is_solid([k, b, j, i]));
            let through = if is_through { setup.courant * (2.0 * noise(setup.seed, at) - 1.0) } else { 0.0 };
            let is_shut = is_wall || !setup.upright || (!setup.open && k % levels == 0);
            T::near(if is_shut { 0.0 } else { through + divergence * (2.0 * noise(setup.seed + k + 9, at) - 1.0) })
        };
        self.flux = [
            Array4::from_shape_fn((levels, panels, nj, ni + 1), |(k, b, j, i)| {
                across(k, b, [nodes[[b, j, i]], nodes[[b, j + 1, i]]], 0)
            }),
            Array4::from_shape_fn((levels, panels, nj + 1, ni), |(k, b, j, i)| {
                across(k, b, [nodes[[b, j, i + 1]], nodes[[b, j, i]]], 1)
            }),
            Array4::from_shape_fn((levels + 1, panels, nj, ni), upright),
        ];
    }

    pub fn solver(&self) -> Solver<T> {
        Solver::new(&self.setup.config(self.q.dim().0)).unwrap()
    }

    pub fn reverse(&mut self) {
        self.flux.iter_mut().for_each(|flux| flux.mapv_inplace(|flux| T::near(-flux.into())));
    }

    /// Arrays of NaN for the tracer fluxes.
    pub fn blank_fluxes(&self) -> [Array5<T>; 3] {
        let shape = |flux: &Array4<T>| (self.q.dim().0, flux.dim().0, flux.dim().1, flux.dim().2, flux.dim().3);
        self.flux.each_ref().map(|flux| Array5::from_elem(shape(flux), T::near(f64::NAN)))
    }

    pub fn step_into(&mut self, solver: &mut Solver<T>, tracer_flux: [Option<&mut Array5<T>>; 3]) -> Result<()> {
        let [i, j, k] = self.flux.each_ref().map(|flux| Some(flux.view()));
        let flux = Faces { i, j, k: k.filter(|_| self.setup.upright) };
        let [i, j, k] = self.outside.each_ref().map(|ends| ends.as_ref().map(|ends| ends.view()));
        let outside = Faces { i, j, k };
        let [i, j, k] = tracer_flux.map(|faces| faces.map(|faces| faces.view_mut()));
        solver.transport(self.air.view_mut(), flux, self.q.view_mut(), outside, Faces { i, j, k })
    }

    pub fn step(&mut self, solver: &mut Solver<T>) -> Result<()> {
        self.step_into(solver, [None, None, None])
    }

    /// Takes a step, and returns its tracer fluxes.
    pub fn tally(&mut self, solver: &mut Solver<T>) -> [Array5<T>; 3] {
        let mut fluxes = self.blank_fluxes();
        self.step_into(solver, fluxes.each_mut().map(Some)).unwrap();
        fluxes
    }

    /// Each cell's tracer mass.
    pub fn masses(&self) -> Array5<f64> {
        let mass = |&q: &T, &air: &T| if air.into() == 0.0 { 0.0 } else { q.into() * air.into() };
        Zip::from(&self.q).and_broadcast(&self.air).map_collect(mass)
    }

    /// One tracer's values in the cells that have air.
    pub fn wet(&self, tracer: usize) -> Vec<f64> {
        let cells = self.q.slice(s![tracer, .., .., .., ..]).into_iter().zip(&self.air);
        cells.filter(|(_, air)| (**air).into() > 0.0).map(|(&q, _)| q.into()).collect()
    }

    /// The same, with all that may come in.
    pub fn wet_and_outside(&self, tracer: usize) -> Vec<f64> {
        let outside = self.outside.iter().flatten().flat_map(|ends| ends.slice(s![tracer, .., .., .., ..]));
        self.wet(tracer).into_iter().chain(outside.map(|&q| q.into())).collect()
    }

    /// Sets one tracer, inside and outside, from all of them at the same place.
    pub fn derive(&mut self, tracer: usize, value: impl Fn(&[f64]) -> f64) {
        for array in self.outside.iter_mut().flatten().chain([&mut self.q]) {
            for mut tracers in array.lanes_mut(Axis(0)) {
                tracers[tracer] = T::near(value(&tracers.mapv(T::into).to_vec()));
            }
        }
        self.spoil_land();
    }
}

/// What tracer `fluxes` bring to each cell.
pub fn convergence<T: Number>(fluxes: &[Array5<T>; 3]) -> Array5<f64> {
    let along = |axis: usize| {
        let part = |slice: Slice| fluxes[axis].slice_axis(AXES[axis], slice).mapv(T::into);
        part(Slice::from(..-1)) - part(Slice::from(1..))
    };
    along(0) + along(1) + along(2)
}
