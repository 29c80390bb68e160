//! The first half of a limited kernel: what the limiter needs of each old cell of a line.

use std::ops::Range;

use fearless_simd::Simd;

use super::plan::LinePlan;
use super::prefetch::Prefetch;
use crate::base::lanes::Lanes;
use crate::profile::means::MeansProfile;
use crate::profile::means::limiter::{Extremes, smooth_bends};
use crate::profile::means::old_cells::Fit;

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
    let near = &means[start - 2..][..4];
    let [first, second, mut slope] = [near[1] - near[0], near[2] - near[1], near[3] - near[2]];
    let mut bends = [second - first, slope - second];
    let (mut behind, mut own) = (across(rows, start - 1), across(rows, start));
    // Minima and maxima keep the processor's adders busy, so its multipliers do the sums. The bits are the same.
    let one = slope.all(std::hint::black_box(1.0));
    // Two sites at a time, since they share a part of their extremes. The last may be one too many.
    let count = (end - start).div_ceil(2);
    let next = [pairs(rows[0], start + 1, count), pairs(means, start + 1, count), pairs(rows[2], start + 1, count)];
    let (later, found) = (pairs(means, start + 2, count), &mut fits[start..].as_chunks_mut::<2>().0[..count]);
    let ask = prefetch.for_loop::<V>(count, 1);
    for pair in 0..count {
        ask(pair);
        let ([first, second], three) = (&mut found[pair], [&next[0][pair][..], &next[1][pair], &next[2][pair]]);
        let (ahead, further) = (across(three, 0), across(three, 1));
        let shared = own.and(ahead);
        Extremes { least: first[0], most: first[1] } = shared.and(behind);
        Extremes { least: second[0], most: second[1] } = shared.and(further);

        let ([a, b], c) = (next[1][pair], later[pair][1]);
        let slopes = [b.fma(one, -a), c.fma(one, -b)];
        let next_bends = [slopes[0].fma(one, -slope), slopes[1].fma(one, -slopes[0])];
        let smooth = smooth_bends([bends[0], bends[1], next_bends[0], next_bends[1]]);
        (first[2], second[2]) = (smooth[0].fma(one, smooth[0]), smooth[1].fma(one, smooth[1]));
        (slope, bends, behind, own) = (slopes[1], next_bends, ahead, further);
    }
    // The range reads the real cell beyond a rim, not its ghost.
    for &(behind, ahead) in plan.line.near_rims() {
        let both = across(rows, behind).and(across(rows, ahead));
        for (site, outer) in [(behind, behind - 1), (ahead, ahead + 1)] {
            Extremes { least: fits[site][0], most: fits[site][1] } = both.and(across(rows, outer));
        }
    }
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
