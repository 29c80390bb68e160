//! A production layout, with one small block on each rank. The tests and the benchmark count what it costs.

use std::sync::atomic::{AtomicPtr, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use cslr::{Exchange, Message, Reduction, Scheme, Solver};

use crate::heap;
use crate::host::{Host, config, dot};
use crate::ranks::{Post, on_ranks, squares};

/// A block of N = 768 on 6,144 ranks. With three by three on a panel, the middle one has all eight neighbours.
pub const SIDE: usize = 24;
const LEVELS: usize = 72;

/// What a step takes of the rank that needs most.
#[derive(Debug, Clone, Copy, Default)]
pub struct Usage {
    pub messages: usize,
    #[allow(dead_code, reason = "the benchmark prints it")]
    pub bytes: usize,
    /// Those bytes, over one three-cell halo of `q`.
    pub halos: f64,
    /// The solver's own memory, over the size of `q`.
    pub memory: f64,
    /// A rank's updates of cells, over the sum of the most that any rank makes between two exchanges.
    pub busy: f64,
}

/// A rank's post, and how many levels of its first tracer have changed before each exchange.
struct Log {
    post: Box<Post>,
    q: AtomicPtr<f64>,
    seen: Vec<f64>,
    updates: Vec<usize>,
}

impl Log {
    fn look(&mut self) {
        let mut changed = 0;
        for (level, seen) in self.seen.chunks_mut(SIDE * SIDE).enumerate() {
            // SAFETY: the array outlives the step, and its one thread is here.
            let now = unsafe { std::slice::from_raw_parts(self.q.load(Relaxed).add(level * seen.len()), seen.len()) };
            changed += usize::from(now != seen);
            seen.copy_from_slice(now);
        }
        self.updates.push(changed);
    }
}

struct Watched(Arc<Mutex<Log>>);

impl Exchange for Watched {
    fn rank(&self) -> usize {
        self.0.lock().unwrap().post.rank()
    }

    fn ranks(&self) -> usize {
        self.0.lock().unwrap().post.ranks()
    }

    fn exchange(&mut self, sends: &[Message], from: &[u8], receives: &[Message], to: &mut [u8]) -> Result<(), String> {
        let mut log = self.0.lock().unwrap();
        log.look();
        log.post.exchange(sends, from, receives, to)
    }

    fn reduce(&mut self, operation: Reduction, values: &mut [i64]) -> Result<(), String> {
        self.0.lock().unwrap().post.reduce(operation, values)
    }
}

/// Steps CSLR1-M on `across` × `across` blocks to a panel, in a rotation that crosses every ring.
pub fn measure(across: usize, tracers: usize, courant: f64, carried: bool) -> Usage {
    let config = config(across * SIDE, LEVELS, tracers, Scheme::Cslr1M);
    let blocks = squares(config.n, SIDE);
    let each = on_ranks(blocks.len(), |rank, post| {
        let log = Arc::new(Mutex::new(Log { post, q: AtomicPtr::default(), seen: Vec::new(), updates: Vec::new() }));
        let solver = Solver::with_blocks(&config, &blocks[rank..=rank], Box::new(Watched(log.clone())));
        let mut host = Host::<f64>::around(solver.unwrap(), &config);
        host.even_air();
        host.carry_moments_if(carried);
        // The first step measures the Courant number that the second is scaled from.
        let mut scale = 0.1 / config.n as f64;
        for _ in 0..2 {
            host.circulate(|_, p| scale * dot([0.5, 0.6, 0.62], p));
            let mut start = log.lock().unwrap();
            (start.seen, start.updates) = (host.tracer(0).iter().copied().collect(), Vec::new());
            start.q = AtomicPtr::new(host.q.as_mut_ptr());
            drop(start);
            host.advect().unwrap();
            scale *= courant / host.solver.last_step().courant;
        }
        let step = host.solver.last_step();
        let held = -heap::measure(|| drop(host.solver)).1.bytes as f64;
        let mut log = log.lock().unwrap();
        log.look();
        (step, held, log.updates.clone())
    });

    let most = |exchange: usize| each.iter().filter_map(|(.., updates)| updates.get(exchange)).max();
    let critical: usize = (0..).map_while(most).sum();
    let work = each.iter().map(|(.., updates)| updates.iter().sum::<usize>()).fold(usize::MAX, usize::min);
    let bytes = each.iter().map(|(step, ..)| step.bytes).fold(0, usize::max);
    let column = (LEVELS * tracers * size_of::<f64>()) as f64;
    Usage {
        messages: each.iter().map(|(step, ..)| step.messages).fold(0, usize::max),
        bytes,
        halos: bytes as f64 / (column * ((SIDE + 6).pow(2) - SIDE.pow(2)) as f64),
        memory: each.iter().map(|&(_, held, _)| held).fold(0.0, f64::max) / (column * SIDE.pow(2) as f64),
        busy: work as f64 / critical as f64,
    }
}
