//! The first half of the kernel: the slopes of a line's old means, and what the limiter needs of each cell.

use std::ops::Range;

use fearless_simd::Simd;

use super::plan::LinePlan;
use super::prefetch::Prefetch;
use crate::base::lanes::Lanes;
use crate::profile::means::limiter::{Extremes, smooth_bends};
use crate::profile::means::old_cells::CellArrays;
use crate::profile::means::{MeansProfile, REACH};

/// Fills the `cells` that the plan's departure points read. `rows` are the old means of the row below, the line's own,
/// and the row above. With the limiter, it makes half of the line's requests to memory.
#[inline(always)]
pub fn find<S: Simd, V: Lanes<S>, P: MeansProfile>(
    plan: &LinePlan<V::Element>,
    rows: [&[V]; 3],
    cells: &mut CellArrays<&mut [V]>,
    prefetch: &mut Prefetch<V::Element>,
) {
    let (Range { start, end }, means) = (plan.departures.clone(), rows[1]);
    let CellArrays { slopes, least, most, bonus } = cells;
    if !P::LIMITED {
        return differences(means, start - REACH..end + REACH - 1, slopes);
    }
    differences(means, start - REACH..start + 1, slopes);
    differences(means, end + 1..end + REACH - 1, slopes);

    let [first, second, mut slope] = [slopes[start + REACH - 2], slopes[start + REACH - 1], slopes[start + REACH]];
    let mut bends = [second - first, slope - second];
    let (mut behind, mut own) = (across(rows, start - 1), across(rows, start));
    // Minima and maxima keep the processor's adders busy, so its multipliers do the sums. The bits are the same.
    let one = slope.all(std::hint::black_box(1.0));
    // Two sites at a time, since they share a part of their extremes. The last may be one too many.
    let count = (end - start).div_ceil(2);
    let next = [pairs(rows[0], start + 1, count), pairs(means, start + 1, count), pairs(rows[2], start + 1, count)];
    let (later, new_slopes) = (pairs(means, start + 2, count), pairs_mut(slopes, start + 1 + REACH, count));
    let found = [pairs_mut(least, start, count), pairs_mut(most, start, count), pairs_mut(bonus, start, count)];
    for pair in 0..count {
        prefetch.ask::<V>(1);
        let ([a, b], c) = (next[1][pair], later[pair][1]);
        let slopes = [b.fma(one, -a), c.fma(one, -b)];
        let next_bends = [slopes[0].fma(one, -slope), slopes[1].fma(one, -slopes[0])];
        let smooth = smooth_bends([bends[0], bends[1], next_bends[0], next_bends[1]]);
        let three = [&next[0][pair][..], &next[1][pair], &next[2][pair]];
        let (ahead, further) = (across(three, 0), across(three, 1));
        let shared = own.and(ahead);
        let around = [shared.and(behind), shared.and(further)];
        found[0][pair] = [around[0].least, around[1].least];
        found[1][pair] = [around[0].most, around[1].most];
        found[2][pair] = [smooth[0].fma(one, smooth[0]), smooth[1].fma(one, smooth[1])];
        new_slopes[pair] = slopes;
        (slope, bends, behind, own) = (slopes[1], next_bends, ahead, further);
    }
    // The range reads the real cell beyond a rim, not its ghost.
    for &(behind, ahead) in plan.line.near_rims() {
        let both = across(rows, behind).and(across(rows, ahead));
        for (site, outer) in [(behind, behind - 1), (ahead, ahead + 1)] {
            Extremes { least: least[site], most: most[site] } = both.and(across(rows, outer));
        }
    }
}

#[inline(always)]
fn differences<S: Simd, V: Lanes<S>>(means: &[V], sites: Range<usize>, slopes: &mut [V]) {
    let (own, next) = (&means[sites.clone()], &means[sites.start + 1..][..sites.len()]);
    let slopes = &mut slopes[sites.start + REACH..][..sites.len()];
    for index in 0..sites.len() {
        slopes[index] = next[index] - own[index];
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

#[inline(always)]
fn pairs_mut<V>(values: &mut [V], first: usize, count: usize) -> &mut [[V; 2]] {
    &mut values[first..].as_chunks_mut().0[..count]
}
