//! A tile: some neighbouring lines of one vector of tracers, copied out of the host's array to be swept.
//!
//! Row 0 is the one below the first line, and the last row is the one above the last line. Each line's new means go one
//! row down, where the old ones are no longer needed.

use std::ops::Range;

use fearless_simd::Simd;

use super::walls::Walls;
use crate::base::copy::{Fetch, pack, unpack};
use crate::base::lanes::{Float, Lanes};
use crate::base::memory::{as_vectors, prefetch};
use crate::base::rect::Rect;
use crate::base::view::{View, ViewMut};
use crate::grid::patch::Span;
use crate::means::band::Band;
use crate::means::ghosts::Ghost;
use crate::means::line::{Line, OpenEnd};
use crate::profile::means::REACH;

pub struct Tile<'a, T> {
    pub span: &'a Span,
    pub line: &'a Line,
    /// In the patch's indices.
    pub lines: Range<isize>,
    /// The first tracer, within the pass.
    pub lane: usize,
    /// The sites that any stencil reads.
    pub read: Range<usize>,
    /// Rows of [`Line::pitch`] vectors.
    pub values: &'a mut [T],
}

impl<T: Float> Tile<'_, T> {
    /// The patch's own cells on `count` rows from row `first`, which is given the index of the first line.
    #[inline(always)]
    fn own(&mut self, lanes: usize, first: isize, count: usize) -> ViewMut<'_, T> {
        let all = ViewMut::packed(self.values, [self.line.pitch::<T>(), self.lines.len() + 2], lanes);
        let own = all.from(self.line.site(0) as isize, first).cut(Rect::sized([self.span.cells, count]));
        own.from(0, -self.lines.start)
    }

    /// Fills the rows from the `band`. A row beyond the ring's first or last repeats that one, so the limiter
    /// leaves it out. `last_row` keeps the old means of the last line for the band's next tile.
    #[inline(always)]
    pub fn load<S: Simd, V: Lanes<S, Element = T>>(
        &mut self,
        simd: S,
        (band, walls): (&Band<T>, &Walls<T>),
        last_row: &mut [T],
    ) {
        let (Band { around, outside, ghosts, .. }, host) = (band, band.host.view());
        let (Range { start, end }, count, band) = (self.lines.clone(), self.lines.len(), host.rect().range(1));
        let host = host.lanes_from(self.lane, V::LEN);
        pack(simd, host, self.own(V::LEN, 1, count + usize::from(end < band.end)), Fetch::Nothing);

        let (ring, cells, pitch) = (self.span.ring_rows(), self.span.cells, self.line.pitch::<T>());
        let (rows, last_row) =
            (as_vectors::<S, V>(simd, self.values), &mut as_vectors::<S, V>(simd, last_row)[..cells]);
        let own = |row: usize| row * pitch + self.line.site(0)..row * pitch + self.line.site(0) + cells;
        if start > band.start {
            rows[own(0)].copy_from_slice(last_row);
        } else if start > ring.start {
            copy_row(simd, around.beside[0].lanes_from(self.lane, V::LEN), start - 1, &mut rows[own(0)]);
        } else {
            rows.copy_within(own(1), own(0).start);
        }
        if end < band.end {
            last_row.copy_from_slice(&rows[own(count)]);
        } else if end < ring.end {
            copy_row(simd, around.beside[1].lanes_from(self.lane, V::LEN), end, &mut rows[own(count + 1)]);
        } else {
            rows.copy_within(own(count), own(count + 1).start);
        }

        let ends = [around.ends[0].lanes_from(self.lane, V::LEN), around.ends[1].lanes_from(self.lane, V::LEN)];
        for (halo, cells) in ends.into_iter().zip(self.line.halos()) {
            for cell in cells {
                let (site, old) = (self.line.site(cell), halo.vectors::<S, V>(simd, cell));
                for index in 0..count + 2 {
                    let row = (start - 1 + index as isize).max(ring.start).min(ring.end - 1);
                    prefetch(halo.address(cell, row, T::LANES));
                    rows[index * pitch + site] = old(row);
                }
            }
        }
        for OpenEnd { end, cell, repeats, outside: sites, .. } in self.line.open_ends() {
            let outside = outside[end].lanes_from(self.lane, V::LEN);
            let outside = outside.vectors::<S, V>(simd, cell);
            for (index, row) in rows.chunks_exact_mut(pitch).take(count + 2).enumerate() {
                let inside = row[self.line.site(cell)];
                row[repeats.clone()].fill(inside);
                row[sites.clone()].fill(outside(start + index.clamp(1, count) as isize - 1));
            }
        }
        for &rim in self.line.rims() {
            let ghosts = &ghosts.from(self.span.first_row + start as usize)[..count];
            add_ghosts(
                simd,
                (self.line, rim, &self.read),
                ends[usize::from(rim > 0)].from(0, start),
                ghosts,
                walls,
                &mut rows[pitch..],
            );
        }
    }

    /// The row below line number `index`, its own, and the one above.
    #[inline(always)]
    pub fn rows<S: Simd, V: Lanes<S, Element = T>>(&mut self, simd: S, index: usize) -> (&mut [V], &[V], &[V]) {
        let pitch = self.line.pitch::<T>();
        let (below, rest) = as_vectors::<S, V>(simd, self.values)[index * pitch..].split_at_mut(pitch);
        (below, &rest[..pitch], &rest[pitch..2 * pitch])
    }

    /// Copies the new means to the `host`'s band.
    #[inline(always)]
    pub fn store<S: Simd, V: Lanes<S, Element = T>>(&mut self, simd: S, host: ViewMut<T>) {
        let host = host.lanes_from(self.lane, V::LEN).cut(Rect::new(0..self.span.cells as isize, self.lines.clone()));
        unpack(simd, self.own(V::LEN, 0, self.lines.len()).view(), host, Fetch::Nothing);
    }
}

#[inline(always)]
fn copy_row<S: Simd, V: Lanes<S>>(simd: S, from: View<V::Element>, row: isize, to: &mut [V]) {
    for (cell, mean) in to.iter_mut().enumerate() {
        *mean = from.vector(simd, cell as isize, row);
    }
}

/// Fills the gap at the rim behind cell `rim`. The `halo`, the `ghosts` and the `rows` start at the first line.
#[inline(always)]
fn add_ghosts<S: Simd, V: Lanes<S>>(
    simd: S,
    (line, rim, read): (&Line, isize, &Range<usize>),
    halo: View<V::Element>,
    ghosts: &[[Ghost<V::Element>; REACH]],
    walls: &Walls<V::Element>,
    rows: &mut [V],
) {
    let pitch = line.pitch::<V::Element>();
    for (depth, cell, site) in line.ghosts(rim).filter(|(.., site)| read.contains(site)) {
        let old = halo.vectors::<S, V>(simd, cell);
        for (row, ghosts) in ghosts.iter().enumerate() {
            let is_real = line.is_guarded || walls.near(line, row).is_some_and(|sites| sites[site].is_real);
            rows[row * pitch + site] = if is_real { old(row as isize) } else { ghosts[depth].mean(row as isize, &old) };
        }
    }
}
