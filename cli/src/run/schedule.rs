//! When a run starts and ends, when it writes, and how long its steps are.

use anyhow::{Context, Result, ensure};

use super::options::Options;
use crate::netcdf::{Calendar, DAY};

pub const HOUR: f64 = 3600.0;

/// The run's span. All times are seconds; `start` is an instant and the others count from it.
pub struct Schedule {
    pub start: f64,
    pub length: f64,
    pub every: f64,
}

/// The steps from one record to the next.
pub struct Interval {
    pub from: f64,
    pub to: f64,
    pub steps: u64,
}

impl Interval {
    pub fn dt(&self) -> f64 {
        (self.to - self.from) / self.steps as f64
    }
}

impl Schedule {
    /// `instants` are the times of the winds. Winds with only one are steady, and last for ever.
    pub fn new(options: &Options, calendar: Calendar, instants: &[f64]) -> Result<Self> {
        let (first, last, steady) = (instants[0], instants[instants.len() - 1], instants.len() == 1);
        let start = options.start.as_ref().map_or(Ok(first), |date| calendar.instant(date)).context("--start")?.round();
        let covered = format!("the winds cover {} to {}", calendar.date(first), calendar.date(last));
        ensure!(
            steady || (first..last).contains(&start),
            "{covered}: give --start a date from the first, before the last"
        );
        let available = if steady { f64::INFINITY } else { last - start };
        let length = options.days.map_or(available.min(10.0 * DAY), |days| days * DAY);
        ensure!(length < available + 1.0, "{covered}: give --days {} or less, or more winds", (available / DAY) as f32);
        let every = options.every.unwrap_or(6.0 * (length / (120.0 * 6.0 * HOUR)).ceil()) * HOUR;
        let every = every.min(length);
        ensure!(length / every < i32::MAX.into(), "that is more records than a file can hold: raise --every");
        Ok(Self { start, length: length.min(available), every })
    }

    /// The instants at which winds that are linear in time between `instants` can be fastest.
    pub fn turning_points(&self, instants: &[f64]) -> Vec<f64> {
        let end = self.start + self.length;
        let between = instants.iter().copied().filter(|&instant| self.start < instant && instant < end);
        [self.start].into_iter().chain(between).chain([end]).collect()
    }

    /// Each interval between records in equal steps of at most `longest`. The last ends the run, and may be shorter.
    pub fn intervals(&self, longest: f64) -> impl Iterator<Item = Interval> {
        // Round-off in the quotient must not add a sliver of an interval.
        let count = ((self.length / self.every - 1e-6).ceil() as u64).max(1);
        (1..=count).map(move |k| {
            let (from, to) =
                ((k - 1) as f64 * self.every, if k == count { self.length } else { k as f64 * self.every });
            Interval { from, to, steps: (((to - from) / longest).ceil() as u64).max(1) }
        })
    }
}
