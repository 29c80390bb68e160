//! Copying some lines of the air, and of each tracer, into tiles whose sites are those of a [`Line`].

use std::ops::Range;

use fearless_simd::{Simd, SimdBase};

use crate::air::solid::solid;
use crate::base::copy::{Fetch, copy};
use crate::base::lanes::{Float, Isa, on_isa};
use crate::base::rect::Rect;
use crate::base::view::View;
use crate::bundle::tile::{Sites, Tiles};
use crate::grid::patch::Span;
use crate::means::band::{Band, Surroundings};
use crate::means::line::{Line, OpenEnd};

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

    /// Fills one tile with the band's air, and one with its flux from the face before the first.
    ///
    /// A gap has no air. But where cells may be solid, it is marked as the cell that it stands for is, or as [`REAL`].
    pub fn load_air<T: Float>(&self, band: &Band<T>, air: &mut Tiles<T>, fluxes: &mut Tiles<T>) {
        let (line, cells, [mass, flux]) = (self.line, self.span.cells as isize, band.air);
        let (mut first, end) = (-(line.widths[0].max(1) as isize), cells + line.widths[1].max(1) as isize);
        for &next in line.gaps.iter().chain(&[end]) {
            if next.min(end) > first {
                self.copy(mass.view_with_halo(), first..next.min(end), (air, 0), line.site(first));
                first = next;
            }
        }
        self.copy(flux.view_with_halo(), -1..cells + 2, (fluxes, 0), 0);
        let sites = &mut air.sites_mut(0);
        for gap in line.gaps.iter().map(|&cell| line.gap(cell)) {
            sites.each(gap.start, gap.len()).for_each(|site| site.fill(T::ZERO));
        }

        let Some(Surroundings { ends, beside }) = band.air_around else { return };
        let is_outermost = [self.lines.start == 0, self.lines.end == self.span.rows as isize];
        self.surround(
            sites,
            mass.view(),
            [0, 1].map(|side| if is_outermost[side] { beside[side] } else { mass.view() }),
            ends,
        );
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

    /// Fills a tile with one `lane` of the band, once the `air` is loaded. A row beyond the ring's first or last repeats
    /// that one, so the limiter leaves it out. `last_row` keeps the old means of the last line for the band's next tile.
    pub fn load<T: Float>(
        &self,
        (band, air): (&Band<T>, &Tiles<T>),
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
        self.surround(sites, host, [below, above], around.ends.map(|end| end.lanes_from(lane, 1)));
        if end < rows.end {
            let own = sites.each(line.site(0), cells);
            last_row.iter_mut().zip(own).for_each(|(mean, site)| *mean = site[site.len() - 2]);
        }
        for OpenEnd { end, cell, repeats, outside, departure } in line.open_ends() {
            let given = band.outside[end].values(cell, lane);
            sites.site(departure)[1..].iter_mut().zip(self.lines.clone()).for_each(|(mean, row)| *mean = given(row));
            outside.for_each(|site| sites.copy_site(departure, site));
            repeats.for_each(|site| sites.copy_site(line.site(cell), site));
        }
        for &rim in line.rims() {
            on_isa!(self.isa, simd => self.add_ghosts(simd, (band, air), sites, rim, lane));
        }
    }

    /// Sets the rows `beside` the tile's `own` cells, and the cells beyond both `ends`.
    fn surround<T: Float>(&self, sites: &mut Sites<T>, own: View<T>, beside: [View<T>; 2], ends: [View<T>; 2]) {
        let (Range { start, end }, ring, line) = (self.lines.clone(), self.span.ring_rows(), self.line);
        let (below, first) = if start > ring.start { (beside[0], start - 1) } else { (own, start) };
        let (above, last) = if end < ring.end { (beside[1], end) } else { (own, end - 1) };
        let (below, above) = (below.along(1).values(first, 0), above.along(1).values(last, 0));
        for (site, cell) in sites.each(line.site(0), line.cells).zip(0..) {
            (site[0], site[site.len() - 1]) = (below(cell), above(cell));
        }
        for (halo, cells) in ends.into_iter().zip(line.halos()) {
            for cell in cells {
                let (site, old) = (sites.site(line.site(cell)), halo.values(cell, 0));
                (site[0], site[site.len() - 1]) = (old(first), old(last));
                site[1..].iter_mut().zip(start..end).for_each(|(mean, row)| *mean = old(row));
            }
        }
    }

    /// Fills the gap at the rim behind cell `rim`.
    #[inline(always)]
    fn add_ghosts<S: Simd, T: Float>(
        &self,
        simd: S,
        (band, air): (&Band<T>, &Tiles<T>),
        sites: &mut Sites<T>,
        rim: isize,
        lane: usize,
    ) {
        let ghosts = band.ghosts.from(self.span.first_row + self.lines.start as usize);
        for (depth, cell, site) in self.line.ghosts(rim) {
            let old = band.around.ends[usize::from(rim > 0)].values(cell, lane);
            let means = sites.site(site)[1..].iter_mut().zip(air.from(0, site, 0));
            for (((mean, &mark), ghosts), row) in means.zip(ghosts).zip(self.lines.clone()) {
                let ghost: T::Quarter<S> = ghosts[depth].mean(
                    row,
                    #[inline(always)]
                    |row| SimdBase::splat(simd, old(row)),
                );
                *mean = if mark == T::ZERO { ghost[0] } else { old(row) };
            }
        }
    }
}
