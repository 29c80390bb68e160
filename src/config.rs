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

pub fn check_threads(threads: usize) -> Result<()> {
    check_count("threads", threads, 1, MOST_THREADS)
}

fn check_count(name: &str, value: usize, least: usize, most: usize) -> Result<()> {
    if !(least..=most).contains(&value) {
        refuse!(Size, "{name} is {value}: it must be from {least} to {most}");
    }
    Ok(())
}

/// What the cells cover.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum DomainKind {
    /// The six panels of the cubed sphere.
    #[default]
    Sphere,
    /// One panel, which is open or periodic in each direction: a region, a nest, a periodic box or a vertical slice.
    Plane,
}

/// The settings of a [`Solver`](crate::Solver). Start from [`Config::new`] and change what you need.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Config {
    /// Cells along a panel's edge, from 4 to 32,768. On a plane, those along i, from 1.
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
    /// Whether a cell with no air is solid, and takes no part; off by default, and such a cell is refused.
    pub solid_cells: bool,
    /// The sphere by default.
    pub domain: DomainKind,
    /// A plane's cells along j, from 1 to 32,768.
    pub n_j: usize,
    /// Whether a plane is periodic along i, and along j. By default it is open.
    pub periodic: [bool; 2],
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
            solid_cells: false,
            domain: DomainKind::default(),
            n_j: 0,
            periodic: [false; 2],
        }
    }

    /// Sets `n`, `panels`, `spacing` and `longitude_shift` from the centres of all the host's cells, `[6, n, n]`, in
    /// degrees. Of a conformal, stretched or tilted grid it names the panels by how they join, and the spacing as
    /// [`Spacing::Unknown`].
    pub fn recognise(&mut self, longitude: ArrayView3<f64>, latitude: ArrayView3<f64>) -> Result<()> {
        let _mode = FloatMode::enter();
        (self.panels, self.spacing, self.longitude_shift) = recognise(longitude, latitude)?;
        self.n = longitude.dim().1;
        Ok(())
    }

    pub(crate) fn check(&self) -> Result<()> {
        for (name, value, least, most) in [
            ("n", self.n, if self.is_plane() { 1 } else { 4 }, 32_768),
            ("n_j", self.extents()[1], 1, 32_768),
            ("levels", self.levels, 1, 100_000),
            ("tracers", self.tracers, 1, 100_000),
        ] {
            check_count(name, value, least, most)?;
        }
        check_threads(self.threads)?;
        if !self.longitude_shift.is_finite() {
            refuse!(Argument, "longitude_shift is {}: give an angle in degrees", self.longitude_shift);
        }
        if !(self.radius > 0.0 && self.radius.is_finite()) {
            refuse!(Argument, "radius is {}: give a positive length, in the winds' unit", self.radius);
        }
        if !self.is_plane() && (![0, self.n].contains(&self.n_j) || self.periodic != [false; 2]) {
            refuse!(Argument, "n_j or periodic is set, but the domain is the sphere: set domain to the plane as well");
        }
        self.beyond_known_sphere().map_or(Ok(()), |setting| self.check_of_means(setting))?;
        self.panels.check()
    }

    pub(crate) fn is_plane(&self) -> bool {
        self.domain == DomainKind::Plane
    }

    /// A panel's cells along i and j.
    pub(crate) fn extents(&self) -> [usize; 2] {
        [self.n, if self.is_plane() { self.n_j } else { self.n }]
    }

    pub(crate) fn panel_count(&self) -> usize {
        if self.is_plane() { 1 } else { 6 }
    }

    /// The most cells that air may pass in a step: once around the sphere, or as far on a plane of any size.
    pub(crate) fn longest_way(&self) -> usize {
        4 * if self.is_plane() { self.n.max(self.n_j).max(64) } else { self.n }
    }

    /// The setting, if any, by which the domain is other than the whole sphere.
    pub(crate) fn beyond_whole_sphere(&self) -> Option<&'static str> {
        if self.is_plane() { Some("a plane") } else { self.solid_cells.then_some("solid_cells") }
    }

    /// The same for the whole sphere of a known geometry.
    pub(crate) fn beyond_known_sphere(&self) -> Option<&'static str> {
        self.beyond_whole_sphere().or((self.spacing == Spacing::Unknown).then_some("a grid of unknown spacing"))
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
        let domain = [self.solid_cells, self.is_plane(), self.periodic[0], self.periodic[1]].map(u64::from);
        let counts = counts.into_iter().chain(self.extents()).map(|count| count as u64);
        fingerprint(counts.chain(axes).chain(sphere).chain(domain))
    }

    pub(crate) fn patch(&self, block: Block) -> Patch {
        match self.domain {
            DomainKind::Sphere => Patch::new(block, self.panels.frames()[block.panel], self.n),
            DomainKind::Plane => Patch::on_plane(block, self.extents(), self.periodic),
        }
    }

    pub(crate) fn grid(&self, blocks: &[Block]) -> Result<Grid> {
        Ok(Grid {
            geometry: Geometry::new(self.n, self.spacing),
            frames: self.panels.frames(),
            longitude_shift: self.longitude_shift,
            radius: self.radius,
            is_plane: self.is_plane(),
            patches: collect(blocks.iter().map(|&block| self.patch(block)))?,
        })
    }
}
