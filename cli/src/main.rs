//! The `cslr` command.

mod cases;
mod draw;
mod options;
mod progress;
mod verify;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Conservative semi-Lagrangian tracer transport on the cubed sphere.
#[derive(Parser)]
#[command(name = "cslr", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run the published test cases and compare the errors with the published figures
    Verify(verify::Arguments),
}

fn main() -> ExitCode {
    let outcome = match Cli::parse().command {
        Command::Verify(arguments) => verify::main(&arguments),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}
