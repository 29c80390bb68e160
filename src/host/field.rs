//! The host's arrays: their shapes, and where each patch lies in them.

use std::ops::Range;

use ndarray::{ArrayBase, ArrayView, ArrayView4, ArrayViewMut, ArrayViewMut4};
use ndarray::{Axis, Dimension, Ix4, Ix5, RawData, Slice, ViewRepr, s};

use crate::base::error::{Result, refuse};
use crate::base::lanes::Float;
use crate::base::rect::{Rect, Stagger};
use crate::base::view::{Strided, View, ViewMut};
use crate::grid::Grid;
use crate::grid::patch::Patch;
use crate::parallel::domain::Domain;

pub const CELLS: [Stagger; 2] = [Stagger::CELLS; 2];
pub const FACES_I: [Stagger; 2] = [Stagger::FACES, Stagger::CELLS];
pub const FACES_J: [Stagger; 2] = [Stagger::CELLS, Stagger::FACES];
pub const ENDS_I: [Stagger; 2] = [Stagger::ENDS, Stagger::CELLS];
pub const ENDS_J: [Stagger; 2] = [Stagger::CELLS, Stagger::ENDS];
pub const LATTICE: [Stagger; 2] = [Stagger::LATTICE; 2];

pub const TRACER: Axis = Axis(0);
pub const LEVEL: Axis = Axis(1);
pub const BLOCK: Axis = Axis(2);

/// One of the host's arrays, borrowed for a call. Its axes are `[tracer, level, block, j, i]`.
#[derive(Clone, Copy)]
pub struct Field<Array> {
    pub name: &'static str,
    /// Along i and j.
    pub stagger: [Stagger; 2],
    pub has_tracers: bool,
    upright: Upright,
    pub array: Array,
}

/// Where an array's values lie in a column.
#[derive(Clone, Copy)]
pub enum Upright {
    Layers,
    Interfaces,
    /// The first interface and the last.
    Ends,
}

impl Upright {
    pub fn sites(self, levels: usize) -> usize {
        match self {
            Self::Layers => levels,
            Self::Interfaces => levels + 1,
            Self::Ends => 2,
        }
    }
}

// The views are spelt out, since with `ndarray`'s own short names a struct that holds one cannot shorten its lifetime.

/// An array that a call only reads.
pub type Input<'a, T> = Field<ArrayBase<ViewRepr<&'a T>, Ix5, T>>;
/// An array that a call may write.
pub type Output<'a, T> = Field<ArrayBase<ViewRepr<&'a mut T>, Ix5, T>>;

/// An array of four or five axes.
fn field<S: RawData, D: Dimension>(
    name: &'static str,
    at: [Stagger; 2],
    array: ArrayBase<S, D>,
) -> Field<ArrayBase<S, Ix5>> {
    let has_tracers = array.ndim() == 5;
    let array = match has_tracers {
        true => array.into_dimensionality().expect("five axes"),
        false => array.into_dimensionality::<Ix4>().expect("four axes").insert_axis(TRACER),
    };
    Field { name, stagger: at, has_tracers, upright: Upright::Layers, array }
}

/// The sites of `patch` within its `block` of the host's array, in the patch's orientation.
pub fn oriented<T: Float, Borrow>(block: Strided<T, Borrow>, patch: &Patch, at: [Stagger; 2]) -> Strided<T, Borrow> {
    let [first, second] = &patch.spans;
    let sites = [at[first.host_axis].sites(first.cells), at[second.host_axis].sites(second.cells)];
    let view = block.along(first.host_axis).cut(Rect::sized(sites));
    view.reversed(0, sites[0], first.reversed).reversed(1, sites[1], second.reversed)
}

impl<Array> Field<Array> {
    /// The same array, with its values elsewhere than in the layers.
    pub fn on(self, upright: Upright) -> Self {
        Self { upright, ..self }
    }

    fn with<Other>(&self, array: Other) -> Field<Other> {
        let Self { name, stagger, has_tracers, upright, .. } = *self;
        Field { name, stagger, has_tracers, upright, array }
    }
}

impl<'a, T: Float> Input<'a, T> {
    pub fn new<D: Dimension>(name: &'static str, stagger: [Stagger; 2], view: ArrayView<'a, T, D>) -> Self {
        field(name, stagger, view)
    }

    pub fn levels(&self) -> usize {
        self.array.len_of(LEVEL)
    }

    pub fn check_shape(&self, domain: &Domain) -> Result<()> {
        let [blocks, nj, ni] = domain.grid.shape();
        let tracers = if self.has_tracers { domain.config.tracers } else { 1 };
        let levels = self.upright.sites(domain.config.levels);
        let wanted = [tracers, levels, blocks, self.stagger[1].sites(nj), self.stagger[0].sites(ni)];
        if blocks > 0 && self.array.shape() != wanted {
            let axes = 4 + usize::from(self.has_tracers);
            let show =
                |shape: &[usize]| shape.iter().rev().take(axes).map(usize::to_string).collect::<Vec<_>>().join(", ");
            let names =
                ["i", "j", if domain.ranks.count > 1 || blocks != 6 { "block" } else { "panel" }, "level", "tracer"];
            refuse!(
                Size,
                "{} has the extents ({}) along ({}), but this solver needs ({})",
                self.name,
                show(self.array.shape()),
                names[..axes].join(", "),
                show(&wanted)
            );
        }
        Ok(())
    }

    /// One level of one patch, in the patch's orientation, with the tracers as lanes.
    pub fn view(&self, grid: &Grid, patch: usize, level: usize) -> View<'a, T> {
        let block = self.array.index_axis_move(BLOCK, patch).index_axis_move(LEVEL, level);
        oriented(View::of(block), &grid.patches[patch], self.stagger)
    }

    /// The first tracer of one patch likewise, with the levels as lanes.
    pub fn all_levels(&self, grid: &Grid, patch: usize) -> View<'a, T> {
        let block = self.array.index_axis_move(BLOCK, patch).index_axis_move(TRACER, 0);
        oriented(View::of(block), &grid.patches[patch], self.stagger)
    }

    /// The values of one patch, `[tracer, level, j, i]`.
    pub fn values(&self, grid: &Grid, patch: usize) -> ArrayView4<'a, T> {
        let block = grid.patches[patch].block;
        self.array.slice_move(s![.., .., patch, ..self.stagger[1].sites(block.nj), ..self.stagger[0].sites(block.ni)])
    }
}

impl<'a, T: Float> Output<'a, T> {
    pub fn new<D: Dimension>(name: &'static str, stagger: [Stagger; 2], view: ArrayViewMut<'a, T, D>) -> Self {
        field(name, stagger, view)
    }

    pub fn input(&self) -> Input<'_, T> {
        self.with(self.array.view())
    }

    pub fn reborrow(&mut self) -> Output<'_, T> {
        self.with(()).with(self.array.view_mut())
    }

    /// The array of some levels. That of a rank with no blocks may have any shape.
    pub fn levels(&mut self, Range { start, end }: Range<usize>) -> Output<'_, T> {
        let (field, levels) = (self.with(()), self.array.len_of(LEVEL));
        field.with(self.array.slice_axis_mut(LEVEL, Slice::from(start.min(levels)..end.min(levels))))
    }

    pub fn level(&mut self, level: usize) -> Output<'_, T> {
        self.levels(level..level + 1)
    }

    /// Each patch, as [`Input::values`] gives it.
    pub fn patches<'s>(&'s mut self, grid: &'s Grid) -> impl Iterator<Item = ArrayViewMut4<'s, T>> + Send {
        let [i, j] = self.stagger;
        let blocks = self.array.axis_iter_mut(BLOCK).zip(&grid.patches);
        blocks
            .map(move |(all, Patch { block, .. })| all.slice_move(s![.., .., ..j.sites(block.nj), ..i.sites(block.ni)]))
    }

    /// Sets the values of all patches to zero.
    pub fn clear(&mut self, grid: &Grid) {
        self.patches(grid).for_each(|mut values| values.fill(T::ZERO));
    }

    /// Each patch of each of `levels`, which must rise, as [`Input::view`] gives it. They may go to different threads.
    pub fn views<'s>(
        &'s mut self,
        grid: &'s Grid,
        levels: impl Iterator<Item = usize> + Send,
    ) -> impl Iterator<Item = ViewMut<'s, T>> + Send {
        let (stagger, mut rest) = (self.stagger, Some((0, self.array.view_mut())));
        levels.filter(|_| !grid.patches.is_empty()).flat_map(move |level| {
            let (passed, array) = rest.take().expect("it is put back");
            let (own, later) = array.split_at(LEVEL, level - passed).1.split_at(LEVEL, 1);
            rest = Some((level + 1, later));
            let blocks = own.index_axis_move(LEVEL, 0).into_axis_iter_mut(Axis(1)).zip(&grid.patches);
            blocks.map(move |(block, patch)| oriented(ViewMut::of(block), patch, stagger))
        })
    }
}
