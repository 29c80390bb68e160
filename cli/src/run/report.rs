//! What a run tells its user: progress on standard error, and the mass budget.

use std::io::{Result, Write};

use indicatif::ProgressBar;

use super::layer::Budget;
use super::tracers::Tracer;
use crate::progress;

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
            // A log that cannot be written is no reason to lose the run.
            let _ = writeln!(std::io::stderr(), "step {done} of {steps} ({}%)", 100 * done / steps);
        }
    }
}

/// The table of each tracer's mass and final range.
pub fn budget(out: &mut impl Write, tracers: &[Tracer], budgets: &[Budget]) -> Result<()> {
    let width = tracers.iter().map(|tracer| tracer.name.len()).fold("tracer".len(), usize::max);
    let mut row = |name: &str, [start, end, refilled, drift, min, max]: [String; 6]| {
        writeln!(out, "{name:width$} {start:>17} {end:>17} {refilled:>9} {drift:>9} {min:>11} {max:>11}")
    };
    row("tracer", ["mass at start", "mass at end", "refilled", "drift", "minimum", "maximum"].map(String::from))?;
    for (tracer, Budget { start, now, refilled, gross }) in tracers.iter().zip(budgets) {
        let share = |mass: f64| if mass == 0.0 { 0.0 } else { mass / gross };
        let drift = share(now.mass - start.mass - refilled);
        let columns = [(start.mass, 9), (now.mass, 9), (share(*refilled), 1), (drift, 1), (now.min, 3), (now.max, 3)];
        row(
            &tracer.name,
            columns.map(|(value, digits)| if value == 0.0 { "0".into() } else { format!("{value:.digits$e}") }),
        )?;
    }
    Ok(())
}
