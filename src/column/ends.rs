//! The checks of the air that crosses the top and the bottom of the columns.

use ndarray::s;

use super::checks::round_off;
use crate::base::error::{Result, refuse};
use crate::base::finite::largest_tracer;
use crate::base::lanes::Float;
use crate::host::checks::place;
use crate::host::field::Input;
use crate::parallel::domain::Domain;

/// Returns whether this rank needs the ends open. `outside` is `None` in a call that keeps them closed, and holds `None`
/// if it has no array.
///
/// Without the array, a flux that is within round-off of the column's largest air mass is no reason to open them.
pub fn check<T: Float>(
    domain: &mut Domain,
    [air, flux_k]: [&Input<T>; 2],
    outside: Option<Option<Input<T>>>,
) -> Result<bool> {
    let levels = domain.config.levels;
    let enters = |end: usize, flux: T| if end == 0 { flux > T::ZERO } else { flux < T::ZERO };
    if let Some(Some(outside)) = outside {
        if domain.config.check_values && outside.check_within(domain, largest_tracer()).is_err() {
            let is_read = |patch, [end, j, i]: [usize; 3]| enters(end, flux_k.array[[0, end * levels, patch, j, i]]);
            outside.refuse_first(&domain.grid, largest_tracer(), is_read)?;
        }
        return Ok(!domain.grid.patches.is_empty());
    }
    let mut is_open = false;
    for (patch, end) in ndarray::indices((domain.grid.patches.len(), 2)) {
        let (block, masses) = (domain.grid.patches[patch].block, air.values(&domain.grid, patch));
        for ((j, i), &flux) in flux_k.values(&domain.grid, patch).slice(s![0, end * levels, .., ..]).indexed_iter() {
            let hides = |level: usize| flux.double().abs() <= round_off(levels) * masses[[0, level, j, i]].double();
            if flux == T::ZERO || (0..levels).any(hides) {
                continue;
            }
            if outside.is_some() && !enters(end, flux) {
                is_open = true;
                continue;
            }
            [air, flux_k].into_iter().try_for_each(|field| field.check_finite(domain))?;
            air.check_positive(domain)?;
            let (flux, place) = (flux.double(), place(block.panel, [block.i + i, block.j + j], end * levels, None));
            if outside.is_some() {
                refuse!(
                    Flux,
                    "flux_k is {flux:e} at {place}, where air enters the column: give its mixing ratio in outside_k"
                );
            }
            refuse!(
                Flux,
                "flux_k is {flux:e} at {place}, which is the top or the ground, where no air may cross: set its first and \
                 last level to 0, or let `balance` derive it. To let air through, give outside_k to `transport`"
            );
        }
    }
    if is_open {
        domain.config.check_of_means("open ends")?;
    }
    Ok(is_open)
}
