//! A *section*: some neighbouring columns of one row, with all their levels, as they lie in the host's arrays.

use crate::base::lanes::Float;
use crate::base::sheet::Sheet;
use crate::grid::Grid;
use crate::host::field::Field;

/// Some neighbouring columns of one block.
#[derive(Clone, Copy)]
pub struct Section {
    pub patch: usize,
    /// The host's axis that it runs along: 0 for i, 1 for j.
    pub axis: usize,
    /// The first column's (i, j) within the block.
    pub first: [usize; 2],
    pub columns: usize,
}

impl Section {
    /// The section of `field`, with axes (column, level), and `lanes` tracers from `tracer`. The field must hold them.
    pub fn of<T: Float>(&self, field: &Field<T>, levels: usize, tracer: usize, lanes: usize) -> Sheet<T> {
        let mut end = self.first.map(|index| index + 1);
        end[self.axis] = self.first[self.axis] + self.columns;
        assert!(field.holds([tracer + lanes, levels, self.patch + 1, end[1], end[0]]));
        field.upright_sheet(self.patch, self.axis, self.first, tracer, lanes)
    }

    /// Copies `levels` levels of `field` into `values`, one column after another.
    pub fn read<T: Float>(&self, field: &Field<T>, levels: usize, values: &mut [f64]) {
        let sheet = self.of(field, levels, 0, 1);
        for level in sheet.fetched_rows(sheet, [self.columns, levels]) {
            for (column, values) in values.chunks_exact_mut(levels).take(self.columns).enumerate() {
                // SAFETY: `of` has checked that the field holds the section.
                values[level as usize] = unsafe { *sheet.at(column as isize, level) }.double();
            }
        }
    }

    /// The reverse of `read`.
    ///
    /// # Safety
    /// The field is an output, and nothing else uses this section of it.
    pub unsafe fn write<T: Float>(&self, field: &Field<T>, levels: usize, values: &[f64]) {
        let sheet = self.of(field, levels, 0, 1);
        for level in 0..levels {
            for (column, values) in values.chunks_exact(levels).take(self.columns).enumerate() {
                // SAFETY: as for `read`, and the caller's promise.
                unsafe { *sheet.at(column as isize, level as isize) = T::of(values[level]) };
            }
        }
    }
}

/// The division of a rank's blocks into sections. Every block has as many as the largest, some of them empty.
#[derive(Clone, Copy)]
pub struct Sections {
    axis: usize,
    width: usize,
    in_row: usize,
    rows: usize,
    blocks: usize,
}

impl Sections {
    /// Sections of at most `widest` columns, along the axis on which `field` is closest packed.
    pub fn new<T: Float>(grid: &Grid, field: &Field<T>, widest: usize) -> Self {
        let ([blocks, nj, ni], axis) = (grid.shape(), field.closest_axis());
        let (length, rows) = [(ni, nj), (nj, ni)][axis];
        let in_row = length.div_ceil(widest);
        let width = length.div_ceil(in_row.max(1)).next_multiple_of(T::LANES).min(widest);
        Self { axis, width, in_row, rows, blocks }
    }

    pub fn count(&self) -> usize {
        self.blocks * self.rows * self.in_row
    }

    pub fn get(&self, grid: &Grid, index: usize) -> Option<Section> {
        let (line, along) = (index / self.in_row, index % self.in_row * self.width);
        let (patch, row) = (line / self.rows, line % self.rows);
        let block = grid.patches[patch].block;
        let (length, rows, first) = [(block.ni, block.nj, [along, row]), (block.nj, block.ni, [row, along])][self.axis];
        let columns = length.saturating_sub(along).min(self.width);
        (columns > 0 && row < rows).then_some(Section { patch, axis: self.axis, first, columns })
    }
}
