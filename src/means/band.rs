//! One thread's task in a sweep: a band of a patch's rows, which it sweeps a tile at a time.

use std::ops::Range;

use fearless_simd::Simd;

use super::fits;
use super::ghosts::Ghosts;
use super::line::Line;
use super::plan::Plans;
use super::prefetch::{CacheLines, Prefetch};
use super::tile::{Surroundings, Tile};
use crate::base::copy::{Fetch, copy};
use crate::base::error::Result;
use crate::base::lanes::{Float, Isa, Lanes, holds_full, on_isa};
use crate::base::memory::{Scratch, as_vectors};
use crate::base::rect::Rect;
use crate::base::rows::Rows;
use crate::base::view::ViewMut;
use crate::grid::patch::Span;
use crate::profile::means::old_cells::{Fit, OldCells};
use crate::profile::means::{MeansProfile, MeansScheme, Seventh, on_means_profile};

/// A tile has about this many cells. It, its plans and the next tile then stay in a second-level cache.
const TILE_CELLS: usize = 1600;

/// The lines of a tile. Where they run across the host's rows, they take whole cache lines.
fn tile_lines<T: Float>(span: &Span) -> usize {
    ((TILE_CELLS / span.cells / T::LANES).max(1) * T::LANES).min(span.rows)
}

/// One thread's working memory.
#[derive(Default)]
pub struct BandRoom<T: Float> {
    line: Line,
    plans: Plans<T>,
    tile: Scratch,
    /// For each tracer of the pass: the old means of the line before the tile.
    last_rows: Scratch,
    old_cells: Scratch,
    /// The tracer mass that has crossed each face of the tile.
    totals: Scratch,
    cache_lines: CacheLines,
}

impl<T: Float> BandRoom<T> {
    /// Makes room to sweep `tracers` along `span`, with departure points up to `width` away.
    pub fn reserve(&mut self, span: &Span, width: usize, tracers: usize, isa: Isa) -> Result<()> {
        let (lines, sites, lanes) = (tile_lines::<T>(span), Line::most_sites(span, width) + T::LANES, isa.lanes::<T>());
        self.line.reserve(span, width)?;
        self.plans.reserve(span.cells, lines)?;
        self.tile.reserve::<T>(sites * (lines + 2) * lanes)?;
        self.last_rows.reserve::<T>(span.cells * tracers.next_multiple_of(lanes))?;
        self.old_cells.reserve::<Fit<T>>(sites * lanes)?;
        self.totals.reserve::<T>((span.cells + 1) * lines * lanes)?;
        self.cache_lines.reserve::<T>([span.cells, lines], sites, lanes)
    }
}

/// Every array runs along the lines, in the patch's indices.
pub struct Band<'a, T: Float> {
    pub scheme: MeansScheme,
    pub span: &'a Span,
    /// How many cells behind and ahead can hold a departure point.
    pub widths: [usize; 2],
    /// The air and the flux, with their halos.
    pub air: [&'a Rows<T>; 2],
    /// The band's rows of the tracers of the pass, updated in place.
    pub host: ViewMut<'a, T>,
    pub around: Surroundings<'a, T>,
    pub ghosts: &'a Ghosts<T>,
    /// Where to add up the first tracer's mass that crosses each face, in the host's sense.
    pub totals: Option<ViewMut<'a, T>>,
}

/// Evaluates `$body` with `$vector` naming half vectors, or full ones if `$full` and a register holds them.
macro_rules! on_register {
    ($isa:expr, $full:expr, ($simd:ident, $vector:ident) => $body:expr) => {
        on_isa!($isa, $simd => if $full && holds_full($simd) {
            let $vector = <T::Full<_> as fearless_simd::SimdBase<_>>::splat($simd, T::ZERO);
            $body
        } else {
            let $vector = <T::Half<_> as fearless_simd::SimdBase<_>>::splat($simd, T::ZERO);
            $body
        })
    };
}

impl<T: Float> Band<'_, T> {
    /// Advances the band by one sweep.
    pub fn sweep(mut self, isa: Isa, room: &mut BandRoom<T>) {
        let (rows, most_lines, lanes) = (self.host.rect().range(1), tile_lines::<T>(self.span), isa.lanes::<T>());
        room.line.set(self.span, self.widths);
        room.last_rows.spoil();
        room.cache_lines.list::<T>(
            self.host.strides(),
            [self.span.cells, most_lines],
            room.line.len() + T::LANES,
            lanes,
        );
        for first in rows.clone().step_by(most_lines) {
            let lines = first..(first + most_lines as isize).min(rows.end);
            let BandRoom { plans, line, .. } = room;
            on_means_profile!(self.scheme, P => on_isa!(isa, simd => for (index, row) in lines.clone().enumerate() {
                plans.set::<_, T::Half<_>, P>(simd, line, self.air, row, index);
            }));
            for lane in (0..self.host.lanes()).step_by(lanes) {
                self.sweep_tile(isa, room, lines.clone(), lane);
            }
        }
    }

    /// Each step is compiled on its own, and only the sweep once for each profile.
    fn sweep_tile(&mut self, isa: Isa, room: &mut BandRoom<T>, lines: Range<isize>, lane: usize) {
        let BandRoom { line, plans, tile, last_rows, old_cells, totals, cache_lines } = room;
        [&mut *tile, old_cells, totals].into_iter().for_each(Scratch::spoil);
        let (span, air, full) = (self.span, self.air, self.host.lanes() - lane > T::LANES / 2);
        let coming = match lane + isa.lanes::<T>() {
            next if next < self.host.lanes() => self.host.addresses().lanes_from(next, 0).from(0, lines.start),
            _ => self.host.addresses().from(0, lines.end),
        };
        let tile = &mut Tile { span, line, lines: lines.clone(), lane, values: tile.values_mut() };
        let last_row = &mut last_rows.values_mut()[lane * span.cells..];
        on_register!(isa, full, (simd, zero) => load(zero, tile, self, last_row));
        let prefetch = |index: usize| cache_lines.prefetch(coming, index);
        if let Some(host) = &mut self.totals {
            let (size, lanes) = ([span.cells + 1, lines.len()], T::LANES / 2);
            let mut host = host.reborrow().from(0, lines.start).cut(Rect::sized(size));
            copy(isa, host.view(), ViewMut::packed(totals.values_mut(), size, lanes), Fetch::Nothing);
            on_isa!(isa, simd => tally::<_, T::Half<_>>(simd, tile, (plans, air), old_cells, totals, prefetch));
            copy(isa, ViewMut::packed(totals.values_mut(), size, lanes).view(), host.reborrow(), Fetch::Nothing);
        }
        on_means_profile!(self.scheme, P => on_register!(isa, full, (simd, zero) => {
            sweep_lines::<_, _, P>(zero, tile, (plans, air), old_cells, prefetch)
        }));
        on_register!(isa, full, (simd, zero) => store(zero, tile, self.host.reborrow()));
    }
}

#[inline(always)]
fn load<S: Simd, V: Lanes<S>>(
    zero: V,
    tile: &mut Tile<V::Element>,
    band: &Band<V::Element>,
    last_row: &mut [V::Element],
) {
    tile.load::<S, V>(zero.token(), (band.host.view(), &band.around), band.ghosts, last_row);
}

#[inline(always)]
fn store<S: Simd, V: Lanes<S>>(zero: V, tile: &mut Tile<V::Element>, host: ViewMut<V::Element>) {
    tile.store::<S, V>(zero.token(), host);
}

/// Sweeps the tile's lines. Each asks for a part of the coming tile.
#[inline(always)]
fn sweep_lines<'a, S: Simd, V: Lanes<S>, P: MeansProfile>(
    zero: V,
    tile: &mut Tile<V::Element>,
    (plans, air): (&Plans<V::Element>, [&Rows<V::Element>; 2]),
    scratch: &mut Scratch,
    prefetch: impl Fn(usize) -> Prefetch<'a, V::Element>,
) {
    let (simd, line) = (zero.token(), tile.line);
    let fits = as_vectors::<S, V>(simd, scratch.values_mut()).as_chunks_mut().0;
    for (index, row) in tile.lines.clone().enumerate() {
        let (plan, (below, own, above)) = (plans.get(line, air, row, index), tile.rows::<S, V>(simd, index));
        let mut prefetch = prefetch(index);
        fits::find::<S, V, P>(&plan, [below, own, above], fits, &mut prefetch);
        plan.apply::<S, V, P>(&OldCells { means: own, fits: &fits[..own.len()] }, &mut below[line.site(0)..], prefetch);
    }
}

/// Adds the tracer mass that crosses each face to `totals`. It comes before the sweep.
#[inline(always)]
fn tally<'a, S: Simd, V: Lanes<S>>(
    simd: S,
    tile: &mut Tile<V::Element>,
    (plans, air): (&Plans<V::Element>, [&Rows<V::Element>; 2]),
    scratch: &mut Scratch,
    totals: &mut Scratch,
    prefetch: impl Fn(usize) -> Prefetch<'a, V::Element>,
) {
    let (line, sign) = (tile.line, Float::of(tile.span.sign()));
    let fits = as_vectors::<S, V>(simd, scratch.values_mut()).as_chunks_mut().0;
    let totals = as_vectors::<S, V>(simd, totals.values_mut()).chunks_exact_mut(line.cells + 1);
    for ((index, row), totals) in tile.lines.clone().enumerate().zip(totals) {
        let (plan, (below, own, above)) = (plans.get(line, air, row, index), tile.rows::<S, V>(simd, index));
        fits::find::<S, V, Seventh<true>>(&plan, [below, own, above], fits, &mut prefetch(index));
        plan.tally::<S, V, Seventh<true>>(&OldCells { means: own, fits: &fits[..own.len()] }, sign, totals);
    }
}
