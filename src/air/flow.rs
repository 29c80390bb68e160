//! The host's fluxes, and the air that a horizontal step starts from and leaves.

use fearless_simd::Select;

use super::budget::{LevelAir, update};
use crate::base::copy::{add, scale};
use crate::base::lanes::{Float, Isa, Lanes, on_isa};
use crate::base::rows::Rows;
use crate::base::solid::{is_solid, mark};
use crate::base::view::{View, ViewMut};
use crate::grid::Grid;
use crate::host::field::Input;

/// The fluxes of a call in the mass form, as the horizontal step of one of its equal parts sees them.
///
/// That step starts from the air that half of the part's vertical flux leaves. It ends the whole part for the host's air,
/// which is so rounded once.
#[derive(Clone, Copy)]
pub struct Flow<'a, T> {
    /// Along i and j.
    pub fluxes: [Input<'a, T>; 2],
    pub flux_k: Option<Input<'a, T>>,
    pub parts: usize,
    /// The parts that come before this one, and are not yet in the host's air. The survey looks ahead so.
    pub ahead: usize,
    /// Whether air crosses the ends of the columns.
    pub open: bool,
    pub solid_cells: bool,
}

/// Whether air may cross an interface. What the host gives for ends that are not `open` is round-off, and counts as zero.
pub fn may_cross<T: Float>(flux_k: &Input<T>, interface: usize, open: bool) -> bool {
    open || (0 < interface && interface + 1 < flux_k.levels())
}

impl<'a, T: Float> Flow<'a, T> {
    /// An undivided step within the levels, with air in every cell.
    pub fn new(fluxes: [Input<'a, T>; 2]) -> Self {
        Self { fluxes, flux_k: None, parts: 1, ahead: 0, open: false, solid_cells: false }
    }

    /// Sets `start` to a patch and level, given the host's `air` there.
    pub fn read(&self, on: (&Grid, Isa), at: [usize; 2], air: View<T>, start: &mut LevelAir<T>, spare: &mut Rows<T>) {
        let ((grid, isa), [patch, level], LevelAir { mass, fluxes }) = (on, at, start);
        for (flux, span) in fluxes.iter_mut().zip(grid.patches[patch].spans) {
            let host = self.fluxes[span.host_axis].view(grid, patch, level);
            scale(isa, host, flux.view_mut(), T::of(span.sign() / self.parts as f64));
        }
        match self.flux_k {
            Some(_) => self.advance(on, at, (air, fluxes), [0.5, self.ahead as f64], [mass, spare]),
            None => scale(isa, air, mass.view_mut(), T::ONE),
        }
        if self.solid_cells {
            on_isa!(isa, simd => update::<_, T::Half<_>>(simd, mass, (spare, fluxes), #[inline(always)] |_, air| mark(air)));
        }
    }

    /// Sets the host's `air` to what the part leaves, once the fluxes of `start` are settled.
    pub fn write(
        &self,
        on: (&Grid, Isa),
        at: [usize; 2],
        air: ViewMut<T>,
        start: &LevelAir<T>,
        work: [&mut Rows<T>; 2],
    ) {
        let [end, spare] = work;
        match self.flux_k {
            Some(_) => self.advance(on, at, (air.view(), &start.fluxes), [0.0, 1.0], [end, spare]),
            None => on_isa!(on.1, simd => start.fill::<_, T::Half<_>>(simd, end, #[inline(always)] |cell| {
                if self.solid_cells { is_solid(cell.air).select(cell.air.all(0.0), cell.end()) } else { cell.end() }
            })),
        }
        scale(on.1, end.view(), air, T::ONE);
    }

    /// Sets `result` to the `air` that is left after `shares` of a part's vertical flux, and of all its fluxes.
    fn advance(
        &self,
        (grid, isa): (&Grid, Isa),
        [patch, level]: [usize; 2],
        (air, fluxes): (View<T>, &[Rows<T>; 2]),
        shares: [f64; 2],
        [result, spare]: [&mut Rows<T>; 2],
    ) {
        let Some(flux_k) = &self.flux_k else { return };
        let share =
            |interface| T::of(if may_cross(flux_k, interface, self.open) { 1.0 / self.parts as f64 } else { 0.0 });
        scale(isa, flux_k.view(grid, patch, level + 1), result.view_mut(), share(level + 1));
        add(isa, flux_k.view(grid, patch, level), result.view_mut(), -share(level));
        scale(isa, air, spare.view_mut(), T::ONE);
        let [vertical, all] = shares.map(T::of);
        on_isa!(isa, simd => update::<_, T::Half<_>>(simd, result, (spare, fluxes), #[inline(always)] |cell, upright| {
            cell.air - (upright * vertical + (cell.loss(0) + cell.loss(1) + upright) * all)
        }));
    }
}
