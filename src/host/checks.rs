//! The checks of the values in the host's arrays.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use ndarray::{Axis, Zip};

use super::field::{Input, LEVEL, TRACER};
use crate::base::error::{Result, refuse};
use crate::base::finite::{advice, all_within, is_beyond};
use crate::base::lanes::Float;
use crate::base::solid::solid;
use crate::grid::Grid;
use crate::parallel::domain::Domain;

impl<T: Float> Input<'_, T> {
    /// The first value that is `wrong`, and its place in words. This is the slow path, for messages.
    fn find(&self, grid: &Grid, wrong: impl Fn(f64, usize, [usize; 3]) -> bool) -> Option<(f64, String)> {
        (0..grid.patches.len()).find_map(|patch| {
            let block = grid.patches[patch].block;
            let values = self.values(grid, patch);
            let ((tracer, level, j, i), value) =
                values.indexed_iter().find(|&((_, level, j, i), value)| wrong(value.double(), patch, [level, j, i]))?;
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
        if finite.into_inner() { Ok(()) } else { self.refuse_first(grid, largest, |_, _| true) }
    }

    /// As `check_within`, but if the solver has solid cells, only where there is `air`.
    pub fn check_where_air(&self, domain: &mut Domain, air: &Input<T>, largest: T) -> Result<()> {
        if !domain.config.solid_cells {
            return self.check_within(domain, largest);
        }
        let (Domain { grid, team, .. }, finite) = (domain, AtomicBool::new(true));
        let (levels, largest_double) = (self.levels(), largest.double());
        team.run(0..grid.patches.len() * levels, |task| {
            let [values, air] =
                [self, air].map(|field| field.values(grid, task / levels).index_axis_move(LEVEL, task % levels));
            let is_sound = |value: &T, air: &T| (*air == T::ZERO) | (value.double().abs() <= largest_double);
            for values in values.outer_iter() {
                let cells = Zip::from(values).and(air.index_axis(TRACER, 0));
                finite.fetch_and(cells.fold(true, |all, value, air| all & is_sound(value, air)), Relaxed);
            }
        });
        let has_air = |patch: usize, [level, j, i]: [usize; 3]| air.array[[0, level, patch, j, i]] != T::ZERO;
        if finite.into_inner() { Ok(()) } else { self.refuse_first(grid, largest, has_air) }
    }

    /// Refuses the first value beyond `largest` that `counts`, given its patch and its level, j and i.
    pub fn refuse_first(&self, grid: &Grid, largest: T, counts: impl Fn(usize, [usize; 3]) -> bool) -> Result<()> {
        let found = self.find(grid, |value, patch, at| is_beyond(value, largest) && counts(patch, at));
        found.map_or(Ok(()), |(value, place)| refuse_value::<T>(self.name, value, &place))
    }

    /// Refuses an air mass that is not positive, unless it is that of a solid cell, and one that is too large.
    pub fn check_positive(&self, Domain { grid, config, .. }: &Domain) -> Result<()> {
        let is_wrong = |value: f64| value < T::TINY.double() && !(config.solid_cells && value == 0.0);
        let most = solid::<T>().double();
        let is_sound = |all: bool, value: &T| all & !is_wrong(value.double()) & (value.double() < most);
        if (0..grid.patches.len()).all(|patch| self.values(grid, patch).fold(true, is_sound)) {
            return Ok(());
        }
        if let Some((value, place)) = self.find(grid, |value, _, _| is_wrong(value)) {
            let land = if value == 0.0 { ". If it is land or rock, set solid_cells in the configuration" } else { "" };
            refuse!(AirMass, "{} is {value:e} at {place}: every cell needs a positive air mass{land}", self.name);
        }
        if let Some((value, place)) = self.find(grid, |value, _, _| value >= most) {
            refuse!(
                AirMass,
                "{} is {value:e} at {place}: air must stay below {most:.0e}, so use a larger unit",
                self.name
            );
        }
        Ok(())
    }
}

/// Refuses a `value` of the array `name` that is not finite, or too large.
pub fn refuse_value<T: Float>(name: &str, value: f64, place: &str) -> Result<()> {
    refuse!(NotFinite, "{name} is {value:e} at {place}: {}look at what the host last did to it", advice::<T>(value))
}

/// A place for a message.
pub fn place(panel: usize, [i, j]: [usize; 2], level: usize, tracer: Option<usize>) -> String {
    let tracer = tracer.map(|tracer| format!(", tracer {}", tracer + 1)).unwrap_or_default();
    format!("panel {}, i {}, j {}, level {}{tracer} (counted from 1)", panel + 1, i + 1, j + 1, level + 1)
}
