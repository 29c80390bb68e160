//! Where a step finds its air and fluxes, and where it leaves the air.

use super::patch::PatchAir;
use crate::base::lanes::{Float, Isa};
use crate::base::sheet::Sheet;
use crate::grid::Grid;
use crate::host::field::Field;

/// The air masses at the start of a step, and the air that crosses each face during it.
pub trait AirSource<T: Float>: Sync {
    /// Sets the patch's `air` and `fluxes` to those of `level`.
    fn read(&self, grid: &Grid, isa: Isa, level: usize, patch: &mut PatchAir<T>);

    /// Where a patch's air goes at the end of the step, in the patch's orientation.
    fn destination(&self, grid: &Grid, level: usize, patch: usize) -> Sheet<T>;
}

/// A source that the survey can check.
pub trait HostSource<T: Float>: AirSource<T> {
    /// The host's arrays behind it, for messages: the air, and the fluxes along i and j.
    fn fields(&self) -> [&Field<'_, T>; 3];
}

/// The arguments of a call in the mass form.
#[derive(Clone, Copy)]
pub struct HostAir<'a, T> {
    pub air: Field<'a, T>,
    /// Along i and j.
    pub fluxes: [Field<'a, T>; 2],
    /// The share of the fluxes that the step moves.
    pub share: f64,
}

impl<T: Float> AirSource<T> for HostAir<'_, T> {
    fn read(&self, grid: &Grid, isa: Isa, level: usize, patch: &mut PatchAir<T>) {
        self.air.read((grid, isa), patch.index, level, &mut patch.air, T::ONE);
        for (flux, span) in patch.fluxes.iter_mut().zip(patch.patch.spans) {
            self.fluxes[span.host_axis].read((grid, isa), patch.index, level, flux, T::of(self.share * span.sign()));
        }
    }

    fn destination(&self, grid: &Grid, level: usize, patch: usize) -> Sheet<T> {
        self.air.sheet(grid, patch, level, 0, 1)
    }
}

impl<T: Float> HostSource<T> for HostAir<'_, T> {
    fn fields(&self) -> [&Field<'_, T>; 3] {
        [&self.air, &self.fluxes[0], &self.fluxes[1]]
    }
}
