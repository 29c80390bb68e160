//! The order of the sweeps within a step.

/// One sweep of the symmetric splitting.
#[derive(Debug, Clone, Copy)]
pub struct Stage {
    pub ring: usize,
    /// The share of the step's flux that this sweep moves.
    pub share: f64,
    /// The share of each ring's flux that has moved before it.
    pub elapsed: [f64; 3],
    /// Whether it is the last sweep of its ring in the whole step.
    pub closes_ring: bool,
}

impl Stage {
    /// The share of a sub-step in each sweep of each ring.
    pub const SHARES: [f64; 3] = [0.5, 0.5, 1.0];

    /// The five sweeps of sub-step `substep` of `substeps`: ξ, η, ζ, η, ξ.
    pub fn sequence(substep: usize, substeps: usize) -> [Self; 5] {
        let mut done = [substep as f64; 3];
        [0, 1, 2, 1, 0].map(|ring| {
            let elapsed = done.map(|done| done / substeps as f64);
            done[ring] += Self::SHARES[ring];
            Self {
                ring,
                share: Self::SHARES[ring] / substeps as f64,
                elapsed,
                closes_ring: done[ring] == substeps as f64,
            }
        })
    }
}
