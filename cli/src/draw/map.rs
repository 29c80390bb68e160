//! Longitude-latitude maps of a field on the cubed sphere.

use anyhow::{Result, ensure};
use ndarray::{Array1, Array2, ArrayView3};

use super::Picture;
use super::frame::{Frame, Palette};
use crate::cases::sphere::{Point, cross, dot, lon_lat, normalise, point};

/// The cell under each pixel of a map from 0° to 360° east. One serves any number of fields on its grid.
pub struct Map {
    /// (panel, j, i) for each (row from the north, column).
    cells: Array2<[usize; 3]>,
    shape: [usize; 3],
}

impl Map {
    /// A map `width` pixels wide, margins apart, from the cells' corners in degrees, each [panel, nj + 1, ni + 1].
    pub fn new(longitude: ArrayView3<f64>, latitude: ArrayView3<f64>, width: usize) -> Self {
        let (panels, nj, ni) = longitude.dim();
        let shape = [panels, nj - 1, ni - 1];
        let pixel = std::f64::consts::TAU / width as f64;
        let north = std::f64::consts::FRAC_PI_2;
        let pixels = Array2::from_shape_fn((width / 2, width), |(row, column)| {
            point((column as f64 + 0.5) * pixel, north - (row as f64 + 0.5) * pixel)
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
            let reach =
                if lat.abs() + radius < north { libm::asin(libm::sin(radius) / libm::cos(lat)) } else { 2.0 * north };
            let span =
                |middle: f64, half: f64| ((middle - half) / pixel).floor() as i64..=((middle + half) / pixel) as i64;
            for row in span(north - lat, radius).filter(|row| (0..width as i64 / 2).contains(row)) {
                for column in span(lon, reach) {
                    let at = (row as usize, column.rem_euclid(width as i64) as usize);
                    if holds(pixels[at]) {
                        cells[at] = [panel, j, i];
                    }
                }
            }
        }
        Self { cells, shape }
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
            below: Frame::evenly(&["0°", "60°E", "120°E", "180°", "120°W", "60°W", "0°"]),
            beside: Frame::evenly(&["90°N", "45°N", "0°", "45°S", "90°S"]),
            unit: String::new(),
        };
        let value = |row: usize, column: usize| {
            let (cell, beside) = (self.cells[[row, column]], [(row + 1, column), (row, column + 1)]);
            let on_edge = beside.iter().any(|&at| self.cells.get(at).is_some_and(|other| other[0] != cell[0]));
            (!on_edge).then(|| values[cell])
        };
        frame.draw(value, title, range, palette)
    }

    /// The mean of the finite `values` [panel, j, i] around the parallel of each row of pixels, from the south.
    pub fn zonal_means(&self, values: ArrayView3<f64>) -> Array1<f64> {
        let means = self.cells.outer_iter().rev().map(|row| {
            let finite = row.iter().map(|&cell| values[cell]).filter(|value| value.is_finite());
            let (sum, count) = finite.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
            sum / count
        });
        means.collect()
    }
}
