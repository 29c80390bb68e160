//! The initial fields of the published tests.

use std::f64::consts::PI;

use super::chemistry;
use super::sphere::{Point, distance, dot, lon_lat};

/// Where the single shapes and the vortex start: 270°E on the equator.
pub const START: Point = [0.0, -1.0, 0.0];
/// The centres of the twin shapes: 150°E and 210°E on the equator.
pub const TWINS: [Point; 2] = [[-0.866_025_403_784_438_6, 0.5, 0.0], [-0.866_025_403_784_438_6, -0.5, 0.0]];
pub const TWIN_RADIUS: f64 = 0.5;
/// The number of tagged regions.
pub const TAGS: usize = 4;

/// A tracer field on the unit sphere.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    /// One bell of height 1 (Williamson et al. 1992).
    CosineBell,
    /// Two stacked cylinders, 500 and 1000 high.
    StepCylinder,
    /// exp(−5 |x − centre|²).
    Gaussian { centre: Point },
    /// The sharp front that the moving vortices wind up (Nair and Jablonowski 2008).
    Front,
    /// Two slotted cylinders of height 1 (Nair and Lauritzen 2010).
    SlottedCylinders { background: f64 },
    /// Two bells from 0.1 to 1.
    TwinBells,
    /// [`correlated`] of the twin bells.
    CorrelatedBells,
    /// Two Gaussian hills (Lauritzen et al. 2012).
    GaussianHills,
    /// Cl in balance with the terminator chemistry.
    AtomicChlorine,
    /// Cl₂ in the same balance.
    MolecularChlorine,
    /// 1 + the sine of the latitude, which a zonal wind should leave alone.
    Zonal,
    /// Values from 0.1 to 1 that do not depend on those beside them.
    Noise,
    /// 1 everywhere, but the host adds to one cell at each step.
    PointSource,
    /// 1 in one of [`TAGS`] regions that together cover the sphere, and 0 elsewhere.
    Tag(usize),
    /// `factor` times another shape, plus `offset`.
    Scaled { shape: &'static Shape, factor: f64, offset: f64 },
}

impl Shape {
    /// The value at a unit vector.
    pub fn value(self, x: Point) -> f64 {
        match self {
            Self::CosineBell => bell(x, START, 7.0 * PI / 64.0),
            Self::StepCylinder => [1.0, 2.0].iter().filter(|&&r| distance(x, START) < r / 3.0).count() as f64 * 500.0,
            Self::Gaussian { centre } => gaussian(x, centre),
            // About the vortex's centre, ρ sin λ′ is 3x.
            Self::Front => 1.0 - libm::tanh(3.0 * x[0] / 0.01),
            Self::SlottedCylinders { .. } if slotted(x, TWINS[0], 1.0) || slotted(x, TWINS[1], -1.0) => 1.0,
            Self::SlottedCylinders { background } => background,
            Self::TwinBells => 0.1 + 0.9 * TWINS.iter().map(|&centre| bell(x, centre, TWIN_RADIUS)).sum::<f64>(),
            Self::CorrelatedBells => correlated(Self::TwinBells.value(x)),
            Self::GaussianHills => 0.95 * TWINS.iter().map(|&centre| gaussian(x, centre)).sum::<f64>(),
            Self::AtomicChlorine => chemistry::balance(x),
            Self::MolecularChlorine => (chemistry::TOTAL - chemistry::balance(x)) / 2.0,
            Self::Zonal => 1.0 + x[2],
            Self::Noise => 0.1 + 0.9 * (1e4 * libm::sin(dot(x, [129.0, 782.0, 377.0]))).rem_euclid(1.0),
            Self::PointSource => 1.0,
            Self::Tag(tag) => f64::from(region(x) == tag),
            Self::Scaled { shape, factor, offset } => factor * shape.value(x) + offset,
        }
    }

    /// The bounds that a modeller who knows the field would give it.
    pub fn range(self) -> (f64, f64) {
        match self {
            Self::CosineBell | Self::Gaussian { .. } | Self::GaussianHills | Self::Tag(_) => (0.0, 1.0),
            Self::StepCylinder => (0.0, 1000.0),
            Self::Front | Self::Zonal => (0.0, 2.0),
            Self::SlottedCylinders { background } => (background, 1.0),
            Self::TwinBells | Self::Noise => (0.1, 1.0),
            Self::CorrelatedBells => (correlated(1.0), correlated(0.1)),
            Self::AtomicChlorine => (0.0, chemistry::TOTAL),
            Self::MolecularChlorine => (0.0, chemistry::TOTAL / 2.0),
            Self::PointSource => (1.0, f64::INFINITY),
            Self::Scaled { shape, factor, offset } => {
                let [one, other] = <[f64; 2]>::from(shape.range()).map(|end| factor * end + offset);
                (one.min(other), one.max(other))
            }
        }
    }
}

/// The curve Ψ that ties the correlated bells to the twin bells.
pub fn correlated(q: f64) -> f64 {
    0.9 - 0.8 * q * q
}

/// A cosine bell of height 1, with its radius in radians.
pub fn bell(x: Point, centre: Point, radius: f64) -> f64 {
    let r = distance(x, centre);
    if r < radius { 0.5 * (1.0 + libm::cos(PI * r / radius)) } else { 0.0 }
}

/// North of 30°N, south of 10°S, or the eastern or western half of the belt between.
fn region(x: Point) -> usize {
    match libm::asin(x[2]).to_degrees() {
        30.0.. => 0,
        ..-10.0 => 1,
        _ => 2 + usize::from(x[1] < 0.0),
    }
}

fn gaussian(x: Point, centre: Point) -> f64 {
    libm::exp(-10.0 * (1.0 - dot(x, centre).min(1.0)))
}

/// Whether `x` is in a cylinder whose slot opens to the north (`opening` 1) or the south (−1).
fn slotted(x: Point, centre: Point, opening: f64) -> bool {
    distance(x, centre) <= TWIN_RADIUS && {
        let (longitude, latitude) = lon_lat(x);
        (longitude - lon_lat(centre).0).abs() >= TWIN_RADIUS / 6.0 || opening * latitude < -5.0 * TWIN_RADIUS / 12.0
    }
}
