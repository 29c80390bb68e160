//! Nothing passes a wall.

use std::collections::HashMap;

use cslr::Scheme;
use cslr::ndarray::{Array4, Axis, indices};
use proptest::prelude::*;

use super::families::{declare, new_layers, related};
use super::world::{Setup, World};
use crate::host::*;
use crate::promises::quick;

/// A number for each cell that is the same throughout a basin. Cells are joined through the sides, if `sideways`, and
/// through their tops, if `upright`.
fn basins<T: Number>(world: &World<T>, [sideways, upright]: [bool; 2]) -> Array4<usize> {
    let mut faces: HashMap<_, Vec<[usize; 4]>> = HashMap::new();
    for (k, b, j, i) in indices(world.air.dim()).into_iter().filter(|&at| world.air[at].into() > 0.0) {
        let around = [(0, 0), (0, 1), (1, 1), (1, 0)].map(|(dj, di)| world.nodes[[b, j + dj, i + di]]);
        let sides =
            (0..4).map(|side| (k, around[side].min(around[(side + 1) % 4]), around[side].max(around[(side + 1) % 4])));
        let tops = [k, k + 1].map(|face| (face, [b, j, i].map(|index| index as i64), [i64::MIN; 3]));
        for face in sides.filter(|_| sideways).chain(tops.into_iter().filter(|_| upright)) {
            faces.entry(face).or_default().push([k, b, j, i]);
        }
    }
    let mut basins = Array4::from_shape_vec(world.air.dim(), (0..world.air.len()).collect()).unwrap();
    loop {
        let before = basins.clone();
        for cells in faces.values() {
            let least = cells.iter().map(|&at| basins[at]).min().unwrap();
            cells.iter().for_each(|&at| basins[at] = least);
        }
        if basins == before {
            return basins;
        }
    }
}

/// Changes the tracers of every other basin, and those of the land.
fn basins_are_apart<T: Number>(setup: Setup, remaps: bool) {
    let mut world = related::<T>(setup);
    let (basins, mut other) = (basins(&world, [!remaps, remaps || setup.upright]), world.clone());
    other.q.zip_mut_with(&basins, |q, basin| *q = if basin % 2 == 0 { *q } else { T::near(-40.0 * (*q).into()) });
    other.q.zip_mut_with(&world.air, |q, &air| *q = if air.into() == 0.0 { T::near(1e9) } else { *q });
    let (solver, air_to) = (&mut world.solver(), new_layers(&world, 1.0));
    declare(solver);
    for world in [&mut world, &mut other] {
        if remaps {
            solver.remap(world.air.view_mut(), air_to.view(), world.q.view_mut()).unwrap();
        } else {
            for _ in 0..2 {
                world.step(solver).unwrap();
                world.reverse();
            }
        }
    }
    for (at @ (_, k, b, j, i), q) in other.q.indexed_iter() {
        if world.air[[k, b, j, i]].into() == 0.0 {
            assert_eq!((*q).into(), 1e9);
        } else if basins[[k, b, j, i]] % 2 == 0 {
            assert!(bits([q]) == bits([&world.q[at]]), "{at:?}");
        }
    }
}

proptest! {
    #![proptest_config(quick(150))]

    #[test]
    fn basins_do_not_affect_each_other_by_a_single_bit(setup in Setup::any(), land in 0.2..0.7, remaps: bool) {
        let setup = Setup { land, size: [setup.size[0], setup.size[1], if remaps { 13 } else { setup.size[2] }], ..setup };
        basins_are_apart::<f64>(setup, remaps);
        basins_are_apart::<f32>(setup, remaps);
    }

    /// One tracer is swept in bundles, and many have the lanes of a vector.
    #[test]
    fn the_number_of_tracers_changes_no_bit_on_any_domain(setup in Setup::any()) {
        fn check<T: Number>(setup: Setup) {
            let [mut one, mut many] = [1, 19].map(|tracers| World::<T>::new(setup, tracers));
            let [own, all] = [&mut one, &mut many].map(|world| world.tally(&mut world.solver()));
            for (one, many) in own.iter().zip(&all).chain([(&one.q, &many.q)]) {
                assert!(bits(one) == bits(many.index_axis(Axis(0), 0)));
            }
        }
        check::<f64>(setup);
        check::<f32>(setup);
    }

    #[test]
    fn the_setting_changes_no_bit_where_there_is_no_land(setup in Setup::any()) {
        let start = World::<f64>::new(Setup { land: 0.0, ..setup }, 9);
        let [mut plain, mut walled] = [start.clone(), World { setup: Setup { land: 1.0, ..setup }, ..start }];
        plain.step(&mut plain.solver()).unwrap();
        walled.step(&mut walled.solver()).unwrap();
        prop_assert!(bits(&plain.q) == bits(&walled.q));
    }
}

/// A ghost three cells beyond a rim is interpolated from rows up to five away.
#[test]
fn a_wall_of_one_cell_parts_two_basins_where_it_meets_a_rim() {
    for (row, scheme) in (1..15).zip(OF_MEANS.into_iter().cycle()) {
        let setup = Setup { scheme, size: [16, 16, 1], land: 1.0, upright: false, seed: 2, ..Setup::SPHERE };
        let mut world = World::<f64>::with_land(setup, 1, |[_, panel, j, _]| panel < 4 && j == row);
        let is_north = |panel: usize, j: usize| panel == 4 || (panel < 4 && j > row);
        let mut other = world.clone();
        other.q.indexed_iter_mut().filter(|((_, _, panel, j, _), _)| is_north(*panel, *j)).for_each(|(_, q)| *q += 5.0);
        [&mut world, &mut other].into_iter().for_each(|world| world.step(&mut world.solver()).unwrap());
        let south = world.q.indexed_iter().filter(|((_, _, panel, j, _), _)| !is_north(*panel, *j));
        assert!(south.into_iter().all(|(at, q)| q.to_bits() == other.q[at].to_bits()), "{scheme:?}, row {row}");
    }
}

#[test]
fn a_domain_may_be_all_land() {
    let mut world = World::<f32>::new(Setup { land: 1.0, ..Setup::SPHERE }, 2);
    let (solver, before) = (&mut world.solver(), bits(&world.q));
    assert!(world.tally(solver).iter().flatten().all(|&flux| flux == 0.0) && bits(&world.q) == before);
    let summary = solver.summarise(world.air.view(), world.q.view()).unwrap()[0];
    assert_eq!((summary.mass, summary.min, summary.max), (0.0, f64::INFINITY, f64::NEG_INFINITY));
}

/// In a steady flow that leaves the air as it is, and with nothing coming in, the variance must fade.
#[test]
fn stability_of_linear7_among_islands_and_at_open_ends() {
    let domains =
        [(None, 0.1), (None, 0.3), (Some([false; 2]), 0.0), (Some([true, false]), 0.2), (Some([true; 2]), 0.1)];
    for ((plane, land), courant) in
        domains.into_iter().flat_map(|domain| [0.1, 1.0, 3.0].map(|courant| (domain, courant)))
    {
        let setup =
            Setup { scheme: Scheme::Linear7, plane, land, courant, size: [9, 9, 4], open: true, ..Setup::SPHERE };
        let mut world = World::<f64>::new(setup, 1);
        world.stir(0.0);
        world.q -= 1.5;
        world.outside.iter_mut().flatten().for_each(|ends| ends.fill(0.0));
        let variance = |world: &World<f64>| {
            (world.masses().pow2().index_axis(Axis(0), 0).to_owned() / world.air.mapv(|air| air.max(0.1))).sum()
        };
        let (solver, mut last) = (&mut world.solver(), variance(&world));
        for round in 0..20 {
            (0..50).for_each(|_| world.step(solver).unwrap());
            assert!(
                variance(&world) <= last * (1.0 + 1e-12),
                "{setup:?}, round {round}: {last:e} became {:e}",
                variance(&world)
            );
            last = variance(&world);
        }
    }
}
