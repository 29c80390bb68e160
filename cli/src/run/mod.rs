//! `cslr run`: carries tracers on a user's winds, as a host model would.

mod initial;
mod layer;
mod lonlat;
mod options;
mod output;
mod release;
mod report;
mod schedule;
mod source;
mod tracers;
mod winds;

use std::io::Write;

use anyhow::{Context, Result};
use cslr::Solver;

use self::layer::Layer;
pub use self::options::Options;
use self::report::Progress;
use self::schedule::Schedule;
use self::winds::Winds;
use crate::netcdf::{DAY, RecordWriter};
use crate::staged::Staged;

/// Reads and checks all the input, then steps and writes.
pub fn run(options: &Options) -> Result<()> {
    let mut config = crate::geos::config(options.n.into());
    (config.scheme, config.threads) = (options.scheme.into(), options.threads.into());
    let geometry = Solver::<f64>::new(&config)?;
    let grid = geometry.grid();
    let mut winds = Winds::open(&options.winds, &options.selection, options.gaps, grid)?;
    let (calendar, instants) = (winds.calendar(), winds.instants());
    let schedule = Schedule::new(options, calendar, &instants)?;
    let tracers = tracers::gather(options, grid, config.radius, schedule.start)?;
    let axes = winds.fields().map(|field| &field.axes).chain(tracers.iter().map(|tracer| &tracer.axes));
    options.selection.check_used(axes.map(Vec::as_slice))?;
    let inputs = options.winds.files.iter().chain(options.field.iter().map(|field| &field.path));
    let staged = Staged::create(&options.out, inputs.map(AsRef::as_ref))?;

    config.tracers = tracers.len();
    let mut layer = Layer::new(&config, &tracers)?;
    // This reads every record that the run needs, so that a bad one stops it now and not hours later.
    let mut fastest = 0.0;
    let turning_points = schedule.turning_points(&instants);
    for instant in
        crate::progress::bar("reading the winds", turning_points.len() as u64).wrap_iter(turning_points.iter())
    {
        fastest = layer.courant_per_second(&winds.at(*instant)?)?.max(fastest);
    }
    let intervals = || schedule.intervals(options.courant / fastest);
    let steps = intervals().map(|interval| interval.steps).fold(0, u64::saturating_add);
    let dt = intervals().map(|interval| interval.dt()).fold(0.0, f64::max);

    let source = format!("cslr {}, {}, on the winds {}", env!("CARGO_PKG_VERSION"), options.scheme, winds.describe());
    let definition = output::define(grid, &tracers, calendar, schedule.start, &source)?;
    let unwritable = || format!("cannot write {}", options.out.display());
    let mut file = RecordWriter::new(staged.file(), &definition).with_context(unwritable)?;
    file.append(output::record(0.0, &layer)).with_context(unwritable)?;

    let steady = if instants.len() == 1 { ", steady" } else { "" };
    let mut plan = format!("winds    {}{steady}\n", winds.describe());
    plan += &format!("run      {} days from {}\n", (schedule.length / DAY) as f32, calendar.date(schedule.start));
    plan += &format!("grid     C{}, {}\n", config.n, options.scheme);
    plan += &format!("steps    {steps} of {dt:.0} s, Courant number {:.2}\n", fastest * dt);
    for tracer in &tracers {
        plan += &format!("tracer   {}: {}\n", tracer.name, tracer.long_name);
    }
    let mut out = std::io::stdout();
    // A reader that has gone, such as `head`, is no reason to lose the run.
    let _ = writeln!(out, "{plan}");

    let progress = Progress::new(steps);
    for interval in intervals() {
        for step in 0..interval.steps {
            let middle = schedule.start + interval.from + (step as f64 + 0.5) * interval.dt();
            let stepped = layer.step(interval.dt(), &winds.at(middle)?);
            stepped.with_context(|| format!("the step at {} failed; try a lower --courant", calendar.date(middle)))?;
            progress.advance();
        }
        file.append(output::record(interval.to, &layer)).with_context(unwritable)?;
    }
    drop((progress, file));
    staged.finish()?;

    let (budgets, (least, most)) = (layer.budgets()?, layer.air_range());
    let _ = report::budget(&mut out, &tracers, &budgets).and_then(|()| {
        writeln!(out, "\nair      each cell holds {least:.2e} to {most:.2e} times its first mass")?;
        writeln!(out, "wrote    {}, {} records", options.out.display(), intervals().count() + 1)
    });
    Ok(())
}
