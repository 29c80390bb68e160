//! The checks of a step in three dimensions, and the parts that it needs.
//!
//! A *part* of the step is half its vertical flux, its horizontal step, and the other half, which is of second order in
//! time. There is one part, unless that would take a cell's air too far from its straight path.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use ndarray::{ArrayView2, s};

use crate::air::diagnose::{refuse_emptied, refuse_touching, refuse_turning};
use crate::air::flow::may_cross;
use crate::air::trial::MOST_SUBSTEPS;
use crate::base::error::Result;
use crate::base::lanes::Float;
use crate::config::Config;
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
    /// Whether air crosses the ends of the columns.
    pub open: bool,
}

/// A cell's panel, its i and j, and its level.
type Place = (usize, [usize; 2], usize);

/// What the whole step does to one cell.
#[derive(Clone, Copy)]
struct Change {
    air: f64,
    /// What it loses through its sides, and through its top and bottom.
    sideways: f64,
    upright: f64,
    /// The fluxes through those two.
    fluxes: [f64; 2],
    is_solid: bool,
}

impl Change {
    fn end(self) -> f64 {
        self.air - (self.sideways + self.upright)
    }

    /// Whether the air is positive and finite at both ends of the step, by more than round-off. A solid cell's
    /// sides are left to the horizontal survey.
    fn is_sound<T: Float>(self) -> bool {
        if self.is_solid {
            return self.fluxes == [0.0; 2];
        }
        let round_off = 4.0 * T::EPSILON.double() * (self.air + self.sideways.abs() + self.upright.abs());
        (self.air >= T::TINY.double()) & (self.end() > round_off + T::TINY.double())
    }

    /// The parts that the cell needs, not rounded. Its air strays furthest after the first half of the vertical flux and
    /// before the last, by an amount that falls with their number.
    fn parts(self) -> f64 {
        if self.is_solid {
            return 0.0;
        }
        let (half, loss) = (0.5 * self.upright, self.sideways + self.upright);
        let larger = |a: f64, b: f64| if a > b { a } else { b };
        let stray = larger(half - larger(loss, 0.0), -larger(-loss, 0.0) - half);
        stray / ((1.0 - RESERVE) * (self.air - larger(loss, 0.0)))
    }
}

impl<T: Float> Flow3d<'_, T> {
    /// Visits each cell of one level of a block, with its (i, j) within the block.
    #[inline(always)]
    fn each_cell(
        &self,
        (grid, config): (&Grid, &Config),
        patch: usize,
        level: usize,
        mut visit: impl FnMut([usize; 2], Change),
    ) {
        let Self { air, fluxes: [flux_i, flux_j, flux_k], open } = self;
        let [air, flux_i, flux_j] = [air, flux_i, flux_j].map(|field| plane(field, grid, patch, level));
        let [low, high] = [level, level + 1].map(|interface| plane(flux_k, grid, patch, interface));
        let [low_counts, high_counts] = [level, level + 1].map(|interface| may_cross(flux_k, interface, *open));
        for j in 0..air.nrows() {
            let [air, flux_i, below, above] = [air.row(j), flux_i.row(j), flux_j.row(j), flux_j.row(j + 1)];
            let (low, high) = (low.row(j), high.row(j));
            for i in 0..air.len() {
                let sideways = (flux_i[i + 1].double() - flux_i[i].double()) + (above[i].double() - below[i].double());
                let (air, fluxes) = (air[i].double(), [counted(low[i], low_counts), counted(high[i], high_counts)]);
                let is_solid = config.solid_cells && air == 0.0;
                visit([i, j], Change { air, sideways, upright: fluxes[1] - fluxes[0], fluxes, is_solid });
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
            self.each_cell((grid, config), task / config.levels, task % config.levels, |_, cell| {
                sound &= cell.is_sound::<T>();
                parts = if cell.parts() > parts { cell.parts() } else { parts };
            });
            most.fetch_max(if sound { parts } else { f64::INFINITY }.to_bits(), Relaxed);
        });
        let parts = f64::from_bits(most.into_inner());
        if parts > MOST_SUBSTEPS as f64 {
            self.diagnose(domain)?;
        }
        Ok(parts.ceil() as usize)
    }

    /// Names the first thing that is wrong with a step that failed its survey.
    fn diagnose(&self, domain: &mut Domain) -> Result<()> {
        let Self { air, fluxes: [flux_i, flux_j, flux_k], .. } = self;
        [air, flux_i, flux_j, flux_k].into_iter().try_for_each(|field| field.check_finite(domain))?;
        air.check_positive(domain)?;
        if let Some((cell, (panel, at, level))) = self.find(domain, |cell| cell.is_solid && !cell.is_sound::<T>()) {
            let side = usize::from(cell.fluxes[0] == 0.0);
            return refuse_touching(flux_k.name, cell.fluxes[side], &place(panel, at, level + side, None));
        }
        let words = |(panel, at, level): Place| place(panel, at, level, None);
        if let Some((cell, at)) = self.find(domain, |cell| !cell.is_sound::<T>()) {
            return refuse_emptied(&words(at), [cell.air, cell.end()]);
        }
        let Some((cell, at)) = self.find(domain, |cell| cell.parts() > MOST_SUBSTEPS as f64) else { return Ok(()) };
        refuse_turning(&words(at), [cell.air, cell.end()], cell.upright, " between the vertical and the horizontal")
    }

    /// The first cell that is `wrong`, and its place.
    fn find(&self, domain: &Domain, wrong: fn(Change) -> bool) -> Option<(Change, Place)> {
        let Domain { grid, config, .. } = domain;
        ndarray::indices((config.levels, grid.patches.len())).into_iter().find_map(|(level, patch)| {
            let mut first = None;
            self.each_cell((grid, config), patch, level, |at, cell| {
                first = first.or(wrong(cell).then_some((at, cell)))
            });
            let (([i, j], cell), block) = (first?, grid.patches[patch].block);
            Some((cell, (block.panel, [block.i + i, block.j + j], level)))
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
