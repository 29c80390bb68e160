//! What the busiest rank sends in a step, counted on ranks that are threads.

use cslr::{Block, Scheme, Solver, StepReport};

use crate::host::{Host, config, dot};
use crate::ranks::on_ranks;

/// A block of N = 768 on 6,144 ranks. With three by three on a panel, the middle one has all eight neighbours.
const SIDE: usize = 24;
const N: usize = 3 * SIDE;

fn busiest(tracers: usize, courant: f64, carried: bool) -> StepReport {
    let config = config(N, 1, tracers, Scheme::Cslr1M);
    let reports = on_ranks(54, |rank, post| {
        let block = Block { panel: rank / 9, i: rank % 3 * SIDE, j: rank / 3 % 3 * SIDE, ni: SIDE, nj: SIDE };
        let mut host = Host::<f64>::around(Solver::with_blocks(&config, &[block], post).unwrap(), &config);
        host.even_air();
        if carried {
            host.carry_moments();
        }
        // The first step measures the Courant number that the second is scaled from.
        let mut scale = 1.0 / N as f64;
        for _ in 0..2 {
            host.circulate(|_, p| scale * dot([0.5, 0.6, 0.62], p));
            host.advect().unwrap();
            scale *= courant / host.solver.last_step().courant;
        }
        host.solver.last_step()
    });
    reports.into_iter().max_by_key(|report| (report.messages, report.bytes)).expect("there are ranks")
}

pub fn report() {
    println!("one level, blocks of {SIDE} × {SIDE} cells\n");
    println!("| Tracers | Courant | Moments | Messages | kB | Reductions |\n|---|---|---|---|---|---|");
    for (tracers, courant, carried) in
        [(8, 3.6, true), (32, 3.6, true), (32, 3.6, false), (32, 0.8, true), (32, 8.0, true)]
    {
        let StepReport { messages, bytes, reductions, .. } = busiest(tracers, courant, carried);
        let moments = if carried { "carried" } else { "NULL" };
        println!("| {tracers} | {courant} | {moments} | {messages} | {:.0} | {reductions} |", bytes as f64 / 1e3);
    }
}
