//! The library's log goes to Python's logger `cslr`.
//!
//! The library logs from the calling thread. The lines wait there until the call has ended, so that no handler runs in
//! the middle of a step, or in the library's floating-point mode.

use std::cell::RefCell;

use log::{Level, LevelFilter, Log, Metadata, Record};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;

thread_local! {
    static WAITING: RefCell<Vec<(Level, String)>> = const { RefCell::new(Vec::new()) };
}

struct Queue;

impl Log for Queue {
    fn enabled(&self, _: &Metadata) -> bool {
        true
    }

    fn log(&self, record: &Record) {
        let line = (record.level(), record.args().to_string());
        WAITING.with_borrow_mut(|lines| lines.push(line));
    }

    fn flush(&self) {}
}

pub fn start() {
    if log::set_logger(&Queue).is_ok() {
        log::set_max_level(LevelFilter::Debug);
    }
}

/// Hands this thread's lines to Python.
pub fn deliver(py: Python) -> PyResult<()> {
    static LOGGER: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    for (level, line) in WAITING.take() {
        let logger = LOGGER
            .get_or_try_init(py, || py.import("logging")?.call_method1("getLogger", ("cslr",)).map(Bound::unbind))?;
        let method = match level {
            Level::Error => "error",
            Level::Warn => "warning",
            Level::Info => "info",
            Level::Debug | Level::Trace => "debug",
        };
        logger.call_method1(py, method, (line,))?;
    }
    Ok(())
}
