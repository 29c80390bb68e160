//! The means around a patch, as if its grid lines ran straight on across the rims.

use super::arrays::PaddedMeans;
use super::estimate::STENCIL_CELLS;
use super::patch::PatchTracers;
use crate::base::error::Result;
use crate::base::lanes::{Float, Lanes};
use crate::base::memory::collect;
use crate::base::view::View;
use crate::grid::patch::Span;
use fearless_simd::Simd;

/// Rows that the halos of the means reach past the patch: one more than is used, for [`rim_slants`].
pub const HALO_ROWS: usize = STENCIL_CELLS + 1;

/// Cells beyond a rim that the interpolation reads.
const BEYOND: isize = 2;

/// Grid lines bend at a rim. For each row of a panel, this is the number of rows toward the rim's middle at which its
/// straight continuation lies, for each cell beyond the rim.
pub fn rim_slants<T: Float>(n: usize) -> Result<Vec<T>> {
    let from_middle = |row: usize| (2 * row + 1).abs_diff(n) as f64 / n as f64;
    collect((0..n).map(|row| T::of(libm::sin(std::f64::consts::FRAC_PI_2 * from_middle(row)))))
}

/// Fills the cells of `means` that lie around the patch.
#[inline(always)]
pub fn surround<S: Simd, V: Lanes<S>>(
    simd: S,
    patch: &PatchTracers<V::Element>,
    halos: &[[View<V::Element>; 2]; 2],
    means: &mut PaddedMeans<V>,
) {
    for (side, halo) in halos.as_flattened().iter().enumerate() {
        fill_side(simd, patch, (side / 2, halo), means);
    }
    fill_cube_corners(patch, means);
}

/// Copies a halo. Cells beyond a rim are shifted across the rows, onto the straight continuation of their own.
#[inline(always)]
fn fill_side<S: Simd, V: Lanes<S>>(
    simd: S,
    patch: &PatchTracers<V::Element>,
    (direction, halo): (usize, &View<V::Element>),
    means: &mut PaddedMeans<V>,
) {
    let (span, n, reach) = (patch.spans[direction], patch.n() as isize, STENCIL_CELLS as isize);
    for row in halo.rect().first[1].max(-reach)..halo.rect().end[1].min(span.rows as isize + reach) {
        let panel_row = span.first_row as isize + row;
        let row_toward_middle = if 2 * panel_row < n { row + 1 } else { row - 1 };
        for cell in halo.rect().range(0) {
            let mut mean = halo.vector::<S, V>(simd, cell, row);
            let panel_cell = span.start as isize + cell;
            let cells_from_rim = (-1 - panel_cell).max(panel_cell - n);
            if cells_from_rim >= 0 {
                let shift = patch.slants[panel_row as usize] * V::Element::of(cells_from_rim as f64 + 0.5);
                mean = (halo.vector::<S, V>(simd, cell, row_toward_middle) - mean).fma(shift, mean);
            }
            means[if direction == 0 { [cell, row] } else { [row, cell] }] = mean;
        }
    }
}

/// No cells lie diagonally beyond a corner of the cube, so extrapolate to there from the two sides.
#[inline(always)]
fn fill_cube_corners<S: Simd, V: Lanes<S>>(patch: &PatchTracers<V::Element>, means: &mut PaddedMeans<V>) {
    for (i, mirrored_i) in beyond_rims(patch.spans[0], patch.n()) {
        for (j, mirrored_j) in beyond_rims(patch.spans[1], patch.n()) {
            let step = means[[mirrored_i, j]] - means[[mirrored_i, mirrored_j]];
            means[[i, j]] = means[[i, mirrored_j]] + step;
        }
    }
}

/// The cells beyond the rims that the patch reads along one direction, each with its mirror image on the panel.
fn beyond_rims(span: Span, n: usize) -> impl Iterator<Item = (isize, isize)> {
    let (start, end, n) = (span.start as isize, (span.start + span.cells) as isize, n as isize);
    let behind = ((start - STENCIL_CELLS as isize).max(-BEYOND)..0).map(|cell| (cell, -1 - cell));
    let ahead = (n..(end + STENCIL_CELLS as isize).min(n + BEYOND)).map(move |cell| (cell, 2 * n - 1 - cell));
    behind.chain(ahead).map(move |(cell, mirrored)| (cell - start, mirrored - start))
}
