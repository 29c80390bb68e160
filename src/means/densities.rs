//! Moving densities with winds, on the sweep of means.
//!
//! A density is swept as a tracer, with the cells' areas in the role of air and the areas that the winds sweep in the
//! role of fluxes. That serves the wind form, and a host that needs mass fluxes: the air's own density times the wind
//! is unstable above a Courant number of one, but the air between a face and its departure point leaves every cell some.

use super::{Cargo, Means};
use crate::air::Air;
use crate::air::measures::Measures;
use crate::air::patch::PatchAir;
use crate::air::source::AirSource;
use crate::air::splitting::{Pace, Splitting};
use crate::air::survey::Survey;
use crate::air::wind::{HostWinds, Winds};
use crate::base::copy::copy;
use crate::base::error::Result;
use crate::base::lanes::{Float, Isa};
use crate::base::memory::try_collect;
use crate::base::rows::Rows;
use crate::base::sheet::Sheet;
use crate::grid::Grid;
use crate::grid::patch::Patch;
use crate::host::field::Field;
use crate::parallel::domain::Domain;
use crate::profile::means::MeansScheme;

/// What a call moves. The fields that are written are outputs.
#[allow(clippy::large_enum_variant, reason = "there is one for each call, and a step must not allocate")]
pub enum Densities<'a, T> {
    Tracers {
        q: Field<'a, T>,
        scheme: MeansScheme,
    },
    /// A copy of the air, to find its fluxes along i and j.
    Air {
        air: Field<'a, T>,
        fluxes: [Field<'a, T>; 2],
    },
}

/// One sub-step on one patch, in the patch's orientation.
struct PatchAreas<T: Float> {
    /// The true areas.
    own: Rows<T>,
    /// The areas go from half a sub-step before their true sizes to half a sub-step after, which makes the divergence
    /// second order in time.
    start: Rows<T>,
    end: Rows<T>,
    /// For each direction: the area that crosses each face.
    swept: [Rows<T>; 2],
    /// The copy of the air.
    air: Rows<T>,
}

/// Room for one level.
pub struct Areas<T: Float>(Vec<PatchAreas<T>>);

/// The number of sub-steps in which no area shrinks by half, and the pace of each.
pub fn pace(measures: &Measures, n: usize) -> (usize, Pace) {
    // A cell loses area along one direction as the wind strains, and as √G changes, by up to 3 / n over a cell.
    let substeps = (2.4 * (measures.division + 3.0 * measures.courant / n as f64)).ceil().max(1.0);
    // The largest cell is under 2.5 times the smallest.
    let width = (5.0 * measures.courant / substeps) as usize + 1;
    (substeps as usize, Pace { splitting: Splitting::Plain, substeps: 1, widths: [[width; 2]; 3] })
}

impl<T: Float> PatchAreas<T> {
    fn new(patch: &Patch) -> Result<Self> {
        let [a, b] = patch.size();
        let cells = || Rows::new([a, b], [0, 0]);
        let swept = [Rows::new([a + 1, b], [0, 0])?, Rows::new([a, b + 1], [0, 0])?];
        Ok(Self { own: cells()?, start: cells()?, end: cells()?, swept, air: cells()? })
    }

    /// Sets the areas from the gathered winds.
    fn measure(&mut self, winds: &Winds<T>, patch: usize, substeps: usize) {
        let size = self.own.size();
        for (direction, swept) in self.swept.iter_mut().enumerate() {
            let lines = winds.lines(patch, direction);
            for row in 0..size[1 - direction] as isize {
                let three =
                    [0, 1, 2].map(|line| [&lines.courant, &lines.jacobian].map(|rows| rows.from(0, 2 * row + line)));
                for face in 0..=size[direction] {
                    // Simpson's rule along the face.
                    let [low, middle, high] = three.map(|[courant, jacobian]| courant[face] * jacobian[face]);
                    let sum = T::of(4.0) * middle + (low + high);
                    *swept.get_mut(direction, face as isize, row) = sum / T::of(6.0 * substeps as f64);
                }
            }
        }
        for row in 0..size[1] as isize {
            let areas = &winds.lines(patch, 0).weights[1].from(0, 2 * row + 1)[..size[0]];
            let (along, below, above) =
                (self.swept[0].from(0, row), self.swept[1].from(0, row), self.swept[1].from(0, row + 1));
            for (cell, start) in self.start.onward_mut(0, row)[..size[0]].iter_mut().enumerate() {
                *start = areas[cell] + T::of(0.5) * ((along[cell + 1] - along[cell]) + (above[cell] - below[cell]));
            }
            self.own.onward_mut(0, row)[..size[0]].copy_from_slice(areas);
        }
    }
}

/// Turns amounts over the areas `from`, or plain amounts, into amounts over the areas `to`.
///
/// # Safety
/// The sheet covers the patch, and no other thread uses it.
unsafe fn spread<T: Float>(densities: Sheet<T>, from: Option<&Rows<T>>, to: &Rows<T>) {
    let [cells, rows] = to.size();
    for (lane, row) in ndarray::indices((densities.lanes, rows)) {
        let (from, to) = (from.map(|from| from.from(0, row as isize)), &to.from(0, row as isize)[..cells]);
        for (cell, &to) in to.iter().enumerate() {
            // SAFETY: the caller's promise.
            let density = unsafe { &mut *densities.lane(cell as isize, row as isize, lane) };
            *density = from.map_or(*density, |from| *density * from[cell]) / to;
        }
    }
}

impl<T: Float> AirSource<T> for Areas<T> {
    fn read(&self, _: &Grid, isa: Isa, _: usize, patch: &mut PatchAir<T>) {
        let areas = &self.0[patch.index];
        patch.air.take(isa, &areas.start, 0, T::ONE);
        patch.fluxes.iter_mut().zip(&areas.swept).for_each(|(flux, swept)| flux.take(isa, swept, 0, T::ONE));
    }

    unsafe fn write(&self, _: &Grid, isa: Isa, _: usize, patch: &mut PatchAir<T>) {
        let end = &self.0[patch.index].end;
        // SAFETY: the caller's promise, and both arrays have the patch's size.
        unsafe { copy(isa, patch.end_air(isa).sheet(), end.sheet(), end.size()) };
    }
}

impl<T: Float> Areas<T> {
    pub fn new(grid: &Grid) -> Result<Self> {
        try_collect(grid.patches.iter().map(PatchAreas::new)).map(Self)
    }

    /// Moves every level, whose winds have been surveyed, on all ranks together.
    ///
    /// # Safety
    /// The fields have the solver's shapes, and those that are written are outputs that nothing else uses.
    pub unsafe fn advance(
        &mut self,
        domain: &mut Domain,
        (air, winds, means): (&mut Air<T>, &mut Winds<T>, &mut Means<T>),
        (host, survey): (&HostWinds<T>, &Survey),
        densities: &Densities<T>,
    ) -> Result<()> {
        let (n, tracers) =
            (domain.config.n, if let Densities::Air { .. } = densities { 1 } else { domain.config.tracers });
        let paces = (0..domain.config.levels).map(|level| pace(&survey.measures(level), n));
        let widest = paces.clone().map(|(_, pace)| pace.widest()).fold(0, usize::max);
        let outcome = means.reserve(domain, air, tracers, widest);
        domain.ranks.agree(outcome)?;

        for (level, (substeps, pace)) in paces.enumerate() {
            if matches!(densities, Densities::Tracers { .. }) && survey.measures(level).courant == 0.0 {
                continue;
            }
            winds.gather(domain, host, level)?;
            let Domain { team, grid, isa, .. } = domain;
            team.for_each(&mut self.0, |patch, areas| {
                areas.measure(winds, patch, substeps);
                let Densities::Air { air, fluxes } = densities else { return };
                air.read((grid, *isa), patch, level, &mut areas.air, T::ONE);
                for (swept, span) in areas.swept.iter().zip(grid.patches[patch].spans) {
                    // SAFETY: this task alone has the patch.
                    unsafe { fluxes[span.host_axis].write((grid, *isa), patch, level, swept, T::ZERO) };
                }
            });
            // SAFETY: the caller's promise, and the room has been reserved.
            unsafe { self.sweep_level(domain, (air, means), (level, substeps, pace), densities, tracers)? };
        }
        Ok(())
    }

    /// Takes the sub-steps of the measured level. It needs the promise of `advance`.
    unsafe fn sweep_level(
        &self,
        domain: &mut Domain,
        (air, means): (&mut Air<T>, &mut Means<T>),
        (level, substeps, pace): (usize, usize, Pace),
        densities: &Densities<T>,
        tracers: usize,
    ) -> Result<()> {
        let sheet = |grid: &Grid, level: usize, patch: usize| match densities {
            Densities::Tracers { q, .. } => q.sheet(grid, patch, level, 0, tracers),
            Densities::Air { .. } => self.0[patch].air.sheet(),
        };
        let (scheme, totals) = match densities {
            Densities::Tracers { scheme, .. } => (*scheme, None),
            Densities::Air { fluxes, .. } => (MeansScheme::Monotone7, Some(fluxes)),
        };
        let cargo = Cargo { scheme, tracers, means: &sheet, totals };
        for substep in 0..substeps {
            domain.team.run(self.0.len(), |patch| {
                let areas = &self.0[patch];
                let from = if substep > 0 { Some(&areas.end) } else { totals.is_none().then_some(&areas.own) };
                // SAFETY: this task alone has the patch.
                unsafe { spread(sheet(&domain.grid, level, patch), from, &areas.start) };
            });
            // SAFETY: the caller's promise.
            unsafe { means.advance(domain, air, self, &cargo, &mut [(level, pace)].into_iter())? };
        }
        if totals.is_none() {
            domain.team.run(self.0.len(), |patch| {
                // SAFETY: as above.
                unsafe { spread(sheet(&domain.grid, level, patch), Some(&self.0[patch].end), &self.0[patch].own) };
            });
        }
        Ok(())
    }
}
