//! How a level's step is split and divided: which pace to try next, given what the last one measured.
//!
//! The sweep of moments takes five sweeps, and as few sub-steps as leave every cell some air. The sweep of means takes
//! three while the step is short. A long step is accurate either in equal sub-steps of three sweeps, each of them short,
//! or in sub-steps of five that each have little shear. It takes whichever has fewer sweeps.

use super::measures::Measures;
use super::splitting::{Pace, Splitting};

/// The most sub-steps that a level is divided into so that no cell is emptied. A host's own steps need one or two.
pub const MOST_SUBSTEPS: usize = 256;

/// Above this Courant number, the stripes that three sweeps shed at the cube's edges pass 0.5% of a tracer's range.
const MOST_COURANT_FOR_THREE: f64 = 1.4;

/// Up to this shear, five sweeps are as accurate as short steps.
const MOST_SHEAR_FOR_FIVE: f64 = 0.5;

/// How many cells upwind the first round looks with three sweeps, which never need more.
const SEARCH_FOR_THREE: usize = 3;

/// How many it looks with five sweeps. A new solver has room for halos of this width.
pub const FIRST_HALO: usize = 6;

/// A level that has no pace yet, and the one to try on it.
#[derive(Clone, Copy)]
pub struct Trial {
    pub level: usize,
    pub pace: Pace,
    /// How many cells upwind to look.
    pub search: usize,
    /// Whether to measure the shear, and divide the step for accuracy.
    pub weighs_shear: bool,
}

pub enum Verdict {
    Accept(Pace),
    Retry(Trial),
    TooFast,
}

/// The sub-steps in which `measure` is at most `most`.
fn parts(measure: f64, most: f64) -> usize {
    ((measure / most).ceil() as usize).max(1)
}

impl Trial {
    pub fn first(level: usize, splitting: Splitting) -> Self {
        let search = if splitting == Splitting::Three { SEARCH_FOR_THREE } else { FIRST_HALO };
        Self { level, pace: Pace { splitting, substeps: 1, ..Pace::default() }, search, weighs_shear: false }
    }

    fn divided(self, substeps: usize) -> Self {
        Self { pace: Pace { substeps, ..self.pace }, ..self }
    }

    /// Whether this Courant number alone rules the pace out.
    pub fn is_too_long(&self, courant: f64) -> bool {
        self.pace.splitting == Splitting::Three && parts(courant, MOST_COURANT_FOR_THREE) > self.pace.substeps
    }

    /// No air may pass more than `whole_ring` cells.
    pub fn judge(self, measures: &Measures, whole_ring: usize) -> Verdict {
        let found = measures.widths.as_flattened().iter().all(|&width| width <= self.search as f64);
        let objection = match self.pace.splitting {
            Splitting::Three => self.better_than_three(measures, found, whole_ring).map(Verdict::Retry),
            _ => self.objection_to_five(measures, found, whole_ring),
        };
        objection.unwrap_or_else(|| {
            let substeps = if measures.flux == 0.0 { 0 } else { self.pace.substeps };
            let widths = measures.widths.map(|ring| ring.map(|width| width as usize));
            Verdict::Accept(Pace { substeps, widths, has_walls: measures.walls > 0.0, ..self.pace })
        })
    }

    /// `found` is whether the search reached every departure point. Three sweeps refuse nothing: five get their turn.
    fn better_than_three(self, measures: &Measures, found: bool, whole_ring: usize) -> Option<Self> {
        let (substeps, five) = (self.pace.substeps, Self::first(self.level, Splitting::Five));
        let short = parts(measures.courant, MOST_COURANT_FOR_THREE);
        let too_fast = measures.flux > whole_ring as f64 * measures.air;
        if short > substeps && short <= 2 * whole_ring && !too_fast {
            return Some(Self { weighs_shear: true, ..self.divided(short) });
        } else if short > substeps || measures.division > substeps as f64 || !found {
            return Some(Self { weighs_shear: short > 1, ..five });
        }
        // The first of five sweeps takes half as much of a cell's air as the first of three.
        let of_five = parts(measures.shear, MOST_SHEAR_FOR_FIVE).max(parts(measures.division, 2.0));
        (5 * of_five < 3 * substeps).then(|| five.divided(of_five))
    }

    fn objection_to_five(self, measures: &Measures, found: bool, whole_ring: usize) -> Option<Verdict> {
        let (Self { search, .. }, substeps) = (self, self.pace.substeps);
        if measures.flux > whole_ring as f64 * measures.air || measures.division > MOST_SUBSTEPS as f64 {
            return Some(Verdict::TooFast);
        }
        // Thin air can make the shear as large as it likes, so the heaviest cell's Courant number sets a limit.
        let short = parts(measures.flux / measures.air, MOST_COURANT_FOR_THREE);
        let needed = parts(measures.division, 1.0).max(parts(measures.shear, MOST_SHEAR_FOR_FIVE).min(short));
        let amended = if needed > substeps {
            self.divided(needed)
        } else if found {
            return None;
        } else if search < whole_ring {
            Self { search: whole_ring.min(2 * search), ..self }
        } else if substeps < MOST_SUBSTEPS {
            self.divided(MOST_SUBSTEPS.min(2 * substeps))
        } else {
            return Some(Verdict::TooFast);
        };
        Some(Verdict::Retry(Self { weighs_shear: false, ..amended }))
    }
}
