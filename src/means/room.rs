//! One thread's working memory, with which it sweeps a band a tile at a time.

use super::band::Band;
use super::bundles::InBundles;
use super::lanes::InLanes;
use super::line::Line;
use super::stream::StreamRoom;
use crate::base::error::Result;
use crate::base::lanes::{Float, Isa};
use crate::base::memory::Scratch;
use crate::base::prefetch::CacheLines;
use crate::grid::patch::Span;
use crate::profile::means::MeansScheme;

/// A tile has about this many cells. It, its plans and the next tile then stay in a second-level cache.
const TILE_CELLS: usize = 1600;

/// The lines of a tile. Where they run across the host's rows, they take whole cache lines.
pub fn tile_lines<T: Float>(span: &Span) -> usize {
    ((TILE_CELLS / span.cells / T::LANES).max(1) * T::LANES).min(span.rows)
}

/// What the sweeps of a step need room for.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Needs {
    /// The most in a pass.
    pub tracers: usize,
    /// The most of a group, or 0 if no tracer goes in bundles.
    pub slots: usize,
    /// How far from its face a departure point can lie.
    pub width: usize,
    /// Whether tracer fluxes are wanted.
    pub tallied: bool,
}

impl Needs {
    pub fn or(self, other: Self) -> Self {
        Self {
            tracers: self.tracers.max(other.tracers),
            slots: self.slots.max(other.slots),
            width: self.width.max(other.width),
            tallied: self.tallied || other.tallied,
        }
    }
}

#[derive(Default)]
pub struct Room<T: Float> {
    line: Line,
    /// For each tracer of the pass: the old means of the line before the tile.
    last_rows: Scratch,
    /// Those of the means, and of the tracer fluxes.
    cache_lines: [CacheLines; 2],
    in_lanes: InLanes<T>,
    in_bundles: InBundles<T>,
    pub stream: StreamRoom<T>,
}

impl<T: Float> Room<T> {
    pub fn reserve(&mut self, isa: Isa, span: &Span, needs: Needs) -> Result<()> {
        let (lines, lanes) = (tile_lines::<T>(span), isa.lanes::<T>());
        let sites = Line::most_sites(span, needs.width) + T::LANES;
        self.line.reserve(span, needs.width)?;
        self.last_rows.reserve::<T>(span.cells * needs.tracers.next_multiple_of(lanes))?;
        self.cache_lines.iter_mut().try_for_each(|list| list.reserve::<T>([span.cells + 1, lines], sites, lanes))?;
        self.in_lanes.reserve(isa, lines, [span.cells, sites], needs)?;
        if needs.slots > 0 {
            self.in_bundles.reserve(isa, lines, [span.cells, sites], (needs.slots, needs.tallied))?;
        }
        if needs.tallied { self.stream.reserve([span.cells, span.rows]) } else { Ok(()) }
    }

    /// Advances a band by one sweep.
    pub fn sweep(&mut self, isa: Isa, mut band: Band<T>) {
        let Self { line, last_rows, cache_lines, in_lanes, in_bundles, .. } = self;
        let (rows, most_lines, lanes) = (band.host.rect().range(1), tile_lines::<T>(band.span), isa.lanes::<T>());
        line.set(
            band.span,
            band.pace.widths[band.span.ring],
            band.pace.has_walls && band.scheme == MeansScheme::Linear7,
        );
        last_rows.spoil();
        let (cells, sites) = (band.span.cells, line.len() + T::LANES);
        cache_lines[0].list::<T>(band.host.strides(), [cells, most_lines], sites, lanes);
        if let Some(fluxes) = &band.tracer_flux {
            cache_lines[1].list::<T>(fluxes.strides(), [cells + 1, most_lines], sites, lanes);
        }
        let has_plain = band.layouts.count < band.host.lanes();
        let in_use = [has_plain || band.layouts.vectors().next().is_some(), band.layouts.groups().next().is_some()];
        for first in rows.clone().step_by(most_lines) {
            let lines = first..(first + most_lines as isize).min(rows.end);
            if in_use[0] {
                in_lanes.sweep(isa, &mut band, (line, lines.clone()), (last_rows.values_mut(), cache_lines));
            }
            if in_use[1] {
                in_bundles.sweep(isa, &mut band, (line, lines), (last_rows.values_mut(), cache_lines));
            }
        }
    }
}
