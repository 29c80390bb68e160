//! A plain tile: some neighbouring lines of one tracer, copied out of the host's array to be swept by [`cells`].
//!
//! Its rows are those of a [`Tile`](super::tile::Tile), with one value at each site. It has no solid cell.

use std::ops::Range;

use fearless_simd::Simd;

use super::cells::{self, CellsRoom, margin};
use super::plan::LinePlan;
use crate::base::copy::{Fetch, add, copy};
use crate::base::lanes::{Float, Isa, Lanes, on_isa};
use crate::base::memory::Scratch;
use crate::base::rect::Rect;
use crate::base::view::{View, ViewMut};
use crate::means::band::Band;
use crate::means::line::{Line, OpenEnd};
use crate::profile::means::MeansProfile;

pub struct PlainTile<'a, T> {
    line: &'a Line,
    /// In the patch's indices.
    lines: Range<isize>,
    /// The tracer, within the pass.
    pub lane: usize,
    values: &'a mut [T],
    /// What has crossed the faces: a row for each line, if it is wanted.
    crossed: &'a mut [T],
}

/// The values of a tile of `lines`, each of which has `sites`, and those of its tracer fluxes if they are `tallied`.
pub fn tile_lens<T: Float>(lines: usize, sites: usize, tallied: bool) -> [usize; 2] {
    [lines + 2, if tallied { lines } else { 0 }].map(|rows| rows * cells::row_len::<T>(sites))
}

impl<'a, T: Float> PlainTile<'a, T> {
    /// One for each of some `lanes` of the pass.
    pub fn each(
        room: &'a mut Scratch,
        (line, lines): (&'a Line, &'a Range<isize>),
        (lanes, tallied): (Range<usize>, bool),
    ) -> impl Iterator<Item = Self> {
        let (mut rest, lens) = (room.values_mut(), tile_lens::<T>(lines.len(), line.len(), tallied));
        lanes.map(move |lane| {
            let [values, crossed] = lens.map(|len| rest.split_off_mut(..len).expect("it was reserved"));
            Self { line, lines: lines.clone(), lane, values, crossed }
        })
    }

    #[inline(always)]
    fn pitch(&self) -> usize {
        cells::row_len::<T>(self.line.len())
    }

    /// With the patch's indices along the rows, if `site` is given the index 0.
    fn view(&mut self, site: usize, first_row: isize) -> ViewMut<'_, T> {
        let size = [self.pitch(), self.lines.len() + 2];
        ViewMut::packed(self.values, size, 1).from((margin::<T>() + site) as isize, -first_row)
    }

    /// As [`Tile::load`](super::tile::Tile::load).
    pub fn load(&mut self, isa: Isa, band: &Band<T>, last_row: &mut [T]) {
        let (Range { start, end }, cells, ring) = (self.lines.clone(), self.line.cells, band.span.ring_rows());
        let (host, last_row) = (band.host.view().lanes_from(self.lane, 1), &mut last_row[..cells]);
        let [below, above] = band.around.beside.map(|row| row.lanes_from(self.lane, 1));
        let (rows, mut tile) = (host.rect().range(1), self.view(self.line.site(0), start - 1));
        let mut take = |from: View<T>, rows: Range<isize>| {
            copy(isa, from, tile.reborrow().cut(Rect::new(0..cells as isize, rows)), Fetch::Nothing);
        };
        take(host, start..end);
        match start {
            _ if start > rows.start => take(View::packed(last_row, [cells, 1], 1).from(0, 1 - start), start - 1..start),
            _ if start > ring.start => take(below, start - 1..start),
            _ => take(host.from(0, 1), start - 1..start),
        }
        match end {
            _ if end < rows.end => take(host, end..end + 1),
            _ if end < ring.end => take(above, end..end + 1),
            _ => take(host.from(0, -1), end..end + 1),
        }
        last_row.copy_from_slice(
            &self.values[self.lines.len() * self.pitch() + margin::<T>() + self.line.site(0)..][..cells],
        );
        on_isa!(isa, simd => self.load_ends::<_, T::Quarter<_>>(simd, band));
    }

    /// Fills all the sites but the patch's own.
    #[inline(always)]
    fn load_ends<S: Simd, V: Lanes<S, Element = T>>(&mut self, simd: S, band: &Band<T>) {
        let (Self { line, lane, .. }, pitch, ring) = (&*self, self.pitch(), band.span.ring_rows());
        let (line, lane, start, count) = (*line, *lane, self.lines.start, self.lines.len());
        let rows = &mut self.values[..(count + 2) * pitch];
        for (halo, cells) in band.around.ends.iter().zip(line.halos()) {
            for cell in cells {
                let (site, old) = (margin::<T>() + line.site(cell), halo.values(cell, lane));
                for (values, row) in rows.chunks_exact_mut(pitch).zip(start - 1..) {
                    values[site] = old(row.max(ring.start).min(ring.end - 1));
                }
            }
        }
        for OpenEnd { end, cell, repeats, outside, .. } in line.open_ends() {
            let coming_in = band.outside[end].values(cell, lane);
            for (index, row) in rows.chunks_exact_mut(pitch).enumerate() {
                let row = &mut row[margin::<T>()..];
                let inside = row[line.site(cell)];
                row[repeats.clone()].fill(inside);
                row[outside.clone()].fill(coming_in(start + index.clamp(1, count) as isize - 1));
            }
        }
        for &rim in line.rims() {
            let ghosts = &band.ghosts.from(band.span.first_row + start as usize)[..count];
            for (depth, cell, site) in line.ghosts(rim) {
                let old = band.around.ends[usize::from(rim > 0)].values(cell, lane);
                for ((values, ghosts), row) in rows[pitch..].chunks_exact_mut(pitch).zip(ghosts).zip(start..) {
                    values[margin::<T>() + site] = ghosts[depth].mean(
                        row,
                        #[inline(always)]
                        |row| V::splat(simd, old(row)),
                    )[0];
                }
            }
        }
    }

    /// Sweeps line number `index`.
    #[inline(always)]
    pub fn sweep<S: Simd, P: MeansProfile>(&mut self, simd: S, room: &mut CellsRoom, plan: &LinePlan<T>, index: usize) {
        let pitch = self.pitch();
        let (below, rest) = self.values[index * pitch..].split_at_mut(pitch);
        let crossed = self.crossed.get_mut(index * pitch..(index + 1) * pitch);
        room.sweep::<S, T::Half<S>, P>(simd, plan, (below, [&rest[..pitch], &rest[pitch..2 * pitch]]), crossed);
    }

    /// Copies the new means to the `band`, and adds its tracer fluxes.
    pub fn store(&mut self, isa: Isa, band: &mut Band<T>) {
        let (cells, lines) = (self.line.cells as isize, self.lines.clone());
        let host = band.host.reborrow().lanes_from(self.lane, 1).cut(Rect::new(0..cells, lines.clone()));
        copy(isa, self.view(0, lines.start).view(), host, Fetch::Nothing);
        if let Some(fluxes) = &mut band.tracer_flux {
            let crossed = View::packed(self.crossed, [self.pitch(), lines.len()], 1)
                .from(T::LANES as isize / 2 - 1, -lines.start);
            let host = fluxes.reborrow().lanes_from(self.lane, 1).cut(Rect::new(0..cells + 1, lines));
            add(isa, crossed, host, T::of(band.span.sign()));
        }
    }
}
