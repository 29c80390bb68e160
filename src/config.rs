//! What a solver is made for.

use ndarray::ArrayView3;

use crate::base::error::{Result, refuse};
use crate::base::fingerprint::fingerprint;
use crate::base::float_mode::FloatMode;
use crate::base::memory::collect;
use crate::grid::geometry::{Geometry, Spacing};
use crate::grid::panels::Panels;
use crate::grid::patch::{Block, Patch};
use crate::grid::{Grid, recognise::recognise};
use crate::profile::Scheme;

pub const MOST_THREADS: usize = 4096;

/// The settings of a [`Solver`](crate::Solver). Start from [`Config::new`] and change what you need.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Config {
    /// Cells along a panel's edge, from 4 to 32,768.
    pub n: usize,
    /// Layers, each moved on its own, from 1 to 100,000.
    pub levels: usize,
    /// Tracers, from 1 to 100,000.
    pub tracers: usize,
    /// The reconstruction; CSLR1-M by default.
    pub scheme: Scheme,
    /// The order and orientation of the panels; the paper's by default.
    pub panels: Panels,
    /// The spacing of the grid lines, for the grid and the calls that take winds; equiangular by default.
    pub spacing: Spacing,
    /// Degrees by which the cube is turned east, for the grid; 0 by default, and -10 in FV3.
    pub longitude_shift: f64,
    /// The sphere's radius, in the winds' unit of length; 6.371e6 by default.
    pub radius: f64,
    /// Threads, counting the caller's, from 1 to 4,096; 1 by default.
    pub threads: usize,
    /// Whether each call looks for NaN and infinity in the tracers; on by default. Air, fluxes and winds are always
    /// checked.
    pub check_values: bool,
}

impl Config {
    /// The defaults, with the three sizes.
    pub fn new(n: usize, levels: usize, tracers: usize) -> Self {
        Self {
            n,
            levels,
            tracers,
            scheme: Scheme::default(),
            panels: Panels::default(),
            spacing: Spacing::default(),
            longitude_shift: 0.0,
            radius: 6.371e6,
            threads: 1,
            check_values: true,
        }
    }

    /// Sets `n`, `panels`, `spacing` and `longitude_shift` from the centres of all the host's cells, `[6, n, n]`, in
    /// degrees.
    pub fn recognise(&mut self, longitude: ArrayView3<f64>, latitude: ArrayView3<f64>) -> Result<()> {
        let _mode = FloatMode::enter();
        (self.panels, self.spacing, self.longitude_shift) = recognise(longitude, latitude)?;
        self.n = longitude.dim().1;
        Ok(())
    }

    pub(crate) fn check(&self) -> Result<()> {
        for (name, value, least, most) in [
            ("n", self.n, 4, 32_768),
            ("levels", self.levels, 1, 100_000),
            ("tracers", self.tracers, 1, 100_000),
            ("threads", self.threads, 1, MOST_THREADS),
        ] {
            if !(least..=most).contains(&value) {
                refuse!(Size, "{name} is {value}: it must be from {least} to {most}");
            }
        }
        if !self.longitude_shift.is_finite() {
            refuse!(Argument, "longitude_shift is {}: give an angle in degrees", self.longitude_shift);
        }
        if !(self.radius > 0.0 && self.radius.is_finite()) {
            refuse!(Argument, "radius is {}: give a positive length, in the winds' unit", self.radius);
        }
        self.panels.check()
    }

    /// Refuses `what`, unless the scheme can run on cell means alone.
    pub(crate) fn check_of_means(&self, what: &str) -> Result<()> {
        if self.scheme.of_means().is_none() {
            refuse!(
                Argument,
                "the scheme is {}, which cannot serve {what}: use MONOTONE7, LINEAR7, or CSLR1-M without moments",
                self.scheme.name()
            );
        }
        Ok(())
    }

    /// A hash of all that the ranks must share.
    pub(crate) fn fingerprint(&self) -> u32 {
        let counts = [self.n, self.levels, self.tracers, self.scheme as usize, self.spacing as usize];
        let axes = self.panels.frames().into_iter().flatten().map(|axis| axis as u64);
        // Adding zero makes -0 and 0 the same shift.
        let sphere = [self.longitude_shift + 0.0, self.radius].map(f64::to_bits);
        fingerprint(counts.map(|count| count as u64).into_iter().chain(axes).chain(sphere))
    }

    pub(crate) fn patch(&self, block: Block) -> Patch {
        Patch::new(block, self.panels.frames()[block.panel], self.n)
    }

    pub(crate) fn grid(&self, blocks: &[Block]) -> Result<Grid> {
        Ok(Grid {
            geometry: Geometry::new(self.n, self.spacing),
            frames: self.panels.frames(),
            longitude_shift: self.longitude_shift,
            radius: self.radius,
            patches: collect(blocks.iter().map(|&block| self.patch(block)))?,
        })
    }
}
