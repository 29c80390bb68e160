//! Levels travel in batches, which keep messages few and ranks busy, and change no bit.

use std::sync::atomic::Ordering::Relaxed;

use cslr::ndarray::s;
use cslr::{Block, Scheme, Solver};

use crate::host::*;
use crate::layouts::measure;
use crate::ranks::{on_ranks, squares};

#[test]
fn small_blocks_send_little_hold_little_and_seldom_wait() {
    for across in [1, 2, 3] {
        let usage = measure(across, 8, 0.8, false);
        assert!(usage.messages <= 200 && usage.halos <= 2.0 && usage.memory <= 1.0 && usage.busy >= 0.9, "{usage:?}");
    }
}

#[test]
fn levels_of_every_pace_share_a_batch_and_change_no_bit() {
    // Still air, three sweeps, five sweeps, and five sweeps in sub-steps.
    let run = |mut host: Host| {
        host.blow(1.0, |level, p| swirl(p).map(|speed| speed * [0.6, 0.0, 2.5, 20.0, 1.1][level % 5]));
        host.run(2);
        assert!(host.solver.last_step().substeps > 1);
        host
    };
    for scheme in OF_MEANS {
        let (config, blocks) = (config(12, 47, 3, scheme), squares(12, 6));
        let whole = run(Host::new(&config)).q;
        on_ranks(blocks.len(), |rank, post| {
            let part = run(Host::around(Solver::with_blocks(&config, &blocks[rank..=rank], post).unwrap(), &config));
            let Block { panel, i, j, ni, nj } = blocks[rank];
            assert!(bits(&part.q) == bits(whole.slice(s![.., .., panel, j..j + nj, i..i + ni])), "{scheme:?}, {rank}");
        });
    }
}

#[test]
fn the_levels_of_mass_fluxes_share_their_messages() {
    let messages = |levels: usize| {
        let (config, blocks) = (config(24, levels, 1, Scheme::Monotone7), squares(24, 24));
        let each = on_ranks(blocks.len(), |rank, post| {
            let sent = post.sent.clone();
            let mut host =
                Host::<f64>::around(Solver::with_blocks(&config, &blocks[rank..=rank], post).unwrap(), &config);
            host.blow(0.5, |_, p| swirl(p));
            sent.store(0, Relaxed);
            host.find_fluxes().unwrap();
            sent.load(Relaxed)
        });
        each.into_iter().max().unwrap()
    };
    let (one, many) = (messages(1), messages(72));
    assert!(many <= 6 * one, "{many} messages for 72 levels, and {one} for one");
}
