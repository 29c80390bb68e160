//! The Python package's extension module: a thin layer over the Rust API.
//!
//! The doc comments of the classes and calls are Python's docstrings, and `cslr/_cslr.pyi` has their types.

mod arrays;
mod config;
mod errors;
mod logging;
mod owner;
mod points;
mod reports;
mod solver;
mod step;

use pyo3::prelude::*;

#[pymodule]
fn _cslr(module: &Bound<PyModule>) -> PyResult<()> {
    logging::start();
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<solver::Solver>()?;
    module.add_class::<reports::Step>()?;
    module.add_class::<reports::BalanceReport>()?;
    module.add_class::<reports::Summary>()?;
    module.add_function(wrap_pyfunction!(points::recognise, module)?)
}
