//! A host's threads in the place of the solver's own, for the length of one call.
//!
//! The host runs one piece of work on all its threads, as in one OpenMP parallel region. In it the calling thread makes
//! the call, and the others serve its loops as private workers would. A region for each loop would cost too much where
//! the host's threads sleep between regions.
//!
//! The host's team is not trusted to be as promised. The calling thread takes any task that no other does, and a thread
//! for which there is no room returns at once.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};
use std::{ptr, thread};

use super::team::{Shared, watch};
use crate::base::error::{Result, refuse};
use crate::base::float_mode::FloatMode;

/// How long the other threads wait for the calling thread, which may itself be waiting for them to return.
const PATIENCE: Duration = Duration::from_millis(100);

/// The right to bring threads into a team. There is one at a time, so that no two threads have the same number.
pub struct Loan {
    shared: Arc<Shared>,
    threads: usize,
}

impl Loan {
    pub(super) fn new(shared: &Arc<Shared>, threads: usize) -> Result<Self> {
        if shared.on_loan.swap(true, SeqCst) {
            refuse!(Argument, "the solver already has the host's threads: do not lend them again inside the calls");
        }
        shared.dismissed.store(false, SeqCst);
        Ok(Self { shared: Arc::clone(shared), threads })
    }

    /// Makes the `calls` on this thread, while the other threads of the host's `team` serve their loops.
    pub fn run<R: Send>(self, team: impl FnOnce(&(dyn Fn() + Sync)), calls: impl FnOnce() -> R + Send) -> R {
        let (calls, outcome) = (Mutex::new(Some(calls)), Mutex::new(None));
        let (caller, start) = (this_thread(), Instant::now());
        let (has_begun, helpers) = (AtomicBool::new(false), AtomicUsize::new(0));
        let lead = || {
            let Some(calls) = take(&calls) else { return };
            has_begun.store(true, SeqCst);
            let result = catch_unwind(AssertUnwindSafe(calls));
            self.shared.dismiss();
            *outcome.lock().unwrap_or_else(PoisonError::into_inner) = Some(result);
        };
        let help = || {
            let number = 1 + helpers.fetch_add(1, SeqCst);
            if number < self.threads && wait_for(&has_begun, start) {
                self.shared.serve(number);
            }
        };
        team(&|| if this_thread() == caller { lead() } else { help() });
        if !has_begun.load(SeqCst) {
            let _mode = FloatMode::enter();
            log::warn!("the host's team did not run the work on the calling thread, which so works alone");
        }
        lead();
        take(&outcome).expect("the calls have been made").unwrap_or_else(|panic| resume_unwind(panic))
    }
}

impl Drop for Loan {
    fn drop(&mut self) {
        self.shared.on_loan.store(false, SeqCst);
    }
}

fn take<T>(slot: &Mutex<Option<T>>) -> Option<T> {
    slot.lock().unwrap_or_else(PoisonError::into_inner).take()
}

/// Whether `flag` is raised before the patience that began at `start` runs out.
fn wait_for(flag: &AtomicBool, start: Instant) -> bool {
    while !watch(|| flag.load(SeqCst)) {
        if start.elapsed() > PATIENCE {
            return false;
        }
        thread::yield_now();
    }
    true
}

/// A number that no other living thread has. `thread::current` would allocate on a thread of the host's.
fn this_thread() -> usize {
    thread_local!(static MARK: u8 = const { 0 });
    MARK.with(|mark| ptr::from_ref(mark).addr())
}
