//! The tracers at the stations after every step, as a CSV table with a row for each time and station.

use std::fs::File;
use std::io::{BufRead, BufReader, Seek, SeekFrom};

use anyhow::{Context, Result};
use cslr::Location;

use super::header::About;
use crate::netcdf::{Calendar, HOUR};
use crate::run::model::Model;
use crate::run::stations::Station;
use crate::staged::Staged;

const COLUMNS: [&str; 6] = ["hours", "time", "station", "longitude", "latitude", "hPa"];

pub struct Series {
    pub staged: Staged,
    stations: Vec<(Station, Location)>,
    calendar: Calendar,
    start: f64,
    writer: Option<csv::Writer<File>>,
}

impl Series {
    pub fn new(staged: Staged, stations: Vec<Station>, model: &Model, about: &About) -> Result<Self> {
        let locate = |station: Station| {
            let location = model.atmosphere.grid.locate(station.longitude, station.latitude)?;
            anyhow::Ok((station, location))
        };
        let stations = stations.into_iter().map(locate).collect::<Result<_>>()?;
        Ok(Self { staged, stations, calendar: about.calendar, start: about.schedule.start, writer: None })
    }

    /// About how large it is after so many `steps`.
    pub fn bytes(&self, steps: f64, model: &Model) -> f64 {
        (steps + 1.0) * (self.stations.len() * (60 + 20 * model.tracers.len())) as f64
    }

    /// Starts the file with the state `seconds` into the run.
    pub fn begin(&mut self, seconds: f64, model: &Model) -> Result<()> {
        let mut writer = csv::Writer::from_writer(self.staged.begin()?);
        let names = model.tracers.iter().map(|tracer| tracer.name.as_str());
        writer.write_record(COLUMNS.into_iter().chain(names)).with_context(|| self.staged.unwritable())?;
        self.writer = Some(writer);
        self.append(seconds, model)
    }

    /// Keeps the rows of the partial file up to `seconds` into the run, and goes on after them.
    pub fn resume(&mut self, seconds: f64, model: &Model) -> Result<()> {
        let (mut length, mut line) = (0, Vec::new());
        let mut reader = BufReader::new(File::open(self.staged.partial())?);
        while reader.read_until(b'\n', &mut line)? > 0 && line.ends_with(b"\n") {
            let hours = String::from_utf8_lossy(&line).split(',').next().and_then(|hours| hours.parse::<f64>().ok());
            if hours.is_some_and(|hours| hours.abs() * HOUR > seconds.abs() + 1e-3) {
                break;
            }
            length += line.drain(..).len() as u64;
        }
        if length == 0 {
            return self.begin(seconds, model);
        }
        let mut file = self.staged.resume()?;
        file.set_len(length).and_then(|()| file.seek(SeekFrom::End(0))).with_context(|| self.staged.unwritable())?;
        self.writer = Some(csv::Writer::from_writer(file));
        Ok(())
    }

    /// Adds the state `seconds` into the run. Each of the cells around a station gives the layer that holds it.
    pub fn append(&mut self, seconds: f64, model: &Model) -> Result<()> {
        let writer = self.writer.as_mut().expect("it has begun");
        let time = [(seconds / HOUR).to_string(), self.calendar.date(self.start + seconds)];
        for (Station { name, longitude, latitude, pressure }, location) in &self.stations {
            let level = |cell: [usize; 3]| model.atmosphere.level_at(*pressure, model.surface_pressure[cell]);
            let values = model.q.outer_iter().map(|q| {
                let around = location.cells.map(|[panel, j, i]| q[[level([panel, j, i]), panel, j, i]]);
                // Differences from one cell keep a constant exactly.
                let change: f64 = around.iter().zip(location.weights).map(|(q, weight)| weight * (q - around[0])).sum();
                format!("{:?}", around[0] + change)
            });
            let height = pressure.map(|pascals| ((pascals / 100.0) as f32).to_string()).unwrap_or_default();
            let place = [name.clone(), longitude.to_string(), latitude.to_string(), height];
            writer
                .write_record(time.iter().cloned().chain(place).chain(values))
                .with_context(|| self.staged.unwritable())?;
        }
        self.staged.keep();
        writer.flush().with_context(|| self.staged.unwritable())
    }
}
