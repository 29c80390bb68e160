//! Any domain has the same bits on any blocks, ranks and threads, and in any order of the host's axes.

use cslr::ndarray::{Array, Axis, Dimension, RemoveAxis, ShapeBuilder, Slice};
use cslr::{Block, Solver};
use proptest::prelude::*;

use super::families::{declare, related};
use super::world::{Setup, World};
use crate::blocks::cut_up;
use crate::host::*;
use crate::promises::quick;
use crate::ranks::on_ranks;

/// The part of a `whole` array that a block has. Along i and j, each has `extra` sites beyond its cells, or two ends.
pub fn part<T: Copy, D: RemoveAxis>(
    whole: &Array<T, D>,
    block: &Block,
    extra: [Option<usize>; 2],
) -> Array<T, D::Smaller> {
    let (mut view, last) = (whole.view(), whole.ndim() - 1);
    for (axis, (first, cells)) in [(block.i, block.ni), (block.j, block.nj)].into_iter().enumerate() {
        extra[axis]
            .inspect(|extra| view.slice_axis_inplace(Axis(last - axis), Slice::from(first..first + cells + extra)));
    }
    view.index_axis_move(Axis(last - 2), block.panel).to_owned()
}

/// The same within the slot of a rank's array.
pub fn slot<T: Copy, D: RemoveAxis>(
    own: &Array<T, D>,
    index: usize,
    block: &Block,
    extra: [Option<usize>; 2],
) -> Array<T, D::Smaller> {
    part(own, &Block { panel: index, i: 0, j: 0, ..*block }, extra)
}

/// A rank's array, with NaN in the rest of each slot. If `turned`, its axes lie in memory in the opposite order.
fn gather<T: Number, D: RemoveAxis>(
    whole: &Array<T, D>,
    own: &[Block],
    extra: [Option<usize>; 2],
    turned: bool,
) -> Array<T, D> {
    let (mut shape, last) = (whole.raw_dim(), whole.ndim() - 1);
    let most = |axis: usize| own.iter().map(|block| [block.ni, block.nj][axis]).max().unwrap_or(0);
    (0..2).for_each(|axis| shape[last - axis] = extra[axis].map_or(2, |extra| most(axis) + extra));
    shape[last - 2] = own.len();
    let mut array = Array::from_elem(shape.set_f(turned), T::near(f64::NAN));
    for (block, mut slot) in own.iter().zip(array.axis_iter_mut(Axis(last - 2))) {
        let values = part(whole, block, extra);
        slot.slice_each_axis_mut(|axis| Slice::from(..values.raw_dim().slice()[axis.axis.0])).assign(&values);
    }
    array
}

pub const CELLS: [Option<usize>; 2] = [Some(0); 2];
const FACES: [[Option<usize>; 2]; 3] = [[Some(1), Some(0)], [Some(0), Some(1)], CELLS];
pub const ENDS: [[Option<usize>; 2]; 3] = [[None, Some(0)], [Some(0), None], CELLS];

/// How a domain is cut into blocks and shared out.
#[derive(Debug)]
pub struct Layout {
    pub ranks: usize,
    pub threads: usize,
    /// Whether the arrays' axes lie in memory in the opposite order.
    pub turned: bool,
    cuts: Vec<(usize, bool, usize)>,
    owners: Vec<usize>,
}

impl Layout {
    pub fn any() -> impl Strategy<Value = Self> {
        let cuts = prop::collection::vec((0..99_usize, any::<bool>(), 0..99_usize), 0..20);
        (1..5_usize, 1..4_usize, any::<bool>(), cuts, prop::collection::vec(0..99_usize, 26))
            .prop_map(|(ranks, threads, turned, cuts, owners)| Self { ranks, threads, turned, cuts, owners })
    }

    pub fn blocks(&self, setup: &Setup, rank: usize) -> Vec<Block> {
        let whole = |panel| Block { panel, i: 0, j: 0, ni: setup.size[0], nj: setup.size[1] };
        let blocks = cut_up((0..if setup.plane.is_some() { 1 } else { 6 }).map(whole).collect(), &self.cuts);
        blocks.into_iter().zip(&self.owners).filter(|(_, owner)| *owner % self.ranks == rank).map(|own| own.0).collect()
    }
}

impl<T: Number> World<T> {
    /// The arrays of a rank that holds its `own` blocks.
    pub fn on_blocks(&self, own: &[Block], turned: bool) -> Self {
        Self {
            air: gather(&self.air, own, CELLS, turned),
            flux: [0, 1, 2].map(|axis| gather(&self.flux[axis], own, FACES[axis], turned)),
            q: gather(&self.q, own, CELLS, turned),
            outside: [0, 1, 2]
                .map(|axis| self.outside[axis].as_ref().map(|ends| gather(ends, own, ENDS[axis], turned))),
            ..self.clone()
        }
    }
}

fn same_bits<T: Number>(setup: Setup, layout: &Layout, tallied: bool) {
    let Layout { ranks, threads, turned, .. } = *layout;
    let (start, solver) = (related::<T>(setup), &mut related::<T>(setup).solver());
    declare(solver);
    let mut whole = start.clone();
    let fluxes = whole.tally(solver);
    let summary = solver.summarise(whole.air.view(), whole.q.view()).unwrap();
    on_ranks(ranks, |rank, post| {
        let own = layout.blocks(&setup, rank);
        let mut config = setup.config(14);
        config.threads = threads;
        let solver = &mut Solver::with_blocks(&config, &own, post).unwrap();
        declare(solver);
        let mut ours = start.on_blocks(&own, turned);
        // A rank that holds no open end need give nothing for it.
        let at_edge = |block: &Block, axis: usize| {
            let (first, cells) = [(block.i, block.ni), (block.j, block.nj)][axis];
            first == 0 || first + cells == setup.size[axis]
        };
        (0..2).filter(|&axis| !own.iter().any(|block| at_edge(block, axis))).for_each(|axis| ours.outside[axis] = None);
        let mut our_fluxes = [0, 1, 2].map(|axis| gather(&start.blank_fluxes()[axis], &own, FACES[axis], turned));
        ours.step_into(solver, our_fluxes.each_mut().map(|fluxes| tallied.then_some(fluxes))).unwrap();
        for (index, block) in own.iter().enumerate() {
            assert!(bits(&slot(&ours.q, index, block, CELLS)) == bits(&part(&whole.q, block, CELLS)), "q of {block:?}");
            assert!(
                bits(&slot(&ours.air, index, block, CELLS)) == bits(&part(&whole.air, block, CELLS)),
                "air of {block:?}"
            );
            for axis in (0..3).filter(|_| tallied) {
                let wanted = part(&fluxes[axis], block, FACES[axis]);
                assert!(
                    bits(&slot(&our_fluxes[axis], index, block, FACES[axis])) == bits(&wanted),
                    "flux {axis} of {block:?}"
                );
            }
        }
        let our_summary = solver.summarise(ours.air.view(), ours.q.view()).unwrap();
        assert_eq!(format!("{our_summary:?}"), format!("{summary:?}"));
    });
}

proptest! {
    #![proptest_config(quick(150))]

    #[test]
    fn no_layout_changes_a_bit(setup in Setup::any(), layout in Layout::any(), tallied: bool, single: bool) {
        if single { same_bits::<f32>(setup, &layout, tallied) } else { same_bits::<f64>(setup, &layout, tallied) }
    }
}
