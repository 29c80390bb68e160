//! Moving tracers up and down: each column's old layers are cut at the new interfaces, and the pieces joined anew.
//!
//! A task is a [`section`]. Its plans depend on the air alone, so they are made once, and then serve every tracer. No
//! column reads another, so nothing is sent.

pub mod checks;
mod cuts;
mod damping;
pub mod flow;
mod kernel;
mod plan;
mod section;

use fearless_simd::Simd;
use ndarray::{ArrayViewMut4, ArrayViewMut5};

use crate::base::copy::{pack, unpack};
use crate::base::error::Result;
use crate::base::lanes::{Float, Isa, Lanes, VectorRoom, on_isa};
use crate::base::memory::grow;
use crate::base::sheet::Sheet;
use crate::host::field::{CELLS, Field};
use crate::parallel::domain::Domain;
use crate::profile::means::{MeansProfile, Seventh};
use kernel::Column;
use plan::{GROUP, LayerPlans, Planner};
use section::{Section, Sections};

/// The cells of a section, unless a single column has more. Wider sections read longer runs of the host's arrays, and
/// narrower ones stay in a nearer cache.
const SECTION_CELLS: usize = 3072;

/// Where the old and the new layers come from.
#[derive(Clone, Copy)]
pub enum Layers<'a, T> {
    /// From the host's air to this, scaled to the column's own total. The host's air becomes that too.
    To(Field<'a, T>),
    /// From what one share of the vertical fluxes leaves of the host's air to what another leaves. The first and last
    /// flux count as zero. The host's air stays as it is, so that its rounding cannot swallow slow motion.
    Between { flux_k: Field<'a, T>, shares: [f64; 2] },
}

/// One remap of all columns.
pub struct Remap<'a, T> {
    pub air: Field<'a, T>,
    pub layers: Layers<'a, T>,
    pub q: Field<'a, T>,
    /// Whether new extrema are kept out.
    pub limited: bool,
}

/// One thread's room for one section.
#[derive(Default)]
pub struct SectionRoom<T> {
    /// The air of the old and of the new layers, column by column.
    old: Vec<f64>,
    new: Vec<f64>,
    planner: Planner<T>,
    /// Column by column, likewise.
    plans: Vec<LayerPlans<T>>,
    swallowed: Vec<T>,
    /// One vector of tracers of the section, and then the kernel's scratch.
    vectors: Vec<VectorRoom>,
}

/// The vectors from one column of a section to the next. An odd count spreads the columns over the cache's sets.
fn column_stride(levels: usize) -> usize {
    levels | 1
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
            room.planner.reserve(levels)?;
            grow(&mut room.plans, self.widest * levels.div_ceil(GROUP))?;
            grow(&mut room.swallowed, self.widest * levels)?;
            grow(&mut room.vectors, self.widest * column_stride(levels) + kernel::scratch_len(levels))?;
        }
        Ok(())
    }

    /// Moves the tracers onto the new layers. It needs `reserve`.
    pub fn remap(&mut self, domain: &mut Domain, air: ArrayViewMut4<T>, layers: Layers<T>, q: ArrayViewMut5<T>) {
        let Domain { team, grid, config, isa, .. } = domain;
        let (air, q) = (Field::output("air", CELLS, air), Field::output("q", CELLS, q));
        let remap = Remap { air, layers, q, limited: !config.scheme.is_linear() };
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
    match remap.layers {
        Layers::To(air_to) => {
            section.read(&air_to, levels, &mut room.new);
            for (old, new) in room.old[..cells].chunks_exact(levels).zip(room.new.chunks_exact_mut(levels)) {
                let scale = old.iter().sum::<f64>() / new.iter().sum::<f64>();
                new.iter_mut().for_each(|air| *air *= scale);
            }
            // SAFETY: the caller's promise.
            unsafe { section.write(&remap.air, levels, &room.new) };
        }
        Layers::Between { flux_k, shares } => {
            section.read(&flux_k, levels + 1, &mut room.new);
            // A column's air takes the place of its fluxes, and closes up with the columns before it.
            for column in 0..section.columns {
                let mut inflow = 0.0;
                for cell in column * levels..(column + 1) * levels {
                    let outflow = if cell + 1 < (column + 1) * levels { room.new[cell + column + 1] } else { 0.0 };
                    [room.old[cell], room.new[cell]] =
                        shares.map(|share| (room.old[cell] - share * (outflow - inflow)).max(T::TINY.double()));
                    inflow = outflow;
                }
            }
        }
    }
    // SAFETY: the caller's promise.
    unsafe {
        match remap.limited {
            true => remap_tracers::<T, Seventh<true>>(isa, &remap.q, section, [levels, tracers], room),
            false => remap_tracers::<T, Seventh<false>>(isa, &remap.q, section, [levels, tracers], room),
        }
    }
}

/// Plans the section's columns, and remaps each vector of tracers. It needs the promise of [`remap_section`].
unsafe fn remap_tracers<T: Float, P: MeansProfile>(
    isa: Isa,
    q: &Field<T>,
    section: Section,
    [levels, tracers]: [usize; 2],
    room: &mut SectionRoom<T>,
) {
    let SectionRoom { old, new, planner, plans, swallowed, .. } = room;
    let layers = old.chunks_exact(levels).zip(new.chunks_exact(levels)).take(section.columns);
    let plans = plans.chunks_exact_mut(levels.div_ceil(GROUP)).zip(swallowed.chunks_exact_mut(levels));
    on_isa!(isa, simd => for ((old, new), (plans, swallowed)) in layers.zip(plans) {
        planner.plan::<_, T::Half<_>, P>(simd, [old, new], plans, swallowed);
    });
    for first in (0..tracers).step_by(T::LANES) {
        let (host, size) = (section.of(q, levels, first, (tracers - first).min(T::LANES)), [section.columns, levels]);
        // SAFETY: `of` has checked that `q` holds the section, and the caller's promise.
        unsafe {
            match 2 * host.lanes > T::LANES {
                true => on_isa!(isa, simd => remap_vector::<_, T::Full<_>, P>(simd, host, size, room)),
                false => on_isa!(isa, simd => remap_vector::<_, T::Half<_>, P>(simd, host, size, room)),
            }
        }
    }
}

/// Remaps the tracers of `host`, which covers `size` along (column, level) and which no other thread uses.
#[inline(always)]
unsafe fn remap_vector<S: Simd, V: Lanes<S>, P: MeansProfile>(
    simd: S,
    host: Sheet<V::Element>,
    size: [usize; 2],
    room: &mut SectionRoom<V::Element>,
) {
    let ([columns, levels], stride) = (size, column_stride(size[1]));
    let (first, len) = (room.vectors.as_mut_ptr().cast::<V>(), room.vectors.len());
    let packed = Sheet::packed(first.cast::<V::Element>(), stride, V::LEN).along(1);
    let plans = room.plans.chunks_exact(levels.div_ceil(GROUP)).zip(room.swallowed.chunks_exact(levels));
    // SAFETY: the caller's promise. A vector is plain numbers, and needs no more room or alignment than a slot.
    unsafe {
        pack::<S, _, true>(simd, host, packed, size);
        let (section, scratch) = std::slice::from_raw_parts_mut(first, len).split_at_mut(columns * stride);
        let mut column = Column::new(simd, scratch, levels);
        for (means, (plans, swallowed)) in section.chunks_exact_mut(stride).zip(plans) {
            column.remap::<S, P>(&mut means[..levels], plans, swallowed);
        }
        unpack(simd, packed, host, size);
    }
}
