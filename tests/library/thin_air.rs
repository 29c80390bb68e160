//! Air that is far thinner in some cells than the flux through them.

use cslr::ndarray::{indices, s};
use cslr::{Block, ErrorKind, Scheme};

use crate::host::*;
use crate::ranks::{in_squares, squares};
use crate::{for_methods, heap};

const N: usize = 48;

/// One step at Courant 3 through `cells` cells of `thin` air. Returns the bits of `q`, panel by panel, and the memory
/// that the solver holds.
fn cross<T: Number>((scheme, carried): (Scheme, bool), side: usize, cells: usize, thin: f64) -> (Vec<u64>, isize) {
    let (config, blocks) = (config(N, 1, 1, scheme), squares(N, side));
    let mut host = Host::<T>::around(in_squares(&config, side), &config);
    for (slot, &Block { panel, i, j, .. }) in blocks.iter().enumerate() {
        host.flux_i.slice_mut(s![0, slot, .., ..]).fill(T::near(if panel < 4 { 3.0 } else { 0.0 }));
        for (row, cell) in indices((side, side)) {
            host.air[[0, slot, row, cell]] =
                T::near(if j + row == 5 && panel * N + i + cell < cells { thin } else { 1.0 });
            host.q[[0, 0, slot, row, cell]] = T::near(((i + cell + j + row) % 3) as f64);
        }
    }
    host.carry_moments_if(carried);
    let before = host.masses();
    host.advect().unwrap();
    host.assert_masses(&before);
    let across = N / side;
    let at = |(panel, j, i)| &host.q[[0, 0, (panel * across + j / side) * across + i / side, j % side, i % side]];
    let q = bits(indices((6, N, N)).into_iter().map(at));
    (q, -heap::measure(|| drop(host.solver)).1.bytes)
}

for_methods! {
    METHODS;

    fn small_blocks_give_the_same_bits_in_about_the_same_memory<T>(scheme, carried) {
        for (cells, thin) in [(16, 1e-3), (16, 1e-5), (40, 1e-12)] {
            let [(whole, little), (blocks, more)] = [N, 16].map(|side| cross::<T>((scheme, carried), side, cells, thin));
            assert!(whole == blocks, "{cells} cells of {thin}");
            assert!(more < 30_000_000 && more < 3 * little, "{more} bytes against {little}");
        }
    }

    fn air_may_go_around_a_thin_ring_many_times<T>(scheme, carried) {
        let [whole, blocks] = [N, 24].map(|side| cross::<T>((scheme, carried), side, 4 * N, 1.0 / 256.0).0);
        assert!(whole == blocks);
    }

    fn a_step_that_would_not_end_is_refused_with_its_cell<T>(scheme, carried) {
        let mut host = Host::<T>::new(&config(12, 1, 1, scheme));
        host.air.fill(T::near(1.0));
        // Air leaves along i and comes in along j.
        (host.flux_i[[0, 0, 5, 6]], host.flux_j[[0, 0, 5, 5]]) = (T::near(0.25), T::near(0.25));
        host.air[[0, 0, 5, 5]] = T::near(3e-6);
        host.carry_moments_if(carried);
        let before = host.state();
        let error = host.advect().unwrap_err();
        let words = ["panel 1, i 6, j 6, level 1", "more than 256 sub-steps"];
        assert!(error.kind() == ErrorKind::Flux && words.iter().all(|words| error.to_string().contains(words)), "{error}");
        assert!(host.state() == before);
    }
}
