//! The calls that take whole columns.

mod atmosphere;
mod invariance;
mod refusals;
mod remap;
