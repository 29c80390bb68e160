//! Checking every level and choosing its pace, before anything is written.
//!
//! The survey tries a pace on each level, and all ranks share what they measure in one reduction. A level whose pace
//! does not suit it gets a more careful one in another round. The choices rest on maxima over the whole sphere, so
//! they do not depend on the blocks.

use super::Air;
use super::diagnose::{diagnose, refuse_fastest};
pub use super::measure::Slack;
use super::measure::{self, working_array};
use super::measures::{MEASURES, Measures};
use super::source::{AirSource, HostAir};
use super::splitting::{Pace, Splitting};
use super::trial::{MOST_SUBSTEPS, Trial, Verdict};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::lanes::{Float, on_isa};
use crate::base::memory::{grow, reserve};
use crate::parallel::domain::Domain;
use crate::parallel::halo::Place;
use crate::parallel::ranks::check_maxima;

/// What is known of every level.
pub struct Survey {
    pub paces: Vec<Pace>,
    /// A word for the ranks' agreement, then each level's measures as bit patterns, which sort as the numbers do.
    words: Vec<i64>,
    /// Those of this rank, while they are shared.
    own_words: Vec<i64>,
    trials: Vec<Trial>,
}

impl Survey {
    pub fn new(levels: usize) -> Result<Self> {
        let mut survey = Self { paces: Vec::new(), words: Vec::new(), own_words: Vec::new(), trials: Vec::new() };
        grow(&mut survey.paces, levels)?;
        grow(&mut survey.words, 1 + MEASURES * levels)?;
        grow(&mut survey.own_words, survey.words.len())?;
        reserve(&mut survey.trials, levels)?;
        Ok(survey)
    }

    pub fn measures(&self, level: usize) -> Measures {
        Measures::from_list(std::array::from_fn(|index| {
            // NaN counts as infinite.
            f64::from_bits(self.words[1 + MEASURES * level + index] as u64).min(f64::INFINITY)
        }))
    }

    pub(super) fn record(&mut self, level: usize, measures: Measures) {
        let words = measures.list().map(|measure| measure.abs().to_bits() as i64);
        self.words[1 + MEASURES * level..][..MEASURES].copy_from_slice(&words);
    }

    /// Takes the maximum of each recorded measure over all ranks, unless one of them has a refusal.
    pub(super) fn share(&mut self, domain: &mut Domain, outcome: Result<()>) -> Result<()> {
        self.own_words.copy_from_slice(&self.words);
        domain.ranks.agree_on(outcome, &mut self.words)?;
        check_maxima(&self.words[1..], &self.own_words[1..])
    }

    /// Surveys the mass form on all ranks together, starting from `splitting`. After `Ok`, each level has its pace.
    pub fn take<T: Float>(
        &mut self,
        domain: &mut Domain,
        air: &mut Air<T>,
        source: &HostAir<T>,
        (splitting, slack): (Splitting, Slack),
    ) -> Result<()> {
        self.trials.clear();
        self.trials.extend((0..domain.config.levels).map(|level| Trial::first(level, splitting)));
        while let Some(search) = self.trials.iter().map(|trial| trial.search).max() {
            if search > air.halo {
                let outcome = air.reserve(domain, search);
                domain.ranks.agree(outcome)?;
                air.halo = search;
            }
            let mut outcome = Ok(());
            for first in (0..self.trials.len()).step_by(air.slots) {
                let batch = first..(first + air.slots).min(self.trials.len());
                try_paces(domain, air, source, &self.trials[batch.clone()], slack)?;
                for (slot, index) in batch.enumerate() {
                    let trial = self.trials[index];
                    outcome = outcome.and_then(|()| {
                        self.record(trial.level, conclude(domain, air, source, slot, &trial)?);
                        Ok(())
                    });
                }
            }
            self.share(domain, outcome)?;
            self.judge(domain, air, source)?;
        }
        Ok(())
    }

    /// Ends the trials that have succeeded, and amends the others.
    fn judge<T: Float>(&mut self, domain: &mut Domain, air: &mut Air<T>, source: &HostAir<T>) -> Result<()> {
        let mut open = 0;
        for index in 0..self.trials.len() {
            let (trial, measures) = (self.trials[index], self.measures(self.trials[index].level));
            match trial.judge(&measures, domain.config.n) {
                Verdict::Accept(pace) => self.paces[trial.level] = pace,
                Verdict::Retry(amended) => {
                    self.trials[open] = amended;
                    open += 1;
                }
                Verdict::TooFast => {
                    let outcome = refuse_fastest(domain, air, source, trial.level, measures.courant);
                    domain.ranks.agree(outcome)?;
                    return Err(Error::new(ErrorKind::Internal, "no rank holds the largest Courant number"));
                }
            }
        }
        self.trials.truncate(open);
        Ok(())
    }
}

/// Measures each patch of each trial's level, in a slot of its own.
fn try_paces<T: Float>(
    domain: &mut Domain,
    air: &mut Air<T>,
    source: &HostAir<T>,
    trials: &[Trial],
    slack: Slack,
) -> Result<()> {
    let (isa, count) = (domain.isa, domain.grid.patches.len());
    let busy = ..trials.len() * count;

    domain.team.for_each(&mut air.patches[busy], |index, patch| {
        source.read(&domain.grid, isa, trials[index / count].level, patch);
        patch.measures = on_isa!(isa, simd => measure::speeds::<_, T::Half<_>>(simd, patch));
        match trials[index / count].weighs_shear {
            true => on_isa!(isa, simd => measure::note_crosswinds::<_, T::Half<_>>(simd, patch)),
            false => patch.note_borders(isa, &trials[index / count].pace),
        }
    });
    if trials.iter().any(|trial| trial.weighs_shear) {
        for slot in (0..trials.len()).filter(|&slot| trials[slot].weighs_shear) {
            let crosswinds = |at: Place| working_array(&air.slot(slot)[at.patch], at);
            // SAFETY: the arrays have room for these halos, and they are filled at once.
            unsafe { domain.halos.add(&measure::request(1), crosswinds, crosswinds) };
        }
        domain.fill_halos()?;
        domain.team.for_each(&mut air.patches[busy], |index, patch| {
            if trials[index / count].weighs_shear {
                patch.measures.shear = on_isa!(isa, simd => measure::shear::<_, T::Half<_>>(simd, patch));
                patch.note_borders(isa, &trials[index / count].pace);
            }
        });
    }
    for (slot, trial) in trials.iter().enumerate() {
        // SAFETY: the halos are filled at once.
        unsafe { air.ask_borders(&mut domain.halos, slot, trial.pace.splitting) };
    }
    domain.fill_halos()?;

    domain.team.for_each(&mut air.patches[busy], |index, patch| {
        let Trial { pace, search, .. } = &trials[index / count];
        patch.settle(isa, pace);
        patch.measures.division = on_isa!(isa, simd => measure::drain::<_, T::Half<_>>(simd, patch, pace, *search));
    });
    for (slot, trial) in trials.iter().enumerate() {
        let least = |at: Place| working_array(&air.slot(slot)[at.patch], at);
        // SAFETY: `drain` left room for these halos, and they are filled at once.
        unsafe { domain.halos.add(&measure::request(trial.search), least, least) };
    }
    domain.fill_halos()?;

    domain.team.for_each(&mut air.patches[busy], |index, patch| {
        let trial @ Trial { pace, search, .. } = &trials[index / count];
        if trial.is_too_long(patch.measures.courant) {
            return;
        }
        for (direction, span) in patch.patch.spans.into_iter().enumerate() {
            patch.measures.widths[span.ring] =
                on_isa!(isa, simd => measure::widths::<_, T::Half<_>>(simd, patch, direction, (pace, slack, *search)));
        }
    });
    Ok(())
}

/// This rank's measures of the level in `slot`, or what is wrong with it.
fn conclude<T: Float>(
    domain: &mut Domain,
    air: &Air<T>,
    source: &HostAir<T>,
    slot: usize,
    trial: &Trial,
) -> Result<Measures> {
    let patches = air.slot(slot);
    let measures = patches.iter().fold(Measures::default(), |all, patch| all.max(patch.measures));
    if patches.iter().all(|patch| patch.mismatch.is_none()) && measures.division <= MOST_SUBSTEPS as f64 {
        Ok(measures)
    } else if trial.pace.splitting == Splitting::Three {
        // The circulation of three sweeps may be to blame, so the level gets five before it is refused.
        Ok(Measures { division: f64::INFINITY, ..measures })
    } else {
        Err(diagnose(domain, patches, source, trial.level))
    }
}
