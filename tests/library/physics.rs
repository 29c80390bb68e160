//! The host changes the tracers and the air between steps, and carried moments follow.

use cslr::Scheme;
use cslr::ndarray::{Array5, s};

use crate::for_bounded_schemes;
use crate::host::*;

/// Moments with detail of their own, and then no wind, so that a step only lets them follow.
fn stirred<T: Number>(scheme: Scheme) -> Host<T> {
    let mut host = Host::new(&config(16, 1, 3, scheme));
    host.bound_all(0.0, 1.0);
    host.carry_moments();
    host.blow(1.5, |_, p| swirl(p));
    host.run(6);
    host.circulate(|_, _| 0.0);
    host
}

/// All four moments, as the means alone give them, with no bounds.
fn rebuilt<T: Number>(host: &Host<T>) -> Array5<T> {
    let mut fresh = Host::<T>::new(&host.config);
    fresh.bound_all(f64::NEG_INFINITY, f64::INFINITY);
    fresh.q.assign(&host.q);
    fresh.carry_moments();
    fresh.lattice()
}

for_bounded_schemes! {
    fn an_emission_changes_only_the_moments_near_it<T>(scheme) {
        let mut host = stirred::<T>(scheme);
        let mut before = host.lattice();
        host.q.slice_mut(s![.., 0, 2, 8, 8]).fill(T::near(1.0));
        host.advect().unwrap();
        let after = host.lattice();
        let (low, high) = range(&after);
        assert!(low >= 0.0 && high <= 1.0);
        assert!(after[[0, 0, 2, 17, 17]] == T::near(1.0) && after[[0, 0, 2, 17, 16]].into() > 0.5);
        let near = s![.., 0, 2, 11..24, 11..24];
        before.slice_mut(near).assign(&after.slice(near));
        assert!(bits(&before) == bits(&after));
    }

    fn a_uniform_decay_scales_the_moments<T>(scheme) {
        let mut host = stirred::<T>(scheme);
        host.bound_all(f64::NEG_INFINITY, f64::INFINITY);
        let scaled = host.lattice().mapv(|value| T::near(0.75 * value.into()));
        host.q.mapv_inplace(|q| T::near(0.75 * q.into()));
        host.advect().unwrap();
        let lattice = host.lattice();
        let (mut exact, slack) = (0, 10.0 * T::ROUND_OFF);
        for ((&ours, &scaled), &rebuilt) in lattice.iter().zip(&scaled).zip(&rebuilt(&host)) {
            let [ours, scaled, rebuilt] = [ours, scaled, rebuilt].map(Into::<f64>::into);
            exact += usize::from((ours - scaled).abs() < slack);
            // Where the means are flat they say little of the scale. There the detail only does not grow.
            assert!((ours - rebuilt).abs() < (scaled - rebuilt).abs() / 0.75 + slack, "{ours} {scaled} {rebuilt}");
        }
        assert!(exact > lattice.len() * 95 / 100, "{exact} of {}", lattice.len());
    }

    fn a_field_set_to_zero_leaves_no_ghost<T>(scheme) {
        let mut host = stirred::<T>(scheme);
        host.q.fill(T::near(0.0));
        for _ in 0..10 {
            host.run(1);
            assert_eq!(range(&host.q), (0.0, 0.0));
        }
    }

    fn a_replaced_field_forgets_the_old_one<T>(scheme) {
        let mut host = stirred::<T>(scheme);
        let detail = distance(&host.lattice(), &rebuilt(&host));
        host.fill(|_, p| 0.5 + 0.01 * p[0]);
        host.advect().unwrap();
        let ghost = distance(&host.lattice(), &rebuilt(&host));
        assert!(detail > 0.05 && ghost < 0.02 * detail, "{ghost} of {detail}");
    }

    fn bounds_and_mass_hold_when_everything_changes_at_every_step<T>(scheme) {
        let mut host = stirred::<T>(scheme);
        for step in 0..12 {
            host.air.mapv_inplace(|air| T::near(air.into() * (1.0 + 0.1 * (1e4 * air.into()).sin())));
            host.q.mapv_inplace(|q| T::near(0.9 * q.into()));
            host.q.slice_mut(s![.., 0, step % 6, 0, step]).fill(T::near(1.0));
            let before = host.masses();
            host.run(1);
            host.assert_masses(&before);
            let (low, high) = range(&host.lattice());
            assert!(low >= 0.0 && high <= 1.0);
        }
    }
}
