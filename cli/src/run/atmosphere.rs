//! The run's cells, and the air that belongs in them.

use anyhow::{Result, bail, ensure};
use ndarray::{Array3, Array4, Zip};

use crate::geos::GRAVITY;
use crate::memory;
use crate::netcdf::{Layers, SEA_LEVEL};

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

    /// A pressure in Pa, if the run has a layer for it.
    pub fn within_the_layers(&self, hectopascals: f64) -> Result<f64> {
        let Some(layers) = &self.layers else {
            bail!("the run has one level: leave out @{hectopascals}, or give winds on several and no --level");
        };
        let pascals = 100.0 * hectopascals;
        let [top, bottom] = [0, self.levels()].map(|end| layers.interfaces[end].nominal());
        // Real surface pressures exceed the standard one by up to 7%.
        let deepest = if bottom >= SEA_LEVEL { 1.1 * bottom } else { bottom };
        ensure!(
            (top..=deepest).contains(&pascals),
            "{hectopascals} hPa is outside the run's layers, which reach from {} to {} hPa",
            (top / 100.0) as f32,
            (bottom / 100.0) as f32
        );
        Ok(pascals)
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
