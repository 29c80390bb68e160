//! The published test problems: their fields, flows and chemistry, on the unit sphere.

pub mod chemistry;
pub mod dcmip;
pub mod flow;
mod quadrature;
pub mod shape;
pub mod sphere;

pub use flow::Flow;
pub use quadrature::Quadrature;
pub use shape::Shape;
