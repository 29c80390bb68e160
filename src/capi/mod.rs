//! The C interface. Pointers become ndarray views here and nowhere else.
//!
//! cbindgen turns the doc comments of the `pub` items into `include/cslr.h`, in the order of the modules below.
//! Every `unsafe` function here has the one contract that the top of that header states (see `cbindgen.toml`):
//! a pointer is null or valid for what its description says, and one thread at a time uses a solver.
//! Every function that follows one of the host's pointers is `unsafe`, and hands that contract on unchanged.

#![allow(non_camel_case_types, clippy::missing_safety_doc, unsafe_op_in_unsafe_fn)]

mod status;

mod config;

#[macro_use]
mod solver;

mod team;

mod transport;

mod columns;

mod faces;

mod adjoint;

mod moments;

mod grid;

mod diagnostics;

mod router;

mod logging;

mod argument;
mod array;
mod exchange;
mod overlap;
