//! A *band*: the rows of one patch that one thread sweeps, a strip at a time.

use std::ops::Range;

use super::lookahead::CacheLines;
use super::margins::Margins;
use super::notes::NOTE_LEN;
use super::outline::Outline;
use super::plan::Plans;
use super::slants::Slants;
use super::strip::Strip;
use crate::base::error::Result;
use crate::base::lanes::{Float, Isa, VectorRoom, holds_full, on_isa};
use crate::base::memory::grow;
use crate::base::rows::Rows;
use crate::base::sheet::Sheet;
use crate::grid::patch::Span;
use crate::profile::means::{MeansScheme, Seventh, on_means_profile};

/// A strip has about this many cells. It, its plans and the next strip then stay in a second-level cache.
const STRIP_CELLS: usize = 1600;

/// The lines of a strip. Where they run across the host's rows, they take whole cache lines.
fn strip_lines<T: Float>(span: &Span) -> usize {
    ((STRIP_CELLS / span.cells / T::LANES).max(1) * T::LANES).min(span.rows)
}

/// One thread's working memory.
#[derive(Default)]
pub struct BandRoom<T> {
    pub outline: Outline,
    pub plans: Plans<T>,
    pub strip: Vec<VectorRoom>,
    /// For each site of a line.
    pub notes: Vec<VectorRoom>,
    pub cache_lines: CacheLines,
}

impl<T: Float> BandRoom<T> {
    /// Makes room to sweep along `span` with departure points up to `width` away.
    pub fn reserve(&mut self, span: &Span, width: usize, n: usize, isa: Isa) -> Result<()> {
        let (lines, sites) = (strip_lines::<T>(span), Outline::most_sites(span.cells, width, n) + T::LANES);
        let slots = |sites: usize| (sites * isa.lanes::<T>()).div_ceil(T::LANES);
        self.outline.reserve(span.cells, width, n)?;
        self.plans.reserve(span.cells, lines)?;
        grow(&mut self.strip, slots(sites * (lines + 2)))?;
        grow(&mut self.notes, slots(NOTE_LEN * sites))?;
        self.cache_lines.reserve::<T>([span.cells, lines], sites, isa.lanes::<T>())
    }
}

/// Every sheet runs along the lines, in the patch's indices.
pub struct Band<'a, T: Float> {
    pub scheme: MeansScheme,
    pub span: Span,
    pub n: usize,
    /// How many cells behind and ahead can hold a departure point.
    pub widths: [usize; 2],
    /// Which of the patch's bands this is, and its rows.
    pub index: usize,
    pub rows: Range<usize>,
    /// The air and the flux, with their halos.
    pub lines: [&'a Rows<T>; 2],
    /// The tracers of the pass, updated in place.
    pub host: Sheet<T>,
    pub margins: &'a Margins<T>,
    pub slants: &'a Slants<T>,
    /// Where to add up the first tracer's mass that crosses each face, in the host's sense.
    pub totals: Option<Sheet<T>>,
}

/// Calls a method of a strip with half vectors, or with full ones if `$full` and a register holds them.
macro_rules! on_register {
    ($isa:expr, $full:expr, $strip:ident.$method:ident $(::<$profile:ty>)? ($scratch:expr)) => {
        on_isa!($isa, simd => if $full && holds_full(simd) {
            $strip.$method::<_, T::Full<_> $(, $profile)?>(simd, $scratch)
        } else {
            $strip.$method::<_, T::Half<_> $(, $profile)?>(simd, $scratch)
        })
    };
}

impl<T: Float> Band<'_, T> {
    /// Advances the band by one sweep.
    ///
    /// # Safety
    /// The sheets cover the patch, and no other thread uses the band's rows of them. The margins have been filled for
    /// these widths, and the scratch has been reserved for them.
    pub unsafe fn sweep(&self, isa: Isa, scratch: &mut BandRoom<T>) {
        let most_lines = strip_lines::<T>(&self.span);
        scratch.outline.set(&self.span, self.widths, self.n);
        scratch.cache_lines.list(
            self.host,
            [self.span.cells, most_lines],
            scratch.outline.len() + T::LANES,
            isa.lanes::<T>(),
        );
        for first in self.rows.clone().step_by(most_lines) {
            let lines = first..(first + most_lines).min(self.rows.end);
            self.plan(isa, scratch, lines.clone());
            for lane in (0..self.host.lanes).step_by(isa.lanes::<T>()) {
                let coming = match lane + isa.lanes::<T>() {
                    next if next < self.host.lanes => self.host.lanes_from(next, 0).from(0, first as isize),
                    _ => self.host.from(0, lines.end as isize),
                };
                let strip = Strip { band: self, lines: lines.clone(), lane, coming };
                // SAFETY: the caller's promise, and the plans are for these lines.
                unsafe { self.sweep_strip(isa, scratch, &strip) };
            }
        }
    }

    fn plan(&self, isa: Isa, BandRoom { plans, outline, .. }: &mut BandRoom<T>, lines: Range<usize>) {
        on_means_profile!(self.scheme, P => on_isa!(isa, simd => for (line, row) in lines.enumerate() {
            plans.set::<_, T::Half<_>, P>(simd, outline, self.lines, [row, line]);
        }));
    }

    /// Each step is compiled on its own, and only the sweep once for each profile.
    unsafe fn sweep_strip(&self, isa: Isa, scratch: &mut BandRoom<T>, strip: &Strip<T>) {
        let full = self.host.lanes - strip.lane > T::LANES / 2;
        // SAFETY: the promise of `sweep`.
        unsafe {
            on_register!(isa, full, strip.load(scratch));
            if let Some(totals) = self.totals {
                on_isa!(isa, simd => strip.tally::<_, T::Half<_>, Seventh<true>>(simd, scratch, totals));
            }
            on_means_profile!(self.scheme, P => on_register!(isa, full, strip.sweep::<P>(scratch)));
            on_register!(isa, full, strip.store(scratch));
        }
    }
}
