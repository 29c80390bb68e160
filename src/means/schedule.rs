//! Which levels are being swept, and how far each has come.
//!
//! A job takes one level through a step, with the tracers of one pass. In its first round it reads the air, and each
//! later round is a sweep. All the jobs under way share each round's exchange. They set out a batch at a time, so they
//! are on different rings, and every rank has some to sweep:
//!
//! ```text
//! round      1       2       3       4       5
//! batch 1   air    ring 0  ring 1  ring 2
//! batch 2           air    ring 0  ring 1  ring 2
//! batch 3                   air    ring 0  ring 1  ...
//! ```

use std::ops::Range;

use crate::air::slots::Air;
use crate::air::splitting::{Pace, Stage};
use crate::base::lanes::Float;

#[derive(Clone)]
pub struct Job {
    pub level: usize,
    pub pace: Pace,
    pub tracers: Range<usize>,
    /// The rounds that it has had.
    rounds: usize,
    /// Whether it takes the sweeps in reverse order.
    is_backward: bool,
}

impl Job {
    /// One for each of the `passes` of each level on which anything moves.
    pub fn each(paces: &[Pace], passes: impl Iterator<Item = Range<usize>> + Clone) -> impl Iterator<Item = Self> {
        let moving = paces.iter().enumerate().filter(|(_, pace)| pace.substeps > 0);
        moving.flat_map(move |(level, &pace)| {
            passes.clone().map(move |tracers| Self { level, pace, tracers, rounds: 0, is_backward: false })
        })
    }

    pub fn backward(self) -> Self {
        Self { is_backward: true, ..self }
    }

    /// This round's sweep, unless it reads the air.
    pub fn stage(&self) -> Option<Stage> {
        let done = self.rounds.checked_sub(1)?;
        Some(self.pace.stage(if self.is_backward { self.pace.sweeps() - 1 - done } else { done }))
    }
}

/// Goes on to the next round: ends the `jobs` that are done, and starts some of those `waiting`. Job number k has the
/// air's slot number k, and the jobs stay in the order in which they set out. They are the same on all ranks.
pub fn next_round<T: Float>(jobs: &mut Vec<Job>, air: &mut Air<T>, waiting: impl Iterator<Item = Job>) {
    let (mut slot, mut kept) = (0, 0);
    jobs.retain_mut(|job| {
        let goes_on = job.rounds < job.pace.sweeps();
        if goes_on && kept < slot {
            air.swap(kept, slot);
        }
        (job.rounds, slot, kept) = (job.rounds + 1, slot + 1, kept + usize::from(goes_on));
        goes_on
    });
    jobs.extend(waiting.take(air.batch.min(air.slots - kept)));
}
