//! The sweep of one line.

#![allow(unsafe_code, unsafe_op_in_unsafe_fn, reason = "all reads and writes lie within what `sweep_lines` checks")]

use std::ops::Range;

use crate::base::lanes::{Float, Lanes};
use crate::base::memory::{Scratch, as_vectors, prefetch};
use crate::base::rect::Rect;
use crate::base::view::{Addresses, View, ViewMut};
use crate::moments::plan::{LineExtent, Plan, PlanView};
use crate::profile::{Bounds, Cell, Curve, MOST_SHAPE, Point, Profile, Sample, rounding};
use fearless_simd::{Select, Simd, SimdMask};

/// Cells by which the fitting stays ahead of the furthest departure point, of which one is needed.
const SLACK: usize = 2;

/// Cells that are fitted, and then advanced, in one go. The processor overlaps more turns of two short loops than of
/// one long one.
const RUN: usize = 16;

/// The vectors of scratch that lines of `cells` cells need: old means, still points, and a ring of shapes.
pub fn scratch_len(cells: usize, halo: usize) -> usize {
    let len = cells + 2 * halo;
    2 * len + MOST_SHAPE * len.next_power_of_two()
}

/// Neighbouring lines of one patch and one group of tracers. Each view runs along the lines, from the first of them.
pub struct Bundle<'a, T> {
    /// The lattice, updated in place.
    pub sites: ViewMut<'a, T>,
    /// The old values behind and ahead of the patch. Cell k starts at site 2 k plus the rims up to it, because each
    /// panel has its own copy of a rim.
    pub halos: [View<'a, T>; 2],
    /// The lines that this thread will sweep next.
    pub next: Addresses<T>,
    pub extent: &'a LineExtent,
    /// One for each line.
    pub plans: &'a [Plan<T>],
    pub bounds: Bounds<&'a [T]>,
    /// Whether this is the wind form.
    pub density: bool,
}

/// Sweeps each line of the bundle, a vector of tracers at a time.
#[inline(always)]
pub fn sweep_lines<S: Simd, V: Lanes<S>, P: Profile, const DENSITY: bool, const CAPPED: bool>(
    simd: S,
    bundle: Bundle<V::Element>,
    scratch: &mut Scratch,
) {
    let (Bundle { sites, halos, extent, plans, .. }, scratch) =
        (&bundle, as_vectors::<S, V>(simd, scratch.values_mut()));
    let (cells, halo, lanes) = (extent.cells as isize, extent.halo as isize, sites.lanes());
    let site = |cell: isize| 2 * cell + extent.rims[(halo + cell) as usize];
    for (view, first, last) in
        [(halos[0], -halo, -1), (sites.view(), 0, cells - 1), (halos[1], cells, cells + halo - 1)]
    {
        let wanted = Rect::new(site(first)..site(last) + 3, 0..plans.len() as isize);
        assert!(first > last || (view.rect().covers(&wanted) && view.lane_stride() == 1 && view.lanes() >= lanes));
    }
    assert!(lanes.is_multiple_of(V::LEN) && scratch.len() >= scratch_len(extent.cells, extent.halo));
    for (index, plan) in plans.iter().enumerate() {
        assert!(plan.fits(extent));
        for lane in (0..lanes).step_by(V::LEN) {
            // SAFETY: the views and the scratch are held, and they and the plan cover the extent.
            unsafe { LineSweep::<S, V, P, DENSITY, CAPPED>::new(simd, &bundle, index, lane, scratch).sweep() };
        }
    }
}

/// One line on its way through a sweep.
///
/// Old cells are read and fitted `lead` cells ahead of the new ones that overwrite them. So only a short ring of
/// profiles is alive, and it stays in the first-level cache. `DENSITY` is the wind form, and without `CAPPED` every
/// upper bound is infinite.
struct LineSweep<'a, S: Simd, V: Lanes<S>, P: Profile, const DENSITY: bool, const CAPPED: bool> {
    simd: S,
    sites: Addresses<V::Element>,
    halos: [Addresses<V::Element>; 2],
    /// The line after this one, which is fetched from memory meanwhile.
    next: Addresses<V::Element>,
    /// The old means, from the start of the halo, and then the still faces' values.
    means: *mut V,
    /// The old profiles; that of cell k is at `k & mask`.
    shapes: *mut P::Shape<V>,
    mask: usize,
    lead: usize,
    extent: &'a LineExtent,
    plan: PlanView<'a, V::Element>,
    bounds: Bounds<V>,
}

/// The last old cell that has been read, and its low face.
type LastRead<V, P> = (Cell<V>, <P as Profile>::Face<V>);

/// The old mean and profile at a departure point.
type Upwind<V> = (V, Sample<V>);

/// What one new cell leaves for the next.
#[derive(Clone, Copy)]
struct LineProgress<V> {
    /// For the next cell's low face.
    from: Upwind<V>,
    /// Whether any new mean so far is outside the bounds.
    strayed: bool,
}

/// Element `index` of a plan's column. Checking the index costs a tenth of the kernel's time.
macro_rules! at {
    ($column:expr, $index:expr) => {{
        debug_assert!($index < $column.len());
        *$column.get_unchecked($index)
    }};
}

impl<'a, S: Simd, V: Lanes<S>, P: Profile, const DENSITY: bool, const CAPPED: bool>
    LineSweep<'a, S, V, P, DENSITY, CAPPED>
{
    /// Line `index` of a bundle, for the tracers from `lane`.
    #[inline(always)]
    fn new(simd: S, bundle: &Bundle<'a, V::Element>, index: usize, lane: usize, scratch: &'a mut [V]) -> Self {
        let (extent, plan) = (bundle.extent, &bundle.plans[index]);
        let next = if index + 1 < bundle.plans.len() {
            bundle.sites.addresses().from(0, index as isize + 1)
        } else {
            bundle.next
        };
        let part = |view: Addresses<V::Element>| view.from(0, index as isize).lanes_from(lane, V::LEN);
        let (len, means) = (extent.cells + 2 * extent.halo, scratch.as_mut_ptr());
        let lead = plan.furthest + P::REACH + SLACK;
        Self {
            simd,
            sites: part(bundle.sites.addresses()),
            halos: [part(bundle.halos[0].addresses()), part(bundle.halos[1].addresses())],
            // A site that straddles two cache lines shares the first with the line before it.
            next: next.lanes_from(next.lanes() - 1, 1),
            means,
            shapes: means.wrapping_add(2 * len).cast(),
            mask: (extent.halo + lead + plan.furthest + RUN + 1).min(len).next_power_of_two() - 1,
            lead: lead.min(extent.cells),
            extent,
            plan: plan.columns(),
            bounds: bundle.bounds.map(
                #[inline(always)]
                |lanes| V::get(simd, lanes, lane),
            ),
        }
    }

    /// A point value within the bounds.
    #[inline(always)]
    fn bound(&self, point: V) -> V {
        match (P::BOUNDED, CAPPED) {
            (false, _) => point,
            (true, false) => point.max(self.bounds.lower),
            (true, true) => point.max(self.bounds.lower).min(self.bounds.upper),
        }
    }

    #[inline(always)]
    unsafe fn sweep(&self) {
        let (cells, halo, simd, lead) = (self.extent.cells, self.extent.halo, self.simd, self.lead);
        for face in self.plan.still.below(cells + 1) {
            self.still_point(face).write(V::read(simd, self.sites.at(2 * face as isize, 0, 0)));
        }
        let zero = V::splat(simd, Float::ZERO);
        let nothing = Cell { left: zero, mean: zero, right: zero };
        // A line that is shorter than the lead is read whole, with both halos.
        let read = if lead < cells { halo + lead } else { cells + 2 * halo };
        let mut last_read = self.read_cells((nothing, P::first_face(zero)), 0..read);

        let mut progress = LineProgress { from: self.depart(0), strayed: false };
        self.set_point(0, progress.from.1.value);
        prefetch(self.next.address(0, 0, 0));
        let mut left = self.bound(V::read(simd, self.sites.at(2 * lead as isize, 0, 0)));
        for first in (0..cells - lead).step_by(RUN) {
            let run = first..(first + RUN).min(cells - lead);
            for cell in run.clone() {
                let mean = self.mean(cell + lead);
                let right = self.bound(V::read(simd, mean.offset(self.sites.strides()[0])));
                last_read =
                    self.read_cell(last_read, halo + lead + cell, Cell { left, mean: V::read(simd, mean), right });
                left = right;
            }
            for cell in run {
                progress = self.advance(progress, cell);
            }
        }
        self.read_cells(last_read, read.max(halo + cells)..cells + 2 * halo);
        for cell in cells - lead..cells {
            progress = self.advance(progress, cell);
        }
        self.finish(progress);
    }

    /// Reads old cells, wherever they lie.
    #[inline(always)]
    unsafe fn read_cells(&self, mut last_read: LastRead<V, P>, indices: Range<usize>) -> LastRead<V, P> {
        let (cells, halo) = (self.extent.cells, self.extent.halo);
        for index in indices {
            let view = if index < halo {
                self.halos[0]
            } else if index < halo + cells {
                self.sites
            } else {
                self.halos[1]
            };
            let view = view.from(2 * (index as isize - halo as isize) + at!(self.extent.rims, index), 0);
            (0..3).for_each(|site| prefetch(view.address(site, 2, 0)));
            let cell = Cell {
                left: self.bound(V::read(self.simd, view.at(0, 0, 0))),
                mean: V::read(self.simd, view.at(1, 0, 0)),
                right: self.bound(V::read(self.simd, view.at(2, 0, 0))),
            };
            last_read = self.read_cell(last_read, index, cell);
        }
        last_read
    }

    /// Reads cell `index`, which completes the profile that lies `REACH` cells behind it.
    #[inline(always)]
    unsafe fn read_cell(&self, (behind, low): LastRead<V, P>, index: usize, mut cell: Cell<V>) -> LastRead<V, P> {
        let (plan, mut bounds) = (&self.plan, self.bounds);
        if DENSITY {
            cell.left *= at!(plan.face_weight, index);
            cell.mean *= at!(plan.cell_weight, index);
            cell.right *= at!(plan.face_weight, index + 1);
            let weight = at!(plan.cell_weight, index.saturating_sub(P::REACH));
            (bounds.lower, bounds.upper, bounds.margin) =
                (bounds.lower * weight, bounds.upper * weight, bounds.margin * weight);
        }
        let high = P::face(low, [behind, cell], self.in_lanes(plan.joints, index));
        let fitted = if P::REACH == 0 { cell } else { behind };
        // The first profile of a halo lacks a neighbour, and is never sampled.
        let shape = P::fit::<S, V, CAPPED>(fitted, [low, high], &bounds);
        self.shapes.add(index.wrapping_sub(P::REACH) & self.mask).write(shape);
        self.means.add(index).write(cell.mean);
        (cell, high)
    }

    /// Writes a cell's new mean, without the sum in the plan's formula, and the point value on its high face.
    #[inline(always)]
    unsafe fn advance(&self, LineProgress { from, strayed }: LineProgress<V>, cell: usize) -> LineProgress<V> {
        let (plan, to) = (&self.plan, self.depart(cell + 1));
        (1..3).for_each(|site| prefetch(self.next.address(2 * cell as isize + site, 0, 0)));
        self.set_point(cell + 1, to.1.value);
        let head = V::splat(self.simd, at!(plan.head, cell));
        let change = (to.0 - from.0).fma(head, -(from.1.excess * at!(plan.trail, cell)));
        let change = to.1.excess.fma(at!(plan.lead, cell), change);
        let mean = if DENSITY {
            from.0.fma(at!(plan.carry, cell), change)
        } else {
            rounding::add(rounding::base(head, [from.0, to.0]), change)
        };
        mean.write(self.mean(cell));
        LineProgress { from: to, strayed: strayed | self.outside(mean) }
    }

    /// Sees to the rare cases, which are kept out of the main loop so that it has no branches.
    #[inline(always)]
    unsafe fn finish(&self, LineProgress { mut strayed, .. }: LineProgress<V>) {
        let (cells, plan) = (self.extent.cells, &self.plan);
        for cell in plan.wide.below(cells) {
            let (first, last) = (self.source(cell), self.source(cell + 1));
            let (base, mut change) = (*self.means.add(first), V::splat(self.simd, Float::ZERO));
            for whole in first + 1..last {
                change = (*self.means.add(whole) - base).fma(at!(plan.mass, whole) * at!(plan.inverse, cell), change);
            }
            let partial = V::read(self.simd, self.mean(cell));
            let mean = if DENSITY { partial + change } else { rounding::add(partial, change) };
            mean.write(self.mean(cell));
            strayed |= self.outside(mean);
        }
        for face in plan.still.below(cells + 1) {
            let point = *self.still_point(face);
            self.set_point(face, if DENSITY { point * plan.face_weight[self.extent.halo + face] } else { point });
        }
        if strayed {
            for cell in 0..cells {
                self.trim(cell);
            }
        }
    }

    #[inline(always)]
    fn mean(&self, cell: usize) -> *mut V::Element {
        self.sites.at(2 * cell as isize + 1, 0, 0)
    }

    /// The old cell that holds the departure point of `face`.
    #[inline(always)]
    unsafe fn source(&self, face: usize) -> usize {
        at!(self.plan.departure, face) as u32 as usize
    }

    #[inline(always)]
    unsafe fn depart(&self, face: usize) -> Upwind<V> {
        let (plan, cell) = (&self.plan, self.source(face));
        let curve = Curve { mean: *self.means.add(cell), shape: *self.shapes.add(cell & self.mask) };
        let basis = [self.in_lanes(plan.basis[0], face), self.in_lanes(plan.basis[1], face)];
        let [x, y] = self.in_lanes([plan.x, plan.y], face);
        let point = Point { x, y, basis, as_printed: DENSITY };
        if DENSITY || !V::Element::SINGLE {
            return (curve.mean, P::sample(curve, point));
        }
        let Sample { value: offset, excess } = P::sample(Curve { mean: x.all(0.0), ..curve }, point);
        (curve.mean, Sample { value: rounding::stirred(curve.mean, offset), excess })
    }

    /// Element `index` of each column, in every lane.
    #[inline(always)]
    unsafe fn in_lanes<const COUNT: usize>(&self, columns: [&[V::Element]; COUNT], index: usize) -> [V; COUNT] {
        let mut values = [self.bounds.lower; COUNT];
        for (value, column) in values.iter_mut().zip(columns) {
            *value = V::splat(self.simd, at!(column, index));
        }
        values
    }

    #[inline(always)]
    unsafe fn set_point(&self, face: usize, value: V) {
        let value = if DENSITY { value * at!(self.plan.point, face) } else { value };
        self.bound(value).write(self.sites.at(2 * face as isize, 0, 0));
    }

    #[inline(always)]
    fn outside(&self, mean: V) -> bool {
        let below = mean.simd_lt(self.bounds.lower);
        P::BOUNDED && if CAPPED { below | mean.simd_gt(self.bounds.upper) } else { below }.any_true()
    }

    /// Brings a new mean within the bounds. The profiles are within them, so this removes only round-off. The bounds
    /// give way to old means that were outside them already, since clipping those would add mass.
    #[inline(always)]
    unsafe fn trim(&self, cell: usize) {
        let mean = V::read(self.simd, self.mean(cell));
        if !self.outside(mean) {
            return;
        }
        let (mut least, mut most, ends) =
            (self.bounds.lower, self.bounds.upper, [self.source(cell), self.source(cell + 1)]);
        for source in ends[0].min(ends[1])..ends[0].max(ends[1]) + 1 {
            (least, most) = (least.min(*self.means.add(source)), most.max(*self.means.add(source)));
        }
        if DENSITY {
            // Converging wind may raise a density without limit, so only its sign is kept.
            let (zero, infinity) = (mean.all(0.0), mean.all(f64::INFINITY));
            (least, most) = (least.simd_ge(zero).select(zero, -infinity), most.simd_le(zero).select(zero, infinity));
        }
        mean.simd_lt(least).select(least, mean.simd_gt(most).select(most, mean)).write(self.mean(cell));
    }

    /// Where the old value of a still face waits.
    #[inline(always)]
    unsafe fn still_point(&self, face: usize) -> *mut V {
        self.means.add(self.extent.cells + 2 * self.extent.halo + face)
    }
}
