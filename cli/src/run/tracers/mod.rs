//! The tracers of a run: puffs, fields from files, built-in shapes, sources and the age of air.

mod file;
mod flags;
mod place;
mod remap;
mod shapes;
mod source;
mod tracer;

use std::path::Path;

use anyhow::{Result, ensure};
use ndarray::Array4;

use self::flags::{FieldName, Lifetime, SourceName};
use self::place::Place;
use self::shapes::ShapeName;
pub use self::tracer::{Source, Start, Tracer};
use super::gridded::Gaps;
use crate::cases::Quadrature;
use crate::memory;
use crate::netcdf::{DAY, Selection};

/// The flags that ask for tracers.
#[derive(clap::Args)]
pub struct TracerOptions {
    /// A puff of peak 1, in degrees east and north, 500 km in radius and at the ground unless given; may be repeated
    #[arg(long, value_name = "LON,LAT[,KM][@HPA]", allow_hyphen_values = true)]
    release: Vec<Place>,
    /// A mixing ratio from a NetCDF file; may be repeated
    #[arg(long, value_name = "FILE[:VARIABLE]")]
    field: Vec<FieldName>,
    /// Built-in shapes [default: cosine-bell, if there is no other tracer]
    #[arg(long, value_name = "NAME", value_enum, value_delimiter = ',')]
    shape: Vec<ShapeName>,
    /// A steady source: 1 kg/s at LON,LAT[,KM][@HPA] or over all the `ground`, or the surface flux in FILE[:VARIABLE];
    /// may be repeated
    #[arg(long, value_name = "WHERE", allow_hyphen_values = true)]
    source: Vec<SourceName>,
    /// The age of air: the days since it was in the lowest layer
    #[arg(long)]
    age: bool,
    /// The e-folding time of the tracer NAME, or of all but the age; may be repeated
    #[arg(long, value_name = "[NAME=]DAYS")]
    lifetime: Vec<Lifetime>,
}

impl TracerOptions {
    /// The files that they read.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        let fluxes = self.source.iter().filter_map(|source| match source {
            SourceName::Flux(name) => Some(name),
            _ => None,
        });
        self.field.iter().chain(fluxes).map(|name| name.path.as_path())
    }
}

/// All the tracers that the flags ask for, with distinct names that are not among the `reserved` words.
pub fn gather(
    options: &TracerOptions,
    selection: &Selection,
    gaps: Gaps,
    start: &Start,
    reserved: &str,
) -> Result<Vec<Tracer>> {
    let (grid, n) = (&start.atmosphere.grid, start.atmosphere.n());
    // The quadrature keeps a point and a weight for each of its samples.
    memory::check(6 * (4 * n + 1).pow(2) * size_of::<[f64; 4]>())?;
    let quadrature = Quadrature::new(n, |panel, i, j| grid.position(panel, i, j));
    let reader = file::Reader { selection: selection.lenient(), gaps, start };

    let mut tracers = Vec::new();
    for (number, place) in (1..).zip(&options.release) {
        tracers.push(place.puff(format!("release_{number}"), &quadrature, start)?);
    }
    for name in &options.field {
        tracers.push(reader.mixing_ratio(name)?);
    }
    let is_alone = tracers.is_empty() && options.shape.is_empty() && options.source.is_empty() && !options.age;
    for shape in options.shape.iter().chain(is_alone.then_some(&ShapeName::CosineBell)) {
        tracers.push(shape.tracer(&quadrature, n)?);
    }
    for (number, name) in (1..).zip(&options.source) {
        tracers.push(source::tracer(name, number, &quadrature, &reader)?);
    }
    if options.age {
        ensure!(start.atmosphere.layers.is_some(), "--age needs winds on several levels, and no --level");
        let age = Tracer::new("age".into(), "age of air".into(), Some("days".into()), Array4::zeros((1, 1, 1, 1)));
        tracers.push(Tracer { source: Some(Source::Ageing), ..age });
    }
    make_names_distinct(&mut tracers, reserved);
    set_lifetimes(&mut tracers, &options.lifetime)?;
    Ok(tracers)
}

fn make_names_distinct(tracers: &mut [Tracer], reserved: &str) {
    let mut taken: Vec<String> = reserved.split(' ').map(String::from).collect();
    for tracer in tracers {
        let wanted = tracer.name.clone();
        for copy in 2.. {
            if !taken.contains(&tracer.name) {
                break;
            }
            tracer.name = format!("{wanted}_{copy}");
        }
        taken.push(tracer.name.clone());
    }
}

/// A lifetime that names its tracer counts before one that does not.
fn set_lifetimes(tracers: &mut [Tracer], lifetimes: &[Lifetime]) -> Result<()> {
    let names: Vec<&str> = tracers.iter().map(|tracer| tracer.name.as_str()).collect();
    for name in lifetimes.iter().filter_map(|lifetime| lifetime.tracer.as_deref()) {
        ensure!(names.contains(&name), "there is no tracer {name}: give --lifetime one of {}", names.join(", "));
    }
    for tracer in tracers {
        let last_for = |name: Option<&str>| lifetimes.iter().rev().find(|lifetime| lifetime.tracer.as_deref() == name);
        let general = last_for(None).filter(|_| !matches!(tracer.source, Some(Source::Ageing)));
        if let Some(Lifetime { days, .. }) = last_for(Some(&tracer.name)).or(general) {
            tracer.lifetime = Some(days * DAY);
            tracer.long_name += &format!(", lifetime {days} days");
        }
    }
    Ok(())
}
