//! A column of a field, moved from its own layers to the run's. The two may differ in number and in reach, which the
//! library's remap does not allow.

/// The mean between two pressures of a column whose layers, from the top down, have these `interfaces` and `values`.
/// The profile is linear in each layer, with no new extremum, and constant beyond the ends.
pub fn mean_between(above: f64, below: f64, interfaces: &[f64], values: &[f64]) -> f64 {
    let last = values.len() - 1;
    let holding = |pressure: f64| interfaces[1..=last].partition_point(|&interface| interface <= pressure);
    let (mut mean, mut depths) = (0.0, 0.0);
    for layer in holding(above)..=holding(below) {
        let from = if layer == 0 { above } else { above.max(interfaces[layer]) };
        let to = if layer == last { below } else { below.min(interfaces[layer + 1]) };
        if to > from {
            let offset = 0.5 * (from + to) - middle(layer, interfaces);
            let value = values[layer] + slope(layer, interfaces, values) * offset;
            // A running mean keeps a constant exactly.
            depths += to - from;
            mean += (value - mean) * ((to - from) / depths);
        }
    }
    mean
}

fn middle(layer: usize, interfaces: &[f64]) -> f64 {
    0.5 * (interfaces[layer] + interfaces[layer + 1])
}

/// The gentler of the slopes to the two neighbours, or 0 at an extremum and at the ends.
fn slope(layer: usize, interfaces: &[f64], values: &[f64]) -> f64 {
    if layer == 0 || layer == values.len() - 1 {
        return 0.0;
    }
    let toward =
        |other: usize| (values[other] - values[layer]) / (middle(other, interfaces) - middle(layer, interfaces));
    let (up, down) = (toward(layer - 1), toward(layer + 1));
    up.clamp(down.min(0.0), down.max(0.0))
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    /// From 0 to 1, for layers of these relative depths.
    fn interfaces(depths: &[f64]) -> Vec<f64> {
        let sum = |count: usize| depths[..count].iter().sum::<f64>();
        (0..=depths.len()).map(|count| sum(count) / sum(depths.len())).collect()
    }

    #[test]
    fn a_linear_profile_is_exact_inside_and_constant_beyond_the_ends() {
        let (interfaces, values) = ([1.0, 2.0, 4.0, 8.0, 9.0], [1.5, 3.0, 6.0, 8.5]);
        assert!((mean_between(2.5, 5.0, &interfaces, &values) - 3.75).abs() < 1e-14);
        assert_eq!([0.0, 20.0].map(|above| mean_between(above, above + 0.5, &interfaces, &values)), [1.5, 8.5]);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn the_total_and_the_range_are_kept(old in vec((0.001..1.0, 0.0..1.0), 2..20), new in vec(0.001..1.0, 1..20)) {
            let (depths, values): (Vec<f64>, Vec<f64>) = old.into_iter().unzip();
            let (old, new) = (interfaces(&depths), interfaces(&new));
            let means: Vec<f64> = new.windows(2).map(|pair| mean_between(pair[0], pair[1], &old, &values)).collect();
            let total = |at: &[f64], q: &[f64]| at.windows(2).zip(q).map(|(at, q)| (at[1] - at[0]) * q).sum::<f64>();
            prop_assert!((total(&new, &means) - total(&old, &values)).abs() < 1e-14);
            let (low, high) = crate::draw::range(values);
            prop_assert!(means.iter().all(|mean| (low..=high).contains(mean)));
        }
    }
}
