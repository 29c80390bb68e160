//! The checks of the air that enters through the open sides of a plane.

use crate::base::error::{Result, refuse};
use crate::base::finite::{is_beyond, largest_tracer};
use crate::base::lanes::Float;
use crate::grid::patch::End;
use crate::host::checks::{place, refuse_value};
use crate::host::field::Input;
use crate::parallel::domain::Domain;

/// Refuses air that enters with no `outside`, or with a value there that is not finite. All pairs are along i and j.
///
/// Without `outside`, a flux that is within round-off of zero may enter, with the mixing ratio of the cell inside.
pub fn check_sides<'a, T: Float>(
    Domain { grid, config, .. }: &Domain,
    air: &Input<'a, T>,
    fluxes: &[Input<'a, T>; 2],
    outside: [Option<Input<'a, T>>; 2],
) -> Result<()> {
    // As at a seam, a flux may carry the round-off of a stream function.
    let round_off = T::EPSILON.double() * config.longest_way() as f64;
    for (index, patch) in grid.patches.iter().enumerate() {
        // A plane's directions are the host's.
        for (axis, span) in patch.spans.iter().enumerate() {
            for ([face, inside, _], level) in
                span.places_at(End::Open).flat_map(|at| (0..config.levels).map(move |k| (at, k)))
            {
                let view = |field: &Input<'a, T>| field.view(grid, index, level).along(axis);
                let (end, flux, air) = (isize::from(face > 0), view(&fluxes[axis]), view(air));
                let at = |along: isize, row: isize, tracer: Option<usize>| {
                    let mut cell = patch.host_cell(axis, 0, row as usize);
                    cell[axis] = along as usize;
                    place(patch.block.panel, cell, level, tracer)
                };
                let given = outside[axis].map(|field| (field.name, view(&field)));
                for row in 0..span.rows as isize {
                    let flux = flux.get(face, row, 0).double();
                    let inflow = if end == 0 { flux } else { -flux };
                    match given {
                        Some((name, values)) if inflow > 0.0 && config.check_values => {
                            let values =
                                (0..values.lanes()).map(|tracer| (tracer, values.get(end, row, tracer).double()));
                            for (tracer, value) in values.filter(|&(_, value)| is_beyond(value, largest_tracer::<T>()))
                            {
                                refuse_value::<T>(name, value, &at(end, row, Some(tracer)))?;
                            }
                        }
                        None if inflow > 0.0 && inflow > round_off * air.get(inside, row, 0).double() => refuse!(
                            Flux,
                            "{} is {flux:e} at {}, where air enters the plane: give its mixing ratio in outside_{}, or make \
                             that direction periodic",
                            fluxes[axis].name,
                            at(span.start as isize + face, row, None),
                            ["i", "j"][axis]
                        ),
                        _ => (),
                    }
                }
            }
        }
    }
    Ok(())
}
