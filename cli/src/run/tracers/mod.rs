//! The tracers of a run: puffs, fields from files, built-in shapes, sources and the age of air.

mod amount;
mod family;
mod field;
mod file;
mod flags;
mod flux;
mod flux_units;
mod options;
mod place;
mod remap;
mod shapes;
mod source;
mod spells;
mod tracer;

use anyhow::{Result, ensure};
use ndarray::Array4;

pub use self::family::Family;
use self::file::Reader;
use self::flags::setting;
pub use self::options::TracerOptions;
use self::shapes::ShapeName;
pub use self::source::{Rates, Source};
pub use self::tracer::{Start, Tracer};
use super::gridded::Gaps;
use super::regrid::Regridder;
use crate::cases::Quadrature;
use crate::memory;
use crate::netcdf::{DAY, Selection};

/// All the tracers that the flags ask for, with distinct names that are not among the `reserved` words. Those that
/// are `carried` over from an earlier run take the place of the first fields.
pub fn gather(
    options: &TracerOptions,
    selection: &Selection,
    gaps: Gaps,
    start: &Start,
    carried: Option<Vec<Tracer>>,
    reserved: &str,
) -> Result<Vec<Tracer>> {
    let (grid, n) = (&start.atmosphere.grid, start.atmosphere.n());
    // The quadrature keeps a point and a weight for each of its samples.
    memory::check(6 * (4 * n + 1).pow(2) * size_of::<[f64; 4]>())?;
    let quadrature = Quadrature::new(n, |panel, i, j| grid.position(panel, i, j));
    let reader = Reader { selection: selection.lenient(), gaps, start, regridder: Regridder::new(grid) };
    let mut list = List { tracers: Vec::new(), options, reserved };

    if let Some(carried) = &carried {
        let count = options.release.len() + options.field.len() + options.shape.len();
        for tracer in carried.iter().take(if is_unasked(options) { carried.len() } else { count }) {
            // The words for its sources and its lifetime will be added again.
            let own_words = [", plus ", ", lifetime "]
                .iter()
                .fold(&*tracer.long_name, |words, joint| words.split_once(joint).map_or(words, |(before, _)| before));
            list.add(Tracer::new(tracer.name.clone(), own_words.into(), tracer.units.clone(), Array4::default([0; 4])));
        }
    } else {
        for (number, place) in (1..).zip(&options.release) {
            list.add(place.puff(format!("release_{number}"), &quadrature, start)?);
        }
        for name in &options.field {
            list.add(reader.first_field(name)?);
        }
        for shape in if is_unasked(options) { &[ShapeName::CosineBell] } else { &options.shape[..] } {
            list.add(shape.tracer(&quadrature, n)?);
        }
    }
    for (number, flag) in (1..).zip(&options.source) {
        let source = Source::new(flag, number, &options.source_units, &quadrature, &reader)?;
        list.feed(flag.tracer.as_deref(), source)?;
    }
    if options.age {
        ensure!(start.atmosphere.layers.is_some(), "--age needs winds on several levels, and no --level");
        list.add(Tracer { is_age: true, ..Tracer::empty("age".into(), "age of air".into(), "days".into()) });
    }
    let mut tracers = list.finish()?;
    if let Some(carried) = carried {
        take_over(&mut tracers, carried)?;
    }
    Ok(tracers)
}

/// Whether the flags ask for no tracer.
fn is_unasked(options: &TracerOptions) -> bool {
    options.release.len() + options.field.len() + options.shape.len() + options.source.len() == 0 && !options.age
}

/// Gives the `tracers` the values of those that an earlier run `carried`, which must be the same ones.
fn take_over(tracers: &mut [Tracer], carried: Vec<Tracer>) -> Result<()> {
    let describe = |tracer: &Tracer| {
        let amount = tracer.units.as_deref().and_then(amount::Amount::in_air);
        format!("{}{}", tracer.name, amount.map(|amount| format!(" (in {amount})")).unwrap_or_default())
    };
    let [ours, theirs] = [&*tracers, &carried].map(|all| all.iter().map(describe).collect::<Vec<_>>().join(", "));
    ensure!(
        ours == theirs,
        "the restart has the tracers {theirs}, but the flags make {ours}: name each source's tracer, as in --source \
         NAME=FILE, and give its --units, or start a new run with --field"
    );
    for (tracer, carried) in tracers.iter_mut().zip(carried) {
        (tracer.means, tracer.first_range) = (carried.means, carried.first_range);
    }
    Ok(())
}

/// The tracers so far.
struct List<'a> {
    tracers: Vec<Tracer>,
    options: &'a TracerOptions,
    reserved: &'a str,
}

impl List<'_> {
    /// Gives it a name of its own, and the units that the user has set.
    fn add(&mut self, mut tracer: Tracer) {
        let wanted = tracer.name.clone();
        for copy in 2.. {
            if !self.is_reserved(&tracer.name) && self.tracers.iter().all(|other| other.name != tracer.name) {
                break;
            }
            tracer.name = format!("{wanted}_{copy}");
        }
        if let Some(units) = setting(&self.options.units, &tracer.name).filter(|_| !tracer.is_age) {
            (tracer.units, tracer.amount) = (Some(amount::in_udunits(units)), amount::Amount::in_air(units));
        }
        self.tracers.push(tracer);
    }

    /// Gives a source to the tracer of this `name`, or to a new one.
    fn feed(&mut self, name: Option<&str>, source: Source) -> Result<()> {
        if let Some(name) = name {
            ensure!(!self.is_reserved(name), "the output has a variable {name} of its own: give --source another name");
        }
        let exact = self.tracers.iter().position(|tracer| Some(tracer.name.as_str()) == name);
        let near =
            || self.tracers.iter().position(|tracer| name.is_some_and(|name| tracer.name.eq_ignore_ascii_case(name)));
        let index = exact.or_else(near).unwrap_or(self.tracers.len());
        if index == self.tracers.len() {
            self.add(source.own_tracer(name.unwrap_or(&source.name).into()));
        }
        let tracer = &mut self.tracers[index];
        source.feed(tracer, setting(&self.options.molar_mass, &tracer.name).copied())
    }

    /// Sets the lifetimes. The age has one only by name.
    fn finish(mut self) -> Result<Vec<Tracer>> {
        let names: Vec<&str> = self.tracers.iter().map(|tracer| tracer.name.as_str()).collect();
        for (flag, name) in self.options.named_tracers() {
            ensure!(names.contains(&name), "there is no tracer {name}: give {flag} one of {}", names.join(", "));
        }
        let lifetimes = &self.options.lifetime;
        for tracer in &mut self.tracers {
            let is_named = lifetimes.iter().any(|lifetime| lifetime.tracer.as_ref() == Some(&tracer.name));
            if let Some(days) = setting(lifetimes, &tracer.name).filter(|_| is_named || !tracer.is_age) {
                tracer.lifetime = Some(days * DAY);
                tracer.long_name += &format!(", lifetime {days} days");
            }
        }
        Ok(self.tracers)
    }

    fn is_reserved(&self, name: &str) -> bool {
        self.reserved.split(' ').any(|word| word == name)
    }
}
