//! Copying some lines of the air, and of each tracer, into tiles whose sites are those of a [`Line`].

use std::iter::once;
use std::ops::Range;

use fearless_simd::Simd;

use crate::base::copy::{Fetch, copy};
use crate::base::lanes::{Float, Isa, Lanes};
use crate::base::memory::prefetch;
use crate::base::rect::Rect;
use crate::base::solid::solid;
use crate::base::transpose::{MOST_LANES, transpose};
use crate::base::view::View;
use crate::bundle::tile::{Sites, Tiles};
use crate::grid::patch::Span;
use crate::means::band::{Band, Surroundings};
use crate::means::line::{Line, OpenEnd};
use crate::profile::means::REACH;

/// In the place of a ghost's air: that a solid cell is in the way of its interpolation, so it is the real cell.
const REAL: f64 = -1.0;

pub struct Loader<'a> {
    pub isa: Isa,
    pub span: &'a Span,
    pub line: &'a Line,
    /// In the patch's indices.
    pub lines: Range<isize>,
}

impl Loader<'_> {
    /// Copies some `cells` of the lines, which have no gap between them, to the sites from `site`.
    fn copy<T: Float>(&self, from: View<T>, cells: Range<isize>, (tiles, tile): (&mut Tiles<T>, usize), site: usize) {
        let to = tiles.view_mut(tile).from(site as isize, 0).cut(Rect::sized([cells.len(), self.lines.len()]));
        copy(self.isa, from.from(cells.start, self.lines.start), to, Fetch::Nothing);
    }

    /// Fills a tile with the band's flux, from [`REACH`] faces before the first.
    pub fn load_flux<T: Float>(&self, band: &Band<T>, fluxes: &mut Tiles<T>) {
        let beyond = if self.line.is_guarded { REACH } else { 1 };
        let faces = -(beyond as isize)..(self.span.cells + 1 + beyond) as isize;
        self.copy(band.air[1].view_with_halo(), faces, (fluxes, 0), REACH - beyond);
    }

    /// Fills a tile with the band's air.
    ///
    /// A gap has no air. But where cells may be solid, it is marked as the cell that it stands for is, or as [`REAL`].
    pub fn load_air<T: Float>(&self, band: &Band<T>, air: &mut Tiles<T>) {
        let (line, cells, mass) = (self.line, self.span.cells as isize, band.air[0]);
        let (mut first, end) = (-(line.widths[0].max(1) as isize), cells + line.widths[1].max(1) as isize);
        for &next in line.gaps.iter().chain(&[end]) {
            if next.min(end) > first {
                self.copy(mass.view_with_halo(), first..next.min(end), (air, 0), line.site(first));
                first = next;
            }
        }
        let sites = &mut air.sites_mut(0);
        for gap in line.gaps.iter().map(|&cell| line.gap(cell)) {
            sites.each(gap.start, gap.len()).for_each(|site| site.fill(T::ZERO));
        }

        let Some(Surroundings { ends, beside }) = band.air_around else { return };
        let is_outermost = [self.lines.start == 0, self.lines.end == self.span.rows as isize];
        self.set_beside(
            sites,
            mass.view(),
            [0, 1].map(|side| if is_outermost[side] { beside[side] } else { mass.view() }),
        );
        let [below, above] = self.rows_beside();
        for (halo, cell) in ends.iter().zip(line.halos()).flat_map(|(halo, cells)| cells.map(move |cell| (halo, cell)))
        {
            let (rows, air) = (once(below).chain(self.lines.clone()).chain(once(above)), halo.values(cell, 0));
            sites.site(line.site(cell)).iter_mut().zip(rows).for_each(|(site, row)| *site = air(row));
        }
        for OpenEnd { cell, repeats, .. } in line.open_ends() {
            for site in repeats {
                sites.copy_site(line.site(cell), site);
                sites.site(site).iter_mut().filter(|air| **air < solid()).for_each(|air| *air = T::ZERO);
            }
        }
        for &rim in line.rims() {
            let ghosts = band.ghosts.from(self.span.first_row + self.lines.start as usize);
            for (depth, cell, site) in line.ghosts(rim) {
                let air = ends[usize::from(rim > 0)].values(cell, 0);
                for ((mark, ghosts), row) in sites.site(site)[1..].iter_mut().zip(ghosts).zip(self.lines.clone()) {
                    if ghosts[depth].rows_spanned().any(|offset| air(row + offset) >= solid()) {
                        *mark = if air(row) >= solid() { solid() } else { T::of(REAL) };
                    }
                }
            }
        }
    }

    /// Fills the own cells of a tile with one `lane` of the band, with the rows beside them. `last_row` keeps the old means
    /// of the last line for the band's next tile.
    pub fn load<T: Float>(
        &self,
        band: &Band<T>,
        lane: usize,
        last_row: &mut [T],
        (tiles, tile): (&mut Tiles<T>, usize),
    ) {
        let (Range { start, end }, line, cells) = (self.lines.clone(), self.line, self.span.cells);
        let (host, around) = (band.host.view().lanes_from(lane, 1), &band.around);
        self.copy(host, 0..cells as isize, (tiles, tile), line.site(0));
        let (sites, rows) = (&mut tiles.sites_mut(tile), host.rect().range(1));
        let below = match start > rows.start {
            true => View::packed(last_row, [cells, 1], 1).from(0, 1 - start),
            false => around.beside[0].lanes_from(lane, 1),
        };
        let above = if end < rows.end { host } else { around.beside[1].lanes_from(lane, 1) };
        self.set_beside(sites, host, [below, above]);
        if end < rows.end {
            let own = sites.each(line.site(0), cells);
            last_row.iter_mut().zip(own).for_each(|(mean, site)| *mean = site[site.len() - 2]);
        }
    }

    /// The rows below and above the tile. One beyond the ring's first or last repeats that, so the limiter leaves it out.
    #[inline(always)]
    fn rows_beside(&self) -> [isize; 2] {
        let ring = self.span.ring_rows();
        [(self.lines.start - 1).max(ring.start), self.lines.end.min(ring.end - 1)]
    }

    /// Sets those rows of the tile's `own` cells.
    fn set_beside<T: Float>(&self, sites: &mut Sites<T>, own: View<T>, beside: [View<T>; 2]) {
        let rows = self.rows_beside();
        let [below, above] = [0, 1].map(|side| {
            if self.lines.contains(&rows[side]) { own } else { beside[side] }.along(1).values(rows[side], 0)
        });
        for (site, cell) in sites.each(self.line.site(0), self.line.cells).zip(0..) {
            (site[0], site[site.len() - 1]) = (below(cell), above(cell));
        }
    }

    /// Fills all the other sites, once the own cells and the `air` are loaded. The halos have the tracers of a cell side by
    /// side, so it takes a vector `V` of `lanes` at a time, whose tiles are those from number `first`.
    #[inline(always)]
    pub fn load_ends<S: Simd, V: Lanes<S>>(
        &self,
        simd: S,
        (band, air): (&Band<V::Element>, &Tiles<V::Element>),
        lanes: &[usize],
        (tiles, first): (&mut Tiles<V::Element>, usize),
    ) {
        let (line, [below, above], own) = (self.line, self.rows_beside(), first..first + lanes.len());
        for (halo, cells) in band.around.ends.iter().zip(line.halos()) {
            for cell in cells {
                let (site, old) = (line.site(cell), halo.gather::<S, V>(simd, cell, lanes));
                self.set_site(
                    simd,
                    (tiles, own.clone()),
                    site,
                    #[inline(always)]
                    |row| {
                        prefetch(halo.address(cell, row, lanes[0] + V::Element::LANES));
                        old(row)
                    },
                );
                let beside = [old(below), old(above)];
                for (lane, tile) in own.clone().enumerate() {
                    let sites = &mut tiles.sites_mut(tile);
                    let site = sites.site(site);
                    (site[0], site[site.len() - 1]) = (beside[0][lane], beside[1][lane]);
                }
            }
        }
        for OpenEnd { end, cell, repeats, outside, departure } in line.open_ends() {
            self.set_site(simd, (tiles, own.clone()), departure, band.outside[end].gather::<S, V>(simd, cell, lanes));
            for tile in own.clone() {
                let sites = &mut tiles.sites_mut(tile);
                outside.clone().for_each(|site| sites.copy_site(departure, site));
                repeats.clone().for_each(|site| sites.copy_site(line.site(cell), site));
            }
        }
        for &rim in line.rims() {
            let (ghosts, halo) = (band.ghosts.from(self.span.first_row), band.around.ends[usize::from(rim > 0)]);
            for (depth, cell, site) in line.ghosts(rim) {
                let (old, marks) = (halo.gather::<S, V>(simd, cell, lanes), air.from(0, site, 0));
                self.set_site(
                    simd,
                    (tiles, own.clone()),
                    site,
                    #[inline(always)]
                    |row| match marks[(row - self.lines.start) as usize] == Float::ZERO && !line.is_guarded {
                        true => ghosts[row as usize][depth].mean(row, &old),
                        false => old(row),
                    },
                );
            }
        }
    }

    /// Sets the own lines at one `site` of some tiles, given the `means` of a row with one lane for each tile.
    #[inline(always)]
    fn set_site<S: Simd, V: Lanes<S>>(
        &self,
        simd: S,
        (tiles, own): (&mut Tiles<V::Element>, Range<usize>),
        site: usize,
        means: impl Fn(isize) -> V,
    ) {
        let Range { start, end } = self.lines;
        for first in (start..end).step_by(V::LEN) {
            let mut square = [V::splat(simd, Float::ZERO); MOST_LANES];
            for (index, row) in square[..V::LEN].iter_mut().enumerate() {
                *row = means((first + index as isize).min(end - 1));
            }
            transpose(&mut square);
            for (index, rows) in square[..V::LEN].iter().enumerate() {
                if index < own.len() {
                    rows.put(tiles.onward_mut(own.start + index, site, (first - start) as usize), 0);
                }
            }
        }
    }
}
