//! Where the new interfaces of a column cut its old layers.

use super::weights::DIFFERENCES;
use crate::base::lanes::Float;

/// Ratios of air are kept below this, so that single precision holds them.
const LARGEST_RATIO: f64 = 1e30;

/// One new interface, and the new layer that ends at it. "Before" and "after" are in the order of the levels.
#[derive(Clone, Copy, Default)]
pub struct Cut<T> {
    /// The old layer that the interface lies in.
    pub layer: u32,
    /// How many of the cuts just before this one lie in the same layer. The column's two ends do not count.
    pub crowd: u32,
    /// The first layer of the stencil.
    pub stencil: u32,
    /// The shares of the old layer's air before and after the cut: x and 1 - x.
    pub before: T,
    pub after: T,
    /// The excess is the sum of these times the differences between the stencil's means.
    pub weights: [T; DIFFERENCES],
    /// The share of the range that the limiter allows a curve that is not smooth.
    pub allowance: T,
    /// The air of the old layers that hold the new layer's start and its end, over the new layer's.
    pub start_ratio: T,
    pub end_ratio: T,
    /// For the *old* layer with this cut's number, if a new layer swallows it whole: its share of that layer.
    pub swallowed: T,
}

/// Sets all but the stencils and their weights. `old` and `new` are the layers' air, and have the same total.
///
/// It counts from the start of the current layer, not of the column, so thin layers keep their digits.
pub fn find<T: Float>(old: &[f64], new: &[f64], cuts: &mut [Cut<T>]) {
    let last = old.len() - 1;
    let (mut layer, mut depth, mut crowd) = (0, 0.0, 0);
    cuts[0].layer = 0;
    for (number, &air) in (1..).zip(new) {
        let (start, inverse) = (layer, 1.0 / air);
        let ratio = |layer: usize| T::of((old[layer] * inverse).min(LARGEST_RATIO));
        // The column's end takes all that is left, whatever round-off has done to the totals.
        depth = if number > last { f64::INFINITY } else { depth + air };
        while depth >= old[layer] && layer < last {
            if layer > start {
                cuts[layer].swallowed = ratio(layer);
            }
            depth -= old[layer];
            layer += 1;
        }
        crowd = if layer == start && number > 1 { crowd + 1 } else { 0 };
        let before = (depth / old[layer]).min(1.0);
        let cut = &mut cuts[number];
        (cut.layer, cut.crowd) = (layer as u32, crowd);
        (cut.before, cut.after) = (T::of(before), T::of(1.0 - before));
        (cut.start_ratio, cut.end_ratio) = (ratio(start), ratio(layer));
    }
}
