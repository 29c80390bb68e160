//! What a step of the sweep of means takes and returns.

use std::ops::Range;

use crate::air::flow::Flow;
use crate::base::lanes::Float;
use crate::base::view::ViewMut;
use crate::families::Families;
use crate::grid::Grid;
use crate::host::field::{Input, Output};
use crate::parallel::domain::Domain;
use crate::profile::means::MeansScheme;

/// The bytes of tracers that one process takes through a level at a time. More would share the plans more widely, but
/// the halos take memory for each. With other ranks there is one pass, so that all tracers share each message.
const PASS_BYTES: usize = 384;

/// The arrays of a step.
pub struct MeansStep<'a, T> {
    pub scheme: MeansScheme,
    pub flow: Flow<'a, T>,
    pub air: Output<'a, T>,
    pub q: Output<'a, T>,
    pub tracers: Carried<'a, T>,
    /// Along i and j: the air that comes in at the open ends. Without it, that is the same as the cell there.
    pub outside: [Option<Input<'a, T>>; 2],
    pub tracer_flux: Option<TracerFlux<'a, T>>,
}

/// The tracers of a step.
#[derive(Clone, Copy)]
pub struct Carried<'a, T> {
    pub count: usize,
    pub families: &'a Families<T>,
}

/// Where to put the tracer mass that crosses each face. All ranks have it, or none.
pub struct TracerFlux<'a, T> {
    /// Along i and j, as far as this rank wants them.
    pub arrays: [Option<Output<'a, T>>; 2],
    /// Whether to add to what they hold, which a pace with no circulation always does.
    pub goes_on: bool,
}

impl<'a, T: Float> Carried<'a, T> {
    /// The tracers of each pass. With several passes there is one slot, so no level has two jobs at once.
    pub(super) fn passes(self, domain: &Domain) -> impl Iterator<Item = Range<usize>> + Clone + use<'a, T> {
        let Self { count, families } = self;
        let passes = if domain.ranks.count > 1 { 1 } else { (count * size_of::<T>()).div_ceil(PASS_BYTES) };
        let len = count.div_ceil(passes).next_multiple_of(T::LANES);
        let from = move |first: usize| (first < count).then(|| first..families.next_gap(count.min(first + len)));
        std::iter::successors(from(0), move |pass| from(pass.end))
    }
}

/// For each patch of each of `levels`: its views of the tracer fluxes along i and j.
pub fn flux_views<'a, T: Float>(
    tracer_flux: &'a mut Option<TracerFlux<T>>,
    grid: &'a Grid,
    levels: impl Iterator<Item = usize> + Clone + Send,
) -> impl Iterator<Item = [Option<ViewMut<'a, T>>; 2]> + Send {
    let arrays = tracer_flux.as_mut().map_or([None, None], |flux| flux.arrays.each_mut().map(Option::as_mut));
    side_views(arrays, grid, levels)
}

/// The same for any `arrays` along i and j.
pub fn side_views<'a, T: Float>(
    arrays: [Option<&'a mut Output<T>>; 2],
    grid: &'a Grid,
    levels: impl Iterator<Item = usize> + Clone + Send,
) -> impl Iterator<Item = [Option<ViewMut<'a, T>>; 2]> + Send {
    let mut views = arrays.map(|array| array.map(|array| array.views(grid, levels.clone())));
    std::iter::repeat_with(move || views.each_mut().map(|views| views.as_mut()?.next()))
}
