//! What the adjoint refuses. It then changes nothing.

use cslr::ndarray::s;
use cslr::{ErrorKind, Scheme};

use super::LINEAR;
use crate::domains::world::{Setup, World};
use crate::host::*;

#[track_caller]
fn refused(mut world: World<f64>, kind: ErrorKind, words: &str) {
    let before = bits(world.values());
    let error = world.step_back(&mut world.solver()).unwrap_err();
    assert!(error.kind() == kind && error.to_string().contains(words), "{error}");
    assert!(bits(world.values()) == before);
}

#[test]
fn other_schemes_are_told_of_linear7() {
    for scheme in SCHEMES.into_iter().chain([Scheme::Monotone7]) {
        let mut world = World::<f64>::new(Setup { scheme, ..LINEAR }, 1);
        let error = world.solver().remap_adjoint(world.air.view(), world.air.view(), world.q.view_mut()).unwrap_err();
        assert!(error.kind() == ErrorKind::Argument && error.to_string().contains("LINEAR7"), "{error}");
        refused(world, ErrorKind::Argument, "LINEAR7");
    }
}

#[test]
fn bad_arrays_are_named() {
    let spoilt = |spoil: fn(&mut World<f64>)| {
        let mut world = World::new(Setup { plane: Some([false; 2]), open: true, ..LINEAR }, 2);
        spoil(&mut world);
        world
    };
    refused(
        spoilt(|world| world.q[[1, 2, 0, 3, 4]] = f64::NAN),
        ErrorKind::NotFinite,
        "sensitivity is NaN at panel 1, i 5",
    );
    refused(spoilt(|world| world.air[[2, 0, 3, 4]] = -1.0), ErrorKind::AirMass, "air is -1e0");
    refused(spoilt(|world| world.flux[1][[2, 0, 3, 4]] = 50.0), ErrorKind::Flux, "empty the cell");
    let narrow = |world: &mut World<f64>| world.outside[2].as_mut().unwrap().slice_collapse(s![.., ..1, .., .., ..]);
    refused(spoilt(narrow), ErrorKind::Size, "outside_sensitivity_k has the extents");

    let mut world = spoilt(|_| ());
    let (before, air_to) = (bits(&world.q), &world.air * 1.1);
    let error = world.solver().remap_adjoint(world.air.view(), air_to.view(), world.q.view_mut()).unwrap_err();
    assert!(error.kind() == ErrorKind::AirMass && bits(&world.q) == before, "{error}");
}
