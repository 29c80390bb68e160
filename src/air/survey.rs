//! Checking every level and choosing its pace, before anything is written.
//!
//! The survey tries a pace on each level, and all ranks share what they measure in one reduction. A level whose pace
//! does not suit it gets a more careful one in another round. The choices rest on maxima over the whole sphere, so
//! they do not depend on the blocks.

use super::diagnose::{HostAir, diagnose, refuse_fastest};
use super::measure;
pub use super::measure::Slack;
use super::measures::{MEASURES, Measures};
use super::patch::WORKING;
use super::slots::{Air, ask_borders};
use super::splitting::{Pace, Splitting};
use super::trial::{MOST_SUBSTEPS, Trial, Verdict};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::lanes::{Float, on_isa};
use crate::base::memory::{grow, reserve};
use crate::parallel::domain::Domain;
use crate::parallel::halo::request::along_lines;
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
            match trial.judge(&measures, domain.config.longest_way()) {
                Verdict::Accept(pace) => self.paces[trial.level] = pace,
                Verdict::Retry(amended) => {
                    self.trials[open] = amended;
                    open += 1;
                }
                Verdict::TooFast => {
                    let patches = &mut air.patches[..domain.grid.patches.len()];
                    let outcome = refuse_fastest(domain, patches, source, trial.level, measures.courant);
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
    (host, flow): &HostAir<T>,
    trials: &[Trial],
    slack: Slack,
) -> Result<()> {
    let (isa, slots) = (domain.isa, trials.len());
    domain.team.run(air.each(slots), |(slot, patch)| {
        let Trial { level, pace, weighs_shear, .. } = &trials[slot];
        patch.read((&domain.grid, isa), flow, *level, host.view(&domain.grid, patch.index, *level));
        patch.measures = on_isa!(isa, simd => measure::speeds::<_, T::Half<_>>(simd, patch));
        match weighs_shear {
            true => on_isa!(isa, simd => measure::note_crosswinds::<_, T::Half<_>>(simd, patch)),
            false => patch.note_borders(isa, pace),
        }
    });
    if trials.iter().any(|trial| trial.weighs_shear) {
        let weighed = (0..slots).filter(|&slot| trials[slot].weighs_shear);
        domain.exchange(
            |ask| weighed.for_each(|slot| ask.add([slot, WORKING], &along_lines(1))),
            |_, at| air.source(at),
        )?;
        domain.team.run(air.each(slots).filter(|(slot, _)| trials[*slot].weighs_shear), |(slot, patch)| {
            patch.take_working_halos(&domain.halos, slot);
            patch.measures.shear = on_isa!(isa, simd => measure::shear::<_, T::Half<_>>(simd, patch));
            patch.note_borders(isa, &trials[slot].pace);
        });
    }

    domain.exchange(
        |ask| (0..slots).for_each(|slot| ask_borders(ask, slot, trials[slot].pace.splitting)),
        |_, at| air.source(at),
    )?;
    domain.team.run(air.each(slots), |(slot, patch)| {
        let Trial { pace, search, .. } = &trials[slot];
        patch.settle(isa, pace, &domain.halos, slot);
        patch.measures.division = on_isa!(isa, simd => measure::drain::<_, T::Half<_>>(simd, patch, pace, *search));
    });

    domain.exchange(
        |ask| (0..slots).for_each(|slot| ask.add([slot, WORKING], &along_lines(trials[slot].search))),
        |_, at| air.source(at),
    )?;
    domain.team.run(air.each(slots), |(slot, patch)| {
        let trial @ Trial { pace, search, .. } = &trials[slot];
        if trial.is_too_long(patch.measures.courant) {
            return;
        }
        patch.take_working_halos(&domain.halos, slot);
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
    // Without the setting, a cell that seems solid has too much air.
    let is_meant = measures.walls == 0.0 || domain.config.solid_cells;
    if is_meant && patches.iter().all(|patch| patch.mismatch.is_none()) && measures.division <= MOST_SUBSTEPS as f64 {
        Ok(measures)
    } else if trial.pace.splitting == Splitting::Three {
        // The circulation of three sweeps may be to blame, so the level gets five before it is refused.
        Ok(Measures { division: f64::INFINITY, ..measures })
    } else {
        Err(diagnose(domain, patches, source, trial.level))
    }
}
