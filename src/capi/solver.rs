//! The solver's handle, from its making to its end.

use std::ptr;

use super::config::{CSLR_SINGLE, cslr_config};
use super::exchange::{Callbacks, cslr_block, cslr_exchange, read_blocks};
use super::status::{bad_argument, check_pointer, guard};
use super::team::HostTeam;
use crate::base::memory::{room_for, try_collect};
use crate::{Config, Result, Solver};

/// The grid, bounds, threads and work space of one configuration. It keeps no field from step to step.
pub struct cslr_solver {
    pub(super) precision: Precision,
    pub(super) team: Option<HostTeam>,
}

pub(super) enum Precision {
    Double(Solver<f64>),
    Single(Solver<f32>),
}

/// The whole of a C call on a solver: under `guard`, `$body` sees the pointer `$solver` as a reference to a
/// `Solver<f64>` or `Solver<f32>`. `$access` is `as_ref` or `as_mut`. It follows that pointer, so it compiles only
/// in an `unsafe` function.
macro_rules! with_solver {
    ($solver:ident.$access:ident() => $body:expr) => {
        $crate::capi::status::guard(|| match $solver.$access().ok_or_else($crate::capi::solver::no_solver)? {
            cslr_solver { precision: $crate::capi::solver::Precision::Double($solver), .. } => $body,
            cslr_solver { precision: $crate::capi::solver::Precision::Single($solver), .. } => $body,
        })
    };
}

/// As `with_solver!` with `as_mut`, for a call whose work the threads share.
macro_rules! with_team {
    ($solver:ident => $body:expr) => {{
        use $crate::capi::solver::{Precision, no_solver};
        use $crate::capi::{status::guard, team::on_team};
        match $solver.as_mut() {
            Some(cslr_solver { precision: Precision::Double(it), team }) => on_team(it, *team, &mut |$solver| $body),
            Some(cslr_solver { precision: Precision::Single(it), team }) => on_team(it, *team, &mut |$solver| $body),
            None => guard(|| Err(no_solver())),
        }
    }};
}

pub(super) fn no_solver() -> crate::Error {
    bad_argument("solver is null: its init failed or was not called, or it has been finalized")
}

/// Makes a solver for the whole domain on one process. On failure *solver is NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cslr_init(config: *const cslr_config, solver: *mut *mut cslr_solver) -> i32 {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        clear(solver)?;
        let host = cslr_config::read(config)?;
        let (config, room) = (host.to_rust()?, room_for()?);
        let typed = match host.precision {
            CSLR_SINGLE => Precision::Single(Solver::new(&config)?),
            _ => Precision::Double(Solver::new(&config)?),
        };
        solver.write(Box::into_raw(Box::write(room, cslr_solver { precision: typed, team: None })));
        Ok(())
    })
}

/// Makes a solver for this rank's block_count blocks, possibly none. The blocks of all ranks must tile the
/// domain, and all ranks must pass the same config, threads apart. The blocks and *exchange are copied.
/// On failure *solver is NULL. Collective. MPI hosts call cslr_mpi_init (cslr_mpi.h) instead.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cslr_init_blocks(
    config: *const cslr_config,
    blocks: *const cslr_block,
    block_count: i32,
    exchange: *const cslr_exchange,
    solver: *mut *mut cslr_solver,
) -> i32 {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let cleared = clear(solver);
        let callbacks = Callbacks::adopt(exchange)?;
        let callbacks = Box::write(room_for()?, callbacks);
        let input = cleared.and_then(|()| {
            callbacks.refusal()?;
            let host = cslr_config::read(config)?;
            Ok((host.precision, host.to_rust()?, read_blocks(blocks, block_count)?, room_for()?))
        });
        let (precision, config, blocks, room) = match input {
            Ok(input) => input,
            Err(error) => return Err(Solver::<f64>::refuse_init(callbacks, error)),
        };
        let typed = match precision {
            CSLR_SINGLE => Precision::Single(Solver::with_blocks(&config, &blocks, callbacks)?),
            _ => Precision::Double(Solver::with_blocks(&config, &blocks, callbacks)?),
        };
        solver.write(Box::into_raw(Box::write(room, cslr_solver { precision: typed, team: None })));
        Ok(())
    })
}

/// Sets the range that the bounded schemes keep a tracer in; the default is [0, +inf]. Either end may be
/// infinite. All ranks must set the same bounds.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cslr_set_bounds(solver: *mut cslr_solver, tracer: i32, lower: f64, upper: f64) -> i32 {
    with_solver!(solver.as_mut() => solver.set_bounds(tracer_index("tracer", tracer, solver.config())?, lower, upper))
}

/// Makes count tracers a family. If these members, each times its weight, add up to the tracer total, they keep
/// doing so. With a total of -1, their sum moves as one tracer would. With NULL weights, all are 1. A tracer belongs
/// to one family at most, and all ranks must set the same. Families need the mass form on cell means.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cslr_set_family(
    solver: *mut cslr_solver,
    total: i32,
    members: *const i32,
    weights: *const f64,
    count: i32,
) -> i32 {
    with_solver!(solver.as_mut() => {
        let count = super::status::count("count", count)?;
        let total = (total != -1).then(|| tracer_index("total, unless there is none,", total, solver.config())).transpose()?;
        let members = list("members", members, count)?.iter();
        let members = try_collect(members.map(|&member| tracer_index("each member", member, solver.config())))?;
        let weights = (!weights.is_null()).then(|| list("weights", weights, count)).transpose()?;
        solver.set_family(total, &members, weights)
    })
}

fn tracer_index(name: &str, tracer: i32, config: &Config) -> Result<usize> {
    let (tracers, last) = (config.tracers, config.tracers - 1);
    let index = usize::try_from(tracer).ok().filter(|&tracer| tracer < tracers);
    index
        .ok_or_else(|| bad_argument(format!("{name} must be from 0 to {last} in C, or from 1 to {tracers} in Fortran")))
}

/// The host's `count` values, of which there may be none.
pub(super) unsafe fn list<'a, T>(name: &str, values: *const T, count: usize) -> Result<&'a [T]> {
    if count == 0 {
        return Ok(&[]);
    }
    check_pointer(name, values)?;
    Ok(std::slice::from_raw_parts(values, count))
}

/// Frees the solver and ends its threads. NULL is allowed. With MPI it is collective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cslr_finalize(solver: *mut cslr_solver) -> i32 {
    guard(|| {
        if !solver.is_null() {
            // SAFETY: it came from `Box::into_raw` above, and the host gives it up.
            drop(unsafe { Box::from_raw(solver) });
        }
        Ok(())
    })
}

/// Nulls the host's handle, so that a host which ignores a failed init gets errors and not a crash.
unsafe fn clear(solver: *mut *mut cslr_solver) -> Result<()> {
    check_pointer("solver", solver)?;
    // SAFETY: not null, so valid.
    unsafe { solver.write(ptr::null_mut()) };
    Ok(())
}
