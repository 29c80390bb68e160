//! Moving tracers up and down: each column's old layers are cut at the new interfaces, and the pieces joined anew.
//!
//! A task is a *section*: some neighbouring columns of one row, with all their levels. Its [`Cut`]s depend on the air
//! alone, so they are found once, and then serve every tracer. No column reads another, so nothing is sent.

pub mod checks;
mod cuts;
pub mod flow;
pub mod kernel;
mod limiter;
mod weights;

use crate::base::error::Result;
use crate::base::lanes::{Float, Isa, Slot};
use crate::base::memory::grow;
use crate::base::sheet::Sheet;
use crate::grid::Grid;
use crate::host::field::Field;
use crate::parallel::domain::Domain;
use cuts::Cut;

/// The cells of a section, unless a single column has more. Wider sections read longer runs of the host's arrays, and
/// narrower ones stay in a nearer cache.
const SECTION_CELLS: usize = 3072;

/// Where the new layers come from.
#[derive(Clone, Copy)]
pub enum NewLayers<'a, T> {
    /// The air of each, which is scaled to the column's own total.
    Given(Field<'a, T>),
    /// What a share of the vertical fluxes leaves. The first and last flux count as zero.
    Left { flux_k: Field<'a, T>, share: f64 },
}

/// One remap of all columns. `air` and `q` are outputs, and all the arrays have been checked.
pub struct Remap<'a, T> {
    pub air: Field<'a, T>,
    pub new_layers: NewLayers<'a, T>,
    pub q: Field<'a, T>,
    /// Whether new extrema are kept out.
    pub limited: bool,
}

/// Some neighbouring columns of one block.
#[derive(Clone, Copy)]
pub struct Section {
    patch: usize,
    /// The host's axis that it runs along: 0 for i, 1 for j.
    axis: usize,
    /// The first column's (i, j) within the block.
    first: [usize; 2],
    columns: usize,
}

impl Section {
    /// The section of `field`, with axes (column, level), and `lanes` tracers from `tracer`.
    fn of<T: Float>(&self, field: &Field<T>, tracer: usize, lanes: usize) -> Sheet<T> {
        field.upright_sheet(self.patch, self.axis, self.first, tracer, lanes)
    }

    /// Copies `levels` levels of `field` into `values`, one column after another.
    fn read<T: Float>(&self, field: &Field<T>, levels: usize, values: &mut [f64]) {
        let sheet = self.of(field, 0, 1);
        for level in sheet.fetched_rows(sheet, [self.columns, levels]) {
            for (column, values) in values.chunks_exact_mut(levels).take(self.columns).enumerate() {
                // SAFETY: the field's shape has been checked, and only this task uses the section.
                values[level as usize] = unsafe { *sheet.at(column as isize, level) }.double();
            }
        }
    }

    /// The reverse of `read`, for an output.
    fn write<T: Float>(&self, field: &Field<T>, levels: usize, values: &[f64]) {
        let sheet = self.of(field, 0, 1);
        for level in 0..levels {
            for (column, values) in values.chunks_exact(levels).take(self.columns).enumerate() {
                // SAFETY: as for `read`.
                unsafe { *sheet.at(column as isize, level as isize) = T::of(values[level]) };
            }
        }
    }
}

/// The division of a rank's blocks into sections. Every block has as many as the largest, some of them empty.
#[derive(Clone, Copy)]
struct Sections {
    axis: usize,
    width: usize,
    in_row: usize,
    rows: usize,
    blocks: usize,
}

impl Sections {
    /// Sections of at most `widest` columns, along the axis on which `field` is closest packed.
    fn new<T: Float>(grid: &Grid, field: &Field<T>, widest: usize) -> Self {
        let ([blocks, nj, ni], axis) = (grid.shape(), field.closest_axis());
        let (length, rows) = [(ni, nj), (nj, ni)][axis];
        let in_row = length.div_ceil(widest);
        let width = length.div_ceil(in_row.max(1)).next_multiple_of(T::LANES).min(widest);
        Self { axis, width, in_row, rows, blocks }
    }

    fn count(&self) -> usize {
        self.blocks * self.rows * self.in_row
    }

    fn get(&self, grid: &Grid, index: usize) -> Option<Section> {
        let (line, along) = (index / self.in_row, index % self.in_row * self.width);
        let (patch, row) = (line / self.rows, line % self.rows);
        let block = grid.patches[patch].block;
        let (length, rows, first) = [(block.ni, block.nj, [along, row]), (block.nj, block.ni, [row, along])][self.axis];
        let columns = length.saturating_sub(along).min(self.width);
        (columns > 0 && row < rows).then_some(Section { patch, axis: self.axis, first, columns })
    }
}

/// One thread's room for one section.
#[derive(Clone, Default)]
pub struct Room<T> {
    /// The air of the old and of the new layers, column by column.
    old: Vec<f64>,
    new: Vec<f64>,
    /// Each column's cuts: one for each new interface, with the top and the ground.
    cuts: Vec<Cut<T>>,
    /// See [`kernel::slots`].
    vectors: Vec<Slot>,
}

/// Remaps one section. It has an address in this crate; see [`crate::solver::real::Compiled`].
pub type Kernel<T> = fn(Isa, &Remap<T>, Section, [usize; 2], &mut Room<T>);

/// The working memory of the calls that take whole columns.
pub struct Columns<T> {
    kernel: Kernel<T>,
    /// The most columns in a section.
    widest: usize,
    /// One for each thread, once `reserve` has been called.
    rooms: Vec<Room<T>>,
}

impl<T: Float> Columns<T> {
    pub fn new(kernel: Kernel<T>) -> Self {
        Self { kernel, widest: 1, rooms: Vec::new() }
    }

    /// Allocates, unless an earlier call has.
    pub fn reserve(&mut self, domain: &Domain) -> Result<()> {
        let ([_, nj, ni], levels) = (domain.grid.shape(), domain.config.levels);
        let fitting = (SECTION_CELLS / levels).clamp(1, ni.max(nj).max(1));
        self.widest = if levels > SECTION_CELLS { 1 } else { fitting.next_multiple_of(T::LANES) };
        grow(&mut self.rooms, domain.team.threads())?;
        for room in &mut self.rooms {
            grow(&mut room.old, self.widest * levels)?;
            grow(&mut room.new, self.widest * (levels + 1))?;
            grow(&mut room.cuts, self.widest * (levels + 1))?;
            grow(&mut room.vectors, kernel::slots(self.widest, levels))?;
        }
        Ok(())
    }

    /// Moves the tracers onto the new layers, and leaves those in `air`.
    pub fn remap(&mut self, domain: &mut Domain, remap: &Remap<T>) {
        let Domain { team, grid, config, isa, .. } = domain;
        let (sections, kernel) = (Sections::new(grid, &remap.q, self.widest), self.kernel);
        team.run_with(sections.count(), &mut self.rooms, |index, room| {
            if let Some(section) = sections.get(grid, index) {
                kernel(*isa, remap, section, [config.levels, config.tracers], room);
            }
        });
    }
}

/// The [`Kernel`].
pub fn remap_section<T: Float>(
    isa: Isa,
    remap: &Remap<T>,
    section: Section,
    [levels, tracers]: [usize; 2],
    room: &mut Room<T>,
) {
    let cells = section.columns * levels;
    section.read(&remap.air, levels, &mut room.old);
    match remap.new_layers {
        NewLayers::Given(air_to) => {
            section.read(&air_to, levels, &mut room.new);
            for (old, new) in room.old[..cells].chunks_exact(levels).zip(room.new.chunks_exact_mut(levels)) {
                let scale = old.iter().sum::<f64>() / new.iter().sum::<f64>();
                new.iter_mut().for_each(|air| *air *= scale);
            }
        }
        NewLayers::Left { flux_k, share } => {
            section.read(&flux_k, levels + 1, &mut room.new);
            // A column's air takes the place of its fluxes, and closes up with the columns before it.
            for column in 0..section.columns {
                let mut inflow = 0.0;
                for cell in column * levels..(column + 1) * levels {
                    let outflow = if cell + 1 < (column + 1) * levels { room.new[cell + column + 1] } else { 0.0 };
                    room.new[cell] = (room.old[cell] - share * (outflow - inflow)).max(T::TINY.double());
                    inflow = outflow;
                }
            }
        }
    }
    section.write(&remap.air, levels, &room.new);

    let cuts = &mut room.cuts[..section.columns * (levels + 1)];
    let layers = room.old.chunks_exact(levels).zip(room.new.chunks_exact(levels));
    for ((old, new), cuts) in layers.zip(cuts.chunks_exact_mut(levels + 1)) {
        cuts::find(old, new, cuts);
        weights::weigh(isa, old, cuts, remap.limited);
    }
    for first in (0..tracers).step_by(T::LANES) {
        let host = section.of(&remap.q, first, (tracers - first).min(T::LANES));
        // SAFETY: the shape of `q` has been checked, and only this task uses the section.
        unsafe { kernel::remap(isa, host, [section.columns, levels], cuts, remap.limited, &mut room.vectors) };
    }
}
