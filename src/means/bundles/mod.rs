//! The layout with lines in lanes, on the kernel of [`bundle`](crate::bundle).

mod kernel;
mod plan;
mod tile;

use std::ops::Range;

use super::band::Band;
use super::line::Line;
use crate::base::copy::{Fetch, add, copy};
use crate::base::error::Result;
use crate::base::lanes::{Float, Isa, on_isa};
use crate::base::prefetch::CacheLines;
use crate::base::rect::Rect;
use crate::bundle::tile::Tiles;
use crate::bundle::{Bundles, Extent};
use crate::profile::means::on_means_profile;
use tile::Loader;

/// One thread's working memory.
#[derive(Default)]
pub struct InBundles<T> {
    bundles: Bundles<T>,
    /// One tile of the air's flux, from the face before the first.
    flux: Tiles<T>,
    /// Those of the host's tracer fluxes.
    cache_lines: CacheLines,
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
        self.flux.reserve(isa, [cells + 3, lines], 1)?;
        if tallied { self.cache_lines.reserve::<T>([cells + 1, lines], cells + 1, isa.lanes::<T>()) } else { Ok(()) }
    }

    /// Prepares to ask for tiles of `size` in tracer fluxes with these `strides`.
    pub fn list_fluxes(&mut self, isa: Isa, strides: [isize; 2], size: [usize; 2]) {
        self.cache_lines.list::<T>(strides, size, size[0], isa.lanes::<T>());
    }

    /// Sweeps some `lines` of a band, for the tracers that belong in bundles. `last_rows` are those of the pass.
    pub fn sweep(
        &mut self,
        isa: Isa,
        band: &mut Band<T>,
        (line, lines): (&Line, Range<isize>),
        (last_rows, cache_lines): (&mut [T], &CacheLines),
    ) {
        let (Self { bundles, flux, cache_lines: flux_lines }, span, layouts) = (self, band.span, band.layouts);
        let (cells, count, lanes) = (span.cells, lines.len(), isa.lanes::<T>());
        bundles.arrange(isa, Extent { lines: count, cells, sites: line.len() });
        flux.arrange(isa, [cells + 3, count]);
        let loader = Loader { isa, span, line, lines: lines.clone() };
        loader.load_air(band, &mut bundles.plans.air, flux);
        on_means_profile!(band.scheme, P => on_isa!(isa, simd => {
            plan::set::<_, T::Register<_>, P>(simd, (line, band.air_around.is_some()), flux, &mut bundles.plans)
        }));

        let (first, tallied) = (layouts.first, band.tracer_flux.is_some());
        let groups =
            layouts.families.groups(first..first + band.host.lanes(), |tracer| !layouts.is_in_lanes(tracer - first));
        // After the last group comes the first one of the next tile.
        let coming = groups.clone().skip(1).map(|group| (group, lines.start));
        let coming = coming.chain(groups.clone().map(|group| (group, lines.end)));
        for (group, (next, next_line)) in groups.zip(coming) {
            for (slot, tracer) in group.tracers() {
                let last_row = &mut last_rows[(tracer - first) * cells..][..cells];
                loader.load((band, &bundles.plans.air), tracer - first, last_row, (&mut bundles.old, slot));
            }
            let next_tile = band.host.addresses().from(0, next_line);
            let fluxes = band.tracer_flux.as_ref().map(|fluxes| fluxes.addresses().from(0, lines.start));
            let requests = |slot: usize, line: usize| {
                let (line, lane) = (line / lanes * lanes, |tracer: usize| tracer - first);
                let next = next.tracer(slot).map(|tracer| next_tile.lanes_from(lane(tracer), 0));
                let own = fluxes.zip(group.tracer(slot)).map(|(fluxes, tracer)| fluxes.lanes_from(lane(tracer), 0));
                [next.map(|tile| cache_lines.prefetch(tile, line)), own.map(|tile| flux_lines.prefetch(tile, line))]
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
