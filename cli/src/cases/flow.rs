//! The winds of the published tests. All take [`PERIOD`] to go once around the unit sphere.

use std::f64::consts::{PI, TAU};
use std::sync::LazyLock;

use super::shape::START;
use super::sphere::{Point, dot, rotate};

/// T, the length of every test.
pub const PERIOD: f64 = 5.0;
/// The angular speed of one revolution in a period.
const OMEGA: f64 = TAU / PERIOD;

/// The six axes through the midpoints of the cube's edges. A rotation about one carries air over four corners.
pub const EDGE_AXES: [Point; 6] =
    [[-1.0, 0.0, 1.0], [1.0, 0.0, 1.0], [0.0, -1.0, 1.0], [0.0, 1.0, 1.0], [-1.0, 1.0, 0.0], [1.0, 1.0, 0.0]];

/// A place, as the sines and cosines from which winds follow without more trigonometry.
#[derive(Clone, Copy)]
pub struct Site {
    longitude: (f64, f64),
    latitude: (f64, f64),
}

impl Site {
    /// At a longitude and latitude in degrees.
    pub fn new(longitude: f64, latitude: f64) -> Self {
        Self { longitude: libm::sincos(longitude.to_radians()), latitude: libm::sincos(latitude.to_radians()) }
    }

    fn point(self) -> Point {
        let ((sin_lon, cos_lon), (sin_lat, cos_lat)) = (self.longitude, self.latitude);
        [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat]
    }

    /// The eastward and northward wind of a rotation with angular velocity `spin`.
    fn turning(self, spin: Point) -> (f64, f64) {
        let ((sin_lon, cos_lon), (sin_lat, cos_lat)) = (self.longitude, self.latitude);
        (spin[2] * cos_lat - sin_lat * (spin[0] * cos_lon + spin[1] * sin_lon), spin[0] * sin_lon - spin[1] * cos_lon)
    }
}

/// A wind field.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Flow {
    /// Solid-body rotation (Williamson et al. 1992).
    Rotation { axis: Point },
    /// Two opposite vortices that such a rotation carries (Nair and Jablonowski 2008).
    Vortices { axis: Point },
    /// Draws a field into filaments and, after T/2, back again (Nair and Lauritzen 2010).
    Deformation,
    /// The divergent flow of the same paper, which also reverses.
    Divergent,
}

/// The axis that leans α `degrees` from the north pole, toward longitude 180°.
pub fn tilted(degrees: f64) -> Point {
    [-libm::sin(degrees.to_radians()), 0.0, libm::cos(degrees.to_radians())]
}

impl Flow {
    /// The flow at a time.
    pub fn at(self, time: f64) -> Instant {
        let vortex = if let Self::Vortices { axis } = self { rotate(START, axis, OMEGA * time) } else { START };
        Instant { flow: self, drift: libm::sincos(OMEGA * time), strength: libm::cos(PI * time / PERIOD), vortex }
    }

    /// Whether the wind is the same at all times.
    pub fn is_steady(self) -> bool {
        matches!(self, Self::Rotation { .. })
    }

    /// Whether [`Self::origin`] holds at all times, and not only after a whole period.
    pub fn has_trajectories(self) -> bool {
        matches!(self, Self::Rotation { .. } | Self::Vortices { .. })
    }

    /// Where the air that is at `x` at `time` started.
    pub fn origin(self, x: Point, time: f64) -> Point {
        match self {
            Self::Rotation { axis } => rotate(x, axis, -OMEGA * time),
            Self::Vortices { axis } => {
                let carried = rotate(x, axis, -OMEGA * time);
                rotate(carried, START, -vortex_spin(dot(carried, START)) * time)
            }
            Self::Deformation | Self::Divergent => x,
        }
    }
}

/// A flow at one time.
pub struct Instant {
    flow: Flow,
    /// Sine and cosine of the angle by which the deforming pattern has drifted east.
    drift: (f64, f64),
    /// cos(πt/T).
    strength: f64,
    /// The centre of the first vortex.
    vortex: Point,
}

impl Instant {
    /// The eastward and northward wind.
    #[inline]
    pub fn wind(&self, site: Site) -> (f64, f64) {
        let ((sin, cos), (sin_lat, cos_lat)) = (self.drifting(site), site.latitude);
        match self.flow {
            Flow::Rotation { axis } => site.turning(axis.map(|part| OMEGA * part)),
            Flow::Vortices { axis } => {
                let spin = vortex_spin(dot(site.point(), self.vortex));
                site.turning([0, 1, 2].map(|k| OMEGA * axis[k] + spin * self.vortex[k]))
            }
            Flow::Deformation => {
                let size = 4.0 * self.strength * sin * cos_lat;
                (size * sin * sin_lat + OMEGA * cos_lat, size * cos)
            }
            Flow::Divergent => {
                let size = self.strength * cos_lat.powi(3);
                (size * (cos - 1.0) * sin_lat + OMEGA * cos_lat, 0.5 * size * sin)
            }
        }
    }

    /// The stream function ψ, with u = −∂ψ/∂θ. The divergent flow has none.
    #[inline]
    pub fn stream(&self, site: Site) -> Option<f64> {
        let (x, sin) = (site.point(), self.drifting(site).0);
        match self.flow {
            Flow::Rotation { axis } => Some(-OMEGA * dot(axis, x)),
            Flow::Vortices { axis } => Some(-OMEGA * dot(axis, x) - vortex_integral(dot(self.vortex, x))),
            Flow::Deformation => Some(2.0 * self.strength * (sin * site.latitude.1).powi(2) - OMEGA * x[2]),
            Flow::Divergent => None,
        }
    }

    /// Sine and cosine of λ′ = λ − 2πt/T.
    fn drifting(&self, site: Site) -> (f64, f64) {
        let ((sin, cos), (sin_drift, cos_drift)) = (site.longitude, self.drift);
        (sin * cos_drift - cos * sin_drift, cos * cos_drift + sin * sin_drift)
    }
}

/// ω, the vortex's angular speed where the sine of the latitude about its centre is `height`.
fn vortex_spin(height: f64) -> f64 {
    let rho = 3.0 * (1.0 - height * height).max(1e-20).sqrt();
    let tanh = libm::tanh(rho);
    OMEGA * 1.5 * 3f64.sqrt() * (1.0 - tanh * tanh) * tanh / rho
}

/// The integral of [`vortex_spin`] from −1 to `height`. It has no closed form, so it comes from a table.
fn vortex_integral(height: f64) -> f64 {
    const PIECES: usize = 1 << 16;
    const WIDTH: f64 = 2.0 / PIECES as f64;
    static TABLE: LazyLock<Vec<f64>> = LazyLock::new(|| {
        let mut table = vec![0.0];
        for piece in 0..PIECES {
            table.push(table[piece] + WIDTH * vortex_spin((piece as f64 + 0.5) * WIDTH - 1.0));
        }
        table
    });
    let place = (height + 1.0) / WIDTH;
    let piece = (place as usize).min(PIECES - 1);
    TABLE[piece] + (TABLE[piece + 1] - TABLE[piece]) * (place - piece as f64)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::cases::sphere::{distance, lon_lat};

    fn flows() -> [Flow; 4] {
        [
            Flow::Rotation { axis: tilted(30.0) },
            Flow::Vortices { axis: tilted(45.0) },
            Flow::Deformation,
            Flow::Divergent,
        ]
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 64, ..ProptestConfig::default() })]

        #[test]
        fn winds_are_the_curl_of_their_stream_function(lon in 0.0..360.0, lat in -80.0..80.0f64, time in 0.0..PERIOD) {
            for flow in &flows()[..3] {
                let (now, h) = (flow.at(time), 0.05f64);
                let psi = |east: f64, north: f64| now.stream(Site::new(lon + east, lat + north)).unwrap();
                let (u, v) = now.wind(Site::new(lon, lat));
                let step = 2.0 * h.to_radians();
                prop_assert!((u + (psi(0.0, h) - psi(0.0, -h)) / step).abs() < 1e-3);
                prop_assert!((v * libm::cos(lat.to_radians()) - (psi(h, 0.0) - psi(-h, 0.0)) / step).abs() < 1e-3);
            }
        }

        #[test]
        fn following_the_wind_for_a_period_undoes_origin(lon in 0.0..360.0, lat in -80.0..80.0) {
            for flow in flows() {
                let velocity = |x: Point, time: f64| {
                    let (lon, lat) = lon_lat(x);
                    let (u, v) = flow.at(time).wind(Site::new(lon.to_degrees(), lat.to_degrees()));
                    let inward = v * libm::sin(lat);
                    [-u * libm::sin(lon) - inward * libm::cos(lon), u * libm::cos(lon) - inward * libm::sin(lon), v * libm::cos(lat)]
                };
                let moved = |x: Point, by: Point, dt: f64| crate::cases::sphere::normalise([0, 1, 2].map(|k| x[k] + dt * by[k]));
                let (start, dt) = (Site::new(lon, lat).point(), PERIOD / 2000.0);
                let end = (0..2000).map(|step| step as f64 * dt).fold(start, |x, time| {
                    moved(x, velocity(moved(x, velocity(x, time), dt / 2.0), time + dt / 2.0), dt)
                });
                prop_assert!(distance(flow.origin(end, PERIOD), start) < 2e-3, "{flow:?}");
            }
        }
    }
}
