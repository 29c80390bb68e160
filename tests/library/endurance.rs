//! Long runs: what `docs/limits.md` says of the drift of mass, the growth of round-off and new extrema.

use cslr::Scheme;
use cslr::ndarray::Zip;
use netcdf_reader::NcFile;

use crate::heap;
use crate::host::*;

const RADIUS: f64 = 6.371e6;

/// January's wind at a longitude and latitude, in m/s. The files run east from Greenwich and south from the pole.
pub fn january(name: &str) -> impl Fn(f64, f64) -> f64 {
    let file = NcFile::open(format!("{}/data/winds/{name}_mean.nc", env!("CARGO_MANIFEST_DIR"))).unwrap();
    let wind = file.read_variable_as_f64(name).unwrap();
    move |longitude, latitude| {
        wind[[0, ((90.0 - latitude) / 2.5).round() as usize, (longitude / 2.5).round() as usize % 144]]
    }
}

/// The precisions are two tests, so that two cores share the longest run.
#[test]
fn mass_and_uniformity_last_and_memory_does_not_grow() {
    METHODS.into_iter().for_each(|(scheme, carried)| run_on_real_winds::<f64>(scheme, carried));
}

#[test]
fn mass_and_uniformity_last_in_single_precision_and_memory_does_not_grow() {
    METHODS.into_iter().for_each(|(scheme, carried)| run_on_real_winds::<f32>(scheme, carried));
}

fn run_on_real_winds<T: Number>(scheme: Scheme, carried: bool) {
    println!("{scheme:?}, carried {carried}");
    let (n, most) = (16, if size_of::<T>() == 8 { 1e-15 } else { 1e-6 });
    let mut config = config(n, 1, 4, scheme);
    config.radius = RADIUS;
    let mut host = Host::<T>::new(&config);
    host.fill(|tracer, p| if tracer == 3 { 0.3 } else { shape(tracer, p) });
    host.bound_all(0.0, 1.0);
    host.carry_moments_if(carried);
    let (longitude, latitude) = host.solver.grid().points().unwrap();
    for (component, wind) in [(&mut host.east, january("uwnd")), (&mut host.north, january("vwnd"))] {
        component.assign(&Zip::from(&longitude).and(&latitude).map_collect(|&lon, &lat| T::near(wind(lon, lat))));
    }
    // The room for halos follows the widest step so far, so a longer step comes first.
    host.dt = 144.0 * 3600.0 / n as f64;
    host.run(1);
    host.dt /= 2.0;
    let before = host.masses();

    // The winds are reversed every eight steps, so that the air does not pile up.
    let mut run = |steps: usize| {
        (0..steps / 8).for_each(|_| {
            host.run(8);
            host.dt = -host.dt;
        })
    };
    run(2000);
    assert_eq!(heap::measure(|| run(8000)).1.bytes, 0);

    assert!(host.solver.last_step().courant > 1.5);
    let (low, high) = range(&host.q);
    assert!(scheme == Scheme::Linear7 || (low >= 0.0 && high <= 1.0));
    assert!(host.tracer(3).iter().all(|&q| q == T::near(0.3)));
    assert!(drift(&mut host, &before) < most);
}

/// The largest relative change of any tracer's mass.
fn drift<T: Number>(host: &mut Host<T>, before: &[f64]) -> f64 {
    let drifts: Vec<_> = host.masses().iter().zip(before).map(|(after, before)| after / before - 1.0).collect();
    println!("drifts {:?}", drifts.iter().map(|drift| format!("{drift:.1e}")).collect::<Vec<_>>());
    drifts.into_iter().map(f64::abs).fold(0.0, f64::max)
}

/// Takes `steps` steps of `dt` seconds in westerlies of 20 m/s with two waves, which travel unless the flow is `steady`.
/// Returns the least and the greatest value that the first tracer takes.
fn run_in_waves<T: Number>(host: &mut Host<T>, steps: u32, dt: f64, steady: bool) -> [f64; 2] {
    // The fluxes of the steady part, and of each wave's cosine and sine.
    let mut plain = Host::<f64>::new(&host.config);
    let parts = [0, 1, 2, 3, 4].map(|part| {
        plain.circulate(|_, [x, y, z]| {
            let (longitude, cos) = (y.atan2(x), x.hypot(y));
            let (four, three) = (14.0 * cos.powi(4) * z, 8.0 * cos.powi(3) * (1.0 - 3.0 * z * z));
            let (a, b) = (4.0 * longitude, 3.0 * longitude + 1.0);
            [6.0 * x - 20.0 * z, four * a.cos(), four * a.sin(), three * b.cos(), three * b.sin()][part] * dt / RADIUS
        });
        [&plain.flux_i, &plain.flux_j].map(|flux| flux.iter().copied().collect::<Vec<_>>())
    });
    let mut extremes = [f64::INFINITY, f64::NEG_INFINITY];
    for step in 0..steps {
        let time = if steady { 0.0 } else { dt * f64::from(step) };
        let weights = [1.0, (8e-6 * time).cos(), (8e-6 * time).sin(), (5e-6 * time).cos(), -(5e-6 * time).sin()];
        for (direction, fluxes) in [&mut host.flux_i, &mut host.flux_j].into_iter().enumerate() {
            for (face, flux) in fluxes.iter_mut().enumerate() {
                *flux = T::near(parts.iter().zip(weights).map(|(part, weight)| weight * part[direction][face]).sum());
            }
        }
        host.advect().unwrap();
        let (low, high) = range(host.tracer(0));
        extremes = [extremes[0].min(low), extremes[1].max(high)];
    }
    extremes
}

/// A cosine bell of height 1 at 30° north.
fn bell(p: Vector) -> f64 {
    let distance = dot(p, [0.75_f64.sqrt(), 0.0, 0.5]).min(1.0).acos();
    0.5 + 0.5 * (std::f64::consts::PI * (distance / 0.6).min(1.0)).cos()
}

/// A cylinder of 1 on 0.1.
fn cylinder(p: Vector) -> f64 {
    if bell(p) > 0.1 { 1.0 } else { 0.1 }
}

/// The drift of some faint features on large backgrounds, in single precision.
fn drift_on_backgrounds((scheme, carried): (Scheme, bool), dt: f64, steady: bool) -> f64 {
    let mut host = Host::<f32>::new(&config(12, 1, 4, scheme));
    host.even_air();
    // The last two lie about a power of two, where the spacing of the numbers changes.
    host.fill(|tracer, p| {
        [4e-4 + 1e-6 * bell(p), 4e-4 + 1e-7 * bell(p), 1.0 + 3e-3 * bell(p), 1.0 + 1e-3 * p[2].powi(3)][tracer]
    });
    host.carry_moments_if(carried);
    let before = host.masses();
    run_in_waves(&mut host, 4320, dt, steady);
    print!("{scheme:?}, carried {carried}, {dt} s: ");
    drift(&mut host, &before)
}

#[test]
fn single_precision_keeps_mass_on_a_large_background() {
    let unbounded = [Scheme::Cslr1, Scheme::Cslr0, Scheme::Csl2].map(|scheme| (scheme, true));
    for method in METHODS.into_iter().chain(unbounded) {
        assert!(drift_on_backgrounds(method, 600.0, false) < 1e-6);
    }
}

#[test]
fn single_precision_keeps_mass_at_short_steps() {
    for method in METHODS {
        assert!(drift_on_backgrounds(method, 60.0, false) < 1e-6);
    }
}

#[test]
fn single_precision_keeps_mass_less_well_in_steady_flow() {
    for method in METHODS {
        assert!(drift_on_backgrounds(method, 600.0, true) < 1e-5);
    }
}

#[test]
fn a_tracer_and_a_tenth_of_it_do_not_part() {
    let water = |[x, y, _]: Vector| (1e-4 + 0.02 * x.hypot(y).powi(6)) * (0.6 + 0.3 * (5.0 * y.atan2(x)).sin());
    for ((scheme, carried), dt) in METHODS.into_iter().flat_map(|method| [(method, 600.0), (method, 2700.0)]) {
        let mut host = Host::<f64>::new(&config(16, 1, 4, scheme));
        host.even_air();
        host.fill(|tracer, p| [water(p), cylinder(p)][tracer / 2] * [1.0, 0.1][tracer % 2]);
        host.carry_moments_if(carried);
        run_in_waves(&mut host, 2000, dt, false);
        for tracer in [0, 2] {
            let ratio = 10.0 * &host.tracer(tracer + 1) / host.tracer(tracer);
            let (low, high) = range(&ratio);
            let gap = (1.0 - low).max(high - 1.0);
            println!("{scheme:?}, carried {carried}, {dt} s, tracer {tracer}: {gap:.0e}");
            assert!(gap < 1e-8);
        }
    }
}

#[test]
fn a_cylinder_overshoots_by_the_stated_sizes() {
    let unlimited = f64::INFINITY;
    for (scheme, carried, upper, stated) in [
        (Scheme::Cslr1M, false, unlimited, [0.1, 1.0]),
        (Scheme::Monotone7, false, unlimited, [0.1, 1.0]),
        (Scheme::Cslr1M, true, unlimited, [0.04, 1.08]),
        (Scheme::Quartic, true, unlimited, [0.095, 1.055]),
        (Scheme::Quartic, false, unlimited, [0.085, 1.07]),
        (Scheme::Quartic, true, 10.0, [0.025, 1.09]),
        (Scheme::Linear7, false, unlimited, [-0.105, 1.225]),
    ] {
        let mut host = Host::<f64>::new(&config(24, 1, 1, scheme));
        host.even_air();
        host.fill(|_, p| cylinder(p));
        host.bound_all(0.0, upper);
        host.carry_moments_if(carried);
        let extremes = run_in_waves(&mut host, 96, 7200.0, false);
        println!("{scheme:?}, carried {carried}, up to {upper}: {extremes:.3?}");
        assert!(distance(&extremes, &stated) < 0.005);
    }
}
