//! Saying what is wrong with a level that failed its survey. This is the slow path.

use super::budget::Budget;
use super::flow::Flow;
use super::measure::division;
use super::patch::PatchAir;
use super::trial::MOST_SUBSTEPS;
use crate::base::error::{Error, ErrorKind, Result, refuse};
use crate::base::lanes::Float;
use crate::base::solid::solid;
use crate::host::checks::place;
use crate::host::field::Input;
use crate::parallel::domain::Domain;

/// The host's air at the start of a call, and its fluxes.
pub type HostAir<'a, T> = (Input<'a, T>, Flow<'a, T>);

const UNIT_HINT: &str = "A flux is the air mass that crosses a face during the whole step, in the unit of air: check \
                         its unit, or shorten the step";

/// The first thing that is wrong with the level that `patches` hold.
pub fn diagnose<T: Float>(domain: &mut Domain, patches: &[PatchAir<T>], source: &HostAir<T>, level: usize) -> Error {
    let cause = find_cause(domain, patches, source, level).err();
    cause.unwrap_or_else(|| Error::new(ErrorKind::Flux, format!("the fluxes overflow. {UNIT_HINT}")))
}

fn find_cause<T: Float>(domain: &mut Domain, patches: &[PatchAir<T>], source: &HostAir<T>, level: usize) -> Result<()> {
    let (air, Flow { fluxes, .. }) = source;
    [air, &fluxes[0], &fluxes[1]].iter().try_for_each(|field| field.check_finite(domain))?;
    air.check_positive(domain)?;
    if domain.config.solid_cells {
        patches.iter().try_for_each(|patch| check_walls(patch, &source.1, level))?;
    }
    for PatchAir { patch, mismatch, .. } in patches {
        mismatch.map_or(Ok(()), |mismatch| mismatch.refuse(patch, fluxes, level))?;
    }
    // A cell whose last air is round-off in the host's precision counts as emptied.
    let emptied = |cell: &Budget<f64>| {
        let [along, across] = cell.fluxes.map(|[low, high]| T::of(high) - T::of(low));
        !(T::TINY.double()..f64::INFINITY).contains(&(T::of(cell.air) - (along + across)).double())
    };
    if let Some((cell, place)) = find(patches, level, emptied) {
        return refuse_emptied(&place, [cell.air, cell.end()]);
    }
    let turning = find(patches, level, |cell| division(cell, 0.5 * cell.loss(0)) > 0.9 * MOST_SUBSTEPS as f64);
    turning.map_or(Ok(()), |(cell, place)| refuse_turning(&place, [cell.air, cell.end()], cell.loss(0), ""))
}

/// Refuses the first flux that touches a solid cell.
fn check_walls<T: Float>(air: &PatchAir<T>, flow: &Flow<T>, level: usize) -> Result<()> {
    let ([cells, rows], patch) = (air.patch.size(), &air.patch);
    for (row, along, direction, side) in ndarray::indices((rows, cells, 2, 2)) {
        let (cell, span) = (air.level.budget(0, along as isize, row as isize), &patch.spans[direction]);
        let flux = cell.fluxes[direction][side] * span.sign() * flow.parts as f64;
        if cell.air == solid::<T>().double() && flux != 0.0 {
            let mut face = patch.host_cell(0, along, row);
            face[span.host_axis] += usize::from((side == 1) != span.reversed);
            return refuse_touching(
                flow.fluxes[span.host_axis].name,
                flux,
                &place(patch.block.panel, face, level, None),
            );
        }
    }
    Ok(())
}

/// Refuses a `flux` of the array `name` through the face at `place`.
pub fn refuse_touching(name: &str, flux: f64, place: &str) -> Result<()> {
    refuse!(
        Flux,
        "{name} is {flux:e} at {place}, a face of a solid cell: set every flux to 0 that touches a cell with no air"
    )
}

/// Refuses a cell with this air at the start and the end of the step.
pub fn refuse_emptied(place: &str, [air, end]: [f64; 2]) -> Result<()> {
    refuse!(
        Flux,
        "the fluxes empty the cell at {place}: it holds {air:e} of air and would end with {end:e}. {UNIT_HINT}"
    )
}

/// The same, if one direction takes a `loss` that is far more than the cell holds, and another makes up for it.
pub fn refuse_turning(place: &str, [air, end]: [f64; 2], loss: f64, between: &str) -> Result<()> {
    refuse!(
        Flux,
        "the cell at {place} would need more than {MOST_SUBSTEPS} sub-steps: it holds {:e} of air, and {:e} turns \
         through it{between}. {UNIT_HINT}",
        air.min(end),
        loss.abs()
    )
}

/// Refuses the largest Courant number of a level, if it is on this rank.
pub fn refuse_fastest<T: Float>(
    domain: &Domain,
    patches: &mut [PatchAir<T>],
    (air, flow): &HostAir<T>,
    level: usize,
    courant: f64,
) -> Result<()> {
    let Domain { grid, isa, config, .. } = domain;
    patches.iter_mut().for_each(|patch| patch.read((grid, *isa), flow, level, air.view(grid, patch.index, level)));
    let outflow = |cell: &Budget<f64>| cell.fluxes.map(|[low, high]| high.max(-low)).into_iter().fold(0.0, f64::max);
    if let Some((cell, place)) = find(patches, level, |cell| outflow(cell) >= 0.99 * courant * cell.air) {
        refuse!(
            Flux,
            "the fluxes carry air {} in one step: {:e} leaves the cell at {place}, which holds {:e}. {UNIT_HINT}",
            if config.is_plane() { "far beyond the whole plane" } else { "around the whole sphere" },
            outflow(&cell),
            cell.air
        );
    }
    Ok(())
}

/// The first cell that is `wrong`, and its place in words.
fn find<T: Float>(
    patches: &[PatchAir<T>],
    level: usize,
    wrong: impl Fn(&Budget<f64>) -> bool,
) -> Option<(Budget<f64>, String)> {
    patches.iter().find_map(|air| {
        let ([cells, rows], patch) = (air.patch.size(), &air.patch);
        ndarray::indices((rows, cells)).into_iter().find_map(|(row, along)| {
            let cell = air.level.budget(0, along as isize, row as isize);
            wrong(&cell).then(|| (cell, place(patch.block.panel, patch.host_cell(0, along, row), level, None)))
        })
    })
}
