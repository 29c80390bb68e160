//! Departure points, found once for all tracers.

pub mod mass;
pub mod plan;
pub mod wind;
