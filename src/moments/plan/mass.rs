//! Planning a line of the lattice in the mass form.

use super::{LineExtent, Plan, still_courant};
use crate::air::departure::Departure;
use crate::air::survey::Slack;
use crate::base::error::Result;
use crate::base::lanes::{Float, Lanes};
use crate::base::memory::grow;
use crate::base::rows::Rows;
use crate::grid::patch::Span;
use crate::profile::rounding::signed_head;
use fearless_simd::{Select, Simd, SimdMask};

/// How far a rim line's air and flux may differ from its row's, as shares of the least air that a cell has in the sweep.
pub const RIM_SLACK: Slack = Slack { mass: 0.125, flux: 0.25 };

/// Room to plan a line in.
#[derive(Default)]
pub struct PlanScratch<T> {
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
    /// For each cell, from the start of the halo: the least air that the row inside a rim line has in the sweep.
    least: Vec<T>,
}

impl<T: Float> PlanScratch<T> {
    pub fn reserve(&mut self, cells: usize, halo: usize) -> Result<()> {
        let len = cells + 2 * halo + 2 * T::LANES;
        grow(&mut self.mass, 3 * len)?;
        let Self { flux, cell, behind, bulge, blur, least, .. } = self;
        [flux, cell, behind, bulge, blur, least].into_iter().try_for_each(|column| grow(column, len))
    }

    /// Where the halo starts in `mass`.
    fn margin(&self) -> usize {
        self.mass.len() / 3
    }
}

/// What the lines of one patch are planned from.
pub struct CellRows<'a, T: Float> {
    /// The air and the flux of the sweep, with one more cell than the extent's halo, and one row beside.
    pub lines: [&'a Rows<T>; 2],
    pub span: &'a Span,
    pub extent: &'a LineExtent,
}

/// Plans line `line` of the patch's lattice.
#[inline(always)]
pub fn plan<S: Simd, V: Lanes<S>>(
    simd: S,
    rows: &CellRows<V::Element>,
    line: usize,
    work: &mut PlanScratch<V::Element>,
    plan: &mut Plan<V::Element>,
) {
    let CellRows { span, extent, .. } = rows;
    let (below, above) = ((line as isize - 1).div_euclid(2), line as isize / 2);
    if span.first_row == 0 && line == 0 {
        extrapolate::<S, V>(simd, rows, [above, above + 1], work);
    } else if 2 * span.first_row + line == 2 * extent.n {
        extrapolate::<S, V>(simd, rows, [below, below - 1], work);
    } else {
        average::<S, V>(simd, rows, [below, above], work);
    }
    work.flux[extent.cells + 1..][..V::LEN].fill(Float::ZERO);
    walk::<S, V>(simd, extent, work, plan);
    weigh::<S, V>(simd, extent, work, plan);
}

/// An even line takes the mean air mass and flux of the rows beside it; an odd line is its row.
#[inline(always)]
fn average<S: Simd, V: Lanes<S>>(
    simd: S,
    &CellRows { lines: [mass, flux], extent, .. }: &CellRows<V::Element>,
    [below, above]: [isize; 2],
    work: &mut PlanScratch<V::Element>,
) {
    let (margin, half) = (work.margin(), V::splat(simd, Float::of(0.5)));
    for first in (0..extent.cells + 2 * extent.halo).step_by(V::LEN) {
        let cell = first as isize - extent.halo as isize;
        let sum = mass.vector::<S, V>(simd, cell, below) + mass.vector::<S, V>(simd, cell, above);
        (sum * half).put(&mut work.mass, margin + first);
    }
    for first in (0..extent.cells + 1).step_by(V::LEN) {
        let sum = flux.vector::<S, V>(simd, first as isize, below) + flux.vector::<S, V>(simd, first as isize, above);
        (sum * half).put(&mut work.flux, first);
    }
}

/// A rim line extrapolates from the two rows inside it, but not so far that the sweep could empty one of its cells.
#[inline(always)]
fn extrapolate<S: Simd, V: Lanes<S>>(
    simd: S,
    &CellRows { lines: [mass, flux], extent, .. }: &CellRows<V::Element>,
    [inner, next]: [isize; 2],
    work: &mut PlanScratch<V::Element>,
) {
    let (margin, half) = (work.margin(), V::splat(simd, Float::of(0.5)));
    for first in (0..extent.cells + 2 * extent.halo).step_by(V::LEN) {
        let cell = first as isize - extent.halo as isize;
        let (near, far) = (mass.vector::<S, V>(simd, cell, inner), mass.vector::<S, V>(simd, cell, next));
        let loss = flux.vector::<S, V>(simd, cell + 1, inner) - flux.vector::<S, V>(simd, cell, inner);
        let least = near.min(near - loss).max(V::Element::TINY);
        let slack = least * half.all(RIM_SLACK.mass);
        (near + ((near - far) * half).max(-slack).min(slack)).put(&mut work.mass, margin + first);
        least.put(&mut work.least, first);
    }
    for first in (0..extent.cells + 1).step_by(V::LEN) {
        let (near, far) =
            (flux.vector::<S, V>(simd, first as isize, inner), flux.vector::<S, V>(simd, first as isize, next));
        let face = extent.halo + first;
        let slack = V::get(simd, &work.least, face - 1).min(V::get(simd, &work.least, face)) * half.all(RIM_SLACK.flux);
        (near + ((near - far) * half).max(-slack).min(slack)).put(&mut work.flux, first);
    }
}

/// Finds the departure points, with one face in each lane.
#[inline(always)]
fn walk<S: Simd, V: Lanes<S>>(
    simd: S,
    extent: &LineExtent,
    work: &mut PlanScratch<V::Element>,
    plan: &mut Plan<V::Element>,
) {
    let lane = V::from_fn(simd, |lane| Float::of(lane as f64));
    let (lowest, highest) = (extent.halo - extent.width, extent.halo + extent.cells + extent.width - 1);
    let origin = work.margin() + extent.halo;
    // Slices of one length spare most of the bounds checks.
    let len = (extent.cells + 1).next_multiple_of(V::LEN);
    let (masses, fluxes, xs, ys) = (&work.mass[..], &work.flux[..len], &mut plan.x[..len], &mut plan.y[..len]);
    let [cells, behind, bulge, blur] =
        [&mut work.cell, &mut work.behind, &mut work.bulge, &mut work.blur].map(|column| &mut column[..len]);
    plan.still.clear();
    let mut furthest = lane.all(0.0);
    for first in (0..len).step_by(V::LEN) {
        let flux = V::get(simd, fluxes, first);
        let walk = Departure::<S, V>::find(
            flux,
            extent.width,
            #[inline(always)]
            |cell| V::get(simd, masses, (origin + first).wrapping_add_signed(cell)),
        );
        let still = flux.abs().simd_le(walk.mass * still_courant::<V::Element>()) & walk.passed.simd_eq(lane.all(0.0));
        plan.still.add(first, still.to_bitmask());
        furthest = furthest.max(walk.passed);
        let ([x, y], cell) = (walk.shares(), lane + lane.all((extent.halo + first) as f64) + walk.cell());
        // The halo is wide enough for every walk; this only makes the kernel's reads safe by construction.
        cell.max(lane.all(lowest as f64)).min(lane.all(highest as f64)).put(cells, first);
        x.put(xs, first);
        y.put(ys, first);
        walk.behind().put(behind, first);
        (walk.rest * walk.forward.select(x, y)).put(bulge, first);
        ((flux.abs() + walk.mass) * lane.all(4.0 * V::Element::EPSILON.double())).put(blur, first);
    }
    plan.furthest = furthest.reduce_max().double() as usize;
}

/// Divides by the new air masses.
#[inline(always)]
fn weigh<S: Simd, V: Lanes<S>>(
    simd: S,
    extent: &LineExtent,
    work: &PlanScratch<V::Element>,
    plan: &mut Plan<V::Element>,
) {
    let (cells, mass) = (extent.cells, &work.mass[work.margin()..]);
    let len = cells.next_multiple_of(V::LEN);
    let [flux, cell, behind, bulge, blur] =
        [&work.flux, &work.cell, &work.behind, &work.bulge, &work.blur].map(|column| &column[..len + 1]);
    let [inverses, head, lead, trail] =
        [&mut plan.inverse, &mut plan.head, &mut plan.lead, &mut plan.trail].map(|column| &mut column[..len]);
    plan.wide.clear();
    for first in (0..len).step_by(V::LEN) {
        let (low, high) = (V::get(simd, flux, first), V::get(simd, flux, first + 1));
        let old_air = V::get(simd, mass, extent.halo + first);
        // A cell that ends within round-off of empty takes the value of the air around it.
        let left = (old_air - (high - low)).max(V::get(simd, blur, first + 1));
        let span = V::get(simd, cell, first + 1) - V::get(simd, cell, first);
        plan.wide.add(first, span.simd_gt(span.all(1.0)).to_bitmask());
        let ordered = span.simd_ge(span.all(0.0));
        let inverse = ordered.select(left.all(1.0) / left.max(V::Element::TINY), left.all(0.0));
        inverse.put(inverses, first);
        signed_head(V::get(simd, behind, first + 1) * inverse, [low, high], old_air, inverse).put(head, first);
        (V::get(simd, bulge, first + 1) * inverse).put(lead, first);
        (V::get(simd, bulge, first) * inverse).put(trail, first);
    }
    for first in (0..cells + 2 * extent.halo).step_by(V::LEN) {
        V::get(simd, mass, first).put(&mut plan.mass, first);
    }
    for (index, cell) in plan.departure.iter_mut().zip(&work.cell[..cells + 1]) {
        *index = cell.index();
    }
}
