//! Lends the library's solver to one thread at a time, in the process where its own threads live.

use std::sync::{Mutex, MutexGuard, TryLockError};
use std::{mem, process};

use cslr::Config;
use pyo3::prelude::*;

use crate::errors::{raise, run};
use crate::logging;

#[derive(Clone, Copy)]
pub enum Precision {
    Double,
    Single,
}

pub enum AnySolver {
    Double(Box<cslr::Solver<f64>>),
    Single(Box<cslr::Solver<f32>>),
}

pub struct Owner {
    /// `None` once it is finalized.
    solver: Mutex<Option<AnySolver>>,
    /// The process that started the solver's threads, if it has any. `fork` does not copy them.
    home: Option<u32>,
}

impl Owner {
    pub fn new(py: Python, config: &Config, precision: Precision) -> PyResult<Self> {
        let solver = run(py, || match precision {
            Precision::Double => cslr::Solver::new(config).map(Box::new).map(AnySolver::Double),
            Precision::Single => cslr::Solver::new(config).map(Box::new).map(AnySolver::Single),
        });
        logging::deliver(py)?;
        Ok(Self { solver: Mutex::new(Some(solver?)), home: (config.threads > 1).then(process::id) })
    }

    pub fn lend<R>(&self, py: Python, call: impl FnOnce(&mut AnySolver) -> PyResult<R>) -> PyResult<R> {
        if self.has_lost_its_threads() {
            raise!(
                PyRuntimeError,
                "this solver's threads did not survive the fork: make a solver in each process, or use threads=1"
            );
        }
        let outcome = match self.lock()?.as_mut() {
            Some(solver) => call(solver),
            None => raise!(PyRuntimeError, "this solver has been finalized: make a new one"),
        };
        logging::deliver(py)?;
        outcome
    }

    pub fn finalize(&self) -> PyResult<()> {
        let solver = self.lock()?.take();
        if self.has_lost_its_threads() {
            // To free it would be to wait for them for ever.
            mem::forget(solver);
        }
        Ok(())
    }

    fn has_lost_its_threads(&self) -> bool {
        self.home.is_some_and(|home| home != process::id())
    }

    /// It never waits: after a fork, the thread that holds the lock may be in another process.
    fn lock(&self) -> PyResult<MutexGuard<'_, Option<AnySolver>>> {
        match self.solver.try_lock() {
            Ok(guard) => Ok(guard),
            Err(TryLockError::Poisoned(poisoned)) => Ok(poisoned.into_inner()),
            Err(TryLockError::WouldBlock) => {
                raise!(PyRuntimeError, "this solver is in use by another thread: give each thread its own")
            }
        }
    }
}

impl Drop for Owner {
    fn drop(&mut self) {
        // No call is running, since a call keeps its solver alive.
        let _ = self.finalize();
    }
}
