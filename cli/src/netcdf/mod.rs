//! NetCDF files as the CF conventions describe them, read and written without the C library.

mod axis;
mod clock;
pub mod cube;
mod dataset;
mod decode;
mod field;
mod format;
mod layers;
mod records;
mod selection;
mod time;
mod vertical;

pub use axis::{Axis, Role, role};
pub use dataset::{Dataset, depth, leaf, text};
pub use field::Field;
pub use layers::{Layers, Pressure, SEA_LEVEL, pascals};
pub use records::RecordWriter;
pub use selection::Selection;
pub use time::{Calendar, DAY, HOUR};
