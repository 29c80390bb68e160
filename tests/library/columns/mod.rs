//! The calls that take whole columns.

pub mod atmosphere;
mod balance;
mod invariance;
mod refusals;
mod remap;
mod step;
