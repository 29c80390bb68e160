//! The three-dimensional transport tests of DCMIP 2012 (Kent, Ullrich and Jablonowski 2014).
//!
//! Places are unit vectors about the flow's own axis, with heights in metres. Time runs from 0 to 1, and pressure is in
//! units of that at the ground. Each wind is the sum of two parts, neither of which changes any cell's air:
//!
//! - a flow without divergence that is the same at all heights;
//! - an *overturning*. The air that it moves in a layer is a horizontal pattern times the change of a profile across the
//!   layer. The profile is 0 at the ground and at the lid.

use std::f64::consts::{PI, TAU};

use clap::ValueEnum;

use super::shape::{TWIN_RADIUS, TWINS, correlated};
use super::sphere::{Point, distance, normalise, rotate};

/// The height of the lid, in metres.
pub const LID: f64 = 12e3;
const RADIUS: f64 = 6_371_220.0;
const SCALE_HEIGHT: f64 = 287.0 * 300.0 / 9.80616;
const DAY: f64 = 86400.0;
const NORTH: Point = [0.0, 0.0, 1.0];

/// Test 1-1: ω₀, and k.
const SINKING: f64 = 0.23 * PI;
const SHEARING: f64 = 10.0;
/// Test 1-2: u₀, w₀ and K.
const WESTERLY: f64 = 40.0 * DAY / RADIUS;
const RISING: f64 = 0.15 * DAY;
const CELLS: f64 = 5.0;

/// A test in three dimensions.
#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Dcmip {
    /// DCMIP 1-1: bells and slotted ellipsoids deform in three dimensions (N = 48, 60 levels, 288 steps)
    #[value(name = "dcmip-1-1")]
    Deformation,
    /// DCMIP 1-2: cells like Hadley's fold a thin layer, and unfold it (N = 48, 60 levels, 144 steps)
    #[value(name = "dcmip-1-2")]
    Hadley,
}

pub fn pressure(height: f64) -> f64 {
    libm::exp(-height / SCALE_HEIGHT)
}

impl Dcmip {
    /// The names of its tracers.
    pub fn tracers(self) -> &'static [&'static str] {
        match self {
            Self::Deformation => &["q1", "q2", "q3", "q4"],
            Self::Hadley => &["q"],
        }
    }

    /// The values of its tracers at the start, and zeros after them.
    pub fn initial(self, x: Point, height: f64) -> [f64; 4] {
        if self == Self::Hadley {
            return [0.5 * (1.0 + libm::cos(PI * ((height - 3500.0) / 1500.0).clamp(-1.0, 1.0))), 0.0, 0.0, 0.0];
        }
        let above = (height - 5000.0) / 1000.0;
        let [d1, d2] = TWINS.map(|centre| ((distance(x, centre) / TWIN_RADIUS).powi(2) + above * above).min(1.0));
        let bells = 1.0 + 0.5 * (libm::cos(PI * d1) + libm::cos(PI * d2));
        let in_slot = above > 0.0 && libm::asin(x[2]).abs() < 0.125;
        let ellipsoids = if d1.min(d2) <= 0.5 && !in_slot { 1.0 } else { 0.1 };
        [bells, correlated(bells), ellipsoids, 1.0 - 0.3 * (bells + correlated(bells) + ellipsoids)]
    }

    /// The stream function ψ of the part without divergence, with u = −∂ψ/∂φ.
    pub fn stream(self, x: Point, time: f64) -> f64 {
        match self {
            Self::Deformation => SHEARING * libm::cos(PI * time) * drifting(x, time)[1].powi(2) - TAU * x[2],
            Self::Hadley => -WESTERLY * x[2],
        }
    }

    /// The overturning's horizontal pattern, as a vector.
    pub fn pattern(self, x: Point, time: f64) -> Point {
        match self {
            Self::Deformation => [-x[1], x[0], 0.0].map(|east| east * drifting(x, time)[0] * libm::cos(TAU * time)),
            Self::Hadley => {
                let size = libm::sin(CELLS * libm::asin(x[2])) * libm::cos(PI * time);
                [-x[2] * x[0], -x[2] * x[1], 1.0 - x[2] * x[2]].map(|north| north * size)
            }
        }
    }

    /// The overturning's profile. A layer moves the pattern times the profile at its floor less that at its ceiling.
    pub fn profile(self, height: f64) -> f64 {
        match self {
            Self::Deformation => SINKING * taper(pressure(height)).0,
            Self::Hadley => RISING / (CELLS * SCALE_HEIGHT) * libm::sin(PI * height / LID),
        }
    }

    /// Where the air that ends at `x` and `height` started. The flow of 1-1 does not quite bring it back.
    pub fn origin(self, x: Point, height: f64) -> (Point, f64) {
        const STEPS: usize = 24;
        if self == Self::Hadley {
            return (rotate(x, NORTH, -WESTERLY), height);
        }
        // Runge-Kutta steps in the drifting frame, which makes one whole turn.
        let (mut parcel, dt) = ([x[0], x[1], x[2], pressure(height)], -1.0 / STEPS as f64);
        for time in (0..STEPS).map(|step| 1.0 + step as f64 * dt) {
            let moved = |by: [f64; 4], share: f64| std::array::from_fn(|k| parcel[k] + share * dt * by[k]);
            let first = drifting_velocity(parcel, time);
            let second = drifting_velocity(moved(first, 0.5), time + 0.5 * dt);
            let third = drifting_velocity(moved(second, 0.5), time + 0.5 * dt);
            let fourth = drifting_velocity(moved(third, 1.0), time + dt);
            parcel = moved(std::array::from_fn(|k| first[k] + 2.0 * (second[k] + third[k]) + fourth[k]), 1.0 / 6.0);
        }
        (normalise([parcel[0], parcel[1], parcel[2]]), -SCALE_HEIGHT * libm::log(parcel[3]))
    }
}

/// A place in the frame that drifts east with the pattern of 1-1.
fn drifting(x: Point, time: f64) -> Point {
    rotate(x, NORTH, -TAU * time)
}

/// s(p), which stills the vertical motion of 1-1 at the ground and the lid, and its derivative.
fn taper(p: f64) -> (f64, f64) {
    let (lid, depth) = (pressure(LID), 0.2 * pressure(LID));
    let (low, high) = (libm::exp((p - 1.0) / depth), libm::exp((lid - p) / depth));
    (1.0 + low * high - low - high, (high - low) / depth)
}

/// How fast a parcel's place and pressure change in 1-1, in the drifting frame.
fn drifting_velocity([x, y, z, p]: [f64; 4], time: f64) -> [f64; 4] {
    let ((taper, slope), cos) = (taper(p), libm::cos(PI * time));
    let (shear, sinking) = (2.0 * SHEARING * cos * y, SINKING * (2.0 * cos * cos - 1.0));
    let spin = sinking * slope * x;
    [-shear * z - spin * y, spin * x, shear * x, sinking * taper * y]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cases::sphere::point;

    /// The figure is that of a separate integration of the published winds.
    #[test]
    fn exact_transport_misses_the_initial_bells_by_the_known_amount() {
        let (test, mut error, mut size) = (Dcmip::Deformation, 0.0, 0.0);
        for (i, j, k) in ndarray::indices((50, 26, 16)) {
            let latitude = (3.0 * j as f64 - 37.5).to_radians();
            let (x, height) = (point((106.5 + 3.0 * i as f64).to_radians(), latitude), 3500.0 + 200.0 * k as f64);
            let (start, from) = test.origin(x, height);
            error += libm::cos(latitude) * (test.initial(start, from)[0] - test.initial(x, height)[0]).powi(2);
            size += libm::cos(latitude) * test.initial(x, height)[0].powi(2);
        }
        let l2 = (error / size).sqrt();
        assert!((l2 - 0.119).abs() < 0.002, "{l2}");
    }
}
