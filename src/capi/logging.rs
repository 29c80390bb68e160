//! The calls for the log.

use std::ffi::CStr;

use libc::{c_char, c_void};
use log::LevelFilter;

use super::router::{self, cslr_log_callback};
use super::status::{bad_argument, check_pointer, guard};

/// Failures.
pub const CSLR_LOG_ERROR: i32 = 1;
/// Things that work but cost, such as more threads than cores.
pub const CSLR_LOG_WARN: i32 = 2;
/// Notable events.
pub const CSLR_LOG_INFO: i32 = 3;
/// A line for each new solver and each step.
pub const CSLR_LOG_DEBUG: i32 = 4;

/// Sends the log of all solvers, up to a CSLR_LOG_ level, to callback. With NULL the log goes back to the
/// default: silence, or stderr if the environment has, for example, CSLR_LOG=debug.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cslr_set_log(callback: cslr_log_callback, context: *mut c_void, level: i32) -> i32 {
    guard(|| {
        if !router::start() {
            return Err(bad_argument("this program has set its own Rust logger, which receives the log"));
        }
        let filter = match (callback, level) {
            (None, _) => router::default_filter(),
            (_, CSLR_LOG_ERROR) => LevelFilter::Error,
            (_, CSLR_LOG_WARN) => LevelFilter::Warn,
            (_, CSLR_LOG_INFO) => LevelFilter::Info,
            (_, CSLR_LOG_DEBUG) => LevelFilter::Debug,
            _ => return Err(bad_argument(format!("level is {level}: use a CSLR_LOG_ constant"))),
        };
        router::redirect(callback, context, filter);
        Ok(())
    })
}

/// Adds a warning to the log. It is for the code behind a cslr_exchange, which has no log of its own.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cslr_warn(message: *const c_char) -> i32 {
    guard(|| {
        check_pointer("message", message)?;
        // SAFETY: not null, so a C string.
        log::warn!("{}", unsafe { CStr::from_ptr(message) }.to_string_lossy());
        Ok(())
    })
}
