//! The host's arrays: their shapes, the checks of their values, and their sums.

pub mod checks;
pub mod field;
pub mod summary;
