//! Moving tracers up and down: each column's old layers are cut at the new interfaces, and the pieces joined anew.
//!
//! A task is a [`section`]. Its [`Cut`]s depend on the air
//! alone, so they are found once, and then serve every tracer. No column reads another, so nothing is sent.

pub mod checks;
mod cuts;
pub mod flow;
pub mod kernel;
mod limiter;
mod section;
mod weights;

use ndarray::{ArrayViewMut4, ArrayViewMut5};

use crate::base::error::Result;
use crate::base::lanes::{Float, Isa, VectorRoom};
use crate::base::memory::grow;
use crate::host::field::{CELLS, Field};
use crate::parallel::domain::Domain;
use cuts::Cut;
use section::{Section, Sections};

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

/// One remap of all columns.
pub struct Remap<'a, T> {
    pub air: Field<'a, T>,
    pub new_layers: NewLayers<'a, T>,
    pub q: Field<'a, T>,
    /// Whether new extrema are kept out.
    pub limited: bool,
}

/// One thread's room for one section.
#[derive(Clone, Default)]
pub struct SectionRoom<T> {
    /// The air of the old and of the new layers, column by column.
    old: Vec<f64>,
    new: Vec<f64>,
    /// Each column's cuts: one for each new interface, with the top and the ground.
    cuts: Vec<Cut<T>>,
    /// See [`kernel::slots`].
    vectors: Vec<VectorRoom>,
}

/// Remaps one section. It has an address in this crate; see [`crate::solver::real::Compiled`].
pub type Kernel<T> = unsafe fn(Isa, &Remap<T>, Section, [usize; 2], &mut SectionRoom<T>);

/// The working memory of the calls that take whole columns.
pub struct Columns<T> {
    kernel: Kernel<T>,
    /// The most columns in a section.
    widest: usize,
    /// One for each thread, once `reserve` has been called.
    rooms: Vec<SectionRoom<T>>,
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

    /// Moves the tracers onto the new layers, and leaves those in `air`. It needs `reserve`.
    pub fn remap(&mut self, domain: &mut Domain, air: ArrayViewMut4<T>, new_layers: NewLayers<T>, q: ArrayViewMut5<T>) {
        let Domain { team, grid, config, isa, .. } = domain;
        let (air, q) = (Field::output("air", CELLS, air), Field::output("q", CELLS, q));
        let remap = Remap { air, new_layers, q, limited: !config.scheme.is_linear() };
        let (sections, kernel) = (Sections::new(grid, &q, self.widest), self.kernel);
        team.run_with(sections.count(), &mut self.rooms, |index, room| {
            if let Some(section) = sections.get(grid, index) {
                // SAFETY: the outputs are borrowed, and each task has a section of its own.
                unsafe { kernel(*isa, &remap, section, [config.levels, config.tracers], room) };
            }
        });
    }
}

/// The [`Kernel`].
///
/// # Safety
/// The air and `q` are outputs, and nothing else uses this section of them.
pub unsafe fn remap_section<T: Float>(
    isa: Isa,
    remap: &Remap<T>,
    section: Section,
    [levels, tracers]: [usize; 2],
    room: &mut SectionRoom<T>,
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
    // SAFETY: the caller's promise.
    unsafe { section.write(&remap.air, levels, &room.new) };

    let cuts = &mut room.cuts[..section.columns * (levels + 1)];
    let layers = room.old.chunks_exact(levels).zip(room.new.chunks_exact(levels));
    for ((old, new), cuts) in layers.zip(cuts.chunks_exact_mut(levels + 1)) {
        cuts::find(old, new, cuts);
        weights::weigh(isa, old, cuts, remap.limited);
    }
    for first in (0..tracers).step_by(T::LANES) {
        let host = section.of(&remap.q, levels, first, (tracers - first).min(T::LANES));
        // SAFETY: `of` has checked that `q` holds the section, and the caller's promise.
        unsafe { kernel::remap(isa, host, [section.columns, levels], cuts, remap.limited, &mut room.vectors) };
    }
}
