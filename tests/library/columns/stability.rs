//! LINEAR7 has no limiter, and must not grow on any layers or in any flow.

use cslr::Scheme::Linear7;
use cslr::ndarray::{Array4, Axis, Zip};
use proptest::prelude::*;

use super::atmosphere::{Atmosphere, noise};
use super::layers::{at_interfaces, january, level_sets, overturning, waves};
use crate::host::*;
use crate::promises::quick;

/// Each column's variance, times its air.
fn variances(sky: &Atmosphere) -> Array4<f64> {
    let mean = (&sky.q * &sky.air).sum_axis(Axis(1)) / sky.air.sum_axis(Axis(0));
    ((&sky.q - mean.insert_axis(Axis(1))).pow2() * &sky.air).sum_axis(Axis(1))
}

/// Whether all of a symmetric matrix's eigenvalues are positive, by Cholesky's method.
fn is_positive(mut matrix: Vec<Vec<f64>>) -> bool {
    (0..matrix.len()).all(|pivot| {
        let above = matrix[pivot].clone();
        for row in &mut matrix[pivot + 1..] {
            let factor = row[pivot] / above[pivot];
            row.iter_mut().zip(&above).for_each(|(value, above)| *value -= factor * above);
        }
        above[pivot] > 0.0
    })
}

/// Layers that are even, stretched or jagged.
fn thickness(kind: usize, decades: f64, seed: usize) -> impl Fn(usize, Vector) -> f64 {
    move |level, p| 10_f64.powf(decades * [0.0, level as f64 / 12.0, noise(seed + level, p)][kind])
}

proptest! {
    #![proptest_config(quick(150))]

    /// Each layer has a tracer of its own, so the results are the remap's matrix, and speak for every field.
    #[test]
    fn no_remap_raises_the_variance_of_any_field(
        levels in 2..24_usize, kind in 0..3_usize, decades in 0.0..4.0, rough: bool, swing in -3.0..1.0, seed in 0..999_usize,
    ) {
        let mut sky = Atmosphere::<f64>::new(&config(4, levels, levels, Linear7));
        let old = thickness(kind, decades, seed);
        let change = |k: usize, p: Vector| if rough { noise(seed + k + 500, p) } else { (0.3 * k as f64 + 9.0 * p[0]).sin() };
        sky.air = sky.layers(&old);
        sky.air_to = sky.layers(|level, p| old(level, p) * (10_f64.powf(swing) * change(level, p)).exp());
        sky.fill_levels(|tracer, level, _| f64::from(tracer == level));
        let air = sky.air.clone();
        sky.remap().unwrap();
        for (b, j, i) in cslr::ndarray::indices((6, 4, 4)) {
            let lost = |one: usize, other: usize| {
                let kept: f64 = (0..levels).map(|k| sky.air[[k, b, j, i]] * sky.q[[one, k, b, j, i]] * sky.q[[other, k, b, j, i]]).sum();
                f64::from(one == other) * (1.0 + 1e-9) - kept / (air[[one, b, j, i]] * air[[other, b, j, i]]).sqrt()
            };
            prop_assert!(is_positive((0..levels).map(|one| (0..levels).map(|other| lost(one, other)).collect()).collect()));
        }
    }
}

proptest! {
    #![proptest_config(quick(24))]

    #[test]
    fn noise_dies_down_in_steady_rough_and_swinging_flow(
        kind in 0..3_usize, decades in 0.0..2.0, rough: bool, swinging: bool, courant in -1.5..0.7, seed in 0..999_usize,
    ) {
        let layers: Vec<_> = (0..12).map(|level| thickness(kind, decades, seed)(level, [0.0; 3])).collect();
        let shape = |k: usize| if rough { 2.0 * noise(seed + k, [1.0; 3]) - 1.0 } else { waves(2, 12)(k) };
        let lift = at_interfaces(&layers, |k| 10_f64.powf(courant) * shape(k));
        let mut sky = overturning::<f64>(&config(4, 12, 1, Linear7), &layers, &lift);
        sky.fill_levels(|_, level, p| noise(level, p) - 0.5);
        let mut last = (sky.q.pow2() * &sky.air).sum();
        for _ in 0..6 {
            for _ in 0..50 {
                sky.advect_3d().unwrap();
                for flux in [&mut sky.host.flux_i, &mut sky.host.flux_j, &mut sky.flux_k] {
                    *flux *= if swinging { -1.0 } else { 1.0 };
                }
            }
            let squares = (sky.q.pow2() * &sky.air).sum();
            prop_assert!(squares <= last * (1.0 + 1e-9), "{last:e} became {squares:e}");
            last = squares;
        }
    }
}

#[test]
fn real_levels_may_overturn_or_swing_without_end() {
    for layers in &level_sets()[2..] {
        let lift = at_interfaces(layers, |k| 0.2 * waves(2, layers.len())(k));
        let mut sky = overturning::<f64>(&config(4, layers.len(), 1, Linear7), layers, &lift);
        sky.fill_levels(|_, level, p| noise(level, p));
        (0..1500).for_each(|_| sky.advect_3d().unwrap());
        let (least, greatest) = range(&sky.q);
        assert!(0.0 < least && greatest < 1.0, "{} levels: {least} to {greatest}", layers.len());

        let swung = sky.layers(|k, p| layers[k] + p[0] * (lift[k + 1] - lift[k]));
        let ends = [swung, sky.air.clone()];
        for step in 0..200 {
            let before = variances(&sky);
            sky.air_to.assign(&ends[step % 2]);
            sky.remap().unwrap();
            assert!(Zip::from(&variances(&sky)).and(&before).all(|after, before| *after <= before * (1.0 + 1e-9)));
        }
    }
}

#[test]
#[ignore = "long: scripts/test --long"]
fn ten_years_of_januarys_winds_only_mix() {
    let mut sky = january::<f64>(8, 2, Linear7);
    sky.fill_levels(|tracer, level, p| [shape(0, p), noise(level, p)][tracer]);
    let spreads = |sky: &Atmosphere| {
        [0, 1].map(|tracer| {
            let mean = (&sky.tracer(tracer) * &sky.air).sum() / sky.air.sum();
            (((&sky.tracer(tracer) - mean).pow2() * &sky.air).sum() / sky.air.sum()).sqrt()
        })
    };
    let (masses, mut last) = (sky.masses(), spreads(&sky));
    for month in 0..122 {
        (0..80).for_each(|_| sky.advect_3d().unwrap());
        let now = spreads(&sky);
        assert!(now[0] < last[0] + 1e-14 && now[1] < last[1] + 1e-14, "month {month}: {last:?} became {now:?}");
        last = now;
    }
    assert!(sky.masses().iter().zip(masses).all(|(after, before)| (after / before - 1.0).abs() < 1e-11));
}
