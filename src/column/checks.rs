//! The checks of whole columns.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::remap::SectionRoom;
use super::section::{self, Section, Sections};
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
    let levels = domain.config.levels;
    let first_bad_column = |section: Section, room: &mut SectionRoom<T>| {
        section::read(section.of(air), &mut room.old);
        section::read(section.of(air_to), &mut room.new);
        let columns = room.old.chunks_exact(levels).zip(room.new.chunks_exact(levels)).take(section.columns);
        columns.map(|(old, new)| [old, new].map(total::<T>)).enumerate().find(|&(_, [old, new])| {
            let agree = (old - new).abs() <= round_off(levels) * old.min(new);
            !agree
        })
    };
    let (sections, first) = (Sections::new(&domain.grid, air, widest), AtomicUsize::new(usize::MAX));
    domain.team.run_with(sections.each().enumerate(), rooms, |(index, section), room| {
        if first_bad_column(section, room).is_some() {
            first.fetch_min(index, Relaxed);
        }
    });
    let Some(section) = sections.each().nth(first.into_inner()) else { return Ok(()) };

    for field in [air, air_to] {
        field.check_finite(domain)?;
        field.check_positive(&domain.grid)?;
    }
    let Some((column, [old, new])) = first_bad_column(section, &mut rooms[0]) else { return Ok(()) };
    refuse!(
        AirMass,
        "the column at {} holds {old:e} of air, but its air_to adds up to {new:e}: a remap keeps each column's total, \
         so build air_to from that, in the same unit",
        section.place(&domain.grid, column)
    );
}

/// The sum of a column's air, or NaN if a layer's is not positive.
fn total<T: Float>(layers: &[f64]) -> f64 {
    let positive = layers.iter().fold(true, |positive, &air| positive & (air >= T::TINY.double()));
    if positive { layers.iter().sum() } else { f64::NAN }
}
