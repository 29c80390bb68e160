//! A *strip*: some neighbouring lines of one vector of tracers, copied out of the host's array to be swept.
//!
//! Row 0 is the one below the first line, and the last row is the one above the last line. Each line's new means go one
//! row down, where the old ones are no longer needed.

#![allow(unsafe_op_in_unsafe_fn, reason = "nearly every line reads or writes under the one promise of `Band::sweep`")]

use std::marker::PhantomData;
use std::ops::Range;

use fearless_simd::Simd;

use super::band::{Band, BandRoom};
use super::kernel::MeansLine;
use super::lookahead::Lookahead;
use super::outline::Outline;
use super::slants::Slant;
use crate::base::copy::{pack, unpack};
use crate::base::lanes::{Float, Lanes};
use crate::base::memory::prefetch;
use crate::base::sheet::Sheet;
use crate::profile::means::{MeansProfile, REACH};

pub struct Strip<'a, T: Float> {
    pub band: &'a Band<'a, T>,
    /// In the patch's indices.
    pub lines: Range<usize>,
    /// The first tracer, within the pass.
    pub lane: usize,
    /// The host's values of the strip that comes next, from its first line.
    pub coming: Sheet<T>,
}

impl<T: Float> Strip<'_, T> {
    /// The strip's rows in `scratch`, from the start of the halo.
    #[inline(always)]
    fn rows(scratch: &mut BandRoom<T>, lanes: usize) -> Sheet<T> {
        Sheet::packed(scratch.strip.as_mut_ptr().cast(), scratch.outline.pitch::<T>(), lanes)
    }

    /// The host's values from the first line.
    #[inline(always)]
    fn host(&self, lanes: usize) -> Sheet<T> {
        let host = self.band.host;
        host.lanes_from(self.lane, lanes.min(host.lanes - self.lane)).from(0, self.lines.start as isize)
    }

    /// The old means of the row below the strip (0), or above the band (1).
    #[inline(always)]
    fn edge(&self, which: usize) -> Sheet<T> {
        self.band.margins.edges.lanes_from(self.lane, 0).from(0, (2 * self.band.index + which) as isize)
    }

    /// Fills the rows. A row beyond the panel's first or last repeats that one, so the limiter leaves it out.
    #[inline(always)]
    pub unsafe fn load<S: Simd, V: Lanes<S, Element = T>>(&self, simd: S, scratch: &mut BandRoom<T>) {
        let (&Band { span, n, .. }, rows, outline) = (self.band, Self::rows(scratch, V::LEN), &scratch.outline);
        let (own, count) = (rows.from(outline.site(0), 0), self.lines.len() as isize);
        let (first, end) = (self.lines.start as isize, self.lines.end as isize);
        let panel = -(span.first_row as isize)..(n - span.first_row) as isize;

        let last_in_band = self.lines.end == self.band.rows.end;
        pack::<S, T, false>(
            simd,
            self.host(V::LEN),
            own.from(0, 1),
            [span.cells, self.lines.len() + usize::from(!last_in_band)],
        );
        copy_row::<S, V>(simd, if first > panel.start { self.edge(0) } else { own.from(0, 1) }, own, span.cells);
        if last_in_band {
            let above = if end < panel.end { self.edge(1) } else { own.from(0, count) };
            copy_row::<S, V>(simd, above, own.from(0, count + 1), span.cells);
        } else {
            copy_row::<S, V>(simd, own.from(0, count), self.edge(0), span.cells);
        }

        let [behind, ahead] = self.band.margins.ends.map(|end| end.lanes_from(self.lane, 0));
        let read = outline.read();
        let (before, after) = outline.sites().split_at(-read.start as usize);
        for (margin, sites) in
            [(behind.from(read.start, 0), before), (ahead.from(span.cells as isize, 0), &after[span.cells..])]
        {
            for row in 0..count + 2 {
                let source = margin.from(0, (first - 1 + row).clamp(panel.start, panel.end - 1));
                for (cell, &site) in sites.iter().enumerate() {
                    prefetch(source.at(cell as isize, 0).wrapping_add(T::LANES));
                    V::read(simd, source.at(cell as isize, 0)).write(rows.at(site as isize, row));
                }
            }
        }
        for &rim in &outline.rims {
            self.add_ghosts::<S, V>(simd, outline, rim, if rim <= 0 { behind } else { ahead }, rows);
        }
    }

    /// Fills the gap at the rim behind cell `rim`.
    #[inline(always)]
    unsafe fn add_ghosts<S: Simd, V: Lanes<S, Element = T>>(
        &self,
        simd: S,
        outline: &Outline,
        rim: isize,
        margin: Sheet<T>,
        rows: Sheet<T>,
    ) {
        let (read, gap) = (outline.read(), outline.site(rim - 1) + 1..outline.site(rim));
        let slants = self.band.slants.from(self.band.span.first_row + self.lines.start);
        for depth in 0..REACH as isize {
            // The two cells at this depth, and the sites where each continues the line on the rim's other side. A ghost
            // whose cell is not read is never used.
            let cells = [(rim + depth).min(read.end - 1), (rim - 1 - depth).max(read.start)];
            let sites = [gap.start + depth, gap.end - 1 - depth];
            let (sources, mut ghosts) = (cells.map(|cell| margin.at(cell, 0)), sites.map(|site| rows.at(site, 0)));
            for (line, slants) in self.lines.clone().zip(slants) {
                let Slant { first, step, weights } = slants[depth as usize];
                let (first, step) = ((line as isize + first) * margin.strides[1], step * margin.strides[1]);
                for (source, ghost) in sources.into_iter().zip(&mut ghosts) {
                    let source = source.offset(first);
                    let (mean, mut shift) = (V::read(simd, source), V::splat(simd, T::ZERO));
                    for (point, weight) in (1..).zip(weights) {
                        shift = (V::read(simd, source.offset(point * step)) - mean).fma(weight, shift);
                    }
                    *ghost = ghost.offset(rows.strides[1]);
                    (mean + shift).write(*ghost);
                }
            }
        }
    }

    #[inline(always)]
    fn line<'s, S: Simd, V: Lanes<S, Element = T>, P>(
        &'s self,
        simd: S,
        scratch: &'s mut BandRoom<T>,
        index: usize,
    ) -> (MeansLine<'s, S, V, P>, Lookahead<T>) {
        let rows = Self::rows(scratch, V::LEN).from(0, index as isize);
        let line = MeansLine {
            simd,
            outline: &scratch.outline,
            plan: scratch.plans.line(index),
            mass: self.band.lines[0].from(-(scratch.outline.widths[0] as isize), (self.lines.start + index) as isize),
            rows: [rows.at(0, 0).cast(), rows.at(0, 1).cast(), rows.at(0, 2).cast()],
            notes: scratch.notes.as_mut_ptr().cast(),
            profile: PhantomData,
        };
        (line, scratch.cache_lines.lookahead(self.coming, index))
    }

    /// Sweeps the lines. Each asks for a part of the coming strip.
    #[inline(always)]
    pub unsafe fn sweep<S: Simd, V: Lanes<S, Element = T>, P: MeansProfile>(&self, simd: S, scratch: &mut BandRoom<T>) {
        for index in 0..self.lines.len() {
            let (line, lookahead) = self.line::<S, V, P>(simd, scratch, index);
            line.sweep(lookahead);
        }
    }

    /// See [`MeansLine::tally`]; `totals` runs along the lines.
    #[inline(always)]
    pub unsafe fn tally<S: Simd, V: Lanes<S, Element = T>, P: MeansProfile>(
        &self,
        simd: S,
        scratch: &mut BandRoom<T>,
        totals: Sheet<T>,
    ) {
        for (index, row) in self.lines.clone().enumerate() {
            let ((line, lookahead), row) = (self.line::<S, V, P>(simd, scratch, index), row as isize);
            line.tally(lookahead, self.band.lines[1].from(0, row), totals.from(0, row), T::of(self.band.span.sign()));
        }
    }

    /// Copies the new means to the host.
    #[inline(always)]
    pub unsafe fn store<S: Simd, V: Lanes<S, Element = T>>(&self, simd: S, scratch: &mut BandRoom<T>) {
        let new = Self::rows(scratch, V::LEN).from(scratch.outline.site(0), 0);
        unpack(simd, new, self.host(V::LEN), [self.band.span.cells, self.lines.len()]);
    }
}

#[inline(always)]
unsafe fn copy_row<S: Simd, V: Lanes<S>>(simd: S, from: Sheet<V::Element>, to: Sheet<V::Element>, cells: usize) {
    for cell in 0..cells as isize {
        V::read(simd, from.at(cell, 0)).write(to.at(cell, 0));
    }
}
