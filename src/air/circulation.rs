//! Cancelling the leading error of the splitting with a small circulation around the grid's nodes.
//!
//! A circulation is a stream function ψ at the nodes. It adds ψ(j + 1) - ψ(j) to the flux along direction 0, and takes
//! ψ(i + 1) - ψ(i) from the flux along direction 1. So it changes no cell's air, and is the same for all tracers.
//!
//! Each node's ψ is summed from the cells around it. A cell's part is signed as a right-handed patch would see it, and
//! the order of the sum is the same from every side, so all patches that share a node find the same bits.

use std::array::from_fn;

use fearless_simd::{Select, Simd};

use super::budget::LevelAir;
use super::splitting::{Pace, Splitting};
use crate::base::lanes::{Float, Lanes};
use crate::base::rect::Rect;
use crate::base::rows::Rows;
use crate::base::solid::{is_solid, solid};
use crate::base::view::View;
use crate::grid::patch::{End, Patch, Span};
use crate::parallel::halo::{Request, Side, Source, Wanted};

/// What a solid cell, or one beyond an open end, gives as its part of ψ. It makes ψ zero at all the cell's nodes, so that
/// no air passes a wall, and that which enters is the host's.
pub const NO_STREAM: f64 = f64::NAN;

// Three sweeps. A panel is swept along direction 0 and then along direction 1, which is first order in time. The error
// is that of a flow with the stream function -F₀ F₁ / 2m, so ψ is the mean of F₀ F₁ / 2m, the *twist*, around the node.

/// Sets `cells` to each cell's twist, summed over the sub-steps.
#[inline(always)]
pub fn find_twists<S: Simd, V: Lanes<S>>(
    simd: S,
    patch: &Patch,
    level: &LevelAir<V::Element>,
    substeps: usize,
    cells: &mut Rows<V::Element>,
) {
    let factor = V::Element::of(patch.handedness() / (4 * substeps) as f64);
    cells.arrange(patch.size(), [1, 1]);
    level.fill::<S, V>(
        simd,
        cells,
        #[inline(always)]
        |budget| {
            let twist = budget.through(0) / (budget.air + budget.end()) * (budget.through(1) * factor);
            is_solid(budget.air).select(twist.all(NO_STREAM), twist)
        },
    );
}

/// Adds the circulation of three sweeps to `fluxes`, once the `twists` have their halo. It leaves ψ in `stream`.
#[inline(always)]
pub fn add_to_panel<S: Simd, V: Lanes<S>>(
    simd: S,
    patch: &Patch,
    twists: &Rows<V::Element>,
    stream: &mut Rows<V::Element>,
    fluxes: &mut [Rows<V::Element>; 2],
) {
    let ([a, b], handedness) = (patch.size(), patch.handedness());
    stream.arrange([a + 1, b + 1], [0, 0]);
    for j in 0..=b as isize {
        let count = (a + 1).div_ceil(V::LEN);
        let (below, above) = (twists.run::<S, V>(simd, [-1, j - 1], count), twists.run::<S, V>(simd, [-1, j], count));
        let (below_ahead, above_ahead) =
            (twists.run::<S, V>(simd, [0, j - 1], count), twists.run::<S, V>(simd, [0, j], count));
        let mut nodes = stream.run_mut(simd, j, count);
        for i in 0..count {
            let (rising, falling) = (below.get(i) + above_ahead.get(i), above.get(i) + below_ahead.get(i));
            let stream = (rising + falling) * V::Element::of(handedness / 4.0);
            nodes.set(i, stream.simd_eq(stream).select(stream, stream.all(0.0)));
        }

        // Only three cells meet at a corner of the cube.
        for [_, inside_j, beyond_j] in patch.spans[1].places_at(End::Rim).filter(|places| places[0] == j) {
            for [node_i, inside_i, beyond_i] in patch.spans[0].places_at(End::Rim) {
                let three = [(inside_i, inside_j), (beyond_i, inside_j), (inside_i, beyond_j)];
                let mean = mean_of_three(three.map(|(i, j)| twists.get(0, i, j).double()));
                *stream.get_mut(0, node_i, j) = Float::of(if mean.is_nan() { 0.0 } else { mean * handedness });
            }
        }

        // Each flux gains ψ at one end of its face, and loses ψ at the other.
        if j > 0 {
            add_difference::<S, V>(simd, (&mut fluxes[0], j - 1), stream, [[0, j], [0, j - 1]]);
        }
        add_difference::<S, V>(simd, (&mut fluxes[1], j), stream, [[0, j], [1, j]]);
    }
}

/// Adds to a `row` of fluxes the `stream` from the node `gain` onward, less that from the node `loss`.
#[inline(always)]
fn add_difference<S: Simd, V: Lanes<S>>(
    simd: S,
    (fluxes, row): (&mut Rows<V::Element>, isize),
    stream: &Rows<V::Element>,
    [gain, loss]: [[isize; 2]; 2],
) {
    let count = fluxes.size()[0].div_ceil(V::LEN);
    let (gain, loss) = (stream.run::<S, V>(simd, gain, count), stream.run::<S, V>(simd, loss, count));
    let mut fluxes = fluxes.run_mut::<S, V>(simd, row, count);
    for i in 0..count {
        fluxes.set(i, fluxes.get(i) + (gain.get(i) - loss.get(i)));
    }
}

/// It does not depend on the order of the values.
pub fn mean_of_three(mut three: [f64; 3]) -> f64 {
    three.sort_unstable_by(f64::total_cmp);
    (three[0] + three[2] + three[1]) / 3.0
}

// The rims. The flux along a rim jumps there, since the lines bend, and the two sides sweep it at different times within
// the step. Air that crosses the rim is therefore moved along it too much or too little, which draws a streak behind the
// cube's corners and, at long steps, stripes behind its edges. So each node of a rim has a ψ of its own: a share of each
// side's flux along the rim. Five sweeps are second order inside a panel, and need no other.

/// The most that the circulation at a rim takes of the least air mass around its node, with five sweeps.
const LARGEST_SHARE: f64 = 0.625;

/// The share with three sweeps, for each cell's worth of air that crosses, on the rims of each ring. It is fitted to
/// rotations about many axes. Ring 1 has little: one side is swept along its rims before air crosses, and one after.
const LAG_OF_THREE: [f64; 3] = [0.2, 0.04, 0.2];

/// The Courant number across a rim from which, with five sweeps, the stripes matter more than the streak.
const STRIPES_FROM: f64 = 1.2;

/// The share beyond that, by the Courant number C.
///
/// The error then repeats every C cells downwind. From C = 2 the grid resolves that wave, and the share that cancels it
/// is 1 / 4 sin²(π / C), or a little more, since the fluxes are taken half a cell from the rim. Above C = 4 the error has
/// several waves, which one node cannot cancel.
const AGAINST_STRIPES: [(f64, f64); 4] = [(1.7, 0.27), (2.5, 0.27), (4.0, 0.48), (6.0, 0.0)];

/// What a cell beside a rim tells: the lesser of its air at the two ends of the step, the flux across the rim, and the
/// flux along it. With three sweeps it tells only its part of ψ, as the first value.
pub const RIM_VALUES: usize = 3;

/// An end of a patch that is on a rim.
struct RimEnd {
    /// 0 behind and 1 ahead.
    end: usize,
    /// As [`Span::places_at`] gives them.
    places: [isize; 3],
}

fn rim_ends(span: &Span) -> impl Iterator<Item = RimEnd> + use<> {
    span.places_at(End::Rim).map(|places| RimEnd { end: usize::from(places[0] > 0), places })
}

/// Both cells at a rim, for the patch's rows and one more on either side.
pub fn rim_request() -> Request<impl Wanted> {
    Request::new(1, |span: &Span, _| {
        let mut sides = [Rect::NONE; 4];
        for RimEnd { end, places: [face, ..] } in rim_ends(span) {
            sides[end] = Rect::new(face - 1..face + 1, -1..span.rows as isize + 1);
        }
        sides
    })
}

/// How many of the [`RIM_VALUES`] a splitting needs.
pub fn rim_values(splitting: Splitting) -> usize {
    match splitting {
        Splitting::Three => 1,
        Splitting::Five => RIM_VALUES,
        Splitting::Plain => 0,
    }
}

/// One `value` of what [`note_rims`] has `told`. The cell that is asked for is the first or the last of a line's `cells`,
/// so the view has that one everywhere.
pub fn rim_source<T: Float>(told: &Rows<T>, value: usize, cells: usize, at: Source) -> View<'_, T> {
    let last = (at.side == Side::Ahead) == (at.rims == 0);
    told.view().along(1).repeated((2 * value + usize::from(last)) as isize, cells)
}

/// The share of one side's flux along a rim that ψ takes, when `courant` cells' worth of air crosses in a sub-step.
#[inline(always)]
fn lag_of_five(crossing_ring: usize, ring_along_rim: usize, courant: f64) -> f64 {
    // It matters whether the sweeps along the rim fall between the two that cross it, or around them.
    let at_one = if ring_along_rim > crossing_ring { 1.0 / 24.0 } else { -1.0 / 12.0 };
    // The error grows as the square of the air that crosses, until it spreads over more than a cell.
    let against_streak = |courant: f64| at_one * (courant * courant).min((2.0 - courant).max(0.0));
    // On the rims of ring 1 the two sides' waves are out of step, and a ψ between them cannot reach them.
    if courant <= STRIPES_FROM || crossing_ring == 1 {
        return against_streak(courant);
    }
    interpolate((STRIPES_FROM, against_streak(STRIPES_FROM)), &AGAINST_STRIPES, courant)
}

/// The broken line from `start` through `points`, at `x`. It is level beyond the last.
fn interpolate(mut start: (f64, f64), points: &[(f64, f64)], x: f64) -> f64 {
    for &end in points {
        if x < end.0 {
            return start.1 + (end.1 - start.1) * (x - start.0) / (end.0 - start.0);
        }
        start = end;
    }
    start.1
}

/// The sign with which ψ on a rim enters the flux along it, in the cells inside.
fn inward_sign(direction: usize, end: usize) -> f64 {
    if direction == end { 1.0 } else { -1.0 }
}

/// Sets what the cells beside the rims tell. For each direction it has a row for each value and end.
pub fn note_rims<T: Float>(patch: &Patch, level: &LevelAir<T>, pace: &Pace, told: &mut [Rows<T>; 2]) {
    for (direction, (span, told)) in patch.spans.iter().zip(told).enumerate() {
        for RimEnd { end, places: [_, inside, _] } in rim_ends(span) {
            let factor = -inward_sign(direction, end) * patch.handedness();
            for row in 0..span.rows as isize {
                let budget = level.budget(direction, inside, row);
                let (along, across) = (factor * 0.5 * budget.through(1 - direction), budget.fluxes[direction][end]);
                let mut tell = |index: usize, value| *told.get_mut(0, row, (2 * index + end) as isize) = T::of(value);
                if budget.air >= solid::<T>().double() {
                    (0..RIM_VALUES).for_each(|index| tell(index, NO_STREAM));
                } else if pace.splitting == Splitting::Three {
                    let half_courant = across.abs() / ((budget.air + budget.end()) * pace.substeps as f64);
                    tell(0, LAG_OF_THREE[span.ring] * along * half_courant);
                } else {
                    tell(0, budget.air.min(budget.end()).max(0.0));
                    tell(1, across);
                    tell(2, along);
                }
            }
        }
    }
}

/// Adds the circulation at the rims that `direction` crosses, and adds its ψ to `nodes`. `told` is the halo of each value
/// at each end.
pub fn add_to_rims<T: Float>(
    patch: &Patch,
    direction: usize,
    told: &[[View<T>; 2]; RIM_VALUES],
    pace: &Pace,
    (nodes, fluxes): (&mut Rows<T>, &mut [Rows<T>; 2]),
) {
    let (span, own) = (&patch.spans[direction], patch.spans[1 - direction].ring);
    let (beyond, corners, handedness) = (3 - span.ring - own, span.ring_rows(), patch.handedness());
    for RimEnd { end, places: [face, inside, _] } in rim_ends(span) {
        let rings = if end == 0 { [span.ring, beyond, own] } else { [span.ring, own, beyond] };
        let (mut last, values) = (0.0, rim_values(pace.splitting));
        let told: [_; RIM_VALUES] =
            from_fn(|value| [face - 1, face].map(|cell| told[value.min(values - 1)][end].values(cell, 0)));
        for node in 0..=span.rows as isize {
            let around = |value: usize| {
                let [behind, ahead] = &told[value];
                [[behind(node - 1).double(), behind(node).double()], [ahead(node - 1).double(), ahead(node).double()]]
            };
            let at_corner = node == corners.start || node == corners.end;
            let stream = if at_corner { 0.0 } else { handedness * rim_stream(around, rings, pace) };
            *fluxes[1 - direction].get_mut(direction, inside, node) += T::of(inward_sign(direction, end) * stream);
            *nodes.get_mut(direction, face, node) += T::of(stream);
            if node > 0 {
                let change = if direction == 0 { stream - last } else { last - stream };
                *fluxes[direction].get_mut(direction, face, node - 1) += T::of(change);
            }
            last = stream;
        }
    }
}

/// ψ at a node. `around` gives a value in its four cells: the two behind the rim, and the two ahead of it. `rings` are
/// the one that crosses the rim, and those along it behind and ahead.
#[inline(always)]
fn rim_stream(around: impl Fn(usize) -> [[f64; 2]; 2], rings: [usize; 3], pace: &Pace) -> f64 {
    let sum = |[[a, b], [c, d]]: [[f64; 2]; 2]| (a + b) + (c + d);
    let first = sum(around(0));
    if first.is_nan() {
        return 0.0;
    } else if pace.splitting == Splitting::Three {
        return first;
    }
    let (air, crossing, along) = (around(0), around(1), around(2));
    let courant = (sum(crossing) / (sum(air) * pace.substeps as f64)).abs();
    let side = |side: usize| lag_of_five(rings[0], rings[1 + side], courant) * (along[side][0] + along[side][1]);
    let most = LARGEST_SHARE * air[0][0].min(air[0][1]).min(air[1][0].min(air[1][1]));
    (0.5 * (side(0) + side(1))).max(-most).min(most)
}
