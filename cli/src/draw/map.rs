//! Longitude-latitude maps of a field on the cubed sphere.

use anyhow::{Result, ensure};
use ndarray::{Array2, ArrayView3};
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::{Canvas, FONT, Picture, tick, widen};
use crate::cases::sphere::{Point, cross, dot, lon_lat, normalise, point};

/// Pixels to the left of, above, to the right of and below the map itself.
const MARGINS: [u32; 4] = [56, 32, 104, 28];
/// Colours in a palette. The count is odd, so that a diverging palette has a band around zero.
const BANDS: usize = 41;
/// For cells whose value is not finite.
const MISSING: RGBColor = RGBColor(255, 0, 255);

/// How values become colours.
#[derive(Clone, Copy)]
pub enum Palette {
    /// Dark to bright, for amounts.
    Sequential,
    /// Blue through white to red, for differences.
    Diverging,
}

impl Palette {
    /// The colour at `fraction` of the range.
    fn colour(self, fraction: f64) -> RGBColor {
        let band = ((fraction * BANDS as f64) as usize).min(BANDS - 1);
        let along = band as f64 / (BANDS - 1) as f64;
        let colour = match self {
            Self::Sequential => colorous::VIRIDIS.eval_continuous(along),
            Self::Diverging => colorous::RED_BLUE.eval_continuous(1.0 - along),
        };
        RGBColor(colour.r, colour.g, colour.b)
    }
}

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
            let radius = corners.iter().map(|&corner| dot(corner, centre)).fold(1.0, f64::min).acos();
            let (lon, lat) = lon_lat(centre);
            let reach = if lat.abs() + radius < north { (radius.sin() / lat.cos()).asin() } else { 2.0 * north };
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

    /// Draws `values` [panel, j, i] with the cube's edges, a title and a colour bar that spans `range`.
    pub fn draw(&self, values: ArrayView3<f64>, title: &str, range: (f64, f64), palette: Palette) -> Result<Picture> {
        ensure!(
            values.shape() == self.shape,
            "the field has shape {:?}, but its grid {:?}",
            values.shape(),
            self.shape
        );
        let (low, high) = widen(range);
        let [left, top, right, bottom] = MARGINS;
        let (height, width) = (self.cells.nrows() as u32, self.cells.ncols() as u32);
        Picture::paint(left + width + right, top + height + bottom, |canvas| {
            let (left, top, width, height) = (left as i32, top as i32, width as i32, height as i32);
            for ((row, column), &cell) in self.cells.indexed_iter() {
                let beside = [(row + 1, column), (row, column + 1)];
                let on_edge = beside.iter().any(|&at| self.cells.get(at).is_some_and(|other| other[0] != cell[0]));
                let colour = match values[cell] {
                    _ if on_edge => RGBColor(150, 150, 150),
                    value if value.is_finite() => palette.colour((value - low) / (high - low)),
                    _ => MISSING,
                };
                canvas.draw_pixel((left + column as i32, top + row as i32), &colour)?;
            }
            canvas.draw(&Rectangle::new([(left - 1, top - 1), (left + width, top + height)], BLACK))?;
            let heading = TextStyle::from((FONT, 17)).pos(Pos::new(HPos::Center, VPos::Center));
            canvas.draw_text(title, &heading, (left + width / 2, top / 2))?;
            for (k, text) in (0..).zip(["0°", "60°E", "120°E", "180°", "120°W", "60°W", "0°"]) {
                mark(canvas, text, (left + k * width / 6, top + height), (0, 1))?;
            }
            for (k, text) in (0..).zip(["90°N", "45°N", "0°", "45°S", "90°S"]) {
                mark(canvas, text, (left - 1, top + k * height / 4), (-1, 0))?;
            }

            let bar = (left + width + 12, left + width + 26);
            for y in 0..height {
                let colour = palette.colour(1.0 - (y as f64 + 0.5) / height as f64);
                canvas.draw(&PathElement::new([(bar.0, top + y), (bar.1, top + y)], colour))?;
            }
            canvas.draw(&Rectangle::new([(bar.0, top - 1), (bar.1, top + height)], BLACK))?;
            for value in plotters::coord::types::RangedCoordf64::from(low..high).key_points(7usize) {
                let y = top + ((high - value) / (high - low) * height as f64).round() as i32;
                mark(canvas, &tick(value, high - low), (bar.1, y), (1, 0))?;
            }
            Ok(())
        })
    }
}

/// A tick from `at` in the direction `(dx, dy)`, with its label.
fn mark(canvas: &Canvas, text: &str, at: (i32, i32), (dx, dy): (i32, i32)) -> Result<()> {
    canvas.draw(&PathElement::new([at, (at.0 + 4 * dx, at.1 + 4 * dy)], BLACK))?;
    let anchor = match dx {
        0 => Pos::new(HPos::Center, VPos::Top),
        1 => Pos::new(HPos::Left, VPos::Center),
        _ => Pos::new(HPos::Right, VPos::Center),
    };
    Ok(canvas.draw_text(text, &TextStyle::from((FONT, 14)).pos(anchor), (at.0 + 7 * dx, at.1 + 7 * dy))?)
}
