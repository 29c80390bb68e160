//! A surface flux from a file, through the time of a run.

use std::ops::Range;

use anyhow::{Context, Result, bail, ensure};
use ndarray::Array3;

use super::file::{Input, Reader};
use super::flags::FieldName;
use super::flux_units::FluxUnits;
use super::spells::{Spell, Spells};
use super::tracer::Start;
use crate::netcdf::{Calendar, DAY, Dataset, Field};
use crate::run::regrid::Profile;

/// A flux whose records are read when they are wanted. Only the latest two are in memory.
pub struct Flux {
    input: Input,
    pub units: FluxUnits,
    calendar: Calendar,
    /// In the run's calendar; `None` if the flux is steady.
    spells: Option<Vec<Spell>>,
    /// Records, with what each cell gets in one of the file's units of time.
    held: Vec<(usize, Array3<f64>)>,
    /// How it varies, to follow its name.
    pub words: String,
    /// What the user should know of it.
    pub note: Option<String>,
}

/// One record's part in what is emitted during a time.
pub struct Portion {
    pub record: usize,
    /// What turns the record into amounts per second.
    pub weight: f64,
    pub during: Range<f64>,
}

impl Reader<'_> {
    /// `given` gives the units of the variable of a name, if they are not to be those in the file.
    pub fn flux(&self, name: &FieldName, given: impl Fn(&Field) -> Option<FluxUnits>) -> Result<Flux> {
        let dataset = Dataset::open(&name.path)?;
        let file = self.open(&dataset)?;
        let selection =
            if self.start.level_may_be_a_sector { self.selection.clone() } else { self.selection.or_all_sectors() };
        let input = self.input(&file, file.choose("--source", name)?, &selection, self.gaps, Profile::Flat)?;
        let field = input.field();
        let units = given(field).or_else(|| field.units.as_ref()?.parse().ok()).with_context(|| {
            let has = field.units.as_ref().map_or("no units".into(), |units| format!("the units \"{units}\""));
            format!("{field} has {has}; if it is a flux, give its units, as in --source-units \"kg m-2 s-1\"")
        })?;
        let calendar = self.start.calendar;
        let mut flux =
            Flux { input, units, calendar, spells: None, held: Vec::new(), words: String::new(), note: None };
        flux.find_spells(self.start)?;
        Ok(flux)
    }
}

impl Flux {
    pub fn field(&self) -> &Field {
        self.input.field()
    }

    /// What a steady flux gives each cell in a second; `None` if it varies.
    pub fn steady_rates(&mut self, areas: &Array3<f64>) -> Result<Option<Array3<f64>>> {
        let weight = 1.0 / self.units.seconds(self.calendar, None);
        self.spells.is_none().then(|| Ok(self.record(0, areas)? * weight)).transpose()
    }

    /// Reads every record that counts during `span`, so that a bad one stops the run now.
    pub fn check(&self, span: &Range<f64>) -> Result<()> {
        let mut records: Vec<usize> = self.portions(span).iter().map(|portion| portion.record).collect();
        records.sort();
        records.dedup();
        records
            .into_iter()
            .try_for_each(|record| self.input.read(&Dataset::open(&self.field().path)?, record).map(drop))
    }

    /// Together they give the exact integral over `span`.
    pub fn portions(&self, span: &Range<f64>) -> Vec<Portion> {
        let spells = self.spells.as_deref().unwrap_or_default();
        let first = spells.partition_point(|spell| spell.during.end <= span.start);
        let mut portions = Vec::new();
        for spell in spells[first..].iter().take_while(|spell| spell.during.start < span.end) {
            let during = spell.during.start.max(span.start)..spell.during.end.min(span.end);
            let seconds = self.units.seconds(self.calendar, Some(spell.ends[0].midpoint(spell.ends[1])));
            let weights = match spell.records {
                [one, other] if one == other => vec![(one, 1.0)],
                _ => spell.weights(during.start.midpoint(during.end)).into(),
            };
            let portion =
                |(record, weight): (usize, f64)| Portion { record, weight: weight / seconds, during: during.clone() };
            portions.extend(weights.into_iter().map(portion));
        }
        portions
    }

    /// What each of the cells with these `areas` gets in one of the file's units of time.
    pub fn record(&mut self, record: usize, areas: &Array3<f64>) -> Result<&Array3<f64>> {
        let held = match self.held.iter().position(|(own, _)| *own == record) {
            Some(place) => self.held.remove(place),
            None => {
                let values = self.input.read(&Dataset::open(&self.field().path)?, record)?;
                (record, self.input.totals(values, self.units.area.map(|_| areas))? / self.units.area.unwrap_or(1.0))
            }
        };
        self.held.truncate(1);
        self.held.insert(0, held);
        Ok(&self.held[0].1)
    }

    fn find_spells(&mut self, start: &Start) -> Result<()> {
        let (field, run, span) = (self.input.field(), self.calendar, &start.span);
        // A single record needs no time, so one that cannot be read is no reason to refuse it.
        let is_single = field.records() == 1;
        let times = if is_single { field.times().unwrap_or_default() } else { field.times()? };
        let is_chosen = field.time_axis().is_some_and(|axis| is_single && axis.values.len() > 1);
        let Some(timeline) = times.filter(|timeline| !is_chosen && (!is_single || timeline.bounds.is_some())) else {
            return Ok(());
        };
        let periods = timeline.periods();
        let kind = if periods.is_some() { "means over time" } else { "instants" };
        let spells = Spells::new(&timeline, periods);
        let cure =
            field.time_axis().map(|axis| format!("--select {}={}", axis.name, axis.shown(0))).unwrap_or_default();
        if let Some(instant) = spells.repeat() {
            let date = timeline.calendar.date(instant);
            bail!("{field} has two records for {date}: remove one, or hold one steady, as with {cure}");
        }
        let reach = spells.reach();
        let [from, to] = [reach.start, reach.end].map(|end| timeline.calendar.date(end));
        let reach = run.same_date(timeline.calendar, reach.start, 0)..run.same_date(timeline.calendar, reach.end, 0);
        let is_near = reach.start - 366.0 * DAY < span.end.max(start.instant)
            && span.start.min(start.instant) < reach.end + 366.0 * DAY;
        if !is_near && !spells.cover_a_year() {
            ensure!(
                is_single,
                "{field} covers {from} to {to}, which is less than a year and far from the run: give --start a date in \
                 that time, or hold one record steady, as with {cure}"
            );
            self.note = Some(format!("{field} is for {from} to {to}, which is far from the run, so it is held steady"));
            return Ok(());
        }
        let during = spells.during(run, span);
        let covered: f64 =
            during.iter().map(|own| own.during.end.min(span.end) - own.during.start.max(span.start)).sum();
        let is_outside = span.start < reach.start || reach.end < span.end;
        let lent = if is_outside && spells.cover_a_year() { ", repeated each year" } else { "" };
        self.words = format!(", {kind} from {from} to {to}{lent}");
        let silent = span.end - span.start - covered;
        if silent > 1.0 {
            let days = (silent / DAY) as f32;
            self.note = Some(format!("{field} has no record for {days} days of the run, and emits nothing then"));
        }
        self.spells = Some(during);
        Ok(())
    }
}
