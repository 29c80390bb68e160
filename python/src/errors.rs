//! Running the library without the GIL, and raising what it refuses.

use std::panic::{AssertUnwindSafe, catch_unwind};

use cslr::ErrorKind;
use pyo3::exceptions::{PyMemoryError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;

/// Makes a call of the library while other Python threads run.
pub fn run<R: Send>(py: Python, call: impl FnOnce() -> cslr::Result<R> + Send) -> PyResult<R> {
    match py.detach(|| catch_unwind(AssertUnwindSafe(call))) {
        Ok(outcome) => outcome.map_err(|error| match error.kind() {
            ErrorKind::Memory => PyMemoryError::new_err(error.to_string()),
            ErrorKind::Internal => PyRuntimeError::new_err(error.to_string()),
            _ => PyValueError::new_err(error.to_string()),
        }),
        Err(payload) => {
            let text = payload.downcast_ref::<String>().map(String::as_str);
            let text = text.or(payload.downcast_ref::<&str>().copied()).unwrap_or("a panic");
            Err(PyRuntimeError::new_err(format!("a bug in cslr, please report it: {text}")))
        }
    }
}

/// Returns the named exception with a formatted message.
macro_rules! raise {
    ($exception:ident, $($message:tt)*) => {
        return Err(pyo3::exceptions::$exception::new_err(format!($($message)*)))
    };
}
pub(crate) use raise;
