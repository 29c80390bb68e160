//! The calls that take whole columns.

pub mod atmosphere;
mod balance;
mod endurance;
pub mod invariance;
pub mod layers;
mod refusals;
mod remap;
mod stability;
mod step;
