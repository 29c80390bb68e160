//! Bringing a patch's moments into line with the host's cell means, before the sweeps.
//!
//! Without carried moments, each is interpolated from the means. With them, each is that interpolant plus its old
//! departure from the interpolant of the old means. The departure is detail of the old field, so it shrinks as the
//! field's local shape changes: it is kept whole if the host changed nothing, scaled if the field decayed, and dropped if
//! the field was zeroed or replaced.

use super::sheet::Sheet;
use super::transpose::transfer;
use crate::grid::patch::Span;
use crate::lanes::{Float, Isa, Lanes, Slot, on_lanes};
use crate::profile::Bounds;
use fearless_simd::{Select, Simd, SimdBase, SimdMask};

/// Cells that the interpolation reads on each side of a face.
pub const REACH: usize = 2;

/// One group of tracers on one patch. Each sheet is in the patch's orientation.
pub struct Intake<'a, T> {
    pub spans: [Span; 2],
    pub n: usize,
    /// The host's means.
    pub host: Sheet<T>,
    pub lattice: Sheet<T>,
    /// For the host's means and then the lattice's: for each direction, the halos behind and ahead, along it.
    pub halos: [[[Sheet<T>; 2]; 2]; 2],
    /// Whether the lattice holds moments.
    pub carried: bool,
    pub bounds: Bounds<&'a [T]>,
}

/// The slots of scratch that a patch of `size` cells needs.
pub fn scratch_len(size: [usize; 2]) -> usize {
    2 * (size[0] + 2 * REACH) * (size[1] + 2 * REACH)
}

/// Updates the lattice.
///
/// # Safety
/// The sheets cover the patch and its halos, and no other thread uses the lattice.
pub unsafe fn follow<T: Float>(isa: Isa, intake: &Intake<T>, scratch: &mut [Slot]) {
    assert!(scratch.len() >= scratch_len(intake.spans.map(|span| span.cells)));
    // SAFETY: the caller's promise, and the assertion.
    unsafe { on_lanes!(isa, T, intake.lattice.lanes, update::<T>(intake, scratch)) }
}

/// Copies the lattice's means to the host.
///
/// # Safety
/// The sheets cover `size` cells, which no other thread uses.
pub unsafe fn hand_back<T: Float>(isa: Isa, lattice: Sheet<T>, host: Sheet<T>, size: [usize; 2]) {
    // SAFETY: the caller's promise.
    unsafe { on_lanes!(isa, T, lattice.lanes, transfer::<false>(host, lattice.means(), size)) }
}

#[inline(always)]
#[allow(unsafe_op_in_unsafe_fn, reason = "nearly every line reads or writes under the one promise of `follow`")]
unsafe fn update<S: Simd, V: Lanes<S, Element = T>, T: Float>(simd: S, intake: &Intake<T>, scratch: &mut [Slot]) {
    let size = intake.spans.map(|span| span.cells);
    let padded = Sheet::packed(scratch.as_mut_ptr().cast::<T>(), size[0] + 2 * REACH, V::LEN)
        .from(REACH as isize, REACH as isize);
    let means = [padded, padded.from(0, (size[1] + 2 * REACH) as isize)];
    transfer::<S, V, true>(simd, intake.host, means[0], size);
    if intake.carried {
        let mut same = equal::<S, V>(simd, means[0], intake.lattice.means(), size);
        for (direction, side, corner, size) in strips(intake) {
            let [new, old] = [0, 1].map(|age| intake.halos[age][direction][side].from(corner[0], corner[1]));
            same &= equal::<S, V>(simd, new, old, size);
        }
        if same {
            return;
        }
        intake.lattice.means().copy_to(means[1], size);
        surround(intake, 1, means[1]);
    }
    surround(intake, 0, means[0]);
    match intake.carried {
        true => interpolate::<S, V, 2>(simd, intake, means),
        false => interpolate::<S, V, 1>(simd, intake, [means[0]]),
    }
}

/// The halos that the panel and its rings hold: direction, side, first cell and size.
fn strips<T>(intake: &Intake<T>) -> impl Iterator<Item = (usize, usize, [isize; 2], [usize; 2])> {
    let (spans, n) = (intake.spans, intake.n);
    [(0, 0), (0, 1), (1, 0), (1, 1)].into_iter().map(move |(direction, side)| {
        let span = spans[direction];
        let (below, above) = (span.first_row.min(REACH), (n - span.first_row - span.rows).min(REACH));
        (
            direction,
            side,
            [[-(REACH as isize), span.cells as isize][side], -(below as isize)],
            [REACH, below + span.rows + above],
        )
    })
}

/// Gives `means` its halos. No cells lie diagonally beyond a corner of the cube, so there the columns beside the panel
/// continue into the third panel, as they do on the sphere.
unsafe fn surround<T: Float>(intake: &Intake<T>, age: usize, means: Sheet<T>) {
    let (n, reach) = (intake.n as isize, REACH as isize);
    let [start, size] = [|span: &Span| span.start, |span: &Span| span.cells]
        .map(|of| intake.spans.each_ref().map(|span| of(span) as isize));
    // SAFETY: the promise of `follow`; all is within the reach of the patch.
    unsafe {
        for (direction, side, corner, size) in strips(intake) {
            intake.halos[age][direction][side]
                .from(corner[0], corner[1])
                .copy_to(means.along(direction).from(corner[0], corner[1]), size);
        }
        let outside = |axis: usize| (start[axis] - reach..0).chain(n..start[axis] + size[axis] + reach);
        for (i, j) in outside(0).flat_map(|i| outside(1).map(move |j| (i, j))) {
            let depth = |index: isize| (-1 - index).max(index - n);
            let mirrored = |index: isize, rim_of: isize| if rim_of < 0 { index } else { n - 1 - index };
            let from = [mirrored(depth(j), i), mirrored(-1 - depth(i), j)];
            // What a patch away from the corner cannot reach has no weight, but must be a number.
            let from = [0, 1].map(|axis| (from[axis] - start[axis]).clamp(-reach, size[axis] + reach - 1));
            let from = if (0..n).contains(&(from[0] + start[0])) { from } else { [0, 0] };
            means.from(from[0], from[1]).copy_to(means.from(i - start[0], j - start[1]), [1, 1]);
        }
    }
}

/// Whether two sheets hold the same bits.
#[inline(always)]
unsafe fn equal<S: Simd, V: Lanes<S>>(
    simd: S,
    one: Sheet<V::Element>,
    other: Sheet<V::Element>,
    size: [usize; 2],
) -> bool {
    let zero = V::splat(simd, Float::ZERO).to_bits();
    (0..size[1] as isize).all(
        #[inline(always)]
        |row| {
            let mut difference = zero;
            for along in 0..size[0] as isize {
                // SAFETY: the caller gives sheets that cover `size`.
                difference |= unsafe {
                    V::read(simd, one.at(along, row)).to_bits() ^ V::read(simd, other.at(along, row)).to_bits()
                };
            }
            difference.simd_eq(zero).all_true()
        },
    )
}

/// The weights of the cells at -2, 0 and 1 from face `face` of a panel, on their differences from the cell at -1.
#[inline(always)]
fn weights<T: Float>(face: usize, n: usize) -> [T; 3] {
    let weights = match face {
        _ if face == 0 || face == n => [-0.25, 0.75, -0.25],
        1 => [0.0, 5.0 / 6.0, -1.0 / 6.0],
        _ if face == n - 1 => [-1.0 / 6.0, 1.0 / 3.0, 0.0],
        _ => [-1.0 / 12.0, 7.0 / 12.0, -1.0 / 12.0],
    };
    weights.map(T::of)
}

/// A moment interpolated from the new means and, if `AGES` is 2, from the old.
#[derive(Clone, Copy)]
struct Estimate<V, const AGES: usize> {
    values: [V; AGES],
    /// The size of the differences between the old means that it comes from.
    relief: V,
    /// How much those differences have changed.
    change: V,
}

impl<V, const AGES: usize> Estimate<V, AGES> {
    /// The estimate on the face in the middle of four cells.
    #[inline(always)]
    fn between<S: Simd>(cells: [[V; AGES]; 4], weights: [V::Element; 3]) -> Self
    where
        V: Lanes<S>,
    {
        let zero = cells[0][0].all(0.0);
        let mut estimate = Self { values: cells[1], relief: zero, change: zero };
        for (cell, weight) in [0, 2, 3].into_iter().zip(weights) {
            let mut steps = [zero; AGES];
            for age in 0..AGES {
                steps[age] = (cells[cell][age] - cells[1][age]) * weight;
                estimate.values[age] += steps[age];
            }
            estimate.relief += steps[AGES - 1].abs();
            estimate.change += (steps[0] - steps[AGES - 1]).abs();
        }
        estimate
    }

    /// Updates the moment at `site`.
    #[inline(always)]
    unsafe fn settle<S: Simd>(self, site: *mut V::Element, [lower, upper]: [V; 2])
    where
        V: Lanes<S>,
    {
        let (new, old) = (self.values[0], self.values[AGES - 1]);
        // SAFETY: the caller gives a site of the lattice.
        unsafe {
            if AGES == 1 {
                return new.max(lower).min(upper).write(site);
            }
            let (moment, zero) = (V::read(new.token(), site), new.all(0.0));
            let kept = (self.relief - self.change).max(zero) / self.relief.max(V::Element::TINY);
            let followed = (moment - old).fma(kept, new).max(lower).min(upper);
            (new.simd_eq(old) & self.change.simd_eq(zero)).select(moment, followed).write(site);
        }
    }
}

/// Writes every site of the lattice. A vertex is interpolated along direction 0 from estimates on the edges beside it.
#[inline(always)]
#[allow(unsafe_op_in_unsafe_fn, reason = "nearly every line reads or writes under the one promise of `follow`")]
unsafe fn interpolate<S: Simd, V: Lanes<S>, const AGES: usize>(
    simd: S,
    intake: &Intake<V::Element>,
    means: [Sheet<V::Element>; AGES],
) {
    let Intake { spans, n, lattice, bounds, .. } = intake;
    let bounds = [V::get(simd, bounds.lower, 0), V::get(simd, bounds.upper, 0)];
    let [cells, rows] = spans.map(|span| span.cells as isize);
    macro_rules! mean {
        ($cell:expr, $row:expr) => {{
            let mut values = [bounds[0]; AGES];
            for age in 0..AGES {
                values[age] = V::read(simd, means[age].at($cell, $row));
            }
            values
        }};
    }
    for row in 0..=rows {
        let across = weights(spans[1].start + row as usize, *n);
        macro_rules! edge {
            ($cell:expr) => {
                Estimate::between(
                    [mean!($cell, row - 2), mean!($cell, row - 1), mean!($cell, row), mean!($cell, row + 1)],
                    across,
                )
            };
        }
        let mut edges = [edge!(-2), edge!(-2), edge!(-1), edge!(0)];
        for face in 0..=cells {
            let along = weights(spans[0].start + face as usize, *n);
            edges = [edges[1], edges[2], edges[3], edge!(face + 1)];
            let mut vertex =
                Estimate::between([edges[0].values, edges[1].values, edges[2].values, edges[3].values], along);
            vertex.relief += edges[1].relief + edges[2].relief;
            vertex.change += edges[1].change + edges[2].change;
            vertex.settle(lattice.at(2 * face, 2 * row), bounds);
            if face < cells {
                edges[2].settle(lattice.at(2 * face + 1, 2 * row), bounds);
            }
        }
        for face in if row < rows { 0..cells + 1 } else { 0..0 } {
            let four = [mean!(face - 2, row), mean!(face - 1, row), mean!(face, row), mean!(face + 1, row)];
            Estimate::between(four, weights(spans[0].start + face as usize, *n))
                .settle(lattice.at(2 * face, 2 * row + 1), bounds);
            if face < cells {
                four[2][0].write(lattice.at(2 * face + 1, 2 * row + 1));
            }
        }
    }
}
