//! Writes the C header to the build folder. A test compares it with the committed `include/cslr.h`.

use std::{env, error::Error, path::PathBuf};

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=src/capi");
    println!("cargo::rerun-if-changed=cbindgen.toml");
    let header = PathBuf::from(env::var("OUT_DIR")?).join("cslr.h");
    // Naming the source, not the crate, keeps cbindgen from running `cargo metadata`, which may need a network.
    cbindgen::Builder::new()
        .with_config(cbindgen::Config::from_file("cbindgen.toml")?)
        .with_src("src/capi/mod.rs")
        .generate()?
        .write_to_file(header);
    Ok(())
}
