//! One tracer: how it starts, and what adds to it or takes from it.

use ndarray::{Array3, Array4};

use crate::draw::range;
use crate::netcdf::Axis;
use crate::run::atmosphere::Atmosphere;

/// The air in which the tracers start.
pub struct Start<'a> {
    pub atmosphere: &'a Atmosphere,
    /// In Pa.
    pub surface: &'a Array3<f64>,
    pub instant: f64,
}

/// What adds to a tracer steadily.
pub enum Source {
    /// Into one level of each column, at a rate in the tracer's units times kg/s.
    Emission { levels: Array3<usize>, rates: Array3<f64> },
    /// A day each day, everywhere but in the lowest layer, which stays at 0.
    Ageing,
}

pub struct Tracer {
    pub name: String,
    pub long_name: String,
    pub units: Option<String>,
    /// Cell means of the mixing ratio at the start, [level, 6, n, n]. An axis of length 1 serves for all its entries.
    pub means: Array4<f64>,
    pub source: Option<Source>,
    /// Its e-folding time in seconds.
    pub lifetime: Option<f64>,
    /// The axes, other than the horizontal ones, of the variable that it came from.
    pub axes: Vec<Axis>,
}

impl Tracer {
    /// One that is only carried.
    pub fn new(name: String, long_name: String, units: Option<String>, means: Array4<f64>) -> Self {
        Self { name, long_name, units, means, source: None, lifetime: None, axes: Vec::new() }
    }

    pub fn is_inert(&self) -> bool {
        self.source.is_none() && self.lifetime.is_none()
    }

    /// The range that it can never leave: the one that it starts with, widened by what its source and decay can do.
    pub fn bounds(&self) -> (f64, f64) {
        let (mut low, mut high) = range(self.means.iter().copied());
        if self.lifetime.is_some() {
            (low, high) = (low.min(0.0), high.max(0.0));
        }
        if matches!(&self.source, Some(Source::Emission { rates, .. }) if rates.iter().any(|&rate| rate < 0.0)) {
            low = f64::NEG_INFINITY;
        }
        (low, if high > low && self.source.is_none() { high } else { f64::INFINITY })
    }
}
