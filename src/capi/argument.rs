//! The array arguments of a call, checked together and on all ranks.

use super::array::{Checked, cslr_array};
use super::status::{bad_argument, check_pointer};
use crate::{Real, Result, Solver};

/// Which argument an array is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Argument {
    Air,
    AirTo,
    FluxI,
    FluxJ,
    FluxK,
    East,
    North,
    Q,
    Lattice,
    Moments,
    OutsideI,
    OutsideJ,
    OutsideK,
    TracerFluxI,
    TracerFluxJ,
    TracerFluxK,
    Sensitivity,
    OutsideSensitivityI,
    OutsideSensitivityJ,
    OutsideSensitivityK,
}

impl Argument {
    /// The name, the rank, and the shape in Fortran order.
    fn form<T: Real>(self, solver: &Solver<T>) -> (&'static str, usize, [usize; 5]) {
        let [blocks, nj, ni] = solver.grid().shape();
        let on = |ni, nj| [ni, nj, blocks, solver.config().levels, solver.config().tracers];
        let upright = |levels| [ni, nj, blocks, levels, solver.config().tracers];
        match self {
            Self::Air => ("air", 4, on(ni, nj)),
            Self::AirTo => ("air_to", 4, on(ni, nj)),
            Self::FluxI => ("flux_i", 4, on(ni + 1, nj)),
            Self::FluxJ => ("flux_j", 4, on(ni, nj + 1)),
            Self::FluxK => ("flux_k", 4, upright(solver.config().levels + 1)),
            Self::East => ("east", 4, on(2 * ni + 1, 2 * nj + 1)),
            Self::North => ("north", 4, on(2 * ni + 1, 2 * nj + 1)),
            Self::Q => ("q", 5, on(ni, nj)),
            Self::Lattice => ("lattice", 5, on(2 * ni + 1, 2 * nj + 1)),
            Self::Moments => ("moments", 1, [solver.moments_len(), 1, 1, 1, 1]),
            Self::OutsideI => ("outside_i", 5, on(2, nj)),
            Self::OutsideJ => ("outside_j", 5, on(ni, 2)),
            Self::OutsideK => ("outside_k", 5, upright(2)),
            Self::TracerFluxI => ("tracer_flux_i", 5, on(ni + 1, nj)),
            Self::TracerFluxJ => ("tracer_flux_j", 5, on(ni, nj + 1)),
            Self::TracerFluxK => ("tracer_flux_k", 5, upright(solver.config().levels + 1)),
            Self::Sensitivity => ("sensitivity", 5, on(ni, nj)),
            Self::OutsideSensitivityI => ("outside_sensitivity_i", 5, on(2, nj)),
            Self::OutsideSensitivityJ => ("outside_sensitivity_j", 5, on(ni, 2)),
            Self::OutsideSensitivityK => ("outside_sensitivity_k", 5, upright(2)),
        }
    }
}

/// How the host gave an array. A plain call and its strided twin differ in nothing else.
#[derive(Clone, Copy)]
pub(super) enum Given {
    Packed(*const f64),
    Strided(*const cslr_array),
}

impl Given {
    /// Whether the host passed NULL or a zeroed descriptor.
    pub(super) unsafe fn is_absent(self) -> bool {
        match self {
            Self::Packed(data) => data.is_null(),
            Self::Strided(array) => {
                // SAFETY: the header's contract; a misaligned pointer is left for `check` to refuse.
                let given = (!array.is_null()).then(|| unsafe { array.read_unaligned() });
                given.is_none_or(|array| array.rank == 0 && array.data.is_null())
            }
        }
    }
}

/// What a call does with an array.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Access {
    Read,
    Write,
    /// An absent array stands for an empty one, as in the next.
    ReadIfGiven,
    WriteIfGiven,
}

/// Checks a collective call's arrays, so that views of them are sound. If they are not, it takes this rank's
/// part in the call, which hands the error to the others. The solver checks the shapes and values.
pub(super) unsafe fn admit<T: Real, const N: usize>(
    solver: &mut Solver<T>,
    arguments: [(Argument, Access, Given); N],
) -> Result<[Checked<T>; N]> {
    let check_all = || {
        let mut arrays = [Checked::empty(&[0]); N];
        for (array, (argument, access, given)) in arrays.iter_mut().zip(arguments) {
            if matches!(access, Access::Read | Access::Write) || !given.is_absent() {
                // SAFETY: the header's contract.
                *array = unsafe { check(solver, argument, given) }?;
            }
        }
        check_apart(&arrays, arguments.map(|(argument, access, _)| (argument.form(solver).0, access)))?;
        Ok(arrays)
    };
    check_all().map_err(|error| solver.refuse(error))
}

unsafe fn check<T: Real>(solver: &Solver<T>, argument: Argument, given: Given) -> Result<Checked<T>> {
    let (name, rank, shape) = argument.form(solver);
    if shape.contains(&0) {
        // A rank with no blocks has no element to use, whatever it passes.
        return Ok(Checked::empty(&shape[..rank]));
    }
    let array = match given {
        Given::Packed(data) => cslr_array::packed(data, &shape[..rank]),
        Given::Strided(array) => {
            check_pointer(name, array)?;
            // SAFETY: not null, so valid.
            unsafe { array.read() }
        }
    };
    let checked = Checked::new(name, &array, rank)?;
    if argument == Argument::Moments && !checked.is_contiguous() {
        return Err(bad_argument(format!("moments has stride {}, but must be contiguous", array.strides[0])));
    }
    Ok(checked)
}

/// Refuses a written array that shares an element with itself or another.
pub(super) fn check_apart<T, const N: usize>(arrays: &[Checked<T>; N], uses: [(&str, Access); N]) -> Result<()> {
    for (k, (name, access)) in uses.into_iter().enumerate() {
        let Some(written) = arrays[k].footprint().filter(|_| matches!(access, Access::Write | Access::WriteIfGiven))
        else {
            continue;
        };
        if !written.is_nested() {
            return Err(bad_argument(format!(
                "{name} overlaps itself: each stride must step over all the dimensions with smaller strides"
            )));
        }
        let meets = |other: &usize| *other != k && arrays[*other].footprint().is_some_and(|it| written.may_meet(&it));
        if let Some(other) = (0..N).find(meets) {
            return Err(bad_argument(format!(
                "{name} overlaps {}: {name} is written, so it needs memory of its own",
                uses[other].0
            )));
        }
    }
    Ok(())
}
