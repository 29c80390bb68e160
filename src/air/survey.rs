//! The measures of each level that decide its sub-steps and halos, shared by all ranks in one reduction.

use super::{Flow, Pace};
use crate::base::error::{ErrorKind, Result};
use crate::base::lanes::Float;
use crate::base::memory::grow;
use crate::parallel::domain::Domain;

const MEASURES: usize = 11;

/// The largest of each measure over some part of a level. None is negative.
#[derive(Debug, Clone, Copy, Default)]
pub struct Survey {
    /// The Courant number: what crosses a face in the step, over what its upwind cell holds.
    pub courant: f64,
    /// The sub-steps that a cell needs, not rounded. In the wind form, the change of the Courant number over a cell.
    pub division: f64,
    pub flux: f64,
    pub air: f64,
    /// One over the least air that a cell can hold between sweeps.
    pub sparsity: f64,
    /// For each ring: the cells of a patch that the air leaving it in one sweep comes from.
    pub walked: [f64; 3],
    /// For each ring: the air that comes from beyond the patch altogether.
    pub beyond: [f64; 3],
}

impl Survey {
    fn measures(self) -> [f64; MEASURES] {
        let Self { courant, division, flux, air, sparsity, walked: [a, b, c], beyond: [d, e, f] } = self;
        [courant, division, flux, air, sparsity, a, b, c, d, e, f]
    }

    fn from_measures([courant, division, flux, air, sparsity, a, b, c, d, e, f]: [f64; MEASURES]) -> Self {
        Self { courant, division, flux, air, sparsity, walked: [a, b, c], beyond: [d, e, f] }
    }

    pub fn max(self, other: Self) -> Self {
        let (ours, theirs) = (self.measures(), other.measures());
        Self::from_measures(std::array::from_fn(|index| ours[index].max(theirs[index])))
    }
}

/// The surveys of all levels, as bit patterns, which sort as numbers that are not negative do.
#[derive(Default)]
pub struct Surveys(Vec<i64>);

impl Surveys {
    pub fn reserve(&mut self, levels: usize) -> Result<()> {
        grow(&mut self.0, 1 + MEASURES * levels)
    }

    /// Surveys every level on every rank. After `Ok`, each level has a pace.
    pub fn take<T: Float, F: Flow<T>>(&mut self, domain: &mut Domain, flow: &mut F) -> Result<()> {
        let mut outcome = Ok(());
        for (level, bits) in self.0[1..].chunks_mut(MEASURES).enumerate() {
            match flow.survey(domain, level)? {
                Ok(survey) => bits.copy_from_slice(&survey.measures().map(|measure| measure.abs().to_bits() as i64)),
                Err(error) => outcome = outcome.and(Err(error)),
            }
            if outcome.is_err() && domain.ranks.count == 1 {
                break;
            }
        }
        domain.ranks.agree_on(outcome, &mut self.0)?;
        if let Some(level) =
            (0..domain.config.levels).find(|&level| F::pace(&self.level(level), domain.config.n).is_none())
        {
            flow.survey(domain, level)??;
            let outcome = flow.refuse_fastest(domain, level, self.level(level).courant);
            domain.ranks.agree(outcome)?;
            return Err(crate::Error::new(ErrorKind::Internal, "no rank holds the largest Courant number"));
        }
        Ok(())
    }

    pub fn level(&self, level: usize) -> Survey {
        Survey::from_measures(std::array::from_fn(|index| f64::from_bits(self.0[1 + MEASURES * level + index] as u64)))
    }

    pub fn pace<T: Float, F: Flow<T>>(&self, level: usize, n: usize) -> Pace {
        F::pace(&self.level(level), n).expect("`take` refuses a level with no pace")
    }
}
