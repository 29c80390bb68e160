//! What the fluxes do to one patch's air: how finely the step must be divided, and how far upwind it reaches.

use fearless_simd::{Select, Simd, SimdMask};

use super::budget::Budget;
use super::departure::Departure;
use super::measures::Measures;
use super::patch::PatchAir;
use super::splitting::{Pace, Splitting};
use crate::base::lanes::{Float, Lanes};
use crate::base::solid::is_solid;
use crate::grid::patch::End;

/// No sweep leaves a cell with less than this share of what it holds at the start or the end of the step.
const RESERVE: f64 = 0.125;

/// Covers the round-off of a sweep's walk, whose arithmetic is not that of the survey.
const WALK_MARGIN: f64 = 1.001;

/// See [`shear`].
const CORNER_CELLS: f64 = 4.0;

/// How far the air and the flux of a line may stray from those of its row of cells, as shares of a cell's air.
#[derive(Clone, Copy, Default)]
pub struct Slack {
    pub mass: f64,
    pub flux: f64,
}

/// Which lanes of a row's vectors are among its cells.
pub struct Within<V>(V);

impl<V> Within<V> {
    #[inline(always)]
    pub fn new<S: Simd>(simd: S, cells: usize) -> Self
    where
        V: Lanes<S>,
    {
        Self(V::splat(simd, Float::of(cells as f64)) - V::from_fn(simd, |lane| Float::of(lane as f64)))
    }

    /// Those of the next vector.
    #[inline(always)]
    pub fn next<S: Simd>(&mut self) -> V::Mask
    where
        V: Lanes<S>,
    {
        let own = self.0.simd_gt(self.0.all(0.0));
        self.0 -= self.0.all(V::LEN as f64);
        own
    }
}

/// The largest air mass, flux and Courant number, as the host gave them.
#[inline(always)]
pub fn speeds<S: Simd, V: Lanes<S>>(simd: S, patch: &PatchAir<V::Element>) -> Measures {
    let ([cells, rows], zero) = (patch.patch.size(), V::splat(simd, Float::ZERO));
    let (mut courant, mut flux, mut air, mut heaviest) = (zero, zero, zero, zero);
    for row in 0..rows as isize {
        let (budgets, mut within) = (patch.level.row::<S, V>(simd, row), Within::<V>::new(simd, cells));
        for number in 0..budgets.count {
            let (budget, own) = (budgets.get(number), within.next());
            let [[low_0, high_0], [low_1, high_1]] = budget.fluxes;
            let outflow = high_0.max(high_1).max(-low_0.min(low_1));
            flux = flux.max(own.select(outflow, zero));
            courant = courant.max(own.select(outflow / budget.air, zero));
            air = air.max((own & !is_solid(budget.air)).select(budget.air, zero));
            heaviest = heaviest.max(own.select(budget.air, zero));
        }
    }
    let [courant, flux, air] = [courant.reduce_max(), flux.reduce_max(), air.reduce_max()].map(Float::double);
    Measures { courant, flux, air, walls: f64::from(is_solid(heaviest).any_true()), ..Measures::default() }
}

/// The sub-steps that a cell needs, not rounded, if its first sweep takes `first_loss` in an undivided step.
///
/// The air strays furthest from its straight path after the first sweep and before the last, by an amount that falls
/// with the number of sub-steps.
pub fn division(budget: &Budget<f64>, first_loss: f64) -> f64 {
    let loss = budget.air - budget.end();
    (first_loss - loss.max(0.0)).max(loss.min(0.0) - first_loss) / ((1.0 - RESERVE) * budget.air.min(budget.end()))
}

/// Returns the largest [`division`], or infinity unless every cell's air is positive and finite at both ends of the step
/// and no flux touches a solid one. It leaves the least air that each cell holds between sweeps in both working arrays,
/// with room for a halo of `search`.
#[inline(always)]
pub fn drain<S: Simd, V: Lanes<S>>(simd: S, patch: &mut PatchAir<V::Element>, pace: &Pace, search: usize) -> f64 {
    let (has_walls, PatchAir { level, cells: along, faces: across, patch, .. }) = (patch.measures.walls > 0.0, patch);
    let ([cells, rows], zero) = (patch.size(), V::splat(simd, Float::ZERO));
    along.arrange([cells, rows], [search, 0]);
    across.arrange([cells, rows], [0, search]);
    // On every panel a sub-step is direction 0 and then direction 1; of five sweeps, half of direction 0 comes last.
    let (three, part) = (pace.splitting == Splitting::Three, zero.all(1.0 / pace.substeps as f64));
    let (mut division, mut unsound) = (zero, zero.simd_lt(zero));
    for row in 0..rows as isize {
        let (budgets, mut within) = (level.row::<S, V>(simd, row), Within::<V>::new(simd, cells));
        let (mut along, mut across) =
            (along.run_mut(simd, row, budgets.count), across.run_mut(simd, row, budgets.count));
        for number in 0..budgets.count {
            let (budget, own) = (budgets.get(number), within.next());
            let (air, end, first_loss) =
                (budget.air, budget.end(), budget.loss(0) * zero.all(pace.splitting.shares()[0]));
            let (ends, loss) = (air.min(end), air - end);
            let tiny = V::splat(simd, V::Element::TINY);
            unsound |= own & !(air.simd_ge(tiny) & end.simd_ge(tiny) & end.simd_lt(zero.all(f64::INFINITY)));
            if has_walls {
                let [[low_0, high_0], [low_1, high_1]] = budget.fluxes;
                let largest = low_0.abs().max(high_0.abs()).max(low_1.abs().max(high_1.abs()));
                unsound |= own & is_solid(air) & largest.simd_gt(zero);
            }
            let stray = (first_loss - loss.max(zero)).max(loss.min(zero) - first_loss);
            division = division.max(own.select(stray / ends, zero));

            let (one, two) = (first_loss * part, (first_loss + budget.loss(1)) * part);
            let least = match three {
                true => air.min(end + two) - one.max(zero),
                false => ends.min(air - one.max(two)).min(end + one.min(two)),
            };
            let least = least.max(ends * zero.all(RESERVE));
            along.set(number, least);
            across.set(number, least);
        }
    }
    if unsound.any_true() { f64::INFINITY } else { division.reduce_max().double() / (1.0 - RESERVE) }
}

/// Leaves in each direction's working array the flux across that direction, with room for a halo of one cell. It is
/// counted along the ring's axis, so that the panels of a ring agree on its sign.
#[inline(always)]
pub fn note_crosswinds<S: Simd, V: Lanes<S>>(simd: S, patch: &mut PatchAir<V::Element>) {
    let PatchAir { level, cells, faces, patch, .. } = patch;
    for (direction, rows) in [cells, faces].into_iter().enumerate() {
        let half = V::Element::of(if patch.spans[direction].flipped { -0.5 } else { 0.5 });
        rows.arrange(patch.size(), [1, 1]);
        level.fill::<S, V>(
            simd,
            rows,
            #[inline(always)]
            |budget| budget.through(1 - direction) * half,
        );
    }
}

/// The largest *shear*, once the crosswinds have their halos: how much the Courant number across a direction changes
/// from one cell to the next along it, as far as air moves between the two. That is what a splitting gets wrong.
///
/// Where lines bend at a rim, it is about the Courant number. They bend around a corner on any grid, but within
/// [`CORNER_CELLS`] that touches little air, and counts for less.
#[inline(always)]
pub fn shear<S: Simd, V: Lanes<S>>(simd: S, patch: &PatchAir<V::Element>) -> f64 {
    let ([cells, rows], lane) = (patch.patch.size(), V::from_fn(simd, |lane| Float::of(lane as f64)));
    let (starts, n, mut most) =
        (patch.patch.spans.map(|span| span.start), patch.patch.spans[0].panel[0] as f64, lane.all(0.0));
    let has_corners = patch.patch.spans[0].has_rims();
    for row in 0..rows as isize {
        let (budgets, mut within) = (patch.level.row::<S, V>(simd, row), Within::<V>::new(simd, cells));
        for (number, first) in (0..cells).step_by(V::LEN).enumerate() {
            let (budget, cell, mut shear) = (budgets.get(number), first as isize, lane.all(0.0));
            for (direction, crosswinds, [along, across]) in [(0, &patch.cells, [1, 0]), (1, &patch.faces, [0, 1])] {
                let own: V = crosswinds.vector(simd, cell, row);
                for (way, flux) in [(-1, budget.fluxes[direction][0]), (1, budget.fluxes[direction][1])] {
                    let next: V = crosswinds.vector(simd, cell + way * along, row + way * across);
                    shear = shear.max((next - own).abs().min(flux.abs()));
                }
            }
            let (i, j) = (lane + lane.all((starts[0] + first) as f64 + 0.5), (starts[1] as isize + row) as f64 + 0.5);
            let from_corner = i.min(lane.all(n) - i).max(lane.all(j.min(n - j)));
            let weight = if has_corners {
                (from_corner * lane.all(1.0 / CORNER_CELLS)).min(lane.all(1.0))
            } else {
                lane.all(1.0)
            };
            most = most.max(within.next().select(weight * shear / budget.air, lane.all(0.0)));
        }
    }
    most.reduce_max().double()
}

/// How many cells behind its face, and ahead of it, any departure point along `direction` can lie. Infinite if that is
/// more than `search`.
#[inline(always)]
pub fn widths<S: Simd, V: Lanes<S>>(
    simd: S,
    patch: &PatchAir<V::Element>,
    direction: usize,
    (pace, slack, search): (&Pace, Slack, usize),
) -> [f64; 2] {
    // Each patch measures its cells' low faces, and the last face of an open ring.
    let (mut faces, zero) = (patch.patch.size(), V::splat(simd, Float::ZERO));
    faces[direction] += usize::from(patch.patch.spans[direction].ends[1] == End::Open);
    let [cells, rows] = faces;
    let (least, step) = if direction == 0 { (&patch.cells, [1, 0]) } else { (&patch.faces, [0, 1]) };
    let margin = WALK_MARGIN / (1.0 - slack.mass);
    let factor = zero.all(margin * pace.share(patch.patch.spans[direction].ring));
    let nearest = zero.all(1.0 - margin * slack.flux);
    let (mut behind, mut ahead, count) = (zero, zero, cells.div_ceil(V::LEN));
    // Whether any air moves forward, and whether any does not.
    let mut ways = [zero.simd_lt(zero); 2];
    for row in 0..rows as isize {
        let fluxes = patch.level.fluxes[direction].run::<S, V>(simd, [0, row], count);
        let beside = [least.run::<S, V>(simd, [-step[0], row - step[1]], count), least.run(simd, [0, row], count)];
        let mut within = Within::<V>::new(simd, cells);
        for number in 0..count {
            // A spare lane gets no flux, so that it does not prolong the walk.
            let own = within.next();
            let flux = own.select(fluxes.get(number) * factor, zero);
            let near = [beside[0].get(number) * nearest, beside[1].get(number) * nearest];
            // Most points lie next to their faces.
            let is_forward = flux.simd_gt(zero);
            if (flux.simd_le(near[0]) & (-flux).simd_le(near[1]) & !is_solid(near[1]) | !own).all_true() {
                ways = [ways[0] | is_forward, ways[1] | own & !is_forward];
                continue;
            }
            let walk = Departure::find(
                flux,
                search,
                #[inline(always)]
                |cell| match cell {
                    -1 | 0 => near[(cell + 1) as usize],
                    _ => least.vector(simd, (number * V::LEN) as isize + cell * step[0], row + cell * step[1]),
                },
            );
            let walked = walk.rest.simd_gt(walk.mass).select(zero.all(f64::INFINITY), walk.passed + zero.all(1.0));
            behind = behind.max((own & walk.forward).select(walked, zero));
            ahead = ahead.max((own & !walk.forward).select(walked, zero));
        }
    }
    [
        behind.reduce_max().double().max(ways[0].any_true().into()),
        ahead.reduce_max().double().max(ways[1].any_true().into()),
    ]
}
