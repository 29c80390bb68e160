//! NetCDF files as the CF conventions describe them, read and written without the C library.

mod axis;
mod clock;
pub mod cube;
mod dataset;
mod decode;
mod field;
mod format;
mod formula;
mod grib;
mod header;
mod layers;
mod records;
mod selection;
mod time;
mod timeline;
mod underground;
mod vertical;

pub use axis::{Axis, Role, role};
pub use dataset::{Dataset, depth, leaf, text};
pub use field::Field;
pub use grib::LOG_SURFACE_PRESSURE;
pub use header::{Attributes, Header, Layout, Values};
pub use layers::{Layers, Pressure, SEA_LEVEL, pascals};
pub use records::RecordWriter;
pub use selection::Selection;
pub use time::{Calendar, DAY, HOUR};
pub use timeline::Timeline;
pub use vertical::{THICKNESSES, thickness_beside};
