//! What a call cannot serve, it refuses by name, and it changes nothing.

use cslr::ndarray::{Array4, Array5};
use cslr::{Block, Config, DomainKind, ErrorKind, Faces, Result, Scheme, Solver};

use super::world::{Setup, World};
use crate::host::*;
use crate::ranks::{on_ranks, squares};

#[track_caller]
fn assert_refused<V>(outcome: Result<V>, kind: ErrorKind, words: &[&str]) {
    let error = outcome.err().expect("it was not refused");
    assert!(
        error.kind() == kind && words.iter().all(|word| error.to_string().contains(word)),
        "{:?}: {error}",
        error.kind()
    );
}

#[track_caller]
fn assert_step_refused(mut world: World<f64>, kind: ErrorKind, words: &[&str]) {
    let (before, mut fluxes) = (bits(world.q.iter().chain(&world.air)), world.blank_fluxes());
    assert_refused(world.step_into(&mut world.solver(), fluxes.each_mut().map(Some)), kind, words);
    assert!(bits(world.q.iter().chain(&world.air)) == before && fluxes.iter().flatten().all(|flux| flux.is_nan()));
}

#[test]
fn a_bad_family_is_refused_and_leaves_no_trace() {
    let mut solver = Solver::<f32>::new(&config(4, 1, 6, Scheme::Monotone7)).unwrap();
    solver.set_family(Some(0), &[1, 2], None).unwrap();
    for (total, members, weights, words) in [
        (None, &[3, 6][..], None, "no tracer 6"),
        (Some(9), &[3], None, "no tracer 9"),
        (None, &[3, 2], None, "tracer 3 (counted from 1) is in a family already"),
        (Some(0), &[3], None, "tracer 1 (counted from 1) is in a family already"),
        (None, &[3, 4, 3], None, "tracer 4 (counted from 1) twice"),
        (Some(4), &[3, 4], None, "twice"),
        (Some(3), &[], None, "no members"),
        (None, &[3, 4], Some(&[1.0, 0.0][..]), "weight of tracer 5"),
        (None, &[3, 4], Some(&[-1.0, 1.0]), "weight of tracer 4"),
        (None, &[3, 4], Some(&[1.0, f64::NAN]), "positive"),
        (None, &[3, 4], Some(&[1.0, 1e300]), "finite"),
    ] {
        assert_refused(solver.set_family(total, members, weights), ErrorKind::Argument, &[words]);
    }
    assert_refused(solver.set_family(None, &[3, 4], Some(&[1.0])), ErrorKind::Size, &["2 members but 1 weights"]);
    solver.set_family(Some(5), &[3, 4], None).unwrap();
}

#[test]
fn moments_and_the_wind_form_refuse_a_family() {
    let mut quartic = Host::<f64>::new(&config(4, 1, 2, Scheme::Quartic));
    assert_refused(quartic.solver.set_family(None, &[0, 1], None), ErrorKind::Argument, &["quartic", "a family"]);
    let mut host = Host::<f64>::new(&config(4, 1, 2, Scheme::Cslr1M));
    host.solver.set_family(None, &[0, 1], None).unwrap();
    host.blow(0.5, |_, p| swirl(p));
    host.run(1);
    assert_refused(host.advect_density(), ErrorKind::Argument, &["advect_density", "family"]);
    host.carry_moments();
    assert_refused(host.advect(), ErrorKind::Argument, &["moments", "family"]);
}

#[test]
fn ranks_must_agree_on_families_and_on_what_they_ask_for() {
    let config = config(4, 1, 3, Scheme::Monotone7);
    on_ranks(2, |rank, post| {
        let solver = Solver::with_blocks(&config, &squares(4, 4)[3 * rank..][..3], post).unwrap();
        let mut host = Host::<f64>::around(solver, &config);
        let Host { solver, air, flux_i, flux_j, q, .. } = &mut host;
        let mut fluxes = Array5::zeros((3, 1, 3, 4, 5));
        let flux = Faces { i: Some(flux_i.view()), j: Some(flux_j.view()), k: None };
        let asked = Faces { i: (rank == 0).then(|| fluxes.view_mut()), ..Faces::default() };
        let outcome = solver.transport(air.view_mut(), flux, q.view_mut(), Faces::default(), asked);
        assert_refused(outcome, ErrorKind::Argument, &["only some ranks", "tracer fluxes"]);
        host.solver.set_family(Some(0), &[1, 2], Some(&[1.0, 1.0 + rank as f64])).unwrap();
        assert_refused(host.advect(), ErrorKind::Argument, &["ranks", "families"]);
    });
}

#[test]
fn a_flux_that_touches_a_solid_cell_is_refused_with_its_face() {
    for (seed, panel) in (0..3).flat_map(|seed| (0..6).map(move |panel| (seed, panel))) {
        let setup = Setup { land: 1.0, seed, ..Setup::SPHERE };
        let world = World::<f64>::with_land(setup, 1, |at| at == [1, panel, 2, 4]);
        for (axis, side) in cslr::ndarray::indices((3, 2)) {
            let (mut world, mut at) = (world.clone(), [1, panel, 2, 4]);
            at[[3, 2, 0][axis]] += side;
            world.flux[axis][at] = -1e-20;
            let name = format!("flux_{} is -1e-20", ["i", "j", "k"][axis]);
            let place = format!("panel {}, i {}, j {}, level {}", panel + 1, at[3] + 1, at[2] + 1, at[0] + 1);
            assert_step_refused(world, ErrorKind::Flux, &[&name, &place, "solid"]);
        }
    }
}

#[test]
fn land_needs_the_setting_and_excuses_only_its_own_cells() {
    for upright in [false, true] {
        let mut world = World::<f64>::new(Setup { land: 0.3, upright, ..Setup::SPHERE }, 2);
        let wet = world.air.indexed_iter().find(|(_, air)| **air > 0.0).unwrap().0;
        let (mut unset, mut negative) = (world.clone(), world.clone());
        (unset.setup.land, negative.air[wet]) = (0.0, -1.0);
        unset.q.fill(1.0);
        assert_step_refused(unset, ErrorKind::AirMass, &["air is 0e0", "solid_cells"]);
        assert_step_refused(negative, ErrorKind::AirMass, &["air is -1e0"]);
        world.q[[1, wet.0, wet.1, wet.2, wet.3]] = f64::INFINITY;
        assert_step_refused(world, ErrorKind::NotFinite, &["q is inf", "tracer 2"]);
    }
}

#[test]
fn air_that_would_pass_for_solid_is_refused() {
    for (land, upright) in [(0.0, false), (0.0, true), (1.0, false)] {
        let mut world = World::<f64>::with_land(Setup { land, upright, ..Setup::SPHERE }, 1, |_| false);
        world.flux.iter_mut().for_each(|flux| flux.fill(0.0));
        world.air[[1, 2, 3, 4]] = 2e307;
        let (mut solver, World { mut air, mut q, .. }) = (world.solver(), world.clone());
        assert_refused(
            solver.remap(air.view_mut(), world.air.view(), q.view_mut()),
            ErrorKind::AirMass,
            &["larger unit"],
        );
        assert_step_refused(world, ErrorKind::AirMass, &["air is 2e307", "larger unit"]);
    }
}

#[test]
fn a_remap_moves_no_air_through_rock() {
    let setup = Setup { land: 1.0, size: [4, 4, 5], ..Setup::SPHERE };
    let World { mut air, mut q, .. } = World::<f64>::with_land(setup, 1, |at| at == [2, 1, 2, 3]);
    let mut solver = Solver::new(&setup.config(1)).unwrap();
    for (level, words) in [(3, "before its solid level 3"), (2, "must stay solid")] {
        let mut air_to = air.clone();
        air_to[[1, 1, 2, 3]] -= 0.1;
        air_to[[level, 1, 2, 3]] += 0.1;
        assert_refused(
            solver.remap(air.view_mut(), air_to.view(), q.view_mut()),
            ErrorKind::AirMass,
            &["panel 2, i 4, j 3", words],
        );
    }
}

#[test]
fn inflow_needs_a_finite_value_and_outflow_none() {
    for (axis, name) in ["outside_i", "outside_j", "outside_k"].into_iter().enumerate() {
        let mut world = World::<f64>::new(Setup { plane: Some([false; 2]), open: true, ..Setup::SPHERE }, 2);
        world.flux.iter_mut().for_each(|flux| flux.fill(0.0));
        let mut at = [1, 0, 2, 3];
        at[[3, 2, 0][axis]] = [8, 8, 3][axis];
        world.flux[axis][at] = -0.1;
        world.outside[axis].as_mut().unwrap().fill(f64::NAN);
        assert_step_refused(world.clone(), ErrorKind::NotFinite, &[name, "NaN"]);
        world.outside = [None, None, None];
        let place = format!("i {}, j {}, level {}", at[3] + 1, at[2] + 1, at[0] + 1);
        assert_step_refused(world.clone(), ErrorKind::Flux, &[name, &place, "enters"]);

        world.reverse();
        let (solver, air) = (&mut world.solver(), world.air.sum());
        let World { air: old, flux: [i, j, k], q, .. } = &mut world.clone();
        let outcome = solver.advect_3d(old.view_mut(), i.view(), j.view(), k.view(), q.view_mut(), None);
        assert_eq!(outcome.is_ok(), axis < 2, "only transport opens a column");
        world.step(solver).unwrap();
        assert!((world.air.sum() - air + 0.1).abs() < 1e-12);
    }
}

#[test]
fn the_two_sides_of_a_periodic_plane_must_agree() {
    let mut world = World::<f64>::new(Setup { plane: Some([true; 2]), ..Setup::SPHERE }, 1);
    world.flux[1][[0, 0, 8, 2]] += 0.01;
    assert_step_refused(world, ErrorKind::RimFlux, &["flux_j", "periodic"]);
}

#[test]
fn a_plane_has_its_own_limits() {
    let plane = |change: fn(&mut Config)| {
        let mut config = Config::new(3, 1, 1);
        (config.domain, config.n_j) = (DomainKind::Plane, 2);
        change(&mut config);
        config
    };
    assert_eq!(Solver::<f64>::new(&plane(|_| ())).unwrap().grid().shape(), [1, 2, 3]);
    assert_refused(Solver::<f64>::new(&plane(|config| config.n_j = 0)), ErrorKind::Size, &["n_j is 0"]);
    assert_refused(
        Solver::<f64>::new(&plane(|config| config.scheme = Scheme::Csl2)),
        ErrorKind::Argument,
        &["CSL2", "a plane"],
    );
    let forgotten = plane(|config| (config.n, config.domain) = (8, DomainKind::Sphere));
    assert_refused(Solver::<f64>::new(&forgotten), ErrorKind::Argument, &["n_j", "domain"]);
    for (block, words) in [
        (Block { panel: 0, i: 0, j: 0, ni: 3, nj: 1 }, "gap"),
        (Block { panel: 1, i: 0, j: 0, ni: 3, nj: 2 }, "the one panel"),
    ] {
        let post = on_ranks(1, |_, post| post).remove(0);
        assert_refused(Solver::<f64>::with_blocks(&plane(|_| ()), &[block], post), ErrorKind::Blocks, &[words]);
    }
}

#[test]
fn calls_that_need_the_whole_sphere_name_the_setting() {
    let setup = Setup { scheme: Scheme::Cslr1M, ..Setup::SPHERE };
    for (setup, setting) in
        [(Setup { land: 0.1, ..setup }, "solid_cells"), (Setup { plane: Some([true; 2]), ..setup }, "a plane")]
    {
        let world = World::<f64>::new(setup, 1);
        let (mut solver, World { mut air, flux: [mut i, mut j, mut k], mut q, .. }) = (world.solver(), world);
        let (wind, mut moments) = (Array4::zeros((3, air.dim().1, 17, 17)), vec![0.0; solver.moments_len()]);
        let lattice = Array5::zeros((1, 3, air.dim().1, 17, 17));
        for (outcome, call) in [
            (solver.advect_density(1.0, wind.view(), wind.view(), q.view_mut(), None), "advect_density"),
            (solver.mass_fluxes(1.0, wind.view(), wind.view(), air.view(), i.view_mut(), j.view_mut()), "mass_fluxes"),
            (solver.balance(air.view(), air.view(), i.view_mut(), j.view_mut(), k.view_mut()), "balance"),
            (solver.init_moments(air.view(), q.view(), &mut moments), "init_moments"),
            (solver.set_moments(lattice.view(), &mut moments), "set_moments"),
            (solver.advect(air.view_mut(), i.view(), j.view(), q.view_mut(), Some(&mut moments)), "moments"),
        ] {
            assert_refused(outcome, ErrorKind::Argument, &[call, setting]);
        }
        let grid = solver.grid();
        for outcome in
            [grid.areas().map(drop), grid.centres().map(drop), grid.points().map(drop), grid.locate(0.0, 0.0).map(drop)]
        {
            if setup.plane.is_some() {
                assert_refused(outcome, ErrorKind::Argument, &["a plane"])
            } else {
                outcome.unwrap()
            }
        }
    }
}
