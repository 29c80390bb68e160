//! The published test problems: their fields, flows and chemistry, on the unit sphere.

pub mod chemistry;
mod quadrature;
pub mod shape;
pub mod sphere;

pub use quadrature::Quadrature;
pub use shape::Shape;
