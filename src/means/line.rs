//! Where the cells of a line lie in a tile.
//!
//! A row of a tile holds the line with its halo. At each rim it has a gap for the ghosts of both panels, so that the
//! seven means of any stencil lie side by side:
//!
//! ```text
//! ... a a a | A A A  B B B | b b b ...      A continues the cells a, and B the cells b
//! ```
//!
//! An open end has a gap too. The cell inside is repeated, so that its stencil sees a wall, and all the rest is the air
//! that comes in:
//!
//! ```text
//! ... o o o | o o o  b b b | b c d ...
//! ```

use std::ops::Range;

use fearless_simd::{Select, Simd};

use super::face::Walk;
use crate::base::error::Result;
use crate::base::lanes::{Float, Lanes};
use crate::base::memory::reserve;
use crate::grid::patch::Span;
use crate::profile::means::REACH;

/// The sites between the two cells at a rim.
const GAP: usize = 2 * REACH;

/// What all the lines of one patch share in one sweep. Cells are counted from the patch's first.
#[derive(Default)]
pub struct Line {
    /// The patch's own cells on a line.
    pub cells: usize,
    /// How many cells behind and ahead can hold a departure point.
    pub widths: [usize; 2],
    /// Whether a profile with no limiter is [guarded](crate::profile::means::damping::guard). Its ghosts are then the real
    /// cells, since interpolation across lines could feed the variance.
    pub is_guarded: bool,
    /// The site of each cell that is read, from the start of the halo.
    sites: Vec<u32>,
    /// The cell ahead of each gap. They are all rims, or all `open_ends`.
    pub gaps: Vec<isize>,
    open_ends: [Option<isize>; 2],
    /// The sites of the two cells at each rim that a departure point can come near.
    near_rims: Vec<(usize, usize)>,
    /// For each site: which of the cells that are read it holds, unless it is a ghost's.
    indices: Vec<Option<u32>>,
}

/// The sites at an open end.
pub struct OpenEnd {
    /// 0 behind and 1 ahead.
    pub end: usize,
    /// The last cell inside, and the sites that repeat it.
    pub cell: isize,
    pub repeats: Range<usize>,
    /// The sites of the air that comes in, and the one among them that holds its departure points.
    pub outside: Range<usize>,
    pub departure: usize,
}

fn gaps_among(span: &Span, cells: Range<isize>) -> impl Iterator<Item = isize> {
    span.rims_among(cells.clone()).chain(span.open_ends_among(cells).into_iter().flatten())
}

impl Line {
    /// The most cells that are read, and the most gaps among them.
    fn most(span: &Span, width: usize) -> (usize, usize) {
        let cells = -((width + REACH) as isize)..(span.cells + width + REACH) as isize;
        (cells.len(), gaps_among(span, cells).count())
    }

    /// The most sites in a row, if departure points lie up to `width` from their faces.
    pub fn most_sites(span: &Span, width: usize) -> usize {
        let (cells, rims) = Self::most(span, width);
        cells + GAP * rims
    }

    pub fn reserve(&mut self, span: &Span, width: usize) -> Result<()> {
        let (cells, rims) = Self::most(span, width);
        reserve(&mut self.sites, cells)?;
        reserve(&mut self.indices, cells + GAP * rims)?;
        reserve(&mut self.near_rims, rims)?;
        reserve(&mut self.gaps, rims)
    }

    pub fn set(&mut self, span: &Span, widths: [usize; 2], is_guarded: bool) {
        (self.cells, self.widths, self.is_guarded) = (span.cells, widths, is_guarded);
        let Range { start, end } = self.read();
        self.open_ends = span.open_ends_among(start..end);
        self.gaps.clear();
        self.gaps.extend(gaps_among(span, start..end));
        self.sites.clear();
        for (gaps, &rim) in self.gaps.iter().chain(&[end]).enumerate() {
            let run = self.sites.len()..(rim - start) as usize;
            self.sites.extend(run.map(|index| (index + GAP * gaps) as u32));
        }
        self.indices.clear();
        self.indices.resize(self.sites.len() + GAP * self.gaps.len(), None);
        self.sites.iter().zip(0..).for_each(|(&site, index)| self.indices[site as usize] = Some(index));
        self.near_rims.clear();
        let near = span.rims_among(start + REACH as isize - 1..end - REACH as isize + 1);
        let ahead = near.map(|rim| self.sites[(rim - start) as usize] as usize);
        self.near_rims.extend(ahead.map(|ahead| (ahead - GAP - 1, ahead)));
    }

    #[inline(always)]
    pub fn walk(&self) -> Walk {
        Walk { width: self.widths[0].max(self.widths[1]), is_guarded: self.is_guarded }
    }

    /// The cells that are read.
    #[inline(always)]
    pub fn read(&self) -> Range<isize> {
        -((self.widths[0] + REACH) as isize)..(self.cells + self.widths[1] + REACH) as isize
    }

    /// Those of them that lie behind the patch and ahead of it, short of any open end.
    #[inline(always)]
    pub fn halos(&self) -> [Range<isize>; 2] {
        let (read, [first, end]) = (self.read(), self.open_ends);
        [first.unwrap_or(read.start)..0, self.cells as isize..end.unwrap_or(read.end)]
    }

    /// The cell ahead of each rim.
    #[inline(always)]
    pub fn rims(&self) -> &[isize] {
        if self.open_ends == [None; 2] { &self.gaps } else { &[] }
    }

    #[inline(always)]
    pub fn open_ends(&self) -> impl Iterator<Item = OpenEnd> {
        (0..2).filter_map(|end| {
            let ahead = self.open_ends[end]?;
            let Range { start: first, end: last } = self.gap(ahead);
            let middle = first + REACH;
            Some(match end {
                0 => OpenEnd { end, cell: ahead, repeats: middle..last, outside: 0..middle, departure: first - 1 },
                _ => OpenEnd {
                    end,
                    cell: ahead - 1,
                    repeats: first..middle,
                    outside: middle..self.len(),
                    departure: last,
                },
            })
        })
    }

    /// The site of a cell that is read.
    #[inline(always)]
    pub fn site(&self, cell: isize) -> usize {
        self.sites[(cell - self.read().start) as usize] as usize
    }

    /// The site of the cell in each lane, given its place among those that are read.
    #[inline(always)]
    pub fn sites_of<S: Simd, V: Lanes<S>>(&self, places: V) -> V {
        let mut sites = places;
        for &rim in &self.gaps {
            let past = places.simd_ge(places.all((rim - self.read().start) as f64));
            sites += past.select(places.all(GAP as f64), places.all(0.0));
        }
        sites
    }

    /// The sites between the cell `rim` and the one behind it.
    #[inline(always)]
    pub fn gap(&self, rim: isize) -> Range<usize> {
        self.site(rim - 1) + 1..self.site(rim)
    }

    /// For each ghost there: its depth beyond the rim, the real cell at that depth, and its site. A ghost whose cell is not
    /// read is never used.
    #[inline(always)]
    pub fn ghosts(&self, rim: isize) -> impl Iterator<Item = (usize, isize, usize)> {
        let (read, gap) = (self.read(), self.gap(rim));
        (0..GAP).map(move |index| match index.checked_sub(REACH) {
            None => (index, (rim + index as isize).min(read.end - 1), gap.start + index),
            Some(depth) => (depth, (rim - 1 - depth as isize).max(read.start), gap.end - 1 - depth),
        })
    }

    #[inline(always)]
    pub fn near_rims(&self) -> &[(usize, usize)] {
        &self.near_rims
    }

    /// Which of the cells that are read lies at `site`, unless a ghost does.
    #[inline(always)]
    pub fn index_at(&self, site: usize) -> Option<usize> {
        self.indices[site].map(|index| index as usize)
    }

    /// The distance between rows. It leaves room for a last group of faces, and is odd so that rows do not compete for
    /// the same places in a cache.
    pub fn pitch<T: Float>(&self) -> usize {
        (self.len() + T::LANES / 2) | 1
    }

    /// The sites of a row.
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.indices.len()
    }
}
