//! Continuing a run from the last record of its output.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use ndarray::{Array3, Array4, Axis};
use netcdf_reader::NcVariable;

use super::model::State;
use super::schedule::Earlier;
use super::tracers::Tracer;
use super::winds::WindFiles;
use crate::draw::range;
use crate::netcdf::cube::{Cube, FORMAT_ATTRIBUTE};
use crate::netcdf::{Calendar, Dataset, Field, HOUR, Selection, text};
use crate::options::SchemeName;
use crate::staged;

/// The global attributes that hold the run's flags, as a list in JSON, and its hours between records and to its end.
pub const FLAGS: &str = "cslr_flags";
pub const EVERY: &str = "cslr_hours_between_records";
pub const END: &str = "cslr_hours_at_end";
/// A tracer's attribute: its range at the very start, which sets its bounds.
pub const FIRST_RANGE: &str = "cslr_first_range";
/// The variable that holds the library's moments. Each of its two rows begins with the time of its record.
pub const MOMENTS: &str = "restart_moments";

/// The output of an earlier run.
pub struct Restart {
    pub dataset: Dataset,
    /// Of its records, in hours.
    times: Vec<f64>,
    /// The row of its moments, if they serve.
    moments: Option<usize>,
    /// What it lacks.
    pub notes: Vec<String>,
}

impl Restart {
    pub fn open(path: &Path) -> Result<Self> {
        let dataset = Dataset::open(path)?;
        ensure!(
            dataset.number(FORMAT_ATTRIBUTE).is_some() && dataset.variable("air_mass").is_some(),
            "{dataset} is not the output of cslr run on the cube: to start from its tracers, give --field {dataset}"
        );
        let times: Vec<f64> = dataset.read_coordinate("time")?.into_iter().collect();
        ensure!(!times.is_empty(), "{dataset} has no record to continue from: start the run again");
        Ok(Self { dataset, times, moments: None, notes: Vec::new() })
    }

    pub fn records(&self) -> usize {
        self.times.len()
    }

    /// Whether it is the partial file of a run to `out`.
    pub fn is_partial_of(&self, out: &Path) -> bool {
        let partial = staged::partial_of(out);
        partial.canonicalize().is_ok_and(|partial| self.dataset.path().canonicalize().is_ok_and(|own| own == partial))
    }

    /// The words of its flags. Release 0.2 and earlier kept only the command line, without its quotes.
    pub fn words(&self) -> Option<Vec<String>> {
        if let Some(list) = self.dataset.text(FLAGS) {
            return serde_json::from_str(&list).ok();
        }
        let history = self.dataset.text("history")?;
        Some(history.lines().find_map(|line| line.strip_prefix("cslr run "))?.split(' ').map(String::from).collect())
    }

    /// Checks that the `winds` can carry it on, and returns where its times stand.
    pub fn join(&self, winds: &mut WindFiles) -> Result<Earlier> {
        self.match_layers(winds)?;
        let dataset = &self.dataset;
        let time = dataset.variable("time").context("its time has been read")?;
        let calendar = Calendar::named(text(time, "calendar").as_deref())?;
        ensure!(calendar.agrees_with(winds.calendar()), "{dataset} and the winds differ in calendar");
        let units = text(time, "units").filter(|units| units.starts_with("hours since"));
        let units =
            units.with_context(|| format!("the time in {dataset} has been changed from hours: give --field"))?;
        let words = self.words().unwrap_or_default().join("=");
        let flag = |name: &str| words.split('=').skip_while(|word| *word != name).nth(1)?.parse::<f64>().ok();
        let (first, last) = (self.times[0], self.times[self.records() - 1]);
        let every =
            dataset.number(EVERY).or(flag("--every")).or(self.times.get(1).map(|second| (second - first).abs()));
        let end = dataset.number(END).or(flag("--days").map(|days| 24.0 * days));
        Ok(Earlier {
            start: calendar.instants(&units, &[0.0])?[0],
            began: first * HOUR,
            elapsed: last * HOUR,
            every: every.map(|hours| hours * HOUR),
            end: end.map(|hours| hours * HOUR),
            is_partial: dataset.path().extension().is_some_and(|ending| ending == "partial"),
        })
    }

    /// Refuses winds on other layers. Layers that were fitted to thicknesses give way to those of the earlier fit.
    fn match_layers(&self, winds: &mut WindFiles) -> Result<()> {
        let air = self.field("air_mass")?;
        let agree = match (air.layers(), &mut winds.levels.layers) {
            (Some(own), Some(fitted))
                if winds.levels.thickness.is_some() && own.levels.len() == fitted.levels.len() =>
            {
                *fitted = own.clone();
                true
            }
            (Some(own), Some(theirs)) => own.agree_with(theirs),
            (own, theirs) => own.is_none() && theirs.is_none(),
        };
        let dataset = &self.dataset;
        ensure!(
            agree,
            "{dataset} is on other layers than the winds: give the same levels, or --field to remap its tracers"
        );
        Ok(())
    }

    /// As they are in its last record, with no sources or lifetimes.
    pub fn tracers(&self, grid: &cslr::Grid) -> Result<Vec<Tracer>> {
        let cube = Cube::open(&self.dataset)?;
        cube.check_same(grid)?;
        let tracer = |variable: &NcVariable| {
            let (name, long_name) = (variable.name(), text(variable, "long_name").unwrap_or_default());
            let mut tracer = Tracer::new(name.into(), long_name, text(variable, "units"), self.last(name)?);
            tracer.first_range = match variable.attribute(FIRST_RANGE).and_then(|own| own.value.as_f64_vec()).as_deref()
            {
                Some(&[low, high]) => (low, high),
                _ => range(self.field(name)?.read(&self.dataset, 0)?),
            };
            Ok(tracer)
        };
        cube.tracers().map(tracer).collect()
    }

    /// Finds out whether its moments serve a run with this `scheme`, which may go on in this very file.
    pub fn check_moments(&mut self, scheme: SchemeName, is_in_place: bool) -> Result<()> {
        let dataset = &self.dataset;
        let is_same = dataset.variable(MOMENTS).map(|saved| text(saved, "scheme") == Some(scheme.to_string()));
        ensure!(
            !is_in_place || is_same != Some(false),
            "{dataset} was made with another scheme: give --out another name"
        );
        // Tools that cut or join records leave the moments as they were.
        let time = |row: usize| dataset.read_slice(MOMENTS, &[Some(row), Some(0)]).ok()?.first().copied();
        self.moments = (0..2).find(|&row| is_same == Some(true) && time(row) == self.times.last().copied());
        if self.moments.is_none() && scheme.has_moments() {
            self.notes.push(format!(
                "{dataset} has no moments of {scheme} for its last record: they are rebuilt from the cell means, so the \
                 run will differ a little from an unbroken one"
            ));
        }
        Ok(())
    }

    /// Its air and moments. If the layers follow the ground, this also sets the `surface` pressure.
    pub fn state(&self, surface: &mut Array3<f64>) -> Result<State> {
        if self.dataset.variable("surface_pressure").is_some() {
            surface.assign(&self.last("surface_pressure")?.index_axis(Axis(0), 0));
        }
        let moments = self.moments.map(|row| self.dataset.read_slice(MOMENTS, &[Some(row), None])).transpose()?;
        Ok(State { air: self.last("air_mass")?, moments: moments.map(|row| row.into_iter().skip(1).collect()) })
    }

    fn field(&self, name: &str) -> Result<Field> {
        let cube = Cube::open(&self.dataset)?;
        let variable = cube.variable(name).with_context(|| format!("{} has no field {name}", self.dataset))?;
        cube.field(variable, &Selection::default().or_all_levels())
    }

    /// The last record of a variable, [level, 6, n, n].
    fn last(&self, name: &str) -> Result<Array4<f64>> {
        let field = self.field(name)?;
        let values = field.read(&self.dataset, field.records() - 1)?;
        ensure!(values.iter().all(|value| value.is_finite()), "{field} has missing values in its last record");
        let (levels, n) = (values.nrows(), (values.ncols() / 6).isqrt());
        Ok(values.into_shape_with_order((levels, 6, n, n))?)
    }
}
