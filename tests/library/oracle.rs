//! The vector kernel against a plain scalar sweep, written from the paper's formulas with fluxes and their differences.

use cslr::ndarray::{Array4, ArrayView2, indices, s};
use cslr::{Panels, Scheme};
use proptest::prelude::*;

use crate::host::*;
use crate::promises::quick;

const N: usize = 9;
const CELLS: usize = 4 * N;

/// The profile's value at `x` and its integral up to there, for bounds [0, ∞).
fn profile(scheme: Scheme, [left, mean, right]: [f64; 3], x: f64) -> (f64, f64) {
    let (mut dl, mut dr) = (left - mean, right - mean);
    if scheme == Scheme::Cslr1M {
        let shift = (dl.min(dr) - mean / 3.0).max(0.0);
        (dl, dr) = (dl - shift, dr - shift);
    }
    if dl * dr == 0.0 && scheme != Scheme::Csl2 {
        let flat = (mean, mean * x);
        return if scheme == Scheme::Cslr1M && dl != dr { steadied([dl, mean, dr], x, flat) } else { flat };
    }
    let gamma = if scheme == Scheme::Csl2 { 1.0 } else { (dl / dr).abs() };
    let (a, beta) = (mean + dl, gamma - 1.0);
    let c = if scheme == Scheme::Cslr0 { 0.0 } else { gamma * dr + dl };
    let b = gamma * mean - a - c;
    let value =
        (a + 2.0 * b * x + (3.0 * c + beta * b) * x * x + 2.0 * beta * c * x.powi(3)) / (1.0 + beta * x).powi(2);
    let integral = (a * x + b * x * x + c * x.powi(3)) / (1.0 + beta * x);
    if scheme == Scheme::Cslr1M { steadied([dl, mean, dr], x, (value, integral)) } else { (value, integral) }
}

/// The paper's value and integral, after the two rules that keep round-off from growing.
fn steadied([dl, mean, dr]: [f64; 3], x: f64, (mut value, mut integral): (f64, f64)) -> (f64, f64) {
    let (y, weight) = (1.0 - x, dl.abs() * x / (dl.abs() * x + dr.abs() * (1.0 - x)));
    let u = weight.clamp(1.0 - 8.0 * y, 8.0 * x);
    if u != weight {
        value = mean + (y - x) * (dl - u * (dl + dr)) - u * (1.0 - u) * (dl + dr);
    }
    if dl * dr > 0.0 {
        let most = 2.0 * x * y * dl.abs().min(dr.abs());
        integral = integral.clamp(mean * x - most, mean * x + most);
    }
    (value, integral)
}

/// One sweep of a ring of `cells`, each with its L, V and R. `flux` crosses each cell's low face.
fn sweep(scheme: Scheme, cells: &mut [[f64; 3]], air: &mut [f64], flux: &[f64]) {
    let depart = |face: usize| {
        let (sign, step) = if flux[face] > 0.0 { (1.0, CELLS - 1) } else { (-1.0, 1) };
        let mut cell = if flux[face] > 0.0 { (face + step) % CELLS } else { face };
        let (mut rest, mut passed) = (flux[face].abs(), 0.0);
        while rest > air[cell] {
            (rest, passed, cell) = (rest - air[cell], passed + air[cell] * cells[cell][1], (cell + step) % CELLS);
        }
        let x = if sign > 0.0 { 1.0 - rest / air[cell] } else { rest / air[cell] };
        let (value, integral) = profile(scheme, cells[cell], x);
        let point = if scheme == Scheme::Cslr1M { value.max(0.0) } else { value };
        (point, sign * (passed + air[cell] * if sign > 0.0 { cells[cell][1] - integral } else { integral }))
    };
    let faces: Vec<_> = (0..CELLS).map(depart).collect();
    for cell in 0..CELLS {
        let next = (cell + 1) % CELLS;
        let tracer = air[cell] * cells[cell][1] - (faces[next].1 - faces[cell].1);
        air[cell] -= flux[next] - flux[cell];
        cells[cell] = [faces[cell].0, tracer / air[cell], faces[next].0];
    }
}

/// The cells of one line of the first four panels' lattices.
fn ring(line: ArrayView2<f64>) -> Vec<[f64; 3]> {
    (0..CELLS).map(|cell| [0, 1, 2].map(|site| line[[cell / N, 2 * (cell % N) + site]])).collect()
}

proptest! {
    #![proptest_config(quick(48))]

    #[test]
    fn flow_along_any_ring_matches_the_scalar_sweep(
        axis in 0..3_i32, scheme in 0..4_usize, courant in -7.0..7.0, noise in prop::collection::vec(0.0..1.0, 101),
    ) {
        // The standard panels, turned so that the first four go around z, x or y.
        let standard = [[1, 2, 3], [2, -1, 3], [-1, -2, 3], [-2, 1, 3], [3, 2, -1], [-3, 2, 1]];
        let mut config = config(N, 1, 11, SCHEMES[scheme]);
        config.panels = Panels::Custom(standard.map(|frame| frame.map(|k: i32| k.signum() * ((k.abs() - 1 + axis) % 3 + 1))));
        let mut host = Host::<f64>::new(&config);
        let mut noise = noise.into_iter().cycle();
        host.q.map_inplace(|q| *q = 0.1 + noise.next().unwrap());
        host.air.map_inplace(|air| *air = 1.0 + noise.next().unwrap());
        for ((_, panel, j, i), flux) in host.flux_i.slice_mut(s![.., ..4, .., ..]).indexed_iter_mut() {
            *flux = courant + 0.4 * (((panel * N + i) % CELLS * 7 + j) as f64).sin();
        }
        host.carry_moments();
        let (before, air) = (host.lattice(), host.air.clone());
        host.advect().unwrap();
        let after = host.lattice();

        // The ring about x is swept once, and the others in two halves.
        let sweeps = if axis == 1 { 1 } else { 2 };
        for (tracer, line) in indices((11, 2 * N)).into_iter().filter(|&(_, line)| line > 0) {
            let between = |rows: &Array4<f64>, share: f64| -> Vec<f64> {
                let [below, above] = [(line - 1) / 2, line / 2].map(|row| rows.slice(s![0, ..4, row, ..N]));
                below.iter().zip(above).map(|(below, above)| share * (below + above) / 2.0).collect()
            };
            let (mut air, flux) = (between(&air, 1.0), between(&host.flux_i, 1.0 / sweeps as f64));
            let [mut cells, wanted] = [&before, &after].map(|all| ring(all.slice(s![tracer, 0, .., line, ..])));
            (0..sweeps).for_each(|_| sweep(SCHEMES[scheme], &mut cells, &mut air, &flux));
            let gap = distance(cells.as_flattened(), wanted.as_flattened());
            prop_assert!(gap < 1e-9, "tracer {tracer}, line {line}: {gap:e}");
        }
    }
}
