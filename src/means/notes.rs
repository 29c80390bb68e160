//! The first half of the kernel: what it finds once for each old cell of a line, before it samples any.

#![allow(unsafe_op_in_unsafe_fn, reason = "nearly every line reads or writes under the one promise of `MeansLine`")]

use std::ops::Range;

use fearless_simd::Simd;

use super::kernel::MeansLine;
use super::lookahead::Lookahead;
use crate::base::lanes::Lanes;
use crate::profile::means::limiter::{Extremes, smooth_bends};
use crate::profile::means::{MeansProfile, REACH};

#[derive(Clone, Copy)]
pub struct Note<V> {
    /// The next site's mean less this one's.
    pub slope: V,
    /// For the limiter, at the sites that hold a departure point.
    pub around: Extremes<V>,
    pub bonus: V,
}

/// The vectors in a [`Note`].
pub const NOTE_LEN: usize = size_of::<Note<u8>>();

impl<S: Simd, V: Lanes<S>, P: MeansProfile> MeansLine<'_, S, V, P> {
    /// Fills the notes that the line's departure points read. With the limiter, it makes half of the requests.
    #[inline(always)]
    pub unsafe fn note(&self, lookahead: &mut Lookahead<V::Element>) {
        let Range { start, end } = self.plan.departures();
        if !P::LIMITED {
            return self.note_slopes(start - REACH..end + REACH - 1);
        }
        self.note_slopes(start - REACH..start + 1);
        self.note_slopes(end + 1..end + REACH - 1);

        let (means, notes) = (self.rows[1], self.notes);
        let (first, second) = ((*notes.add(start - 2)).slope, (*notes.add(start - 1)).slope);
        let mut slope = (*notes.add(start)).slope;
        let mut bends = [second - first, slope - second];
        let (mut behind, mut own) = (self.across(start - 1), self.across(start));
        // Minima and maxima keep the processor's adders busy, so its multipliers do the sums. The bits are the same.
        let one = slope.all(std::hint::black_box(1.0));
        // Two sites at a time, since they share a part of their extremes. The last may be one too many.
        for site in (start..end).step_by(2) {
            lookahead.ask::<V>(1);
            let coming = [*means.add(site + 1), *means.add(site + 2), *means.add(site + 3)];
            let slopes = [coming[1].fma(one, -coming[0]), coming[2].fma(one, -coming[1])];
            let next_bends = [slopes[0].fma(one, -slope), slopes[1].fma(one, -slopes[0])];
            let smooth = smooth_bends([bends[0], bends[1], next_bends[0], next_bends[1]]);
            let (ahead, next) = (self.across(site + 1), self.across(site + 2));
            let shared = own.and(ahead);
            for (index, outer) in [behind, next].into_iter().enumerate() {
                (*notes.add(site + index)).around = shared.and(outer);
                (*notes.add(site + index)).bonus = smooth[index].fma(one, smooth[index]);
                (*notes.add(site + index + 1)).slope = slopes[index];
            }
            (slope, bends, behind, own) = (slopes[1], next_bends, ahead, next);
        }
        // The range reads the real cell beyond a rim, not its ghost.
        for &(behind, ahead) in self.outline.open_rims() {
            let both = self.across(behind).and(self.across(ahead));
            (*notes.add(behind)).around = both.and(self.across(behind - 1));
            (*notes.add(ahead)).around = both.and(self.across(ahead + 1));
        }
    }

    #[inline(always)]
    unsafe fn note_slopes(&self, sites: Range<usize>) {
        for site in sites {
            (*self.notes.add(site)).slope = *self.rows[1].add(site + 1) - *self.rows[1].add(site);
        }
    }

    /// The extremes of a site's three rows.
    #[inline(always)]
    unsafe fn across(&self, site: usize) -> Extremes<V> {
        let (below, own, above) = (*self.rows[0].add(site), *self.rows[1].add(site), *self.rows[2].add(site));
        Extremes { least: below.min(own).min(above), most: below.max(own).max(above) }
    }
}
