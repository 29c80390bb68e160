//! The layout with lines in lanes, on the kernel of [`bundle`](crate::bundle).

mod kernel;
mod plan;
pub mod tile;

use std::ops::Range;

use super::band::Band;
use super::line::Line;
use crate::base::copy::{Fetch, add, copy};
use crate::base::error::Result;
use crate::base::lanes::{Float, Isa, on_isa};
use crate::base::prefetch::CacheLines;
use crate::base::rect::Rect;
use crate::base::transpose::MOST_LANES;
use crate::bundle::tile::Tiles;
use crate::bundle::{Bundles, Extent};
use crate::families::Group;
use crate::profile::means::{REACH, on_means_profile};
use tile::Loader;

/// One thread's working memory.
#[derive(Default)]
pub struct InBundles<T> {
    bundles: Bundles<T>,
    /// One tile of the air's flux.
    flux: Tiles<T>,
}

impl<T: Float> InBundles<T> {
    /// Makes room for tiles of `lines`, each with `cells` of its own among `sites`; see [`Bundles::reserve`].
    pub fn reserve(
        &mut self,
        isa: Isa,
        lines: usize,
        [cells, sites]: [usize; 2],
        (slots, tallied): (usize, bool),
    ) -> Result<()> {
        self.bundles.reserve(isa, Extent { lines, cells, sites }, slots, tallied)?;
        self.flux.reserve(isa, [cells + 1 + 2 * REACH, lines], 1)
    }

    /// Sweeps some `lines` of a band, for the tracers that belong in bundles. `last_rows` are those of the pass.
    pub fn sweep(
        &mut self,
        isa: Isa,
        band: &mut Band<T>,
        (line, lines): (&Line, Range<isize>),
        (last_rows, [cache_lines, flux_lines]): (&mut [T], &[CacheLines; 2]),
    ) {
        let (Self { bundles, flux }, span, layouts) = (self, band.span, band.layouts);
        let (cells, count, lanes) = (span.cells, lines.len(), isa.lanes::<T>());
        bundles.arrange(isa, Extent { lines: count, cells, sites: line.len() });
        flux.arrange(isa, [cells + 1 + 2 * REACH, count]);
        let loader = Loader { isa, span, line, lines: lines.clone() };
        loader.load_air(band, &mut bundles.plans.air);
        loader.load_flux(band, flux);
        on_means_profile!(band.scheme, P => on_isa!(isa, simd => {
            plan::set::<_, T::Register<_>, P>(simd, (line, band.air_around.is_some()), flux, &mut bundles.plans)
        }));

        let (first, tallied) = (layouts.first, band.tracer_flux.is_some());
        for (group, (next, is_beyond)) in layouts.groups() {
            for (slot, tracer) in group.tracers() {
                let last_row = &mut last_rows[(tracer - first) * cells..][..cells];
                loader.load(band, tracer - first, last_row, (&mut bundles.old, slot));
            }
            for slot in group.own_slots().step_by(T::LANES / 2) {
                let (mut vector, count) = ([0; MOST_LANES], (group.slots() - slot).min(T::LANES / 2));
                (0..count).for_each(|lane| vector[lane] = group.tracer(slot + lane).map_or(0, |tracer| tracer - first));
                let (sources, tiles) = ((&*band, &bundles.plans.air), (&mut bundles.old, slot));
                on_isa!(isa, simd => loader.load_ends::<_, T::Half<_>>(simd, sources, &vector[..count], tiles));
            }
            let next_tile = band.host.addresses().from(0, if is_beyond { lines.end } else { lines.start });
            let fluxes = band.tracer_flux.as_ref().map(|fluxes| fluxes.addresses().from(0, lines.start));
            let requests = |slot: usize, line: usize| {
                let lane = |group: Group<T>| group.tracer(slot).map_or(0, |tracer| tracer - first);
                let next = cache_lines.prefetch(next_tile.lanes_from(lane(next), 0), line / lanes * lanes);
                [
                    next,
                    fluxes.map_or(next, |fluxes| {
                        flux_lines.prefetch(fluxes.lanes_from(lane(group), 0), line / lanes * lanes)
                    }),
                ]
            };
            on_means_profile!(band.scheme, P => on_isa!(isa, simd => {
                bundles.advance::<_, T::Register<_>, P, _>((simd, line), (group, tallied), requests)
            }));
            for (slot, tracer) in group.tracers() {
                let host = band.host.reborrow().lanes_from(tracer - first, 1).from(0, lines.start);
                copy(isa, bundles.new.view(slot), host.cut(Rect::sized([cells, count])), Fetch::Nothing);
                if let Some(fluxes) = &mut band.tracer_flux {
                    let host = fluxes.reborrow().lanes_from(tracer - first, 1).from(0, lines.start);
                    add(isa, bundles.crossed.view(slot), host.cut(Rect::sized([cells + 1, count])), T::of(span.sign()));
                }
            }
        }
    }
}
