//! Moving densities with winds, on the sweep of means.
//!
//! A density is swept as a tracer, with the cells' areas in the role of air and the areas that the winds sweep in the
//! role of fluxes. That serves the wind form, and a host that needs mass fluxes: the air's own density times the wind
//! is unstable above a Courant number of one, but the air between a face and its departure point leaves every cell some.
//!
//! The levels go a *batch* at a time, and those of a batch share their messages.

#![allow(clippy::reversed_empty_ranges, reason = "ndarray counts negative indices from the end")]

use std::ops::Range;

use ndarray::{Array4, ArrayView4, Axis, Zip, s};

use crate::air::flow::Flow;
use crate::air::measures::Measures;
use crate::air::slots::Air;
use crate::air::splitting::{Pace, Splitting};
use crate::air::wind::{HostWinds, Winds};
use crate::base::copy::{Fetch, copy};
use crate::base::error::Result;
use crate::base::lanes::Float;
use crate::base::memory::{grow, zeros};
use crate::families::Families;
use crate::host::field::{CELLS, FACES_I, FACES_J, Input, LEVEL, Output};
use crate::means::{Carried, Means, MeansStep, TracerFlux};
use crate::parallel::domain::Domain;
use crate::profile::means::MeansScheme;

/// One sub-step on a batch of levels, in arrays like the host's.
pub struct Areas<T> {
    /// The true areas, on one level.
    own: Array4<T>,
    /// The areas go from half a sub-step before their true sizes to half a sub-step after, which makes the divergence
    /// second order in time.
    start: Array4<T>,
    end: Array4<T>,
    /// Along i and j: the area that crosses each face.
    swept: [Array4<T>; 2],
    /// A copy of the air, to find its fluxes.
    air: Array4<T>,
    /// For each level of the batch: its sub-steps, and their pace. It has none if no wind blows.
    substeps: Vec<usize>,
    paces: Vec<Pace>,
}

/// The room for the sweep.
pub type Sweeper<'a, T> = (&'a mut Means<T>, &'a mut Air<T>);

/// The number of sub-steps in which no area shrinks by half, and the pace of each.
pub fn pace(measures: &Measures, n: usize) -> (usize, Pace) {
    // A cell loses area along one direction as the wind strains, and as √G changes, by up to 3 / n over a cell.
    let substeps = (2.4 * (measures.division + 3.0 * measures.courant / n as f64)).ceil().max(1.0);
    // The largest cell is under 2.5 times the smallest.
    let width = (5.0 * measures.courant / substeps) as usize + 1;
    (substeps as usize, Pace { splitting: Splitting::Plain, substeps: 1, widths: [[width; 2]; 3], has_walls: false })
}

fn output<T: Float>(array: &mut Array4<T>) -> Output<'_, T> {
    Output::new("areas", CELLS, array.view_mut())
}

/// One level of an array.
fn level<T>(array: &Array4<T>, level: usize) -> ArrayView4<'_, T> {
    array.slice(s![level..=level, .., .., ..])
}

impl<T: Float> Areas<T> {
    pub fn new(Domain { grid, isa, .. }: &Domain, winds: &Winds<T>) -> Result<Self> {
        let ([blocks, nj, ni], levels) = (grid.shape(), winds.batch);
        let (cells, mut own) = (|| zeros([levels, blocks, nj, ni]), zeros([1, blocks, nj, ni])?);
        for (patch, own) in output(&mut own).views(grid, 0..1).enumerate() {
            copy(*isa, winds.areas(patch), own, Fetch::Nothing);
        }
        let swept = [zeros([levels, blocks, nj, ni + 1])?, zeros([levels, blocks, nj + 1, ni])?];
        let mut areas =
            Self { own, start: cells()?, end: cells()?, swept, air: cells()?, substeps: Vec::new(), paces: Vec::new() };
        grow(&mut areas.substeps, levels)?;
        grow(&mut areas.paces, levels)?;
        Ok(areas)
    }

    /// Sets the areas of a sub-step on a batch of `levels`, given the sub-steps and the pace of each level.
    pub fn measure(
        &mut self,
        domain: &mut Domain,
        (winds, host): (&mut Winds<T>, &HostWinds<T>),
        levels: Range<usize>,
        pace: impl Fn(usize) -> (usize, Pace),
    ) -> Result<()> {
        winds.exchange_seams(domain, host, levels.clone())?;
        self.substeps.fill(0);
        for (slot, host_level) in levels.enumerate() {
            (self.substeps[slot], self.paces[slot]) = pace(host_level);
            if self.substeps[slot] == 0 {
                continue;
            }
            winds.gather(domain, host, [host_level, slot]);
            let [i, j] = self.swept.each_mut().map(|swept| swept.slice_mut(s![slot..=slot, .., .., ..]));
            winds.find_swept(
                domain,
                self.substeps[slot],
                [Output::new("areas", FACES_I, i), Output::new("areas", FACES_J, j)],
            );

            let [i, j] = self.swept.each_ref().map(|swept| swept.index_axis(Axis(0), slot));
            let blocks = self.start.index_axis_mut(Axis(0), slot).into_outer_iter_mut().enumerate();
            domain.team.run(blocks, |(block, start)| {
                let (i, j) = (i.index_axis(Axis(0), block), j.index_axis(Axis(0), block));
                let sides = Zip::from(i.slice(s![.., ..-1]))
                    .and(i.slice(s![.., 1..]))
                    .and(j.slice(s![..-1, ..]))
                    .and(j.slice(s![1.., ..]));
                sides.and(self.own.slice(s![0, block, .., ..])).and(start).for_each(
                    |&i, &next_i, &j, &next_j, &own, start| {
                        *start = own + T::of(0.5) * ((next_i - i) + (next_j - j));
                    },
                );
            });
        }
        Ok(())
    }

    /// The levels of the batch that take more than some `substeps`.
    fn moving(&self, substeps: usize) -> impl Iterator<Item = usize> + use<'_, T> {
        (0..self.substeps.len()).filter(move |&slot| self.substeps[slot] > substeps)
    }

    /// Moves a batch of `tracers` densities.
    pub fn move_densities(
        &mut self,
        domain: &mut Domain,
        sweeper: Sweeper<T>,
        (scheme, tracers): (MeansScheme, usize),
        mut q: Output<T>,
    ) -> Result<()> {
        self.moving(0).for_each(|slot| rescale(domain, q.level(slot), Some(self.own.view()), level(&self.start, slot)));
        self.sweep(domain, sweeper, (scheme, tracers), q.reborrow(), None)?;
        self.moving(0).for_each(|slot| rescale(domain, q.level(slot), Some(level(&self.end, slot)), self.own.view()));
        Ok(())
    }

    /// Sets a batch of `fluxes` to the air that crosses each face, if the cells start with those `levels` of `air`.
    pub fn find_fluxes(
        &mut self,
        domain: &mut Domain,
        sweeper: Sweeper<T>,
        (air, levels): (&Input<T>, Range<usize>),
        mut fluxes: [Output<T>; 2],
    ) -> Result<()> {
        let mut array = std::mem::take(&mut self.air);
        let mut density = output(&mut array);
        for (patch, mut density) in density.levels(0..levels.len()).patches(&domain.grid).enumerate() {
            density.assign(&air.values(&domain.grid, patch).slice_axis(LEVEL, levels.clone().into()));
        }
        fluxes.iter_mut().for_each(|flux| flux.clear(&domain.grid));
        self.moving(0).for_each(|slot| rescale(domain, density.level(slot), None, level(&self.start, slot)));
        let outcome = self.sweep(domain, sweeper, (MeansScheme::Monotone7, 1), density, Some(fluxes));
        self.air = array;
        outcome
    }

    /// Takes the sub-steps of densities over the starting areas, and leaves them over the ending ones.
    fn sweep(
        &mut self,
        domain: &mut Domain,
        (means, air): Sweeper<T>,
        (scheme, count): (MeansScheme, usize),
        mut q: Output<T>,
        mut totals: Option<[Output<T>; 2]>,
    ) -> Result<()> {
        for substep in 0..self.substeps.iter().copied().fold(0, usize::max) {
            for (slot, pace) in self.paces.iter_mut().enumerate() {
                pace.substeps = usize::from(self.substeps[slot] > substep);
                if pace.substeps > 0 && substep > 0 {
                    rescale(domain, q.level(slot), Some(level(&self.end, slot)), level(&self.start, slot));
                }
                if pace.substeps > 0 {
                    self.end.index_axis_mut(Axis(0), slot).assign(&self.start.index_axis(Axis(0), slot));
                }
            }
            let [i, j] = &self.swept;
            let arrays = totals.as_mut().map(|totals| totals.each_mut().map(|totals| Some(totals.reborrow())));
            let step = &mut MeansStep {
                scheme,
                flow: Flow::new([Input::new("areas", FACES_I, i.view()), Input::new("areas", FACES_J, j.view())]),
                air: output(&mut self.end),
                q: q.reborrow(),
                tracers: Carried { count, families: &Families::NONE },
                outside: [None; 2],
                tracer_flux: arrays.map(|arrays| TracerFlux { arrays, goes_on: true }),
            };
            means.advance(domain, air, step, &self.paces)?;
        }
        Ok(())
    }
}

/// Turns one level of amounts over the areas `from`, or of plain amounts, into amounts over the areas `to`.
fn rescale<T: Float>(domain: &mut Domain, mut densities: Output<T>, from: Option<ArrayView4<T>>, to: ArrayView4<T>) {
    let Domain { team, grid, .. } = domain;
    let (from, to) = (from.map(|areas| Input::new("areas", CELLS, areas)), Input::new("areas", CELLS, to));
    team.run(densities.patches(grid).enumerate(), |(patch, mut densities)| {
        if let Some(from) = from {
            densities.zip_mut_with(&from.values(grid, patch), |density, &area| *density *= area);
        }
        densities.zip_mut_with(&to.values(grid, patch), |density, &area| *density /= area);
    });
}
