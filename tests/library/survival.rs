//! Odd fields and flows that a host may send, and that have a right answer.

use cslr::Scheme;
use cslr::ndarray::{Axis, s};

use crate::for_methods;
use crate::host::*;

const N: usize = 12;

/// A host with one tracer for each of `count` fields, in the swirl at Courant 2.
fn windy<T: Number>(scheme: Scheme, count: usize, field: impl Fn(usize, Vector) -> f64) -> Host<T> {
    let mut host = Host::new(&config(N, 1, count, scheme));
    host.fill(field);
    host.blow(2.0, |_, p| swirl(p));
    host
}

for_methods! {
    BOUNDED_METHODS;

    fn round_off_negatives_add_no_mass_and_do_not_grow<T>(scheme, carried) {
        // The first tracer is so faint that clipping its negatives would show in its mass.
        let mut host = windy::<T>(scheme, 2, |tracer, p| match shape(2, p) {
            0.0 => -3e-20,
            value => value * [1e-18, 1.0][tracer],
        });
        host.carry_moments_if(carried);
        let before = host.masses();
        for _ in 0..20 {
            host.run(1);
            assert!(range(&host.q).0 >= T::near(-3e-20).into());
        }
        host.assert_masses(&before);
    }

    fn degenerate_fields_stay_finite_and_within_bounds<T>(scheme, carried) {
        let subnormal = if size_of::<T>() == 8 { 1e-310 } else { 1e-41 };
        let mut host = windy::<T>(scheme, 5, |tracer, p| [0.0, 0.7, subnormal * shape(2, p), 0.0, 1.0][tracer]);
        host.q[[3, 0, 0, 0, 0]] = T::near(1.0);
        host.q[[4, 0, 1, 5, 5]] = T::near(1e-9);
        host.bound_all(0.0, 1.0);
        host.carry_moments_if(carried);
        let before = host.masses();
        for _ in 0..10 {
            host.run(1);
            let (low, high) = range(&host.q);
            assert!(low >= 0.0 && high <= 1.0);
        }
        assert_eq!(range(host.tracer(0)), (0.0, 0.0));
        assert!(host.tracer(1).iter().all(|&q| q == T::near(0.7)));
        assert!(range(host.tracer(2)).1 <= subnormal);
        let after = host.masses();
        assert!([3, 4].iter().all(|&tracer| (after[tracer] / before[tracer] - 1.0).abs() < T::ROUND_OFF));
    }
}

for_methods! {
    METHODS;

    fn a_signed_tracer_is_not_clipped<T>(scheme, carried) {
        let mut host = windy::<T>(scheme, 3, |tracer, p| [1.0, -1.0, 1.0][tracer] * (p[0] + 0.3) + [0.0, 0.0, 8.0][tracer]);
        host.bound_all(f64::NEG_INFINITY, f64::INFINITY);
        host.carry_moments_if(carried);
        let before = host.masses();
        host.run(5);
        host.assert_masses(&before);
        assert!(range(host.tracer(0)).0 < -0.65);
        assert!(distance(host.tracer(0), &host.tracer(1).mapv(|q| T::near(-q.into()))) == 0.0);
        assert!(distance(host.tracer(0), &host.tracer(2).mapv(|q| T::near(q.into() - 8.0))) < 1e3 * T::ROUND_OFF);
    }

    fn the_unit_of_a_tracer_changes_no_digit<T>(scheme, carried) {
        let large = 2.0_f64.powi(if size_of::<T>() == 8 { 100 } else { 60 });
        let scales = [1.0, large, 1.0 / large];
        let mut host = windy::<T>(scheme, 9, |tracer, p| scales[tracer / 3] * (0.125 + 0.5 * shape(tracer % 3, p)));
        (0..9).for_each(|tracer| host.solver.set_bounds(tracer, 0.125 * scales[tracer / 3], scales[tracer / 3]).unwrap());
        host.carry_moments_if(carried);
        host.run(8);
        for tracer in 3..9 {
            let scaled = host.tracer(tracer % 3).mapv(|q| T::near(q.into() * scales[tracer / 3]));
            assert!(bits(&scaled) == bits(host.tracer(tracer)), "tracer {tracer}");
        }
    }

    fn a_whole_courant_number_shifts_the_cells<T>(scheme, carried) {
        for courant in [2, -4, 14] {
            let mut host = Host::<T>::new(&config(N, 1, 3, scheme));
            host.air.fill(T::near(1.0));
            host.flux_i.slice_mut(s![.., ..4, .., ..]).fill(T::near(courant as f64));
            host.carry_moments_if(carried);
            let before = host.q.clone();
            host.advect().unwrap();
            for ((tracer, level, panel, j, i), &q) in host.q.indexed_iter() {
                let from = ((panel * N + i) as isize - courant).rem_euclid(4 * N as isize) as usize;
                let (panel, i) = if panel < 4 { (from / N, from % N) } else { (panel, i) };
                assert!((q.into() - before[[tracer, level, panel, j, i]].into()).abs() < T::ROUND_OFF);
            }
            assert!(range(&host.q).0 >= 0.0 || scheme == Scheme::Linear7);
        }
    }

    fn with_no_wind_nothing_changes<T>(scheme, carried) {
        let mut host = windy::<T>(scheme, 3, shape);
        host.carry_moments_if(carried);
        host.run(2);
        host.blow(2.0, |_, _| [0.0; 3]);
        let before = host.state();
        host.run(2);
        host.advect_density().unwrap();
        assert!(host.state() == before);
    }

    fn a_levels_result_does_not_depend_on_the_others<T>(scheme, carried) {
        let speeds = [0.2, 8.0];
        let run = |speeds: &[f64]| {
            let mut host = Host::<T>::new(&config(N, speeds.len(), 3, scheme));
            host.blow(1.0, |level, p| swirl(p).map(|speed| speed * speeds[level]));
            host.carry_moments_if(carried);
            let before = host.masses();
            host.run(3);
            host.assert_masses(&before);
            host
        };
        let both = run(&speeds);
        for (level, speed) in speeds.into_iter().enumerate() {
            assert!(bits(both.q.index_axis(Axis(1), level)) == bits(&run(&[speed]).q));
        }
    }

    fn a_nearly_empty_cell_is_crossed_or_filled<T>(scheme, carried) {
        for (share, drained) in [(1e-6, false), (1e-3, true)] {
            let mut host = Host::<T>::new(&config(N, 1, 4, scheme));
            host.fill(|tracer, p| if tracer == 3 { 0.3 } else { shape(tracer, p) });
            host.bound_all(0.0, 1.0);
            host.air.fill(T::near(1.0));
            host.flux_i.slice_mut(s![.., ..4, .., ..]).fill(T::near(1.5));
            if drained {
                // Air leaves along i and comes in along j, so that the first sweep alone would empty the cell.
                host.flux_i[[0, 0, 5, 6]] = T::near(1.75);
                host.flux_j[[0, 0, 5, 5]] = T::near(0.25);
            }
            host.air[[0, 0, 5, 5]] = T::near(share);
            host.carry_moments_if(carried);
            let before = host.masses();
            host.advect().unwrap();
            assert_eq!(host.solver.last_step().substeps > 1, drained);
            host.assert_masses(&before);
            let (low, high) = range(&host.q);
            assert!((low >= 0.0 && high <= 1.0) || scheme == Scheme::Linear7);
            assert!(host.tracer(3).iter().all(|&q| q == T::near(0.3)));
        }
    }
}

#[test]
fn two_thousand_tracers_each_get_their_own_result() {
    for (scheme, carried) in METHODS {
        let [few, many] = [3, 2000].map(|tracers| {
            let mut host = Host::<f32>::new(&config(4, 1, tracers, scheme));
            host.fill(|tracer, p| shape(tracer % 3, p));
            host.carry_moments_if(carried);
            host.blow(1.5, |_, p| swirl(p));
            host.run(1);
            host
        });
        assert!((0..2000).all(|tracer| bits(many.tracer(tracer)) == bits(few.tracer(tracer % 3))));
    }
}
