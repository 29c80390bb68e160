//! The remap of one section: its old and new layers, their plans, and then each vector of tracers.

use fearless_simd::Simd;

use super::kernel::{self, Column};
use super::plan::{GROUP, LayerPlans, Planner};
use super::section::{self, Section};
use crate::base::copy::{Fetch, pack, unpack};
use crate::base::error::Result;
use crate::base::lanes::{Float, Isa, Lanes, on_isa};
use crate::base::memory::{Scratch, as_vectors, grow};
use crate::base::view::{View, ViewMut};
use crate::host::field::Input;
use crate::profile::means::{MeansProfile, Seventh};

/// Where the old and the new layers come from.
#[derive(Clone, Copy)]
pub enum Layers<'a, T> {
    /// From the host's air to this, scaled to the column's own total. The host's air becomes that too.
    To(Input<'a, T>),
    /// From what one share of the vertical fluxes leaves of the host's air to what another leaves. The first and last
    /// flux count as zero. The host's air stays as it is, so that its rounding cannot swallow slow motion.
    Between { flux_k: Input<'a, T>, shares: [f64; 2] },
}

/// One thread's room for one section.
#[derive(Default)]
pub struct SectionRoom<T> {
    /// The air of the old and of the new layers, column by column.
    pub(super) old: Vec<f64>,
    pub(super) new: Vec<f64>,
    planner: Planner<T>,
    /// Column by column, likewise.
    plans: Vec<LayerPlans<T>>,
    swallowed: Vec<T>,
    /// One vector of tracers of the section.
    tile: Scratch,
    kernel: Scratch,
}

/// The vectors from one column of a section to the next. An odd count spreads the columns over the cache's sets.
fn column_stride(levels: usize) -> usize {
    levels | 1
}

impl<T: Float> SectionRoom<T> {
    pub fn reserve(&mut self, columns: usize, levels: usize) -> Result<()> {
        grow(&mut self.old, columns * levels)?;
        grow(&mut self.new, columns * (levels + 1))?;
        self.planner.reserve(levels)?;
        grow(&mut self.plans, columns * levels.div_ceil(GROUP))?;
        grow(&mut self.swallowed, columns * levels)?;
        self.tile.reserve::<T>(columns * column_stride(levels) * T::LANES)?;
        self.kernel.reserve::<T>(kernel::scratch_len(levels) * T::LANES)
    }

    /// Sets the air of the old and the new layers, given the section's `air` in the host's array.
    pub fn find_layers(&mut self, section: Section, air: ViewMut<T>, layers: &Layers<T>) {
        let (Self { old, new, .. }, [columns, levels]) = (self, air.rect().size());
        section::read(air.view(), old);
        match layers {
            Layers::To(air_to) => {
                section::read(section.of(air_to), new);
                for (old, new) in old.chunks_exact(levels).zip(new.chunks_exact_mut(levels)).take(columns) {
                    let scale = old.iter().sum::<f64>() / new.iter().sum::<f64>();
                    new.iter_mut().for_each(|air| *air *= scale);
                }
                section::write(air, new);
            }
            Layers::Between { flux_k, shares } => {
                section::read(section.of(flux_k), new);
                // A column's air takes the place of its fluxes, and closes up with the columns before it.
                for column in 0..columns {
                    let mut inflow = 0.0;
                    for cell in column * levels..(column + 1) * levels {
                        let outflow = if cell + 1 < (column + 1) * levels { new[cell + column + 1] } else { 0.0 };
                        [old[cell], new[cell]] =
                            shares.map(|share| (old[cell] - share * (outflow - inflow)).max(T::TINY.double()));
                        inflow = outflow;
                    }
                }
            }
        }
    }

    /// Moves the section's tracers from those old layers to the new. If `limited`, new extrema are kept out.
    pub fn remap(&mut self, isa: Isa, limited: bool, q: ViewMut<T>) {
        if limited { self.remap_with::<Seventh<true>>(isa, q) } else { self.remap_with::<Seventh<false>>(isa, q) }
    }

    fn remap_with<P: MeansProfile>(&mut self, isa: Isa, mut q: ViewMut<T>) {
        let (Self { old, new, planner, plans, swallowed, .. }, [columns, levels]) = (&mut *self, q.rect().size());
        let layers = old.chunks_exact(levels).zip(new.chunks_exact(levels)).take(columns);
        let plans = plans.chunks_exact_mut(levels.div_ceil(GROUP)).zip(swallowed.chunks_exact_mut(levels));
        on_isa!(isa, simd => for ((old, new), (plans, swallowed)) in layers.zip(plans) {
            planner.plan::<_, T::Half<_>, P>(simd, [old, new], plans, swallowed);
        });
        for first in (0..q.lanes()).step_by(T::LANES) {
            let host = q.reborrow().lanes_from(first, T::LANES);
            match 2 * host.lanes() > T::LANES {
                true => on_isa!(isa, simd => self.remap_vector::<_, T::Full<_>, P>(simd, host)),
                false => on_isa!(isa, simd => self.remap_vector::<_, T::Half<_>, P>(simd, host)),
            }
        }
    }

    #[inline(always)]
    fn remap_vector<S: Simd, V: Lanes<S, Element = T>, P: MeansProfile>(&mut self, simd: S, host: ViewMut<T>) {
        self.tile.spoil();
        self.kernel.spoil();
        let ([columns, levels], tile) = (host.rect().size(), self.tile.values_mut());
        let size = [column_stride(levels), columns];
        pack(simd, host.view(), ViewMut::packed(tile, size, V::LEN).along(1).cut(host.rect()), Fetch::NextTracers);
        let mut column =
            Column::new(V::splat(simd, T::ZERO), as_vectors::<S, V>(simd, self.kernel.values_mut()), levels);
        let plans = self.plans.chunks_exact(levels.div_ceil(GROUP)).zip(self.swallowed.chunks_exact(levels));
        for (means, (plans, swallowed)) in as_vectors(simd, tile).chunks_exact_mut(size[0]).zip(plans).take(columns) {
            column.remap::<S, P>(&mut means[..levels], plans, swallowed);
        }
        unpack(simd, View::packed(tile, size, V::LEN).along(1), host, Fetch::Nothing);
    }
}
