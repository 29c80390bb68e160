//! Families, tracer fluxes, solid cells, open ends and planes, each alone and all together.

pub mod families;
mod fluxes;
pub mod layouts;
mod planes;
mod refusals;
mod walls;
pub mod world;
