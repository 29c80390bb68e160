//! The log goes to the host's callback if it set one, and otherwise to stderr as `CSLR_LOG` asks.

use std::ffi::CStr;
use std::sync::{PoisonError, RwLock};

use libc::{c_char, c_void};
use log::{LevelFilter, Log, Metadata, Record};
use once_cell::sync::Lazy;

use super::status::{bad_argument, c_text, check_pointer, guard};

/// Failures.
pub const CSLR_LOG_ERROR: i32 = 1;
/// Things that work but cost, such as more threads than cores.
pub const CSLR_LOG_WARN: i32 = 2;
/// Notable events.
pub const CSLR_LOG_INFO: i32 = 3;
/// A line for each new solver and each step.
pub const CSLR_LOG_DEBUG: i32 = 4;

/// Receives one line of the log, without a newline; the text lasts until it returns. Solvers on different
/// threads may call it at once. It must not call the library.
pub type cslr_log_callback = Option<unsafe extern "C" fn(context: *mut c_void, level: i32, message: *const c_char)>;

struct Host {
    callback: cslr_log_callback,
    /// The host's pointer as an exposed address, which threads may share.
    context: usize,
}

static HOST: RwLock<Host> = RwLock::new(Host { callback: None, context: 0 });

static STDERR: Lazy<env_logger::Logger> =
    Lazy::new(|| env_logger::Builder::from_env(env_logger::Env::new().filter_or("CSLR_LOG", "off")).build());

/// False in a Rust program that has a logger of its own, which then gets the log.
static INSTALLED: Lazy<bool> =
    Lazy::new(|| log::set_logger(&Router).map(|()| log::set_max_level(STDERR.filter())).is_ok());

struct Router;

impl Log for Router {
    fn enabled(&self, metadata: &Metadata) -> bool {
        metadata.level() <= log::max_level()
    }

    fn log(&self, record: &Record) {
        // The lock is held during the call, so a callback is idle once `cslr_set_log` has replaced it.
        let host = HOST.read().unwrap_or_else(PoisonError::into_inner);
        let Some(callback) = host.callback else { return STDERR.log(record) };
        let message = c_text(record.args());
        let context = std::ptr::with_exposed_provenance_mut(host.context);
        // SAFETY: the host's own function and context.
        unsafe { callback(context, record.level() as i32, message.as_ptr().cast()) };
    }

    fn flush(&self) {}
}

pub(super) fn start() {
    Lazy::force(&INSTALLED);
}

/// Sends the log of all solvers, up to a CSLR_LOG_ level, to callback. With NULL the log goes back to the
/// default: silence, or stderr if the environment has, for example, CSLR_LOG=debug.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cslr_set_log(callback: cslr_log_callback, context: *mut c_void, level: i32) -> i32 {
    guard(|| {
        if !*INSTALLED {
            return Err(bad_argument("this program has set its own Rust logger, which receives the log"));
        }
        let filter = match (callback, level) {
            (None, _) => STDERR.filter(),
            (_, CSLR_LOG_ERROR) => LevelFilter::Error,
            (_, CSLR_LOG_WARN) => LevelFilter::Warn,
            (_, CSLR_LOG_INFO) => LevelFilter::Info,
            (_, CSLR_LOG_DEBUG) => LevelFilter::Debug,
            _ => return Err(bad_argument(format!("level is {level}: use a CSLR_LOG_ constant"))),
        };
        let mut host = HOST.write().unwrap_or_else(PoisonError::into_inner);
        *host = Host { callback, context: context.expose_provenance() };
        log::set_max_level(filter);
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
