//! Known answers on planes and at open ends.

use cslr::Scheme;
use cslr::ndarray::{Axis, Slice, s};

use super::world::{AXES, Setup, World};
use crate::host::*;

/// Even air that moves by `courants` cells in each step.
fn uniform<T: Number>(scheme: Scheme, size: [usize; 3], periodic: [bool; 2], courants: [f64; 3]) -> World<T> {
    let upright = courants[2] != 0.0;
    let mut world =
        World::new(Setup { scheme, plane: Some(periodic), size, upright, open: upright, ..Setup::SPHERE }, 1);
    world.air.fill(T::near(1.0));
    world.flux.iter_mut().zip(courants).for_each(|(flux, courant)| flux.fill(T::near(courant)));
    world
}

/// The mean of a hill of height 1 over a rectangle around a place, which is given from the hill's centre.
fn hill(at: [f64; 2], size: [f64; 2]) -> f64 {
    let nodes = [(-0.6_f64.sqrt(), 5.0 / 18.0), (0.0, 8.0 / 18.0), (0.6_f64.sqrt(), 5.0 / 18.0)];
    let along = |axis: usize| {
        nodes.map(|(x, w)| w * (-((at[axis] + 0.5 * x * size[axis]) / 5.0).powi(2)).exp()).iter().sum::<f64>()
    };
    along(0) * along(1)
}

/// The largest error on the way, and what is left once the hill has gone.
fn cross_region(scheme: Scheme, courants: [f64; 2]) -> [f64; 2] {
    let (size, steps) = ([40, 34], (130.0 / courants[0].hypot(courants[1])) as usize);
    let mut world = uniform::<f64>(scheme, [size[0], size[1], 1], [false; 2], [courants[0], courants[1], 0.0]);
    let exact = |at: [f64; 2], time: f64, extent: [f64; 2]| {
        hill(
            [0, 1].map(|axis| at[axis] - 0.5 * size[axis] as f64 - courants[axis] * (time - 0.4 * steps as f64)),
            extent,
        )
    };
    world.q.fill(0.0);
    let (solver, mut errors) = (&mut world.solver(), Vec::new());
    for step in 0..steps {
        for axis in 0..2 {
            for ((_, _, _, j, i), q) in world.outside[axis].as_mut().unwrap().indexed_iter_mut() {
                let (mut at, mut extent) = ([i as f64 + 0.5, j as f64 + 0.5], [1.0; 2]);
                (at[axis], extent[axis]) = (([i, j][axis] * size[axis]) as f64, courants[axis]);
                *q = exact(at, step as f64 + 0.5, extent);
            }
        }
        world.step(solver).unwrap();
        let cells = world
            .q
            .indexed_iter()
            .map(|((.., j, i), q)| q - exact([i as f64 + 0.5, j as f64 + 0.5], step as f64 + 1.0, [1.0; 2]));
        errors.push(cells.fold(0.0_f64, |most, error| most.max(error.abs())));
    }
    [range(&errors).1, errors[steps - 1]]
}

#[test]
fn a_hill_enters_and_leaves_a_region_with_no_reflection() {
    for scheme in OF_MEANS {
        for courants in [[0.8, 0.0], [0.0, -0.3], [-0.7, 0.6], [0.5, 0.9]] {
            let [largest, left] = cross_region(scheme, courants);
            println!("{scheme:?}, {courants:?}: off by {largest:.3} on the way, and {left:e} is left");
            assert!(largest < 0.1 && left < 1e-9, "{scheme:?}, {courants:?}: {largest}, {left:e}");
        }
    }
}

#[test]
fn inflow_carries_the_hosts_value_at_any_courant_number() {
    fn check<T: Number>(scheme: Scheme, axis: usize, courant: f64) {
        let mut courants = [0.0; 3];
        courants[axis] = courant;
        let mut world = uniform::<T>(scheme, [9; 3], [false; 2], courants);
        world.q.fill(T::near(1.0));
        // Only the end where air enters is read.
        let inlet = usize::from(courant < 0.0);
        world.outside.iter_mut().flatten().for_each(|ends| ends.fill(T::near(f64::NAN)));
        world.outside[axis].as_mut().unwrap().index_axis_mut(AXES[axis], inlet).fill(T::near(3.0));
        let fluxes = world.tally(&mut world.solver());
        let entered = fluxes[axis].index_axis(AXES[axis], 9 * inlet).mapv(|flux| flux.into() / courant);
        assert!(entered.iter().all(|value| (value - 3.0).abs() < 3.0 * T::ROUND_OFF), "{scheme:?}, {axis}, {courant}");
        let mean = world.wet(0).iter().sum::<f64>() / 729.0;
        assert!(
            (mean - 1.0 - 2.0 * (courant.abs() / 9.0).min(1.0)).abs() < 1e-3,
            "{scheme:?}, {axis}, {courant}: {mean}"
        );
    }
    for (scheme, axis) in OF_MEANS.into_iter().flat_map(|scheme| [0, 1, 2].map(|axis| (scheme, axis))) {
        for courant in [1e-3, -0.4, 1.0, 1.3, -2.5, 4.0, 30.0, -200.0] {
            check::<f64>(scheme, axis, courant);
            check::<f32>(scheme, axis, courant);
        }
    }
}

#[test]
fn a_periodic_plane_has_no_edge() {
    for (scheme, size) in
        OF_MEANS.into_iter().flat_map(|scheme| [[11, 7, 1], [2, 1, 1], [1, 9, 1]].map(|size| (scheme, size)))
    {
        let mut world = uniform::<f64>(scheme, size, [true; 2], [2.3, -0.9, 0.0]);
        let roll = |world: &mut World<f64>| {
            for axis in [Axis(3), Axis(4)] {
                let parts = [Slice::from(-1..), Slice::from(..-1)].map(|part| world.q.slice_axis(axis, part));
                world.q = cslr::ndarray::concatenate(axis, &parts).unwrap();
            }
        };
        let (solver, mut rolled) = (&mut world.solver(), world.clone());
        roll(&mut rolled);
        [&mut world, &mut rolled].into_iter().for_each(|world| world.step(solver).unwrap());
        roll(&mut world);
        assert!(bits(&world.q) == bits(&rolled.q), "{scheme:?}, {size:?}");
    }
}

/// The same air and fluxes on a plane and on the first panel of a sphere, whose directions are swept in the same order.
#[test]
fn the_inside_of_a_plane_is_that_of_a_panel() {
    for scheme in OF_MEANS {
        let setup = Setup { scheme, size: [30, 30, 2], seed: 2, ..Setup::SPHERE };
        let mut sphere = World::<f64>::new(Setup { courant: 0.1, ..setup }, 5);
        let mut plane = World::<f64>::new(Setup { plane: Some([false; 2]), ..setup }, 5);
        plane.air.assign(&sphere.air.slice(s![.., ..1, .., ..]));
        plane.q.assign(&sphere.q.slice(s![.., .., ..1, .., ..]));
        plane.flux.iter_mut().zip(&sphere.flux).for_each(|(flux, all)| flux.assign(&all.slice(s![.., ..1, .., ..])));
        [&mut sphere, &mut plane].into_iter().for_each(|world| world.step(&mut world.solver()).unwrap());
        let [sphere, plane] = [&sphere, &plane].map(|world| world.q.slice(s![.., .., 0, 9..21, 9..21]));
        assert!(distance(sphere, plane) < 1e-14, "{scheme:?}");
    }
}
