//! Working on the host's own threads.

use libc::c_void;

use super::solver::{Precision, cslr_solver, no_solver};
use super::status::{bad_argument, count, guard};
use crate::{Real, Result, Solver};

/// Calls work(job) once on each thread of the host's team, the calling thread among them, and returns when all those
/// calls have returned. It is called in the host's floating-point mode, and must not call the library.
pub type cslr_team_callback =
    Option<unsafe extern "C" fn(context: *mut c_void, work: unsafe extern "C" fn(job: *mut c_void), job: *mut c_void)>;

/// What the host has lent.
#[derive(Clone, Copy)]
pub(super) struct HostTeam {
    threads: usize,
    callback: cslr_team_callback,
    context: *mut c_void,
}

impl HostTeam {
    unsafe fn run(self, mut work: &(dyn Fn() + Sync)) {
        unsafe extern "C" fn relay(job: *mut c_void) {
            job.cast::<&(dyn Fn() + Sync)>().read()();
        }
        if let Some(callback) = self.callback {
            callback(self.context, relay, (&raw mut work).cast());
        }
    }
}

/// Ends the solver's own threads. Each later collective call then runs inside one call of team, on up to that many
/// threads, counting the caller's. A team of another size gives the same bits. With threads = 1, team is not called
/// and may be NULL. Not collective. OpenMP hosts call cslr_use_openmp (cslr_openmp.h) instead.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cslr_lend_threads(
    solver: *mut cslr_solver,
    threads: i32,
    team: cslr_team_callback,
    context: *mut c_void,
) -> i32 {
    guard(|| {
        let (solver, threads) = (solver.as_mut().ok_or_else(no_solver)?, count("threads", threads)?);
        if threads > 1 && team.is_none() {
            return Err(bad_argument("team is a null pointer: give the callback that runs work on the host's threads"));
        }
        match &mut solver.precision {
            Precision::Double(solver) => solver.expect_threads(threads)?,
            Precision::Single(solver) => solver.expect_threads(threads)?,
        }
        solver.team = (threads > 1).then_some(HostTeam { threads, callback: team, context });
        Ok(())
    })
}

/// The body of a C call, which holds the host's pointers.
struct Body<'a, T: Real>(&'a mut dyn FnMut(&mut Solver<T>) -> Result<()>);

// SAFETY: `Solver::lend_threads` makes its calls on the calling thread.
unsafe impl<T: Real> Send for Body<'_, T> {}

impl<T: Real> Body<'_, T> {
    fn run(self, solver: &mut Solver<T>) -> i32 {
        guard(|| self.0(solver))
    }
}

/// Runs `body` under `guard`, on the host's team if it has lent one. The team starts outside the guard, because a new
/// thread inherits the floating-point mode of its maker, and the host's threads must not be born in ours.
pub(super) unsafe fn on_team<T: Real>(
    solver: &mut Solver<T>,
    team: Option<HostTeam>,
    body: &mut dyn FnMut(&mut Solver<T>) -> Result<()>,
) -> i32 {
    let body = Body(body);
    let Some(team) = team else { return body.run(solver) };
    let status = solver.lend_threads(team.threads, |work| team.run(work), |solver| body.run(solver));
    status.unwrap_or_else(|error| guard(|| Err(error)))
}
