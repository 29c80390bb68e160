//! The area that each cell of the cube shares with each box of a longitude-latitude grid.
//!
//! A cell's edges are great circles. They are cut wherever they cross a meridian or a parallel, so that each piece lies
//! in one box. By Green's theorem, the cell's area in a column of boxes is the sum over its pieces there of the signed
//! area between the piece and the pole, which is a spherical triangle.

use std::f64::consts::{PI, TAU};

use anyhow::{Context, Result};
use ndarray::indices;

use crate::cases::sphere::{Point, cross, dot, normalise};
use crate::memory;

/// A shared area below this part of the smaller of the cell and the box is round-off.
const SLIVER: f64 = 1e-12;

/// Areas are on the unit sphere. Boxes are counted along the rows from the south-west, and cells as [panel, j, i].
pub struct Overlap {
    /// Where each cell's entries begin, and where the last one's end.
    starts: Vec<usize>,
    boxes: Vec<u32>,
    areas: Vec<f64>,
    /// The part of each cell that the boxes cover.
    pub covered: Vec<f64>,
    /// Of each box.
    pub box_areas: Vec<f64>,
}

impl Overlap {
    /// The boxes lie between these rising `longitudes` and `latitudes` in degrees, and need not cover the sphere.
    pub fn new(grid: &cslr::Grid, longitudes: &[f64], latitudes: &[f64]) -> Result<Self> {
        let (net, [panels, _, n]) = (Net::new(longitudes, latitudes), grid.shape());
        let (rows, columns, cells) = (latitudes.len() - 1, longitudes.len() - 1, panels * n * n);
        u32::try_from(rows * columns).ok().context("the longitude-latitude grid has too many boxes")?;
        memory::check((2 * rows * columns + 2 * cells) * size_of::<f64>())?;
        let box_areas = indices((rows, columns)).into_iter().map(|(row, column)| net.area(row + 1, column)).collect();
        let (mut starts, covered) = (Vec::with_capacity(cells + 1), Vec::with_capacity(cells));
        starts.push(0);
        let mut overlap = Self { starts, boxes: Vec::new(), areas: Vec::new(), covered, box_areas };
        let mut sums = vec![0.0; rows * columns];
        for (panel, j, i) in indices((panels, n, n)) {
            let corners = [(i, j), (i + 1, j), (i + 1, j + 1), (i, j + 1)];
            let shares = net.shares(corners.map(|(i, j)| grid.position(panel, i as f64, j as f64)));
            memory::reserve(&mut overlap.boxes, shares.len())?;
            memory::reserve(&mut overlap.areas, shares.len())?;
            let (mut inside, mut outside) = (0.0, 0.0);
            for (row, column, area) in shares {
                if area <= SLIVER * net.area(row, column).min(1.0 / cells as f64) {
                    continue;
                }
                if (1..=rows).contains(&row) && column < columns {
                    let index = (row - 1) * columns + column;
                    overlap.boxes.push(index as u32);
                    overlap.areas.push(area);
                    sums[index] += area;
                    inside += area;
                } else {
                    outside += area;
                }
            }
            overlap.starts.push(overlap.boxes.len());
            overlap.covered.push(inside / (inside + outside));
        }
        // Round-off would otherwise show in the total of a very small box.
        for (area, &index) in overlap.areas.iter_mut().zip(&overlap.boxes) {
            *area *= overlap.box_areas[index as usize] / sums[index as usize];
        }
        Ok(overlap)
    }

    /// Each box that a cell meets, and the area that they share.
    pub fn of_cell(&self, cell: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        (self.starts[cell]..self.starts[cell + 1]).map(|entry| (self.boxes[entry] as usize, self.areas[entry]))
    }

    /// The mean of `value(box)` over the covered part of a cell; NaN if there is none.
    pub fn mean(&self, cell: usize, value: impl Fn(usize) -> f64) -> f64 {
        weighted_mean(self.of_cell(cell).map(|(index, area)| (value(index), area)))
    }
}

/// Of (value, weight). Round-off cannot take it out of the range of the values, so a constant stays exact.
fn weighted_mean(terms: impl Iterator<Item = (f64, f64)>) -> f64 {
    let (mut sum, mut weights, mut low, mut high) = (0.0, 0.0, f64::INFINITY, f64::NEG_INFINITY);
    for (value, weight) in terms {
        (sum, weights, low, high) = (sum + value * weight, weights + weight, low.min(value), high.max(value));
    }
    if weights > 0.0 { (sum / weights).clamp(low, high) } else { f64::NAN }
}

/// The grid's lines, with a last column and a first and a last row that take in the rest of the sphere.
struct Net {
    /// In radians, over one whole turn.
    longitudes: Vec<f64>,
    /// The sines of the latitudes, from −1 to 1.
    heights: Vec<f64>,
}

/// The part of a cell's edge in one box.
struct Piece {
    column: usize,
    row: usize,
    /// How far east it goes, in radians.
    turn: f64,
    /// The area between it and the pole, with the sign of `turn`.
    area: f64,
}

impl Net {
    fn new(longitudes: &[f64], latitudes: &[f64]) -> Self {
        let heights = latitudes.iter().map(|latitude| libm::sin(latitude.to_radians()));
        Self {
            longitudes: longitudes.iter().chain(&[longitudes[0] + 360.0]).map(|line| line.to_radians()).collect(),
            heights: [-1.0].into_iter().chain(heights).chain([1.0]).collect(),
        }
    }

    fn area(&self, row: usize, column: usize) -> f64 {
        (self.longitudes[column + 1] - self.longitudes[column]) * (self.heights[row + 1] - self.heights[row])
    }

    /// The row, the column and the area of each part of the cell with these corners.
    fn shares(&self, corners: [Point; 4]) -> Vec<(usize, usize, f64)> {
        // The nearer pole: 1 for north, and −1 for south.
        let pole = (corners[0][2] + corners[2][2]).signum();
        let mut pieces = Vec::new();
        for side in 0..4 {
            self.cut(corners[side], corners[(side + 1) % 4], pole, &mut pieces);
        }
        let sense = pieces.iter().map(|piece| piece.area).sum::<f64>().signum();
        let last_row = self.heights.len() - 2;
        // It turns a row into its count from the pole, and back.
        let from_pole = |row: usize| if pole > 0.0 { last_row - row } else { row };
        pieces.sort_by_key(|piece| (piece.column, std::cmp::Reverse(from_pole(piece.row))));

        let mut shares = Vec::new();
        for column in pieces.chunk_by(|one, other| one.column == other.column) {
            let mut rest = column.iter().peekable();
            // The turn of the pieces beyond a row, whose triangles cross the whole of it.
            let mut beyond = 0.0_f64;
            for row in (0..=from_pole(column[0].row)).rev().map(from_pole) {
                let (south, north) = (self.heights[row], self.heights[row + 1]);
                let to_the_pole = if pole > 0.0 { 1.0 - north } else { 1.0 + south };
                let mut area = beyond * (north - south);
                while let Some(piece) = rest.next_if(|piece| piece.row == row) {
                    area += piece.area - piece.turn * to_the_pole;
                    beyond += piece.turn;
                }
                shares.push((row, column[0].column, sense * area));
                if rest.peek().is_none() && beyond.abs() < 1e-12 {
                    break;
                }
            }
        }
        shares
    }

    /// Adds the pieces of the arc from `a` to `b`.
    fn cut(&self, a: Point, b: Point, pole: f64, pieces: &mut Vec<Piece>) {
        let ahead = normalise(cross(cross(a, b), a));
        let length = libm::atan2(dot(ahead, b), dot(a, b));
        let at = |angle: f64| {
            let (sin, cos) = libm::sincos(angle);
            [0, 1, 2].map(|k| a[k] * cos + ahead[k] * sin)
        };
        let mut cuts = self.meridians_crossed(a, b, ahead);
        cuts.extend(self.parallels_crossed(a, b, ahead, length));
        cuts.retain(|&angle| 0.0 < angle && angle < length);
        cuts.sort_by(f64::total_cmp);

        let mut from = a;
        for to in cuts.into_iter().map(at).chain([b]) {
            let middle = normalise([0, 1, 2].map(|k| from[k] + to[k]));
            let eastward = cross(from, to)[2];
            pieces.push(Piece {
                column: self.column(libm::atan2(middle[1], middle[0])),
                row: self.row(middle[2]),
                turn: turn(from, to),
                area: 2.0 * libm::atan2(eastward, 1.0 + dot(from, to) + pole * (from[2] + to[2])),
            });
            from = to;
        }
    }

    /// The angles from `a`, along the arc that leaves it toward `ahead`, at which it crosses meridians before `b`.
    fn meridians_crossed(&self, a: Point, b: Point, ahead: Point) -> Vec<f64> {
        let (turn, count) = (turn(a, b), self.longitudes.len() - 1);
        let west = libm::atan2(a[1], a[0]) + turn.min(0.0);
        let first = self.column(west) + 1;
        let eastward = (first..first + count).map(|line| self.longitudes[line % count]);
        let crossed = eastward.take_while(|longitude| (longitude - west + 1e-12).rem_euclid(TAU) < turn.abs() + 1e-12);
        let angle = |longitude: f64| {
            let normal = [-libm::sin(longitude), libm::cos(longitude), 0.0];
            libm::atan2(-dot(normal, a), dot(normal, ahead)).rem_euclid(PI)
        };
        crossed.map(angle).collect()
    }

    /// The same for parallels, each of which it may cross twice, and for its summit. Some of the angles lie beyond the arc's ends.
    fn parallels_crossed(&self, a: Point, b: Point, ahead: Point, length: f64) -> impl Iterator<Item = f64> {
        // Along the arc, the height is `summit` · cos(angle − `to_summit`).
        let (summit, to_summit) = (libm::hypot(a[2], ahead[2]), libm::atan2(ahead[2], a[2]));
        let passes = |angle: f64| angle.rem_euclid(TAU) < length;
        let highest = if passes(to_summit) { summit } else { a[2].max(b[2]) };
        let lowest = if passes(to_summit + PI) { -summit } else { a[2].min(b[2]) };
        let crossed = self.heights[self.row(lowest) + 1..].iter().take_while(move |&&height| height < highest);
        let crossings = crossed.flat_map(move |height| {
            let away = libm::acos(height / summit);
            [to_summit - away, to_summit + away]
        });
        // A piece whose middle only touched a parallel could otherwise be put on either side of it.
        crossings.chain([to_summit, to_summit + PI]).map(|angle| angle.rem_euclid(TAU))
    }

    fn column(&self, longitude: f64) -> usize {
        let longitude = self.longitudes[0] + (longitude - self.longitudes[0]).rem_euclid(TAU);
        self.longitudes[1..self.longitudes.len() - 1].partition_point(|&line| line < longitude)
    }

    fn row(&self, height: f64) -> usize {
        self.heights[1..self.heights.len() - 1].partition_point(|&line| line < height)
    }
}

/// How far east it is from `a` to `b`, in radians.
fn turn(a: Point, b: Point) -> f64 {
    libm::atan2(a[0] * b[1] - a[1] * b[0], a[0] * b[0] + a[1] * b[1])
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::cases::sphere::lon_lat;
    use crate::geos;

    fn lines(first: f64, last: f64, count: usize) -> Vec<f64> {
        (0..=count).map(|k| first + (last - first) * k as f64 / count as f64).collect()
    }

    #[test]
    fn a_box_is_shared_among_the_cells_that_hold_its_points() {
        let (grid, samples) = (geos::grid(5).unwrap(), 200);
        let overlap = Overlap::new(&grid, &[20.0, 75.0], &[15.0, 86.0]).unwrap();
        for (cell, (panel, j, i)) in indices((6, 5, 5)).into_iter().enumerate() {
            let at =
                |x: f64, y: f64| grid.position(panel, i as f64 + x / samples as f64, j as f64 + y / samples as f64);
            let mut inside = 0.0;
            for (x, y) in indices((samples, samples)).into_iter().map(|(x, y)| (x as f64, y as f64)) {
                let (longitude, latitude) = lon_lat(at(x + 0.5, y + 0.5));
                if (20.0..75.0).contains(&longitude.to_degrees()) && (15.0..86.0).contains(&latitude.to_degrees()) {
                    inside += dot(at(x, y), cross(at(x + 1.0, y), at(x, y + 1.0))).abs();
                }
            }
            let found: f64 = overlap.of_cell(cell).map(|(_, area)| area).sum();
            assert!((found - inside).abs() < 2e-4, "cell {cell}: {found}, not {inside}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 64, rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default()
        })]

        /// The round numbers put the grid's lines on the cube's own edges and corners.
        #[test]
        fn the_shares_add_up_to_each_cell_and_to_each_box(
            n in 4..12_usize,
            west in prop_oneof![-360.0..360.0, Just(-10.0), Just(0.0), Just(35.0)],
            columns in prop_oneof![3..200_usize, Just(8), Just(72)],
            rows in prop_oneof![2..100_usize, Just(36)],
            (width, south, north) in prop_oneof![Just((360.0, -90.0, 90.0)), (0.1..360.0, -90.0..0.0, 0.1..90.0)],
        ) {
            let grid = geos::grid(n).unwrap();
            let overlap = Overlap::new(&grid, &lines(west, west + width, columns), &lines(south, north, rows)).unwrap();
            let mut sums = vec![0.0; rows * columns];
            for (cell, area) in grid.areas().unwrap().into_iter().enumerate() {
                let shared: f64 = overlap.of_cell(cell).map(|(_, area)| area).sum();
                prop_assert!((shared * geos::RADIUS.powi(2) / area - overlap.covered[cell]).abs() < 1e-12);
                overlap.of_cell(cell).for_each(|(index, area)| sums[index] += area);
            }
            prop_assert!(sums.iter().zip(&overlap.box_areas).all(|(sum, area)| (sum / area - 1.0).abs() < 1e-14));
        }
    }
}
