//! Large allocations that end with a message where Rust's own would abort.

use std::fmt;
use std::hint::black_box;

use anyhow::{Result, ensure};
use ndarray::{Array, Dimension, IntoDimension};

/// Kept free for the small allocations that follow a large one.
const SPARE: usize = 4 << 20;

/// The bytes that could not be had.
#[derive(Debug)]
struct Exhausted(usize);

impl fmt::Display for Exhausted {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "there is not enough memory for another {}", size(self.0 as f64))
    }
}

/// Refuses unless so many bytes could be allocated now. It goes before code that allocates by itself.
pub fn check(bytes: usize) -> Result<()> {
    let mut trial = Vec::<u8>::new();
    let granted = trial.try_reserve_exact(bytes.saturating_add(SPARE)).is_ok();
    // The compiler may otherwise drop an allocation that nothing uses.
    black_box(&trial);
    ensure!(granted, Exhausted(bytes));
    Ok(())
}

/// Whether an error, of the command's or of the library's, comes from a lack of memory.
pub fn is_the_cause(error: &anyhow::Error) -> bool {
    let of_library = error.downcast_ref::<cslr::Error>().is_some_and(|error| error.kind() == cslr::ErrorKind::Memory);
    of_library || error.is::<Exhausted>()
}

/// Makes room for so many `more` items.
pub fn reserve<T>(items: &mut Vec<T>, more: usize) -> Result<()> {
    if items.capacity() - items.len() < more {
        let more = more.max(items.len() / 4);
        check((items.len() + more) * size_of::<T>())?;
        items.reserve_exact(more);
    }
    Ok(())
}

pub fn zeros<D: Dimension>(shape: impl IntoDimension<Dim = D>) -> Result<Array<f64, D>> {
    let shape = shape.into_dimension();
    check(shape.size_checked().unwrap_or(usize::MAX).saturating_mul(size_of::<f64>()))?;
    Ok(Array::zeros(shape))
}

/// Such as "1.3 GB".
pub fn size(bytes: f64) -> String {
    let larger = [("TB", 1e12), ("GB", 1e9), ("MB", 1e6)].into_iter().find(|(_, unit)| bytes >= *unit);
    let (name, unit) = larger.unwrap_or(("kB", 1e3));
    format!("{:.*} {name}", usize::from(bytes < 10.0 * unit), bytes / unit)
}
