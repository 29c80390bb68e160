//! One thread's task in a remap: a section of neighbouring columns, with all their levels.

use ndarray::{Axis, s};

use crate::base::lanes::Float;
use crate::base::view::{View, ViewMut};
use crate::grid::Grid;
use crate::host::field::{Input, Output};

/// Some neighbouring columns of one block.
#[derive(Clone, Copy)]
pub struct Section {
    patch: usize,
    /// The host's axis that it runs along: 0 for i, 1 for j.
    axis: usize,
    /// The first column's (i, j) within the block.
    first: [usize; 2],
    pub columns: usize,
}

impl Section {
    /// The section of `field`, with the axes (level, column).
    pub fn of<'a, T: Float>(&self, field: &Input<'a, T>) -> View<'a, T> {
        let (patch, [i, j]) = (self.patch, self.first);
        View::of(match self.axis {
            0 => field.array.slice_move(s![.., .., patch, j, i..i + self.columns]),
            _ => field.array.slice_move(s![.., .., patch, j..j + self.columns, i]),
        })
        .along(1)
    }

    /// The place of one column, for a message.
    pub fn place(&self, grid: &Grid, column: usize) -> String {
        let block = grid.patches[self.patch].block;
        let mut cell = [block.i + self.first[0], block.j + self.first[1]];
        cell[self.axis] += column;
        format!("panel {}, i {}, j {} (counted from 1)", block.panel + 1, cell[0] + 1, cell[1] + 1)
    }
}

/// The division of a rank's blocks into sections.
#[derive(Clone, Copy)]
pub struct Sections<'a> {
    grid: &'a Grid,
    axis: usize,
    width: usize,
}

impl<'a> Sections<'a> {
    /// Sections of at most `widest` columns, along the axis on which `field` is closest packed.
    pub fn new<T: Float>(grid: &'a Grid, field: &Input<T>, widest: usize) -> Self {
        let ([_, nj, ni], strides) = (grid.shape(), field.array.strides());
        let axis = usize::from(nj > 1 && strides[3].abs() < strides[4].abs());
        let length = [ni, nj][axis].max(1);
        Self { grid, axis, width: length.div_ceil(length.div_ceil(widest)).next_multiple_of(T::LANES).min(widest) }
    }

    pub fn each(self) -> impl Iterator<Item = Section> + Send {
        let Self { grid, axis, width } = self;
        grid.patches.iter().enumerate().flat_map(move |(patch, own)| {
            let [length, rows] = if axis == 0 { [own.block.ni, own.block.nj] } else { [own.block.nj, own.block.ni] };
            (0..rows).flat_map(move |row| {
                (0..length).step_by(width).map(move |along| {
                    let first = if axis == 0 { [along, row] } else { [row, along] };
                    Section { patch, axis, first, columns: width.min(length - along) }
                })
            })
        })
    }

    /// Each of those in `field`, as [`Section::of`] gives it.
    pub fn views<T: Float>(self, field: &'a mut Output<T>) -> impl Iterator<Item = ViewMut<'a, T>> + Send {
        let rows = field.patches(self.grid).flat_map(move |block| block.into_axis_iter_mut(Axis(2 + self.axis)));
        rows.flat_map(move |row| row.into_axis_chunks_iter_mut(Axis(2), self.width))
            .map(|section| ViewMut::of(section).along(1))
    }
}
