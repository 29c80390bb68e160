//! What `balance` promises, and its known answers.

use cslr::ndarray::{Array4, Axis, s};
use cslr::{Config, Panels, Scheme};
use proptest::prelude::*;

use super::atmosphere::{Atmosphere, air_error, noise};
use crate::host::*;
use crate::promises::quick;

const PANELS: [Panels; 5] = [Panels::Standard, Panels::Fv3, Panels::CamSe, Panels::Lfric, Panels::LfricMesh];

/// Diverging winds on layers that thin by `decades` toward the last, under a surface pressure that changes by 1%.
fn unbalanced<T: Number>(config: &Config, decades: f64) -> Atmosphere<T> {
    let mut sky = Atmosphere::<T>::new(config);
    let (levels, centres) = (config.levels, sky.centres());
    sky.air = sky.layers(|level, _| 0.1_f64.powf(decades * level as f64 / levels as f64));
    sky.air_to = Array4::from_shape_fn(sky.air.dim(), |at @ (level, b, j, i)| {
        let p = centres[[b, j, i]];
        T::near(sky.air[at].into() * (1.0 + 0.01 * p[0] + 0.002 * noise(level, p)))
    });
    sky.stir(0.8);
    sky
}

/// How far the fluxes leave any cell from its `air_to`, scaled to the sphere's total.
fn miss<T: Number>(sky: &Atmosphere<T>) -> f64 {
    let [air, air_to] = [&sky.air, &sky.air_to].map(|air| air.mapv(T::into));
    air_error(&sky.end_air(), &(&air_to * (air.sum() / air_to.sum())))
}

proptest! {
    #![proptest_config(quick(20))]

    #[test]
    fn every_cell_reaches_its_air(n in 4..45_usize, levels in 1..9_usize, panels in 0..5_usize, decades in 0.0..9.0) {
        let mut config = config(n, levels, 1, Scheme::Monotone7);
        config.panels = PANELS[panels];
        let (mut double, mut single) = (unbalanced::<f64>(&config, decades), unbalanced::<f32>(&config, decades));
        double.balance().unwrap();
        single.balance().unwrap();
        prop_assert!(miss(&double) < 1e-11 && miss(&single) < 1e-6, "{:e} {:e}", miss(&double), miss(&single));
        prop_assert!(double.solver.last_balance().iterations <= 15);
        prop_assert_eq!(range(double.flux_k.slice(s![..;levels, .., .., ..])), (0.0, 0.0));
    }
}

#[test]
fn the_cycles_do_not_grow_with_n() {
    for n in [96, 257] {
        let mut sky = unbalanced::<f64>(&config(n, 1, 1, Scheme::Monotone7), 0.0);
        sky.balance().unwrap();
        assert!(miss(&sky) < 1e-11 && sky.solver.last_balance().iterations <= 15);
    }
}

/// A circulation adds to the sum of squares of any flux that has none, so the least correction has none.
#[test]
fn the_correction_is_the_least_and_is_shared_by_the_air() {
    let mut sky = unbalanced::<f64>(&config(11, 3, 1, Scheme::Monotone7), 2.0);
    let given = [sky.flux_i.clone(), sky.flux_j.clone()];
    sky.balance().unwrap();
    let changes = [&sky.flux_i - &given[0], &sky.flux_j - &given[1]];
    let columns = changes.each_ref().map(|change| change.sum_axis(Axis(0)));
    let size = range(&columns[0].abs()).1;

    // Each face on a rim is in two panels, so it counts half in each.
    let on_faces = |arrays: &[Array4<f64>; 2]| {
        let rims = arrays[0].slice(s![.., .., .., ..;11]).sum() + arrays[1].slice(s![.., .., ..;11, ..]).sum();
        arrays[0].sum() + arrays[1].sum() - 0.5 * rims
    };
    let share = on_faces(&changes.each_ref().map(|change| change.abs())) / on_faces(&given.map(|flux| flux.abs()));
    assert!((sky.solver.last_balance().correction / share - 1.0).abs() < 1e-12);
    sky.circulate(|_, p| noise(0, p.map(|x| (x * 1e6).round() / 1e6)));
    let overlap = on_faces(&[&sky.flux_i * &columns[0], &sky.flux_j * &columns[1]]);
    assert!(size > 1e-5 && overlap.abs() < 1e-11 * size, "{overlap:e} of {size:e}");

    let beside = &sky.air.slice(s![.., .., .., 1..]) + &sky.air.slice(s![.., .., .., ..-1]);
    let shares = &beside / &beside.sum_axis(Axis(0)) * columns[0].slice(s![.., .., 1..-1]);
    assert!(distance(&shares, changes[0].slice(s![.., .., .., 1..-1])) < 1e-13 * size);
}

#[test]
fn balanced_fluxes_are_left_alone_and_give_back_their_vertical_flux() {
    let mut sky = Atmosphere::<f64>::new(&config(8, 4, 1, Scheme::Monotone7));
    sky.stir(0.5);
    let lift = &sky.air.slice(s![1.., .., .., ..]) * 0.2;
    sky.flux_k.slice_mut(s![1..-1, .., .., ..]).assign(&lift);
    sky.air_to = sky.end_air() * 3.0;
    let (flux_i, flux_k) = (sky.flux_i.clone(), sky.flux_k.clone());
    sky.flux_k.fill(f64::NAN);
    sky.balance().unwrap();
    let report = sky.solver.last_balance();
    assert!(report.iterations == 0 && report.correction == 0.0 && sky.flux_i == flux_i);
    assert!(distance(&sky.flux_k, &flux_k) < 1e-15);
}

#[test]
fn both_sides_of_a_rim_get_one_value() {
    let mut sky = unbalanced::<f64>(&config(9, 2, 1, Scheme::Monotone7), 1.0);
    sky.flux_i.indexed_iter_mut().for_each(|((_, panel, ..), flux)| *flux *= 1.0 + 1e-7 * panel as f64);
    sky.balance().unwrap();
    assert!(miss(&sky) < 1e-11);
    for panel in 0..4 {
        assert_eq!(sky.flux_i.slice(s![.., panel, .., 9]), sky.flux_i.slice(s![.., (panel + 1) % 4, .., 0]));
    }
    assert_eq!(sky.flux_j.slice(s![.., 1, 9, ..]), -&sky.flux_i.slice(s![.., 4, .., 9]));
}

#[test]
fn air_moves_even_if_no_wind_was_given() {
    let mut sky = unbalanced::<f64>(&config(8, 2, 1, Scheme::Monotone7), 1.0);
    sky.stir(0.0);
    sky.balance().unwrap();
    assert!(miss(&sky) < 1e-11 && sky.solver.last_balance().correction == 1.0);
}
