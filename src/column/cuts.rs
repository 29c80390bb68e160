//! Where the new interfaces of a column cut its old layers. The cuts are the column's departure points.

/// Where a new layer ends. "Before" and "after" are in the order of the levels.
#[derive(Clone, Copy, Default)]
pub struct Cut {
    /// The old layer that the interface lies in.
    pub layer: usize,
    /// That layer's air before the cut, and after it.
    pub before: f64,
    pub after: f64,
}

impl Cut {
    /// Where the first new layer starts.
    pub fn first(old: &[f64]) -> Self {
        Self { layer: 0, before: 0.0, after: old[0] }
    }
}

/// Sets a cut for each new layer. `old` and `new` are the layers' air, and have the same total.
///
/// It counts from the start of the current layer, not of the column, so thin layers keep their digits.
pub fn find(old: &[f64], new: &[f64], cuts: &mut [Cut]) {
    let last = old.len() - 1;
    let (mut layer, mut depth) = (0, 0.0);
    for (cut, &air) in cuts.iter_mut().zip(&new[..last]) {
        depth += air;
        while depth >= old[layer] && layer < last {
            depth -= old[layer];
            layer += 1;
        }
        let before = depth.min(old[layer]);
        *cut = Cut { layer, before, after: old[layer] - before };
    }
    // The column's end takes all that is left, whatever round-off has done to the totals.
    cuts[last] = Cut { layer: last, before: old[last], after: 0.0 };
}

/// The air that the new layer between two cuts takes from one of its old layers, if the cuts lie in different ones.
#[inline(always)]
pub fn piece(old: &[f64], [start, end]: [Cut; 2], layer: usize) -> f64 {
    if layer == start.layer {
        start.after
    } else if layer == end.layer {
        end.before
    } else {
        old[layer]
    }
}
