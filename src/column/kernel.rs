//! The remap of one group of tracers, which lie side by side in a vector's lanes.
//!
//! A cut at the share x of an old layer with mean V has the tracer V x + E before it, for each unit of the layer's air.
//! E is the *excess*. A new layer of air m′, from a cut in layer a to one in layer b, then has the mean
//!
//! ```text
//! V_a + [ Σ over a < k ≤ b of (air taken from k) (V_k - V_a) + m_b E_b - m_a E_a ] / m′
//! ```
//!
//! Only differences of means enter, so a uniform tracer stays so exactly, and a background costs no digits.

#![allow(clippy::needless_range_loop, reason = "adapters of iterators are not always inlined into a kernel")]

use fearless_simd::Simd;

use super::cuts::Cut;
use super::limiter::Leeway;
use super::weights::DIFFERENCES;
use crate::base::copy::{pack, unpack};
use crate::base::lanes::{Float, Isa, Lanes, VectorRoom, on_isa};
use crate::base::sheet::Sheet;

/// The steps of zero that stand before a column's first, for the limiter to read.
const LEAD: usize = 2;

/// The vectors from one column of a section to the next. An odd count spreads the columns over the cache's sets.
fn column_stride(levels: usize) -> usize {
    levels | 1
}

/// The vectors in each array of a [`Column`].
fn padded(levels: usize) -> usize {
    LEAD + levels + DIFFERENCES
}

/// The room that [`remap`] needs: the section, and one [`Column`].
pub fn slots(columns: usize, levels: usize) -> usize {
    columns * column_stride(levels) + 4 * padded(levels)
}

/// Remaps the tracers of `host`, whose axes are (column, level), with each column's `cuts`.
///
/// # Safety
/// The sheet covers `size`, which no other thread uses.
pub unsafe fn remap<T: Float>(
    isa: Isa,
    host: Sheet<T>,
    size: [usize; 2],
    cuts: &[Cut<T>],
    limited: bool,
    room: &mut [VectorRoom],
) {
    assert!(room.len() >= slots(size[0], size[1]));
    // SAFETY: the caller's promise, and the assertion.
    unsafe {
        if 2 * host.lanes > T::LANES {
            on_isa!(isa, simd => section::<_, T::Full<_>>(simd, host, size, cuts, limited, room));
        } else {
            on_isa!(isa, simd => section::<_, T::Half<_>>(simd, host, size, cuts, limited, room));
        }
    }
}

#[inline(always)]
unsafe fn section<S: Simd, V: Lanes<S>>(
    simd: S,
    host: Sheet<V::Element>,
    size: [usize; 2],
    cuts: &[Cut<V::Element>],
    limited: bool,
    room: &mut [VectorRoom],
) {
    let ([columns, levels], stride) = (size, column_stride(size[1]));
    let first = room.as_mut_ptr().cast::<V>();
    let packed = Sheet::packed(first.cast::<V::Element>(), stride, V::LEN).along(1);
    // SAFETY: the caller's promise. A vector is plain numbers, and needs no more room or alignment than a slot.
    unsafe {
        pack::<S, _, true>(simd, host, packed, size);
        let (section, rest) = std::slice::from_raw_parts_mut(first, room.len()).split_at_mut(columns * stride);
        let mut column = Column::new(simd, rest, levels);
        for (means, cuts) in section.chunks_exact_mut(stride).zip(cuts.chunks_exact(levels + 1)) {
            column.remap(&mut means[..levels], cuts, limited);
        }
        unpack(simd, packed, host, size);
    }
}

/// Room for the work on one column.
struct Column<'a, V> {
    old: &'a mut [V],
    /// The step from each old layer's mean to the next one's, after `LEAD` zeros and before some more.
    steps: &'a mut [V],
    /// For each cut; zero at the column's ends.
    excess: &'a mut [V],
    spare: &'a mut [V],
}

impl<'a, V> Column<'a, V> {
    #[inline(always)]
    fn new<S: Simd>(simd: S, room: &'a mut [V], levels: usize) -> Self
    where
        V: Lanes<S>,
    {
        let (old, room) = room.split_at_mut(padded(levels));
        let (steps, room) = room.split_at_mut(padded(levels));
        let (excess, spare) = room.split_at_mut(padded(levels));
        steps.fill(V::splat(simd, Float::ZERO));
        excess.fill(V::splat(simd, Float::ZERO));
        Self { old, steps, excess, spare }
    }

    #[inline(always)]
    fn remap<S: Simd>(&mut self, means: &mut [V], cuts: &[Cut<V::Element>], limited: bool)
    where
        V: Lanes<S>,
    {
        let levels = means.len();
        let (old, steps) = (&mut self.old[..levels], &mut self.steps[LEAD - 1..][..levels]);
        let (mut last, mut least, mut greatest) = (means[0], means[0], means[0]);
        for level in 0..levels {
            let mean = means[level];
            (old[level], steps[level], last) = (mean, mean - last, mean);
            (least, greatest) = (least.min(mean), greatest.max(mean));
        }
        if !limited {
            (least, greatest) = (last.all(f64::NEG_INFINITY), last.all(f64::INFINITY));
        }
        self.find_excesses(&cuts[..levels], limited);

        let (simd, old, cuts, excess) = (last.token(), &self.old[..levels], &cuts[..=levels], &self.excess[..=levels]);
        for level in 0..levels {
            let (start, end, cut) = (cuts[level].layer as usize, cuts[level + 1].layer as usize, &cuts[level + 1]);
            let base = old[start];
            let from_end = (old[end] - base).fma(V::splat(simd, cut.before), excess[level + 1]);
            let mut change = from_end.fma(V::splat(simd, cut.end_ratio), excess[level] * -cut.start_ratio);
            for layer in start + 1..end {
                change = (old[layer] - base).fma(V::splat(simd, cuts[layer].swallowed), change);
            }
            // The limiter has done this but for round-off.
            means[level] = greatest.min(least.max(base + change));
        }
    }

    /// The excess at each of `cuts` but the first.
    #[inline(always)]
    fn find_excesses<S: Simd>(&mut self, cuts: &[Cut<V::Element>], limited: bool)
    where
        V: Lanes<S>,
    {
        for number in 1..cuts.len() {
            let cut = &cuts[number];
            let steps = &self.steps[LEAD + cut.stencil as usize..LEAD + cut.stencil as usize + DIFFERENCES];
            let simd = steps[0].token();
            // Two short chains of operations are done sooner than one long one.
            let mut sums = [steps[0] * cut.weights[0], steps[1] * cut.weights[1]];
            for index in 2..DIFFERENCES {
                sums[index % 2] = steps[index].fma(V::splat(simd, cut.weights[index]), sums[index % 2]);
            }
            let excess = sums[0] + sums[1];
            if !limited {
                self.excess[number] = excess;
                continue;
            }
            let leeway = Leeway::new(&self.steps[cut.layer as usize..cut.layer as usize + 2 * LEAD], cut.allowance);
            self.excess[number] = leeway.limit(cut, excess);
            if cut.crowd > 0 && cuts.get(number + 1).is_none_or(|next| next.crowd == 0) {
                let crowd = number - cut.crowd as usize..number + 1;
                leeway.limit_crowd(&cuts[crowd.clone()], &mut self.excess[crowd], self.spare);
            }
        }
    }
}
