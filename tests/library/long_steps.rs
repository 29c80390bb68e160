//! A long step on cell means divides itself where it would not be accurate, and only there.

use std::f64::consts::PI;

use cslr::Scheme;
use cslr::ndarray::{Array2, Array3, Axis, indices, s};
use proptest::prelude::*;

use crate::host::*;
use crate::promises::quick;

const N: usize = 32;

fn unit(v: Vector) -> Vector {
    v.map(|part| part / dot(v, v).sqrt())
}

fn sum(vectors: &[Vector]) -> Vector {
    [0, 1, 2].map(|axis| vectors.iter().map(|vector| vector[axis]).sum())
}

/// The corners of the cells of the equiangular cube, or of a nearly conformal one, whose lines do not bend at the rims.
fn corners(host: &Host, conformal: bool) -> Array3<Vector> {
    let at = |panel: usize, i: usize, j: usize| host.solver.grid().position(panel, i as f64, j as f64);
    if !conformal {
        return Array3::from_shape_fn((6, N + 1, N + 1), |(panel, j, i)| at(panel, i, j));
    }
    // Each corner of the first panel goes to the middle of its neighbours. Beyond a rim they are mirror images.
    let mut nodes = Array2::from_shape_fn((N + 1, N + 1), |(j, i)| at(0, i, j));
    let inner = |index: usize| [index.abs_diff(1), N - (N - index).abs_diff(1)];
    for _ in 0..1500 {
        nodes = Array2::from_shape_fn(nodes.dim(), |(j, i)| {
            let around = [inner(i).map(|i| nodes[[j, i]]), inner(j).map(|j| nodes[[j, i]])];
            let [x, y, z] = sum(&[sum(around.as_flattened()), nodes[[j, i]]]);
            unit(match [i, j].map(|index| (index % N == 0).then_some(if index == 0 { -1.0 } else { 1.0 })) {
                [Some(_), Some(_)] => nodes[[j, i]],
                [Some(sign), None] => [x + sign * y, sign * x + y, 2.0 * z],
                [None, Some(sign)] => [x + sign * z, 2.0 * y, sign * x + z],
                [None, None] => [x, y, z],
            })
        });
    }
    Array3::from_shape_fn((6, N + 1, N + 1), |(panel, j, i)| {
        let (centre, [x, y, z]) = (at(panel, N / 2, N / 2), nodes[[j, i]]);
        let along = |end: Vector| [0, 1, 2].map(|axis| 2_f64.sqrt() * end[axis] - centre[axis]);
        let (right, up) = (along(at(panel, N, N / 2)), along(at(panel, N / 2, N)));
        [0, 1, 2].map(|axis| x * centre[axis] + y * right[axis] + z * up[axis])
    })
}

/// Takes a cosine bell at `centre` once around `axis` in `steps`. Returns its l₂ error, the Courant number and the sub-steps.
fn turn(conformal: bool, axis: Vector, centre: Vector, steps: usize) -> (f64, f64, usize) {
    let mut host = Host::<f64>::new(&config(N, 1, 1, Scheme::Monotone7));
    let corners = corners(&host, conformal);
    let triangle = |a, b, c| 2.0 * dot(a, cross(b, c)).atan2(1.0 + dot(a, b) + dot(b, c) + dot(c, a));
    for (panel, j, i) in indices((6, N, N)) {
        let [a, b, c, d] = [(0, 0), (0, 1), (1, 1), (1, 0)].map(|(dj, di)| corners[[panel, j + dj, i + di]]);
        host.air[[0, panel, j, i]] = triangle(a, b, c) + triangle(a, c, d);
        let distance = dot(unit(sum(&[a, b, c, d])), centre).min(1.0).acos();
        host.q[[0, 0, panel, j, i]] = 0.5 + 0.5 * (PI * (3.0 * distance).min(1.0)).cos();
    }
    let stream = corners.mapv(|p| 2.0 * PI / steps as f64 * dot(unit(axis), p)).insert_axis(Axis(0));
    (host.flux_i, host.flux_j) = (-stream.diff(1, Axis(2)), stream.diff(1, Axis(3)));
    let start = host.q.clone();
    (0..steps).for_each(|_| host.advect().unwrap());
    let error = (((&host.q - &start).pow2() * &host.air).sum() / (start.pow2() * &host.air).sum()).sqrt();
    (error, host.solver.last_step().courant, host.solver.last_step().substeps)
}

proptest! {
    #![proptest_config(quick(40))]

    #[test]
    fn a_bell_keeps_its_shape_at_any_courant_number_about_any_axis(
        axis in prop::array::uniform3(-1.0..1.0), steps in prop_oneof![1..20_usize, 20..200_usize],
    ) {
        let (error, courant, substeps) = turn(false, axis, [0.0, -1.0, 0.0], steps);
        prop_assert!(error < 0.045 && substeps as f64 <= (courant / 1.4).ceil(), "{error} at {courant} in {substeps}");
    }
}

#[test]
fn a_bell_keeps_its_shape_over_the_corners_and_the_middles_of_the_rims() {
    let (x, y, z) = ([1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]);
    for (axis, centre) in [([-1.0, 0.0, 1.0], y), ([1.0, 1.0, 0.0], z), ([0.0, 1.0, 1.0], x), (x, y), (y, z), (z, x)] {
        for steps in [144, 128, 96, 72, 48, 16] {
            let (error, courant, _) = turn(false, axis, centre, steps);
            assert!(error < 0.045, "{error} at Courant {courant} about {axis:?}");
        }
    }
}

#[test]
fn a_long_step_stays_whole_where_lines_do_not_bend() {
    let (error, courant, substeps) = turn(true, [-1.0, 0.0, 1.0], [0.0, -1.0, 0.0], 128);
    assert!(error < 0.045 && courant > 2.8 && substeps == 1, "{error} at {courant} in {substeps}");
    for steps in [48, 16] {
        let (error, courant, _) = turn(true, [-1.0, 0.0, 1.0], [0.0, -1.0, 0.0], steps);
        assert!(error < 0.045, "{error} at {courant}");
    }

    let mut host = Host::<f64>::new(&config(N, 1, 1, Scheme::Monotone7));
    host.air.fill(1.0);
    host.flux_i.slice_mut(s![.., ..4, .., ..]).fill(40.0);
    host.advect().unwrap();
    assert_eq!(host.solver.last_step().substeps, 1);
}

#[test]
fn a_vortex_inside_a_panel_divides_the_step() {
    let [long, short] = [4, 16].map(|steps| {
        let mut host = Host::<f64>::new(&config(N, 1, 1, Scheme::Monotone7));
        host.even_air();
        host.fill(|_, p| (-40.0 * ((p[1] - 0.2).powi(2) + p[2].powi(2))).exp() * f64::from(p[0] > 0.0));
        host.circulate(|_, p| 0.5 / steps as f64 * (12.0 * (p[0] - 1.0)).exp());
        (0..steps).for_each(|_| host.advect().unwrap());
        host.q
    });
    assert!(distance(&long, &short) < 0.01, "{}", distance(&long, &short));
}

#[test]
fn the_papers_scheme_keeps_its_long_step_whole() {
    let mut host = Host::<f64>::new(&config(N, 1, 1, Scheme::Cslr1M));
    host.even_air();
    host.carry_moments();
    host.circulate(|_, p| 0.1 * (p[2] - p[0]) / 2_f64.sqrt());
    host.advect().unwrap();
    assert!(host.solver.last_step().courant > 2.5 && host.solver.last_step().substeps == 1);
}
