//! Statuses, the thread's last message, and the wrapper around every call.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};

use libc::c_char;
use once_cell::sync::Lazy;

use super::router;
use crate::base::error::{CText, c_text};
use crate::base::float_mode::FloatMode;
use crate::parallel::team;
use crate::{Error, ErrorKind, Result};

/// Success.
pub const CSLR_OK: i32 = 0;
/// A null pointer, an invalid setting, the wrong precision, or arrays that overlap.
pub const CSLR_ERROR_ARGUMENT: i32 = 1;
/// A count or shape that is wrong, or too large.
pub const CSLR_ERROR_SIZE: i32 = 2;
/// NaN or infinity in the input.
pub const CSLR_ERROR_NOT_FINITE: i32 = 3;
/// Air mass that is not positive.
pub const CSLR_ERROR_AIR_MASS: i32 = 4;
/// Two panels or blocks disagree about the flux through a face that they share.
pub const CSLR_ERROR_RIM_FLUX: i32 = 5;
/// Fluxes or winds that empty a cell, or are too large for one step.
pub const CSLR_ERROR_FLUX: i32 = 6;
/// A moments array that was never initialised, or was made for another configuration.
pub const CSLR_ERROR_MOMENTS: i32 = 7;
/// Blocks that do not tile the sphere.
pub const CSLR_ERROR_BLOCKS: i32 = 8;
/// Memory or threads could not be had.
pub const CSLR_ERROR_MEMORY: i32 = 9;
/// Communication between ranks failed.
pub const CSLR_ERROR_EXCHANGE: i32 = 10;
/// A bug in the library. The arrays may have changed.
pub const CSLR_ERROR_INTERNAL: i32 = 11;

thread_local! {
    static LAST_ERROR: Cell<CText> = const { Cell::new([0; _]) };
    static IN_CALL: Cell<bool> = const { Cell::new(false) };
}

/// Keeps panics in C calls and in the solver's workers off stderr. All others reach the hook that was there.
static QUIET_PANICS: Lazy<()> = Lazy::new(|| {
    let previous = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        if !IN_CALL.get() && !team::is_serving() {
            previous(info);
        }
    }));
});

/// The message of this thread's last failed call, or "". It is valid until the thread's next failure.
#[unsafe(no_mangle)]
pub extern "C" fn cslr_last_error() -> *const c_char {
    LAST_ERROR.with(|message| message.as_ptr().cast())
}

/// The library's version, as "major.minor.patch".
#[unsafe(no_mangle)]
pub extern "C" fn cslr_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// Runs the body of a C call with floating-point traps masked, and turns an error or a panic into a status.
pub(super) fn guard(body: impl FnOnce() -> Result<()>) -> i32 {
    let _mode = FloatMode::enter();
    catch(body)
}

/// Never inlined, so that no arithmetic on a call's arguments can move to where the host's traps are still set.
#[inline(never)]
fn catch(body: impl FnOnce() -> Result<()>) -> i32 {
    let nested = IN_CALL.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(|| {
        Lazy::force(&QUIET_PANICS);
        router::start();
        body()
    }));
    IN_CALL.set(nested);
    let error = match outcome {
        Ok(Ok(())) => return CSLR_OK,
        Ok(Err(error)) => error,
        Err(payload) => {
            let text = payload.downcast_ref::<String>().map(String::as_str);
            let text = text.or(payload.downcast_ref::<&str>().copied()).unwrap_or("a panic");
            Error::new(ErrorKind::Internal, format!("a bug in cslr, please report it: {text}"))
        }
    };
    LAST_ERROR.set(c_text(&error));
    status(error.kind())
}

fn status(kind: ErrorKind) -> i32 {
    match kind {
        ErrorKind::Argument => CSLR_ERROR_ARGUMENT,
        ErrorKind::Size => CSLR_ERROR_SIZE,
        ErrorKind::NotFinite => CSLR_ERROR_NOT_FINITE,
        ErrorKind::AirMass => CSLR_ERROR_AIR_MASS,
        ErrorKind::RimFlux => CSLR_ERROR_RIM_FLUX,
        ErrorKind::Flux => CSLR_ERROR_FLUX,
        ErrorKind::Moments => CSLR_ERROR_MOMENTS,
        ErrorKind::Blocks => CSLR_ERROR_BLOCKS,
        ErrorKind::Memory => CSLR_ERROR_MEMORY,
        ErrorKind::Exchange => CSLR_ERROR_EXCHANGE,
        ErrorKind::Internal => CSLR_ERROR_INTERNAL,
    }
}

/// A C string that takes nothing from the heap, so that it can say that there is no memory.
pub(super) fn bad_argument(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::Argument, message)
}

pub(super) fn bad_size(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::Size, message)
}

/// Refuses a null or misaligned pointer.
pub(super) fn check_pointer<T>(name: &str, pointer: *const T) -> Result<()> {
    if pointer.is_null() {
        Err(bad_argument(format!("{name} is a null pointer")))
    } else if !pointer.is_aligned() {
        Err(bad_argument(format!("{name} is not aligned to {} bytes", align_of::<T>())))
    } else {
        Ok(())
    }
}

/// Refuses a negative count.
pub(super) fn count(name: &str, value: i32) -> Result<usize> {
    usize::try_from(value).map_err(|_| bad_size(format!("{name} is {value}, but cannot be negative")))
}

#[cfg(test)]
mod tests {
    use std::ffi::CStr;
    use std::process::Command;
    use std::sync::Barrier;

    use super::*;
    use crate::parallel::team::Team;

    #[test]
    fn a_panic_becomes_a_status_and_a_message() {
        assert_eq!(guard(|| panic!("cell {}", 7)), CSLR_ERROR_INTERNAL);
        // SAFETY: the library's own string, and no call has failed since.
        let message = unsafe { CStr::from_ptr(cslr_last_error()) };
        assert!(message.to_string_lossy().ends_with("cell 7"));

        // Both tasks panic, and the barrier gives one of them to a thread that the host has lent.
        let (mut team, both) = (Team::to_be_lent(2).unwrap(), Barrier::new(2));
        let loan = team.loan().unwrap();
        let task = |_| {
            both.wait();
            panic!("cell {}", 7)
        };
        let pair = |work: &(dyn Fn() + Sync)| {
            std::thread::scope(|scope| {
                scope.spawn(move || {
                    work();
                    assert!(panic::catch_unwind(|| panic!("the host's own")).is_err());
                });
                work();
            })
        };
        let step = || {
            guard(|| {
                team.run(0..2, task);
                Ok(())
            })
        };
        assert_eq!(loan.run(pair, step), CSLR_ERROR_INTERNAL);
        assert!(panic::catch_unwind(|| panic!("the caller's own")).is_err());
    }

    #[test]
    fn only_the_hosts_own_panics_are_printed() {
        let arguments = ["a_panic_becomes_a_status_and_a_message", "--nocapture"];
        let output = Command::new(std::env::current_exe().unwrap()).args(arguments).output().unwrap();
        let printed = String::from_utf8_lossy(&output.stderr);
        assert!(
            printed.contains("the host's own") && printed.contains("the caller's own") && !printed.contains("cell 7"),
            "{printed}"
        );
    }
}
