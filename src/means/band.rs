//! What one thread sweeps: a band of a patch's rows, with all that lies around it.

use super::ghosts::Ghosts;
use crate::air::splitting::Pace;
use crate::base::lanes::Float;
use crate::base::rows::Rows;
use crate::base::view::{View, ViewMut};
use crate::bundle::layouts::Layouts;
use crate::grid::patch::Span;
use crate::profile::means::MeansScheme;

/// Every array runs along the lines, in the patch's indices.
pub struct Band<'a, T: Float> {
    pub scheme: MeansScheme,
    pub span: &'a Span,
    pub pace: &'a Pace,
    /// The air and the flux, with their halos.
    pub air: [&'a Rows<T>; 2],
    /// The band's rows of the tracers of the pass, updated in place.
    pub host: ViewMut<'a, T>,
    /// Those that it leaves out go one by one, with cells in the lanes.
    pub layouts: Layouts<'a, T>,
    pub around: Surroundings<'a, T>,
    /// The same of the air, around the whole patch, if any cell of the level is solid.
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
