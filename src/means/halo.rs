//! The old means that a sweep needs around a patch, and where its bands meet.

use super::ghosts::Ghosts;
use crate::base::lanes::Float;
use crate::base::rect::Rect;
use crate::grid::patch::Span;
use crate::parallel::halo::request::{around, ends, frame};
use crate::parallel::halo::{Request, Wanted};
use crate::profile::means::REACH;

/// The cells on the near side of a rim that are copied. The ghosts read one fewer, but four make a vector.
const RIM_CELLS: isize = REACH as isize + 1;

/// The lanes in which `tracers` travel.
fn lanes<T: Float>(tracers: usize) -> usize {
    if tracers == 1 { 1 } else { tracers.next_multiple_of(T::LANES / 4) }
}

/// The cells around each of a patch's nodes.
pub fn around_nodes<T: Float>(tracers: usize) -> Request<impl Wanted> {
    Request { lanes: lanes::<T>(tracers), ..around() }
}

/// The halos of some tracers in a sweep along `ring`.
#[derive(Clone, Copy)]
pub struct MeansHalos {
    pub ring: usize,
    pub tracers: usize,
}

impl MeansHalos {
    fn request<T: Float, F: Fn(&Span, usize) -> [Rect; 4]>(self, reach: usize, wanted: F) -> Request<F> {
        Request { ring: Some(self.ring), lanes: lanes::<T>(self.tracers), ..Request::new(reach, wanted) }
    }

    /// Around a patch whose departure points lie up to `widths` behind and ahead.
    ///
    /// The limiter reads one row to either side. Where a rim is within reach, the ghosts read more rows, on both its sides.
    pub fn around<T: Float>(self, widths: [usize; 2], ghosts: &Ghosts<T>) -> Request<impl Wanted> {
        self.request::<T, _>(widths[0].max(widths[1]) + REACH, move |span: &Span, _| {
            let [mut behind, mut ahead, below, above] = frame(span, widths.map(|width| width + REACH));
            if let Some(rim) = span.rims_among(behind.first[0]..1).last() {
                behind = Rect::new(behind.first[0]..behind.end[0].max(rim + RIM_CELLS), ghosts.rows_read(span));
            }
            if let Some(rim) = span.rims_among(ahead.first[0] - 1..ahead.end[0]).next() {
                ahead = Rect::new(ahead.first[0].min(rim - RIM_CELLS)..ahead.end[0], ghosts.rows_read(span));
            }
            [behind, ahead, below, above]
        })
    }

    /// `cells` behind and ahead of the patch's own lines.
    pub fn along<T: Float>(self, cells: [usize; 2]) -> Request<impl Wanted> {
        self.request::<T, _>(cells[0].max(cells[1]), move |span: &Span, _| ends(span, cells, 0))
    }

    /// For the last cell at each open end that is within reach: the air that comes in there.
    pub fn outside<T: Float>(self, widths: [usize; 2]) -> Request<impl Wanted> {
        self.request::<T, _>(widths[0].max(widths[1]) + REACH, move |span: &Span, _| {
            let [behind, ahead, ..] = frame(span, widths.map(|width| width + REACH));
            let [first, end] = span.open_ends_among(behind.first[0]..ahead.end[0]);
            let cell =
                |cell: Option<isize>| cell.map_or(Rect::NONE, |cell| Rect::new(cell..cell + 1, 0..span.rows as isize));
            [cell(first), cell(end.map(|end| end - 1)), Rect::NONE, Rect::NONE]
        })
    }

    /// As the side below: the two rows where band number `band` of `bands` meets the one before it, if it has any rows.
    pub fn between<T: Float>(self, band: usize, bands: usize) -> Request<impl Wanted> {
        self.request::<T, _>(0, move |span: &Span, _| {
            let first = (band * band_rows::<T>(span, bands)) as isize;
            let rows = if first < span.rows as isize { first - 1..first + 1 } else { 0..0 };
            [Rect::NONE, Rect::NONE, Rect::new(0..span.cells as isize, rows), Rect::NONE]
        })
    }
}

/// The rows of each of a patch's bands but the last, if it has at most `bands`.
pub fn band_rows<T: Float>(span: &Span, bands: usize) -> usize {
    span.rows.div_ceil(bands).next_multiple_of(T::LANES)
}
