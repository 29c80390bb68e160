//! Departure points in the mass form: from each face, walk upwind until the air that crosses it has been passed.

use super::plan::{Plan, Track, still_courant};
use crate::air::splitting::Stage;
use crate::base::error::Result;
use crate::base::lanes::{Float, Lanes};
use crate::base::memory::{grow, prefetch};
use crate::base::sheet::Rows;
use crate::grid::patch::Span;
use fearless_simd::{Select, Simd, SimdMask};

/// A rim line's air mass differs from its row's by at most this share.
pub const RIM_MASS_SLACK: f64 = 0.125;
/// A rim line's flux differs from its row's by at most this share of the air that the sweep leaves beside the face.
pub const RIM_FLUX_SLACK: f64 = 0.25;

/// One level of one patch as one direction sees it, with one value for each cell and a halo of one row.
#[derive(Default)]
pub struct Streams<T: Float> {
    /// The air mass at the start of the step.
    pub air: Rows<T>,
    /// The air that crosses the cell's low face, forward along the ring, during the step.
    pub flux: Rows<T>,
    /// The air that the cell loses along this direction during the step.
    pub loss_along: Rows<T>,
    /// The same along the other direction.
    pub loss_across: Rows<T>,
}

impl<T: Float> Streams<T> {
    pub fn layers(&self) -> [&Rows<T>; 4] {
        [&self.air, &self.flux, &self.loss_along, &self.loss_across]
    }

    pub fn reshape(&mut self, span: &Span, halo: usize) -> Result<()> {
        let Self { air, flux, loss_along, loss_across } = self;
        [air, flux, loss_along, loss_across]
            .into_iter()
            .try_for_each(|rows| rows.reshape([span.cells, span.rows], [halo, 1]))
    }

    /// One row, from the start of the halo.
    #[inline(always)]
    fn row<'a>(&'a self, row: isize, track: &'a Track<T>, stage: &Stage) -> Row<'a, T> {
        let (start, len) = (-(track.halo as isize), (track.cells + 2 * track.halo).next_multiple_of(T::LANES));
        Row {
            air: &self.air.from(start, row)[..len],
            loss_along: &self.loss_along.from(start, row)[..len],
            loss_across: &self.loss_across.from(start, row)[..len],
            crossed: &track.crossed[..len],
            elapsed: T::of(stage.elapsed[stage.ring]),
        }
    }
}

/// One row of [`Streams`] at the start of a sweep.
struct Row<'a, T> {
    air: &'a [T],
    loss_along: &'a [T],
    loss_across: &'a [T],
    /// The shares of the two losses that have happened.
    elapsed: T,
    crossed: &'a [T],
}

impl<T: Float> Row<'_, T> {
    /// The air masses from cell `first`. They come from the start of the step, so that no round-off builds up and a
    /// halo needs no news between sweeps.
    #[inline(always)]
    fn mass<S: Simd, V: Lanes<S, Element = T>>(&self, simd: S, first: usize) -> V {
        let air = (-V::get(simd, self.loss_along, first)).fma(self.elapsed, V::get(simd, self.air, first));
        (-V::get(simd, self.loss_across, first)).fma(V::get(simd, self.crossed, first), air).max(T::TINY)
    }
}

/// Room to plan a line in.
#[derive(Default)]
pub struct Workspace<T> {
    /// The line's air masses, with so much room on each side that no lane's walk leaves the array.
    mass: Vec<T>,
    /// This sweep's flux through each face.
    flux: Vec<T>,
    /// For each face: its departure cell.
    cell: Vec<T>,
    /// For each face: the air in its departure cell behind the departure point.
    behind: Vec<T>,
    /// For each face: x y times the air in its departure cell.
    bulge: Vec<T>,
    /// For each face: the uncertainty of its departure point from round-off, as an air mass.
    blur: Vec<T>,
    /// For each cell, from the start of the halo: the air that the sweep leaves in the row inside a rim line.
    left: Vec<T>,
}

impl<T: Float> Workspace<T> {
    pub fn reserve(&mut self, cells: usize, halo: usize) -> Result<()> {
        let len = cells + 2 * halo + 2 * T::LANES;
        grow(&mut self.mass, 3 * len)?;
        let Self { flux, cell, behind, bulge, blur, left, .. } = self;
        [flux, cell, behind, bulge, blur, left].into_iter().try_for_each(|column| grow(column, len))
    }

    /// Where the halo starts in `mass`.
    fn margin(&self) -> usize {
        self.mass.len() / 3
    }
}

/// What the lines of one patch are planned from.
pub struct Source<'a, T: Float> {
    pub streams: &'a Streams<T>,
    pub span: &'a Span,
    pub n: usize,
    pub track: &'a Track<T>,
    pub stage: &'a Stage,
}

/// Plans line `line` of the patch's lattice.
#[inline(always)]
pub fn plan<S: Simd, V: Lanes<S>>(
    simd: S,
    source: &Source<V::Element>,
    line: usize,
    work: &mut Workspace<V::Element>,
    plan: &mut Plan<V::Element>,
) {
    let Source { span, track, .. } = source;
    let (below, above) = ((line as isize - 1).div_euclid(2), line as isize / 2);
    if span.first_row == 0 && line == 0 {
        extrapolate::<S, V>(simd, source, [above, above + 1], work);
    } else if 2 * span.first_row + line == 2 * source.n {
        extrapolate::<S, V>(simd, source, [below, below - 1], work);
    } else {
        average::<S, V>(simd, source, [below, above], work);
    }
    work.flux[track.cells + 1..][..V::LEN].fill(Float::ZERO);
    walk::<S, V>(simd, track, work, plan);
    weigh::<S, V>(simd, track, work, plan);
}

/// An even line takes the mean air mass and flux of the rows beside it; an odd line is its row.
#[inline(always)]
fn average<S: Simd, V: Lanes<S>>(
    simd: S,
    source: &Source<V::Element>,
    rows: [isize; 2],
    work: &mut Workspace<V::Element>,
) {
    let Source { streams, track, stage, .. } = source;
    let (below, above, margin) =
        (streams.row(rows[0], track, stage), streams.row(rows[1], track, stage), work.margin());
    let masses = &mut work.mass[margin..][..below.air.len()];
    for first in (0..masses.len()).step_by(V::LEN) {
        let mut mass: V = below.mass(simd, first);
        if rows[0] != rows[1] {
            mass = (mass + above.mass::<S, V>(simd, first)) * mass.all(0.5);
        } else {
            let ahead = first as isize - track.halo as isize;
            streams.layers().into_iter().for_each(|layer| prefetch(layer.sheet().at(ahead, rows[0] + 2)));
        }
        mass.put(masses, first);
    }
    let (one, other) = (streams.flux.from(0, rows[0]), streams.flux.from(0, rows[1]));
    for first in (0..track.cells + 1).step_by(V::LEN) {
        let sum = V::get(simd, one, first) + V::get(simd, other, first);
        (sum * sum.all(0.5 * stage.share)).put(&mut work.flux, first);
    }
}

/// A rim line extrapolates from the two rows inside it, but not so far that the sweep could empty one of its cells.
#[inline(always)]
fn extrapolate<S: Simd, V: Lanes<S>>(
    simd: S,
    source: &Source<V::Element>,
    rows: [isize; 2],
    work: &mut Workspace<V::Element>,
) {
    let Source { streams, track, stage, .. } = source;
    let (inner, margin) = (rows.map(|row| streams.row(row, track, stage)), work.margin());
    let (half, share) = (V::splat(simd, Float::of(0.5)), V::splat(simd, Float::of(stage.share)));
    for first in (0..track.cells + 2 * track.halo).step_by(V::LEN) {
        let near: V = inner[0].mass(simd, first);
        let far: V = inner[1].mass(simd, first);
        let left = (near - V::get(simd, inner[0].loss_along, first) * share).max(V::Element::TINY);
        let slack = near.min(left) * half.all(RIM_MASS_SLACK);
        (near + ((near - far) * half).max(-slack).min(slack)).put(&mut work.mass, margin + first);
        left.put(&mut work.left, first);
    }
    for first in (0..track.cells + 1).step_by(V::LEN) {
        let near = V::get(simd, streams.flux.from(0, rows[0]), first) * share;
        let far = V::get(simd, streams.flux.from(0, rows[1]), first) * share;
        let left = V::get(simd, &work.left, track.halo + first - 1).min(V::get(simd, &work.left, track.halo + first));
        let slack = left * half.all(RIM_FLUX_SLACK);
        (near + ((near - far) * half).max(-slack).min(slack)).put(&mut work.flux, first);
    }
}

/// Finds the departure points, with one face in each lane. A face's arithmetic starts at that face, so its result does
/// not depend on where the patch begins.
#[inline(always)]
fn walk<S: Simd, V: Lanes<S>>(
    simd: S,
    track: &Track<V::Element>,
    work: &mut Workspace<V::Element>,
    plan: &mut Plan<V::Element>,
) {
    let lane = V::from_fn(simd, |lane| Float::of(lane as f64));
    let (zero, one) = (lane.all(0.0), lane.all(1.0));
    let (lowest, highest) = (track.halo - track.width, track.halo + track.cells + track.width - 1);
    let origin = work.margin() + track.halo;
    // Slices of one length spare most of the bounds checks.
    let len = (track.cells + 1).next_multiple_of(V::LEN);
    let (masses, fluxes, xs, ys) = (&work.mass[..], &work.flux[..len], &mut plan.x[..len], &mut plan.y[..len]);
    let [cells, behind, bulge, blur] =
        [&mut work.cell, &mut work.behind, &mut work.bulge, &mut work.blur].map(|column| &mut column[..len]);
    plan.still.clear();
    let mut furthest = zero;
    for first in (0..len).step_by(V::LEN) {
        let flux = V::get(simd, fluxes, first);
        let forward = flux.simd_gt(zero);
        let face = origin + first;
        let mut mass = forward.select(V::get(simd, masses, face - 1), V::get(simd, masses, face));
        let (mut rest, mut passed) = (flux.abs(), zero);
        plan.still.add(first, rest.simd_le(mass * still_courant::<V::Element>()).to_bitmask());
        for step in 1..track.cells + track.width {
            let onward = rest.simd_gt(mass) & rest.simd_gt(zero);
            if !onward.any_true() {
                break;
            }
            let next = forward.select(V::get(simd, masses, face - 1 - step), V::get(simd, masses, face + step));
            rest = onward.select(rest - mass, rest);
            passed = onward.select(passed + one, passed);
            mass = onward.select(next, mass);
        }
        furthest = furthest.max(passed);
        let near = (rest / mass).min(one);
        let far = one - near;
        let cell = lane + lane.all((track.halo + first) as f64) + forward.select(-one - passed, passed);
        // The halo is wide enough for every walk; this only makes the kernel's reads safe by construction.
        cell.max(lane.all(lowest as f64)).min(lane.all(highest as f64)).put(cells, first);
        forward.select(far, near).put(xs, first);
        forward.select(near, far).put(ys, first);
        forward.select(mass - rest, rest).put(behind, first);
        (rest * far).put(bulge, first);
        ((flux.abs() + mass) * lane.all(4.0 * V::Element::EPSILON.double())).put(blur, first);
    }
    plan.furthest = furthest.reduce_max().double() as usize;
}

/// Divides by the new air masses.
#[inline(always)]
fn weigh<S: Simd, V: Lanes<S>>(
    simd: S,
    track: &Track<V::Element>,
    work: &Workspace<V::Element>,
    plan: &mut Plan<V::Element>,
) {
    let (cells, mass) = (track.cells, &work.mass[work.margin()..]);
    let len = cells.next_multiple_of(V::LEN);
    let [flux, cell, behind, bulge, blur] =
        [&work.flux, &work.cell, &work.behind, &work.bulge, &work.blur].map(|column| &column[..len + 1]);
    let [inverses, head, lead, trail] =
        [&mut plan.inverse, &mut plan.head, &mut plan.lead, &mut plan.trail].map(|column| &mut column[..len]);
    plan.wide.clear();
    for first in (0..len).step_by(V::LEN) {
        let loss = V::get(simd, flux, first + 1) - V::get(simd, flux, first);
        // A cell that ends within round-off of empty takes the value of the air around it.
        let left = (V::get(simd, mass, track.halo + first) - loss).max(V::get(simd, blur, first + 1));
        let span = V::get(simd, cell, first + 1) - V::get(simd, cell, first);
        plan.wide.add(first, span.simd_gt(span.all(1.0)).to_bitmask());
        let ordered = span.simd_ge(span.all(0.0));
        let inverse = ordered.select(left.all(1.0) / left.max(V::Element::TINY), left.all(0.0));
        inverse.put(inverses, first);
        (V::get(simd, behind, first + 1) * inverse).put(head, first);
        (V::get(simd, bulge, first + 1) * inverse).put(lead, first);
        (V::get(simd, bulge, first) * inverse).put(trail, first);
    }
    for first in (0..cells + 2 * track.halo).step_by(V::LEN) {
        V::get(simd, mass, first).put(&mut plan.mass, first);
    }
    for (index, cell) in plan.departure.iter_mut().zip(&work.cell[..cells + 1]) {
        // SAFETY: `walk` made it a whole number within the line.
        *index = unsafe { cell.index() };
    }
    plan.departure[cells + 1] = plan.departure[cells];
}
