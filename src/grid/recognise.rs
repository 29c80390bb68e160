//! Finding a host's convention from its cell centres.

use ndarray::ArrayView3;

use super::geometry::{Geometry, Spacing};
use super::panels::{Panels, SignedAxis, component};
use super::{Grid, joins};
use crate::base::error::{Result, refuse};

/// How far a host's centre may lie from ours, in cell widths. Definitions of a centre differ by less.
const TOLERANCE: f64 = 0.1;

type Vector = [f64; 3];

/// The panels, spacing and longitude shift of the grid with these centres, `[panel, j, i]`, in degrees.
pub fn recognise(longitude: ArrayView3<f64>, latitude: ArrayView3<f64>) -> Result<(Panels, Spacing, f64)> {
    let (panels, n, ni) = longitude.dim();
    if panels != 6 || n != ni || n < 2 || latitude.dim() != longitude.dim() {
        refuse!(
            Size,
            "the centres must cover the sphere, with n by n cells on each of 6 panels and n above 1, but the \
             longitudes have {ni} by {n} on {panels}, and the latitudes {} by {} on {}",
            latitude.dim().2,
            latitude.dim().1,
            latitude.dim().0
        );
    }
    if !longitude.iter().chain(&latitude).all(|angle| angle.is_finite()) {
        refuse!(NotFinite, "the centres hold NaN or infinity: give a longitude and a latitude for every cell");
    }
    if latitude.iter().all(|angle| angle.abs() < 2.0) {
        refuse!(Argument, "no centre is 2 degrees from the equator: give the centres in degrees, not radians");
    }
    let centre = |panel: usize, i: usize, j: usize, shift: f64| -> Vector {
        let (sin_lon, cos_lon) = libm::sincos((longitude[[panel, j, i]] - shift).to_radians());
        let (sin_lat, cos_lat) = libm::sincos(latitude[[panel, j, i]].to_radians());
        [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat]
    };
    // The sum of a panel's four corner cells points to its centre, and their differences along its axes.
    let axes = |panel: usize, shift: f64| -> [Vector; 3] {
        let corners = [(0, 0), (n - 1, 0), (0, n - 1), (n - 1, n - 1)].map(|(i, j)| centre(panel, i, j, shift));
        [[1.0, 1.0, 1.0, 1.0], [-1.0, 1.0, -1.0, 1.0], [-1.0, -1.0, 1.0, 1.0]]
            .map(|signs| [0, 1, 2].map(|axis| (0..4).map(|corner| signs[corner] * corners[corner][axis]).sum()))
    };
    let [x, y, _] = (0..6).map(|panel| axes(panel, 0.0)[0]).find(|&v| nearest_axis(v).abs() != 3).unwrap_or([1.0; 3]);
    let turn = (libm::atan2(y, x).to_degrees() * 1e4).round() / 1e4;

    // Turning by a right angle only renames the panels, so prefer the turn that gives a convention with a name.
    let frames = |shift: f64| std::array::from_fn(|panel| axes(panel, shift).map(nearest_axis));
    let (panels, shift) = match Panels::NAMED.into_iter().find(|named| named.frames() == frames(turn)) {
        Some(named) => (named, turn + 0.0),
        None => {
            let shift = turn - 90.0 * (turn / 90.0).round();
            (Panels::Custom(frames(shift)), shift)
        }
    };

    let misfit = |spacing: Spacing| {
        let geometry = Geometry::new(n, spacing);
        let grid = Grid {
            geometry,
            frames: panels.frames(),
            longitude_shift: 0.0,
            radius: 1.0,
            is_plane: false,
            patches: Vec::new(),
        };
        let distances = ndarray::indices((6, n, n)).into_iter().map(|(panel, j, i)| {
            let (ours, theirs) = (grid.centre(panel, i, j), centre(panel, i, j, shift));
            let length = ours.iter().map(|x| x * x).sum::<f64>().sqrt();
            (0..3).map(|axis| ours[axis] / length - theirs[axis]).map(|gap| gap * gap).sum::<f64>().sqrt()
        });
        distances.fold(0.0, f64::max) * n as f64 / std::f64::consts::FRAC_PI_2
    };
    if panels.check().is_ok() {
        let fits = [Spacing::Equiangular, Spacing::EquiEdge].map(|spacing| (misfit(spacing), spacing));
        let (misfit, spacing) = if fits[1].0 < fits[0].0 { fits[1] } else { fits[0] };
        if misfit <= TOLERANCE {
            return Ok((panels, spacing, shift));
        }
    }
    let Some(panels) = joins::panels(n, |panel, i, j| centre(panel, i, j, 0.0)) else {
        refuse!(
            Argument,
            "the centres are not those of a cubed sphere: its panels fold, or do not meet at their corners. Give \
             longitudes and then latitudes, with i fastest, then j, then the panel"
        );
    };
    Ok((panels, Spacing::Unknown, 0.0))
}

fn nearest_axis(vector: Vector) -> SignedAxis {
    let nearer = |a: SignedAxis, b: SignedAxis| if component(vector, b) > component(vector, a) { b } else { a };
    [2, 3, -1, -2, -3].into_iter().fold(1, nearer)
}
