//! What ranks send in a step and what they hold, counted on ranks that are threads.

use crate::layouts::{SIDE, Usage, measure};

pub fn report() {
    println!("blocks of {SIDE} × {SIDE} cells, 72 levels, CSLR1-M; the busiest rank\n");
    println!(
        "| Ranks | Tracers | Courant | Moments | Messages | MB | Against a three-cell halo | Own memory, against `q` | Work, of the critical path |"
    );
    println!("|---|---|---|---|---|---|---|---|---|");
    let cases = [(1, 8, 0.8, false), (2, 8, 0.8, false), (3, 8, 0.8, false), (3, 32, 0.8, false), (3, 32, 1.3, false)];
    for (across, tracers, courant, carried) in cases.into_iter().chain([(3, 32, 3.6, false), (3, 8, 0.8, true)]) {
        let Usage { messages, bytes, halos, memory, busy } = measure(across, tracers, courant, carried);
        let (ranks, moments) = (6 * across * across, if carried { "carried" } else { "none" });
        // The moments keep the means to themselves until their last sweep.
        let busy = if carried { "".into() } else { format!("{:.0}%", 100.0 * busy) };
        let megabytes = bytes as f64 / 1e6;
        println!(
            "| {ranks} | {tracers} | {courant} | {moments} | {messages} | {megabytes:.1} | {halos:.2} | {memory:.2} | {busy} |"
        );
    }
}
