//! What a solver takes from the heap, and what it does when it gets none.

use cslr::{ErrorKind, Result, Scheme, Solver};

use crate::columns::atmosphere::Atmosphere;
use crate::domains::families::{declare, related};
use crate::domains::world::Setup;
use crate::heap;
use crate::host::*;
use crate::ranks::in_squares;

#[test]
fn a_new_solver_survives_the_failure_of_each_allocation() {
    let config = config(8, 2, 3, Scheme::Cslr1M);
    let mut refusals = (0..).map_while(|allowed| heap::starve(allowed, || Solver::<f64>::new(&config).err()));
    assert!(refusals.clone().count() > 20 && refusals.all(|error| error.kind() == ErrorKind::Memory));
}

/// A new solver on small blocks, and a flow that needs wider halos than it has room for.
fn windy(scheme: Scheme, carried: bool) -> Atmosphere {
    let config = config(8, 2, 3, scheme);
    let mut sky = Atmosphere::around(Host::around(in_squares(&config, 4), &config));
    sky.stir(7.0);
    sky.carry_moments_if(carried);
    sky.solver = in_squares(&config, 4);
    sky
}

#[test]
fn a_step_with_everything_survives_the_failure_of_each_allocation_and_then_allocates_nothing() {
    for plane in [None, Some([false, true])] {
        let start = related::<f64>(Setup { plane, land: 0.2, open: true, courant: 4.0, ..Setup::SPHERE });
        let (mut world, mut fluxes) = (start.clone(), start.blank_fluxes());
        let mut solver = (0..)
            .find_map(|allowed| {
                let mut solver = world.solver();
                declare(&mut solver);
                match heap::starve(allowed, || world.step_into(&mut solver, fluxes.each_mut().map(Some))) {
                    Ok(()) => return Some(solver),
                    Err(error) => assert!(error.kind() == ErrorKind::Memory && bits(&world.q) == bits(&start.q)),
                }
                None
            })
            .unwrap();
        world = start;
        let (outcome, taken) = heap::measure(|| world.step_into(&mut solver, fluxes.each_mut().map(Some)));
        assert!(outcome.is_ok() && taken.allocations == 0);
    }
}

#[test]
fn every_call_survives_the_failure_of_each_allocation_and_changes_nothing() {
    type Call = fn(&mut Atmosphere) -> Result<()>;
    let init_moments: Call = |sky| {
        let Host { solver, air, q, moments, .. } = &mut sky.host;
        solver.init_moments(air.view(), q.view(), moments.as_mut().unwrap())
    };
    let calls: [(&str, Scheme, bool, Call); 12] = [
        ("advect", Scheme::Cslr1M, false, |sky| sky.advect()),
        ("advect with moments", Scheme::Cslr1M, true, |sky| sky.advect()),
        ("advect with rebuilt moments", Scheme::Quartic, false, |sky| sky.advect()),
        ("advect_density", Scheme::Cslr1M, true, |sky| sky.advect_density()),
        ("advect_density of means", Scheme::Monotone7, false, |sky| sky.advect_density()),
        ("mass_fluxes", Scheme::Cslr1M, false, |sky| sky.find_fluxes()),
        ("init_moments", Scheme::Cslr1M, true, init_moments),
        ("remap", Scheme::Cslr1M, false, Atmosphere::remap),
        ("advect_3d", Scheme::Cslr1M, false, Atmosphere::advect_3d),
        ("balance", Scheme::Cslr1M, false, Atmosphere::balance),
        ("areas", Scheme::Cslr1M, false, |sky| sky.solver.grid().areas().map(drop)),
        ("summarise", Scheme::Cslr1M, false, |sky| {
            sky.host.solver.summarise(sky.host.air.view(), sky.host.q.view()).map(drop)
        }),
    ];
    for (name, scheme, carried, call) in calls {
        let mut fed = windy(scheme, carried);
        let before = fed.everything();
        call(&mut fed).unwrap();
        let (mut starved, mut allowed) = (windy(scheme, carried), 0);
        while let Err(error) = heap::starve(allowed, || call(&mut starved)) {
            assert!(error.kind() == ErrorKind::Memory && starved.everything() == before, "{name}, {allowed}: {error}");
            (starved.solver, allowed) = (in_squares(&starved.config, 4), allowed + 1);
        }
        assert!(allowed > 0 && starved.everything() == fed.everything(), "{name}");
    }
}

#[test]
fn a_solver_that_was_refused_memory_works_once_there_is_some() {
    for (scheme, carried) in [(Scheme::Cslr1M, false), (Scheme::Quartic, true)] {
        let (mut fed, mut starved) = (windy(scheme, carried), windy(scheme, carried));
        fed.advect().unwrap();
        assert!((1..).find(|&allowed| heap::starve(allowed, || starved.advect()).is_ok()) > Some(3));
        assert!(starved.state() == fed.state());
    }
}

#[test]
fn the_sweep_of_means_holds_no_more_for_more_levels_or_tracers_and_then_allocates_nothing() {
    let held = |levels: usize, tracers: usize| {
        let mut host = Host::<f64>::new(&config(24, levels, tracers, Scheme::Monotone7));
        host.even_air();
        host.circulate(|_, p| 0.03 * dot([0.5, 0.6, 0.62], p));
        host.advect().unwrap();
        assert_eq!(heap::measure(|| host.advect().unwrap()).1.allocations, 0);
        -heap::measure(|| drop(host.solver)).1.bytes as f64
    };
    // Only a few words for each level's pace and each tracer's bounds remain.
    let least = held(1, 48);
    assert!(held(30, 48) < 1.01 * least && held(1, 480) < 1.02 * least);
}
