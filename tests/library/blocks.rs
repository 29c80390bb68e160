//! Any tiling gives the single process's result. The tests with real MPI are in `tests/mpi`.

use cslr::ndarray::s;
use cslr::{Block, Config, ErrorKind, Panels, Scheme, Solver};
use proptest::prelude::*;

use crate::host::*;
use crate::promises::quick;
use crate::ranks::on_ranks;

fn panels(n: usize) -> Vec<Block> {
    (0..6).map(|panel| Block { panel, i: 0, j: 0, ni: n, nj: n }).collect()
}

pub fn tiling(n: usize, cuts: &[(usize, bool, usize)]) -> Vec<Block> {
    cut_up(panels(n), cuts)
}

/// Makes each cut in turn: which block, whether along i, and where.
pub fn cut_up(mut blocks: Vec<Block>, cuts: &[(usize, bool, usize)]) -> Vec<Block> {
    for &(index, along_i, place) in cuts {
        let index = index % blocks.len();
        let whole = blocks[index];
        let cut = place % if along_i { whole.ni } else { whole.nj };
        let (low, high) = match along_i {
            true => (Block { ni: cut, ..whole }, Block { i: whole.i + cut, ni: whole.ni - cut, ..whole }),
            false => (Block { nj: cut, ..whole }, Block { j: whole.j + cut, nj: whole.nj - cut, ..whole }),
        };
        blocks[index] = high;
        blocks.extend((cut > 0).then_some(low));
    }
    blocks
}

/// Both forms, with and without moments, and with a change by the host.
fn exercise(mut host: Host, courant: f64) -> (Host, Vec<f64>) {
    host.blow(courant, |level, p| swirl(p).map(|speed| speed * [1.0, -0.3][level]));
    host.run(1);
    host.carry_moments();
    host.run(1);
    host.q.mapv_inplace(|q| if q > 0.5 { q * q } else { q });
    host.run(1);
    host.advect_density().unwrap();
    let masses = host.masses();
    (host, masses)
}

proptest! {
    #![proptest_config(quick(80))]

    #[test]
    fn random_tilings_change_no_bit(
        n in 4..14_usize, scheme in 0..4_usize, courant in 0.2..7.0, ranks in 1..6_usize, left_handed: bool,
        cuts in prop::collection::vec((0..99_usize, any::<bool>(), 0..99_usize), 0..30),
        owners in prop::collection::vec(0..99_usize, 36),
    ) {
        let mut config = config(n, 2, 3, [Scheme::Cslr1M, Scheme::Quartic, Scheme::Monotone7, Scheme::Linear7][scheme]);
        config.panels = if left_handed { Panels::LfricMesh } else { Panels::Fv3 };
        let (mut whole, masses) = exercise(Host::new(&config), courant);
        let (lattice, blocks) = ((scheme < 2).then(|| whole.lattice()), tiling(n, &cuts));
        let (air, q) = (whole.air, whole.q);
        on_ranks(ranks, |rank, post| {
            let own: Vec<_> = blocks.iter().zip(&owners).filter(|(_, owner)| *owner % ranks == rank).map(|own| *own.0).collect();
            let (mut part, our_masses) = exercise(Host::around(Solver::with_blocks(&config, &own, post).unwrap(), &config), courant);
            let lattices = lattice.as_ref().map(|lattice| (part.lattice(), lattice));
            assert_eq!(our_masses, masses);
            for (slot, &Block { panel, i, j, ni, nj }) in own.iter().enumerate() {
                if let Some((ours, lattice)) = &lattices {
                    let wanted = lattice.slice(s![.., .., panel, 2 * j..=2 * (j + nj), 2 * i..=2 * (i + ni)]);
                    assert!(bits(ours.slice(s![.., .., slot, ..=2 * nj, ..=2 * ni])) == bits(wanted), "{:?}", own[slot]);
                }
                let wanted = q.slice(s![.., .., panel, j..j + nj, i..i + ni]);
                assert!(bits(part.q.slice(s![.., .., slot, ..nj, ..ni])) == bits(wanted), "{:?}", own[slot]);
                assert!(part.air.slice(s![.., slot, ..nj, ..ni]) == air.slice(s![.., panel, j..j + nj, i..i + ni]));
            }
        });
    }
}

#[test]
fn gaps_and_overlaps_are_refused_on_every_rank() {
    let third = panels(8)[2];
    let cases = [
        (vec![Block { ni: 5, ..third }], "gap at panel 3, i 6, j 1"),
        (vec![third, Block { i: 2, j: 3, ni: 1, nj: 1, ..third }], "overlap at panel 3, i 3, j 4"),
        (vec![Block { j: 1, ..third }], "must lie within"),
    ];
    for (blocks, words) in cases {
        on_ranks(6, |rank, post| {
            let own = if rank == 2 { &blocks } else { &panels(8)[rank..=rank] };
            let error = Solver::<f64>::with_blocks(&Config::new(8, 1, 1), own, post).err().unwrap();
            assert!(error.kind() == ErrorKind::Blocks && error.to_string().contains(words), "{error}");
        });
    }
}

#[test]
fn more_tracers_need_no_more_messages() {
    // A long step is surveyed twice: whole, and then divided.
    for (courant, reductions) in [(0.8, 3), (2.0, 4)] {
        let [few, many] = [1, 100].map(|tracers| {
            let config = config(8, 2, tracers, Scheme::Cslr1M);
            on_ranks(6, |rank, post| {
                let solver = Solver::with_blocks(&config, &panels(8)[rank..=rank], post).unwrap();
                let mut host = Host::<f64>::around(solver, &config);
                host.blow(courant, |_, p| swirl(p));
                host.run(1);
                (host.solver.last_step().messages, host.solver.last_step().reductions)
            })
        });
        assert!(few == many && few.iter().all(|&found| found.0 > 0 && found.1 == reductions), "{few:?} {many:?}");
    }
}
