//! Where a step finds its air and fluxes, and where it leaves the air.

use super::patch::PatchAir;
use crate::base::lanes::{Float, Isa};
use crate::base::rows::Rows;
use crate::grid::Grid;
use crate::host::field::Field;

/// The air masses at the start of a step, and the air that crosses each face during it.
pub trait AirSource<T: Float>: Sync {
    /// Sets the patch's `air` and `fluxes` to those of `level`.
    fn read(&self, grid: &Grid, isa: Isa, level: usize, patch: &mut PatchAir<T>);

    /// Takes a patch's air at the end of the step.
    ///
    /// # Safety
    /// No other thread uses this level of this patch.
    unsafe fn write(&self, grid: &Grid, isa: Isa, level: usize, patch: usize, air: &Rows<T>);
}

/// A source that the survey can check.
pub trait HostSource<T: Float>: AirSource<T> {
    /// The host's arrays behind it, for messages: the air, and the fluxes along i and j.
    fn fields(&self) -> [&Field<'_, T>; 3];
}

/// The arguments of a call in the mass form.
pub struct HostAir<'a, T> {
    /// An output.
    pub air: Field<'a, T>,
    /// Along i and j.
    pub fluxes: [Field<'a, T>; 2],
}

impl<T: Float> HostAir<'_, T> {
    /// As [`AirSource::read`], with a share of the fluxes.
    pub fn read_share(&self, grid: &Grid, isa: Isa, level: usize, patch: &mut PatchAir<T>, share: f64) {
        self.air.read((grid, isa), patch.index, level, &mut patch.air, T::ONE);
        for (flux, span) in patch.fluxes.iter_mut().zip(patch.patch.spans) {
            self.fluxes[span.host_axis].read((grid, isa), patch.index, level, flux, T::of(share * span.sign()));
        }
    }
}

impl<T: Float> AirSource<T> for HostAir<'_, T> {
    fn read(&self, grid: &Grid, isa: Isa, level: usize, patch: &mut PatchAir<T>) {
        self.read_share(grid, isa, level, patch, 1.0);
    }

    unsafe fn write(&self, grid: &Grid, isa: Isa, level: usize, patch: usize, air: &Rows<T>) {
        // SAFETY: the caller's promise.
        unsafe { self.air.write((grid, isa), patch, level, air, T::ONE) };
    }
}

impl<T: Float> HostSource<T> for HostAir<'_, T> {
    fn fields(&self) -> [&Field<'_, T>; 3] {
        [&self.air, &self.fluxes[0], &self.fluxes[1]]
    }
}
