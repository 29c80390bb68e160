//! Sources, and the tracers that they feed.

use anyhow::{Context, Result, anyhow, ensure};
use ndarray::Array3;

use super::amount::{Amount, Gas, Obstacle};
use super::file::Reader;
use super::flags::{Named, SourceName, setting};
use super::flux::Flux;
use super::flux_units::FluxUnits;
use super::place::Bell;
use super::tracer::Tracer;
use crate::cases::Quadrature;
use crate::draw::range;
use crate::memory;
use crate::netcdf::{Axis, Field, leaf};

/// What each column gets in a second.
pub enum Rates {
    Steady(Array3<f64>),
    Varying(Box<Flux>),
}

pub struct Source {
    pub rates: Rates,
    /// In Pa, of the layer that it enters; `None` for the lowest.
    pub pressure: Option<f64>,
    /// What turns its amounts into those of its tracer: the mixing ratio's units times kg of air.
    pub factor: f64,
    amount: Amount,
    /// The name of its tracer, unless the flag gives one.
    pub name: String,
    pub words: String,
    /// The first and the last time in its file.
    stamps: Option<(f64, f64)>,
    note: Option<String>,
    axes: Vec<Axis>,
}

impl Source {
    /// The one that comes `number`th on the command line. `units` are the flags that override those of files.
    pub fn new(
        flag: &Named<SourceName>,
        number: usize,
        units: &[Named<FluxUnits>],
        quadrature: &Quadrature,
        reader: &Reader,
    ) -> Result<Self> {
        let (start, areas) = (reader.start, &reader.start.atmosphere.areas);
        memory::check(3 * areas.len() * size_of::<f64>())?;
        let built_in = |weights: Array3<f64>, pressure, place: &str| Self {
            rates: Rates::Steady(&weights / weights.sum()),
            pressure,
            factor: 1.0,
            amount: Amount::new("kg"),
            name: format!("source_{number}"),
            words: format!("1 kg/s from {place}"),
            stamps: None,
            note: None,
            axes: Vec::new(),
        };
        let name = match &flag.value {
            SourceName::Place(place) => {
                let Bell { heights, pressure, words } = place.bell(quadrature, start)?;
                return Ok(built_in(heights * areas, pressure, &words));
            }
            SourceName::Ground => return Ok(built_in(areas.clone(), None, "the ground")),
            SourceName::Flux(name) => name,
        };
        let given = |field: &Field| setting(units, flag.tracer.as_deref().unwrap_or(leaf(&field.name))).cloned();
        let mut flux = reader.flux(name, given)?;
        flux.check(&start.span)?;
        let field = flux.field();
        Ok(Self {
            pressure: None,
            factor: 1.0,
            amount: flux.units.amount.clone(),
            name: leaf(&field.name).into(),
            words: format!("{} from {}{}{}", field.name, field.path.display(), field.chosen(), flux.words),
            stamps: field.times().unwrap_or_default().map(|timeline| range(timeline.stamps)),
            note: flux.note.clone(),
            axes: field.axes.clone(),
            rates: flux.steady_rates(areas)?.map_or_else(|| Rates::Varying(Box::new(flux)), Rates::Steady),
        })
    }

    /// A tracer that starts at 0, and counts this source's amount in a kg of air.
    pub fn own_tracer(&self, name: String) -> Tracer {
        let mut tracer = Tracer::empty(name, String::new(), format!("{} kg-1", self.amount));
        tracer.amount = Some(self.amount.clone());
        tracer
    }

    /// Joins a `tracer`. `molar_mass` is the user's, in g/mol.
    pub fn feed(mut self, tracer: &mut Tracer, molar_mass: Option<f64>) -> Result<()> {
        let name = &tracer.name;
        for other in tracer.sources.iter().filter(|other| other.name == self.name) {
            ensure!(
                self.stamps.zip(other.stamps).is_none_or(|(ours, theirs)| ours.0 <= theirs.1 && theirs.0 <= ours.1),
                "{name} has {} from files of different times, which would emit at once: join them with `cdo mergetime`",
                self.name
            );
        }
        let units = tracer.units.as_ref().map_or("no units".into(), |units| format!("the units \"{units}\""));
        let held = tracer.amount.clone().or_else(|| Amount::in_air(tracer.units.as_ref()?)).with_context(|| {
            format!("{name} has {units}, so a source cannot add to it: say what they mean, as in --units {name}=ppm or kg/kg")
        })?;
        let known = Gas::named(name);
        let gas = Gas { molar_mass: molar_mass.or(known.molar_mass), ..known };
        self.factor = self.amount.in_units_of(&held, gas).map_err(|obstacle| {
            let cure = match obstacle {
                Obstacle::MolarMass => format!("give its g/mol with --molar-mass {name}=G"),
                Obstacle::Kind => "correct them with --units or --source-units".into(),
            };
            anyhow!("{name} has {units}, and its source ({}) emits {}: {cure}", self.words, self.amount)
        })?;
        let joint = if tracer.long_name.is_empty() { "" } else { ", plus " };
        tracer.long_name += &format!("{joint}{}", self.words);
        if let Some(species) = self.amount.counted_as {
            tracer.long_name += &format!(", as {species}");
        }
        if let (Err(_), Some(molar_mass)) = (self.amount.in_units_of(&held, Gas::default()), gas.molar_mass) {
            tracer.long_name += &format!(", at {molar_mass} g/mol");
        }
        tracer.notes.extend(self.note.take());
        tracer.axes.push(std::mem::take(&mut self.axes));
        tracer.sources.push(self);
        Ok(())
    }
}
