//! The checks of the air that crosses the top and the bottom of the columns.

use ndarray::s;

use super::checks::round_off;
use crate::base::error::{Result, refuse};
use crate::base::finite::largest_tracer;
use crate::base::lanes::Float;
use crate::host::checks::place;
use crate::host::field::Input;
use crate::parallel::domain::Domain;

/// The most that passes the ends of some columns. A flux that is within round-off of its column's largest air mass is no
/// reason to open them.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Crossing {
    Nothing,
    Outflow,
    /// Also if the host gives an array for it.
    Inflow,
}

impl Crossing {
    pub const ALL: [Self; 3] = [Self::Nothing, Self::Outflow, Self::Inflow];
}

fn enters<T: Float>(end: usize, flux: T) -> bool {
    if end == 0 { flux > T::ZERO } else { flux < T::ZERO }
}

/// A flux through an end, with its panel, its i and j, and its interface.
type Found = (f64, usize, [usize; 2], usize);

/// What passes the ends of this rank's columns. It stops at the first flux that is at least `enough`, and gives that too.
fn search<T: Float>(domain: &Domain, [air, flux_k]: [&Input<T>; 2], enough: Crossing) -> (Crossing, Option<Found>) {
    let (levels, mut most) = (domain.config.levels, Crossing::Nothing);
    for (patch, end) in ndarray::indices((domain.grid.patches.len(), 2)) {
        let (block, masses) = (domain.grid.patches[patch].block, air.values(&domain.grid, patch));
        let fluxes = flux_k.values(&domain.grid, patch).slice_move(s![0, end * levels, .., ..]);
        if fluxes.fold(true, |all, &flux| all & (flux == T::ZERO)) {
            continue;
        }
        for ((j, i), &flux) in fluxes.indexed_iter() {
            let hides = |level: usize| flux.double().abs() <= round_off(levels) * masses[[0, level, j, i]].double();
            if flux == T::ZERO || (0..levels).any(hides) {
                continue;
            }
            most = if enters(end, flux) { Crossing::Inflow } else { Crossing::Outflow };
            if most >= enough {
                return (most, Some((flux.double(), block.panel, [block.i + i, block.j + j], end * levels)));
            }
        }
    }
    (most, None)
}

/// What passes the ends of this rank's columns.
pub fn crossing<T: Float>(domain: &Domain, fields: [&Input<T>; 2]) -> Crossing {
    search(domain, fields, Crossing::Inflow).0
}

/// The same for a forward step, which it may refuse. `outside` is `None` in a call that keeps the ends closed, and holds
/// `None` if it has no array.
pub fn check<T: Float>(
    domain: &mut Domain,
    [air, flux_k]: [&Input<T>; 2],
    outside: Option<Option<Input<T>>>,
) -> Result<Crossing> {
    let levels = domain.config.levels;
    if let Some(Some(outside)) = outside {
        if domain.config.check_values && outside.check_within(domain, largest_tracer()).is_err() {
            let is_read = |patch, [end, j, i]: [usize; 3]| enters(end, flux_k.array[[0, end * levels, patch, j, i]]);
            outside.refuse_first(&domain.grid, largest_tracer(), is_read)?;
        }
        return Ok(if domain.grid.patches.is_empty() { Crossing::Nothing } else { Crossing::Inflow });
    }
    let refused = if outside.is_some() { Crossing::Inflow } else { Crossing::Outflow };
    let (crossing, found) = search(domain, [air, flux_k], refused);
    if let Some((flux, panel, at, interface)) = found {
        let place = place(panel, at, interface, None);
        [air, flux_k].into_iter().try_for_each(|field| field.check_finite(domain))?;
        air.check_positive(domain)?;
        if outside.is_some() {
            refuse!(
                Flux,
                "flux_k is {flux:e} at {place}, where air enters the column: give its mixing ratio in outside_k"
            );
        }
        refuse!(
            Flux,
            "flux_k is {flux:e} at {place}, which is the top or the ground, where no air may cross: set its first and last \
             level to 0, or let `balance` derive it. To let air through, give outside_k to `transport`"
        );
    }
    if crossing > Crossing::Nothing {
        domain.config.check_of_means("open ends")?;
    }
    Ok(crossing)
}
