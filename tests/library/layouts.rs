//! A production layout, with one small block on each rank. The tests and the benchmark count what it costs.

use cslr::{Block, Scheme, Solver};

use crate::heap;
use crate::host::{Host, config, dot};
use crate::ranks::on_ranks;

/// A block of N = 768 on 6,144 ranks. With three by three on a panel, the middle one has all eight neighbours.
pub const SIDE: usize = 24;
const LEVELS: usize = 72;

/// The most that any rank needs for a step.
#[derive(Debug, Clone, Copy, Default)]
pub struct Usage {
    pub messages: usize,
    pub bytes: usize,
    /// Those bytes, over one three-cell halo of `q`.
    pub halos: f64,
    /// The solver's own memory, over the size of `q`.
    pub memory: f64,
}

/// Steps CSLR1-M on `across` × `across` blocks to a panel, in a rotation that crosses every ring.
pub fn measure(across: usize, tracers: usize, courant: f64, carried: bool) -> Usage {
    let config = config(across * SIDE, LEVELS, tracers, Scheme::Cslr1M);
    let each = on_ranks(6 * across * across, |rank, post| {
        let (panel, j, i) = (rank / (across * across), rank / across % across, rank % across);
        let block = Block { panel, i: i * SIDE, j: j * SIDE, ni: SIDE, nj: SIDE };
        let mut host = Host::<f64>::around(Solver::with_blocks(&config, &[block], post).unwrap(), &config);
        host.even_air();
        host.carry_moments_if(carried);
        // The first step measures the Courant number that the second is scaled from.
        let mut scale = 0.1 / config.n as f64;
        for _ in 0..2 {
            host.circulate(|_, p| scale * dot([0.5, 0.6, 0.62], p));
            host.advect().unwrap();
            scale *= courant / host.solver.last_step().courant;
        }
        let (step, column) = (host.solver.last_step(), (LEVELS * tracers * size_of::<f64>()) as f64);
        let held = -heap::measure(|| drop(host.solver)).1.bytes as f64;
        let halos = step.bytes as f64 / (column * ((SIDE + 6).pow(2) - SIDE.pow(2)) as f64);
        Usage { messages: step.messages, bytes: step.bytes, halos, memory: held / (column * SIDE.pow(2) as f64) }
    });
    each.into_iter().fold(Usage::default(), |most, one| Usage {
        messages: most.messages.max(one.messages),
        bytes: most.bytes.max(one.bytes),
        halos: most.halos.max(one.halos),
        memory: most.memory.max(one.memory),
    })
}
