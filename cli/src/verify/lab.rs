//! Runs experiments side by side, and saves pictures of them.

use std::path::PathBuf;

use anyhow::{Context, Result};
use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use super::experiment::{Experiment, name};
use super::outcome::Outcome;
use super::table::Table;
use crate::draw::Picture;
use crate::progress;

/// A part of a group: its name for `--only`, and what makes its tables.
pub type Part = (&'static str, fn(&Lab) -> Result<Vec<Table>>);

pub struct Lab {
    pool: ThreadPool,
    folder: Option<PathBuf>,
}

impl Lab {
    /// Makes the `folder` for pictures at once, so that a bad one is refused before any work.
    pub fn new(threads: usize, folder: Option<PathBuf>) -> Result<Self> {
        if let Some(folder) = &folder {
            std::fs::create_dir_all(folder).with_context(|| format!("cannot make the folder {}", folder.display()))?;
        }
        Ok(Self { pool: ThreadPoolBuilder::new().num_threads(threads).build()?, folder })
    }

    /// The outcomes, in order.
    pub fn run(&self, experiments: impl IntoIterator<Item = Experiment>) -> Result<Vec<Outcome>> {
        let mut experiments: Vec<_> = experiments.into_iter().collect();
        experiments.iter_mut().for_each(|experiment| experiment.history &= self.folder.is_some());
        let work = experiments.iter().map(|experiment| (experiment.n.pow(2) * experiment.length()) as u64).sum();
        let bar = progress::bar(&name(experiments[0].case), work);
        self.each(&experiments, |experiment, threads| Outcome::of(experiment, threads, &bar))
    }

    /// Runs `jobs` side by side. Threads that no job takes are shared out among them, for their solvers.
    pub fn each<J: Sync, R: Send>(&self, jobs: &[J], run: impl Fn(&J, usize) -> Result<R> + Sync) -> Result<Vec<R>> {
        let threads = (self.pool.current_num_threads() / jobs.len()).max(1);
        self.pool.install(|| jobs.par_iter().with_max_len(1).map(|job| run(job, threads)).collect())
    }

    /// Draws and saves `name`.png, if pictures are wanted.
    pub fn save(&self, name: &str, draw: impl FnOnce() -> Result<Picture>) -> Result<()> {
        self.folder.as_ref().map_or(Ok(()), |folder| draw()?.save(&folder.join(format!("{name}.png"))))
    }
}
