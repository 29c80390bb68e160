//! The checks of whole columns.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::remap::SectionRoom;
use super::section::{Section, Sections};
use crate::base::error::{Result, refuse};
use crate::base::lanes::Float;
use crate::grid::Grid;
use crate::host::field::Input;
use crate::parallel::domain::Domain;

/// The relative difference that single-precision round-off could leave in a sum over `levels` layers.
pub fn round_off(levels: usize) -> f64 {
    f64::from(f32::EPSILON) * (16.0 + 4.0 * (levels as f64).sqrt())
}

/// Refuses air that is not positive and finite, and columns whose totals disagree between their solid cells.
/// A room holds `widest` columns.
pub fn check_layers<T: Float>(
    domain: &mut Domain,
    [air, air_to]: [&Input<T>; 2],
    widest: usize,
    rooms: &mut [SectionRoom<T>],
) -> Result<()> {
    let Domain { team, grid, isa, config, .. } = &mut *domain;
    let (tolerance, solid_cells) = (round_off(config.levels), config.solid_cells);
    let (sections, first) = (Sections::new(grid, air, widest), AtomicUsize::new(usize::MAX));
    team.run_with(sections.each().enumerate(), rooms, |(index, section), room| {
        if !room.layers_agree(*isa, [section.of(air), section.of(air_to)], (tolerance, solid_cells)) {
            first.fetch_min(index, Relaxed);
        }
    });
    let Some(section) = sections.each().nth(first.into_inner()) else { return Ok(()) };

    for field in [air, air_to] {
        field.check_finite(domain)?;
        field.check_positive(domain)?;
    }
    (0..section.columns).try_for_each(|column| check_column(&domain.grid, (section, column), [air, air_to], tolerance))
}

/// Names what is wrong with one column, if anything is. This is the slow path.
fn check_column<T: Float>(
    grid: &Grid,
    (section, column): (Section, usize),
    fields: [&Input<T>; 2],
    tolerance: f64,
) -> Result<()> {
    let (views, levels, mut sums) = (fields.map(|field| section.of(field)), fields[0].levels(), [0.0; 2]);
    for level in 0..=levels {
        let [old, new] =
            views.map(|view| if level < levels { view.get(level as isize, column as isize, 0).double() } else { 0.0 });
        if (old == 0.0) != (new == 0.0) {
            refuse!(
                AirMass,
                "air is {old:e} but air_to is {new:e} on level {} of the column at {}: a solid cell must stay solid, and \
                 no other may become so",
                level + 1,
                section.place(grid, column)
            );
        }
        sums = [sums[0] + old, sums[1] + new];
        if old > 0.0 {
            continue;
        }
        let [old, new] = std::mem::take(&mut sums);
        let agree = (old - new).abs() <= tolerance * old.min(new);
        if !agree {
            let part = if level < levels { format!(" before its solid level {}", level + 1) } else { String::new() };
            refuse!(
                AirMass,
                "the column at {} holds {old:e} of air{part}, but its air_to adds up to {new:e}: a remap keeps each \
                 column's total, so build air_to from that, in the same unit",
                section.place(grid, column)
            );
        }
    }
    Ok(())
}
