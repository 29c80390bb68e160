//! `cslr run`: carries tracers on a user's winds, as a host model would.
//!
//! Each module uses only those before it in this list: `lonlat`, `regrid`, `gridded`, `surface`, `atmosphere`, `winds`,
//! `schedule`, `tracers`, `model`, `output`, `limits`, `report`, `options`.

mod atmosphere;
mod gridded;
mod limits;
mod lonlat;
mod model;
mod options;
mod output;
mod regrid;
mod report;
mod schedule;
mod surface;
mod tracers;
mod winds;

use anyhow::{Context, Result};

use self::atmosphere::Atmosphere;
use self::model::Model;
pub use self::options::Options;
use self::output::Output;
use self::report::{Plan, Progress};
use self::schedule::{Interval, Schedule};
use self::winds::{WindFiles, Winds};
use crate::options::SchemeName;
use crate::staged::Staged;
use crate::{geos, memory, progress};

/// Reads and checks all the input, then steps and writes.
pub fn run(options: &Options) -> Result<()> {
    read_and_run(options).map_err(|error| match memory::is_the_cause(&error) {
        true => error.context(format!("-n {} needs more memory than the run may have: lower it", options.n)),
        false => error,
    })
}

fn read_and_run(options: &Options) -> Result<()> {
    let files = WindFiles::open(&options.winds, &options.selection, options.gaps)?;
    let schedule = Schedule::new(&options.timing, &files)?;
    files.check_holes(schedule.span(), &options.winds)?;
    limits::check_records(schedule.records())?;
    let mut config = geos::config(options.n.into());
    config.levels = files.layers().map_or(1, |layers| layers.levels.len());
    // One level can afford the moments of the paper's scheme.
    let scheme = options.scheme.unwrap_or(if config.levels == 1 { SchemeName::Cslr1M } else { SchemeName::Monotone7 });
    (config.scheme, config.threads) = (scheme.into(), options.threads.into());
    limits::check_memory(&config, files.is_steady())?;

    let atmosphere = Atmosphere::new(geos::grid(config.n)?, files.layers().cloned())?;
    let mut winds = Winds::new(files, &atmosphere.grid)?;
    let surface = winds.surface_pressure(schedule.start)?;
    let calendar = winds.files.calendar();
    let start = tracers::Start {
        atmosphere: &atmosphere,
        surface: &surface,
        calendar,
        instant: schedule.start,
        span: schedule.span(),
        level_may_be_a_sector: options.selection.has_spare_level(winds.files.fields().map(|field| &field.axes[..])),
    };
    let tracers = tracers::gather(&options.tracers, &options.selection, options.gaps, &start, output::OWN_NAMES)?;
    let axes = winds.files.fields().map(|field| &field.axes).chain(tracers.iter().flat_map(|tracer| &tracer.axes));
    options.selection.check_used(axes.map(Vec::as_slice))?;
    let inputs = options.winds.files.iter().map(AsRef::as_ref).chain(options.tracers.files());
    let mut staged = Staged::create(&options.out, inputs)?;

    config.tracers = tracers.len();
    let mut model = Model::new(&config, &atmosphere, tracers, surface)?;
    let intervals = intervals(&mut model, &mut winds, &schedule, options.timing.courant)?;
    let bytes = output::size(&model, schedule.records());
    let plan = Plan { scheme, schedule: &schedule, intervals: &intervals, bytes };
    limits::check_steps(plan.steps())?;
    limits::check_disk(bytes, &staged)?;

    let source = format!("cslr {}, {scheme}, on the winds {}", env!("CARGO_PKG_VERSION"), winds.files);
    let unwritable = || format!("cannot write {}", options.out.display());
    let header = output::define(&atmosphere, &model.tracers, calendar, schedule.start, &source)?;
    let mut file = Output::new(staged.begin()?, header).with_context(unwritable)?;
    file.append(0.0, &model).with_context(unwritable)?;
    staged.keep();
    plan.print(&winds.files, &atmosphere, &model.tracers);

    let progress = Progress::new(plan.steps() as u64);
    let carried = intervals.iter().try_for_each(|interval| {
        for step in 0..interval.steps as u64 {
            let ends = [step, step + 1].map(|steps| schedule.start + interval.after(steps));
            model
                .step(ends, interval.dt(), &mut winds)
                .with_context(|| format!("the step from {}", calendar.date(ends[0])))?;
            progress.advance();
        }
        if interval.is_recorded { file.append(interval.to, &model).with_context(unwritable) } else { Ok(()) }
    });
    drop((progress, file));
    carried.with_context(|| format!("the run failed, and its records so far are in {}", staged.partial().display()))?;
    staged.finish()?;
    report::print_summary(&mut model, &options.out, schedule.records())
}

/// The steps of the run. This reads every record of the winds that it needs, so that a bad one stops it now and not
/// hours later.
fn intervals(model: &mut Model, winds: &mut Winds, schedule: &Schedule, courant: f64) -> Result<Vec<Interval>> {
    let instants = schedule.needed(&winds.files.instants).to_vec();
    let bar = progress::bar("reading the winds", instants.len() as u64);
    let speeds = bar.wrap_iter(instants.iter()).map(|&instant| model.courant_per_second(instant, winds));
    Ok(schedule.intervals(&instants, &speeds.collect::<Result<Vec<_>>>()?, courant))
}
