//! One component of the wind through time, over any number of files.

use anyhow::{Context, Result, bail, ensure};
use ndarray::{Array2, Array3};

use super::component::Component;
use super::units::metres_per_second;
use crate::cases::sphere::dot;
use crate::netcdf::{Calendar, Dataset};
use crate::run::lonlat::Line;
use crate::run::source::Source;

/// A faster wind than this, in m/s, is a marker for missing data that the file does not declare, such as −999.
const FASTEST: f64 = 500.0;

/// Where the winds are wanted: each point's meridian and parallel, and its longitude and latitude in degrees.
pub type Points = Array3<([Line; 2], [f64; 2])>;

#[derive(Clone, Copy)]
struct Record {
    instant: f64,
    /// Its place in `sources`, and along that variable's time axis.
    source: usize,
    index: usize,
}

/// The records of one component in order of time. Only the two in use are in memory.
pub struct Series {
    component: Component,
    /// Each file's variable, with metres per second in its unit.
    sources: Vec<(Source, f64)>,
    records: Vec<Record>,
    pub calendar: Calendar,
    open: Option<Dataset>,
    /// The latest results of `interpolate`, by record.
    cache: Vec<(usize, Array3<[f64; 2]>)>,
}

impl Series {
    /// `units` overrides what the files say.
    pub fn new(component: Component, sources: Vec<Source>, units: Option<f64>) -> Result<Self> {
        let (mut records, mut calendars) = (Vec::new(), Vec::new());
        for (source, Source { field, .. }) in sources.iter().enumerate() {
            let (calendar, instants) = match field.times()? {
                Some(times) => times,
                None if sources.len() == 1 => (Calendar::STANDARD, vec![0.0]),
                None => bail!("{field} has no time to put it in order with the other files: give only one of them"),
            };
            calendars.push(calendar);
            ensure!(calendar.agrees_with(calendars[0]), "{field} and {} differ in calendar", sources[0].field);
            records.extend(instants.into_iter().enumerate().map(|(index, instant)| Record { instant, source, index }));
        }
        records.sort_by(|a, b| a.instant.total_cmp(&b.instant));
        let with_speed = |source: Source| {
            let field = &source.field;
            let speed = units.or_else(|| metres_per_second(field.units.as_ref()?)).with_context(|| {
                let has = field.units.as_ref().map_or("no units".into(), |units| format!("the units \"{units}\""));
                format!("{field} has {has}; if it is a wind, give its units, as in --wind-units m/s")
            })?;
            Ok((source, speed))
        };
        let sources = sources.into_iter().map(with_speed).collect::<Result<_>>()?;
        let mut series = Self { component, sources, records, calendar: calendars[0], open: None, cache: Vec::new() };
        series.merge_repeats()?;
        Ok(series)
    }

    pub fn sources(&self) -> impl Iterator<Item = &Source> + Clone {
        self.sources.iter().map(|(source, _)| source)
    }

    /// The times of the records, rising. There is at least one.
    pub fn instants(&self) -> Vec<f64> {
        self.records.iter().map(|record| record.instant).collect()
    }

    /// Calls `add` with each record that counts at `instant`, interpolated to the points, and its weight.
    pub fn blend(&mut self, instant: f64, points: &Points, mut add: impl FnMut(&Array3<[f64; 2]>, f64)) -> Result<()> {
        let after = self.records.partition_point(|record| record.instant < instant).min(self.records.len() - 1);
        let before = after.saturating_sub(1);
        let [from, to] = [before, after].map(|record| self.records[record].instant);
        let fraction = if to > from { ((instant - from) / (to - from)).clamp(0.0, 1.0) } else { 1.0 };
        self.cache.retain(|(record, _)| (before..=after).contains(record));
        for (record, weight) in [(before, 1.0 - fraction), (after, fraction)] {
            if weight > 0.0 && self.cache.iter().all(|(cached, _)| *cached != record) {
                let winds = self.interpolate(self.records[record], points)?;
                self.cache.push((record, winds));
            }
            if let Some((_, winds)) = self.cache.iter().find(|(cached, _)| *cached == record) {
                add(winds, weight);
            }
        }
        Ok(())
    }

    /// This component's share of the eastward and the northward wind at each point. It is interpolated as a Cartesian
    /// vector, since east and north turn from node to node, and near a pole they turn fast.
    fn interpolate(&mut self, record: Record, points: &Points) -> Result<Array3<[f64; 2]>> {
        let speeds = self.read(record)?;
        let grid = &self.sources[record.source].0.grid;
        let vector = |meridian: &Line, parallel: &Line| {
            self.component.direction(meridian, parallel).map(|part| part * speeds[[parallel.index, meridian.index]])
        };
        Ok(points.map(|([meridian, parallel], [longitude, latitude])| {
            let wind = grid.interpolate(*longitude, *latitude, vector);
            [Component::East, Component::North].map(|along| dot(wind, along.direction(meridian, parallel)))
        }))
    }

    /// In m/s, on the file's grid.
    fn read(&mut self, record: Record) -> Result<Array2<f64>> {
        let (source, speed) = &self.sources[record.source];
        let dataset = match self.open.take() {
            Some(dataset) if dataset.path() == source.field.path => dataset,
            _ => Dataset::open(&source.field.path)?,
        };
        Ok(source.read(self.open.insert(dataset), record.index, FASTEST / speed)? * *speed)
    }

    /// Files often overlap by a record. Keeps one of each such pair, provided that they agree.
    fn merge_repeats(&mut self) -> Result<()> {
        for later in 1..self.records.len() {
            let (a, b) = (self.records[later - 1], self.records[later]);
            if a.instant == b.instant && self.read(a)? != self.read(b)? {
                let [first, second] = [a, b].map(|record| &self.sources[record.source].0.field);
                let date = self.calendar.date(a.instant);
                bail!("{first} and {second} give different winds for {date}: leave one out of --winds");
            }
        }
        self.records.dedup_by_key(|record| record.instant);
        Ok(())
    }
}
