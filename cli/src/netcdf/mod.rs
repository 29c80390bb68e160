//! NetCDF files as the CF conventions describe them, read and written without the C library.

mod axis;
pub mod cube;
mod dataset;
mod field;
mod records;
mod selection;
mod time;

pub use axis::{Axis, Role};
pub use dataset::{Dataset, text};
pub use field::Field;
pub use records::RecordWriter;
pub use selection::Selection;
pub use time::{Calendar, DAY};
