//! What the last step did, and each tracer's mass and range.

use super::argument::Access::Read;
use super::argument::Argument::{Air, Q};
use super::argument::Given::{self, Packed, Strided};
use super::argument::admit;
use super::array::cslr_array;
use super::solver::cslr_solver;
use super::status::check_pointer;
use crate::StepReport;

/// What a step did.
#[repr(C)]
pub struct cslr_step {
    /// The largest Courant number on any rank.
    pub courant: f64,
    /// The most parts that any level's step was divided into; 1 if none was divided.
    pub substeps: i64,
    /// Messages that this rank sent.
    pub messages: i64,
    /// Bytes in those messages.
    pub bytes: i64,
    /// Reductions over all ranks.
    pub reductions: i64,
}

/// One tracer over all levels and ranks.
#[repr(C)]
pub struct cslr_summary {
    /// The sum of air * q. It has the same bits for any layout and thread count.
    pub mass: f64,
    /// The least q.
    pub min: f64,
    /// The greatest q.
    pub max: f64,
}

/// Reports on the last cslr_advect, cslr_advect_3d or cslr_advect_density. Not collective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cslr_last_step(solver: *const cslr_solver, step: *mut cslr_step) -> i32 {
    let convert = |report: StepReport| cslr_step {
        courant: report.courant,
        substeps: report.substeps as i64,
        messages: report.messages as i64,
        bytes: report.bytes as i64,
        reductions: report.reductions as i64,
    };
    with_solver!(solver.as_ref() => check_pointer("step", step).map(|()| step.write(convert(solver.last_step()))))
}

/// Fills summary, which has one entry for each tracer, on every rank. air and q are shaped as for
/// cslr_advect; for densities, pass the cell areas as air. Collective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cslr_summarise(
    solver: *mut cslr_solver,
    air: *const f64,
    q: *const f64,
    summary: *mut cslr_summary,
) -> i32 {
    summarise(solver, [air, q].map(Packed), summary)
}

/// cslr_summarise for any layout and precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cslr_summarise_strided(
    solver: *mut cslr_solver,
    air: *const cslr_array,
    q: *const cslr_array,
    summary: *mut cslr_summary,
) -> i32 {
    summarise(solver, [air, q].map(Strided), summary)
}

unsafe fn summarise(solver: *mut cslr_solver, [air, q]: [Given; 2], summary: *mut cslr_summary) -> i32 {
    with_team!(solver => {
        check_pointer("summary", summary).map_err(|error| solver.refuse(error))?;
        let [air, q] = admit(solver, [(Air, Read, air), (Q, Read, q)])?;
        for (k, tracer) in solver.summarise(air.view(), q.view())?.into_iter().enumerate() {
            summary.add(k).write(cslr_summary { mass: tracer.mass, min: tracer.min, max: tracer.max });
        }
        Ok(())
    })
}
