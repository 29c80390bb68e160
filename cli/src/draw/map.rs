//! Longitude-latitude maps of a field on the cubed sphere.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use anyhow::{Result, ensure};
use ndarray::{Array1, Array2, ArrayView3};

use super::frame::{Frame, Palette, Pixel};
use super::region::Region;
use super::{Picture, coast};
use crate::cases::sphere::{Point, cross, dot, lon_lat, normalise, point};

/// The cell under each pixel of a map. One serves any number of fields on its grid.
pub struct Map {
    /// (panel, j, i) for each (row from the north, column).
    cells: Array2<[usize; 3]>,
    shape: [usize; 3],
    region: Region,
    /// Whether a coast passes through each pixel, on a map of the Earth.
    coast: Option<Array2<bool>>,
}

impl Map {
    /// A map of a whole sphere that has no land, `width` pixels wide, margins apart. The cells' corners are in degrees,
    /// each [panel, nj + 1, ni + 1].
    pub fn new(longitude: ArrayView3<f64>, latitude: ArrayView3<f64>, width: usize) -> Self {
        Self::of_region(longitude, latitude, width, Region::GLOBE)
    }

    /// The same with the Earth's coasts.
    pub fn with_coasts(self) -> Self {
        Self { coast: Some(coast::pixels(self.region, self.cells.dim())), ..self }
    }

    /// As [`Self::new`], for a part of the sphere.
    pub fn of_region(longitude: ArrayView3<f64>, latitude: ArrayView3<f64>, width: usize, region: Region) -> Self {
        let (panels, nj, ni) = longitude.dim();
        let (shape, (rows, columns)) = ([panels, nj - 1, ni - 1], region.pixels(width));
        let [west, east, south, north] = [region.west, region.east, region.south, region.north].map(f64::to_radians);
        let (wide, tall) = ((east - west) / columns as f64, (north - south) / rows as f64);
        let pixels = Array2::from_shape_fn((rows, columns), |(row, column)| {
            point(west + (column as f64 + 0.5) * wide, north - (row as f64 + 0.5) * tall)
        });
        let mut cells = Array2::from_elem(pixels.dim(), [0; 3]);
        for (panel, j, i) in ndarray::indices(shape) {
            let corners = [[panel, j, i], [panel, j, i + 1], [panel, j + 1, i + 1], [panel, j + 1, i]]
                .map(|at| point(longitude[at].to_radians(), latitude[at].to_radians()));
            let centre = normalise([0, 1, 2].map(|axis| corners.iter().map(|corner| corner[axis]).sum()));
            let sides = [0, 1, 2, 3].map(|side| cross(corners[side], corners[(side + 1) % 4]));
            let holds = |x: Point| sides.iter().all(|&side| dot(side, x) * dot(side, centre).signum() >= -1e-14);

            // Only the pixels around the cap that holds the cell need the test.
            let radius = libm::acos(corners.iter().map(|&corner| dot(corner, centre)).fold(1.0, f64::min));
            let (lon, lat) = lon_lat(centre);
            let is_polar = lat.abs() + radius >= FRAC_PI_2;
            let reach = if is_polar { PI } else { libm::asin(libm::sin(radius) / libm::cos(lat)) };
            let span = |middle: f64, half: f64, pixel: f64, count: usize| {
                ((middle - half) / pixel) as usize..(((middle + half) / pixel).ceil() as usize).min(count)
            };
            let eastward = (lon - west).rem_euclid(TAU);
            for row in span(north - lat, radius, tall, rows) {
                for column in [-TAU, 0.0, TAU].into_iter().flat_map(|turn| span(eastward + turn, reach, wide, columns))
                {
                    if holds(pixels[[row, column]]) {
                        cells[[row, column]] = [panel, j, i];
                    }
                }
            }
        }
        Self { cells, shape, region, coast: None }
    }

    /// In pixels, margins apart.
    pub fn width(&self) -> usize {
        self.cells.ncols()
    }

    /// Draws `values` [panel, j, i] with the cube's edges, a title and a colour bar that spans `range`.
    pub fn draw(&self, values: ArrayView3<f64>, title: &str, range: (f64, f64), palette: Palette) -> Result<Picture> {
        ensure!(
            values.shape() == self.shape,
            "the field has shape {:?}, but its grid {:?}",
            values.shape(),
            self.shape
        );
        let frame = Frame {
            width: self.width(),
            height: self.cells.nrows(),
            below: self.region.meridians(self.width()),
            beside: self.region.parallels(self.cells.nrows()),
            unit: String::new(),
        };
        let pixel = |row: usize, column: usize| {
            let (cell, beside) = (self.cells[[row, column]], [(row + 1, column), (row, column + 1)]);
            let on_edge = beside.iter().any(|&at| self.cells.get(at).is_some_and(|other| other[0] != cell[0]));
            match (self.coast.as_ref().is_some_and(|coast| coast[[row, column]]), on_edge) {
                (true, _) => Pixel::Coast(values[cell]),
                (_, true) => Pixel::Edge,
                _ => Pixel::Value(values[cell]),
            }
        };
        frame.draw(pixel, title, range, palette)
    }

    pub fn region(&self) -> Region {
        self.region
    }

    /// The cell under each pixel.
    pub fn cells(&self) -> impl Iterator<Item = [usize; 3]> {
        self.cells.iter().copied()
    }

    /// The mean of the finite `values` [panel, j, i] along each row of pixels, from the south.
    pub fn zonal_means(&self, values: ArrayView3<f64>) -> Array1<f64> {
        let means = self.cells.outer_iter().rev().map(|row| {
            let finite = row.iter().map(|&cell| values[cell]).filter(|value| value.is_finite());
            let (sum, count) = finite.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
            sum / count
        });
        means.collect()
    }
}
