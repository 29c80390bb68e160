//! The first half of a limited kernel: what the limiter needs of each old cell of a line.

use std::ops::Range;

use fearless_simd::Simd;

use super::old_cells::{Fit, SLOPE};
use super::plan::LinePlan;
use crate::base::lanes::Lanes;
use crate::base::prefetch::Prefetch;
use crate::profile::means::limiter::{Extremes, smooth_bends};
use crate::profile::means::{MeansProfile, REACH};

/// Finds the `fits` that the plan's departure points read. `rows` are the old means of the row below, the line's own,
/// and the row above. It makes half of the line's requests to memory.
#[inline(always)]
pub fn find<S: Simd, V: Lanes<S>, P: MeansProfile>(
    plan: &LinePlan<V::Element>,
    rows: [&[V]; 3],
    fits: &mut [Fit<V>],
    prefetch: &mut Prefetch<V::Element>,
) {
    let (Range { start, end }, means) = (plan.departures.clone(), rows[1]);
    if !P::LIMITED {
        return;
    }
    let [_, first, second, mut slope] = slopes::<S, V, 4>(means, start - REACH, fits);
    slopes::<S, V, 2>(means, end, fits);
    let mut bends = [second - first, slope - second];
    let (mut behind, mut own) = (across(rows, start - 1), across(rows, start));
    // Minima and maxima keep the processor's adders busy, so its multipliers do the sums. The bits are the same.
    let one = slope.all(std::hint::black_box(1.0));
    // Two sites at a time, since they share a part of their extremes. The last may be one too many.
    let count = (end - start).div_ceil(2);
    let next = [pairs(rows[0], start + 1, count), pairs(means, start + 1, count), pairs(rows[2], start + 1, count)];
    let (later, found) = (pairs(means, start + 2, count), &mut fits[start + 1..].as_chunks_mut::<2>().0[..count]);
    let ask = prefetch.for_loop::<V>(count, 1);
    for pair in 0..count {
        ask(pair);
        let ([a, b], c) = (next[1][pair], later[pair][1]);
        let slopes = [b.fma(one, -a), c.fma(one, -b)];
        let next_bends = [slopes[0].fma(one, -slope), slopes[1].fma(one, -slopes[0])];
        let smooth = smooth_bends([bends[0], bends[1], next_bends[0], next_bends[1]]);
        let three = [&next[0][pair][..], &next[1][pair], &next[2][pair]];
        let (ahead, further) = (across(three, 0), across(three, 1));
        let shared = own.and(ahead);
        for (index, outer) in [behind, further].into_iter().enumerate() {
            let Extremes { least, most } = shared.and(outer);
            found[pair][index] = [least, most, smooth[index].fma(one, smooth[index]), slopes[index]];
        }
        (slope, bends, behind, own) = (slopes[1], next_bends, ahead, further);
    }
    for site in plan.line.open_ends().map(|end| end.departure) {
        fits[site + 1][..2].fill(means[site]);
    }
    // The range reads the real cell beyond a rim, not its ghost.
    for &(behind, ahead) in plan.line.near_rims() {
        let both = across(rows, behind).and(across(rows, ahead));
        for (site, outer) in [(behind, behind - 1), (ahead, ahead + 1)] {
            Extremes { least: fits[site + 1][0], most: fits[site + 1][1] } = both.and(across(rows, outer));
        }
    }
}

/// Sets and returns the slopes of `COUNT` sites from `first`.
#[inline(always)]
fn slopes<S: Simd, V: Lanes<S>, const COUNT: usize>(means: &[V], first: usize, fits: &mut [Fit<V>]) -> [V; COUNT] {
    let (means, fits) = (&means[first..][..=COUNT], &mut fits[first..][..COUNT]);
    let mut slopes = [means[0]; COUNT];
    for index in 0..COUNT {
        slopes[index] = means[index + 1] - means[index];
        fits[index][SLOPE] = slopes[index];
    }
    slopes
}

/// The extremes of a site's three rows.
#[inline(always)]
fn across<S: Simd, V: Lanes<S>>(rows: [&[V]; 3], site: usize) -> Extremes<V> {
    let (below, own, above) = (rows[0][site], rows[1][site], rows[2][site]);
    Extremes { least: below.min(own).min(above), most: below.max(own).max(above) }
}

/// `count` pairs from `first`.
#[inline(always)]
fn pairs<V>(values: &[V], first: usize, count: usize) -> &[[V; 2]] {
    &values[first..].as_chunks().0[..count]
}
