//! Tests of the library through its Rust API.

mod accuracy;
mod host;
mod invariance;
mod promises;
