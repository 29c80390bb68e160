//! Tests of the library through its Rust API.

mod accuracy;
mod blocks;
#[allow(clippy::reversed_empty_ranges, reason = "ndarray counts negative indices from the end")]
mod columns;
mod endurance;
mod grid;
mod heap;
mod host;
mod invariance;
mod layouts;
mod means;
mod memory;
mod oracle;
mod physics;
mod promises;
mod ranks;
mod refusals;
mod restart;
mod survival;
mod thin_air;
mod traffic;
