//! The flags of `cslr run`.

use std::path::PathBuf;

use super::release::Release;
use super::source::Gaps;
use super::tracers::{FieldName, ShapeName};
use super::winds::WindOptions;
use crate::netcdf::Selection;
use crate::options::SchemeName;

/// What to carry, on which winds, and for how long.
#[derive(clap::Args)]
pub struct Options {
    /// The NetCDF file to write
    #[arg(long, short, value_name = "FILE")]
    pub out: PathBuf,
    /// Length of the run [default: 10, or to the end of the winds if that is sooner]
    #[arg(long, value_parser = positive)]
    pub days: Option<f64>,
    /// When to start, such as 2000-01-31 or 2000-01-31T06:00 [default: the winds' first time]
    #[arg(long, value_name = "DATE")]
    pub start: Option<String>,
    /// Hours between records [default: 6, or the multiple of 6 that divides a long run into 120 parts at most]
    #[arg(long, value_name = "HOURS", value_parser = positive)]
    pub every: Option<f64>,
    /// Cells along a panel's edge
    #[arg(long, short, default_value_t = 48, value_parser = clap::value_parser!(u16).range(4..=3072))]
    pub n: u16,
    /// The Courant number of the fastest wind, which sets the step
    #[arg(long, default_value_t = 2.0, value_parser = positive)]
    pub courant: f64,
    /// The transport scheme
    #[arg(long, value_enum, default_value = "cslr1m")]
    pub scheme: SchemeName,
    /// Threads for the transport; the result does not depend on it
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..))]
    pub threads: u16,

    /// A puff of peak 1, in degrees east and north, 500 km in radius unless given; may be repeated
    #[arg(long, value_name = "LON,LAT[,KM]", allow_hyphen_values = true, help_heading = "Tracers")]
    pub release: Vec<Release>,
    /// A mixing ratio from a NetCDF file; may be repeated
    #[arg(long, value_name = "FILE[:VARIABLE]", help_heading = "Tracers")]
    pub field: Vec<FieldName>,
    /// Built-in shapes [default: cosine-bell, if there is no other tracer]
    #[arg(long, value_name = "NAME", value_enum, value_delimiter = ',', help_heading = "Tracers")]
    pub shape: Vec<ShapeName>,

    #[command(flatten, next_help_heading = "Input")]
    pub winds: WindOptions,
    #[command(flatten)]
    pub selection: Selection,
    #[command(flatten)]
    pub gaps: Gaps,
}

fn positive(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|value: &f64| value.is_finite() && *value > 0.0).ok_or("expected a number above 0")
}
