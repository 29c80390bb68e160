//! What a remap promises, and its known answers.

use std::f64::consts::PI;

use cslr::Scheme;
use cslr::ndarray::{Array1, Array4, Axis, s};
use proptest::prelude::*;

use super::atmosphere::{Atmosphere, air_error, noise};
use crate::host::*;
use crate::promises::quick;

/// Noise, steps, a single layer of tracer, a uniform tracer, and noise on a large background.
pub fn rough(tracer: usize, level: usize, p: Vector) -> f64 {
    let random = noise(1000 + level, p);
    [random, random.round(), f64::from(level == 2), 0.3, 400.0 + random][tracer]
}

fn column_masses<T: Number>(sky: &Atmosphere<T>) -> Array4<f64> {
    (sky.q.mapv(T::into) * sky.air.mapv(T::into)).sum_axis(Axis(1))
}

fn conserves_and_makes_no_extremum<T: Number>(levels: usize, decades: f64, seed: usize) {
    let mut sky = Atmosphere::<T>::new(&config(4, levels, 5, Scheme::Cslr1M));
    sky.air = sky.layers(|level, p| 10_f64.powf(decades * noise(seed + level, p)));
    sky.air_to = sky.layers(|level, p| 10_f64.powf(decades * noise(seed + level + 500, p)));
    sky.fill_levels(rough);
    let (before, masses) = (sky.q.clone(), column_masses(&sky));
    sky.remap().unwrap();

    assert!(air_error(&sky.air, &sky.air_to) <= T::ROUND_OFF);
    let air = sky.air.mapv(T::into).sum_axis(Axis(0));
    for ((tracer, b, j, i), mass) in column_masses(&sky).indexed_iter() {
        let (old, new) = (range(before.slice(s![tracer, .., b, j, i])), range(sky.q.slice(s![tracer, .., b, j, i])));
        assert!(old.0 <= new.0 && new.1 <= old.1, "{old:?} became {new:?}");
        assert!((mass - masses[[tracer, b, j, i]]).abs() <= 0.1 * T::ROUND_OFF * old.1 * air[[b, j, i]]);
    }
}

proptest! {
    #![proptest_config(quick(60))]

    #[test]
    fn any_layers_keep_each_columns_mass_and_range(
        levels in prop_oneof![1..9_usize, 9..80_usize], decades in 0.0..6.0, seed in 0..999_usize,
    ) {
        conserves_and_makes_no_extremum::<f64>(levels, decades, seed);
        conserves_and_makes_no_extremum::<f32>(levels, decades, seed);
    }

    #[test]
    fn levels_may_count_up_or_down(levels in 1..30_usize, decades in 0.0..2.0, seed in 0..999_usize) {
        let [down, up] = [1, -1].map(|way| {
            let mut sky = Atmosphere::<f64>::new(&config(4, levels, 3, Scheme::Cslr1M));
            sky.air = sky.layers(|level, p| 10_f64.powf(decades * noise(seed + level, p)));
            sky.air_to = sky.layers(|level, p| 10_f64.powf(decades * noise(seed + level + 500, p)));
            sky.fill_levels(rough);
            let Host { solver, air, q, .. } = &mut sky.host;
            let levels = s![..;way, .., .., ..];
            solver.remap(air.slice_mut(levels), sky.air_to.slice(levels), q.slice_mut(s![.., ..;way, .., .., ..])).unwrap();
            sky.host.q
        });
        prop_assert!(distance(&down, &up) < 1e-11);
    }
}

/// Each column's interfaces, as shares of its air.
fn interfaces(air: &Array4<f64>, (b, j, i): (usize, usize, usize)) -> Array1<f64> {
    let mut running: Array1<f64> = [0.0].iter().chain(air.slice(s![.., b, j, i])).copied().collect();
    running.accumulate_axis_inplace(Axis(0), |above, sum| *sum += above);
    &running / running[air.len_of(Axis(0))]
}

/// The exact mean in each layer of `air` of the profile whose integral is `integral`.
fn means(air: &Array4<f64>, integral: impl Fn(f64) -> f64) -> Array4<f64> {
    Array4::from_shape_fn(air.dim(), |(level, b, j, i)| {
        let z = interfaces(air, (b, j, i));
        (integral(z[level + 1]) - integral(z[level])) / (z[level + 1] - z[level])
    })
}

/// The errors of one remap from layers of the thickness `old`, by the share of the way down, to ones that have been
/// moved by up to a third of a layer.
fn errors(scheme: Scheme, levels: usize, old: fn(f64) -> f64, integral: impl Fn(f64) -> f64) -> Array4<f64> {
    let mut sky = Atmosphere::<f64>::new(&config(4, levels, 1, scheme));
    let depth = |level: usize| (level as f64 + 0.5) / levels as f64;
    sky.air = sky.layers(|level, _| old(depth(level)));
    sky.air_to = sky.layers(|k, p| old(depth(k)) * (1.0 + p[0] * (PI * depth(k)).cos() / levels as f64));
    let start = means(&sky.air, &integral);
    sky.q.assign(&start);
    sky.remap().unwrap();
    (&sky.tracer(0) - means(&sky.air, &integral)).abs()
}

/// The largest of those errors in the middle half of the column, with `levels` layers and with twice as many.
fn inner_errors(scheme: Scheme, levels: usize, old: fn(f64) -> f64, integral: fn(f64) -> f64) -> [f64; 2] {
    [levels, 2 * levels].map(|k| range(errors(scheme, k, old, integral).slice(s![k / 4..3 * k / 4, .., .., ..])).1)
}

#[test]
fn the_limited_remap_is_of_sixth_order_or_more_on_even_layers() {
    // The limiter flattens the first and last layer, where a profile that keeps rising has its extrema.
    let [coarse, fine] = inner_errors(Scheme::Cslr1M, 20, |_| 1.0, |z| (4.0 * z).exp());
    assert!(fine < 1e-7 && coarse / fine > 64.0, "{coarse:e} {fine:e}");
}

#[test]
fn on_stretched_layers_a_remap_errs_by_the_square_of_their_thickness_at_most() {
    for scheme in [Scheme::Monotone7, Scheme::Linear7] {
        let [coarse, fine] = inner_errors(scheme, 40, |depth| (3.0 * depth).exp(), |z| (z + 0.1).ln());
        assert!(fine < 1e-3 && coarse / fine > 3.6, "{scheme:?}: {coarse:e} {fine:e}");
    }
}

#[test]
fn unchanged_layers_change_no_bit() {
    let mut sky = Atmosphere::<f64>::new(&config(4, 13, 5, Scheme::Cslr1M));
    sky.air = sky.layers(|level, p| 0.01 + noise(level, p));
    sky.air_to = sky.air.clone();
    sky.fill_levels(rough);
    let before = sky.state();
    sky.remap().unwrap();
    assert!(sky.state() == before);
}

#[test]
fn a_step_is_cut_and_joined_exactly() {
    let mut sky = Atmosphere::<f64>::new(&config(4, 4, 1, Scheme::Cslr1M));
    for level in 0..4 {
        sky.air.index_axis_mut(Axis(0), level).fill([2.0, 2.0, 2.0, 2.0][level]);
        sky.air_to.index_axis_mut(Axis(0), level).fill([0.5, 0.5, 6.0, 1.0][level]);
    }
    sky.fill_levels(|_, level, _| [1.0, 1.0, 7.0, 7.0][level]);
    sky.remap().unwrap();
    assert_eq!(sky.q.slice(s![0, .., 3, 1, 2]).to_vec(), [1.0, 1.0, 4.0, 7.0]);
}

/// The clamp to the column's range would hide an overshoot of a lesser peak, so here the column holds larger ones.
#[test]
fn layers_thinned_a_thousandfold_stay_within_their_neighbours_range() {
    let mut sky = Atmosphere::<f64>::new(&config(4, 40, 1, Scheme::Cslr1M));
    sky.air = sky.layers(|level, p| if noise(level, p) < 0.5 { 1e-3 } else { 1.0 });
    sky.air_to = sky.layers(|level, p| if noise(level + 500, p) < 0.5 { 1e-3 } else { 1.0 });
    sky.fill_levels(|_, level, p| if level % 39 == 0 { level as f64 - 20.0 } else { noise(level + 900, p).round() });
    let (air, q) = (sky.air.clone(), sky.q.clone());
    sky.remap().unwrap();
    for ((level, b, j, i), &mean) in sky.tracer(0).indexed_iter() {
        let (old, new) = (interfaces(&air, (b, j, i)), interfaces(&sky.air, (b, j, i)));
        let near =
            (0..40_usize).filter(|&k| old[(k + 2).min(40)] >= new[level] && old[k.saturating_sub(1)] <= new[level + 1]);
        let (least, greatest) = range(near.map(|k| &q[[0, k, b, j, i]]));
        assert!(least - 1e-10 <= mean && mean <= greatest + 1e-10, "{mean} is outside {least} to {greatest}");
    }
}

#[test]
fn single_precision_keeps_a_plume_on_a_large_background() {
    fn plume<T: Number>(background: f64) -> Array4<f64> {
        let mut sky = Atmosphere::<T>::new(&config(4, 40, 1, Scheme::Cslr1M));
        sky.fill_levels(|_, level, _| background + (-(level as f64 / 4.0 - 5.0).powi(2)).exp());
        let masses = sky.masses();
        for step in 0..200 {
            sky.air_to = sky.layers(|level, p| 1.0 + 0.3 * (0.2 * (level + step) as f64 + 3.0 * p[0]).sin());
            sky.remap().unwrap();
        }
        sky.assert_masses(&masses);
        sky.tracer(0).mapv(|q| q.into() - background)
    }
    // One unit in the last place of 400 is 3e-5.
    let gap = distance(&plume::<f32>(400.0), &plume::<f64>(0.0));
    assert!(gap < 1e-3, "{gap:e}");
}

#[test]
fn air_to_is_scaled_to_the_columns_total() {
    let mut sky = Atmosphere::<f64>::new(&config(4, 20, 5, Scheme::Cslr1M));
    let exact = sky.layers(|level, p| 0.2 + noise(level, p));
    sky.air_to = exact.mapv(|air| air * (1.0 + 5e-7));
    sky.fill_levels(rough);
    let masses = sky.masses();
    sky.remap().unwrap();
    sky.assert_masses(&masses);
    assert!(air_error(&sky.air, &exact) < 1e-14);
}

#[test]
fn the_linear_remap_keeps_extrema_that_the_limiter_clips() {
    let [limited, linear] =
        [Scheme::Monotone7, Scheme::Linear7].map(|scheme| inner_errors(scheme, 20, |_| 1.0, |z| (9.0 * z).sin())[1]);
    assert!(linear < 0.2 * limited, "{linear:e} {limited:e}");
}

#[test]
fn the_linear_remap_adds_up_and_does_not_grow() {
    for (decades, shift, steps) in [(0.0, 0.3, 600), (0.5, 0.05, 600), (1.0, 0.3, 600), (3.0, 0.3, 20)] {
        let mut sky = Atmosphere::<f64>::new(&config(4, 16, 3, Scheme::Linear7));
        let thickness = |level: usize, p: Vector| 10_f64.powf(decades * noise(level, p));
        let layers = [sky.layers(thickness), sky.layers(|k, p| thickness(k, p) * (1.0 + shift * noise(k + 500, p)))];
        sky.air = layers[1].clone();
        sky.fill_levels(|tracer, k, p| [rough(0, k, p), -rough(1, k, p), rough(0, k, p) - rough(1, k, p)][tracer]);
        for step in 0..steps {
            sky.air_to.assign(&layers[step % 2]);
            sky.remap().unwrap();
        }
        let (least, greatest) = range(&sky.q);
        assert!(distance(&(&sky.tracer(0) + &sky.tracer(1)), sky.tracer(2)) < 1e-11);
        assert!(-4.0 < least && greatest < 4.0, "{decades} {shift}: {least} to {greatest}");
    }
}
