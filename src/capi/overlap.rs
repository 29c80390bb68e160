//! Whether strided arrays share an element, found without touching them or the heap.

/// Steps that the search may take. Sections of one host array need a few dozen.
const BUDGET: u32 = 100_000;

/// One dimension: `steps + 1` places, `stride` elements apart.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Run {
    pub(super) stride: usize,
    pub(super) steps: usize,
}

/// The places `first + sum(k * stride)`, with each `k` in `0..=steps`. Addresses are counted in elements.
#[derive(Clone, Copy, Debug)]
pub(super) struct Footprint {
    pub(super) first: usize,
    pub(super) axes: [Run; 5],
}

impl Footprint {
    /// Whether each axis steps over all the finer ones, so that no element appears twice.
    /// Every section of a Fortran or C array does.
    pub(super) fn is_nested(&self) -> bool {
        let mut axes = self.axes;
        axes.sort_unstable();
        (0..axes.len()).all(|k| axes[k].steps == 0 || axes[k].stride > reach(&axes[..k]))
    }

    /// Exact, except that it says yes when the search runs out of budget.
    ///
    /// Counting up from this array's first element and down from the other's last, they share one
    /// if steps along the axes of both add up to the distance between the two.
    pub(super) fn may_meet(&self, other: &Self) -> bool {
        let Some(distance) = (other.first + reach(&other.axes)).checked_sub(self.first) else {
            return false;
        };
        let mut axes = [Run::default(); 10];
        let mut used = 0;
        for axis in self.axes.iter().chain(&other.axes).filter(|axis| axis.stride > 0 && axis.steps > 0) {
            if let Some(same) = axes[..used].iter_mut().find(|known| known.stride == axis.stride) {
                same.steps += axis.steps;
            } else {
                axes[used] = *axis;
                used += 1;
            }
        }
        axes[..used].sort_unstable();
        adds_up(&axes[..used], distance, &mut { BUDGET })
    }
}

fn reach(axes: &[Run]) -> usize {
    axes.iter().map(|axis| axis.stride * axis.steps).sum()
}

/// Tries each count of the coarsest stride that leaves a remainder within reach of the finer ones.
fn adds_up(axes: &[Run], distance: usize, budget: &mut u32) -> bool {
    let Some((coarsest, finer)) = axes.split_last() else {
        return distance == 0;
    };
    if *budget == 0 {
        return true;
    }
    *budget -= 1;
    let fewest = distance.saturating_sub(reach(finer)).div_ceil(coarsest.stride);
    let most = coarsest.steps.min(distance / coarsest.stride);
    distance.is_multiple_of(axes.iter().fold(0, |divisor, axis| gcd(divisor, axis.stride)))
        && (fewest..=most).any(|count| adds_up(finer, distance - count * coarsest.stride, budget))
}

fn gcd(a: usize, b: usize) -> usize {
    if b == 0 { a } else { gcd(b, a % b) }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn places(footprint: &Footprint) -> Vec<usize> {
        footprint.axes.iter().fold(vec![footprint.first], |places, axis| {
            places.iter().flat_map(|place| (0..=axis.steps).map(move |k| place + k * axis.stride)).collect()
        })
    }

    fn footprint() -> impl Strategy<Value = Footprint> {
        let axis = (0..200usize, 0..3usize).prop_map(|(stride, steps)| Run { stride, steps });
        (0..100usize, prop::array::uniform5(axis)).prop_map(|(first, axes)| Footprint { first, axes })
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn arrays_meet_exactly_when_they_share_an_element(a in footprint(), b in footprint()) {
            let taken: HashSet<_> = places(&a).into_iter().collect();
            prop_assert_eq!(a.may_meet(&b), places(&b).iter().any(|place| taken.contains(place)));
        }

        #[test]
        fn a_nested_array_repeats_no_element(a in footprint()) {
            let all = places(&a);
            prop_assert!(!a.is_nested() || all.iter().collect::<HashSet<_>>().len() == all.len());
        }
    }

    #[test]
    fn interleaved_fields_of_a_huge_array_are_told_apart() {
        // state(1001, 3073, 3073, 6, 137) holds the air first and then 1000 tracers.
        let section = |first, extents: [usize; 5]| {
            let strides = [1, 1001, 1001 * 3073, 1001 * 3073 * 3073, 1001 * 3073 * 3073 * 6];
            Footprint { first, axes: std::array::from_fn(|k| Run { stride: strides[k], steps: extents[k] - 1 }) }
        };
        let air = section(0, [1, 3072, 3072, 6, 137]);
        assert!(!air.may_meet(&section(1, [1000, 3072, 3072, 6, 137])));
        assert!(air.may_meet(&section(2, [1000, 3072, 3072, 6, 137])));
    }
}
