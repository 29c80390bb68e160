//! What a step in three dimensions promises.

use cslr::Scheme::{self, Csl2, Cslr0, Cslr1, Cslr1M, Linear7, Monotone7, Quartic};
use cslr::ndarray::{Axis, s};
use proptest::prelude::*;

use super::atmosphere::{Atmosphere, air_error};
use super::remap::rough;
use crate::host::*;
use crate::promises::quick;

/// Each scheme, and whether it carries moments.
const WAYS: [(Scheme, bool); 9] = [
    (Monotone7, false),
    (Cslr1M, false),
    (Cslr1M, true),
    (Quartic, true),
    (Quartic, false),
    (Linear7, false),
    (Cslr1, true),
    (Cslr0, false),
    (Csl2, true),
];

fn keeps_its_promises<T: Number>(way: usize, n: usize, levels: usize, decades: f64, courant: f64) {
    let (scheme, carried) = WAYS[way];
    let mut sky = Atmosphere::<T>::new(&config(n, levels, 4, scheme));
    sky.air = sky.layers(|level, _| 0.1_f64.powf(decades * level as f64 / levels as f64));
    sky.air_to = sky.air.clone();
    sky.fill_levels(rough);
    sky.bound_all(0.0, 1.0);
    if carried {
        sky.carry_moments();
    }
    sky.stir(courant);
    sky.balance().unwrap();
    let masses = sky.masses();
    for _ in 0..2 {
        let (end, ranges) = (sky.end_air(), [0, 1].map(|tracer| range(sky.tracer(tracer))));
        sky.advect_3d().unwrap();
        assert!(air_error(&sky.air, &end) < T::ROUND_OFF, "{:e}", air_error(&sky.air, &end));
        for (tracer, before) in ranges.into_iter().enumerate() {
            let (least, greatest) = range(sky.tracer(tracer));
            assert!(way > 4 || (0.0 <= least && greatest <= 1.0));
            assert!(way > 1 || (before.0 - T::ROUND_OFF <= least && greatest <= before.1 + T::ROUND_OFF));
        }
    }
    sky.assert_masses(&masses);
    assert_eq!(range(sky.tracer(3)), (T::near(0.3).into(), T::near(0.3).into()));
}

proptest! {
    #![proptest_config(quick(36))]

    #[test]
    fn a_step_keeps_mass_bounds_and_a_uniform_tracer(
        way in 0..9_usize, n in 4..10_usize, levels in 1..12_usize, decades in 0.0..3.0, courant in 0.1..5.0,
    ) {
        keeps_its_promises::<f64>(way, n, levels, decades, courant);
        keeps_its_promises::<f32>(way, n, levels, decades, courant);
    }
}

#[test]
fn without_vertical_fluxes_it_is_the_horizontal_step() {
    for (scheme, carried) in WAYS {
        let [flat, whole] = [false, true].map(|whole| {
            let mut sky = Atmosphere::<f64>::new(&config(8, 3, 3, scheme));
            if carried {
                sky.carry_moments();
            }
            sky.stir(1.2);
            // Round-off at the top and the ground counts as zero.
            sky.flux_k.slice_mut(s![..;3, .., .., ..]).fill(1e-9);
            if whole { sky.advect_3d() } else { sky.advect() }.unwrap();
            sky.state()
        });
        assert!(flat == whole, "{scheme:?}");
    }
}

#[test]
fn the_step_divides_itself_where_one_direction_would_empty_a_cell() {
    for (scheme, carried) in &WAYS[..4] {
        let mut sky = Atmosphere::<f64>::new(&config(8, 4, 4, *scheme));
        sky.fill_levels(rough);
        sky.bound_all(0.0, 1.0);
        if *carried {
            sky.carry_moments();
        }
        // Thirty cells' worth of air goes round a loop of four cells, on both sides of a rim.
        let turn = 30.0 * sky.air[[1, 0, 3, 7]];
        (sky.flux_k[[2, 0, 3, 7]], sky.flux_k[[2, 1, 3, 0]]) = (turn, -turn);
        for (level, flux) in [(1, -turn), (2, turn)] {
            (sky.flux_i[[level, 0, 3, 8]], sky.flux_i[[level, 1, 3, 0]]) = (flux, flux);
        }
        let (air, masses) = (sky.air.clone(), sky.masses());
        sky.advect_3d().unwrap();
        sky.assert_masses(&masses);
        let (least, greatest) = range(&sky.q);
        assert!(sky.solver.last_step().substeps >= 20 && air_error(&sky.air, &air) < 1e-13);
        assert!(least >= 0.0 && greatest <= 1.0);
        let mixed = [sky.q[[2, 1, 0, 3, 7]], sky.q[[2, 2, 1, 3, 0]]];
        assert!(range(&mixed).0 > 0.2 && range(&mixed).1 < 0.8, "{scheme:?}: {mixed:?}");
    }
}

#[test]
fn mass_is_kept_when_the_rims_differ_by_single_precision_round_off() {
    let mut sky = Atmosphere::<f64>::new(&config(9, 6, 3, Monotone7));
    sky.fill_levels(rough);
    sky.stir(3.0);
    sky.balance().unwrap();
    sky.flux_i.indexed_iter_mut().for_each(|((_, panel, ..), flux)| *flux *= 1.0 + 3e-8 * panel as f64);
    let masses = sky.masses();
    for _ in 0..20 {
        let end = sky.end_air();
        sky.advect_3d().unwrap();
        assert!(air_error(&sky.air, &end) < 1e-6);
    }
    sky.assert_masses(&masses);
}

/// A smooth tracer in a steady overturning flow, with the fluxes of one of `steps` steps through the same time.
fn overturning(scheme: Scheme, steps: usize) -> Atmosphere {
    let mut sky = Atmosphere::<f64>::new(&config(16, 16, 1, scheme));
    sky.even_air();
    sky.air_to = sky.air.clone();
    sky.fill_levels(|_, level, p| 3.0 + (0.15 * level as f64 + p[1]).sin() + p[2]);
    sky.blow(6.0 / steps as f64, |level, _| [0.0, 0.0, (std::f64::consts::PI * (level as f64 + 0.5) / 16.0).cos()]);
    // The fluxes of a very short step, scaled up, do not depend on the step's length.
    sky.dt *= 1e-4;
    sky.find_fluxes().unwrap();
    sky.flux_i *= 1e4;
    sky.flux_j *= 1e4;
    sky.balance().unwrap();
    sky
}

fn overturned(scheme: Scheme, carried: bool, steps: usize) -> Atmosphere {
    let mut sky = overturning(scheme, steps);
    if carried {
        sky.carry_moments();
    }
    (0..steps).for_each(|_| sky.advect_3d().unwrap());
    sky
}

#[test]
fn the_step_is_of_second_order_in_time() {
    // With shorter steps than these, the error in space takes over. The sweep of means would divide the long ones.
    let [long, medium, short] = [2, 4, 8].map(|steps| overturned(Csl2, false, steps).host.q);
    let gaps = [&long - &medium, &medium - &short].map(|gap| gap.abs().mean().unwrap());
    assert!(gaps[0] / gaps[1] > 3.4, "{gaps:?}");
}

#[test]
fn carried_moments_follow_the_vertical_flow() {
    let exact = overturned(Linear7, false, 16).host.q;
    let start = overturning(Linear7, 1).host.q;
    for scheme in [Cslr1M, Quartic] {
        let gaps = [&overturned(scheme, true, 8).host.q, &start].map(|q| (q - &exact).abs().mean().unwrap());
        assert!(gaps[0] < 0.02 * gaps[1], "{scheme:?}: {gaps:?}");
    }
}

#[test]
fn a_vertical_flux_of_many_layers_moves_a_step_exactly() {
    let mut sky = Atmosphere::<f64>::new(&config(4, 12, 1, Monotone7));
    // Four layers' worth of air goes from the thick first layer to the last.
    sky.air.fill(1.0);
    sky.air.index_axis_mut(Axis(0), 0).fill(5.0);
    sky.flux_k.slice_mut(s![1..-1, .., .., ..]).fill(4.0);
    sky.fill_levels(|_, level, _| f64::from(level == 3));
    sky.advect_3d().unwrap();
    assert_eq!(
        sky.q.slice(s![0, .., 4, 2, 1]).to_vec(),
        (0..12).map(|level| f64::from(level == 7)).collect::<Vec<_>>()
    );
}

#[test]
fn the_linear_scheme_does_not_grow_in_a_steady_overturning_flow() {
    let mut sky = Atmosphere::<f64>::new(&config(6, 14, 1, Linear7));
    sky.air = sky.layers(|level, _| [15, 30, 35, 35, 30, 20, 15, 10, 10, 10, 8, 5, 4, 4][level].into());
    sky.air_to = sky.air.clone();
    sky.fill_levels(rough);
    sky.blow(0.3, |level, p| [0.0, 0.0, p[2] * (std::f64::consts::PI * (level as f64 + 0.5) / 14.0).cos()]);
    sky.find_fluxes().unwrap();
    sky.balance().unwrap();
    (0..300).for_each(|_| sky.advect_3d().unwrap());
    let (least, greatest) = range(&sky.q);
    assert!(0.0 < least && greatest < 1.0, "{least} to {greatest}");
}
