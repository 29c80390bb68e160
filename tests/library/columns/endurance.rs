//! Long runs in the vertical: what `docs/limits.md` and `docs/columns.md` say of ramps, round-off and single precision.

use cslr::Scheme::{self, Linear7, Monotone7};
use cslr::ndarray::{Array5, Axis, s};

use super::atmosphere::{Atmosphere, noise};
use super::layers::{at_interfaces, january, level_sets, overturning, waves};
use crate::host::*;

/// A tracer that is straight in height, and a tenth of it, after 2,000 trips of the interfaces there and back. Returns
/// the range of its slope over the true one away from the ends, and the gap between the two.
fn swung_ramp(scheme: Scheme, layers: &[f64]) -> ((f64, f64), f64) {
    let levels = layers.len();
    let mut sky = Atmosphere::<f64>::new(&config(4, levels, 2, scheme));
    let (rest, lift) = (sky.layers(|level, _| layers[level]), at_interfaces(layers, waves(1, levels)));
    let pressure = |level: usize| layers[..level].iter().sum::<f64>() + 0.5 * layers[level] + 0.01;
    sky.fill_levels(|tracer, level, _| [1.0, 0.1][tracer] * (1100.0 / pressure(level)).ln());
    sky.air = rest.clone();
    let (slopes, centres) = (sky.tracer(0).diff(1, Axis(0)), sky.centres());
    for trip in 0..2000 {
        let swing = centres.mapv(|p| 0.2 * noise(trip, p) - 0.1);
        for (level, mut air_to) in sky.air_to.outer_iter_mut().enumerate() {
            let change = (lift[level + 1] - lift[level]) / layers[level];
            air_to.assign(&(&rest.index_axis(Axis(0), level) * (1.0 + change * &swing)));
        }
        sky.remap().unwrap();
        sky.air_to.assign(&rest);
        sky.remap().unwrap();
    }
    let ends = if levels > 30 { 8 } else { 3 };
    let ratios = (sky.tracer(0).diff(1, Axis(0)) / slopes).slice_move(s![ends..-ends, .., .., ..]);
    (range(&ratios), distance(&(10.0 * &sky.tracer(1)), sky.tracer(0)))
}

#[test]
fn a_ramp_does_not_become_a_staircase() {
    for (scheme, on_72, on_others) in [(Monotone7, [0.75, 1.25], [0.5, 2.0]), (Linear7, [0.65, 1.35], [0.45, 2.0])] {
        for layers in level_sets() {
            let ((least, most), gap) = swung_ramp(scheme, &layers);
            println!("{scheme:?}, {} levels: slopes {least:.2} to {most:.2}, gap {gap:.0e}", layers.len());
            let [low, high] = if layers.len() == 72 { on_72 } else { on_others };
            assert!(low < least && most < high && gap < 1e-9);
        }
    }
}

#[test]
fn a_tracer_and_a_tenth_of_it_do_not_part_in_three_dimensions() {
    for scheme in OF_MEANS {
        let mut sky = january::<f64>(16, 4, scheme);
        let fields = |k: usize, p: Vector| [1.0 + k as f64 / 9.0 + shape(0, p), 1.0 + shape(1, p) * f64::from(k > 6)];
        sky.fill_levels(|tracer, level, p| fields(level, p)[tracer / 2] * [1.0, 0.1][tracer % 2]);
        // Thirty days.
        for step in 0..160 {
            sky.advect_3d().unwrap();
            for (tracer, most) in [(0, 1e-9), (2, 1e-6)] {
                let (low, high) = range(&(10.0 * &sky.tracer(tracer + 1) / sky.tracer(tracer)));
                assert!(1.0 - low < most && high - 1.0 < most, "{scheme:?}, step {step}: {low} to {high}");
            }
        }
    }
}

/// How some steps of steady overturning change a gradient and a plume on 400 ppm, a plume alone, and one layer.
fn slow_change<T: Number>(scheme: Scheme, courant: f64, steps: usize) -> Array5<f64> {
    let lift = at_interfaces(&[1.0; 24], |k| courant * waves(1, 24)(k));
    let mut sky = overturning::<T>(&config(4, 24, 4, scheme), &[1.0; 24], &lift);
    sky.fill_levels(|tracer, level, p| {
        let depth = (level as f64 + 0.5) / 24.0;
        let plume = (2.0 * (p[2] - 1.0) - ((depth - 0.6) / 0.15).powi(2)).exp();
        f64::from([400.0 + 10.0 * depth, 400.0 + plume, plume, f64::from(level == 0)][tracer] as f32)
    });
    let (start, masses) = (sky.q.mapv(T::into), sky.masses());
    (0..steps).for_each(|_| sky.advect_3d().unwrap());
    for (after, before) in sky.masses().into_iter().zip(masses) {
        assert!((after / before - 1.0).abs() < 1e-5, "{scheme:?}, Courant {courant}: {:e}", after / before - 1.0);
    }
    sky.q.mapv(T::into) - start
}

/// A step changes 400 ppm by less than a last place, and would leave it as it is if it rounded to the nearest.
fn single_follows_double(scheme: Scheme, courant: f64, steps: usize) {
    let (single, double) = (slow_change::<f32>(scheme, courant, steps), slow_change::<f64>(scheme, courant, steps));
    for (single, double) in single.outer_iter().zip(double.outer_iter()) {
        let [change, gap] = [double.to_owned(), &single - &double].map(|values| values.pow2().sum().sqrt());
        assert!(gap < 0.25 * change, "{scheme:?}, Courant {courant}: {gap} of {change}");
    }
}

#[test]
fn single_precision_keeps_slow_steady_motion() {
    single_follows_double(Monotone7, 1e-4, 1500);
}

#[test]
#[ignore = "long: scripts/test --long"]
fn single_precision_keeps_slow_steady_motion_and_its_mass_for_10_000_steps() {
    for (scheme, courant) in [(Monotone7, 3e-3), (Monotone7, 3e-5), (Linear7, 3e-5)] {
        single_follows_double(scheme, courant, 10_000);
    }
}

#[test]
fn single_precision_keeps_mass_in_changing_flow() {
    for (scheme, courant) in [(Monotone7, 1e-3), (Linear7, 0.3)] {
        let layers = &level_sets()[3];
        let lift = at_interfaces(layers, |k| courant * waves(2, 17)(k));
        let mut sky = overturning::<f32>(&config(4, 17, 2, scheme), layers, &lift);
        sky.fill_levels(|tracer, level, p| [400.0, 0.0][tracer] + shape(0, p) * f64::from(level > 8));
        let (masses, fluxes) = (sky.masses(), [&sky.flux_i, &sky.flux_j, &sky.flux_k].map(Clone::clone));
        for step in 0..4320 {
            let strength = (0.01 * step as f32).cos();
            [sky.host.flux_i, sky.host.flux_j, sky.flux_k] = fluxes.each_ref().map(|flux| flux * strength);
            sky.advect_3d().unwrap();
        }
        for (after, before) in sky.masses().into_iter().zip(masses) {
            assert!((after / before - 1.0).abs() < 1e-6, "{scheme:?}: {:e}", after / before - 1.0);
        }
    }
}

#[test]
fn single_precision_keeps_the_tracer_of_a_thin_layer() {
    for (scheme, decades) in [(Monotone7, 2.0), (Monotone7, 4.0), (Monotone7, 6.0), (Linear7, 6.0)] {
        let mut sky = Atmosphere::<f32>::new(&config(6, 20, 20, scheme));
        sky.air = sky.layers(|level, p| 10_f64.powf(decades * noise(level, p)));
        sky.air_to = sky.layers(|level, p| 10_f64.powf(decades * noise(level + 500, p)));
        sky.fill_levels(|tracer, level, _| f64::from(tracer == level));
        let masses = |sky: &Atmosphere<f32>| (sky.q.mapv(f64::from) * sky.air.mapv(f64::from)).sum_axis(Axis(1));
        let before = masses(&sky);
        sky.remap().unwrap();
        let (low, high) = range(&(masses(&sky) / before));
        assert!(1.0 - low < 1e-6 && high - 1.0 < 1e-6, "{scheme:?}, {decades} decades: {low} to {high}");
    }
}
