//! The output on a longitude-latitude grid. Each cell gives its air and its tracers to the boxes that it overlaps.

use anyhow::Result;
use ndarray::{Array1, ArrayView3};

use super::header::{About, define, has_surface_pressure};
use crate::netcdf::{HOUR, Header, Values};
use crate::run::model::Model;
use crate::run::regrid::Overlap;
use crate::{geos, memory};

/// The value of `--lonlat`, as the number of rows from pole to pole.
pub fn parse_rows(text: &str) -> Result<usize, &'static str> {
    let rows = text.parse().map_or(f64::NAN, |degrees: f64| 180.0 / degrees);
    let divides = (3.0..=3600.0).contains(&rows) && (rows / rows.round() - 1.0).abs() < 1e-3;
    divides.then_some(rows.round() as usize).ok_or("expected degrees from 0.05 to 60 that divide 180, such as 1 or 2.5")
}

pub struct LonLat {
    /// The boxes' edges, in degrees.
    longitudes: Vec<f64>,
    latitudes: Vec<f64>,
    overlap: Overlap,
}

impl LonLat {
    pub fn new(grid: &cslr::Grid, rows: usize) -> Result<Self> {
        let edges =
            |count: usize| (0..=count).map(|k| (2 * k) as f64 - count as f64).map(|k| 90.0 * k / rows as f64).collect();
        let (longitudes, latitudes): (Vec<f64>, Vec<f64>) = (edges(2 * rows), edges(rows));
        let overlap = Overlap::new(grid, &longitudes, &latitudes)?;
        // The header's areas, and the sums of one level.
        memory::check(4 * size_of_val(&overlap.box_areas[..]))?;
        Ok(Self { longitudes, latitudes, overlap })
    }

    pub fn header(&self, model: &Model, about: &About) -> Header {
        let mut header = about.header("Tracers regridded from the cubed sphere");
        header.add_dimension("nbnd", 2);
        for (name, edges, standard_name, units, axis) in [
            ("lat", &self.latitudes, "latitude", "degrees_north", "Y"),
            ("lon", &self.longitudes, "longitude", "degrees_east", "X"),
        ] {
            header.add_dimension(name, edges.len() - 1);
            let (bounds, pairs) = (format!("{name}_bnds"), edges.windows(2));
            let texts = [("standard_name", standard_name), ("units", units), ("axis", axis), ("bounds", &bounds)];
            header.add(
                name,
                &[name],
                &texts,
                Values::Doubles(pairs.clone().map(|pair| pair[0].midpoint(pair[1])).collect()),
            );
            header.add(&bounds, &[name, "nbnd"], &[], Values::Doubles(pairs.flatten().copied().collect()));
        }
        let areas = self.overlap.box_areas.iter().map(|area| area * geos::RADIUS.powi(2)).collect();
        header.add("area", &["lat", "lon"], &[("standard_name", "cell_area"), ("units", "m2")], Values::Doubles(areas));
        define(&mut header, model, about, &["lat", "lon"], &[], |_, _| ());
        header
    }

    /// One record, `seconds` into the run, in the order of the header.
    pub fn record(&self, seconds: f64, model: &Model) -> impl Iterator<Item = f64> {
        let mean = |values: ArrayView3<f64>, weights: ArrayView3<f64>| {
            self.share_out((&values * &weights).view()) / self.share_out(weights)
        };
        let levels = || model.air.outer_iter().enumerate();
        let tracers = model
            .q
            .outer_iter()
            .flat_map(move |q| levels().flat_map(move |(k, air)| mean(q.index_axis_move(ndarray::Axis(0), k), air)));
        let air = levels().flat_map(|(_, air)| self.share_out(air));
        let surface =
            has_surface_pressure(model).then(|| mean(model.surface_pressure.view(), model.atmosphere.areas.view()));
        [seconds / HOUR].into_iter().chain(tracers).chain(air).chain(surface.into_iter().flatten())
    }

    /// What each box gets of the cells' `amounts`.
    fn share_out(&self, amounts: ArrayView3<f64>) -> Array1<f64> {
        let mut sums = Array1::zeros(self.overlap.box_areas.len());
        for (cell, amount) in amounts.iter().enumerate() {
            let whole: f64 = self.overlap.of_cell(cell).map(|(_, area)| area).sum();
            self.overlap.of_cell(cell).for_each(|(index, area)| sums[index] += amount * (area / whole));
        }
        sums
    }
}
