//! A tracer's account over the run so far.

use cslr::TracerSummary;
use ndarray::{ArrayView4, Zip};

/// All amounts are masses, Σ air · q.
#[derive(Clone, Copy)]
pub struct Budget {
    pub start: TracerSummary,
    pub now: TracerSummary,
    /// What the source gave.
    pub emitted: f64,
    /// What decayed, or for the age of air what the ground took.
    pub lost: f64,
    /// What came with the air that refilled drained cells.
    pub refilled: f64,
    /// Σ air · |q| at the start, and the size of all that was emitted: the measure of errors in mass, even for a
    /// tracer whose signs cancel.
    pub gross: f64,
}

impl Budget {
    pub fn open(start: TracerSummary, air: ArrayView4<f64>, q: ArrayView4<f64>) -> Self {
        let gross = Zip::from(air).and(q).fold(0.0, |sum, air, q| sum + air * q.abs());
        Self { start, now: start, emitted: 0.0, lost: 0.0, refilled: 0.0, gross }
    }

    /// A mass relative to `gross`.
    pub fn share(&self, mass: f64) -> f64 {
        if mass == 0.0 { 0.0 } else { mass / self.gross }
    }

    /// The share of the change that nothing accounts for.
    pub fn drift(&self) -> f64 {
        self.share(self.now.mass - self.start.mass - self.emitted + self.lost - self.refilled)
    }
}
