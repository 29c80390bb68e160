//! One line's sweep with LINEAR7, as a banded matrix.
//!
//! Diagonal d holds, for each new cell i, the weight of the old cell i + d in its mean. It is made from the plans of the
//! forward sweep; see [`face`](crate::means::face) for the formula. The transpose then gathers, for each old cell k,
//!
//! ```text
//! λ[k] = Σ diagonal d [k - d] λ'[k - d]
//! ```
//!
//! in rising order of d, so its bits do not depend on where the patch begins.
//!
//! The old cells run on for [`REACH`] beyond each end of the patch. Beyond a rim they stand for the ghosts, and the first
//! beyond an open end stands for the air that comes in.

use std::ops::{Range, RangeInclusive};

use fearless_simd::{Select, Simd, SimdMask};

use crate::base::error::Result;
use crate::base::lanes::{Float, Lanes};
use crate::base::memory::{Scratch, grow};
use crate::base::rows::Rows;
use crate::base::solid::is_solid;
use crate::grid::patch::Span;
use crate::means::face::{Closing, Landing, Walk, air_left, along_row};
use crate::profile::means::{REACH, Scaling, Seventh};

const STENCIL: usize = 2 * REACH + 1;

/// The full vectors that are gathered together.
const TOGETHER: usize = 2;

// The rows of `faces`. The first are the weights of the stencil's means in the excess.
const LEAD: isize = STENCIL as isize;
const TRAIL: isize = LEAD + 1;
const HEAD: isize = TRAIL + 1;
/// The cell that holds the departure point, counted from the one ahead of the face.
const CELL: isize = HEAD + 1;
/// The new air of the cell behind the face, and one over it.
const NEW: isize = CELL + 1;
const INVERSE: isize = NEW + 1;

/// What all the lines of one patch share in one sweep. Cells are counted from the patch's first.
pub struct Shape {
    cells: usize,
    widths: [usize; 2],
    walk: Walk,
    /// The cells whose departure points bear on the patch. A stencil beyond a rim reads its own ghosts instead.
    panel: Range<isize>,
    /// Whether a stencil may meet a solid cell or an open end.
    has_walls: bool,
}

/// How many new cells behind a patch, and ahead of it, draw on its old ones.
pub fn drawing([behind, ahead]: [usize; 2]) -> [usize; 2] {
    [ahead + REACH, behind + REACH]
}

impl Shape {
    pub fn new(span: &Span, widths: [usize; 2], has_walls: bool) -> Self {
        let (start, beyond) = (span.start as isize, (span.cells + 2 * (widths[0] + widths[1] + STENCIL)) as isize);
        Self {
            cells: span.cells,
            widths,
            walk: Walk { width: widths[0].max(widths[1]), is_guarded: has_walls },
            panel: if span.has_rims() && !has_walls { -start..span.panel[0] as isize - start } else { -beyond..beyond },
            has_walls: has_walls || !span.has_rims(),
        }
    }

    /// The new cells that draw on the patch.
    fn new_cells(&self) -> Range<isize> {
        let [behind, ahead] = drawing(self.widths);
        -(behind as isize)..(self.cells + ahead) as isize
    }

    /// How many those are.
    pub fn drawn(&self) -> usize {
        self.new_cells().len()
    }

    /// The old cells that are gathered, from [`REACH`] before the first. They are rounded up to whole blocks.
    pub fn gathered<T: Float>(&self) -> usize {
        (self.cells + 2 * REACH).next_multiple_of(TOGETHER * T::LANES)
    }

    /// The values that the gathering reads behind the patch's first cell, and in all.
    pub fn read<T: Float>(&self) -> (usize, usize) {
        let [behind, ahead] = drawing(self.widths);
        (behind + REACH, self.gathered::<T>() + behind + ahead)
    }

    /// The values from one diagonal to the next.
    fn pitch<T: Float>(&self) -> usize {
        (self.read::<T>().1 + T::LANES).next_multiple_of(T::LANES)
    }

    /// The most values of one line's matrix.
    pub fn len<T: Float>(&self) -> usize {
        (self.widths[0] + self.widths[1] + STENCIL) * self.pitch::<T>()
    }
}

/// The matrices of some lines.
#[derive(Default)]
pub struct Matrices<T> {
    values: Scratch,
    /// For each line: the diagonals that it has.
    diagonals: Vec<Range<isize>>,
    /// For the line that is being made: what each face from the first new cell's contributes.
    faces: Rows<T>,
}

impl<T: Float> Matrices<T> {
    /// Makes room for one line of the `widest` shape, or for `lines` of the `usual` one.
    pub fn reserve(&mut self, widest: &Shape, usual: &Shape, lines: usize) -> Result<()> {
        self.values.reserve::<T>(widest.len::<T>().max(lines * usual.len::<T>()))?;
        grow(&mut self.diagonals, lines)?;
        self.faces.reshape(Self::size_of_faces(widest), [0, 0])
    }

    fn size_of_faces(shape: &Shape) -> [usize; 2] {
        [shape.drawn() + 2 + T::LANES, INVERSE as usize + 1]
    }

    /// How many lines of this shape there is room for.
    pub fn room_for(&self, shape: &Shape) -> usize {
        self.values.values::<T>().len() / shape.len::<T>()
    }

    /// Makes that of `row` of the patch's air, as number `index`.
    #[inline(always)]
    pub fn set<S: Simd, V: Lanes<S, Element = T>>(
        &mut self,
        simd: S,
        shape: &Shape,
        air: [&Rows<T>; 2],
        (row, index): (isize, usize),
    ) {
        self.faces.arrange(Self::size_of_faces(shape), [0, 0]);
        let cells = self.plan_faces::<S, V>(simd, shape, air, row);
        let diagonals = cells.start() - REACH as isize..cells.end() + REACH as isize + 2;
        let values = &mut self.values.values_mut()[index * shape.len::<T>()..][..diagonals.len() * shape.pitch::<T>()];
        values.fill(T::ZERO);
        add_up::<S, V>(simd, shape, (&self.faces, cells), (air[0], row), values);
        self.diagonals[index] = diagonals;
    }

    /// Fills `faces`, and returns the range of their row [`CELL`].
    #[inline(always)]
    fn plan_faces<S: Simd, V: Lanes<S, Element = T>>(
        &mut self,
        simd: S,
        shape: &Shape,
        [mass, fluxes]: [&Rows<T>; 2],
        row: isize,
    ) -> RangeInclusive<isize> {
        let (Self { faces, .. }, Range { start, end }) = (self, shape.new_cells());
        let (lane, count) = (V::from_fn(simd, |lane| T::of(lane as f64)), shape.drawn() + 1);
        let zero = lane.all(0.0);
        for first in (0..count as isize + 1).step_by(V::LEN) {
            let cell = start + first - 1;
            let through = [fluxes.vector::<S, V>(simd, cell, row), fluxes.vector(simd, cell + 1, row)];
            let left = air_left(mass.vector(simd, cell, row), through);
            left.put(faces.onward_mut(first, NEW), 0);
            (lane.all(1.0) / left).put(faces.onward_mut(first, INVERSE), 0);
        }

        let (lowest, highest) = (lane.all(-(shape.widths[0] as f64)), lane.all(shape.widths[1] as f64 - 1.0));
        let (mut least, mut most) = (highest, lowest);
        for first in (0..count as isize).step_by(V::LEN) {
            let (face, places) = (start + first, lane + lane.all((start + first) as f64));
            let is_wanted = places.simd_le(lane.all(end as f64));
            let new = [faces.vector::<S, V>(simd, first, NEW), faces.vector(simd, first + 1, NEW)];
            let inverses = [faces.vector::<S, V>(simd, first, INVERSE), faces.vector(simd, first + 1, INVERSE)];
            let around = along_row::<S, V>((shape.walk, [mass, fluxes]), [face, row], (simd, is_wanted));
            let (landing, Closing { head, .. }) = Landing::find(&around, inverses[0]);
            let Scaling { scale, bulge, .. } = landing.scaling::<S, Seventh<false>>(new, inverses);
            let mut weights = landing.weights::<S, Seventh<false>>(&around, scale, new);
            let cell = landing.cell.max(lowest).min(highest);
            (least, most) = (is_wanted.select(least.min(cell), least), is_wanted.select(most.max(cell), most));
            if shape.has_walls {
                stop_at_walls(&mut weights, cell, shape.widths, (mass, face, row));
            }

            let counts = is_wanted & is_within(places + cell, &shape.panel) & bulge.simd_gt(zero);
            let mut before = zero;
            for (index, weight) in weights.into_iter().chain([zero]).enumerate() {
                counts.select(before - weight, zero).put(faces.onward_mut(first, index as isize), 0);
                before = weight;
            }
            (bulge * inverses[0]).put(faces.onward_mut(first, LEAD), 0);
            (bulge * inverses[1]).put(faces.onward_mut(first, TRAIL), 0);
            // In single precision, a negative head is one less than the share.
            head.simd_lt(zero).select(head + T::ONE, head).put(faces.onward_mut(first, HEAD), 0);
            cell.put(faces.onward_mut(first, CELL), 0);
        }
        least.reduce_min().index() as isize..=most.reduce_max().index() as isize
    }

    /// Sets the `old` sensitivities of line number `index` from the `new` ones; see [`Shape::gathered`] and
    /// [`Shape::read`]. All that are read must be finite.
    #[inline(always)]
    pub fn apply_transposed<S: Simd, V: Lanes<S, Element = T>>(
        &self,
        simd: S,
        (shape, index): (&Shape, usize),
        new: &[T],
        old: &mut [T],
    ) {
        let (diagonals, pitch, block) = (self.diagonals[index].clone(), shape.pitch::<T>(), TOGETHER * T::LANES);
        let matrix = &self.values.values::<T>()[index * shape.len::<T>()..][..diagonals.len() * pitch];
        let (zero, behind) = (V::splat(simd, T::ZERO), drawing(shape.widths)[0]);
        for (number, old) in old[..shape.gathered::<T>()].chunks_exact_mut(block).enumerate() {
            let mut sums = [zero; TOGETHER];
            for (weights, diagonal) in matrix.chunks_exact(pitch).zip(diagonals.clone()) {
                let first = (number * block + behind).wrapping_add_signed(-diagonal);
                let (weights, new) = (&weights[first..first + block], &new[first..first + block]);
                for (part, sum) in sums.iter_mut().enumerate() {
                    *sum = V::get(simd, weights, part * V::LEN).fma(V::get(simd, new, part * V::LEN), *sum);
                }
            }
            for (part, sum) in sums.into_iter().enumerate() {
                // Adding zero gives every zero one sign, however many diagonals the line has.
                (sum + zero).put(old, part * V::LEN);
            }
        }
    }
}

#[inline(always)]
fn is_within<S: Simd, V: Lanes<S>>(cells: V, range: &Range<isize>) -> V::Mask {
    cells.simd_ge(cells.all(range.start as f64)) & cells.simd_lt(cells.all(range.end as f64))
}

/// Drops the `weights` of the slopes across a wall, and of all beyond it. Each lane's departure point lies in `cell`.
#[inline(always)]
fn stop_at_walls<S: Simd, V: Lanes<S>>(
    weights: &mut [V; 2 * REACH],
    cell: V,
    widths: [usize; 2],
    (mass, face, row): (&Rows<V::Element>, isize, isize),
) {
    for offset in -(widths[0] as isize)..widths[1] as isize {
        let is_here = cell.simd_eq(cell.all(offset as f64));
        if !is_here.any_true() {
            continue;
        }
        let mut heaviest = [cell.all(0.0); 2];
        for depth in 0..REACH {
            for (side, (way, slope)) in [(-1, REACH - 1 - depth), (1, REACH + depth)].into_iter().enumerate() {
                let air: V = mass.vector(cell.token(), face + offset + way * (depth as isize + 1), row);
                heaviest[side] = heaviest[side].max(air);
                weights[slope] = (is_here & is_solid(heaviest[side])).select(cell.all(0.0), weights[slope]);
            }
        }
    }
}

/// Adds what the `faces` contribute to a `matrix` of zeros. Their departure points lie among `offsets`.
#[inline(always)]
fn add_up<S: Simd, V: Lanes<S>>(
    simd: S,
    shape: &Shape,
    (faces, offsets): (&Rows<V::Element>, RangeInclusive<isize>),
    (mass, row): (&Rows<V::Element>, isize),
    matrix: &mut [V::Element],
) {
    let (lane, Range { start, end }) = (V::from_fn(simd, |lane| Float::of(lane as f64)), shape.new_cells());
    let (zero, pitch, (lowest, highest)) = (lane.all(0.0), shape.pitch::<V::Element>(), offsets.into_inner());
    for first in (0..end - start).step_by(V::LEN) {
        let (cell, places) = (start + first, lane + lane.all((start + first) as f64));
        let has_air = places.simd_lt(lane.all(end as f64)) & !is_solid(mass.vector::<S, V>(simd, cell, row));
        let matrix = &mut matrix[first as usize + REACH..];
        // The old cells at the two departure points, counted from the new one.
        let from: V = faces.vector(simd, first, CELL);
        let to = faces.vector::<S, V>(simd, first + 1, CELL) + lane.all(1.0);
        let head: V = faces.vector(simd, first + 1, HEAD);

        let mut rest = lane.all(1.0) - head;
        for offset in lowest + 1..=highest {
            let place = lane.all(offset as f64);
            let is_whole = has_air & from.simd_lt(place) & place.simd_lt(to);
            if is_whole.any_true() {
                let share =
                    mass.vector::<S, V>(simd, cell + offset, row) * faces.vector::<S, V>(simd, first + 1, INVERSE);
                rest = is_whole.select(rest - share, rest);
                let share = (is_whole & is_within(places + place, &shape.panel)).select(share, zero);
                add_to(share, matrix, ((offset - lowest) as usize + REACH) * pitch);
            }
        }

        let trail = -faces.vector::<S, V>(simd, first, TRAIL);
        let ends = [(from, trail, rest), (to, faces.vector(simd, first + 1, LEAD), head)];
        for (side, (point, factor, share)) in (0..).zip(ends) {
            let counts = has_air & is_within(places + point, &shape.panel);
            for offset in lowest + side..highest + side + 1 {
                let is_here = counts & point.simd_eq(lane.all(offset as f64));
                if !is_here.any_true() {
                    continue;
                }
                let matrix = &mut matrix[(offset - lowest) as usize * pitch..];
                for index in 0..STENCIL {
                    let weight = faces.vector::<S, V>(simd, first + side, index as isize) * factor;
                    let weight = if index == REACH { weight + share } else { weight };
                    add_to(is_here.select(weight, zero), matrix, index * pitch);
                }
            }
        }
    }
}

#[inline(always)]
fn add_to<S: Simd, V: Lanes<S>>(term: V, values: &mut [V::Element], first: usize) {
    (V::get(term.token(), values, first) + term).put(values, first);
}
