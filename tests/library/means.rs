//! The sweep of cell means: known answers, and what it promises beyond the sweep of moments.

use std::f64::consts::PI;

use cslr::ndarray::{Array5, Axis, indices, s};
use cslr::{ErrorKind, Scheme};
use proptest::prelude::*;

use crate::columns::atmosphere::noise;
use crate::host::*;
use crate::promises::quick;
use crate::reference::{excess, leeway_on_line, limited};

fn keeps_its_range<T: Number>(n: usize, scheme: Scheme, courant: f64, decades: f64, axis: Vector) {
    let mut host = Host::<T>::new(&config(n, 1, 5, scheme));
    let fields =
        |p: Vector| [0.1 + 0.9 * shape(1, p), 400.0 + shape(2, p), noise(0, p) - 0.5, 1850.0, -3.0 * shape(1, p)];
    host.fill(|tracer, p| fields(p)[tracer]);
    host.q[[3, 0, 0, 0, n / 2]] = T::near(1851.0);
    let centres = host.centres().insert_axis(Axis(0));
    host.air.zip_mut_with(&centres, |air, &p| *air = T::near((*air).into() * 10_f64.powf(decades * noise(1, p))));
    host.blow(courant, |_, p| [0, 1, 2].map(|k| 0.5 * swirl(p)[k] + 0.5 * cross(axis, p)[k]));
    let before = host.masses();
    for _ in 0..4 {
        let old = [0, 1, 2, 3, 4].map(|tracer| range(host.tracer(tracer)));
        host.run(1);
        for (tracer, (least, most)) in old.into_iter().enumerate() {
            let (low, high) = range(host.tracer(tracer));
            assert!(least <= low && high <= most, "tracer {tracer}: {low} to {high}");
        }
    }
    // The noise has hardly any mass to compare with.
    let after = host.masses();
    assert!([0, 1, 3, 4].iter().all(|&tracer| (after[tracer] / before[tracer] - 1.0).abs() < T::ROUND_OFF));
}

proptest! {
    #![proptest_config(quick(60))]

    #[test]
    fn a_sweep_matches_the_formulas_of_its_scheme(scheme in 0..3_usize, courant in -7.0..7.0_f64, seed in 0..999_usize) {
        const N: usize = 32;
        let scheme = OF_MEANS[scheme];
        let mut host = Host::<f64>::new(&config(N, 1, 5, scheme));
        host.fill(|tracer, p| (4.0 * p[1]).sin() + noise(seed + tracer, p) / 5_f64.powi(tracer as i32));
        host.air.fill(1.0);
        // Along the ring about x, which is swept once. On the second panel it runs along j.
        host.flux_j.slice_mut(s![.., 1, .., ..]).fill(courant);
        host.flux_j.slice_mut(s![.., 3, .., ..]).fill(-courant);
        host.flux_i.slice_mut(s![.., 4, .., ..]).fill(-courant);
        host.flux_i.slice_mut(s![.., 5, .., ..]).fill(courant);
        let old = host.q.clone();
        host.advect().unwrap();

        let (shift, x) = ((-courant).floor() as isize, -courant - (-courant).floor());
        for (tracer, i, j) in indices((5, N - 8, N - 24)).into_iter().map(|(tracer, i, j)| (tracer, i + 4, j + 12)) {
            let lines = [i - 1, i, i + 1].map(|i| old.slice(s![tracer, 0, 1, .., i]).to_vec());
            let [from, to] = [j, j + 1].map(|face| {
                let rows = lines.each_ref().map(|line| &line[face.wrapping_add_signed(shift - 3)..][..7]);
                let free = excess(scheme, rows[1], x);
                (rows[1][3], if scheme == Scheme::Linear7 { free } else { limited(free, leeway_on_line(rows), [x, 1.0 - x]) })
            });
            let wanted = (1.0 - x) * from.0 - from.1 + x * to.0 + to.1;
            prop_assert!((host.q[[tracer, 0, 1, j, i]] - wanted).abs() < 1e-12, "tracer {tracer}, i {i}, j {j}");
        }
    }

    #[test]
    fn no_extremum_is_new_whatever_the_bounds(
        n in 4..20_usize, scheme in 0..2_usize, courant in 0.01..6.0, decades in 0.0..1.5, axis in prop::array::uniform3(-1.0..1.0),
    ) {
        keeps_its_range::<f64>(n, OF_MEANS[scheme], courant, decades, axis);
        keeps_its_range::<f32>(n, OF_MEANS[scheme], courant, decades, axis);
    }

    #[test]
    fn the_linear_scheme_superposes(n in 4..20_usize, courant in 0.01..6.0, a in -5.0..5.0, b in -5.0..5.0) {
        let mut host = Host::<f64>::new(&config(n, 1, 3, Scheme::Linear7));
        host.fill(|tracer, p| [shape(1, p), noise(0, p), a * shape(1, p) + b * noise(0, p)][tracer]);
        host.blow(courant, |_, p| swirl(p));
        host.run(4);
        prop_assert!(distance(&(a * &host.tracer(0) + b * &host.tracer(1)), host.tracer(2)) < 1e-12);
    }
}

/// The mean error of a smooth field after a quarter turn at a fixed Courant number. A whole turn would hide a splitting
/// of first order.
fn quarter_turn(n: usize, steps: usize, step: fn(&mut Host)) -> f64 {
    let (axis, start) = ([0.6, 0.0, 0.8], [0.0, 1.0, 0.0]);
    let mut host = Host::new(&config(n, 1, 1, Scheme::Linear7));
    host.even_air();
    host.fill(|_, p| 2.0 + dot(p, start));
    host.blow(n as f64 / steps as f64, |_, p| cross(axis, p));
    host.circulate(|_, p| -0.5 * PI / steps as f64 * dot(axis, p));
    (0..steps).for_each(|_| step(&mut host));
    let errors = host.q.iter().zip(host.centres()).map(|(q, p)| (q - 2.0 - dot(p, cross(axis, start))).abs());
    errors.sum::<f64>() / host.q.len() as f64
}

#[test]
fn short_steps_long_steps_and_the_wind_form_are_of_second_order() {
    type Call = fn(&mut Host);
    let forms: [(usize, Call); 3] = [
        (3, |host| host.advect().unwrap()),
        (1, |host| host.advect().unwrap()),
        (2, |host| host.advect_density().unwrap()),
    ];
    for (form, (halves, step)) in forms.into_iter().enumerate() {
        let [coarse, fine] = [24, 48].map(|n| quarter_turn(n, halves * n / 2, step));
        // First order would give a half. The rims keep it a little above a quarter.
        assert!(fine < 5e-4 && fine < 0.3 * coarse, "form {form}: {coarse:e}, then {fine:e}");
    }
}

#[test]
fn the_wind_form_keeps_mass_and_sign() {
    for courant in [0.4, 5.0] {
        let mut host = Host::<f64>::new(&config(12, 1, 3, Scheme::Monotone7));
        host.even_air();
        host.blow(courant, |_, p| swirl(p));
        let before = host.masses();
        (0..5).for_each(|_| host.advect_density().unwrap());
        host.assert_masses(&before);
        assert!(range(&host.q).0 >= 0.0);
    }
}

#[test]
fn a_scheme_with_no_moments_takes_an_empty_array_and_refuses_a_lattice_by_name() {
    for (scheme, name) in [(Scheme::Monotone7, "MONOTONE7"), (Scheme::Linear7, "LINEAR7")] {
        let [none, mut empty] = [false, true].map(|carried| {
            let mut host = Host::<f64>::new(&config(8, 1, 3, scheme));
            host.carry_moments_if(carried);
            host.blow(1.0, |_, p| swirl(p));
            host.run(2);
            host
        });
        assert!(empty.solver.moments_len() == 0 && none.state() == empty.state());
        let mut lattice = Array5::zeros((3, 1, 6, 17, 17));
        for outcome in
            [empty.solver.set_moments(lattice.view(), &mut []), empty.solver.get_moments(&[], lattice.view_mut())]
        {
            let error = outcome.unwrap_err();
            assert!(error.kind() == ErrorKind::Moments && error.to_string().contains(name), "{error}");
        }
    }
}
