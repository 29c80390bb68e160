//! Where the cells of a line lie in a strip.
//!
//! A row of a strip holds the line with its halo. At each rim it has a gap for the ghosts of both panels, so that the
//! seven means of any stencil lie side by side:
//!
//! ```text
//! ... a a a | A A A  B B B | b b b ...      A continues the cells a, and B the cells b
//! ```

use std::ops::Range;

use fearless_simd::{Select, Simd};

use crate::base::error::Result;
use crate::base::lanes::{Float, Lanes};
use crate::base::memory::reserve;
use crate::grid::patch::Span;
use crate::profile::means::REACH;

/// The sites between the two cells at a rim.
const GAP: usize = 2 * REACH;

/// What all the lines of one patch share in one sweep. Cells are counted from the patch's first.
#[derive(Default)]
pub struct Outline {
    /// The patch's own cells on a line.
    pub cells: usize,
    /// How many cells behind and ahead can hold a departure point.
    pub widths: [usize; 2],
    /// The site of each cell that is read, from the start of the halo.
    sites: Vec<u32>,
    /// The cell ahead of each rim.
    pub rims: Vec<isize>,
    /// The sites of the two cells at each rim that a departure point can come near.
    open_rims: Vec<(usize, usize)>,
    /// For each site: which of the cells that are read it holds, unless it is a ghost's.
    indices: Vec<Option<u32>>,
}

impl Outline {
    /// The most sites in a row of `cells` cells.
    pub fn most_sites(cells: usize, width: usize, n: usize) -> usize {
        let length = cells + 2 * (width + REACH);
        length + GAP * (length / n + 1)
    }

    pub fn reserve(&mut self, cells: usize, width: usize, n: usize) -> Result<()> {
        let length = cells + 2 * (width + REACH);
        reserve(&mut self.sites, length)?;
        reserve(&mut self.indices, Self::most_sites(cells, width, n))?;
        reserve(&mut self.open_rims, length / n + 1)?;
        reserve(&mut self.rims, length / n + 1)
    }

    pub fn set(&mut self, span: &Span, widths: [usize; 2], n: usize) {
        (self.cells, self.widths) = (span.cells, widths);
        let Range { start, end } = self.read();
        let first_rim = (span.rims_to(start, n) + 1) * n as isize - span.start as isize;
        self.rims.clear();
        self.rims.extend((first_rim..end).step_by(n));
        self.sites.clear();
        for (gaps, &rim) in self.rims.iter().chain(&[end]).enumerate() {
            let run = self.sites.len()..(rim - start) as usize;
            self.sites.extend(run.map(|index| (index + GAP * gaps) as u32));
        }
        self.indices.clear();
        self.indices.resize(self.sites.len() + GAP * self.rims.len(), None);
        self.sites.iter().zip(0..).for_each(|(&site, index)| self.indices[site as usize] = Some(index));
        self.open_rims.clear();
        let open = self.rims.iter().filter(|&&rim| (start + REACH as isize..=end - REACH as isize).contains(&rim));
        let ahead = open.map(|&rim| self.sites[(rim - start) as usize] as usize);
        self.open_rims.extend(ahead.map(|ahead| (ahead - GAP - 1, ahead)));
    }

    /// The cells that are read.
    #[inline(always)]
    pub fn read(&self) -> Range<isize> {
        -((self.widths[0] + REACH) as isize)..(self.cells + self.widths[1] + REACH) as isize
    }

    /// The site of each of those.
    #[inline(always)]
    pub fn sites(&self) -> &[u32] {
        &self.sites
    }

    #[inline(always)]
    pub fn site(&self, cell: isize) -> isize {
        self.sites[(cell - self.read().start) as usize] as isize
    }

    /// The site of the cell in each lane, given its place among those that are read.
    #[inline(always)]
    pub fn sites_of<S: Simd, V: Lanes<S>>(&self, places: V) -> V {
        let mut sites = places;
        for &rim in &self.rims {
            let past = places.simd_ge(places.all((rim - self.read().start) as f64));
            sites += past.select(places.all(GAP as f64), places.all(0.0));
        }
        sites
    }

    #[inline(always)]
    pub fn open_rims(&self) -> &[(usize, usize)] {
        &self.open_rims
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
