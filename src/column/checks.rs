//! The checks of whole columns.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::remap::SectionRoom;
use super::section::Sections;
use crate::base::error::{Result, refuse};
use crate::base::lanes::Float;
use crate::host::field::Input;
use crate::parallel::domain::Domain;

/// The relative difference that single-precision round-off could leave in a sum over `levels` layers.
pub fn round_off(levels: usize) -> f64 {
    f64::from(f32::EPSILON) * (16.0 + 4.0 * (levels as f64).sqrt())
}

/// Refuses air that is not positive and finite, and columns whose totals disagree. A room holds `widest` columns.
pub fn check_layers<T: Float>(
    domain: &mut Domain,
    [air, air_to]: [&Input<T>; 2],
    widest: usize,
    rooms: &mut [SectionRoom<T>],
) -> Result<()> {
    let (Domain { team, grid, isa, .. }, tolerance) = (&mut *domain, 0.0);
    let tolerance = tolerance + round_off(air.levels());
    let (sections, first) = (Sections::new(grid, air, widest), AtomicUsize::new(usize::MAX));
    team.run_with(sections.each().enumerate(), rooms, |(index, section), room| {
        if !room.layers_agree(*isa, [section.of(air), section.of(air_to)], (tolerance, false)) {
            first.fetch_min(index, Relaxed);
        }
    });
    let Some(section) = sections.each().nth(first.into_inner()) else { return Ok(()) };

    for field in [air, air_to] {
        field.check_finite(domain)?;
        field.check_positive(&domain.grid)?;
    }
    let (views, levels) = ([section.of(air), section.of(air_to)], air.levels() as isize);
    for column in 0..section.columns {
        let [old, new] =
            views.map(|view| (0..levels).map(|level| view.get(level, column as isize, 0).double()).sum::<f64>());
        let agree = (old - new).abs() <= tolerance * old.min(new);
        if !agree {
            refuse!(
                AirMass,
                "the column at {} holds {old:e} of air, but its air_to adds up to {new:e}: a remap keeps each column's \
                 total, so build air_to from that, in the same unit",
                section.place(&domain.grid, column)
            );
        }
    }
    Ok(())
}
