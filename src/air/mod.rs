//! What moves the tracers: one level's mass fluxes or winds, checked and turned to the patches' directions.

pub mod departure;
pub mod fluxes;
pub mod mass;
mod seams;
pub mod splitting;
mod survey;
pub mod wind;

use crate::air::departure::mass::Workspace;
use crate::air::departure::plan::{Plan, Track};
use crate::air::splitting::Stage;
use crate::base::error::Result;
use crate::base::lanes::Float;
use crate::parallel::domain::Domain;
use crate::parallel::halo::Place;
pub use survey::{Survey, Surveys};

/// How one level is stepped. All ranks have the same.
#[derive(Debug, Clone, Copy)]
pub struct Pace {
    /// Zero if nothing moves.
    pub substeps: usize,
    /// For each ring: how many cells beyond a patch a departure point can lie.
    pub widths: [usize; 3],
}

/// One of the two forms, for the length of a call.
pub trait Flow<T: Float>: Sync {
    /// Whether the tracers are densities.
    const DENSITY: bool;

    /// Checks this rank's share of a level and measures it. Every rank calls it for every level, whatever it has found.
    /// The outer error is a failed exchange; the inner one is a refusal that the other ranks have yet to hear.
    fn survey(&mut self, domain: &mut Domain, level: usize) -> Result<Result<Survey>>;

    /// Refuses the largest Courant number of the level that was surveyed last, if it is on this rank.
    fn refuse_fastest(&self, domain: &Domain, level: usize, courant: f64) -> Result<()>;

    /// The pace for a level's survey over all ranks, unless it is too fast to be meant.
    fn pace(survey: &Survey, n: usize) -> Option<Pace>;

    /// Allocates for halos of `halo` cells.
    fn reserve(&mut self, domain: &mut Domain, halo: usize) -> Result<()>;

    /// Makes a level ready to be planned, with `halos` cells on each ring.
    fn load(&mut self, domain: &mut Domain, level: usize, halos: [usize; 3]) -> Result<()>;

    /// Plans one line of the loaded level.
    fn plan(&self, line: &Line<T>, work: &mut Workspace<T>, plan: &mut Plan<T>);

    /// Ends the loaded level.
    fn finish(&mut self, _domain: &mut Domain, _level: usize) {}
}

/// One line of one patch in one sweep.
pub struct Line<'a, T> {
    pub patch: usize,
    pub direction: usize,
    /// Counted across the patch's lattice.
    pub index: usize,
    pub track: &'a Track<T>,
    pub stage: &'a Stage,
}

/// The index of a patch's direction in a list that holds both directions of every patch.
fn way(at: Place) -> usize {
    2 * at.patch + at.direction
}
