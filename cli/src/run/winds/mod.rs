//! The user's winds and surface pressure, at any time and at the points where the solver wants them.

mod component;
mod files;
mod levels;
mod options;
mod series;
mod thickness;
mod units;

use anyhow::Result;
use ndarray::{Array2, Array3, Array4, Axis, Zip};

use self::component::Component;
pub use self::files::WindFiles;
use self::levels::Levels;
pub use self::options::WindOptions;
pub use self::series::weights;
use super::gridded::Gridded;
use super::lonlat::{Line, Node};
use super::regrid::{Profile, Regridder};
use crate::cases::sphere::dot;
use crate::memory;
use crate::netcdf::SEA_LEVEL;

/// The eastward and the northward wind in m/s, each [level, 6, 2n + 1, 2n + 1].
type Wind = [Array4<f64>; 2];

/// A place where the winds are wanted: its meridian and parallel, and its longitude and latitude in degrees.
type Point = ([Line; 2], [f64; 2]);

/// The data on the cube at one of the files' instants.
struct Snapshot {
    /// Its place among those instants.
    index: usize,
    wind: Wind,
    /// In Pa, [6, n, n].
    surface: Array3<f64>,
}

/// Everything is linear in time between the files' instants. Only the two in use are in memory.
pub struct Winds<'a> {
    pub files: WindFiles,
    grid: &'a cslr::Grid,
    regridder: Regridder<'a>,
    /// Emptied once steady winds have been read.
    points: Array3<Point>,
    snapshots: Vec<Snapshot>,
    /// The latest result of `at`, unless the winds are steady.
    blend: Option<Wind>,
}

impl<'a> Winds<'a> {
    pub fn new(files: WindFiles, grid: &'a cslr::Grid) -> Result<Self> {
        let (longitude, latitude) = grid.points()?;
        memory::check(longitude.len() * size_of::<Point>())?;
        let point = |&lon: &f64, &lat: &f64| ([Line::new(0, lon), Line::new(0, lat)], [lon, lat]);
        let points = Zip::from(&longitude).and(&latitude).map_collect(point);
        let mut winds =
            Self { files, grid, regridder: Regridder::new(grid), points, snapshots: Vec::new(), blend: None };
        winds.blend = (!winds.files.is_steady()).then(|| winds.calm()).transpose()?;
        Ok(winds)
    }

    pub fn at(&mut self, instant: f64) -> Result<&Wind> {
        let weights = self.load(instant)?;
        let Some(blend) = &mut self.blend else { return Ok(&self.snapshots[0].wind) };
        for (component, blend) in blend.iter_mut().enumerate() {
            blend.fill(0.0);
            for (snapshot, &weight) in self.snapshots.iter().zip(&weights) {
                blend.scaled_add(weight, &snapshot.wind[component]);
            }
        }
        Ok(blend)
    }

    /// In Pa, [6, n, n]. Unless the layers follow the ground, it is that of sea level.
    pub fn surface_pressure(&mut self, instant: f64) -> Result<Array3<f64>> {
        let weights = self.load(instant)?;
        let mut surface = memory::zeros(self.grid.shape())?;
        for (snapshot, weight) in self.snapshots.iter().zip(weights) {
            surface.scaled_add(weight, &snapshot.surface);
        }
        Ok(surface)
    }

    /// Brings in the snapshots that count at `instant`, and returns the weight of each that is held.
    fn load(&mut self, instant: f64) -> Result<Vec<f64>> {
        let around = weights(&self.files.instants, instant);
        let weight = |index| around.iter().filter(|(own, _)| *own == index).map(|(_, weight)| weight).sum::<f64>();
        for (index, _) in around.into_iter().filter(|(_, weight)| *weight > 0.0) {
            if self.snapshots.iter().all(|snapshot| snapshot.index != index) {
                self.snapshots.retain(|snapshot| weight(snapshot.index) > 0.0);
                let snapshot = self.read(index)?;
                self.snapshots.push(snapshot);
                // The order of a sum must not depend on the way that the run came.
                self.snapshots.sort_by_key(|snapshot| snapshot.index);
                if self.files.is_steady() {
                    self.points = Array3::from_elem((0, 0, 0), self.points[[0, 0, 0]]);
                }
            }
        }
        Ok(self.snapshots.iter().map(|snapshot| weight(snapshot.index)).collect())
    }

    fn read(&mut self, index: usize) -> Result<Snapshot> {
        let (instant, mut wind, mut surface) =
            (self.files.instants[index], self.calm()?, memory::zeros(self.grid.shape())?);
        for (series, component) in self.files.components.iter_mut().zip([Component::East, Component::North]) {
            series.each_record_at(instant, |gridded, speeds, weight| {
                add_component(&mut wind, &self.points, component, gridded, &(speeds * weight));
                Ok(())
            })?;
        }
        let Some(series) = &mut self.files.levels.surface else {
            surface.fill(SEA_LEVEL);
            return Ok(Snapshot { index, wind, surface });
        };
        // Outside a region, the ground is at sea level.
        let mut at_points: Array3<f64> = memory::zeros(self.points.dim())?;
        series.each_record_at(instant, |gridded, pressures, weight| {
            let regrid = self.regridder.from(&gridded.filling_boxes(), Profile::Sloped)?;
            let (means, covered) = (regrid.means(pressures.view(), 0.0)?, regrid.covered()?);
            Zip::from(&mut surface).and(means.index_axis(Axis(0), 0)).and(&covered).for_each(|sum, mean, covered| {
                *sum += weight * (covered * mean + (1.0 - covered) * SEA_LEVEL);
            });
            Zip::from(&mut at_points).and(&self.points).for_each(|sum, (_, [longitude, latitude])| {
                let share = |node: &Node| node.weight * pressures[[0, gridded.index(node)]];
                let nodes = gridded.grid.stencil(*longitude, *latitude);
                *sum += weight * nodes.map_or(SEA_LEVEL, |nodes| nodes.iter().map(share).sum());
            });
            Ok(())
        })?;
        if let Levels { flat: Some(flat), layers: Some(draped), .. } = &self.files.levels {
            for component in &mut wind {
                let columns = Zip::from(component.lanes_mut(Axis(0))).and(&at_points);
                columns.for_each(|column, &surface| levels::drape(column, flat, draped, surface));
            }
        }
        Ok(Snapshot { index, wind, surface })
    }

    fn calm(&self) -> Result<Wind> {
        let (panels, rows, columns) = self.points.dim();
        let shape = (self.files.layers().map_or(1, |layers| layers.levels.len()), panels, rows, columns);
        Ok([memory::zeros(shape)?, memory::zeros(shape)?])
    }
}

/// Adds one component's share of the eastward and the northward wind at each point. It is interpolated as a Cartesian
/// vector, since east and north turn from node to node, and near a pole they turn fast.
fn add_component(
    wind: &mut Wind,
    points: &Array3<Point>,
    component: Component,
    gridded: &Gridded,
    speeds: &Array2<f64>,
) {
    for ((panel, row, column), ([meridian, parallel], [longitude, latitude])) in points.indexed_iter() {
        let Some(nodes) = gridded.grid.stencil(*longitude, *latitude) else { continue };
        let indices = nodes.each_ref().map(|node| gridded.index(node));
        for (wind, along) in wind.iter_mut().zip([Component::East, Component::North]) {
            let along = along.direction(meridian, parallel);
            let shares = nodes
                .each_ref()
                .map(|node| node.weight * dot(component.direction(node.meridian, node.parallel), along));
            for (level, speeds) in speeds.outer_iter().enumerate() {
                wind[[level, panel, row, column]] +=
                    (0..4).map(|node| shares[node] * speeds[indices[node]]).sum::<f64>();
            }
        }
    }
}
