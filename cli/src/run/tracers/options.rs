//! The flags that ask for tracers.

use std::path::Path;

use super::family::Family;
use super::flags::{FieldName, Named, SourceName, named};
use super::flux_units::FluxUnits;
use super::place::Place;
use super::shapes::ShapeName;

/// All but `--age` may be repeated.
#[derive(clap::Args)]
pub struct TracerOptions {
    /// A puff of peak 1, in degrees east and north, 500 km in radius and at the ground unless given; may be repeated
    #[arg(long, value_name = "LON,LAT[,KM][@HPA]", allow_hyphen_values = true)]
    pub(super) release: Vec<Place>,
    /// A mixing ratio from a NetCDF file; may be repeated. To continue a run, give --restart instead
    #[arg(long, value_name = "FILE[:VARIABLE]")]
    pub(super) field: Vec<FieldName>,
    /// Built-in shapes [default: cosine-bell, if there is no other tracer]
    #[arg(long, value_name = "NAME", value_enum, value_delimiter = ',')]
    pub(super) shape: Vec<ShapeName>,
    /// 1 kg/s at LON,LAT[,KM][@HPA] or over all the `ground`, or the surface flux in FILE[:VARIABLE], into the tracer
    /// NAME or a new one; may be repeated
    #[arg(long, value_name = "[NAME=]WHERE", allow_hyphen_values = true, value_parser = SourceName::named)]
    pub(super) source: Vec<Named<SourceName>>,
    /// The age of air: the days since it was in the lowest layer
    #[arg(long)]
    pub(super) age: bool,
    /// The e-folding time of the tracer NAME, or of all but the age; may be repeated
    #[arg(long, value_name = "[NAME=]DAYS", value_parser = parse_lifetime)]
    pub(super) lifetime: Vec<Named<f64>>,
    /// The units of the tracer NAME, or of all but the age, such as ppm or kg/kg. Its sources are converted to them
    #[arg(long, value_name = "[NAME=]UNITS", value_parser = parse_units)]
    pub(super) units: Vec<Named<String>>,
    /// The units of the fluxes that feed the tracer NAME, or of all, in place of what the files say
    #[arg(long, value_name = "[NAME=]UNITS", value_parser = parse_flux_units)]
    pub(super) source_units: Vec<Named<FluxUnits>>,
    /// The g/mol of the tracer NAME, or of all, for sources that must be converted between mass and moles
    #[arg(long, value_name = "[NAME=]G", value_parser = parse_molar_mass)]
    pub(super) molar_mass: Vec<Named<f64>>,
    /// Tags that go on adding up to the tracer TOTAL, or whose sum moves as one tracer would; may be repeated
    #[arg(long, value_name = "[TOTAL=]NAME[:WEIGHT],...")]
    pub family: Vec<Family>,
}

impl TracerOptions {
    /// The files that they read.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        let fluxes = self.source.iter().filter_map(|source| match &source.value {
            SourceName::Flux(name) => Some(name),
            _ => None,
        });
        self.field.iter().chain(fluxes).map(|name| name.path.as_path())
    }

    /// Each tracer that a setting names, with its flag.
    pub(super) fn named_tracers(&self) -> impl Iterator<Item = (&'static str, &str)> {
        fn names<'a, T>(flag: &'static str, all: &'a [Named<T>]) -> impl Iterator<Item = (&'static str, &'a str)> {
            all.iter().filter_map(move |named| Some((flag, named.tracer.as_deref()?)))
        }
        (names("--lifetime", &self.lifetime).chain(names("--units", &self.units)))
            .chain(names("--source-units", &self.source_units))
            .chain(names("--molar-mass", &self.molar_mass))
    }
}

fn parse_lifetime(text: &str) -> Result<Named<f64>, &'static str> {
    let expected = "expected days above 0, with or without a tracer's name, such as 5.5 or source_1=5.5";
    named(text, |days| days.parse().ok().filter(|days| (1e-9..=1e12).contains(days)).ok_or(expected))
}

fn parse_units(text: &str) -> Result<Named<String>, &'static str> {
    named(text, |units| if units.is_empty() { Err("expected units, such as co2=ppm") } else { Ok(units.into()) })
}

fn parse_flux_units(text: &str) -> Result<Named<FluxUnits>, &'static str> {
    named(text, str::parse)
}

fn parse_molar_mass(text: &str) -> Result<Named<f64>, &'static str> {
    let expected = "expected g/mol from 1 to 10000, such as co2=44.01";
    named(text, |grams| grams.parse().ok().filter(|grams| (1.0..=1e4).contains(grams)).ok_or(expected))
}
