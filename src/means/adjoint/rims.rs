//! The transpose of the [`ghosts`](crate::means::ghosts).
//!
//! A patch that ends at a rim finds the sensitivity to each of its ghosts. An exchange takes those across the rim, where
//! the owner of each real cell adds up its shares of them in rising order of the rows.
//!
//! They are stored with the axes (end, row), and the lanes of a site are the tracers of each depth in turn.

use crate::base::lanes::Float;
use crate::base::rect::Rect;
use crate::base::view::{View, ViewMut};
use crate::grid::patch::Span;
use crate::means::ghosts::{Ghosts, POINTS};
use crate::parallel::halo::{Request, Side, Wanted};
use crate::profile::means::REACH;

/// No ghost reads a row that is further than this from its own.
const ROWS: isize = POINTS as isize + 1;

pub fn lanes<T: Float>(tracers: usize) -> usize {
    (REACH * tracers).next_multiple_of(T::LANES / 4)
}

/// For each end of a span: the cell just beyond the rim, and the step away from that rim, if any of the patch's cells is
/// among the [`REACH`] nearest to it.
fn beyond_rims(span: &Span) -> [Option<(isize, isize)>; 2] {
    let (behind, ahead) = (span.start, span.panel[0] - span.start - span.cells);
    [
        (span.has_rims() && behind < REACH).then_some((-1 - behind as isize, 1)),
        (span.has_rims() && ahead < REACH).then_some(((span.cells + ahead) as isize, -1)),
    ]
}

pub fn request<T: Float>(ring: usize, tracers: usize) -> Request<impl Wanted> {
    let wanted = |span: &Span, _| {
        let rows = -ROWS..span.rows as isize + ROWS;
        let [behind, ahead] = beyond_rims(span)
            .map(|beyond| beyond.map_or(Rect::NONE, |(cell, _)| Rect::new(cell..cell + 1, rows.clone())));
        [behind, ahead, Rect::NONE, Rect::NONE]
    };
    Request { ring: Some(ring), lanes: lanes::<T>(tracers), ..Request::new(REACH, wanted) }
}

/// What a patch of `cells` sends of the sensitivities that it has `stored`, for one `side` of another's halo.
pub fn source<T: Float>(stored: View<T>, side: Side, cells: usize) -> View<T> {
    stored.repeated(isize::from(side == Side::Behind), cells)
}

/// Adds to a patch's sensitivities what has `come` for each end. `sums` has room for its rows.
pub fn add_shares<T: Float>(ghosts: &Ghosts<T>, span: &Span, come: [View<T>; 2], mut host: ViewMut<T>, sums: &mut [T]) {
    let (sums, tracers) = (&mut sums[..span.rows], host.lanes());
    for (come, beyond) in come.into_iter().zip(beyond_rims(span)) {
        let Some((beyond, step)) = beyond else { continue };
        let rows = come.rect().range(1);
        let ghosts = ghosts.from(span.first_row.wrapping_add_signed(rows.start));
        for (tracer, depth) in ndarray::indices((tracers, REACH)) {
            let cell = beyond + step * (depth as isize + 1);
            if !(0..span.cells as isize).contains(&cell) {
                continue;
            }
            sums.fill(T::ZERO);
            let sensitivity = come.values(beyond, depth * tracers + tracer);
            for (row, ghosts) in rows.clone().zip(ghosts) {
                for (offset, share) in ghosts[depth].shares(sensitivity(row)) {
                    sums.get_mut((row + offset) as usize).into_iter().for_each(|sum| *sum += share);
                }
            }
            (0..).zip(&*sums).for_each(|(row, &sum)| host.add(cell, row, tracer, sum));
        }
    }
}
