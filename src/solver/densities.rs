//! Moving densities with winds, on the sweep of means.
//!
//! A density is swept as a tracer, with the cells' areas in the role of air and the areas that the winds sweep in the
//! role of fluxes. That serves the wind form, and a host that needs mass fluxes: the air's own density times the wind
//! is unstable above a Courant number of one, but the air between a face and its departure point leaves every cell some.

use ndarray::{Array4, Axis};

use crate::air::flow::Flow;
use crate::air::measures::Measures;
use crate::air::slots::Air;
use crate::air::splitting::{Pace, Splitting};
use crate::air::wind::Winds;
use crate::base::error::Result;
use crate::base::lanes::Float;
use crate::base::memory::zeros;
use crate::base::view::ViewMut;
use crate::families::Families;
use crate::grid::Grid;
use crate::grid::patch::Patch;
use crate::host::field::{CELLS, FACES_I, FACES_J, Input, Output, TRACER};
use crate::means::{Carried, Means, MeansStep, TracerFlux};
use crate::parallel::domain::Domain;
use crate::profile::means::MeansScheme;

/// One sub-step on one level, in arrays like the host's.
pub struct Areas<T> {
    /// The true areas.
    own: Array4<T>,
    /// The areas go from half a sub-step before their true sizes to half a sub-step after, which makes the divergence
    /// second order in time.
    start: Array4<T>,
    end: Array4<T>,
    /// Along i and j: the area that crosses each face.
    swept: [Array4<T>; 2],
    /// A copy of the air, to find its fluxes.
    air: Array4<T>,
}

/// What moves a level: the room for the sweep, the number of sub-steps, and the pace of each.
pub type Sweeper<'a, T> = (&'a mut Means<T>, &'a mut Air<T>, (usize, Pace));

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

impl<T: Float> Areas<T> {
    pub fn new(grid: &Grid) -> Result<Self> {
        let [blocks, nj, ni] = grid.shape();
        let (cells, swept) =
            (|| zeros([1, blocks, nj, ni]), [zeros([1, blocks, nj, ni + 1])?, zeros([1, blocks, nj + 1, ni])?]);
        Ok(Self { own: cells()?, start: cells()?, end: cells()?, swept, air: cells()? })
    }

    /// Sets the areas of a sub-step from the gathered winds.
    pub fn measure(&mut self, domain: &mut Domain, winds: &Winds<T>, substeps: usize) {
        let (Domain { team, grid, .. }, [i, j]) = (domain, &mut self.swept);
        let (mut i, mut j) = (Output::new("areas", FACES_I, i.view_mut()), Output::new("areas", FACES_J, j.view_mut()));
        let (mut own, mut start) = (output(&mut self.own), output(&mut self.start));
        let (faces, cells) =
            (i.views(grid, 0..1).zip(j.views(grid, 0..1)), own.views(grid, 0..1).zip(start.views(grid, 0..1)));
        team.run(faces.zip(cells).enumerate(), |(index, ((i, j), (own, start)))| {
            let patch = &grid.patches[index];
            let swept = if patch.spans[0].host_axis == 0 { [i, j] } else { [j, i] };
            measure_patch((index, patch), winds, substeps, swept, [own, start]);
        });
    }

    /// Moves one level of `tracers` densities.
    pub fn move_densities(
        &mut self,
        domain: &mut Domain,
        sweeper: Sweeper<T>,
        (scheme, tracers): (MeansScheme, usize),
        mut q: Output<T>,
    ) -> Result<()> {
        rescale(domain, &mut q, Some(&self.own), &self.start);
        self.sweep(domain, sweeper, (scheme, tracers), q.reborrow(), None)?;
        rescale(domain, &mut q, Some(&self.end), &self.own);
        Ok(())
    }

    /// Sets one level of `fluxes` to the air that crosses each face, if the cells start with `level` of `air`.
    pub fn find_fluxes(
        &mut self,
        domain: &mut Domain,
        sweeper: Sweeper<T>,
        (air, level): (&Input<T>, usize),
        mut fluxes: [Output<T>; 2],
    ) -> Result<()> {
        let mut density = std::mem::take(&mut self.air);
        if !domain.grid.patches.is_empty() {
            density.assign(&air.array.index_axis(TRACER, 0).index_axis(Axis(0), level));
        }
        fluxes.iter_mut().for_each(|flux| flux.clear(&domain.grid));
        rescale(domain, &mut output(&mut density), None, &self.start);
        let outcome = self.sweep(domain, sweeper, (MeansScheme::Monotone7, 1), output(&mut density), Some(fluxes));
        self.air = density;
        outcome
    }

    /// Takes the sub-steps of densities over the starting areas, and leaves them over the ending ones.
    fn sweep(
        &mut self,
        domain: &mut Domain,
        (means, air, (substeps, pace)): Sweeper<T>,
        (scheme, count): (MeansScheme, usize),
        mut q: Output<T>,
        mut totals: Option<[Output<T>; 2]>,
    ) -> Result<()> {
        let [i, j] = &self.swept;
        let flow = Flow::new([Input::new("areas", FACES_I, i.view()), Input::new("areas", FACES_J, j.view())]);
        for substep in 0..substeps {
            if substep > 0 {
                rescale(domain, &mut q, Some(&self.end), &self.start);
            }
            self.end.assign(&self.start);
            let arrays = totals.as_mut().map(|totals| totals.each_mut().map(|totals| Some(totals.reborrow())));
            let tracer_flux = arrays.map(|arrays| TracerFlux { arrays, goes_on: true });
            let tracers = Carried { count, families: &Families::NONE };
            let step = &mut MeansStep {
                scheme,
                flow,
                air: output(&mut self.end),
                q: q.reborrow(),
                tracers,
                outside: [None; 2],
                tracer_flux,
            };
            means.advance(domain, air, step, &[pace])?;
        }
        Ok(())
    }
}

/// `swept` is for each direction of the patch, with the host's sign.
fn measure_patch<T: Float>(
    (index, patch): (usize, &Patch),
    winds: &Winds<T>,
    substeps: usize,
    mut swept: [ViewMut<T>; 2],
    [mut own, mut start]: [ViewMut<T>; 2],
) {
    let signs = patch.spans.map(|span| T::of(span.sign()));
    for (direction, span) in patch.spans.iter().enumerate() {
        let (lines, mut swept) = (winds.lines(index, direction), swept[direction].reborrow().along(direction));
        for row in 0..span.rows as isize {
            let three =
                [0, 1, 2].map(|line| [&lines.courant, &lines.jacobian].map(|rows| rows.from(0, 2 * row + line)));
            for face in 0..=span.cells {
                // Simpson's rule along the face.
                let [low, middle, high] = three.map(|[courant, jacobian]| courant[face] * jacobian[face]);
                let sum = T::of(4.0) * middle + (low + high);
                swept.set(face as isize, row, 0, signs[direction] * sum / T::of(6.0 * substeps as f64));
            }
        }
    }
    let swept =
        |direction: usize, cell: isize, row: isize| signs[direction] * swept[direction].view().get(cell, row, 0);
    for row in own.rect().range(1) {
        for (cell, &area) in own.rect().range(0).zip(winds.lines(index, 0).weights[1].from(0, 2 * row + 1)) {
            let loss =
                (swept(0, cell + 1, row) - swept(0, cell, row)) + (swept(1, cell, row + 1) - swept(1, cell, row));
            start.set(cell, row, 0, area + T::of(0.5) * loss);
            own.set(cell, row, 0, area);
        }
    }
}

/// Turns one level of amounts over the areas `from`, or of plain amounts, into amounts over the areas `to`.
fn rescale<T: Float>(domain: &mut Domain, densities: &mut Output<T>, from: Option<&Array4<T>>, to: &Array4<T>) {
    let Domain { team, grid, .. } = domain;
    let [from, to] = [from, Some(to)].map(|areas| areas.map(|areas| Input::new("areas", CELLS, areas.view())));
    team.run(densities.patches(grid).enumerate(), |(patch, mut densities)| {
        if let Some(from) = from {
            densities.zip_mut_with(&from.values(grid, patch), |density, &area| *density *= area);
        }
        to.inspect(|to| densities.zip_mut_with(&to.values(grid, patch), |density, &area| *density /= area));
    });
}
