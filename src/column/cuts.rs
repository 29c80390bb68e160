//! Where the new interfaces of some columns cut their old layers. The cuts are a column's departure points.

use fearless_simd::{Select, Simd, SimdMask};

use super::layers::{Doubles, FIRST, Layers};
use crate::base::memory::record;

record! {
    /// Where a face lies among the old layers. "Before" and "after" are in the order of the levels.
    pub struct Cut {
        /// The old layer that it lies in, and that layer's air.
        site,
        air,
        /// That air before the cut, and after it.
        before,
        after,
        /// Their shares of it: x and y.
        shares: [2],
    }
}

/// The cut of each face, and the first and last of the sites that its lanes have.
#[derive(Clone, Copy)]
pub struct Cuts<'a, W> {
    pub cuts: &'a [Cut<W>],
    pub spreads: &'a [[usize; 2]],
}

/// Sets a cut and a spread for each face. `places` are the sites as numbers.
///
/// It counts from the start of the current layer, not of the column, so thin layers keep their digits.
#[inline(always)]
pub fn find<S: Simd, W: Doubles<S>>(
    Layers { old, new, .. }: &Layers<W>,
    places: &[f64],
    cuts: &mut [Cut<W>],
    spreads: &mut [[usize; 2]],
) {
    let (zero, mut lowest) = (old[0].all(0.0), FIRST - 1);
    let mut site = old[FIRST - 1].simd_gt(zero).select(zero.all((FIRST - 1) as f64), zero.all(FIRST as f64));
    let (mut depth, places) = (zero, &places[..old.len()]);
    for (face, ((cut, spread), new)) in cuts.iter_mut().zip(spreads).zip(new.windows(2)).enumerate() {
        let (behind, ahead) = (new[0], new[1]);
        depth += behind;
        if behind.min(ahead).simd_eq(zero).any_true() {
            // A run's closed end takes all that is left, whatever round-off has done to the totals. The next starts afresh.
            depth = behind.simd_eq(zero).select(zero, ahead.simd_eq(zero).select(zero.all(f64::INFINITY), depth));
            if face > 0 {
                site = behind.simd_eq(zero).select(zero.all(places[FIRST + face]), site);
            }
        }
        let (mut air, mut layer) = (zero, lowest);
        loop {
            let (place, own) = (zero.all(places[layer]), old[layer]);
            let is_here = site.simd_eq(place);
            let goes_on = is_here & depth.simd_ge(own) & own.min(old[layer + 1]).simd_gt(zero);
            (air, depth) = (is_here.select(own, air), goes_on.select(depth - own, depth));
            site = goes_on.select(place + 1.0, site);
            let is_later = site.simd_gt(place);
            if !is_later.any_true() {
                break;
            }
            layer += 1;
            lowest = if is_later.all_true() { layer } else { lowest };
        }
        let (before, after) = (depth.min(air), air - depth.min(air));
        (*cut, *spread) = (Cut { site, air, before, after, shares: [before / air, after / air] }, [lowest, layer]);
    }
}

/// The air that the new layer between two cuts takes from the old one at `site`, if the cuts lie in different ones.
#[inline(always)]
pub fn piece<S: Simd, W: Doubles<S>>(old: &[W], [start, end]: [&Cut<W>; 2], site: usize) -> W {
    let place = start.site.all(site as f64);
    place.simd_eq(start.site).select(start.after, place.simd_eq(end.site).select(end.before, old[site]))
}
