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

use fearless_simd::Simd;

use super::cuts::Cut;
use super::weights::DIFFERENCES;
use crate::base::lanes::{Float, Isa, Lanes, Slot, on_isa};
use crate::base::sheet::Sheet;
use crate::base::transpose::{read_host, write_host};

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
    room: &mut [Slot],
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
    room: &mut [Slot],
) {
    let ([columns, levels], stride) = (size, column_stride(size[1]));
    let first = room.as_mut_ptr().cast::<V>();
    let packed = Sheet::packed(first.cast::<V::Element>(), stride, V::LEN).along(1);
    // SAFETY: the caller's promise. A vector is plain numbers, and needs no more room or alignment than a slot.
    unsafe {
        read_host::<S, V>(
            simd,
            host,
            packed,
            size,
            #[inline(always)]
            |mean, site| {
                mean.write(site);
                true
            },
        );
        let (section, rest) = std::slice::from_raw_parts_mut(first, room.len()).split_at_mut(columns * stride);
        let mut column = Column::new(simd, rest, levels);
        for (means, cuts) in section.chunks_exact_mut(stride).zip(cuts.chunks_exact(levels + 1)) {
            column.remap(&mut means[..levels], cuts, limited);
        }
        write_host::<S, V>(simd, packed, host, size);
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
        let (mut last, mut least, mut greatest) = (means[0], means[0], means[0]);
        for ((&mean, old), step) in means.iter().zip(&mut *self.old).zip(&mut self.steps[LEAD - 1..]) {
            (*old, *step, last) = (mean, mean - last, mean);
            (least, greatest) = (least.min(mean), greatest.max(mean));
        }
        if !limited {
            (least, greatest) = (last.all(f64::NEG_INFINITY), last.all(f64::INFINITY));
        }
        self.find_excesses(&cuts[..means.len()], limited);

        let simd = last.token();
        for ((mean, ends), excess) in means.iter_mut().zip(cuts.windows(2)).zip(self.excess.windows(2)) {
            let (start, end, cut) = (ends[0].layer as usize, ends[1].layer as usize, &ends[1]);
            let base = self.old[start];
            let from_end = (self.old[end] - base).fma(V::splat(simd, cut.before), excess[1]);
            let mut change = from_end.fma(V::splat(simd, cut.end_ratio), excess[0] * -cut.start_ratio);
            for (&old, cut) in self.old.iter().zip(cuts).take(end).skip(start + 1) {
                change = (old - base).fma(V::splat(simd, cut.swallowed), change);
            }
            // The limiter has done this but for round-off.
            *mean = greatest.min(least.max(base + change));
        }
    }

    /// The excess at each of `cuts` but the first.
    #[inline(always)]
    fn find_excesses<S: Simd>(&mut self, cuts: &[Cut<V::Element>], limited: bool)
    where
        V: Lanes<S>,
    {
        for (number, cut) in cuts.iter().enumerate().skip(1) {
            let steps = &self.steps[LEAD + cut.stencil as usize..][..DIFFERENCES];
            let simd = steps[0].token();
            let mut excess = steps[0] * cut.weights[0];
            for (&step, &weight) in steps.iter().zip(&cut.weights).skip(1) {
                excess = step.fma(V::splat(simd, weight), excess);
            }
            if !limited {
                self.excess[number] = excess;
                continue;
            }
            let leeway = Leeway::new(&self.steps[cut.layer as usize..][..2 * LEAD], cut.allowance);
            let (before, after) = (V::splat(simd, cut.before), V::splat(simd, cut.after));
            let most = (before * leeway.up).min(after * leeway.down);
            let least = -(before * leeway.down).min(after * leeway.up);
            self.excess[number] = most.min(least.max(excess));
            if cut.crowd > 0 && cuts.get(number + 1).is_none_or(|next| next.crowd == 0) {
                let crowd = number - cut.crowd as usize..number + 1;
                leeway.limit_crowd(&cuts[crowd.clone()], &mut self.excess[crowd], self.spare);
            }
        }
    }
}

/// How far above and below an old layer's mean the mean of a piece of it may lie.
#[derive(Clone, Copy)]
struct Leeway<V> {
    up: V,
    down: V,
}

impl<V> Leeway<V> {
    /// From the two steps before the layer and the two after it.
    ///
    /// The range is that of the layer and its neighbours. Only a curve that bends the same way in all three may use it
    /// whole: at a front that chemistry holds still, pieces that take their neighbour's value let round-off grow.
    #[inline(always)]
    fn new<S: Simd>(steps: &[V], allowance: V::Element) -> Self
    where
        V: Lanes<S>,
    {
        let (zero, allowance) = (steps[0].all(0.0), V::splat(steps[0].token(), allowance));
        let (up, down) = (steps[2].max(-steps[1]).max(zero), steps[1].max(-steps[2]).max(zero));
        let bends = [steps[1] - steps[0], steps[2] - steps[1], steps[3] - steps[2]];
        let (gentlest_up, gentlest_down) = (bends[0].min(bends[1]).min(bends[2]), bends[0].max(bends[1]).max(bends[2]));
        let bend = gentlest_up.max(-gentlest_down).max(zero);
        let slack = bend + bend;
        Self { up: up.min(up.fma(allowance, slack)), down: down.min(down.fma(allowance, slack)) }
    }

    /// Keeps the pieces between several cuts of one layer within the range too.
    ///
    /// Each excess is held to the one before it, and then, afresh, to the one after it. Both results are within the
    /// limits, and so is their mean, which does not depend on the way that the levels are counted.
    #[inline(always)]
    fn limit_crowd<S: Simd>(self, cuts: &[Cut<V::Element>], excess: &mut [V], forward: &mut [V])
    where
        V: Lanes<S>,
    {
        let last = excess.len() - 1;
        forward[0] = excess[0];
        for index in 1..=last {
            let (share, held) = (cuts[index].before - cuts[index - 1].before, forward[index - 1]);
            forward[index] = (held + self.up * share).min((held - self.down * share).max(excess[index]));
        }
        let mut held = excess[last];
        for index in (0..=last).rev() {
            let share = cuts[last.min(index + 1)].before - cuts[index].before;
            held = (held + self.down * share).min((held - self.up * share).max(excess[index]));
            excess[index] = (forward[index] + held) * held.all(0.5);
        }
    }
}
