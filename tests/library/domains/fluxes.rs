//! The promises of a step on any domain, and of its tracer fluxes.

use std::collections::HashMap;
use std::f64::consts::TAU;

use cslr::Scheme;
use cslr::ndarray::{Axis, indices, s};
use proptest::prelude::*;

use super::world::{Setup, World, convergence};
use crate::host::*;
use crate::promises::quick;

fn keeps_its_promises<T: Number>(setup: Setup) {
    let mut world = World::<T>::new(setup, 6);
    world.derive(2, |_| 1.0);
    let (solver, start) = (&mut world.solver(), world.clone());
    let (fluxes, mut unasked) = (world.tally(solver), start.clone());
    unasked.step(solver).unwrap();
    assert!(bits(&world.q) == bits(&unasked.q) && bits(&world.air) == bits(&unasked.air), "asking changed the result");

    let round_off = T::ROUND_OFF * 3.0 * (1.0 + setup.courant);
    let unexplained = distance(&(world.masses() - start.masses()), &convergence(&fluxes));
    assert!(unexplained < round_off, "the budget is off by {unexplained:e}");
    for (axis, (fluxes, air)) in fluxes.iter().zip(&world.flux).enumerate() {
        let error = distance(fluxes.index_axis(Axis(0), 2), air);
        assert!(error < round_off, "a uniform tracer's flux along {axis} is off by {error:e}");
    }
    assert!(world.wet(2).iter().all(|&q| q == 1.0));
    for tracer in (0..6).filter(|_| setup.scheme != Scheme::Linear7) {
        let (old, new) = (range(&start.wet_and_outside(tracer)), range(&world.wet(tracer)));
        assert!(old.0 <= new.0 && new.1 <= old.1, "{old:?} became {new:?}");
    }
    for (at @ (_, k, b, j, i), old) in start.q.indexed_iter().filter(|(_, q)| (**q).into().is_nan()) {
        assert!(bits([old]) == bits([&world.q[at]]) && world.air[[k, b, j, i]].into() == 0.0, "{at:?} is solid");
    }

    // A face is named by its nodes. On the smallest periodic planes that does not tell them apart.
    let mut seen = HashMap::new();
    for (axis, fluxes) in fluxes[..2].iter().enumerate().filter(|_| setup.size[0].min(setup.size[1]) > 2) {
        for ((tracer, k, b, j, i), &flux) in fluxes.indexed_iter() {
            let (from, to) = (world.nodes[[b, j, i]], world.nodes[[b, j + 1 - axis, i + axis]]);
            let other = *seen.entry((tracer, k, from.min(to), from.max(to))).or_insert(flux.into().abs());
            assert_eq!(other, flux.into().abs(), "two panels differ on a face");
        }
    }
}

proptest! {
    #![proptest_config(quick(300))]

    #[test]
    fn a_step_keeps_its_promises_and_its_fluxes_close_every_budget(setup in Setup::any()) {
        keeps_its_promises::<f64>(setup);
        keeps_its_promises::<f32>(setup);
    }
}

#[test]
fn the_fluxes_of_a_divided_step_add_up_over_its_parts_and_a_calm_level_has_none() {
    let mut world = World::<f64>::new(Setup { plane: Some([true; 2]), size: [6, 5, 4], ..Setup::SPHERE }, 2);
    // Air sinks in one column and rises in the next, many times its own mass.
    world.flux.iter_mut().for_each(|flux| flux.fill(0.0));
    for (axis, at, flux) in
        [(0, [0, 0, 2, 3], 9.0), (2, [1, 0, 2, 3], 9.0), (0, [1, 0, 2, 3], -9.0), (2, [1, 0, 2, 2], -9.0)]
    {
        world.flux[axis][at] = flux;
    }
    world.derive(1, |_| 1.0);
    let (solver, before) = (&mut world.solver(), world.masses());
    let fluxes = world.tally(solver);
    assert!(solver.last_step().substeps > 4);
    assert!(distance(&(world.masses() - before), &convergence(&fluxes)) < 1e-13);
    assert!((0..3).all(|axis| distance(fluxes[axis].index_axis(Axis(0), 1), &world.flux[axis]) < 1e-13));
}

#[test]
fn each_direction_can_be_asked_for_alone() {
    let start = World::<f64>::new(Setup::SPHERE, 3);
    let all = start.clone().tally(&mut start.solver());
    for axis in 0..3 {
        let (mut alone, mut wanted) = (start.blank_fluxes()[axis].clone(), [None, None, None]);
        wanted[axis] = Some(&mut alone);
        start.clone().step_into(&mut start.solver(), wanted).unwrap();
        assert!(bits(&alone) == bits(&all[axis]));
    }
}

/// The largest error of the tracer fluxes of a wave in a uniform flow, as a share of the air's flux.
fn flux_error(n: usize, scheme: Scheme) -> f64 {
    let (courants, waves) = ([0.8, -0.5, 0.3], [TAU / n as f64, 2.0 * TAU / n as f64, TAU / n as f64]);
    let setup = Setup { scheme, plane: Some([true; 2]), size: [n; 3], open: true, ..Setup::SPHERE };
    let mut world = World::<f64>::new(setup, 1);
    let sinc = |phase: f64| (0.5 * phase).sin() / (0.5 * phase);
    let phase = |at: [f64; 3]| dot(waves, at);
    world.air.fill(1.0);
    world.flux.iter_mut().zip(courants).for_each(|(flux, courant)| flux.fill(courant));
    for ((_, k, _, j, i), q) in world.q.indexed_iter_mut() {
        *q = phase([i, j, k].map(|index| index as f64 + 0.5)).sin() * waves.map(sinc).iter().product::<f64>();
    }
    let (fluxes, moved) = (world.tally(&mut world.solver()), phase(courants));
    let errors = indices((3, n / 4, n, n)).into_iter().map(|(axis, k, j, i)| {
        let (k, mut at) = (k + 3 * n / 8, [i, j, k + 3 * n / 8].map(|index| index as f64 + 0.5));
        at[axis] -= 0.5;
        let means = waves.map(sinc).iter().product::<f64>() / sinc(waves[axis]) * sinc(moved);
        (fluxes[axis].slice(s![0, k, 0, j, i]).into_scalar() / courants[axis] - (phase(at) - 0.5 * moved).sin() * means)
            .abs()
    });
    errors.fold(0.0, f64::max)
}

#[test]
fn the_fluxes_of_a_smooth_field_converge_at_second_order() {
    for scheme in OF_MEANS {
        let [coarse, fine] = [32, 64].map(|n| flux_error(n, scheme));
        println!("{scheme:?}: {coarse:e} and {fine:e}");
        assert!(coarse / fine > 3.5 && fine < 0.01, "{scheme:?}: {coarse:e} and {fine:e}");
    }
}
