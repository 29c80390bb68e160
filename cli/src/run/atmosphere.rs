//! The run's cells, and the air that belongs in them.

use anyhow::{Result, bail};
use ndarray::{Array3, Array4, Zip};

use crate::geos::GRAVITY;
use crate::memory;
use crate::netcdf::Layers;

pub struct Atmosphere {
    pub grid: cslr::Grid,
    /// In m².
    pub areas: Array3<f64>,
    /// `None` for a run on one level.
    pub layers: Option<Layers>,
}

impl Atmosphere {
    pub fn new(grid: cslr::Grid, layers: Option<Layers>) -> Result<Self> {
        Ok(Self { areas: grid.areas()?, grid, layers })
    }

    /// Cells along a panel's edge.
    pub fn n(&self) -> usize {
        self.areas.dim().2
    }

    pub fn levels(&self) -> usize {
        self.layers.as_ref().map_or(1, |layers| layers.levels.len())
    }

    /// The layer that holds a `pressure` over this `surface` pressure. It is the lowest if the ground is higher, or for
    /// `None`.
    pub fn level_at(&self, pressure: Option<f64>, surface: f64) -> usize {
        let lowest = self.levels() - 1;
        let Some((pressure, layers)) = pressure.zip(self.layers.as_ref()) else { return lowest };
        layers.interfaces[1..=lowest].partition_point(|interface| interface.at(surface) <= pressure)
    }

    /// An array with a value for each cell: [level from the top, panel, j, i].
    pub fn zeros(&self) -> Result<Array4<f64>> {
        memory::zeros((self.levels(), 6, self.n(), self.n()))
    }

    /// Sets `air` to each cell's mass in kg over this `surface` pressure in Pa. A single level has 1 kg on each m².
    pub fn weigh(&self, surface: &Array3<f64>, air: &mut Array4<f64>) -> Result<()> {
        let Some(layers) = &self.layers else {
            air.assign(&self.areas);
            return Ok(());
        };
        for (level, air) in air.outer_iter_mut().enumerate() {
            if let Some(low) = surface.iter().find(|&&surface| layers.thickness(level, surface) <= 0.0) {
                bail!(
                    "a surface pressure of {low:.0} Pa leaves no air in layer {} from the top: check its units, and \
                     that it covers the globe",
                    level + 1
                );
            }
            Zip::from(air).and(surface).and(&self.areas).for_each(|air, &surface, area| {
                *air = layers.thickness(level, surface) / GRAVITY * area;
            });
        }
        Ok(())
    }
}
