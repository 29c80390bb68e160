//! What a run tells its user: the plan, progress on standard error, and the mass budget. A reader that has gone, such
//! as `head`, or a log that cannot be written, is no reason to lose the run.

use std::io::{Write, stderr, stdout};
use std::path::PathBuf;

use anyhow::Result;
use indicatif::ProgressBar;

use super::atmosphere::Atmosphere;
use super::model::{Budget, Model};
use super::schedule::{Interval, Schedule};
use super::tracers::Tracer;
use super::winds::WindFiles;
use crate::netcdf::DAY;
use crate::options::SchemeName;
use crate::{memory, progress};

/// What a run is about to do.
pub struct Plan<'a> {
    pub scheme: SchemeName,
    pub schedule: &'a Schedule,
    pub intervals: &'a [Interval],
    pub steps: f64,
    /// How many the output will have.
    pub records: f64,
    /// The size of each file.
    pub bytes: Vec<f64>,
    /// What the user should know of a restart and of the stations.
    pub notes: Vec<String>,
}

impl Plan<'_> {
    pub fn print(&self, winds: &WindFiles, atmosphere: &Atmosphere, tracers: &[Tracer]) {
        let Self { scheme, schedule, .. } = self;
        let dt = self.intervals.iter().map(|interval| interval.dt().abs()).fold(0.0, f64::max);
        let courant = self.intervals.iter().map(|interval| interval.courant).fold(0.0, f64::max);
        let steady = if winds.is_steady() { ", steady" } else { "" };
        let way = if schedule.length < 0.0 { "back from" } else { "from" };
        let days = ((schedule.length - schedule.elapsed).abs() / DAY) as f32;
        let mut text = format!("winds    {winds}{steady}\n");
        text += &format!("run      {days} days {way} {}\n", winds.calendar().date(schedule.start + schedule.elapsed));
        text += &format!("grid     C{}, {scheme}\n", atmosphere.n());
        if let Some(layers) = &atmosphere.layers {
            let count = layers.levels.len();
            let [top, bottom] = [0, count].map(|end| (layers.interfaces[end].nominal() / 100.0) as f32);
            let ground = if layers.follow_the_ground() { "following the ground" } else { "over flat ground" };
            text += &format!("layers   {count} from {top} to {bottom} hPa, {ground}\n");
        }
        text += &format!("steps    {} of up to {dt:.0} s, Courant number {courant:.2}\n", self.steps);
        text += &format!("output   {} records, {}\n", self.records, memory::size(self.bytes.iter().sum()));
        for tracer in tracers {
            text += &format!("tracer   {}: {}\n", tracer.name, tracer.long_name);
        }
        for note in self.notes.iter().chain(&winds.levels.note).chain(tracers.iter().flat_map(|tracer| &tracer.notes)) {
            text += &format!("note     {note}\n");
        }
        let _ = writeln!(stdout(), "{text}");
    }
}

/// A bar on a terminal, and a line at each tenth in the log of a batch job.
pub struct Progress {
    bar: ProgressBar,
    steps: u64,
}

impl Progress {
    pub fn new(steps: u64) -> Self {
        Self { bar: progress::bar("advecting", steps), steps }
    }

    pub fn advance(&self) {
        self.bar.inc(1);
        let (done, steps) = (self.bar.position(), self.steps);
        if self.bar.is_hidden() && 10 * done / steps > 10 * (done - 1) / steps {
            let _ = writeln!(stderr(), "step {done} of {steps} ({}%)", 100 * done / steps);
        }
    }
}

/// The budgets, what became of the air, and where the output is.
pub fn print_summary(model: &mut Model, files: &[PathBuf], records: f64) -> Result<()> {
    let budgets = model.budgets()?;
    let mut text = budget_table(&model.tracers, &budgets, model.correction().is_none()) + "\n";
    let (least, most) = model.air_range();
    text += &match model.correction() {
        None => format!("air      each cell holds {least:.2e} to {most:.2e} times its first mass\n"),
        Some(correction) => format!(
            "balance  the fluxes were corrected by up to {:.1}%\n\
             air      each cell is within {:.1e} of its share of the whole\n",
            100.0 * correction,
            (most - 1.0).max(1.0 - least)
        ),
    };
    text += &format!("wrote    {}, {records} records\n", files[0].display());
    text.extend(files[1..].iter().map(|file| format!("wrote    {}\n", file.display())));
    let _ = write!(stdout(), "{text}");
    Ok(())
}

/// A column of the table: its heading, the digits after the point, and its value.
type Column = (&'static str, usize, fn(&Budget) -> f64);

/// Each tracer's mass, what changed it, and its final range.
fn budget_table(tracers: &[Tracer], budgets: &[Budget], is_refilled: bool) -> String {
    let mut columns: Vec<Column> = vec![("mass at start", 9, |b| b.start.mass), ("mass at end", 9, |b| b.now.mass)];
    if tracers.iter().any(|tracer| !tracer.is_inert()) {
        columns.push(("emitted", 9, |b| b.emitted));
        columns.push(("lost", 9, |b| b.lost));
    }
    if is_refilled {
        columns.push(("refilled", 1, |b| b.share(b.refilled)));
    }
    columns.push(("drift", 1, Budget::drift));
    columns.push(("minimum", 3, |b| b.now.min));
    columns.push(("maximum", 3, |b| b.now.max));

    let width = tracers.iter().map(|tracer| tracer.name.len()).fold("tracer".len(), usize::max);
    let row = |name: &str, entry: &dyn Fn(&Column) -> String| {
        let entries: String = columns.iter().map(|column| format!(" {:>1$}", entry(column), column.1 + 8)).collect();
        format!("{name:width$}{entries}\n")
    };
    let mut table = row("tracer", &|(heading, ..)| heading.to_string());
    for (tracer, budget) in tracers.iter().zip(budgets) {
        table += &row(&tracer.name, &|&(_, digits, value)| match value(budget) {
            0.0 => "0".into(),
            value => format!("{value:.digits$e}"),
        });
    }
    table
}
