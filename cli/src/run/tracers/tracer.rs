//! One tracer: how it starts, and what adds to it or takes from it.

use std::ops::Range;

use ndarray::{Array3, Array4};

use super::amount::Amount;
use super::source::Source;
use crate::draw::range;
use crate::netcdf::{Axis, Calendar};
use crate::run::atmosphere::Atmosphere;

/// The air in which the tracers start, and the time that they will be carried.
pub struct Start<'a> {
    pub atmosphere: &'a Atmosphere,
    /// In Pa.
    pub surface: &'a Array3<f64>,
    pub calendar: Calendar,
    /// At which the run began, before any restart.
    pub instant: f64,
    /// From the earlier of the two ends of what is left of it to the later.
    pub span: Range<f64>,
    /// Whether `--level` is given although the winds have no levels, and so must mean another dimension.
    pub level_may_be_a_sector: bool,
}

pub struct Tracer {
    pub name: String,
    pub long_name: String,
    pub units: Option<String>,
    /// What a kg of air holds at a mixing ratio of 1, if a source has set that.
    pub amount: Option<Amount>,
    /// Cell means of the mixing ratio at the start, [level, 6, n, n]. An axis of length 1 serves for all its entries.
    /// The model takes them.
    pub means: Array4<f64>,
    /// Their least and their greatest.
    pub first_range: (f64, f64),
    pub sources: Vec<Source>,
    /// Whether it gains a day each day, everywhere but in the lowest layer, which stays at 0.
    pub is_age: bool,
    /// Its e-folding time in seconds.
    pub lifetime: Option<f64>,
    /// The axes, other than the horizontal ones, of each variable that it came from.
    pub axes: Vec<Vec<Axis>>,
    /// What the user should know of it.
    pub notes: Vec<String>,
}

impl Tracer {
    /// One that is only carried.
    pub fn new(name: String, long_name: String, units: Option<String>, means: Array4<f64>) -> Self {
        Self {
            first_range: range(means.iter().copied()),
            name,
            long_name,
            units,
            means,
            amount: None,
            sources: Vec::new(),
            is_age: false,
            lifetime: None,
            axes: Vec::new(),
            notes: Vec::new(),
        }
    }

    /// One that starts at 0.
    pub fn empty(name: String, long_name: String, units: String) -> Self {
        Self::new(name, long_name, Some(units), Array4::zeros((1, 1, 1, 1)))
    }

    pub fn is_inert(&self) -> bool {
        !self.grows() && self.lifetime.is_none()
    }

    /// The range that it can leave only through a sink: the one that it starts with, widened by what its sources and
    /// decay can do.
    pub fn bounds(&self) -> (f64, f64) {
        let (mut low, mut high) = self.first_range;
        if self.lifetime.is_some() {
            (low, high) = (low.min(0.0), high.max(0.0));
        }
        (low, if high > low && !self.grows() { high } else { f64::INFINITY })
    }

    fn grows(&self) -> bool {
        self.is_age || !self.sources.is_empty()
    }
}
