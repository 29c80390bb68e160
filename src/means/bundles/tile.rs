//! Copying some lines of the air, and of each tracer, into tiles whose sites are those of a [`Line`].

use std::ops::Range;

use fearless_simd::{Simd, SimdBase};

use crate::base::copy::{Fetch, copy};
use crate::base::lanes::{Float, Isa, on_isa};
use crate::base::rect::Rect;
use crate::base::rows::Rows;
use crate::base::view::View;
use crate::bundle::tile::{Sites, Tiles};
use crate::grid::patch::Span;
use crate::means::band::Surroundings;
use crate::means::ghosts::Ghosts;
use crate::means::line::Line;

pub struct Loader<'a, T> {
    pub isa: Isa,
    pub span: &'a Span,
    pub line: &'a Line,
    /// In the patch's indices.
    pub lines: Range<isize>,
    pub ghosts: &'a Ghosts<T>,
}

impl<T: Float> Loader<'_, T> {
    /// Copies some `cells` of the lines, which have no gap between them, to the sites from `site`.
    fn copy(&self, from: View<T>, cells: Range<isize>, (tiles, tile): (&mut Tiles<T>, usize), site: usize) {
        let to = tiles.view_mut(tile).from(site as isize, 0).cut(Rect::sized([cells.len(), self.lines.len()]));
        copy(self.isa, from.from(cells.start, self.lines.start), to, Fetch::Nothing);
    }

    /// Fills one tile with the lines' `mass`, and one with their `flux` from the face before the first.
    pub fn load_air(&self, [mass, flux]: [&Rows<T>; 2], air: &mut Tiles<T>, fluxes: &mut Tiles<T>) {
        let (line, cells) = (self.line, self.span.cells as isize);
        let (mut first, end) = (-(line.widths[0].max(1) as isize), cells + line.widths[1].max(1) as isize);
        for &next in line.rims.iter().chain(&[end]) {
            if next.min(end) > first {
                self.copy(mass.view_with_halo(), first..next.min(end), (air, 0), line.site(first));
                first = next;
            }
        }
        for &rim in &line.rims {
            air.sites_mut(0).each(line.gap(rim).start, line.gap(rim).len()).for_each(|site| site.fill(T::ZERO));
        }
        self.copy(flux.view_with_halo(), -1..cells + 2, (fluxes, 0), 0);
    }

    /// Fills a tile with one `lane` of the `host`'s band. A row beyond the ring's first or last repeats that one, so the
    /// limiter leaves it out. `last_row` keeps the old means of the last line for the band's next tile.
    pub fn load(
        &self,
        (host, around): (View<T>, &Surroundings<T>),
        lane: usize,
        last_row: &mut [T],
        (tiles, tile): (&mut Tiles<T>, usize),
    ) {
        let (Range { start, end }, band, cells) = (self.lines.clone(), host.rect().range(1), self.span.cells);
        self.copy(host.lanes_from(lane, 1), 0..cells as isize, (tiles, tile), self.line.site(0));
        let sites = &mut tiles.sites_mut(tile);
        let below = match start > band.start {
            true => View::packed(last_row, [cells, 1], 1).from(0, 1 - start),
            false => around.beside[0].lanes_from(lane, 1),
        };
        let above = if end < band.end { host } else { around.beside[1] }.lanes_from(lane, 1);
        self.surround(sites, host.lanes_from(lane, 1), [below, above], around.ends.map(|end| end.lanes_from(lane, 1)));
        if end < band.end {
            let own = sites.each(self.line.site(0), cells);
            last_row.iter_mut().zip(own).for_each(|(mean, site)| *mean = site[site.len() - 2]);
        }
        for &rim in &self.line.rims {
            on_isa!(self.isa, simd => self.add_ghosts(simd, sites, rim, around.ends[usize::from(rim > 0)], lane));
        }
    }

    /// Sets the rows `beside` the tile's `own` cells, and the cells beyond both `ends`.
    fn surround(&self, sites: &mut Sites<T>, own: View<T>, beside: [View<T>; 2], ends: [View<T>; 2]) {
        let (Range { start, end }, ring, line) = (self.lines.clone(), self.span.ring_rows(), self.line);
        let (below, first) = if start > ring.start { (beside[0], start - 1) } else { (own, start) };
        let (above, last) = if end < ring.end { (beside[1], end) } else { (own, end - 1) };
        let (below, above) = (below.along(1).values(first, 0), above.along(1).values(last, 0));
        for (site, cell) in sites.each(line.site(0), line.cells).zip(0..) {
            (site[0], site[site.len() - 1]) = (below(cell), above(cell));
        }
        for (halo, cells) in [(ends[0], line.read().start..0), (ends[1], line.cells as isize..line.read().end)] {
            for cell in cells {
                let (site, old) = (sites.site(line.site(cell)), halo.values(cell, 0));
                (site[0], site[site.len() - 1]) = (old(first), old(last));
                site[1..].iter_mut().zip(start..end).for_each(|(mean, row)| *mean = old(row));
            }
        }
    }

    /// Fills the gap at the rim behind cell `rim`.
    #[inline(always)]
    fn add_ghosts<S: Simd>(&self, simd: S, sites: &mut Sites<T>, rim: isize, halo: View<T>, lane: usize) {
        let ghosts = self.ghosts.from(self.span.first_row + self.lines.start as usize);
        for (depth, cell, site) in self.line.ghosts(rim) {
            let old = halo.values(cell, lane);
            for ((mean, ghosts), row) in sites.site(site)[1..].iter_mut().zip(ghosts).zip(self.lines.clone()) {
                *mean = ghosts[depth].mean(
                    row,
                    #[inline(always)]
                    |row| T::Quarter::<S>::splat(simd, old(row)),
                )[0];
            }
        }
    }
}
