//! The stand-in for FV3, `benches/ppm.f90`.

use std::path::{Path, PathBuf};
use std::process::Command;

pub struct Baseline(PathBuf);

impl Baseline {
    pub fn build() -> Self {
        let program = Path::new(env!("CARGO_TARGET_TMPDIR")).join("ppm");
        let source = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/ppm.f90");
        // The baseline gets no wider vectors than cslr.
        let avx2 = std::env::var("CSLR_SIMD").is_ok_and(|simd| simd == "avx2");
        let status = Command::new("gfortran")
            .args(["-O3", "-march=native"])
            .args(avx2.then_some("-mno-avx512f"))
            .args(["-fstack-arrays", "-cpp", source, "-o"])
            .arg(&program)
            .status();
        assert!(
            status.expect("the baseline needs gfortran: install it").success(),
            "gfortran cannot build the baseline"
        );
        Self(program)
    }

    /// Nanoseconds per cell, tracer and step.
    pub fn time(&self, n: usize, tracers: usize) -> f64 {
        let output = Command::new(&self.0)
            .args([n, tracers].map(|count| count.to_string()))
            .output()
            .expect("the baseline runs");
        String::from_utf8_lossy(&output.stdout).trim().parse().expect("the baseline prints a number")
    }
}
