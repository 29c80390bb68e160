//! Tests of the `cslr` command, run as a user runs it.

#![allow(clippy::disallowed_methods, reason = "no result of the product depends on this code")]

mod cdl;
mod folder;
mod plot;
mod releases;
mod run;
mod verify;

use std::process::{Command, Output};

/// Runs the command to its end.
fn cslr(arguments: &[&str]) -> Output {
    Command::new(env!("CARGO_BIN_EXE_cslr")).args(arguments).output().expect("the command starts")
}
