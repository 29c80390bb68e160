//! Which levels are being swept, and how far each has come.
//!
//! A *job* takes one level through a step, with the tracers of one *pass*. It has a slot of the air's room, and goes on
//! by one *tick* at a time: the first gathers its air, and each later one is a sweep. All the jobs in flight share each
//! tick's exchange. They set out a batch at a time, so they are on different rings, and every rank has some to sweep:
//!
//! ```text
//! tick       1       2       3       4       5
//! batch 1  gather  ring 0  ring 1  ring 2
//! batch 2          gather  ring 0  ring 1  ring 2
//! batch 3                  gather  ring 0  ring 1  ...
//! ```

use std::ops::Range;

use crate::air::splitting::{Pace, Stage};
use crate::base::error::Result;
use crate::base::memory::grow;

#[derive(Clone)]
pub struct Job {
    pub level: usize,
    pub pace: Pace,
    pub tracers: Range<usize>,
    /// The ticks that it has had.
    ticks: usize,
}

impl Job {
    pub fn new(level: usize, pace: Pace, tracers: Range<usize>) -> Self {
        Self { level, pace, tracers, ticks: 0 }
    }

    /// This tick's sweep, unless it gathers the air.
    pub fn stage(&self) -> Option<Stage> {
        self.ticks.checked_sub(1).map(|sweep| self.pace.stage(sweep))
    }

    pub fn is_at_first_sweep(&self) -> bool {
        self.ticks == 1
    }
}

/// It is the same on all ranks, since they share the paces.
pub struct Schedule {
    slots: Vec<Option<Job>>,
    /// The most jobs that set out at one tick.
    batch: usize,
}

impl Schedule {
    pub fn new(slots: usize, batch: usize) -> Result<Self> {
        let mut schedule = Self { slots: Vec::new(), batch };
        grow(&mut schedule.slots, slots)?;
        Ok(schedule)
    }

    pub fn clear(&mut self) {
        self.slots.fill(None);
    }

    /// Goes on to the next tick: ends the jobs that are done, and starts some of those `waiting`. Returns whether any
    /// is in flight.
    pub fn tick(&mut self, waiting: &mut impl Iterator<Item = Job>) -> bool {
        for slot in &mut self.slots {
            slot.take_if(|job| job.ticks == job.pace.sweeps());
            slot.iter_mut().for_each(|job| job.ticks += 1);
        }
        for slot in self.slots.iter_mut().filter(|slot| slot.is_none()).take(self.batch) {
            *slot = waiting.next();
        }
        self.slots.iter().any(Option::is_some)
    }

    pub fn job(&self, slot: usize) -> Option<&Job> {
        self.slots[slot].as_ref()
    }
}
