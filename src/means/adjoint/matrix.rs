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

use std::marker::PhantomData;
use std::ops::{Range, RangeInclusive};

use fearless_simd::{Select, Simd, SimdMask};

use crate::base::error::Result;
use crate::base::lanes::{Float, Lanes};
use crate::base::memory::{Scratch, as_records, grow};
use crate::base::rows::Rows;
use crate::base::run::{Run, RunMut};
use crate::base::solid::is_solid;
use crate::grid::patch::Span;
use crate::means::face::{AirLine, Closing, Landing, Walk, find_new_air};
use crate::profile::means::{REACH, Scaling, Seventh};

type Linear = Seventh<false>;

const STENCIL: usize = 2 * REACH + 1;

/// The full vectors that are gathered together.
const TOGETHER: usize = 2;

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
    precision: PhantomData<T>,
    values: Scratch,
    /// For each line: the diagonals that it has.
    diagonals: Vec<Range<isize>>,
    /// For the line that is being made, from its first new cell's low face: the departure points, and rows of values.
    landings: Scratch,
    rows: Scratch,
}

// The rows, of which the first are the weights of a stencil's means in the excess.
const LEAD: usize = STENCIL;
const TRAIL: usize = LEAD + 1;
const HEAD: usize = TRAIL + 1;
/// The cell that holds the departure point, counted from the one ahead of the face.
const CELL: usize = HEAD + 1;
/// The new air of the cell behind the face, and one over it.
const NEW: usize = CELL + 1;
const INVERSE: usize = NEW + 1;
const ROWS: usize = INVERSE + 1;

impl<T: Float> Matrices<T> {
    /// Makes room for one line of the `widest` shape, or for `lines` of the `usual` one.
    pub fn reserve(&mut self, widest: &Shape, usual: &Shape, lines: usize) -> Result<()> {
        self.values.reserve::<T>(widest.len::<T>().max(lines * usual.len::<T>()))?;
        grow(&mut self.diagonals, lines)?;
        self.landings.reserve::<Landing<T>>(widest.pitch::<T>())?;
        self.rows.reserve::<T>(ROWS * widest.pitch::<T>())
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
        let (pitch, landings) = (shape.pitch::<T>(), as_records::<S, V, Landing<V>>(simd, &mut self.landings));
        self.rows.spoil();
        let mut rest = self.rows.values_mut();
        let mut rows: [&mut [T]; ROWS] = std::array::from_fn(|_| rest.split_off_mut(..pitch).expect("it was reserved"));
        let cells = plan_faces::<S, V>(simd, shape, (air, row), landings, &mut rows);
        let diagonals = cells.start() - REACH as isize..cells.end() + REACH as isize + 2;
        let values = &mut self.values.values_mut()[index * shape.len::<T>()..][..diagonals.len() * pitch];
        values.fill(T::ZERO);
        add_up::<S, V>(simd, shape, (self.rows.values(), cells), (air[0], row), values);
        self.diagonals[index] = diagonals;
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

/// Fills the `rows`, and returns the range of the row [`CELL`].
#[inline(always)]
fn plan_faces<S: Simd, V: Lanes<S>>(
    simd: S,
    shape: &Shape,
    ([mass, fluxes], row): ([&Rows<V::Element>; 2], isize),
    landings: &mut [Landing<V>],
    [weights @ .., leads, trails, heads, cells, pieces, inverses]: &mut [&mut [V::Element]; ROWS],
) -> RangeInclusive<isize> {
    let (Range { start, end }, count) = (shape.new_cells(), (shape.drawn() + 1).div_ceil(V::LEN));
    let (lane, landings) = (V::from_fn(simd, |lane| Float::of(lane as f64)), &mut landings[..count]);
    find_new_air::<S, V>(simd, [mass, fluxes], ([start - 1, row], count + 1), [pieces, inverses]);
    let new = [Run::<S, V>::new(simd, pieces, count), Run::new(simd, &pieces[1..], count)];
    let inverses = [Run::<S, V>::new(simd, inverses, count), Run::new(simd, &inverses[1..], count)];
    let line = AirLine::<S, V>::new(simd, (shape.walk, [mass, fluxes]), [start, row], count);

    let (lowest, highest) = (lane.all(-(shape.widths[0] as f64)), lane.all(shape.widths[1] as f64 - 1.0));
    let (zero, last, mut places) = (lane.all(0.0), lane.all(end as f64), lane + lane.all(start as f64));
    let (mut least, mut most) = (highest, lowest);
    let (mut heads, mut cells) = (RunMut::new(simd, heads, count), RunMut::new(simd, cells, count));
    let (mut leads, mut trails) = (RunMut::new(simd, leads, count), RunMut::new(simd, trails, count));
    for (number, kept) in landings.iter_mut().enumerate() {
        let (is_wanted, inverses) = (places.simd_le(last), [inverses[0].get(number), inverses[1].get(number)]);
        let around = line.around(number, is_wanted.select(line.flux(number), zero));
        let (landing, Closing { head, .. }) = Landing::find(&around, inverses[0]);
        let cell = is_wanted.select(landing.cell.max(lowest).min(highest), least);
        (*kept, least, most) = (landing, least.min(cell), most.max(is_wanted.select(cell, most)));
        cells.set(number, cell);
        // In single precision, a negative head is one less than the share.
        heads
            .set(number, if V::Element::SINGLE { head.simd_lt(zero).select(head + lane.all(1.0), head) } else { head });
        let Scaling { bulge, .. } = landing.scaling::<S, Linear>([new[0].get(number), new[1].get(number)], inverses);
        leads.set(number, bulge * inverses[0]);
        trails.set(number, bulge * inverses[1]);
        places += lane.all(V::LEN as f64);
    }

    let mut rows = weights.each_mut().map(
        #[inline(always)]
        |row| RunMut::<S, V>::new(simd, row, count),
    );
    for (number, landing) in landings.iter().enumerate() {
        let (around, new) = (line.around(number, line.flux(number)), [new[0].get(number), new[1].get(number)]);
        let Scaling { scale, .. } = landing.scaling::<S, Linear>(new, new);
        let mut weights = landing.weights::<S, Linear>(&around, scale, new);
        if shape.has_walls {
            stop_at_walls(&mut weights, landing, shape.widths, (mass, start + (number * V::LEN) as isize, row));
        }
        for (index, row) in rows.iter_mut().enumerate() {
            let [before, after] =
                [index.wrapping_sub(1), index].map(|slope| if slope < 2 * REACH { weights[slope] } else { zero });
            row.set(number, before - after);
        }
    }
    least.reduce_min().index() as isize..=most.reduce_max().index() as isize
}

#[inline(always)]
fn is_within<S: Simd, V: Lanes<S>>(cells: V, [first, end]: [V; 2]) -> V::Mask {
    cells.simd_ge(first) & cells.simd_lt(end)
}

/// Drops the `weights` of the slopes across a wall, and of all beyond it.
#[inline(always)]
fn stop_at_walls<S: Simd, V: Lanes<S>>(
    weights: &mut [V; 2 * REACH],
    &Landing { cell, mass: own, .. }: &Landing<V>,
    widths: [usize; 2],
    (mass, face, row): (&Rows<V::Element>, isize, isize),
) {
    for offset in -(widths[0] as isize)..widths[1] as isize {
        let is_here = cell.simd_eq(cell.all(offset as f64));
        if !is_here.any_true() {
            continue;
        }
        let mut heaviest = [own; 2];
        for depth in 0..REACH {
            for (side, (way, slope)) in [(-1, REACH - 1 - depth), (1, REACH + depth)].into_iter().enumerate() {
                let air: V = mass.vector(cell.token(), face + offset + way * (depth as isize + 1), row);
                heaviest[side] = heaviest[side].max(air);
                weights[slope] = (is_here & is_solid(heaviest[side])).select(cell.all(0.0), weights[slope]);
            }
        }
    }
}

/// Adds what the faces contribute to a `matrix` of zeros, given their `rows`. Their departure points lie among `offsets`.
#[inline(always)]
fn add_up<S: Simd, V: Lanes<S>>(
    simd: S,
    shape: &Shape,
    (rows, offsets): (&[V::Element], RangeInclusive<isize>),
    (mass, row): (&Rows<V::Element>, isize),
    matrix: &mut [V::Element],
) {
    let (lane, Range { start, end }) = (V::from_fn(simd, |lane| Float::of(lane as f64)), shape.new_cells());
    let (zero, pitch, (lowest, highest)) = (lane.all(0.0), shape.pitch::<V::Element>(), offsets.into_inner());
    let count = shape.drawn().div_ceil(V::LEN);
    // A row at the low faces of the new cells, or at their high ones.
    let run = |row: usize, side: usize| Run::<S, V>::new(simd, &rows[row * pitch + side..], count);
    let (air, cells, heads) = (mass.run::<S, V>(simd, [start, row], count), [run(CELL, 0), run(CELL, 1)], run(HEAD, 1));
    let (trails, leads, inverses) = (run(TRAIL, 0), run(LEAD, 1), run(INVERSE, 1));
    let panel = [lane.all(shape.panel.start as f64), lane.all(shape.panel.end as f64)];
    let (mut places, end, first_offset) =
        (lane + lane.all(start as f64), lane.all(end as f64), lane.all(lowest as f64));
    for number in 0..count {
        let has_air = places.simd_lt(end) & !is_solid(air.get(number));
        let (rows, matrix) = (&rows[number * V::LEN..], &mut matrix[number * V::LEN + REACH..]);
        // The old cells at the two departure points, counted from the new one.
        let (from, to, head) = (cells[0].get(number), cells[1].get(number) + lane.all(1.0), heads.get(number));

        let mut rest = lane.all(1.0) - head;
        if (has_air & (to - from).simd_gt(lane.all(1.0))).any_true() {
            for offset in lowest + 1..highest + 1 {
                let place = lane.all(offset as f64);
                let is_whole = has_air & from.simd_lt(place) & place.simd_lt(to);
                let share =
                    mass.vector::<S, V>(simd, start + (number * V::LEN) as isize + offset, row) * inverses.get(number);
                rest = is_whole.select(rest - share, rest);
                let share = (is_whole & is_within(places + place, panel)).select(share, zero);
                add_to(share, matrix, ((offset - lowest) as usize + REACH) * pitch);
            }
        }

        for (side, (point, factor, share)) in
            [(from, -trails.get(number), rest), (to, leads.get(number), head)].into_iter().enumerate()
        {
            let (counts, mut place) =
                (has_air & is_within(places + point, panel), first_offset + lane.all(side as f64));
            for diagonal in side..side + (highest - lowest) as usize + 1 {
                let is_here = counts & point.simd_eq(place);
                place += lane.all(1.0);
                if !is_here.any_true() {
                    continue;
                }
                let (weights, matrix) = (&rows[side..], &mut matrix[diagonal * pitch..]);
                for index in 0..STENCIL {
                    let weight = V::get(simd, weights, index * pitch) * factor;
                    add_to(
                        is_here.select(if index == REACH { weight + share } else { weight }, zero),
                        matrix,
                        index * pitch,
                    );
                }
            }
        }
        places += lane.all(V::LEN as f64);
    }
}

#[inline(always)]
fn add_to<S: Simd, V: Lanes<S>>(term: V, values: &mut [V::Element], first: usize) {
    (V::get(term.token(), values, first) + term).put(values, first);
}
