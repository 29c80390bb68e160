//! The small records that calls return.

use pyo3::prelude::*;

/// What the last step did.
#[pyclass(module = "cslr", frozen, get_all)]
pub struct Step {
    /// The largest horizontal Courant number: the air that crossed a face, over what its upwind cell held.
    pub courant: f64,
    /// The most sub-steps that any level was divided into; 1 for none.
    pub substeps: usize,
}

#[pymethods]
impl Step {
    fn __repr__(&self) -> String {
        format!("Step(courant={:?}, substeps={})", self.courant, self.substeps)
    }
}

/// What the last `balance` did.
#[pyclass(module = "cslr", frozen, get_all)]
pub struct BalanceReport {
    /// The change to `flux_i` and `flux_j`, as a share of the fluxes that were given.
    pub correction: f64,
    /// The cycles of the multigrid solver; 0 if the fluxes were balanced already.
    pub iterations: usize,
}

#[pymethods]
impl BalanceReport {
    fn __repr__(&self) -> String {
        format!("BalanceReport(correction={:?}, iterations={})", self.correction, self.iterations)
    }
}

/// One tracer over all levels, but for solid cells.
#[pyclass(module = "cslr", frozen, get_all)]
pub struct Summary {
    /// The sum of air mass times mixing ratio. The products are added without round-off.
    pub mass: f64,
    /// The smallest cell mean.
    pub min: f64,
    /// The largest cell mean.
    pub max: f64,
}

#[pymethods]
impl Summary {
    fn __repr__(&self) -> String {
        format!("Summary(mass={:?}, min={:?}, max={:?})", self.mass, self.min, self.max)
    }
}
