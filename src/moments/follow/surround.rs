//! The means around a patch, as if its grid lines ran straight on across the rims.

use super::{PatchTracers, REACH, SIDES};
use crate::base::error::Result;
use crate::base::lanes::{Float, Lanes};
use crate::base::memory::collect;
use crate::base::sheet::Sheet;
use fearless_simd::Simd;

/// Rows that the halos of the means reach past the patch: one more than is used, for [`rim_slants`].
pub const HALO_ROWS: usize = REACH + 1;

/// Cells beyond a rim that the interpolation reads.
const BEYOND: isize = 2;

/// Grid lines bend at a rim. For each row of a panel, this is the number of rows toward the rim's middle at which its
/// straight continuation lies, for each cell beyond the rim.
pub fn rim_slants<T: Float>(n: usize) -> Result<Vec<T>> {
    let from_middle = |row: usize| (2 * row + 1).abs_diff(n) as f64 / n as f64;
    collect((0..n).map(|row| T::of((std::f64::consts::FRAC_PI_2 * from_middle(row)).sin())))
}

/// One side's halo, as far as the panel's rows go, in the indices of its direction.
#[derive(Clone, Copy)]
pub struct Strip {
    direction: usize,
    side: usize,
    corner: [isize; 2],
    pub size: [usize; 2],
}

impl Strip {
    /// The strip's new (0) or old (1) means.
    pub fn of<T: Float>(&self, patch: &PatchTracers<T>, age: usize) -> Sheet<T> {
        patch.halos[age][self.direction][self.side].from(self.corner[0], self.corner[1])
    }
}

pub fn strips<T>(patch: &PatchTracers<T>) -> impl Iterator<Item = Strip> {
    let (spans, n) = (patch.spans, patch.slants.len());
    SIDES.into_iter().map(move |(direction, side)| {
        let span = spans[direction];
        let (below, above) = (span.first_row.min(HALO_ROWS), (n - span.first_row - span.rows).min(HALO_ROWS));
        let corner = [[-(REACH as isize), span.cells as isize][side], -(below as isize)];
        Strip { direction, side, corner, size: [REACH, below + span.rows + above] }
    })
}

/// Gives `means`, the new (0) or old (1), its halos.
#[inline(always)]
#[allow(unsafe_op_in_unsafe_fn, reason = "nearly every line reads or writes under the one promise of `follow`")]
pub unsafe fn surround<S: Simd, V: Lanes<S>>(
    simd: S,
    patch: &PatchTracers<V::Element>,
    age: usize,
    means: Sheet<V::Element>,
) {
    let (n, reach) = (patch.slants.len() as isize, REACH as isize);
    // How many cells lie between a cell and the panel; negative inside it.
    let depth = |cell: isize| (-1 - cell).max(cell - n);
    for Strip { direction, side, corner, size } in strips(patch) {
        let (span, halo, means) = (patch.spans[direction], patch.halos[age][direction][side], means.along(direction));
        for row in corner[1].max(-reach)..(corner[1] + size[1] as isize).min(span.rows as isize + reach) {
            let panel_row = span.first_row as isize + row;
            let inward = if 2 * panel_row < n { row + 1 } else { row - 1 };
            for cell in corner[0]..corner[0] + reach {
                let (mut mean, depth) = (V::read(simd, halo.at(cell, row)), depth(span.start as isize + cell));
                if depth >= 0 {
                    let shift = patch.slants[panel_row as usize] * V::Element::of(depth as f64 + 0.5);
                    mean = (V::read(simd, halo.at(cell, inward)) - mean).fma(shift, mean);
                }
                mean.write(means.at(cell, row));
            }
        }
    }

    // No cells lie diagonally beyond a corner of the cube, so extrapolate to there from the two sides.
    let outside = patch.spans.map(|span| {
        let start = span.start as isize;
        let cells = ((start - reach).max(-BEYOND)..0).chain(n..(start + span.cells as isize + reach).min(n + BEYOND));
        cells.map(move |cell| (cell - start, if cell < 0 { -1 - cell } else { 2 * n - 1 - cell } - start))
    });
    for (i, mirrored_i) in outside[0].clone() {
        for (j, mirrored_j) in outside[1].clone() {
            let step = V::read(simd, means.at(mirrored_i, j)) - V::read(simd, means.at(mirrored_i, mirrored_j));
            (V::read(simd, means.at(i, mirrored_j)) + step).write(means.at(i, j));
        }
    }
}
