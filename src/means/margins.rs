//! The old means around a patch during one sweep. The sweep overwrites the host's array, so it reads these copies.

use std::ops::Range;

use super::slants::Slants;
use crate::base::error::Result;
use crate::base::lanes::{Float, VectorRoom};
use crate::base::memory::grow;
use crate::base::sheet::Sheet;
use crate::grid::patch::Span;
use crate::parallel::halo::{Area, Side};
use crate::profile::means::REACH;

/// The cells on the near side of a rim that are copied. The ghosts read one fewer, but four make a vector.
const RIM_CELLS: isize = REACH as isize + 1;

/// The halo that a patch needs if its departure points lie up to `widths` behind and ahead.
///
/// The limiter reads one row to either side. Where a rim is within reach, the ghosts read more rows, on both its sides.
pub fn wanted<T: Float>(span: &Span, widths: [usize; 2], slants: &Slants<T>, n: usize) -> [Area; 4] {
    let [mut behind, mut ahead, below, above] = Area::frame(span, widths.map(|width| width + REACH));
    let (last_rim, next_rim) = (-(span.start as isize), (n - span.start) as isize);
    let widen = |area: &mut Area, along: Range<isize>| {
        let rows = slants.rows_read(span);
        *area = Area { first: [along.start, rows.start], end: [along.end, rows.end] };
    };
    if last_rim > behind.first[0] {
        let along = behind.first[0]..behind.end[0].max(last_rim + RIM_CELLS);
        widen(&mut behind, along);
    }
    if next_rim < ahead.end[0] {
        let along = ahead.first[0].min(next_rim - RIM_CELLS)..ahead.end[0];
        widen(&mut ahead, along);
    }
    [behind, ahead, below, above]
}

/// All the tracers of a pass lie side by side at each site.
pub struct Margins<T> {
    values: Vec<VectorRoom>,
    /// Behind and ahead, in the patch's indices.
    pub ends: [Sheet<T>; 2],
    /// Row 2 k is the one below band k, and row 2 k + 1 the one above it.
    pub edges: Sheet<T>,
    rows: usize,
    bands: usize,
}

impl<T: Float> Default for Margins<T> {
    fn default() -> Self {
        let nothing = Sheet::packed(std::ptr::null_mut(), 0, 1);
        Self { values: Vec::new(), ends: [nothing; 2], edges: nothing, rows: 0, bands: 0 }
    }
}

/// What decides the size of the margins.
#[derive(Clone, Copy)]
pub struct MarginShape {
    pub areas: [Area; 4],
    pub span: Span,
    pub bands: usize,
    /// The lanes that travel, and those that a site has room for, which make whole vectors.
    pub lanes: [usize; 2],
}

impl MarginShape {
    /// The sites of the two ends, and of the edges.
    fn sites(&self) -> [usize; 3] {
        let end = |end: usize| self.areas[end].size().iter().product();
        [end(0), end(1), 2 * self.bands * self.span.cells]
    }

    fn slots<T: Float>(&self) -> usize {
        (self.sites().iter().sum::<usize>() * self.lanes[1]).div_ceil(T::LANES)
    }
}

impl<T: Float> Margins<T> {
    pub fn reserve(&mut self, shape: &MarginShape) -> Result<()> {
        grow(&mut self.values, shape.slots::<T>())
    }

    pub fn arrange(&mut self, shape: &MarginShape) {
        assert!(shape.slots::<T>() <= self.values.len());
        let ([lanes, room], [behind, ahead, _]) = (shape.lanes, shape.sites());
        let start = self.values.as_mut_ptr().cast::<T>();
        let sheet = |before: usize, length: usize| Sheet {
            lanes,
            ..Sheet::packed(start.wrapping_add(before * room), length, room)
        };
        let end = |before: usize, area: Area| sheet(before, area.size()[0]).from(-area.first[0], -area.first[1]);
        self.ends = [end(0, shape.areas[0]), end(behind, shape.areas[1])];
        self.edges = sheet(behind + ahead, shape.span.cells);
        (self.rows, self.bands) = (shape.span.rows, shape.bands);
    }

    /// Where a side of the halo goes.
    pub fn target(&self, side: Side) -> Sheet<T> {
        match side {
            Side::Behind => self.ends[0],
            Side::Ahead => self.ends[1],
            Side::Below => self.edges.from(0, 1),
            Side::Above => self.edges.from(0, 2 * self.bands as isize - 1 - self.rows as isize),
        }
    }
}
