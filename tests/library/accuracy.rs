//! Known answers. The published test cases are in the command, `cslr verify`.

use std::f64::consts::PI;

use cslr::{Scheme, Spacing};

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
