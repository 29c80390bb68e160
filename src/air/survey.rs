//! Checking every level and choosing its pace, before anything is written.
//!
//! The survey tries a pace on each level, and all ranks share what they measure in one reduction. A level whose pace
//! does not suit it gets a more careful one in another round. The choices rest on maxima over the whole sphere, so
//! they do not depend on the blocks.

use super::Air;
use super::diagnose::{diagnose, refuse_fastest};
pub use super::measure::Slack;
use super::measure::{self, least_air};
use super::source::HostSource;
use super::splitting::{Pace, Splitting};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::lanes::{Float, on_isa};
use crate::base::memory::{grow, reserve};
use crate::parallel::domain::Domain;
use crate::parallel::halo::Place;

/// The most sub-steps that a level is divided into. A host's own steps need one or two.
pub const MOST_SUBSTEPS: usize = 256;

/// Above this Courant number, the stripes that three sweeps shed at the cube's edges pass 0.5% of a tracer's range.
const MOST_COURANT_FOR_THREE: f64 = 1.4;

/// How many cells upwind the first round looks with three sweeps, which never need more.
const SEARCH_FOR_THREE: usize = 3;

const MEASURES: usize = 10;

/// The largest of each measure over some part of a level. None is negative.
#[derive(Debug, Clone, Copy, Default)]
pub struct Measures {
    /// The Courant number: what crosses a face in the step, over what its upwind cell holds.
    pub courant: f64,
    /// The sub-steps that a cell needs, not rounded. In the wind form, the change of the Courant number over a cell.
    pub division: f64,
    pub flux: f64,
    pub air: f64,
    /// As in [`Pace`], but infinite where the search was too short.
    pub widths: [[f64; 2]; 3],
}

impl Measures {
    fn list(self) -> [f64; MEASURES] {
        let Self { courant, division, flux, air, widths: [[a, b], [c, d], [e, f]] } = self;
        [courant, division, flux, air, a, b, c, d, e, f]
    }

    fn from_list([courant, division, flux, air, a, b, c, d, e, f]: [f64; MEASURES]) -> Self {
        Self { courant, division, flux, air, widths: [[a, b], [c, d], [e, f]] }
    }

    pub fn max(self, other: Self) -> Self {
        let (ours, theirs) = (self.list(), other.list());
        Self::from_list(std::array::from_fn(|index| ours[index].max(theirs[index])))
    }
}

/// A level that has no pace yet, and the one to try on it.
#[derive(Clone, Copy)]
struct Trial {
    level: usize,
    pace: Pace,
    /// How many cells upwind to look.
    search: usize,
}

enum Verdict {
    Accept(Pace),
    Retry(Trial),
    TooFast,
}

/// What is known of every level.
pub struct Survey {
    pub paces: Vec<Pace>,
    /// A word for the ranks' agreement, then each level's measures as bit patterns, which sort as the numbers do.
    words: Vec<i64>,
    trials: Vec<Trial>,
}

impl Survey {
    pub fn new(levels: usize) -> Result<Self> {
        let mut survey = Self { paces: Vec::new(), words: Vec::new(), trials: Vec::new() };
        grow(&mut survey.paces, levels)?;
        grow(&mut survey.words, 1 + MEASURES * levels)?;
        reserve(&mut survey.trials, levels)?;
        Ok(survey)
    }

    pub fn measures(&self, level: usize) -> Measures {
        Measures::from_list(std::array::from_fn(|index| {
            f64::from_bits(self.words[1 + MEASURES * level + index] as u64)
        }))
    }

    pub(super) fn record(&mut self, level: usize, measures: Measures) {
        let words = measures.list().map(|measure| measure.abs().to_bits() as i64);
        self.words[1 + MEASURES * level..][..MEASURES].copy_from_slice(&words);
    }

    /// Takes the maximum of each recorded measure over all ranks, unless one of them has a refusal.
    pub(super) fn share(&mut self, domain: &mut Domain, outcome: Result<()>) -> Result<()> {
        domain.ranks.agree_on(outcome, &mut self.words)
    }

    /// Surveys the mass form on all ranks together, starting from `splitting`. After `Ok`, each level has its pace.
    pub fn take<T: Float>(
        &mut self,
        domain: &mut Domain,
        air: &mut Air<T>,
        source: &dyn HostSource<T>,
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
    fn judge<T: Float>(&mut self, domain: &mut Domain, air: &mut Air<T>, source: &dyn HostSource<T>) -> Result<()> {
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

impl Trial {
    fn first(level: usize, splitting: Splitting) -> Self {
        let search = if splitting == Splitting::Three { SEARCH_FOR_THREE } else { super::FIRST_HALO };
        Self { level, pace: Pace { splitting, substeps: 1, widths: Default::default() }, search }
    }

    fn judge(self, measures: &Measures, n: usize) -> Verdict {
        let Self { level, pace, search } = self;
        let divided = |substeps: usize| Verdict::Retry(Self { pace: Pace { substeps, ..pace }, ..self });
        let found = measures.widths.as_flattened().iter().all(|width| width.is_finite());
        let whole_ring = 4 * n;
        if pace.splitting == Splitting::Three {
            if measures.courant > MOST_COURANT_FOR_THREE || measures.division > 1.0 || !found {
                return Verdict::Retry(Self::first(level, Splitting::Five));
            }
        } else if measures.flux > whole_ring as f64 * measures.air {
            return Verdict::TooFast;
        } else if measures.division > pace.substeps as f64 {
            return divided(measures.division.ceil() as usize);
        } else if !found && search < whole_ring {
            return Verdict::Retry(Self { search: whole_ring.min(2 * search), ..self });
        } else if !found {
            return if 2 * pace.substeps <= MOST_SUBSTEPS { divided(2 * pace.substeps) } else { Verdict::TooFast };
        }
        let substeps = if measures.flux == 0.0 { 0 } else { pace.substeps };
        Verdict::Accept(Pace { substeps, widths: measures.widths.map(|ring| ring.map(|width| width as usize)), ..pace })
    }
}

/// Measures each patch of each trial's level, in a slot of its own.
fn try_paces<T: Float>(
    domain: &mut Domain,
    air: &mut Air<T>,
    source: &dyn HostSource<T>,
    trials: &[Trial],
    slack: Slack,
) -> Result<()> {
    let (isa, count) = (domain.isa, domain.grid.patches.len());
    let busy = ..trials.len() * count;

    domain.team.for_each(&mut air.patches[busy], |index, patch| {
        let Trial { level, pace, .. } = &trials[index / count];
        patch.gather(&domain.grid, isa, source, *level, pace.splitting);
        patch.measures = Some(on_isa!(isa, simd => measure::speeds::<_, T::Half<_>>(simd, patch)));
    });
    for (slot, trial) in trials.iter().enumerate() {
        // SAFETY: the halos are filled at once.
        unsafe { air.ask_borders(&mut domain.halos, slot, trial.pace.splitting) };
    }
    domain.fill_halos()?;

    domain.team.for_each(&mut air.patches[busy], |index, patch| {
        let Trial { pace, search, .. } = &trials[index / count];
        patch.settle(isa, pace);
        let division = on_isa!(isa, simd => measure::drain::<_, T::Half<_>>(simd, patch, pace, *search));
        patch.measures = patch.measures.zip(division).map(|(measures, division)| Measures { division, ..measures });
    });
    for (slot, trial) in trials.iter().enumerate() {
        let least = |at: Place| least_air(&air.slot(slot)[at.patch], at);
        // SAFETY: `drain` left room for these halos, and they are filled at once.
        unsafe { domain.halos.add(&measure::request(trial.search), least, least) };
    }
    domain.fill_halos()?;

    domain.team.for_each(&mut air.patches[busy], |index, patch| {
        let Trial { pace, search, .. } = &trials[index / count];
        let Some(mut measures) = patch.measures else { return };
        for (direction, span) in patch.patch.spans.iter().enumerate() {
            measures.widths[span.ring] =
                on_isa!(isa, simd => measure::widths::<_, T::Half<_>>(simd, patch, direction, (pace, slack, *search)));
        }
        patch.measures = Some(measures);
    });
    Ok(())
}

/// This rank's measures of the level in `slot`, or what is wrong with it.
fn conclude<T: Float>(
    domain: &mut Domain,
    air: &Air<T>,
    source: &dyn HostSource<T>,
    slot: usize,
    trial: &Trial,
) -> Result<Measures> {
    let patches = air.slot(slot);
    let measures = patches.iter().try_fold(Measures::default(), |all, patch| Some(all.max(patch.measures?)));
    let matched = patches.iter().all(|patch| patch.mismatch.is_none());
    match measures {
        Some(measures) if matched && measures.division <= MOST_SUBSTEPS as f64 => Ok(measures),
        // The circulation of three sweeps may be to blame, so the level gets five before it is refused.
        _ if trial.pace.splitting == Splitting::Three => {
            Ok(Measures { division: f64::INFINITY, ..Measures::default() })
        }
        _ => Err(diagnose(domain, patches, source, trial.level)),
    }
}
