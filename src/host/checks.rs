//! The checks of the values in the host's arrays.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use ndarray::Axis;

use super::field::Input;
use crate::base::error::{Result, refuse};
use crate::base::finite::{advice, all_within, is_beyond};
use crate::base::lanes::Float;
use crate::grid::Grid;
use crate::parallel::domain::Domain;

impl<T: Float> Input<'_, T> {
    /// The first value that is `wrong`, and its place in words. This is the slow path, for messages.
    fn find(&self, grid: &Grid, wrong: impl Fn(f64) -> bool) -> Option<(f64, String)> {
        (0..grid.patches.len()).find_map(|patch| {
            let block = grid.patches[patch].block;
            let values = self.values(grid, patch);
            let ((tracer, level, j, i), value) = values.indexed_iter().find(|(_, value)| wrong(value.double()))?;
            let (i, j) = (i + self.stagger[0].per_cell * block.i, j + self.stagger[1].per_cell * block.j);
            Some((value.double(), place(block.panel, [i, j], level, self.has_tracers.then_some(tracer))))
        })
    }

    /// Refuses NaN and infinity.
    pub fn check_finite(&self, domain: &mut Domain) -> Result<()> {
        self.check_within(domain, T::HUGE)
    }

    /// Refuses NaN and sizes above `largest`, reading the array once, in the order in which it lies.
    pub fn check_within(&self, domain: &mut Domain, largest: T) -> Result<()> {
        let Domain { grid, team, isa, .. } = domain;
        let mut order = [0, 1, 3, 4];
        order.sort_unstable_by_key(|&axis| (self.array.shape()[axis] > 1, -self.array.strides()[axis].abs()));
        let slices = self.array.shape()[order[0]];
        let order = order.map(|axis| axis - usize::from(axis > 2));
        let finite = AtomicBool::new(true);
        team.run(0..grid.patches.len() * slices, |task| {
            let values = self.values(grid, task % grid.patches.len()).permuted_axes(order);
            let slice = task / grid.patches.len();
            if slice < values.len_of(Axis(0)) {
                let values = values.index_axis_move(Axis(0), slice);
                finite.fetch_and(all_within(*isa, values, largest), Relaxed);
            }
        });
        if let Some((value, place)) =
            (!finite.into_inner()).then(|| self.find(grid, |value| is_beyond(value, largest))).flatten()
        {
            refuse!(
                NotFinite,
                "{} is {value:e} at {place}: {}look at what the host last did to it",
                self.name,
                advice::<T>(value)
            );
        }
        Ok(())
    }

    /// Refuses an air mass that is not positive.
    pub fn check_positive(&self, grid: &Grid) -> Result<()> {
        if let Some((value, place)) = self.find(grid, |value| value < T::TINY.double()) {
            refuse!(AirMass, "{} is {value:e} at {place}: every cell needs a positive air mass", self.name);
        }
        Ok(())
    }
}

/// A place for a message.
pub fn place(panel: usize, [i, j]: [usize; 2], level: usize, tracer: Option<usize>) -> String {
    let tracer = tracer.map(|tracer| format!(", tracer {}", tracer + 1)).unwrap_or_default();
    format!("panel {}, i {}, j {}, level {}{tracer} (counted from 1)", panel + 1, i + 1, j + 1, level + 1)
}
