//! Cancelling the leading error of the splitting with a small circulation around the grid's nodes.
//!
//! A circulation is a stream function ψ at the nodes. It adds ψ(j + 1) - ψ(j) to the flux along direction 0, and takes
//! ψ(i + 1) - ψ(i) from the flux along direction 1. So it changes no cell's air, and is the same for all tracers.
//!
//! Each node's ψ is summed from the cells around it. A cell's part is signed as a right-handed patch would see it, and
//! the order of the sum is the same from every side, so all patches that share a node find the same bits.

use fearless_simd::Simd;

use super::patch::{PatchAir, fill};
use crate::base::error::Result;
use crate::base::lanes::{Float, Lanes, vectors};
use crate::base::rows::Rows;
use crate::base::sheet::{Sheet, Stagger};
use crate::grid::patch::Span;
use crate::parallel::halo::{Area, Place, Request, Side, Wanted};

// Three sweeps. A panel is swept along direction 0 and then along direction 1, which is first order in time. The error
// is that of a flow with the stream function -F₀ F₁ / 2m, so ψ is the mean of F₀ F₁ / 2m, the *twist*, around the node.

/// Sets `cells` to each cell's twist.
#[inline(always)]
pub fn find_twists<S: Simd, V: Lanes<S>>(simd: S, patch: &mut PatchAir<V::Element>) {
    let PatchAir { air, fluxes, cells, patch, .. } = patch;
    let factor = V::Element::of(patch.handedness() / 4.0);
    cells.arrange(patch.size(), [1, 1]);
    fill::<S, V>(
        simd,
        cells,
        (air, fluxes),
        #[inline(always)]
        |budget| budget.through(0) / (budget.air + budget.end()) * (budget.through(1) * factor),
    );
}

/// Adds the circulation of three sweeps, once `cells` has its halo.
#[inline(always)]
pub fn add_to_panel<S: Simd, V: Lanes<S>>(simd: S, patch: &mut PatchAir<V::Element>) {
    let PatchAir { fluxes, cells: twists, faces: stream, patch, n, .. } = patch;
    let ([a, b], handedness) = (patch.size(), patch.handedness());
    stream.arrange([a + 1, b + 1], [0, 0]);
    for j in 0..=b as isize {
        let nodes = stream.row_mut(j);
        let (below, above) = (twists.part(-1, j - 1, nodes.len()), twists.part(-1, j, nodes.len()));
        let (below_ahead, above_ahead) = (twists.part(0, j - 1, nodes.len()), twists.part(0, j, nodes.len()));
        for i in vectors::<S, V>(nodes.len()) {
            let rising = V::get(simd, below, i) + V::get(simd, above_ahead, i);
            let falling = V::get(simd, above, i) + V::get(simd, below_ahead, i);
            ((rising + falling) * V::Element::of(handedness / 4.0)).put(nodes, i);
        }
    }

    // Only three cells meet at a corner of the cube.
    for [node_i, inside_i, beyond_i] in rim_ends(&patch.spans[0], *n).map(|end| end.places) {
        for [node_j, inside_j, beyond_j] in rim_ends(&patch.spans[1], *n).map(|end| end.places) {
            let mut three = [(inside_i, inside_j), (beyond_i, inside_j), (inside_i, beyond_j)]
                .map(|(i, j)| twists.get(0, i, j).double());
            three.sort_unstable_by(f64::total_cmp);
            *stream.get_mut(0, node_i, node_j) = Float::of((three[0] + three[2] + three[1]) * handedness / 3.0);
        }
    }

    // Each flux gains ψ at one end of its face, and loses ψ at the other.
    for (fluxes, [gain, loss]) in fluxes.iter_mut().zip([[(0, 1), (0, 0)], [(0, 0), (1, 0)]]) {
        for j in 0..fluxes.size()[1] as isize {
            let row = fluxes.row_mut(j);
            let (gain, loss) = (stream.part(gain.0, j + gain.1, row.len()), stream.part(loss.0, j + loss.1, row.len()));
            for i in vectors::<S, V>(row.len()) {
                (V::get(simd, row, i) + (V::get(simd, gain, i) - V::get(simd, loss, i))).put(row, i);
            }
        }
    }
}

// Five sweeps are second order inside a panel. But flow along a rim is swept with one ring on one side and another on
// the other, at different times within the step. Air that crosses the rim is therefore moved along it too much or too
// little, which draws a streak behind the cube's corners. So only the nodes on a rim have a ψ.

/// The most that the circulation at a rim takes of the least air mass around its node.
const LARGEST_SHARE: f64 = 0.125;

/// What a cell beside a rim tells: the lesser of its air at the two ends of the step, the flux across the rim, and its
/// error if a whole cell's air crossed.
const LAYERS: usize = 3;

/// An end of a patch that is on a rim.
struct RimEnd {
    /// 0 behind and 1 ahead.
    end: usize,
    /// Along the direction: the rim's face, the cell inside it, and the cell beyond it.
    places: [isize; 3],
}

fn rim_ends(span: &Span, n: usize) -> impl Iterator<Item = RimEnd> + use<> {
    let (cells, on_rim) = (span.cells as isize, span.ends_on_rim(n));
    let ends = [RimEnd { end: 0, places: [0, 0, -1] }, RimEnd { end: 1, places: [cells, cells - 1, cells] }];
    ends.into_iter().filter(move |rim| on_rim[rim.end])
}

/// The cells beside the two ends of one direction of a patch. Each array has a row for each layer of each cell, which
/// runs across the direction.
pub struct Rims<T: Float> {
    cells: isize,
    /// The patch's first cell and its last.
    own: Rows<T>,
    /// For each end: the cell behind it and the cell ahead of it, with one more on either side.
    near: Rows<T>,
}

/// Both cells at a rim, for the patch's rows and one more on either side.
pub fn rim_request(n: usize) -> Request<'static, impl Wanted> {
    let wanted = move |span: &Span, _| {
        let mut areas = [Area::NONE; 4];
        for RimEnd { end, places: [face, ..] } in rim_ends(span, n) {
            areas[end] = Area { first: [face - 1, -1], end: [face + 1, span.rows as isize + 1] };
        }
        areas
    };
    Request { ring: None, reach: 1, wanted, stagger: [Stagger::CELLS; 2], lanes: &[1; LAYERS] }
}

impl<T: Float> Rims<T> {
    pub fn new(span: &Span) -> Result<Self> {
        let (own, near) = (Rows::new([span.rows, 2 * LAYERS], [0, 0])?, Rows::new([span.rows, 4 * LAYERS], [1, 0])?);
        Ok(Self { cells: span.cells as isize, own, near })
    }

    /// The cell that is asked for is at one end of the patch, so the sheet has that cell everywhere.
    pub fn source(&self, at: Place) -> Sheet<T> {
        let last = (at.side == Side::Ahead) == (at.rims == 0);
        let sheet = self.own.sheet().from(0, (2 * at.layer + usize::from(last)) as isize);
        Sheet { strides: [0, 1], ..sheet }
    }

    pub fn target(&self, at: Place) -> Sheet<T> {
        let first = if at.side == Side::Behind { 1 } else { 3 - self.cells };
        self.near.sheet().along(1).from(4 * at.layer as isize + first, 0)
    }

    /// The sum, and the least, of a layer over the four cells around a node of one end.
    fn around(&self, layer: usize, end: usize, node: isize) -> (f64, f64) {
        let [[a, b], [c, d]] = [0, 1].map(|cell| {
            [node - 1, node].map(|row| self.near.get(0, row, (4 * layer + 2 * end + cell) as isize).double())
        });
        ((a + b) + (c + d), a.min(b).min(c.min(d)))
    }
}

/// The error of one side, as a share of its flux along the rim, when a cell's worth of air crosses. It depends on
/// whether the sweeps along the rim fall between the two that cross it, or around them.
fn lag(crossing_ring: usize, ring_along_rim: usize) -> f64 {
    if ring_along_rim > crossing_ring { 1.0 / 24.0 } else { -1.0 / 12.0 }
}

/// The sign with which ψ on a rim enters the flux along it, in the cells inside.
fn inward_sign(direction: usize, end: usize) -> f64 {
    if direction == end { 1.0 } else { -1.0 }
}

/// Fills the patch's own part of its [`Rims`].
pub fn find_lags<T: Float>(patch: &mut PatchAir<T>) {
    for direction in 0..2 {
        let (span, other) = (patch.patch.spans[direction], patch.patch.spans[1 - direction]);
        for RimEnd { end, places: [_, inside, _] } in rim_ends(&span, patch.n) {
            let factor = -inward_sign(direction, end) * patch.patch.handedness() * lag(span.ring, other.ring);
            for row in 0..span.rows as isize {
                let budget = patch.budget(direction, inside, row);
                let error = factor * 0.5 * budget.through(1 - direction);
                let layers = [budget.air.min(budget.end()).max(0.0), budget.fluxes[direction][end], error];
                for (layer, value) in layers.into_iter().enumerate() {
                    *patch.rims[direction].own.get_mut(0, row, (2 * layer + end) as isize) = T::of(value);
                }
            }
        }
    }
}

/// Adds the circulation of five sweeps, once the [`Rims`] are filled.
pub fn add_to_rims<T: Float>(patch: &mut PatchAir<T>, substeps: usize) {
    let PatchAir { fluxes, rims, patch, n, .. } = patch;
    for (direction, span) in patch.spans.iter().enumerate() {
        for RimEnd { end, places: [face, inside, _] } in rim_ends(span, *n) {
            let mut last = 0.0;
            for node in 0..=span.rows as isize {
                let at_corner = (span.first_row + node as usize).is_multiple_of(*n);
                let stream = if at_corner {
                    0.0
                } else {
                    patch.handedness() * rim_stream(&rims[direction], end, node, substeps)
                };
                *fluxes[1 - direction].get_mut(direction, inside, node) += T::of(inward_sign(direction, end) * stream);
                if node > 0 {
                    let change = if direction == 0 { stream - last } else { last - stream };
                    *fluxes[direction].get_mut(direction, face, node - 1) += T::of(change);
                }
                last = stream;
            }
        }
    }
}

fn rim_stream<T: Float>(rims: &Rims<T>, end: usize, node: isize, substeps: usize) -> f64 {
    let [(air, least), (crossing, _), (error, _)] = [0, 1, 2].map(|layer| rims.around(layer, end, node));
    let courant = (crossing / air).abs() / substeps as f64;
    // The error grows as the square of the air that crosses, until it spreads over more than a cell.
    let growth = (courant * courant).min((2.0 - courant).max(0.0));
    (growth * 0.5 * error).max(-LARGEST_SHARE * least).min(LARGEST_SHARE * least)
}
