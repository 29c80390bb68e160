//! `cslr run`: carries tracers on a user's winds, as a host model would.
//!
//! Each module uses only those before it in this list: `lonlat`, `regrid`, `gridded`, `surface`, `atmosphere`, `winds`,
//! `schedule`, `tracers`, `model`, `restart`, `stations`, `output`, `limits`, `report`, `options`, `flags`.

mod atmosphere;
mod flags;
mod gridded;
mod limits;
mod lonlat;
mod model;
mod options;
mod output;
mod regrid;
mod report;
mod restart;
mod schedule;
mod stations;
mod surface;
mod tracers;
mod winds;

use std::path::Path;

use anyhow::{Context, Result};

use self::atmosphere::Atmosphere;
use self::flags::Flags;
use self::model::Model;
pub use self::options::Options;
use self::output::{About, Output};
use self::report::{Plan, Progress};
use self::restart::Restart;
use self::schedule::{Interval, Schedule};
use self::tracers::Start;
use self::winds::{WindFiles, Winds};
use crate::{geos, memory, progress};

/// Reads and checks all the input, then steps and writes. `given` are the options on the command line.
pub fn run(given: &Options) -> Result<()> {
    let mut flags = Flags::parse(std::env::args_os().skip(2))?;
    let mut restart = given.restart.as_deref().map(Restart::open).transpose()?;
    if let Some(restart) = &mut restart {
        flags = flags.continuing(restart)?;
    }
    let options = flags.options()?;
    read_and_run(&options, &flags.kept(), restart).map_err(|error| match memory::is_the_cause(&error) {
        true => error.context(format!("-n {} needs more memory than the run may have: lower it", options.n)),
        false => error,
    })
}

fn read_and_run(options: &Options, flags: &[String], mut restart: Option<Restart>) -> Result<()> {
    let mut files = WindFiles::open(&options.winds, &options.selection, options.gaps)?;
    let earlier = restart.as_ref().map(|restart| restart.join(&mut files)).transpose()?;
    let schedule = Schedule::new(&options.timing, &files, earlier)?;
    files.check_holes(schedule.span(), &options.winds)?;
    limits::check_records(schedule.records())?;
    let mut config = geos::config(options.n.into());
    config.levels = files.layers().map_or(1, |layers| layers.levels.len());
    let scheme = options.scheme(config.levels)?;
    (config.scheme, config.threads) = (scheme.into(), options.threads.into());
    limits::check_memory(&config, files.is_steady())?;

    // A run that is continued under its own name goes on in its partial file.
    let kept_records = restart.as_ref().filter(|own| own.is_partial_of(&options.output.out)).map(Restart::records);
    if let Some(restart) = &mut restart {
        restart.check_moments(scheme, kept_records.is_some())?;
    }
    let atmosphere = Atmosphere::new(geos::grid(config.n)?, files.layers().cloned())?;
    let mut winds = Winds::new(files, &atmosphere.grid)?;
    let mut model = first_state(options, config, &atmosphere, &mut winds, &schedule, restart.as_ref())?;
    let mut notes = restart.map(|restart| restart.notes).unwrap_or_default();
    let intervals = intervals(&mut model, &mut winds, &schedule, options.timing.courant)?;

    let about =
        About { scheme, winds: winds.files.to_string(), flags, calendar: winds.files.calendar(), schedule: &schedule };
    let mut inputs: Vec<&Path> = options.winds.files.iter().map(AsRef::as_ref).chain(options.tracers.files()).collect();
    inputs.extend(options.restart.as_deref().filter(|_| kept_records.is_none()));
    let mut output = Output::new(&options.output, &inputs, &model, &about)?;
    notes.append(&mut output.notes);
    let records = schedule.records() + kept_records.map_or(0.0, |kept| kept as f64 - 1.0);
    let steps = intervals.iter().map(|interval| interval.steps).sum();
    let plan = Plan {
        scheme,
        schedule: &schedule,
        intervals: &intervals,
        records,
        steps,
        bytes: output.bytes(records, steps, &model),
        notes,
    };
    limits::check_steps(steps)?;
    limits::check_disk(&plan.bytes, output.staged())?;
    match kept_records {
        Some(records) => output.resume(records, schedule.elapsed, &model)?,
        None => output.begin(schedule.elapsed, &model)?,
    }
    plan.print(&winds.files, &atmosphere, &model.tracers);

    carry(&plan, &mut model, &mut winds, &mut output).with_context(|| {
        let partial = output.staged().partial().display();
        format!("the run failed, and --restart {partial} continues it from its last record")
    })?;
    report::print_summary(&mut model, &output.finish()?, records)
}

/// The air and the tracers at the start, or as an earlier run left them.
fn first_state<'a>(
    options: &Options,
    mut config: cslr::Config,
    atmosphere: &'a Atmosphere,
    winds: &mut Winds,
    schedule: &Schedule,
    restart: Option<&Restart>,
) -> Result<Model<'a>> {
    let carried = restart.map(|restart| restart.tracers(&atmosphere.grid)).transpose()?;
    let mut surface = winds.surface_pressure(schedule.start + schedule.elapsed)?;
    let saved = restart.map(|restart| restart.state(&mut surface)).transpose()?;
    let of_winds = winds.files.fields().map(|field| field.axes.as_slice());
    let start = Start {
        atmosphere,
        surface: &surface,
        calendar: winds.files.calendar(),
        instant: schedule.start,
        span: schedule.span(),
        level_may_be_a_sector: options.selection.has_spare_level(of_winds.clone()),
    };
    let tracers =
        tracers::gather(&options.tracers, &options.selection, options.gaps, &start, carried, output::OWN_NAMES)?;
    // The first fields, which some of the flags may have been for, are not read again.
    if restart.is_none() {
        options
            .selection
            .check_used(of_winds.chain(tracers.iter().flat_map(|tracer| &tracer.axes).map(Vec::as_slice)))?;
    }
    config.tracers = tracers.len();
    let mut model = Model::new(&config, atmosphere, tracers, surface, saved)?;
    model.declare(&options.tracers.family, restart.is_none())?;
    Ok(model)
}

/// The steps of the run. This reads every record of the winds that it needs, so that a bad one stops it now and not
/// hours later.
fn intervals(model: &mut Model, winds: &mut Winds, schedule: &Schedule, courant: f64) -> Result<Vec<Interval>> {
    let instants = schedule.needed(&winds.files.instants).to_vec();
    let bar = progress::bar("reading the winds", instants.len() as u64);
    let speeds = bar.wrap_iter(instants.iter()).map(|&instant| model.courant_per_second(instant, winds));
    Ok(schedule.intervals(&instants, &speeds.collect::<Result<Vec<_>>>()?, courant))
}

fn carry(plan: &Plan, model: &mut Model, winds: &mut Winds, output: &mut Output) -> Result<()> {
    let (progress, calendar) = (Progress::new(plan.steps as u64), winds.files.calendar());
    for interval in plan.intervals {
        for step in 0..interval.steps as u64 {
            let ends = [step, step + 1].map(|steps| plan.schedule.start + interval.after(steps));
            model
                .step(ends, interval.dt(), winds)
                .with_context(|| format!("the step from {}", calendar.date(ends[0])))?;
            output.sample(interval.after(step + 1), model)?;
            progress.advance();
        }
        if interval.is_recorded {
            output.append(interval.to, model)?;
        }
    }
    Ok(())
}
