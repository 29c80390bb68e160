//! What one thread sweeps: a band of a patch's rows, with all that lies around it.

use std::ops::Range;

use super::ghosts::Ghosts;
use crate::base::lanes::{Float, Isa};
use crate::base::rows::Rows;
use crate::base::view::{View, ViewMut};
use crate::families::Families;
use crate::grid::patch::Span;
use crate::profile::means::MeansScheme;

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
    pub layouts: Layouts<'a, T>,
    pub around: Surroundings<'a, T>,
    /// The same of the air, around the whole patch, if cells may be solid.
    pub air_around: Option<Surroundings<'a, T>>,
    /// The air that comes in at each open end.
    pub outside: [View<'a, T>; 2],
    pub ghosts: &'a Ghosts<T>,
    /// Where to add up the tracer mass that crosses each face, in the host's sense.
    pub tracer_flux: Option<ViewMut<'a, T>>,
}

/// The old means around a band. The sweep overwrites the host's.
#[derive(Clone, Copy)]
pub struct Surroundings<'a, T> {
    /// Behind the patch, and ahead of it.
    pub ends: [View<'a, T>; 2],
    /// The row below the band, and that above it.
    pub beside: [View<'a, T>; 2],
}

/// Which tracers of a pass are swept in lanes, a vector at a time. The others are swept in bundles.
#[derive(Clone, Copy)]
pub struct Layouts<'a, T> {
    pub families: &'a Families<T>,
    /// The first tracer of the pass.
    pub first: usize,
    /// How many of them may go in lanes, and how many make a vector.
    fitting: usize,
    lanes: usize,
}

impl<'a, T: Float> Layouts<'a, T> {
    /// `is_plain` is whether the sweep wants nothing that only bundles have.
    pub fn new(isa: Isa, families: &'a Families<T>, pass: Range<usize>, is_plain: bool) -> Self {
        let lanes = isa.lanes::<T>();
        let least = std::env::var("LEAST").map_or(4, |v| v.parse().unwrap()); // DEV
        let fitting = if is_plain && pass.len() >= least { pass.len() } else { 0 };
        Self { families, first: pass.start, fitting, lanes }
    }

    /// `lane` counts the tracers of the pass.
    pub fn is_in_lanes(&self, lane: usize) -> bool {
        let first = self.first + lane / self.lanes * self.lanes;
        lane < self.fitting && (first..first + self.lanes).all(|tracer| self.families.of(tracer).is_none())
    }
}
