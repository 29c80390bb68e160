//! Interpolating cell means to a point.
//!
//! The centres of the cells around each node of the grid make a quadrilateral, or at a corner of the cube a triangle.
//! These cover the sphere, and within each the weights are bilinear. So they are continuous across rims.

use super::Grid;
use crate::base::error::{Result, refuse};
use crate::base::float_mode::FloatMode;

type Vector = [f64; 3];

/// The cells around a point, with the weights that interpolate their means to it.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Location {
    /// Each as `[panel, j, i]`, counted from 0 within the whole panel. Near a corner of the cube one is named twice.
    pub cells: [[usize; 3]; 4],
    /// None is negative, and they add up to 1.
    pub weights: [f64; 4],
}

fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// The volume that three vectors span. It is positive if they run anticlockwise, seen from above.
fn volume(a: Vector, b: Vector, c: Vector) -> f64 {
    dot(a, [b[1] * c[2] - b[2] * c[1], b[2] * c[0] - b[0] * c[2], b[0] * c[1] - b[1] * c[0]])
}

fn blend(a: Vector, b: Vector, share: f64) -> Vector {
    [0, 1, 2].map(|axis| a[axis] + share * (b[axis] - a[axis]))
}

/// The share of the way from side `a`-`d` of a quadrilateral to side `b`-`c` at which `point` lies, by bisection.
fn share_across(point: Vector, [a, b, c, d]: [Vector; 4]) -> f64 {
    let (turn, mut low, mut high) = (volume(a, b, d), 0.0, 1.0);
    for _ in 0..f64::MANTISSA_DIGITS {
        let middle = 0.5 * (low + high);
        let is_beyond = volume(blend(a, b, middle), point, blend(d, c, middle)) * turn > 0.0;
        (low, high) = if is_beyond { (middle, high) } else { (low, middle) };
    }
    0.5 * (low + high)
}

impl Grid {
    /// Where a point lies, given in degrees. The answer is for the whole sphere, whichever blocks this rank holds.
    pub fn locate(&self, longitude: f64, latitude: f64) -> Result<Location> {
        let _mode = FloatMode::enter();
        self.check_is_sphere()?;
        if !(longitude.is_finite() && latitude.abs() <= 90.0) {
            refuse!(
                Argument,
                "there is no point at longitude {longitude}, latitude {latitude}: give degrees, with the latitude from \
                 -90 to 90"
            );
        }
        let (east, north) = ((longitude % 360.0 - self.longitude_shift).to_radians(), latitude.to_radians());
        let point = [libm::cos(north) * libm::cos(east), libm::cos(north) * libm::sin(east), libm::sin(north)];
        let [panel, j, i] = self.cell_at(point);
        let around = [(0, 0), (0, 1), (1, 0), (1, 1)].map(|(dj, di)| self.around_node(panel, j + dj, i + di));
        // The point lies on the inner side of every edge of the right quadrilateral, or within round-off of that.
        let inside = |cells: &[[usize; 3]; 4]| {
            let corners = self.unit_centres(cells);
            let turn = volume(corners[0], corners[1], corners[3]).signum();
            let edges = (0..4).map(|k| (k, (k + 1) % 4)).filter(|&(from, to)| cells[from] != cells[to]);
            edges.map(|(from, to)| turn * volume(corners[from], corners[to], point)).fold(f64::INFINITY, f64::min)
        };
        let cells = around.into_iter().max_by(|a, b| inside(a).total_cmp(&inside(b))).expect("a cell has four nodes");
        let [a, b, c, d] = self.unit_centres(&cells);
        let weights = if cells[2] == cells[3] {
            let turn = volume(a, b, d);
            let parts = [volume(point, b, d), volume(a, point, d), volume(a, b, point), 0.0];
            let parts = parts.map(|part| (part / turn).max(0.0));
            parts.map(|part| part / parts.iter().sum::<f64>())
        } else {
            let (x, y) = (share_across(point, [a, b, c, d]), share_across(point, [a, d, c, b]));
            [(1.0 - x) * (1.0 - y), x * (1.0 - y), x * y, (1.0 - x) * y]
        };
        Ok(Location { cells, weights })
    }

    fn unit_centres(&self, cells: &[[usize; 3]; 4]) -> [Vector; 4] {
        let centres = cells.map(|[panel, j, i]| self.centre(panel, i, j));
        centres.map(|centre| centre.map(|part| part / dot(centre, centre).sqrt()))
    }

    /// The cell that holds a point, before the longitude shift.
    fn cell_at(&self, point: Vector) -> [usize; 3] {
        let along = |axis: i32| f64::from(axis.signum()) * point[axis.unsigned_abs() as usize - 1];
        let nearness = |panel: &usize| along(self.frames[*panel][0]);
        let panel = (0..6).max_by(|a, b| nearness(a).total_cmp(&nearness(b))).expect("there are six panels");
        let [i, j] = [1, 2].map(|axis| self.geometry.cell_at(along(self.frames[panel][axis]) / nearness(&panel)));
        [panel, j, i]
    }

    /// The cells around a node, in turn. If there are three, the last is repeated.
    fn around_node(&self, panel: usize, j: usize, i: usize) -> [[usize; 3]; 4] {
        let n = self.geometry.n as f64;
        let cells = [(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)].map(|(di, dj)| {
            let [i, j] = [i as f64 + di, j as f64 + dj];
            let beyond = [i, j].map(|index| !(0.0..n).contains(&index));
            // A place just beyond a rim is in the next panel's cell beside the same face.
            let near = |index: f64| index.clamp(-1e-3, n + 1e-3);
            (beyond != [true; 2]).then(|| self.cell_at(self.on_cube(panel, near(i), near(j))))
        });
        let mut found = cells.into_iter().flatten();
        let [a, b, c] = [(); 3].map(|()| found.next().expect("a node has three cells"));
        [a, b, c, found.next().unwrap_or(c)]
    }
}
