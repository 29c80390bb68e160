//! What every other folder stands on: errors, vectors, strided views, memory and the floating-point mode.

pub mod copy;
pub mod error;
pub mod fingerprint;
pub mod finite;
pub mod float_mode;
pub mod lanes;
pub mod memory;
pub mod prefetch;
pub mod rect;
pub mod rows;
pub mod run;
pub mod solid;
pub mod transpose;
pub mod view;
