//! The calling thread and a private pool, sharing out numbered tasks.
//!
//! A step is hundreds of loops of under a millisecond, with messages between them that only the calling thread may
//! send. Entering a rayon pool for each loop would put that thread to sleep and allocate. So the pool's threads each
//! run one long job that watches for loops, and the caller works beside them.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use crate::base::error::{Result, refuse};
use crate::base::float_mode::FloatMode;

/// How long an idle thread watches for the next loop before it sleeps and leaves its core to the host.
const VIGIL: Duration = Duration::from_micros(300);

pub struct Team {
    shared: Arc<Shared>,
    pool: Option<rayon::ThreadPool>,
}

#[derive(Default)]
struct Shared {
    /// The open loop, a `Job` on the caller's stack, or null.
    job: AtomicPtr<()>,
    /// Counts the loops, so that a thread can wait for the next.
    round: AtomicUsize,
    /// Pool threads that may be looking at `job`.
    busy: AtomicUsize,
    asleep: AtomicUsize,
    dismissed: AtomicBool,
    bed: Mutex<()>,
    alarm: Condvar,
}

struct Job<'a> {
    task: &'a (dyn Fn(usize, usize) + Sync),
    count: usize,
    next: AtomicUsize,
    panicked: AtomicBool,
}

impl Job<'_> {
    fn work(&self, thread: usize) {
        let tasks = std::iter::repeat_with(|| self.next.fetch_add(1, SeqCst)).take_while(|&task| task < self.count);
        if catch_unwind(AssertUnwindSafe(|| tasks.for_each(|task| (self.task)(task, thread)))).is_err() {
            self.panicked.store(true, SeqCst);
        }
    }
}

impl Team {
    pub fn new(threads: usize) -> Result<Self> {
        let shared = Arc::new(Shared::default());
        if threads == 1 {
            return Ok(Self { shared, pool: None });
        }
        if let Some(cores) = allowed_cores().filter(|&cores| cores < threads) {
            log::warn!(
                "{threads} threads share the {cores} core(s) that this process is pinned to: use fewer threads, or \
                 widen the binding (with mpirun, --bind-to none or --map-by slot:PE={threads})"
            );
        }
        let builder = rayon::ThreadPoolBuilder::new().num_threads(threads - 1).thread_name(|k| format!("cslr-{k}"));
        let pool = match builder.build() {
            Ok(pool) => pool,
            Err(cause) => refuse!(Memory, "cannot start {threads} threads ({cause}): ask for fewer"),
        };
        let theirs = Arc::clone(&shared);
        pool.spawn_broadcast(move |context| theirs.serve(context.index() + 1));
        Ok(Self { shared, pool: Some(pool) })
    }

    pub fn threads(&self) -> usize {
        1 + self.pool.as_ref().map_or(0, rayon::ThreadPool::current_num_threads)
    }

    /// Runs `task(0)` to `task(count - 1)`, in any order.
    pub fn run(&mut self, count: usize, task: impl Fn(usize) + Sync) {
        self.share(count, &|index, _| task(index));
    }

    /// As `run`, with one element of `scratch` for each thread.
    pub fn run_with<W: Send>(&mut self, count: usize, scratch: &mut [W], task: impl Fn(usize, &mut W) + Sync) {
        assert!(scratch.len() >= self.threads());
        let scratch = AtomicPtr::new(scratch.as_mut_ptr());
        // SAFETY: each thread has its own number, and runs one task at a time.
        self.share(count, &|index, thread| task(index, unsafe { &mut *scratch.load(SeqCst).add(thread) }));
    }

    /// Runs `task` on each element of `items`.
    pub fn for_each<W: Send>(&mut self, items: &mut [W], task: impl Fn(usize, &mut W) + Sync) {
        let first = AtomicPtr::new(items.as_mut_ptr());
        // SAFETY: each index is handed out once.
        self.run(items.len(), |index| task(index, unsafe { &mut *first.load(SeqCst).add(index) }));
    }

    fn share(&mut self, count: usize, task: &(dyn Fn(usize, usize) + Sync)) {
        if self.pool.is_none() || count < 2 {
            return (0..count).for_each(|index| task(index, 0));
        }
        let job = Job { task, count, next: AtomicUsize::new(0), panicked: AtomicBool::new(false) };
        self.shared.job.store((&raw const job).cast_mut().cast(), SeqCst);
        self.shared.announce();
        job.work(0);
        self.shared.job.store(std::ptr::null_mut(), SeqCst);
        while !watch(|| self.shared.busy.load(SeqCst) == 0) {}
        assert!(!job.panicked.load(SeqCst), "a task panicked");
    }
}

impl Drop for Team {
    fn drop(&mut self) {
        self.shared.dismissed.store(true, SeqCst);
        self.shared.announce();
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

    fn serve(&self, thread: usize) {
        let _mode = FloatMode::enter();
        loop {
            let round = self.round.load(SeqCst);
            if self.dismissed.load(SeqCst) {
                return;
            }
            self.busy.fetch_add(1, SeqCst);
            // SAFETY: the caller closes the loop and then waits for `busy` to be zero before the job goes out of scope.
            if let Some(job) = unsafe { self.job.load(SeqCst).cast::<Job>().as_ref() } {
                job.work(thread);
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
fn watch(done: impl Fn() -> bool) -> bool {
    let start = Instant::now();
    while !done() {
        if start.elapsed() > VIGIL {
            return false;
        }
        std::thread::yield_now();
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
    std::thread::available_parallelism().ok().map(usize::from)
}
