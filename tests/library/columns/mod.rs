//! The calls that take whole columns.

mod atmosphere;
mod balance;
mod invariance;
mod refusals;
mod remap;
mod step;
