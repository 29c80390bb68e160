//! What a result must not depend on.

use std::collections::HashMap;

use cslr::ndarray::{Array4, Array5, ArrayViewMut4, Axis, s};
use cslr::{Config, Panels};

use crate::for_methods;
use crate::host::*;

fn stirred<T: Number>(config: &Config, carried: bool, field: impl Fn(usize, Vector) -> f64) -> Host<T> {
    let mut host = Host::new(config);
    host.fill(field);
    host.carry_moments_if(carried);
    host.blow(2.5, |level, p| swirl(p).map(|speed| speed / (1 + level) as f64));
    host.run(3);
    host
}

for_methods! {
    METHODS;

    fn threads_change_no_bit<T>(scheme, carried) {
        let states = [1, 2, 7].map(|threads| {
            let mut config = config(34, 2, 19, scheme);
            config.threads = threads;
            let mut host = stirred::<T>(&config, carried, shape);
            host.advect_density().unwrap();
            host.state()
        });
        assert!(states[0] == states[1] && states[0] == states[2]);
    }

    fn the_order_and_number_of_other_tracers_change_no_bit<T>(scheme, carried) {
        let many = stirred::<T>(&config(17, 1, 90, scheme), carried, shape);
        for count in [1, 3, 7, 11, 33] {
            let few = stirred::<T>(&config(17, 1, count, scheme), carried, |tracer, p| shape(89 - 2 * tracer, p));
            assert!((0..count).all(|tracer| bits(few.tracer(tracer)) == bits(many.tracer(89 - 2 * tracer))), "{count}");
        }
    }

    fn the_bounds_of_other_tracers_change_no_bit<T>(scheme, carried) {
        let [free, capped] = [f64::INFINITY, 1.0].map(|upper| {
            let mut host = Host::<T>::new(&config(17, 1, 4, scheme));
            host.solver.set_bounds(3, 0.0, upper).unwrap();
            host.carry_moments_if(carried);
            host.blow(2.5, |_, p| swirl(p));
            host.run(5);
            host
        });
        assert!((0..3).all(|tracer| bits(free.tracer(tracer)) == bits(capped.tracer(tracer))));
    }

    fn halos_and_the_order_of_axes_change_no_bit<T>(scheme, carried) {
        let (n, config) = (17, config(17, 3, 9, scheme));
        let plain = stirred::<T>(&config, carried, shape);
        for order in [[0, 1, 2, 3, 4], [2, 3, 4, 0, 1], [1, 2, 3, 4, 0], [4, 3, 2, 1, 0]] {
            let mut host = Host::<T>::new(&config);
            host.blow(2.5, |level, p| swirl(p).map(|speed| speed / (1 + level) as f64));
            host.carry_moments_if(carried);
            let extents = [9, 3, 6, n + 6, n + 6];
            let mut store = Array5::from_elem(order.map(|axis| extents[axis]), T::near(f64::NAN));
            let mut padded = store.view_mut().permuted_axes([0, 1, 2, 3, 4].map(|axis| order.iter().position(|&k| k == axis).unwrap()));
            let mut q = padded.slice_mut(s![.., .., .., 3..n + 3;-1, 3..n + 3]);
            q.assign(&host.q);
            let mut air_store = Array4::from_elem((n, n, 6, 3), T::near(0.0));
            let mut air: ArrayViewMut4<T> = air_store.view_mut().reversed_axes();
            air.assign(&host.air);
            for _ in 0..3 {
                host.air.assign(&air);
                host.find_fluxes().unwrap();
                let moments = host.moments.as_deref_mut();
                host.solver.advect(air.view_mut(), host.flux_i.view(), host.flux_j.view(), q.view_mut(), moments).unwrap();
            }
            assert!(bits(&q) == bits(&plain.q) && bits(&air) == bits(&plain.air), "{order:?}");
            assert_eq!(store.iter().filter(|&&value| !value.into().is_nan()).count(), plain.q.len());
        }
    }
}

#[test]
fn one_physical_problem_has_one_answer_in_every_convention() {
    let custom = Panels::Custom([[-3, 1, 2], [2, -3, -1], [1, 3, 2], [3, -2, -1], [-1, -2, -3], [-2, 3, 1]]);
    let key = |p: Vector| p.map(|x| (x * 1e6 + 0.25).floor() as i64);
    for (scheme, carried) in METHODS {
        let answer = |panels: Panels| {
            let mut config = config(10, 1, 1, scheme);
            config.panels = panels;
            let mut host = stirred::<f64>(&config, carried, shape);
            host.advect_density().unwrap();
            host.centres()
                .into_iter()
                .map(key)
                .zip(host.q.index_axis(Axis(0), 0).iter().copied())
                .collect::<HashMap<_, _>>()
        };
        let standard = answer(Panels::Standard);
        for panels in [Panels::Fv3, Panels::CamSe, Panels::Lfric, Panels::LfricMesh, custom] {
            assert!(
                answer(panels).iter().all(|(place, q)| (q - standard[place]).abs() < 1e-12),
                "{scheme:?}, {panels:?}"
            );
        }
    }
}

#[test]
fn switching_the_checks_off_changes_no_bit() {
    for (scheme, carried) in METHODS {
        let mut config = config(8, 1, 3, scheme);
        let checked = stirred::<f64>(&config, carried, shape).state();
        config.check_values = false;
        assert!(stirred::<f64>(&config, carried, shape).state() == checked);
    }
}
