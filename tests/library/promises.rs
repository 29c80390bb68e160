//! Conservation, consistency and bounds, in random flows.

use cslr::Scheme;
use cslr::ndarray::{Axis, Zip};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::host::*;

const ALL_SCHEMES: [Scheme; 7] = {
    let [a, b, c, d, e] = SCHEMES;
    [a, b, c, d, e, Scheme::Monotone7, Scheme::Linear7]
};

fn is_bounded(scheme: Scheme) -> bool {
    BOUNDED_METHODS.contains(&(scheme, false))
}

pub fn quick(cases: u32) -> ProptestConfig {
    ProptestConfig { cases, rng_seed: RngSeed::Fixed(2026), failure_persistence: None, ..ProptestConfig::default() }
}

fn conserves_and_bounds<T: Number>(n: usize, scheme: Scheme, courant: f64, carried: bool, axis: Vector) {
    let mut host = Host::<T>::new(&config(n, 1, 4, scheme));
    host.fill(|tracer, p| if tracer == 3 { 0.3 } else { shape(tracer, p) });
    host.bound_all(0.0, 1.0);
    if carried {
        host.carry_moments();
    }
    host.blow(courant, |_, p| [0, 1, 2].map(|k| 0.5 * swirl(p)[k] + 0.5 * cross(axis, p)[k]));
    let before = host.masses();
    for _ in 0..4 {
        host.run(1);
        let (low, high) = range(&host.q);
        assert!(!is_bounded(scheme) || (low >= 0.0 && high <= 1.0), "{low} {high}");
        assert!(host.tracer(3).iter().all(|&q| q == T::near(0.3)));
        assert!(range(&host.air).0 > 0.0);
    }
    host.assert_masses(&before);
}

proptest! {
    #![proptest_config(quick(100))]

    #[test]
    fn mass_is_conserved_bounds_hold_and_uniform_stays_uniform(
        n in 4..20_usize, scheme in 0..7_usize, courant in 0.01..6.0, carried: bool, axis in prop::array::uniform3(-1.0..1.0),
    ) {
        conserves_and_bounds::<f64>(n, ALL_SCHEMES[scheme], courant, carried, axis);
        conserves_and_bounds::<f32>(n, ALL_SCHEMES[scheme], courant, carried, axis);
    }

    #[test]
    fn the_wind_form_conserves_mass_and_sign(n in 4..20_usize, scheme in 0..7_usize, courant in 0.01..6.0, carried: bool) {
        let mut host = Host::<f64>::new(&config(n, 1, 3, ALL_SCHEMES[scheme]));
        host.even_air();
        if carried {
            host.carry_moments();
        }
        host.blow(courant, |_, p| swirl(p));
        let before = host.masses();
        for _ in 0..4 {
            host.advect_density().unwrap();
            prop_assert!(!is_bounded(ALL_SCHEMES[scheme]) || range(&host.q).0 >= 0.0);
        }
        host.assert_masses(&before);
    }
}

#[test]
fn the_air_ends_where_the_hosts_continuity_equation_puts_it() {
    let mut host = Host::<f64>::new(&config(12, 2, 1, Scheme::Cslr1M));
    host.blow(3.0, |_, p| swirl(p));
    host.find_fluxes().unwrap();
    let expected = &host.air - host.flux_i.diff(1, Axis(3)) - host.flux_j.diff(1, Axis(2));
    host.advect().unwrap();
    Zip::from(&host.air).and(&expected).for_each(|air, expected| assert!((air / expected - 1.0).abs() < 1e-14));
}

#[test]
fn linearly_related_tracers_stay_so_in_divergent_flow_at_courant_3() {
    for (scheme, carried) in METHODS {
        let mut host = Host::<f64>::new(&config(24, 1, 6, scheme));
        host.fill(|tracer, p| if tracer < 3 { shape(tracer, p) } else { 5.0 - 2.0 * shape(tracer - 3, p) });
        for tracer in 0..3 {
            host.solver.set_bounds(tracer, 0.0, 1.0).unwrap();
            host.solver.set_bounds(tracer + 3, 3.0, 5.0).unwrap();
        }
        if carried {
            host.carry_moments();
        }
        host.blow(3.0, |_, p| swirl(p));
        let before = host.masses();
        host.run(60);
        assert!(host.solver.last_step().courant > 3.0);
        host.assert_masses(&before);
        for tracer in 0..3 {
            let gap = distance(&host.tracer(tracer).mapv(|q| 5.0 - 2.0 * q), host.tracer(tracer + 3));
            assert!(gap < 1e-9, "{scheme:?}, carried {carried}, tracer {tracer}: {gap:e}");
        }
    }
}
