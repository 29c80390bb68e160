//! A small host for the tests: arrays, fields and flows.

use cslr::ndarray::{Array3, Array4, Array5, ArrayView4, Axis, s};
use cslr::{Config, Real, Result, Scheme, Solver};

pub type Vector = [f64; 3];

pub const BOUNDED: [Scheme; 2] = [Scheme::Cslr1M, Scheme::Quartic];
pub const SCHEMES: [Scheme; 5] = [Scheme::Cslr1M, Scheme::Cslr1, Scheme::Cslr0, Scheme::Csl2, Scheme::Quartic];

/// Each scheme that keeps bounds, and whether it carries moments.
pub const BOUNDED_METHODS: [(Scheme, bool); 5] = [
    (Scheme::Cslr1M, true),
    (Scheme::Cslr1M, false),
    (Scheme::Quartic, true),
    (Scheme::Quartic, false),
    (Scheme::Monotone7, false),
];
pub const METHODS: [(Scheme, bool); 6] = {
    let [a, b, c, d, e] = BOUNDED_METHODS;
    [a, b, c, d, e, (Scheme::Linear7, false)]
};
/// Without moments, these run on the sweep of means. The first two are monotone.
pub const OF_MEANS: [Scheme; 3] = [Scheme::Cslr1M, Scheme::Monotone7, Scheme::Linear7];

pub trait Number: Real + Into<f64> {
    /// The relative error that a few steps may leave in a sum.
    const ROUND_OFF: f64;
    fn near(value: f64) -> Self;
}

impl Number for f64 {
    const ROUND_OFF: f64 = 1e-13;
    fn near(value: f64) -> Self {
        value
    }
}

impl Number for f32 {
    const ROUND_OFF: f64 = 2e-6;
    fn near(value: f64) -> Self {
        value as f32
    }
}

/// A configuration on the unit sphere.
pub fn config(n: usize, levels: usize, tracers: usize, scheme: Scheme) -> Config {
    let mut config = Config::new(n, levels, tracers);
    (config.scheme, config.radius) = (scheme, 1.0);
    config
}

pub fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

pub fn cross(a: Vector, b: Vector) -> Vector {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

fn vectors((longitude, latitude): (Array3<f64>, Array3<f64>)) -> Array3<Vector> {
    Array3::from_shape_fn(longitude.dim(), |at| {
        let (lon, lat) = (longitude[at].to_radians(), latitude[at].to_radians());
        [lat.cos() * lon.cos(), lat.cos() * lon.sin(), lat.sin()]
    })
}

/// A rotation about a tilted axis, with some shear and divergence. Its speed is about 1.
pub fn swirl(p: Vector) -> Vector {
    let turn = cross([0.3, -0.5, 0.8], p).map(|v| v * (0.9 + 0.3 * p[0]));
    [turn[0] + 0.25 * p[1], turn[1] + 0.2 * p[2] * p[0], turn[2] - 0.15 * p[1]]
}

/// Smooth, spiky and stepped fields in [0, 1], by turns.
pub fn shape(tracer: usize, p: Vector) -> f64 {
    let along = dot(p, [(tracer as f64).cos() * 0.8, (tracer as f64).sin() * 0.8, 0.6]);
    match tracer % 3 {
        0 => (4.0 * (along - 1.0)).exp().min(1.0),
        1 => f64::from(along > 0.5),
        _ => (23.0 * along + 7.0 * p[0]).sin().max(0.0).powi(2),
    }
}

pub struct Host<T: Number = f64> {
    pub solver: Solver<T>,
    pub config: Config,
    pub air: Array4<T>,
    pub flux_i: Array4<T>,
    pub flux_j: Array4<T>,
    pub q: Array5<T>,
    pub moments: Option<Vec<T>>,
    pub east: Array4<T>,
    pub north: Array4<T>,
    /// The step that suits the winds.
    pub dt: f64,
}

impl<T: Number> Host<T> {
    pub fn new(config: &Config) -> Self {
        Self::around(Solver::new(config).unwrap(), config)
    }

    /// Uneven air, the fields of `shape`, no moments and no wind.
    pub fn around(solver: Solver<T>, config: &Config) -> Self {
        let ([blocks, nj, ni], levels) = (solver.grid().shape(), config.levels);
        let (areas, centres) = (solver.grid().areas().unwrap(), vectors(solver.grid().centres().unwrap()));
        let density = |p: Vector| 1.0 + 0.4 * (3.0 * p[0] + p[1]).sin() * p[2];
        let zeros = |rows: usize, columns: usize| Array4::from_elem((levels, blocks, rows, columns), T::near(0.0));
        let mut host = Self {
            air: Array4::from_shape_fn((levels, blocks, nj, ni), |(_, b, j, i)| {
                T::near(areas[[b, j, i]] * density(centres[[b, j, i]]))
            }),
            flux_i: zeros(nj, ni + 1),
            flux_j: zeros(nj + 1, ni),
            q: Array5::from_elem((config.tracers, levels, blocks, nj, ni), T::near(0.0)),
            moments: None,
            east: zeros(2 * nj + 1, 2 * ni + 1),
            north: zeros(2 * nj + 1, 2 * ni + 1),
            dt: 0.0,
            config: config.clone(),
            solver,
        };
        host.fill(shape);
        host
    }

    pub fn centres(&self) -> Array3<Vector> {
        vectors(self.solver.grid().centres().unwrap())
    }

    pub fn fill(&mut self, field: impl Fn(usize, Vector) -> f64) {
        let centres = self.centres();
        self.q.indexed_iter_mut().for_each(|((tracer, _, b, j, i), q)| *q = T::near(field(tracer, centres[[b, j, i]])));
    }

    /// Gives every cell the same air for its area.
    pub fn even_air(&mut self) {
        self.air.assign(&self.solver.grid().areas().unwrap().mapv(T::near));
    }

    pub fn bound_all(&mut self, lower: f64, upper: f64) {
        (0..self.config.tracers).for_each(|tracer| self.solver.set_bounds(tracer, lower, upper).unwrap());
    }

    pub fn carry_moments(&mut self) {
        let mut moments = vec![T::near(0.0); self.solver.moments_len()];
        self.solver.init_moments(self.air.view(), self.q.view(), &mut moments).unwrap();
        self.moments = Some(moments);
    }

    pub fn carry_moments_if(&mut self, carried: bool) {
        if carried {
            self.carry_moments();
        }
    }

    /// Sets the winds of each level, and a step in which a speed of 1 crosses `courant` cells of average width.
    pub fn blow(&mut self, courant: f64, wind: impl Fn(usize, Vector) -> Vector) {
        let (longitude, latitude) = self.solver.grid().points().unwrap();
        let points = vectors((longitude.clone(), latitude));
        for ((level, b, j, i), east) in self.east.indexed_iter_mut() {
            let (p, lon) = (points[[b, j, i]], longitude[[b, j, i]].to_radians());
            let eastward = [-lon.sin(), lon.cos(), 0.0];
            *east = T::near(dot(wind(level, p), eastward));
            self.north[[level, b, j, i]] = T::near(dot(wind(level, p), cross(p, eastward)));
        }
        self.dt = courant * std::f64::consts::FRAC_PI_2 / self.config.n as f64;
    }

    /// Sets fluxes that leave every air mass as it is: the differences of `stream` between the cells' corners.
    pub fn circulate(&mut self, stream: impl Fn(usize, Vector) -> f64) {
        let corners = vectors(self.solver.grid().corners().unwrap());
        let handed = |b: usize| dot(corners[[b, 0, 0]], cross(corners[[b, 0, 1]], corners[[b, 1, 0]])).signum();
        let psi = |level: usize, b: usize, j: usize, i: usize| handed(b) * stream(level, corners[[b, j, i]]);
        self.flux_i
            .indexed_iter_mut()
            .for_each(|((k, b, j, i), flux)| *flux = T::near(psi(k, b, j, i) - psi(k, b, j + 1, i)));
        self.flux_j
            .indexed_iter_mut()
            .for_each(|((k, b, j, i), flux)| *flux = T::near(psi(k, b, j, i + 1) - psi(k, b, j, i)));
    }

    pub fn find_fluxes(&mut self) -> Result<()> {
        let Self { solver, dt, east, north, air, flux_i, flux_j, .. } = self;
        solver.mass_fluxes(*dt, east.view(), north.view(), air.view(), flux_i.view_mut(), flux_j.view_mut())
    }

    /// One step with the fluxes as they are.
    pub fn advect(&mut self) -> Result<()> {
        let Self { solver, air, flux_i, flux_j, q, moments, .. } = self;
        solver.advect(air.view_mut(), flux_i.view(), flux_j.view(), q.view_mut(), moments.as_deref_mut())
    }

    pub fn advect_density(&mut self) -> Result<()> {
        let Self { solver, dt, east, north, q, moments, .. } = self;
        solver.advect_density(*dt, east.view(), north.view(), q.view_mut(), moments.as_deref_mut())
    }

    /// Steps with the winds, in the mass form.
    pub fn run(&mut self, steps: usize) {
        for _ in 0..steps {
            self.find_fluxes().unwrap();
            self.advect().unwrap();
        }
    }

    pub fn masses(&mut self) -> Vec<f64> {
        self.solver.summarise(self.air.view(), self.q.view()).unwrap().iter().map(|summary| summary.mass).collect()
    }

    pub fn lattice(&mut self) -> Array5<T> {
        let (levels, blocks, rows, columns) = self.east.dim();
        let mut lattice = Array5::from_elem((self.config.tracers, levels, blocks, rows, columns), T::near(0.0));
        self.solver.get_moments(self.moments.as_ref().unwrap(), lattice.view_mut()).unwrap();
        lattice
    }

    pub fn tracer(&self, tracer: usize) -> ArrayView4<'_, T> {
        self.q.index_axis(Axis(0), tracer)
    }

    /// The air, tracers and moments, for exact comparison.
    pub fn state(&self) -> Vec<u64> {
        bits(self.air.iter().chain(&self.q).chain(self.moments.iter().flatten()))
    }

    /// The largest difference between the first level of a tracer and `exact`.
    pub fn error(&self, tracer: usize, exact: impl Fn(Vector) -> f64) -> f64 {
        let values = self.q.slice(s![tracer, 0, .., .., ..]);
        values.iter().zip(&self.centres()).map(|(&q, &p)| (q.into() - exact(p)).abs()).fold(0.0, f64::max)
    }

    #[track_caller]
    pub fn assert_masses(&mut self, before: &[f64]) {
        for (tracer, (after, before)) in self.masses().into_iter().zip(before).enumerate() {
            assert!(
                (after - before).abs() <= T::ROUND_OFF * before.abs(),
                "tracer {tracer}: mass {before:e} became {after:e}"
            );
        }
    }
}

pub fn bits<'a, T: Number>(values: impl IntoIterator<Item = &'a T>) -> Vec<u64> {
    values.into_iter().map(|&value| value.into().to_bits()).collect()
}

/// The least and greatest of `values`, which must be finite.
#[track_caller]
pub fn range<'a, T: Number>(values: impl IntoIterator<Item = &'a T>) -> (f64, f64) {
    values.into_iter().map(|&value| value.into()).fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| {
        assert!(value.is_finite());
        (low.min(value), high.max(value))
    })
}

/// The largest difference between two arrays, or NaN if either holds one.
pub fn distance<'a, T: Number>(one: impl IntoIterator<Item = &'a T>, other: impl IntoIterator<Item = &'a T>) -> f64 {
    one.into_iter()
        .zip(other)
        .map(|(&a, &b)| (a.into() - b.into()).abs())
        .fold(0.0, |most, gap| if gap > most || gap.is_nan() { gap } else { most })
}

/// Declares a test that runs a generic function for each bounded scheme in both precisions.
#[macro_export]
macro_rules! for_bounded_schemes {
    ($(fn $name:ident<$type:ident>($scheme:ident) $body:block)*) => {$(
        #[test]
        fn $name() {
            fn check<$type: $crate::host::Number>($scheme: cslr::Scheme) $body
            for scheme in $crate::host::BOUNDED {
                println!("{scheme:?}, double");
                check::<f64>(scheme);
                println!("{scheme:?}, single");
                check::<f32>(scheme);
            }
        }
    )*};
}

/// Declares tests that run a generic function for each of some methods in both precisions.
#[macro_export]
macro_rules! for_methods {
    ($methods:expr; $(fn $name:ident<$type:ident>($scheme:ident, $carried:ident) $body:block)*) => {$(
        #[test]
        fn $name() {
            fn check<$type: $crate::host::Number>($scheme: cslr::Scheme, $carried: bool) $body
            for (scheme, carried) in $methods {
                println!("{scheme:?}, carried {carried}, double");
                check::<f64>(scheme, carried);
                println!("{scheme:?}, carried {carried}, single");
                check::<f32>(scheme, carried);
            }
        }
    )*};
}
