//! A *strip*: some neighbouring lines of one vector of tracers, copied out of the host's array to be swept.
//!
//! Row 0 is the one below the first line, and the last row is the one above the last line. Each line's new means go one
//! row down, where the old ones are no longer needed.

#![allow(unsafe_op_in_unsafe_fn, reason = "nearly every line reads or writes under the one promise of `Band::sweep`")]

use std::marker::PhantomData;
use std::ops::Range;

use fearless_simd::Simd;

use super::band::{Band, Scratch};
use super::kernel::MeansLine;
use super::outline::Outline;
use crate::base::copy::{pack, unpack};
use crate::base::lanes::{Float, Lanes};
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
    fn rows(scratch: &mut Scratch<T>, lanes: usize) -> Sheet<T> {
        Sheet::packed(scratch.strip.as_mut_ptr().cast(), scratch.outline.pitch(), lanes)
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
    pub unsafe fn load<S: Simd, V: Lanes<S, Element = T>>(&self, simd: S, scratch: &mut Scratch<T>) {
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
        for (margin, cells) in [(behind, read.start..0), (ahead, span.cells as isize..read.end)] {
            for cell in cells {
                let site = outline.site(cell);
                for row in 0..count + 2 {
                    let source = (first - 1 + row).clamp(panel.start, panel.end - 1);
                    V::read(simd, margin.at(cell, source)).write(rows.at(site, row));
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
        for depth in 0..REACH as isize {
            // A cell, and the site where it continues the line on the rim's other side.
            let pairs =
                [(rim + depth, outline.site(rim - 1) + 1 + depth), (rim - 1 - depth, outline.site(rim) - 1 - depth)];
            for (cell, site) in pairs.into_iter().filter(|(cell, _)| outline.read().contains(cell)) {
                for (row, line) in self.lines.clone().enumerate() {
                    let slant = &self.band.slants.of(self.band.span.first_row + line)[depth as usize];
                    let mean = V::read(simd, margin.at(cell, line as isize));
                    let mut shift = mean.all(0.0);
                    for (offset, weight) in slant.rows.into_iter().zip(slant.weights) {
                        shift = (V::read(simd, margin.at(cell, line as isize + offset)) - mean).fma(weight, shift);
                    }
                    (mean + shift).write(rows.at(site, row as isize + 1));
                }
            }
        }
    }

    #[inline(always)]
    fn line<'s, S: Simd, V: Lanes<S, Element = T>, P>(
        &'s self,
        simd: S,
        scratch: &'s mut Scratch<T>,
        index: usize,
    ) -> (MeansLine<'s, S, V, P>, &'s [isize]) {
        let rows = Self::rows(scratch, V::LEN).from(0, index as isize);
        let line = MeansLine {
            simd,
            outline: &scratch.outline,
            plan: scratch.plans.line(index),
            mass: self.band.lines[0].from(-(scratch.outline.widths[0] as isize), (self.lines.start + index) as isize),
            rows: [rows.at(0, 0).cast(), rows.at(0, 1).cast(), rows.at(0, 2).cast()],
            extremes: scratch.extremes.as_mut_ptr().cast(),
            profile: PhantomData,
        };
        (line, &scratch.cache_lines)
    }

    /// Sweeps the lines. Each asks for a part of the coming strip, which the processor would not foresee.
    #[inline(always)]
    pub unsafe fn sweep<S: Simd, V: Lanes<S, Element = T>, P: MeansProfile>(&self, simd: S, scratch: &mut Scratch<T>) {
        let parts = (self.lines.len() / V::LEN).max(1);
        let length = scratch.cache_lines.len().div_ceil(parts);
        for index in 0..self.lines.len() {
            let (line, offsets) = self.line::<S, V, P>(simd, scratch, index);
            let (plane, part) = (self.coming.lane(0, 0, index % V::LEN).cast_const(), index / V::LEN);
            let offsets = offsets.get(part * length..).unwrap_or_default();
            line.sweep(offsets[..length.min(offsets.len())].iter().map(|&offset| plane.wrapping_offset(offset)));
        }
    }

    /// See [`MeansLine::tally`]; `totals` runs along the lines.
    #[inline(always)]
    pub unsafe fn tally<S: Simd, V: Lanes<S, Element = T>, P: MeansProfile>(
        &self,
        simd: S,
        scratch: &mut Scratch<T>,
        totals: Sheet<T>,
    ) {
        for (index, row) in self.lines.clone().enumerate() {
            let (line, row) = (self.line::<S, V, P>(simd, scratch, index).0, row as isize);
            line.tally(self.band.lines[1].from(0, row), totals.from(0, row), T::of(self.band.span.sign()));
        }
    }

    /// Copies the new means to the host.
    #[inline(always)]
    pub unsafe fn store<S: Simd, V: Lanes<S, Element = T>>(&self, simd: S, scratch: &mut Scratch<T>) {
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
