//! What keeps the remap of a profile with no limiter from growing, on any layers.
//!
//! A remap changes a tracer's variance in two ways. Cutting an old layer adds some, since the profile makes the pieces
//! differ. Joining pieces across an old interface removes some. For two pieces of air a and b, either is their squared
//! difference times the *weight* a b / (a + b).
//!
//! On equal layers that all move alike, all weights are equal, and the joins remove more than the cuts add. Elsewhere a
//! layer's profile scales each difference of its stencil by 2 j / (j + c), where c is the weight of the layer's own cuts
//! and j that of the join at the difference. Each pair of interfaces then acts on each other equally, so for small
//! motion the variance can only fall. Where layers and flow vary smoothly, the error is of second order.

use super::cuts::{Cut, piece};
use crate::base::error::Result;
use crate::base::lanes::Float;
use crate::base::memory::grow;
use crate::profile::means::{REACH, Weights};

/// For larger motion, the profile is also flattened where the weights do not match. These say by how much, for each
/// difference. They are about the least with which a search of jagged layers and rough motion finds no rise in variance.
const FLATTENING: Weights<f64> = [0.0, 0.05, 0.15, 0.15, 0.05, 0.0];

/// A weight, divided between the two ways in which air can have moved: to lower levels, and to higher ones. A profile
/// leans upwind, so it gains nothing from a join that was made the other way.
type Weight = [f64; 2];

/// `part` over the sum of both, or zero if both are.
#[inline(always)]
fn share(part: f64, other: f64) -> f64 {
    part / (part + other + f64::TINY)
}

/// The weight of the pieces `first` and `second`, which lie either side of an old interface.
fn weight(first: f64, second: f64) -> Weight {
    let lower = share(first, second);
    let both = second * lower;
    [both * lower, both - both * lower]
}

/// Room for one column.
#[derive(Default)]
pub struct Damping {
    /// For each old layer.
    cuts: Vec<Weight>,
    /// For the old interface after each layer, with [`REACH`] of no weight at either end.
    joins: Vec<Weight>,
}

impl Damping {
    pub fn reserve(&mut self, levels: usize) -> Result<()> {
        grow(&mut self.cuts, levels)?;
        grow(&mut self.joins, levels + 2 * REACH)
    }

    /// Weighs the cuts and joins of a column whose old layers hold the air `old`.
    pub fn weigh(&mut self, old: &[f64], cuts: &[Cut]) {
        self.cuts.fill([0.0; 2]);
        let mut start = Cut::first(old);
        for &end in cuts {
            let (added, sum) = (weight(end.after, end.before), &mut self.cuts[end.layer]);
            *sum = [sum[0] + added[0], sum[1] + added[1]];
            let piece = |layer: usize| piece(old, [start, end], layer);
            for layer in start.layer..end.layer {
                // A layer that is swallowed whole is in two joins, which divide it in proportion to their other pieces.
                let (mut first, mut second) = (piece(layer), piece(layer + 1));
                if layer > start.layer {
                    first *= share(piece(layer + 1), piece(layer - 1));
                }
                if layer + 1 < end.layer {
                    second *= share(piece(layer), piece(layer + 2));
                }
                self.joins[REACH + layer] = weight(first, second);
            }
            start = end;
        }
    }

    /// The share of each difference of its stencil that the profile of an old layer may use.
    #[inline(always)]
    pub fn shares(&self, layer: usize) -> Weights<f64> {
        let (cut, joins) = (self.cuts[layer], &self.joins[layer..layer + 2 * REACH]);
        let lower = share(cut[0], cut[1]);
        let (mut shares, mut flattening) = ([0.0; 2 * REACH], 0.0);
        for index in 0..2 * REACH {
            // For each way: 2 j / (j + c) - 1.
            let [down, up] =
                [0, 1].map(|way| (joins[index][way] - cut[way]) / (joins[index][way] + cut[way] + f64::TINY));
            shares[index] = 1.0 + lower * down + (1.0 - lower) * up;
            let mismatch = 0.5 * (down.abs() + up.abs());
            flattening += FLATTENING[index] * mismatch * (1.0 + 2.0 * mismatch);
        }
        // This is 1 for a cut through the middle of the layer, and 0 for one at its end.
        let depth = 4.0 * lower * (1.0 - lower);
        let kept = (1.0 - depth * flattening).max(0.0);
        shares.map(|share| share * kept)
    }
}
