//! Conservative, bounded, semi-Lagrangian tracer transport on the cubed sphere.
//!
//! The method is CSLR1-M, by Jie Tang, Chungang Chen, Xueshun Shen, Feng Xiao and Xingliang Li. A [`Solver`] moves many
//! levels and tracers in one call, at Courant numbers above one. This is the Rust API; C and Fortran hosts use
//! `cslr.h` and the module `cslr`.
//!
//! ```
//! use cslr::{Config, Solver};
//! use cslr::ndarray::{Array4, Array5, Axis};
//!
//! let n = 12;
//! let mut solver = Solver::new(&Config::new(n, 1, 1))?;
//! let mut air = solver.grid().areas()?.insert_axis(Axis(0));
//! let mut q = Array5::zeros((1, 1, 6, n, n));
//! q[[0, 0, 0, 6, 6]] = 1.0;
//! let before = solver.summarise(air.view(), q.view())?[0];
//!
//! // One day of a westerly wind.
//! let (_, latitude) = solver.grid().points()?;
//! let east = latitude.mapv(|degrees| 30.0 * degrees.to_radians().cos()).insert_axis(Axis(0));
//! let north = Array4::zeros(east.dim());
//! let (mut flux_i, mut flux_j) = (Array4::zeros((1, 6, n, n + 1)), Array4::zeros((1, 6, n + 1, n)));
//! solver.mass_fluxes(86_400.0, east.view(), north.view(), air.view(), flux_i.view_mut(), flux_j.view_mut())?;
//! solver.advect(air.view_mut(), flux_i.view(), flux_j.view(), q.view_mut(), None)?;
//!
//! let after = solver.summarise(air.view(), q.view())?[0];
//! assert!((after.mass / before.mass - 1.0).abs() < 1e-14 && after.min >= 0.0);
//! # Ok::<(), cslr::Error>(())
//! ```

#![deny(unsafe_code)]
#![cfg_attr(test, allow(dead_code, reason = "the unit tests leave out the C calls"))]

mod air;
mod balance;
mod base;
mod bundle;
#[cfg(not(test))]
#[allow(unsafe_code)]
mod capi;
/// The parts with unit tests. With the C calls, which are never dropped as unused, every kernel would be compiled twice.
#[cfg(test)]
#[allow(unsafe_code, non_camel_case_types, unsafe_op_in_unsafe_fn)]
mod capi {
    mod overlap;
    mod router;
    mod status;
}
mod column;
mod config;
mod families;
mod grid;
mod host;
mod means;
mod moments;
mod parallel;
mod profile;
mod solver;
mod tracers;

pub use balance::BalanceReport;
pub use base::error::{Error, ErrorKind, Result};
pub use config::{Config, DomainKind};
pub use grid::{Grid, geometry::Spacing, locate::Location, panels::Panels, patch::Block};
pub use host::summary::TracerSummary;
/// The version of `ndarray` whose views the API takes.
pub use ndarray;
pub use parallel::exchange::{Exchange, Message, Reduction};
pub use profile::Scheme;
pub use solver::{Solver, StepReport, real::Real, transport::Faces};
