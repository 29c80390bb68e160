//! When a run starts and ends, when it writes, and how long its steps are.

use std::ops::Range;

use anyhow::{Context, Result, ensure};

use super::winds::{WindFiles, weights};
use crate::netcdf::{DAY, HOUR};

/// The flags that set the times.
#[derive(clap::Args)]
pub struct Timing {
    /// Length of the run; a negative one runs backwards [default: 10, or to the end of the winds if that is sooner]
    #[arg(long, value_parser = not_zero, allow_negative_numbers = true)]
    days: Option<f64>,
    /// When to start, such as 2000-01-31 or 2000-01-31T06:00 [default: the winds' first time; backwards, their last]
    #[arg(long, value_name = "DATE")]
    start: Option<String>,
    /// Hours between records [default: 6, or the multiple of 6 that divides a long run into 120 parts at most]
    #[arg(long, value_name = "HOURS", value_parser = positive)]
    every: Option<f64>,
    /// The Courant number of the fastest wind, which sets the step
    #[arg(long, default_value_t = 2.0, value_parser = positive)]
    pub courant: f64,
}

fn positive(text: &str) -> Result<f64, &'static str> {
    not_zero(text).ok().filter(|value| *value > 0.0).ok_or("expected a number above 0")
}

fn not_zero(text: &str) -> Result<f64, &'static str> {
    let number = text.parse().ok().filter(|value: &f64| value.is_normal());
    number.ok_or("expected a number above 0, or one below 0 to run backwards")
}

/// The run's span. All times are seconds; `start` is an instant and the others count from it, below 0 in a run that
/// goes backwards.
pub struct Schedule {
    pub start: f64,
    pub length: f64,
    every: f64,
}

/// Equal steps between two times at which a record is written, or the winds have one.
pub struct Interval {
    pub from: f64,
    pub to: f64,
    /// A whole number, but one that the flags can make too large for an integer.
    pub steps: f64,
    /// The largest Courant number of those steps.
    pub courant: f64,
    /// Whether a record is written at its end.
    pub is_recorded: bool,
}

impl Interval {
    pub fn dt(&self) -> f64 {
        (self.to - self.from) / self.steps
    }

    /// The time after so many steps.
    pub fn after(&self, steps: u64) -> f64 {
        if steps as f64 == self.steps { self.to } else { self.from + steps as f64 * self.dt() }
    }
}

impl Schedule {
    /// Steady winds last for ever.
    pub fn new(timing: &Timing, winds: &WindFiles) -> Result<Self> {
        let (calendar, instants, [forwards, backwards]) = (winds.calendar(), &winds.instants, winds.openings());
        let (first, last, steady) = (instants[0], instants[instants.len() - 1], instants.len() == 1);
        let direction = timing.days.map_or(1.0, f64::signum);
        let (near, far) = if direction > 0.0 { (forwards, last) } else { (backwards, first) };
        let start = timing.start.as_ref().map_or(Ok(near), |date| calendar.instant(date)).context("--start")?.round();
        let covered = format!("the winds cover {} to {}", calendar.date(first), calendar.date(last));
        ensure!(
            steady || (first..=last).contains(&start) && start != far,
            "{covered}: give --start a date between them that leaves time to run"
        );
        let available = if steady { f64::MAX } else { (far - start).abs() };
        let duration = timing.days.map_or(available.min(10.0 * DAY), |days| days.abs() * DAY).min(f64::MAX);
        ensure!(
            duration <= available + 1.0,
            "{covered}: give --days {} or a shorter run, or more winds",
            (direction * available / DAY) as f32
        );
        let duration = duration.min(available);
        let every = timing.every.unwrap_or(6.0 * (duration / (120.0 * 6.0 * HOUR)).ceil()) * HOUR;
        Ok(Self { start, length: direction * duration, every: direction * every.min(duration) })
    }

    /// From the earlier of the run's two ends to the later.
    pub fn span(&self) -> Range<f64> {
        let end = self.start + self.length;
        self.start.min(end)..self.start.max(end)
    }

    /// How many the run writes, counting the start. Like [`Interval::steps`], it may be absurd.
    pub fn records(&self) -> f64 {
        // Round-off in the quotient must not add a sliver of an interval.
        1.0 + (self.length / self.every - 1e-6).ceil().max(1.0)
    }

    /// Those of the winds' `instants` that count during the run.
    pub fn needed<'a>(&self, instants: &'a [f64]) -> &'a [f64] {
        let Range { start, end } = self.span();
        let first = instants.partition_point(|&instant| instant <= start).saturating_sub(1);
        &instants[first..=instants.partition_point(|&instant| instant < end).clamp(first, instants.len() - 1)]
    }

    /// The run in steps that keep within the Courant number `most`, where a step of one second has `speeds` at the
    /// winds' `instants`. No step passes over one of those, and none depends on the winds of other times.
    pub fn intervals(&self, instants: &[f64], speeds: &[f64], most: f64) -> Vec<Interval> {
        let speed =
            |time: f64| weights(instants, self.start + time).iter().map(|&(k, weight)| weight * speeds[k]).sum::<f64>();
        let (count, direction) = (self.records() as u64 - 1, self.length.signum());
        let mut turns: Vec<f64> =
            instants.iter().map(|instant| instant - self.start).filter(|_| instants.len() > 1).collect();
        turns.sort_by(|one, other| (direction * one).total_cmp(&(direction * other)));
        let mut turns = turns.into_iter().peekable();

        let (mut intervals, mut from) = (Vec::new(), 0.0);
        for record in 1..=count {
            let end = if record == count { self.length } else { record as f64 * self.every };
            // The winds' times are whole seconds, so a nearer one is the record's own.
            let is_before = |one: f64, other: f64| direction * (other - one) > 0.5;
            let mut ends: Vec<f64> = std::iter::from_fn(|| turns.next_if(|&turn| is_before(turn, end))).collect();
            ends.retain(|&turn| is_before(from, turn));
            for to in ends.into_iter().chain([end]) {
                let whole = (to - from).abs() * speed(from).max(speed(to));
                let steps = (whole / most).ceil().max(1.0);
                intervals.push(Interval { from, to, steps, courant: whole / steps, is_recorded: to == end });
                from = to;
            }
        }
        intervals
    }
}
