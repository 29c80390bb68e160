//! Mass fluxes for a host that has only winds.
//!
//! Density times wind is unstable above a Courant number of one. Instead the air is itself carried by the mass form,
//! with the cells' areas in the role of air and the areas that the winds sweep in the role of fluxes. What crosses a
//! face is then the air between the face and its departure point, so every cell keeps some.

use super::mass::Air;
use super::wind::WindFlow;
use super::{Flow, Line, Survey, Surveys};
use crate::air::departure::plan::{Plan, Track};
use crate::air::splitting::Stage;
use crate::base::error::Result;
use crate::base::lanes::Float;
use crate::base::sheet::{Rows, Sheet, Stagger};
use crate::host::field::Field;
use crate::moments::scratch::Scratch;
use crate::parallel::domain::Domain;
use crate::parallel::halo::{Place, Request};

/// The arguments of one call, and room for it.
pub struct FluxCall<'a, T: Float> {
    pub winds: WindFlow<'a, T>,
    pub areas: &'a mut Air<T>,
    /// For each patch: the air as the sweeps move it.
    pub carried: &'a mut Vec<Rows<T>>,
    pub scratch: &'a mut [Scratch<T>],
    pub air: Field<'a, T>,
    pub fluxes: [Field<'a, T>; 2],
}

/// Sub-steps in which no area shrinks by half, and the cells that a sweep of one can then reach.
fn pace(survey: &Survey, n: usize) -> (usize, usize) {
    // A cell loses area along one direction as the wind strains, and as √G changes, by up to 3 / n over a cell.
    let substeps = (2.4 * (survey.division + 3.0 * survey.courant / n as f64)).ceil().max(1.0);
    // The largest cell is under 2.5 times the smallest.
    (substeps as usize, (5.0 * survey.courant / substeps) as usize + 2)
}

fn request(cells: [usize; 3]) -> Request<'static> {
    Request { cells, rows: 0, beside: false, stagger: [Stagger::CELLS; 2], lanes: &[1] }
}

impl<T: Float> FluxCall<'_, T> {
    pub fn run(mut self, domain: &mut Domain, surveys: &mut Surveys) -> Result<()> {
        surveys.take(domain, &mut self.winds)?;
        let (n, levels) = (domain.config.n, domain.config.levels);
        let widest = (0..levels).map(|level| pace(&surveys.level(level), n).1).fold(0, usize::max);
        let outcome = self.reserve(domain, widest + 1);
        domain.ranks.agree(outcome)?;
        (0..levels).try_for_each(|level| self.level(domain, level, pace(&surveys.level(level), n)))
    }

    fn reserve(&mut self, domain: &mut Domain, halo: usize) -> Result<()> {
        self.areas.reserve(domain, halo)?;
        self.winds.reserve(domain, 0)?;
        self.carried.resize_with(domain.grid.patches.len(), Rows::default);
        self.carried
            .iter_mut()
            .zip(&domain.grid.patches)
            .try_for_each(|(rows, patch)| rows.reshape(patch.size(), [halo; 2]))?;
        self.scratch.iter_mut().try_for_each(|scratch| scratch.reserve_lines(&domain.grid, halo))
    }

    fn level(&mut self, domain: &mut Domain, level: usize, (substeps, width): (usize, usize)) -> Result<()> {
        self.winds.gather(domain, level)?;
        let Self { winds, areas, carried, scratch, air, fluxes } = self;
        areas.gather(domain, |grid, patch, streams| {
            for (direction, (streams, span)) in streams.iter_mut().zip(grid.patches[patch].spans).enumerate() {
                let way = &winds.room.ways[2 * patch + direction];
                for row in 0..span.rows as isize {
                    let area = &way.currents.cell_weight.from(0, 2 * row + 1)[..span.cells];
                    streams.air.onward_mut(0, row)[..span.cells].copy_from_slice(area);
                    let lines = [0, 1, 2].map(|line| {
                        (way.currents.courant.from(0, 2 * row + line), way.jacobian.from(0, 2 * row + line))
                    });
                    for (face, swept) in streams.flux.onward_mut(0, row)[..=span.cells].iter_mut().enumerate() {
                        // Simpson's rule along the face.
                        let [low, middle, high] = lines.map(|(courant, jacobian)| courant[face] * jacobian[face]);
                        *swept = (T::of(4.0) * middle + (low + high)) / T::of(6.0);
                    }
                }
                let total = fluxes[span.host_axis].sheet(grid, patch, level, 0, 1).along(direction);
                // SAFETY: the shapes have been checked, the fluxes are outputs, and this task alone has the patch.
                total.each_pair(total, [span.cells + 1, span.rows], |_, flux| unsafe { *flux = T::ZERO });
            }
            // SAFETY: as above.
            unsafe { air.sheet(grid, patch, level, 0, 1).copy_to(carried[patch].sheet(), grid.patches[patch].size()) };
        })?;
        areas.settle(domain);
        areas.spread(domain, [width + 1; 3])?;

        // Each sub-step takes the areas from half a sub-step before their true sizes to half a sub-step after, which
        // makes the divergence second order in time.
        let stages = Stage::sequence(0, substeps)
            .map(|stage| Stage { elapsed: stage.elapsed.map(|done| done - 0.5 / substeps as f64), ..stage });
        for stage in (0..substeps).flat_map(|_| &stages) {
            let sheet = |at: Place| carried[at.patch].sheet().along(at.direction);
            let cells = [0, 1, 2].map(|ring| if ring == stage.ring { width + 1 } else { 0 });
            // SAFETY: the rows have that halo, and it lies outside the patch's own cells.
            unsafe { domain.fill_halos(&request(cells), |_, at| sheet(at), |_, at, _, _| sheet(at))? };
            let Domain { team, grid, .. } = domain;
            team.run_with(grid.patches.len(), scratch, |patch, scratch| {
                let Some(direction) = grid.patches[patch].direction(stage.ring) else { return };
                let span = grid.patches[patch].spans[direction];
                let Scratch { track, work, plans, .. } = scratch;
                track.set(&span, grid.geometry.n, stage, width, 1);
                let (air, total) = (carried[patch].sheet(), fluxes[span.host_axis].sheet(grid, patch, level, 0, 1));
                for row in 0..span.rows {
                    areas.plan(&Line { patch, direction, index: 2 * row + 1, track, stage }, work, &mut plans[0]);
                    let [air, total] = [air, total].map(|sheet| sheet.along(direction).from(0, row as isize));
                    // SAFETY: this task alone has the patch, whose halo has been filled.
                    unsafe { carry(track, &mut plans[0], air, total, if span.reversed { -T::ONE } else { T::ONE }) };
                }
            });
        }
        Ok(())
    }
}

/// Moves one row of `air`, whose density is linear in each cell, and adds `sign` times what crosses each face to
/// `total`.
///
/// # Safety
/// `air` covers the track and its halo, and `total` its faces.
unsafe fn carry<T: Float>(track: &Track<T>, plan: &mut Plan<T>, air: Sheet<T>, total: Sheet<T>, sign: T) {
    let Plan { departure, x, y, mass: area, head: crossing, .. } = plan;
    // SAFETY: the caller's promise; a departure cell is at least one cell inside the halo.
    let mass = |cell: usize| unsafe { *air.at(cell as isize - track.halo as isize, 0) }.double();
    for own in 0..=track.cells {
        let (face, cell) = (track.halo + own, departure[own] as usize);
        let [before, density, after] = [cell - 1, cell, cell + 1].map(|cell| mass(cell) / area[cell].double());
        let (low, high) = (density - before, after - density);
        // Van Leer's monotonised central slope keeps the density between its neighbours'.
        let steepest = if (low > 0.0) == (high > 0.0) { 2.0 * low.abs().min(high.abs()) } else { 0.0 };
        let slope = (0.5 * (low + high)).clamp(-steepest, steepest);
        let (x, y, area) = (x[own].double(), y[own].double(), area[cell].double());
        crossing[own] = T::of(if cell < face {
            (cell + 1..face).map(mass).sum::<f64>() + area * y * (density + 0.5 * slope * x)
        } else {
            -((face..cell).map(mass).sum::<f64>() + area * x * (density - 0.5 * slope * y))
        });
    }
    for face in 0..=track.cells {
        // SAFETY: the caller's promise.
        unsafe {
            *total.at(face as isize, 0) += sign * crossing[face];
            if face < track.cells {
                *air.at(face as isize, 0) -= crossing[face + 1] - crossing[face];
            }
        }
    }
}
