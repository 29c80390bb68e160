//! When a run starts and ends, when it writes, and how long its steps are.

use std::ops::Range;

use anyhow::{Context, Result, ensure};

use crate::netcdf::{Calendar, DAY, HOUR};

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

/// The steps from one record to the next.
pub struct Interval {
    pub from: f64,
    pub to: f64,
    /// A whole number, but one that the flags can make too large for an integer.
    pub steps: f64,
}

impl Interval {
    pub fn dt(&self) -> f64 {
        (self.to - self.from) / self.steps
    }
}

impl Schedule {
    /// `instants` are the times of the winds. Winds with only one are steady, and last for ever.
    pub fn new(timing: &Timing, calendar: Calendar, instants: &[f64]) -> Result<Self> {
        let (first, last, steady) = (instants[0], instants[instants.len() - 1], instants.len() == 1);
        let direction = timing.days.map_or(1.0, f64::signum);
        let (near, far) = if direction > 0.0 { (first, last) } else { (last, first) };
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

    /// The instants at which winds that are linear in time between `instants` can be fastest.
    pub fn turning_points(&self, instants: &[f64]) -> Vec<f64> {
        let Range { start, end } = self.span();
        let between = instants.iter().copied().filter(|&instant| start < instant && instant < end);
        [start].into_iter().chain(between).chain([end]).collect()
    }

    /// Each interval between records in equal steps of at most `longest`. The last ends the run, and may be shorter.
    pub fn intervals(&self, longest: f64) -> impl Iterator<Item = Interval> {
        let count = self.records() as u64 - 1;
        (1..=count).map(move |k| {
            let from = (k - 1) as f64 * self.every;
            let to = if k == count { self.length } else { k as f64 * self.every };
            Interval { from, to, steps: ((to - from).abs() / longest).ceil().max(1.0) }
        })
    }
}
