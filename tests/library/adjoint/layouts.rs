//! The adjoint has the same bits on any blocks, ranks and threads, with any other tracers, and whatever is asked for.

use cslr::Solver;
use cslr::ndarray::s;
use proptest::prelude::*;

use super::{LINEAR, any_setup};
use crate::domains::layouts::{CELLS, ENDS, Layout, part, slot};
use crate::domains::world::{Setup, World};
use crate::heap;
use crate::host::*;
use crate::promises::quick;
use crate::ranks::on_ranks;

fn same_bits<T: Number>(setup: Setup, layout: &Layout, tracers: usize) {
    let start = World::<T>::new(setup, tracers).scrambled(1);
    let mut whole = start.clone();
    whole.step_back(&mut start.solver()).unwrap();
    on_ranks(layout.ranks, |rank, post| {
        let (own, mut config) = (layout.blocks(&setup, rank), setup.config(tracers));
        config.threads = layout.threads;
        let mut ours = start.on_blocks(&own, layout.turned);
        ours.step_back(&mut Solver::with_blocks(&config, &own, post).unwrap()).unwrap();
        for (index, block) in own.iter().enumerate() {
            assert!(bits(&slot(&ours.q, index, block, CELLS)) == bits(&part(&whole.q, block, CELLS)), "{block:?}");
            for (axis, (ours, whole)) in ours.outside.iter().zip(&whole.outside).enumerate() {
                let (Some(ours), Some(whole)) = (ours, whole) else { continue };
                let (ours, mut wanted) = (slot(ours, index, block, ENDS[axis]), part(whole, block, ENDS[axis]));
                // An end that is not the domain's gets zero.
                if axis < 2 {
                    let (first, cells) = [(block.i, block.ni), (block.j, block.nj)][axis];
                    for end in (0..2).filter(|&end| [first > 0, first + cells < setup.size[axis]][end]) {
                        wanted.index_axis_mut(cslr::ndarray::Axis(3 - axis), end).fill(T::near(0.0));
                    }
                }
                assert!(bits(&ours) == bits(&wanted), "end {axis} of {block:?}");
            }
        }
    });
}

proptest! {
    #![proptest_config(quick(150))]

    #[test]
    fn no_layout_changes_a_bit(setup in any_setup(), layout in Layout::any(), tracers in 1..6_usize, single: bool) {
        if single { same_bits::<f32>(setup, &layout, tracers) } else { same_bits::<f64>(setup, &layout, tracers) }
    }

    #[test]
    fn nor_do_other_tracers_or_leaving_out_the_outside(setup in any_setup()) {
        let mut many = World::<f64>::new(setup, 9).scrambled(1);
        let mut alone = World { q: many.q.slice(s![5..6, .., .., .., ..]).to_owned(), outside: [None, None, None], ..many.clone() };
        for world in [&mut many, &mut alone] {
            world.step_back(&mut world.solver()).unwrap();
        }
        prop_assert!(bits(&alone.q) == bits(many.q.slice(s![5, .., .., .., ..])));
    }
}

#[test]
fn it_survives_the_failure_of_each_allocation_and_then_allocates_nothing() {
    let start = World::<f64>::new(Setup { open: true, courant: 4.0, ..LINEAR }, 2);
    let mut world = start.clone();
    let feed = |allowed: usize| {
        let mut solver = world.solver();
        let Err(error) = heap::starve(allowed, || world.step_back(&mut solver)) else { return Some(solver) };
        assert!(error.kind() == cslr::ErrorKind::Memory && bits(world.values()) == bits(start.values()));
        None
    };
    let mut solver = (0..).find_map(feed).unwrap();
    assert_eq!(heap::measure(|| world.step_back(&mut solver).unwrap()).1.allocations, 0);
}

#[test]
fn its_memory_does_not_grow_with_the_sub_steps() {
    let held = |courant: f64| {
        let mut world = World::<f64>::new(Setup { size: [16, 16, 3], courant, ..LINEAR }, 2);
        let mut solver = world.solver();
        world.step_back(&mut solver).unwrap();
        (solver.last_step().substeps, -heap::measure(|| drop(solver)).1.bytes as f64)
    };
    let ((few, least), (many, most)) = (held(2.0), held(16.0));
    assert!(many >= 6 * few && most < 1.05 * least, "{least} bytes for {few} sub-steps, and {most} for {many}");
}
