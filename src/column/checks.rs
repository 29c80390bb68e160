//! The checks of whole columns.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::section::{Section, Sections};
use super::{Columns, SectionRoom};
use crate::base::error::{Result, refuse};
use crate::base::lanes::Float;
use crate::grid::Grid;
use crate::host::field::Field;
use crate::parallel::domain::Domain;

/// The relative difference that single-precision round-off could leave in a sum over `levels` layers.
pub fn round_off(levels: usize) -> f64 {
    f64::from(f32::EPSILON) * (16.0 + 4.0 * (levels as f64).sqrt())
}

impl Section {
    /// The place of one column, for a message.
    fn place(&self, grid: &Grid, column: usize) -> String {
        let block = grid.patches[self.patch].block;
        let mut cell = [block.i + self.first[0], block.j + self.first[1]];
        cell[self.axis] += column;
        format!("panel {}, i {}, j {} (counted from 1)", block.panel + 1, cell[0] + 1, cell[1] + 1)
    }
}

impl<T: Float> Columns<T> {
    /// Refuses air that is not positive and finite, and columns whose totals disagree.
    pub fn check_layers(&mut self, domain: &mut Domain, air: &Field<T>, air_to: &Field<T>) -> Result<()> {
        let levels = domain.config.levels;
        let first_bad_column = |section: Section, room: &mut SectionRoom<T>| {
            section.read(air, levels, &mut room.old);
            section.read(air_to, levels, &mut room.new);
            let columns = room.old.chunks_exact(levels).zip(room.new.chunks_exact(levels)).take(section.columns);
            columns.map(|(old, new)| [old, new].map(total::<T>)).enumerate().find(|&(_, [old, new])| {
                let agree = (old - new).abs() <= round_off(levels) * old.min(new);
                !agree
            })
        };
        let Domain { team, grid, .. } = domain;
        let (sections, first) = (Sections::new(grid, air, self.widest), AtomicUsize::new(usize::MAX));
        team.run_with(sections.count(), &mut self.rooms, |index, room| {
            if sections.get(grid, index).and_then(|section| first_bad_column(section, room)).is_some() {
                first.fetch_min(index, Relaxed);
            }
        });
        let bad = Some(first.into_inner()).filter(|&index| index < sections.count());
        let Some(section) = bad.and_then(|index| sections.get(grid, index)) else { return Ok(()) };

        for field in [air, air_to] {
            field.check_finite(domain)?;
            field.check_positive(&domain.grid)?;
        }
        let Some((column, [old, new])) = first_bad_column(section, &mut self.rooms[0]) else { return Ok(()) };
        refuse!(
            AirMass,
            "the column at {} holds {old:e} of air, but its air_to adds up to {new:e}: a remap keeps each column's \
             total, so build air_to from that, in the same unit",
            section.place(&domain.grid, column)
        );
    }
}

/// The sum of a column's air, or NaN if a layer's is not positive.
fn total<T: Float>(layers: &[f64]) -> f64 {
    let positive = layers.iter().fold(true, |positive, &air| positive & (air >= T::TINY.double()));
    if positive { layers.iter().sum() } else { f64::NAN }
}
