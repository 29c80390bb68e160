//! The `cslr` command.

fn main() {}
