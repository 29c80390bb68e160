//! Known answers. The published test cases are in the command, `cslr verify`.

use std::f64::consts::PI;

use cslr::ndarray::{Array4, Axis, Zip, s};
use cslr::{Scheme, Spacing};

use crate::endurance::january;
use crate::host::*;

const AXIS: Vector = [0.6, 0.0, 0.8];

fn hill(p: Vector, centre: Vector) -> f64 {
    (3.0 * (dot(p, centre) - 1.0)).exp()
}

/// The error after a quarter turn about `AXIS`, which takes a hill from +y to `AXIS` × y.
fn quarter_turn(n: usize, scheme: Scheme, spacing: Spacing, step: fn(&mut Host)) -> f64 {
    let mut config = config(n, 1, 1, scheme);
    config.spacing = spacing;
    let mut host = Host::new(&config);
    host.even_air();
    host.fill(|_, p| hill(p, [0.0, 1.0, 0.0]));
    host.carry_moments();
    host.blow(1.0, |_, p| cross(AXIS, p));
    host.circulate(|_, p| -0.5 * PI / n as f64 * dot(AXIS, p));
    (0..n).for_each(|_| step(&mut host));
    host.error(0, |p| hill(p, cross(AXIS, [0.0, 1.0, 0.0])))
}

#[test]
fn a_hill_arrives_where_the_wind_takes_it_in_every_form() {
    let forms: [fn(&mut Host); 3] =
        [|host| host.advect().unwrap(), |host| host.run(1), |host| host.advect_density().unwrap()];
    for (form, step) in forms.into_iter().enumerate() {
        for scheme in SCHEMES {
            for spacing in [Spacing::Equiangular, Spacing::EquiEdge] {
                let [coarse, fine] = [16, 32].map(|n| quarter_turn(n, scheme, spacing, step));
                println!("form {form}, {scheme:?}, {spacing:?}: {coarse:.4} {fine:.4}");
                assert!(fine < 0.03 && fine < 0.8 * coarse);
            }
        }
    }
}

#[test]
fn fluxes_from_winds_without_divergence_keep_even_air_even() {
    let mut host = Host::<f64>::new(&config(24, 1, 1, Scheme::Cslr1M));
    host.even_air();
    let before = host.air.clone();
    host.blow(4.0, |_, p| cross(AXIS, p));
    host.run(10);
    assert!((&host.air / &before).iter().all(|ratio| (ratio - 1.0).abs() < 1e-6));
}

#[test]
fn fluxes_from_winds_give_the_exact_compression_at_second_order() {
    // The wind is the gradient of z, so artanh z grows by t, and the density is (cosh t - z sinh t)⁻².
    let error = |n: usize| {
        let mut host = Host::<f64>::new(&config(n, 1, 1, Scheme::Cslr1M));
        host.even_air();
        let areas = host.air.clone();
        host.blow(2.0, |_, p| [-p[2] * p[0], -p[2] * p[1], 1.0 - p[2] * p[2]]);
        host.run(n / 8);
        let time = host.dt * (n / 8) as f64;
        let ratios = (&host.air / &areas).into_iter().zip(host.centres());
        let squares = ratios.map(|(density, p)| (density * (time.cosh() - p[2] * time.sinh()).powi(2) - 1.0).powi(2));
        (squares.sum::<f64>() / areas.len() as f64).sqrt()
    };
    let (coarse, fine) = (error(32), error(64));
    assert!(fine < 2e-3 && fine < 0.3 * coarse, "{coarse} {fine}");
}

/// LINEAR7 in January's winds, with four regional tags that add up to 1, and noise.
fn tagged_host(hours: f64) -> Host {
    let mut config = config(12, 1, 5, Scheme::Linear7);
    config.radius = 6.371e6;
    let mut host = Host::new(&config);
    let region = |p: Vector| if p[2].abs() > 0.4 { usize::from(p[2] > 0.0) } else { 2 + usize::from(p[1] > 0.0) };
    host.fill(
        |tracer, p| if tracer < 4 { f64::from(region(p) == tracer) } else { (1e4 * dot(p, AXIS) + 7e3 * p[1]).sin() },
    );
    let (longitude, latitude) = host.solver.grid().points().unwrap();
    for (component, wind) in [(&mut host.east, january("uwnd")), (&mut host.north, january("vwnd"))] {
        component.assign(&Zip::from(&longitude).and(&latitude).map_collect(|&lon, &lat| wind(lon, lat)));
    }
    host.dt = 3600.0 * hours;
    host
}

/// Takes 10,000 steps, 400 at a time. No tracer's mean square may grow, and the tags must keep their sum.
fn assert_tags_last(host: &mut Host, advance: impl Fn(&mut Host)) {
    let squares = |host: &Host| [0, 1, 2, 3, 4].map(|tracer| (host.tracer(tracer).pow2() * &host.air).sum());
    for _ in 0..25 {
        let before = squares(host);
        advance(host);
        let after = squares(host);
        assert!(after.iter().zip(before).all(|(after, before)| *after <= before), "{before:?} to {after:?}");
        let (low, high) = range(&host.q.slice(s![..4, .., .., .., ..]).sum_axis(Axis(0)));
        assert!(1.0 - low < 1e-11 && high - 1.0 < 1e-11, "the tags add up to between {low} and {high}");
    }
}

#[test]
fn linear7_keeps_a_sum_of_tags_and_does_not_grow_in_steady_real_winds() {
    // Three sweeps, at a short step and near their longest, and then five.
    for (hours, courant) in [(2.0, 0.3..1.0), (3.5, 1.0..1.4), (8.0, 2.0..3.2)] {
        let mut host = tagged_host(hours);
        host.even_air();
        host.find_fluxes().unwrap();
        let Host { solver, air, flux_i, flux_j, .. } = &mut host;
        let mut flux_k = Array4::zeros((2, 6, 12, 12));
        solver.balance(air.view(), air.view(), flux_i.view_mut(), flux_j.view_mut(), flux_k.view_mut()).unwrap();
        assert_tags_last(&mut host, |host| (0..400).for_each(|_| host.advect().unwrap()));
        assert!(courant.contains(&host.solver.last_step().courant), "{:?}", host.solver.last_step());
    }
}

#[test]
fn linear7_does_the_same_where_real_winds_compress_the_air() {
    // The winds are reversed every eight steps, so that the air does not pile up.
    assert_tags_last(&mut tagged_host(3.0), |host| {
        for _ in 0..50 {
            host.run(8);
            host.dt = -host.dt;
        }
    });
}

/// The terminator chemistry of `cslr verify`, stood upright: each column has its own dawn and its own vertical wind.
#[test]
fn a_front_that_chemistry_holds_still_in_a_column_keeps_total_chlorine() {
    const TOTAL: f64 = 4e-6;
    let mut host = Host::<f64>::new(&config(4, 30, 2, Scheme::Monotone7));
    let column = |b: usize, j: usize, i: usize| (16 * b + 4 * j + i) as f64;
    let sunlight = Array4::from_shape_fn(host.air.dim(), |(level, b, j, i)| {
        ((level as f64 - 14.0 - (0.618 * column(b, j, i)).fract()) / 92.0).max(0.0)
    });
    let air_to = Array4::from_shape_fn(host.air.dim(), |(level, b, j, i)| {
        1.0 + (f64::from(level == 0) - f64::from(level == 29)) * (column(b, j, i) - 47.5) / 106.0
    });
    host.fill(|tracer, _| [0.0, TOTAL / 2.0][tracer]);
    let mut worst = 0f64;
    for _ in 0..1000 {
        let (cl, cl2) = host.q.multi_slice_mut((s![0, .., .., .., ..], s![1, .., .., .., ..]));
        Zip::from(cl).and(cl2).and(&sunlight).for_each(|cl, cl2, &r| {
            // The exact solution of dCl/dt = 8 r Cl₂ − 2 Cl² over half an hour.
            let total = *cl + 2.0 * *cl2;
            let root = (r * r + 2.0 * r * total).sqrt();
            let time = if root > 0.0 { (3600.0 * root).tanh() / root } else { 3600.0 };
            let gain = time * (4.0 * r * *cl2 - *cl * *cl) / (1.0 + time * (*cl + r));
            (*cl, *cl2, worst) = (*cl + gain, *cl2 - gain / 2.0, worst.max((total / TOTAL - 1.0).abs()));
        });
        for _ in 0..2 {
            host.air.fill(1.0);
            host.solver.remap(host.air.view_mut(), air_to.view(), host.q.view_mut()).unwrap();
        }
    }
    assert!(worst < 2e-3, "{worst:.1e}");
}
