//! Refusing at once a run that could not end.

use anyhow::{Result, ensure};
use rustix::process::{Resource, getrlimit};

use crate::memory::{self, size};
use crate::staged::Staged;

/// A thousand years in steps of an hour.
const MOST_STEPS: f64 = 1e7;
/// Eleven years of hourly records.
const MOST_RECORDS: f64 = 1e5;

pub fn check_steps(steps: f64) -> Result<()> {
    ensure!(
        steps <= MOST_STEPS,
        "the run would take {} steps, and the limit is {MOST_STEPS}: raise --courant, or lower --days or -n",
        count(steps)
    );
    Ok(())
}

pub fn check_records(records: f64) -> Result<()> {
    ensure!(
        records <= MOST_RECORDS,
        "the run would write {} records, and the limit is {MOST_RECORDS}: raise --every",
        count(records)
    );
    Ok(())
}

/// Asks for the least that the run needs in one piece. A system grants more in several pieces than it has, and kills
/// the process that uses them.
pub fn check_memory(config: &cslr::Config, steady: bool) -> Result<()> {
    // In doubles for each cell: the two winds at four points, for one time or for three; the air, fluxes and a tracer.
    let per_level = if steady { 8 } else { 24 } + 4;
    // The places of those points.
    let per_column = 40;
    memory::check(6 * config.n * config.n * (config.levels * per_level + per_column) * size_of::<f64>())
}

/// Refuses files of these `sizes` if the disk has no room for them all, or the process may not write the largest.
pub fn check_disk(sizes: &[f64], staged: &Staged) -> Result<()> {
    let (all, largest) = (sizes.iter().sum(), sizes.iter().copied().fold(0.0, f64::max));
    let limit = getrlimit(Resource::Fsize).current;
    for (bytes, room, which) in
        [(all, staged.free_space(), "the disk has only"), (largest, limit, "`ulimit -f` allows only")]
    {
        let room = room.map_or(f64::INFINITY, |room| room as f64);
        ensure!(
            bytes <= room,
            "the output would take {}, and {which} {}: raise --every, or lower --days or -n",
            size(bytes),
            size(room)
        );
    }
    Ok(())
}

fn count(number: f64) -> String {
    if number < 1e12 { number.to_string() } else { format!("{number:.1e}") }
}
