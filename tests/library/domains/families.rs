//! Members that add up to their total keep doing so.

use cslr::ndarray::{Array4, Axis, s};
use cslr::{Scheme, Solver};
use proptest::prelude::*;

use super::world::{Setup, World, convergence};
use crate::columns::atmosphere::{Atmosphere, noise};
use crate::columns::layers::january;
use crate::host::*;
use crate::promises::quick;

/// Among 14 tracers: a total with its members, of which the last is uniform, and two members with no total.
const TOTAL: usize = 5;
const MEMBERS: [usize; 4] = [13, 0, 7, 2];
const WEIGHTS: [f64; 4] = [1.0, 0.25, 3.0, 1.0];
const PAIR: [usize; 2] = [6, 1];
/// A tracer of no family that starts as the sum of the pair.
const WITNESS: usize = 3;

fn sum(q: &[f64]) -> f64 {
    MEMBERS.iter().zip(WEIGHTS).map(|(&member, weight)| weight * q[member]).sum()
}

pub fn related<T: Number>(setup: Setup) -> World<T> {
    let mut world = World::<T>::new(setup, 14);
    world.derive(MEMBERS[3], |_| 0.7);
    world.derive(MEMBERS[1], |q| if q[4] > 1.5 { q[4] } else { 0.0 });
    world.derive(TOTAL, sum);
    world.derive(WITNESS, |q| q[PAIR[0]] + 2.0 * q[PAIR[1]]);
    world
}

pub fn declare<T: Number>(solver: &mut Solver<T>) {
    solver.set_family(Some(TOTAL), &MEMBERS, Some(&WEIGHTS)).unwrap();
    solver.set_family(None, &PAIR, Some(&[1.0, 2.0])).unwrap();
}

#[track_caller]
fn assert_related<T: Number>(world: &World<T>, [start, alone]: [&World<T>; 2]) {
    let mut wanted = world.clone();
    wanted.derive(TOTAL, sum);
    wanted.derive(WITNESS, |q| q[PAIR[0]] + 2.0 * q[PAIR[1]]);
    for tracer in [TOTAL, WITNESS] {
        let error = distance(&world.wet(tracer), &wanted.wet(tracer));
        assert!(error < 20.0 * T::ROUND_OFF, "the sum of tracer {tracer} is off by {error:e}");
    }
    for tracer in 0..14 {
        if !MEMBERS.contains(&tracer) && !PAIR.contains(&tracer) {
            assert!(bits(&world.wet(tracer)) == bits(&alone.wet(tracer)), "tracer {tracer} is no member");
        } else if world.setup.scheme != Scheme::Linear7 {
            assert!(
                range(&world.wet(tracer)).0 >= range(&start.wet_and_outside(tracer)).0,
                "tracer {tracer} has a new minimum"
            );
        }
    }
    assert!(bits(&world.wet(MEMBERS[3])) == bits(&start.wet(MEMBERS[3])));
}

fn a_step_keeps_the_sums<T: Number>(setup: Setup) {
    let start = related::<T>(setup);
    let (mut world, mut alone, solver) = (start.clone(), start.clone(), &mut start.solver());
    alone.step(solver).unwrap();
    declare(solver);
    let fluxes = world.tally(solver);
    assert_related(&world, [&start, &alone]);
    let unexplained = distance(&(world.masses() - start.masses()), &convergence(&fluxes));
    assert!(unexplained < 20.0 * T::ROUND_OFF * (1.0 + setup.courant), "the budget is off by {unexplained:e}");
}

/// New layers for each run of cells with air, which differ from the old by up to `decades`.
pub fn new_layers<T: Number>(world: &World<T>, decades: f64) -> Array4<T> {
    let mut air_to = world.air.clone();
    for (column, mut layers) in air_to.lanes_mut(Axis(0)).into_iter().enumerate() {
        let mut air = layers.mapv(T::into).to_vec();
        for run in air.split_mut(|&air| air == 0.0) {
            let total: f64 = run.iter().sum();
            run.iter_mut().for_each(|air| *air *= 10_f64.powf(decades * noise(column, [*air; 3])));
            let scale = total / run.iter().sum::<f64>();
            run.iter_mut().for_each(|air| *air *= scale);
        }
        layers.iter_mut().zip(air).for_each(|(layer, air)| *layer = T::near(air));
    }
    air_to
}

fn a_remap_keeps_the_sums<T: Number>(setup: Setup, decades: f64) {
    let start = related::<T>(Setup { size: [setup.size[0], setup.size[1], 3 * setup.size[2]], ..setup });
    let (mut world, mut alone, solver) = (start.clone(), start.clone(), &mut start.solver());
    let air_to = new_layers(&start, decades);
    solver.remap(alone.air.view_mut(), air_to.view(), alone.q.view_mut()).unwrap();
    declare(solver);
    solver.remap(world.air.view_mut(), air_to.view(), world.q.view_mut()).unwrap();
    assert_related(&world, [&start, &alone]);
    let [old, new] = [&start, &world].map(|world| world.masses().sum_axis(Axis(1)));
    assert!(distance(&old, &new) < 100.0 * T::ROUND_OFF && distance(&world.air, &air_to) < 10.0 * T::ROUND_OFF);
}

proptest! {
    #![proptest_config(quick(120))]

    #[test]
    fn a_step_keeps_a_family_on_any_domain(setup in Setup::any()) {
        a_step_keeps_the_sums::<f64>(setup);
        a_step_keeps_the_sums::<f32>(setup);
    }

    #[test]
    fn a_remap_keeps_a_family_on_any_domain(setup in Setup::any(), decades in 0.0..3.0) {
        a_remap_keeps_the_sums::<f64>(setup, decades);
        a_remap_keeps_the_sums::<f32>(setup, decades);
    }
}

/// More tracers than one pass takes, so that the passes must not divide it.
#[test]
fn a_large_family_may_lie_anywhere_among_many_tracers() {
    let mut world = World::<f64>::new(Setup::SPHERE, 150);
    let members: Vec<_> = (20..110).step_by(2).collect();
    world.derive(111, |q| members.iter().map(|&member| q[member]).sum());
    let (mut alone, solver) = (world.clone(), &mut world.solver());
    alone.step(solver).unwrap();
    solver.set_family(Some(111), &members, None).unwrap();
    world.step(solver).unwrap();
    assert!((0..150).all(|tracer| (world.wet(tracer) == alone.wet(tracer)) != members.contains(&tracer)));
    world.derive(111, |q| members.iter().map(|&member| q[member]).sum());
    assert!(distance(&world.wet(111), &alone.wet(111)) < 1e-12);
}

/// A total on January's winds, and tags for three regions.
fn tagged<T: Number>(n: usize, error: f64) -> Atmosphere<T> {
    let mut sky = january::<T>(n, 4, Scheme::Monotone7);
    sky.fill_levels(|tracer, level, p| {
        let (total, region) = (0.1 + shape(level, p), 1 + usize::from(p[2] > 0.3) + usize::from(p[2] > -0.4));
        let share = if tracer == 0 { 1.0 } else { f64::from(tracer == region) };
        total * share * (1.0 + error * (noise(tracer + level, p) - 0.5))
    });
    sky.solver.set_family(Some(0), &[1, 2, 3], None).unwrap();
    sky
}

fn gap<T: Number>(sky: &Atmosphere<T>) -> f64 {
    let q = sky.q.mapv(T::into);
    distance(&q.slice(s![1.., .., .., .., ..]).sum_axis(Axis(0)), q.index_axis(Axis(0), 0))
}

/// A source at each step keeps the tags from mixing away.
#[test]
fn endurance_of_tags_on_real_winds() {
    let (mut sky, mut largest) = (tagged::<f64>(6, 0.0), 0.0_f64);
    let air = sky.air.clone();
    for step in 0..10_000 {
        for tracer in [0, 1 + step % 3] {
            sky.q[[tracer, 13 - step % 5, step % 6, 2, 3]] += 0.5;
        }
        sky.air.assign(&air);
        sky.advect_3d().unwrap();
        largest = largest.max(gap(&sky));
    }
    println!("the tags' sum is off by {largest:e}");
    assert!(largest < 1e-11 && range(&sky.q).0 >= 0.0);
}

#[test]
fn members_that_do_not_quite_add_up_keep_their_mass_and_come_no_further_apart() {
    for error in [2e-7, 1e-3, 0.5] {
        let mut sky = tagged::<f32>(6, error);
        let (masses, first_gap) = (sky.masses(), gap(&sky));
        (0..300).for_each(|_| sky.advect_3d().unwrap());
        sky.assert_masses(&masses);
        let (least, most) = range(&sky.q);
        assert!(
            least >= 0.0 && most < 1.5 && gap(&sky) < first_gap + 2e-6,
            "{error}: {first_gap:e} became {:e}",
            gap(&sky)
        );
    }
}
