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

    /// Takes note of the air that the patch's settled fluxes leave. It spoils the patch's lines.
    ///
    /// # Safety
    /// The source's air may be written, and nothing else uses this level of this patch of it.
    unsafe fn write(&self, grid: &Grid, isa: Isa, level: usize, patch: &mut PatchAir<T>);
}

/// The arguments of a call in the mass form, as the horizontal step of one of its equal parts sees them.
///
/// That step starts from the air that half of the part's vertical flux leaves. It ends the whole part for the host's air,
/// which is so rounded once.
#[derive(Clone, Copy)]
pub struct HostAir<'a, T> {
    pub air: Field<'a, T>,
    /// Along i and j.
    pub fluxes: [Field<'a, T>; 2],
    pub flux_k: Option<Field<'a, T>>,
    pub parts: usize,
    /// The parts that come before this one, and are not yet in `air`. The survey looks ahead so.
    pub ahead: usize,
}

impl<'a, T: Float> HostAir<'a, T> {
    /// An undivided step.
    pub fn new(air: Field<'a, T>, fluxes: [Field<'a, T>; 2], flux_k: Option<Field<'a, T>>) -> Self {
        Self { air, fluxes, flux_k, parts: 1, ahead: 0 }
    }

    /// Whether air may cross an interface. What the host gives for the other two is round-off, and counts as zero.
    pub fn is_inner(&self, interface: usize) -> bool {
        0 < interface && interface < self.air.levels()
    }

    /// Sets `high` to the air that each cell loses through its top and bottom in one part. It spoils `low`.
    fn upright_loss(&self, flux_k: &Field<T>, on: (&Grid, Isa), [patch, level]: [usize; 2], rows: [&mut Rows<T>; 2]) {
        let [low, high] = rows;
        for (interface, flux) in [(level, &mut *low), (level + 1, &mut *high)] {
            let share = if self.is_inner(interface) { 1.0 / self.parts as f64 } else { 0.0 };
            flux_k.read(on, patch, interface, flux, T::of(share));
        }
        for row in 0..high.size()[1] as isize {
            high.row_mut(row).iter_mut().zip(low.from(0, row)).for_each(|(high, &low)| *high -= low);
        }
    }
}

impl<T: Float> AirSource<T> for HostAir<'_, T> {
    fn read(&self, grid: &Grid, isa: Isa, level: usize, patch: &mut PatchAir<T>) {
        let index = patch.index;
        self.air.read((grid, isa), index, level, &mut patch.air, T::ONE);
        for (flux, span) in patch.fluxes.iter_mut().zip(patch.patch.spans) {
            self.fluxes[span.host_axis].read((grid, isa), index, level, flux, T::of(span.sign() / self.parts as f64));
        }
        let Some(flux_k) = &self.flux_k else { return };
        let (air, fluxes, [spare, upright]) = patch.with_spares();
        self.upright_loss(flux_k, (grid, isa), [index, level], [spare, upright]);
        let (half, ahead) = (T::of(0.5), T::of(self.ahead as f64));
        take_losses(air, fluxes, upright, |sideways, upright| half * upright + ahead * (sideways + upright));
    }

    unsafe fn write(&self, grid: &Grid, isa: Isa, level: usize, patch: &mut PatchAir<T>) {
        let index = patch.index;
        let end = if let Some(flux_k) = &self.flux_k {
            let (_, fluxes, [air, upright]) = patch.with_spares();
            self.upright_loss(flux_k, (grid, isa), [index, level], [air, upright]);
            self.air.read((grid, isa), index, level, air, T::ONE);
            take_losses(air, fluxes, upright, |sideways, upright| sideways + upright);
            air
        } else {
            patch.end_air(isa)
        };
        // SAFETY: the caller's promise.
        unsafe { self.air.write((grid, isa), index, level, end, T::ONE) };
    }
}

/// Takes from each cell's `air` the `total` of what it loses through its sides, and through its top and bottom.
fn take_losses<T: Float>(air: &mut Rows<T>, fluxes: &[Rows<T>; 2], upright: &Rows<T>, total: impl Fn(T, T) -> T) {
    let [cells, rows] = air.size();
    for row in 0..rows as isize {
        let (air, upright) = (&mut air.onward_mut(0, row)[..cells], &upright.from(0, row)[..cells]);
        let (behind, ahead) = (&fluxes[0].from(0, row)[..cells], &fluxes[0].from(1, row)[..cells]);
        let (below, above) = (&fluxes[1].from(0, row)[..cells], &fluxes[1].from(0, row + 1)[..cells]);
        for cell in 0..cells {
            air[cell] -= total((ahead[cell] - behind[cell]) + (above[cell] - below[cell]), upright[cell]);
        }
    }
}
