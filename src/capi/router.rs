//! The log goes to the host's callback if it set one, and otherwise to stderr as `CSLR_LOG` asks.

use std::sync::{PoisonError, RwLock};

use libc::{c_char, c_void};
use log::{LevelFilter, Log, Metadata, Record};
use once_cell::sync::Lazy;

use crate::base::error::c_text;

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

/// Returns whether the log comes here.
pub(super) fn start() -> bool {
    *INSTALLED
}

pub(super) fn default_filter() -> LevelFilter {
    STDERR.filter()
}

pub(super) fn redirect(callback: cslr_log_callback, context: *mut c_void, filter: LevelFilter) {
    let mut host = HOST.write().unwrap_or_else(PoisonError::into_inner);
    *host = Host { callback, context: context.expose_provenance() };
    log::set_max_level(filter);
}
