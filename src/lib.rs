//! Conservative semi-Lagrangian tracer transport on the cubed sphere.
