//! The calling thread and its workers, sharing out the tasks of a loop.
//!
//! A step is hundreds of loops of under a millisecond, with messages between them that only the calling thread may
//! send. Handing each loop to a thread pool would put that thread to sleep and allocate. So the workers watch for
//! loops, and the caller works beside them. The workers are private threads, or the host's (`lent.rs`).

#![allow(unsafe_code)]

use std::cell::Cell;
use std::hint::black_box;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use super::lent::Loan;
use crate::base::error::{Result, refuse};
use crate::base::float_mode::FloatMode;
use crate::base::memory::reserve;
use crate::config::MOST_THREADS;

/// How long an idle thread watches for the next loop before it sleeps and leaves its core to the host.
const VIGIL: Duration = Duration::from_micros(300);

/// A worker's stack, in bytes.
const STACK: usize = 2 << 20;

thread_local! {
    static IS_SERVING: Cell<bool> = const { Cell::new(false) };
}

/// Whether this thread is a worker just now, so that its panics are caught and passed to the caller.
pub fn is_serving() -> bool {
    IS_SERVING.get()
}

/// Its private workers have ended once it is dropped.
pub struct Team {
    /// The most threads that take part in a loop, counting the caller's.
    threads: usize,
    /// `None` while the caller works alone.
    shared: Option<Arc<Shared>>,
    /// The private workers. A team that the host's threads join has none.
    workers: Vec<JoinHandle<()>>,
}

#[derive(Default)]
pub(super) struct Shared {
    /// The open loop, an `Errand` on the caller's stack, or null.
    errand: AtomicPtr<()>,
    /// Counts the loops, so that a thread can wait for the next.
    round: AtomicUsize,
    /// Workers that have begun to serve.
    started: AtomicUsize,
    /// Workers that may be looking at `errand`.
    busy: AtomicUsize,
    asleep: AtomicUsize,
    pub dismissed: AtomicBool,
    /// Whether there is a `Loan`.
    pub on_loan: AtomicBool,
    bed: Mutex<()>,
    alarm: Condvar,
}

struct Errand<'a> {
    /// Takes tasks until there are none left, given the thread's number.
    work: &'a (dyn Fn(usize) + Sync),
    panicked: AtomicBool,
}

impl Errand<'_> {
    fn work(&self, thread: usize) {
        if catch_unwind(AssertUnwindSafe(|| (self.work)(thread))).is_err() {
            self.panicked.store(true, SeqCst);
        }
    }
}

impl Team {
    pub fn new(threads: usize) -> Result<Self> {
        let mut team = Self { threads, shared: None, workers: Vec::new() };
        if threads == 1 {
            return Ok(team);
        }
        if let Some(cores) = allowed_cores().filter(|&cores| cores < threads) {
            log::warn!(
                "{threads} threads share the {cores} core(s) that this process is pinned to: use fewer threads, or \
                 widen the binding (with mpirun, --bind-to none or --map-by slot:PE={threads})"
            );
        }
        if let Err(cause) = (1..threads).try_for_each(|number| team.hire(number)) {
            drop(team);
            refuse!(Memory, "cannot start {threads} threads ({cause}): ask for fewer");
        }
        Ok(team)
    }

    /// A team that up to `threads` - 1 of the host's threads may join.
    pub fn to_be_lent(threads: usize) -> Result<Self> {
        // `Arc` aborts if there is no memory, so this first proves that there is some.
        reserve(black_box(&mut Vec::<u8>::new()), 1 << 16)?;
        Ok(Self { threads, shared: Some(Arc::default()), workers: Vec::new() })
    }

    /// Whether it is what `to_be_lent` makes.
    pub fn expects(&self, threads: usize) -> bool {
        self.threads == threads && self.shared.is_some() && self.workers.is_empty()
    }

    /// For a team that `expects` the host's threads.
    pub fn loan(&self) -> Result<Loan> {
        Loan::new(self.shared.as_ref().filter(|_| self.workers.is_empty()).expect("a team to be lent"), self.threads)
    }

    /// Starts one worker.
    ///
    /// A starting thread makes a few small allocations that abort if they fail. So this first proves that there is
    /// room for them beside the stack, and then takes nothing more until the thread has made them.
    fn hire(&mut self, number: usize) -> io::Result<()> {
        self.workers.try_reserve(1)?;
        black_box(&mut Vec::<u8>::new()).try_reserve_exact(2 * STACK)?;
        let shared = self.shared.get_or_insert_default();
        let theirs = Arc::clone(shared);
        let builder = thread::Builder::new().name(format!("cslr-{number}")).stack_size(STACK);
        self.workers.push(builder.spawn(move || theirs.serve(number))?);
        while !watch(|| shared.started.load(SeqCst) == number) {}
        Ok(())
    }

    pub fn threads(&self) -> usize {
        self.threads
    }

    /// Runs `task` on each of `items`, in any order. An item may hold a part of an array that its task alone writes.
    pub fn run<I: Iterator + Send>(&mut self, items: I, task: impl Fn(I::Item) + Sync) {
        self.run_with(items, &mut [(); MOST_THREADS], |item, ()| task(item));
    }

    /// As `run`, with one element of `scratch` for each thread.
    pub fn run_with<I: Iterator + Send, W: Send>(
        &mut self,
        items: I,
        scratch: &mut [W],
        task: impl Fn(I::Item, &mut W) + Sync,
    ) {
        let alone = items.size_hint().1.is_some_and(|count| count <= 1);
        let (items, scratch) = (Mutex::new(items), AtomicPtr::new(scratch[..self.threads()].as_mut_ptr()));
        self.share(alone, &|thread| {
            // SAFETY: each thread has a number of its own.
            let scratch = unsafe { &mut *scratch.load(SeqCst).add(thread) };
            while let Some(item) = items.lock().ok().and_then(|mut items| items.next()) {
                task(item, scratch);
            }
        });
    }

    fn share(&mut self, alone: bool, work: &(dyn Fn(usize) + Sync)) {
        let Some(shared) = self.shared.as_ref().filter(|_| !alone && self.threads > 1) else { return work(0) };
        let errand = Errand { work, panicked: AtomicBool::new(false) };
        shared.errand.store((&raw const errand).cast_mut().cast(), SeqCst);
        shared.announce();
        errand.work(0);
        shared.errand.store(std::ptr::null_mut(), SeqCst);
        while !watch(|| shared.busy.load(SeqCst) == 0) {}
        assert!(!errand.panicked.load(SeqCst), "a task panicked");
    }
}

impl Drop for Team {
    fn drop(&mut self) {
        let Some(shared) = &self.shared else { return };
        shared.dismiss();
        // A worker catches its tasks' panics, so it has no error to give.
        self.workers.drain(..).for_each(|worker| drop(worker.join()));
    }
}

impl Shared {
    fn announce(&self) {
        self.round.fetch_add(1, SeqCst);
        if self.asleep.load(SeqCst) > 0 {
            drop(self.bed.lock());
            self.alarm.notify_all();
        }
    }

    pub fn dismiss(&self) {
        self.dismissed.store(true, SeqCst);
        self.announce();
    }

    /// Takes part in every loop until it is dismissed. `thread` is from 1, below the team's size, and no other's.
    pub fn serve(&self, thread: usize) {
        let (_mode, was_serving) = (FloatMode::enter(), IS_SERVING.replace(true));
        self.started.fetch_add(1, SeqCst);
        loop {
            let round = self.round.load(SeqCst);
            if self.dismissed.load(SeqCst) {
                return IS_SERVING.set(was_serving);
            }
            self.busy.fetch_add(1, SeqCst);
            // SAFETY: the caller closes the loop and then waits for `busy` to be zero before the errand goes out of scope.
            if let Some(errand) = unsafe { self.errand.load(SeqCst).cast::<Errand>().as_ref() } {
                errand.work(thread);
            }
            self.busy.fetch_sub(1, SeqCst);
            if !watch(|| self.round.load(SeqCst) != round) {
                self.asleep.fetch_add(1, SeqCst);
                let bed = self.bed.lock().unwrap_or_else(PoisonError::into_inner);
                drop(self.alarm.wait_while(bed, |()| self.round.load(SeqCst) == round));
                self.asleep.fetch_sub(1, SeqCst);
            }
        }
    }
}

/// Waits without sleeping until `done`, or for one vigil. It yields, in case threads outnumber cores.
pub(super) fn watch(done: impl Fn() -> bool) -> bool {
    let start = Instant::now();
    while !done() {
        if start.elapsed() > VIGIL {
            return false;
        }
        thread::yield_now();
    }
    true
}

/// The cores that the calling thread, and so any that it starts, may run on.
fn allowed_cores() -> Option<usize> {
    #[cfg(target_os = "linux")]
    // SAFETY: an empty set is all zero bits, and the call writes no more than the size that it is given.
    unsafe {
        let mut set: libc::cpu_set_t = std::mem::zeroed();
        (libc::sched_getaffinity(0, size_of_val(&set), &mut set) == 0).then(|| libc::CPU_COUNT(&set) as usize)
    }
    #[cfg(not(target_os = "linux"))]
    thread::available_parallelism().ok().map(usize::from)
}
