//! The cost of a plane, and of land, against the plain sphere. All have eddies of a cell's size, as an ocean has.

use std::time::Instant;

use crate::case::Timer;
use crate::world::{Setup, World};

fn timer(mut world: World<f64>) -> Timer<'static> {
    let mut solver = world.solver();
    Box::new(move || {
        world.reverse();
        let start = Instant::now();
        world.step(&mut solver).unwrap();
        start.elapsed().as_secs_f64() * 1e9 / world.q.len() as f64
    })
}

/// Continents, with a shelf that widens with depth. About 40% of the cells are solid.
fn is_land([level, panel, j, i]: [usize; 4]) -> bool {
    let height = (0.13 * i as f64 + 2.0 * panel as f64).sin() * (0.17 * j as f64 + panel as f64).cos();
    height + 0.1 * (0.9 * (i + 2 * j) as f64).sin() > 0.3 - 0.03 * level as f64
}

pub fn report() {
    println!(
        "MONOTONE7 in three dimensions, on 15 levels\n\n| Domain | Tracers | Cost against the sphere |\n|---|---|---|"
    );
    let sphere = Setup { size: [32, 32, 15], ..Setup::SPHERE };
    for tracers in [1, 32] {
        for (name, world) in [
            ("Periodic plane", World::new(Setup { plane: Some([true; 2]), size: [96, 64, 15], ..sphere }, tracers)),
            ("Open plane", World::new(Setup { plane: Some([false; 2]), size: [96, 64, 15], ..sphere }, tracers)),
            ("Ocean with open ends", World::with_land(Setup { land: 0.4, open: true, ..sphere }, tracers, is_land)),
        ] {
            let [ours, theirs] = crate::race([&mut timer(world), &mut timer(World::new(sphere, tracers))]);
            println!("| {name} | {tracers} | {:.2} |", ours / theirs);
        }
    }
}
