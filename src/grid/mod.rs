//! The cubed sphere: panels, rings and geometry.

pub mod geometry;
mod joins;
pub mod locate;
pub mod panels;
pub mod patch;
pub mod recognise;

use ndarray::Array3;

use crate::base::error::{Result, refuse};
use crate::base::float_mode::FloatMode;
use crate::base::memory::zeros;
use geometry::Geometry;
use panels::Frame;
use patch::{Block, Patch};

/// The places and sizes of the cells that a solver holds.
///
/// Arrays are indexed `[block, j, i]`. In one process the blocks are the six panels. Where a block is smaller than the
/// largest, the rest of its slot is zero. Longitudes are degrees east in [0, 360), and latitudes degrees north.
/// A plane, or a grid of unknown spacing, has only a [`shape`](Self::shape).
#[derive(Debug, Clone)]
pub struct Grid {
    pub(crate) geometry: Geometry,
    pub(crate) frames: [Frame; 6],
    pub(crate) longitude_shift: f64,
    pub(crate) radius: f64,
    pub(crate) is_plane: bool,
    pub(crate) patches: Vec<Patch>,
}

impl Grid {
    /// The shape `[blocks, nj, ni]` of an array with one value for each cell.
    pub fn shape(&self) -> [usize; 3] {
        let largest = |extent: fn(&Block) -> usize| self.patches.iter().map(|patch| extent(&patch.block)).max();
        [self.patches.len(), largest(|block| block.nj).unwrap_or(0), largest(|block| block.ni).unwrap_or(0)]
    }

    /// Longitude and latitude of each cell's centre, which is the mean of its corners, as in FV3.
    pub fn centres(&self) -> Result<(Array3<f64>, Array3<f64>)> {
        self.coordinates(1, 0, |panel, i, j| self.centre(panel, i, j))
    }

    /// Longitude and latitude of the cells' corners, `[block, nj + 1, ni + 1]`.
    pub fn corners(&self) -> Result<(Array3<f64>, Array3<f64>)> {
        self.coordinates(1, 1, |panel, i, j| self.on_cube(panel, i as f64, j as f64))
    }

    /// Longitude and latitude of the points where winds are wanted, `[block, 2 nj + 1, 2 ni + 1]`: an even index is on
    /// a cell's edge, an odd one in its middle.
    pub fn points(&self) -> Result<(Array3<f64>, Array3<f64>)> {
        self.coordinates(2, 1, |panel, i, j| self.on_cube(panel, i as f64 / 2.0, j as f64 / 2.0))
    }

    /// Each cell's area, in the square of the radius's unit.
    pub fn areas(&self) -> Result<Array3<f64>> {
        self.tabulate(1, 0, |_, i, j| self.geometry.weight([2 * i + 1, 2 * j + 1]) * self.radius * self.radius)
    }

    /// The unit vector toward a point of `panel`, where `i` and `j` run from 0 to n between its rims. Greenwich is +x
    /// and north is +z. It is NaN if the spacing is unknown.
    ///
    /// # Panics
    /// If `panel` is above 5.
    pub fn position(&self, panel: usize, i: f64, j: f64) -> [f64; 3] {
        let [x, y, z] = if self.geometry.is_known() { self.on_cube(panel, i, j) } else { [f64::NAN; 3] };
        let (sin, cos) = libm::sincos(self.longitude_shift.to_radians());
        [x * cos - y * sin, x * sin + y * cos, z]
    }

    fn check_is_sphere(&self) -> Result<()> {
        if self.is_plane || !self.geometry.is_known() {
            let domain = if self.is_plane { "a plane" } else { "a grid of unknown spacing" };
            refuse!(
                Argument,
                "the grid calls (centres, corners, wind_points, areas and locate) cannot serve {domain}, of which the \
                 library knows no geometry: use the host's own"
            );
        }
        Ok(())
    }

    /// A position before the longitude shift.
    fn on_cube(&self, panel: usize, i: f64, j: f64) -> [f64; 3] {
        panels::direction(self.frames[panel], self.geometry.gnomonic(i), self.geometry.gnomonic(j))
    }

    /// A vector toward a cell's centre, before the longitude shift.
    fn centre(&self, panel: usize, i: usize, j: usize) -> [f64; 3] {
        let corner = |di: usize, dj: usize| self.on_cube(panel, (i + di) as f64, (j + dj) as f64);
        let [a, b, c, d] = [corner(0, 0), corner(1, 1), corner(0, 1), corner(1, 0)];
        [0, 1, 2].map(|axis| (a[axis] + b[axis]) + (c[axis] + d[axis]))
    }

    fn coordinates(
        &self,
        per_cell: usize,
        extra: usize,
        vector: impl Fn(usize, usize, usize) -> [f64; 3],
    ) -> Result<(Array3<f64>, Array3<f64>)> {
        let longitude = self.tabulate(per_cell, extra, |panel, i, j| {
            let [x, y, _] = vector(panel, i, j);
            // The second remainder is for a tiny negative angle, which the first rounds up to 360.
            (libm::atan2(y, x).to_degrees() + self.longitude_shift).rem_euclid(360.0) % 360.0
        })?;
        let latitude = self.tabulate(per_cell, extra, |panel, i, j| {
            let [x, y, z] = vector(panel, i, j);
            libm::atan2(z, libm::hypot(x, y)).to_degrees()
        })?;
        Ok((longitude, latitude))
    }

    /// `value(panel, i, j)` at `per_cell` places for each cell, and `extra` more, along each axis of each block.
    fn tabulate(
        &self,
        per_cell: usize,
        extra: usize,
        value: impl Fn(usize, usize, usize) -> f64,
    ) -> Result<Array3<f64>> {
        let _mode = FloatMode::enter();
        self.check_is_sphere()?;
        let [blocks, nj, ni] = self.shape();
        let mut table = zeros([blocks, per_cell * nj + extra, per_cell * ni + extra])?;
        for (index, Patch { block, .. }) in self.patches.iter().enumerate() {
            for j in 0..per_cell * block.nj + extra {
                for i in 0..per_cell * block.ni + extra {
                    table[[index, j, i]] = value(block.panel, per_cell * block.i + i, per_cell * block.j + j);
                }
            }
        }
        Ok(table)
    }
}
