//! The adjoint is the transpose: by dot products, and against the matrix itself.

use cslr::Scheme::Linear7;
use cslr::ndarray::{Array5, Axis, indices, s};
use proptest::prelude::*;

use super::{LINEAR, any_setup, scramble};
use crate::columns::atmosphere::{Atmosphere, noise};
use crate::columns::layers::january;
use crate::domains::world::{Setup, World};
use crate::host::*;
use crate::promises::quick;

/// It passes over solid cells, where both hold NaN.
fn inner<'a, T: Number>(one: impl IntoIterator<Item = &'a T>, other: impl IntoIterator<Item = &'a T>) -> f64 {
    let pairs = one.into_iter().zip(other).map(|(&a, &b)| [a.into(), b.into()]);
    pairs.filter(|pair| !pair.iter().all(|value: &f64| value.is_nan())).map(|[a, b]| a * b).sum()
}

/// Checks <M x, y> = <x, Mᵀ y>, as a share of the product of the norms of x and y.
#[track_caller]
fn assert_transposed<T: Number>([x, moved]: [&[T]; 2], [y, back]: [&[T]; 2]) {
    let gap = (inner(moved, y) - inner(x, back)).abs() / (inner(x, x) * inner(y, y)).sqrt().max(f64::MIN_POSITIVE);
    assert!(gap <= T::ROUND_OFF, "the two products differ by {gap:e}");
}

fn flat<T: Number>(array: &Array5<T>) -> Vec<T> {
    array.iter().copied().collect()
}

/// Returns the step's sub-steps.
fn check_step<T: Number>(world: World<T>) -> usize {
    let (solver, x, y) = (&mut world.solver(), world.clone().scrambled(1), world.scrambled(2));
    let (mut moved, mut back) = (x.clone(), y.clone());
    moved.step(solver).unwrap();
    let substeps = solver.last_step().substeps;
    back.step_back(solver).unwrap();
    assert_eq!(solver.last_step().substeps, substeps);
    let [all_x, all_back] = [&x, &back].map(|world| world.values().copied().collect::<Vec<_>>());
    assert_transposed([&all_x, &flat(&moved.q)], [&flat(&y.q), &all_back]);
    let is_kept = |(old, new): (&T, &T)| !(*old).into().is_nan() || bits([old]) == bits([new]);
    assert!(y.q.iter().zip(&back.q).all(is_kept), "a solid cell has changed");
    substeps
}

/// Layers that differ by up to some `decades`, with a share of `land` among them.
fn layered<T: Number>(levels: usize, decades: f64, land: f64, seed: usize) -> Atmosphere<T> {
    let mut config = config(5, levels, 3, Linear7);
    config.solid_cells = land > 0.0;
    let mut sky = Atmosphere::<T>::new(&config);
    let [air, mut air_to] = [0, 500]
        .map(|shift| sky.layers(|level, p| 10_f64.powf(decades * noise(seed + level + shift, p))).mapv(T::into));
    let centres = sky.centres();
    for (b, j, i) in indices(centres.dim()) {
        let is_solid = |level: &usize| noise(seed + 900 + level, centres[[b, j, i]]) < land;
        let mut first = 0;
        for end in (0..levels).filter(is_solid).chain([levels]) {
            let scale = air.slice(s![first..end, b, j, i]).sum() / air_to.slice(s![first..end, b, j, i]).sum();
            air_to.slice_mut(s![first..end, b, j, i]).mapv_inplace(|air| air * scale);
            first = end + 1;
        }
        for level in 0..levels {
            let [air, air_to] =
                [&air, &air_to].map(|air| T::near(if is_solid(&level) { 0.0 } else { air[[level, b, j, i]] }));
            (sky.host.air[[level, b, j, i]], sky.air_to[[level, b, j, i]]) = (air, air_to);
            sky.q.slice_mut(s![.., level, b, j, i]).fill(T::near(if is_solid(&level) { f64::NAN } else { 0.0 }));
        }
    }
    sky
}

fn check_remap<T: Number>(mut sky: Atmosphere<T>) {
    let (air, mut y) = (sky.air.clone(), sky.q.clone());
    scramble(&mut sky.q, 1);
    scramble(&mut y, 2);
    let (x, mut back) = (sky.q.clone(), y.clone());
    sky.remap().unwrap();
    sky.host.solver.remap_adjoint(air.view(), sky.air_to.view(), back.view_mut()).unwrap();
    assert_transposed([&flat(&x), &flat(&sky.q)], [&flat(&y), &flat(&back)]);
}

proptest! {
    #![proptest_config(quick(250))]

    #[test]
    fn a_step_passes_the_dot_product_test(setup in any_setup(), tracers in 1..4_usize) {
        check_step(World::<f64>::new(setup, tracers));
        check_step(World::<f32>::new(setup, tracers));
    }

    #[test]
    fn a_remap_passes_it(levels in 1..40_usize, decades in 0.0..3.0, has_land: bool, seed in 0..999_usize) {
        check_remap(layered::<f64>(levels, decades, 0.2 * f64::from(has_land), seed));
        check_remap(layered::<f32>(levels, decades, 0.2 * f64::from(has_land), seed));
    }
}

#[test]
fn so_do_many_tracers_long_steps_and_large_panels() {
    check_step(World::<f64>::new(Setup { size: [5, 5, 2], ..LINEAR }, 70));
    check_step(World::<f64>::new(Setup { size: [50, 50, 2], courant: 0.3, ..LINEAR }, 2));
    assert!(check_step(World::<f64>::new(Setup { courant: 12.0, ..LINEAR }, 1)) > 3);
    // Air goes round the whole plane in one sweep.
    let mut world = World::<f64>::new(Setup { plane: Some([true; 2]), size: [9, 70, 2], ..LINEAR }, 2);
    world.flux[0] += 31.7;
    check_step(world);
}

#[test]
fn so_does_a_step_in_many_parts_whose_panels_disagree_by_round_off() {
    let mut world = World::<f64>::new(Setup { open: true, ..LINEAR }, 2);
    // Air sinks in one column and rises in the next, many times its own mass.
    for (axis, at, flux) in
        [(0, [0, 0, 2, 1], 9.0), (2, [1, 0, 2, 1], 9.0), (0, [1, 0, 2, 1], -9.0), (2, [1, 0, 2, 0], -9.0)]
    {
        world.flux[axis][at] += flux;
    }
    world.flux[0].index_axis_mut(Axis(1), 0).mapv_inplace(|flux| flux * (1.0 + 1e-7));
    assert!(check_step(world) > 4);
}

#[test]
fn so_does_thin_air() {
    let mut world = World::<f64>::new(Setup { plane: Some([true, false]), size: [30, 6, 2], ..LINEAR }, 2);
    world.flux.iter_mut().zip([0.6, 0.0, 0.0]).for_each(|(flux, value)| flux.fill(value));
    world.air.slice_mut(s![0, 0, 2, 4..20]).fill(1e-3);
    // And a cell that is all but emptied.
    world.flux[0].slice_mut(s![1, 0, 3, ..]).fill(0.0);
    world.flux[0][[1, 0, 3, 9]] += world.air[[1, 0, 3, 8]] * (1.0 - 1e-9);
    check_step(world);
}

#[test]
fn so_do_columns_that_only_let_air_out() {
    for outflow in [0.0, 0.05] {
        let mut world = World::<f64>::new(LINEAR, 2);
        world.flux[2].index_axis_mut(Axis(0), 3).fill(outflow);
        // Round-off lets a little in, which is like the layer inside, or nothing if the ends are closed.
        world.flux[2].index_axis_mut(Axis(0), 0).fill(1e-6);
        check_step(world);
    }
}

#[test]
fn so_do_ten_days_of_januarys_winds() {
    let mut sky = january::<f64>(12, 2, Linear7);
    let (mut y, steps) = (sky.q.clone(), (10.0 * 86_400.0 / sky.dt) as usize);
    scramble(&mut sky.q, 1);
    scramble(&mut y, 2);
    let (x, mut back, mut airs) = (sky.q.clone(), y.clone(), Vec::new());
    for _ in 0..steps {
        airs.push(sky.air.clone());
        sky.advect_3d().unwrap();
    }
    for air in airs.iter().rev() {
        let Atmosphere { host: Host { solver, flux_i, flux_j, .. }, flux_k, .. } = &mut sky;
        let flux = cslr::Faces { i: Some(flux_i.view()), j: Some(flux_j.view()), k: Some(flux_k.view()) };
        solver.transport_adjoint(air.view(), flux, back.view_mut(), Default::default()).unwrap();
    }
    assert_transposed([&flat(&x), &flat(&sky.q)], [&flat(&y), &flat(&back)]);
    assert!(inner(&sky.q, &y).abs() > 1e-5 * inner(&y, &y), "the noise has died away, and the test proves nothing");
}

#[test]
fn it_is_the_transpose_of_the_matrix_built_column_by_column() {
    let region = Setup { plane: Some([false; 2]), size: [7, 5, 3], land: 0.15, open: true, ..LINEAR };
    for setup in [Setup { size: [5, 5, 2], open: true, courant: 1.5, ..LINEAR }, region] {
        // Each tracer is one unit vector.
        let count = World::<f64>::new(setup, 1).values().count();
        let (mut units, mut place) = (World::<f64>::new(setup, count), 0);
        for array in [&mut units.q].into_iter().chain(units.outside.iter_mut().flatten()) {
            array.fill(0.0);
            for mut tracers in array.lanes_mut(Axis(0)) {
                (tracers[place], place) = (1.0, place + 1);
            }
        }
        let (solver, mut columns, mut rows) = (&mut units.solver(), units.clone(), units);
        columns.step(solver).unwrap();
        rows.step_back(solver).unwrap();
        for (cell, row) in columns.q.lanes(Axis(0)).into_iter().enumerate() {
            let arrays = [&rows.q].into_iter().chain(rows.outside.iter().flatten());
            let gap = distance(row, arrays.flat_map(|array| array.index_axis(Axis(0), cell)));
            assert!(gap < 1e-14, "row {cell} is off by {gap:e}");
        }
    }
}
