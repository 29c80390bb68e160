//! The checks of a step in three dimensions, and the parts that it needs.
//!
//! A *part* of the step is half its vertical flux, its horizontal step, and the other half, which is of second order in
//! time. There is one part, unless that would take a cell's air too far from its straight path.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use ndarray::{ArrayView2, s};

use super::checks::round_off;
use crate::air::diagnose::{refuse_emptied, refuse_turning};
use crate::air::flow::is_inner;
use crate::air::trial::MOST_SUBSTEPS;
use crate::base::error::{Result, refuse};
use crate::base::lanes::Float;
use crate::grid::Grid;
use crate::host::checks::place;
use crate::host::field::Input;
use crate::parallel::domain::Domain;

/// No direction leaves a cell with less than this share of what it holds at the start or the end of the step.
const RESERVE: f64 = 0.25;

/// The arguments of `advect_3d` that no tracer enters.
pub struct Flow3d<'a, T> {
    pub air: Input<'a, T>,
    /// Along i, j and k.
    pub fluxes: [Input<'a, T>; 3],
}

/// What the whole step does to one cell.
#[derive(Clone, Copy)]
struct Change {
    air: f64,
    /// What it loses through its sides, and through its top and bottom.
    sideways: f64,
    upright: f64,
}

impl Change {
    fn end(self) -> f64 {
        self.air - (self.sideways + self.upright)
    }

    /// Whether the air is positive and finite at both ends of the step, by more than round-off.
    fn is_sound<T: Float>(self) -> bool {
        let round_off = 4.0 * T::EPSILON.double() * (self.air + self.sideways.abs() + self.upright.abs());
        (self.air >= T::TINY.double()) & (self.end() > round_off + T::TINY.double())
    }

    /// The parts that the cell needs, not rounded. Its air strays furthest after the first half of the vertical flux and
    /// before the last, by an amount that falls with their number.
    fn parts(self) -> f64 {
        let (half, loss) = (0.5 * self.upright, self.sideways + self.upright);
        let larger = |a: f64, b: f64| if a > b { a } else { b };
        let stray = larger(half - larger(loss, 0.0), -larger(-loss, 0.0) - half);
        stray / ((1.0 - RESERVE) * (self.air - larger(loss, 0.0)))
    }
}

impl<T: Float> Flow3d<'_, T> {
    /// Visits each cell of one level of a block, with its (i, j) within the block.
    #[inline(always)]
    fn each_cell(&self, grid: &Grid, patch: usize, level: usize, mut visit: impl FnMut([usize; 2], Change)) {
        let Self { air, fluxes: [flux_i, flux_j, flux_k] } = self;
        let [air, flux_i, flux_j] = [air, flux_i, flux_j].map(|field| plane(field, grid, patch, level));
        let [low, high] = [level, level + 1].map(|interface| plane(flux_k, grid, patch, interface));
        let [low_counts, high_counts] = [level, level + 1].map(|interface| is_inner(flux_k, interface));
        for j in 0..air.nrows() {
            let [air, flux_i, below, above] = [air.row(j), flux_i.row(j), flux_j.row(j), flux_j.row(j + 1)];
            let (low, high) = (low.row(j), high.row(j));
            for i in 0..air.len() {
                let sideways = (flux_i[i + 1].double() - flux_i[i].double()) + (above[i].double() - below[i].double());
                let upright = counted(high[i], high_counts) - counted(low[i], low_counts);
                visit([i, j], Change { air: air[i].double(), sideways, upright });
            }
        }
    }

    /// Checks this rank's air and fluxes as far as the third direction bears on them, and returns the parts it needs.
    pub fn survey(&self, domain: &mut Domain) -> Result<usize> {
        let Domain { team, grid, config, .. } = domain;
        // Numbers that are not negative sort as their bits do.
        let most = AtomicU64::new(1.0_f64.to_bits());
        team.run(0..grid.patches.len() * config.levels, |task| {
            let (mut parts, mut sound) = (1.0, true);
            self.each_cell(grid, task / config.levels, task % config.levels, |_, cell| {
                sound &= cell.is_sound::<T>();
                parts = if cell.parts() > parts { cell.parts() } else { parts };
            });
            most.fetch_max(if sound { parts } else { f64::INFINITY }.to_bits(), Relaxed);
        });
        let parts = f64::from_bits(most.into_inner());
        if parts > MOST_SUBSTEPS as f64 {
            self.diagnose(domain)?;
        }
        self.check_ends(domain)?;
        Ok(parts.ceil() as usize)
    }

    /// Refuses a flux through the first or last interface that is more than round-off in the column's largest air mass.
    fn check_ends(&self, domain: &mut Domain) -> Result<()> {
        let levels = domain.config.levels;
        for (patch, interface) in (0..domain.grid.patches.len()).flat_map(|patch| [(patch, 0), (patch, levels)]) {
            let air = self.air.values(&domain.grid, patch);
            let leak =
                plane(&self.fluxes[2], &domain.grid, patch, interface).indexed_iter().find_map(|((j, i), flux)| {
                    let hides =
                        |level: usize| flux.double().abs() <= round_off(levels) * air[[0, level, j, i]].double();
                    (!(0..levels).any(hides)).then_some((*flux, i, j))
                });
            if let Some((flux, i, j)) = leak {
                self.fluxes[2].check_finite(domain)?;
                let block = domain.grid.patches[patch].block;
                refuse!(
                    Flux,
                    "flux_k is {:e} at {}, which is the top or the ground, where no air may cross: set its first and \
                     last level to 0, or let `balance` derive it",
                    flux.double(),
                    place(block.panel, [block.i + i, block.j + j], interface, None)
                );
            }
        }
        Ok(())
    }

    /// Names the first thing that is wrong with a step that failed its survey.
    fn diagnose(&self, domain: &mut Domain) -> Result<()> {
        let Self { air, fluxes: [flux_i, flux_j, flux_k] } = self;
        [air, flux_i, flux_j, flux_k].into_iter().try_for_each(|field| field.check_finite(domain))?;
        air.check_positive(&domain.grid)?;
        self.check_ends(domain)?;
        if let Some((cell, place)) = self.find(domain, |cell| !cell.is_sound::<T>()) {
            return refuse_emptied(&place, [cell.air, cell.end()]);
        }
        let Some((cell, place)) = self.find(domain, |cell| cell.parts() > MOST_SUBSTEPS as f64) else { return Ok(()) };
        refuse_turning(&place, [cell.air, cell.end()], cell.upright, " between the vertical and the horizontal")
    }

    /// The first cell that is `wrong`, and its place in words.
    fn find(&self, domain: &Domain, wrong: fn(Change) -> bool) -> Option<(Change, String)> {
        let Domain { grid, config, .. } = domain;
        ndarray::indices((config.levels, grid.patches.len())).into_iter().find_map(|(level, patch)| {
            let mut first = None;
            self.each_cell(grid, patch, level, |at, cell| first = first.or(wrong(cell).then_some((at, cell))));
            let (([i, j], cell), block) = (first?, grid.patches[patch].block);
            Some((cell, place(block.panel, [block.i + i, block.j + j], level, None)))
        })
    }
}

/// One level of one block, `[j, i]`.
fn plane<'a, T: Float>(field: &Input<'a, T>, grid: &Grid, patch: usize, level: usize) -> ArrayView2<'a, T> {
    field.values(grid, patch).slice_move(s![0, level, .., ..])
}

#[inline(always)]
fn counted<T: Float>(flux: T, counts: bool) -> f64 {
    if counts { flux.double() } else { 0.0 }
}
