//! Vectors on the unit sphere. Greenwich is +x and north is +z; angles are radians.

/// A Cartesian vector.
pub type Point = [f64; 3];

pub fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

pub fn cross(a: Point, b: Point) -> Point {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

pub fn normalise(a: Point) -> Point {
    let length = dot(a, a).sqrt();
    a.map(|part| part / length)
}

/// The unit vector at a longitude and latitude.
pub fn point(longitude: f64, latitude: f64) -> Point {
    [libm::cos(latitude) * libm::cos(longitude), libm::cos(latitude) * libm::sin(longitude), libm::sin(latitude)]
}

/// The longitude, from 0 to 2π, and the latitude of a unit vector.
pub fn lon_lat([x, y, z]: Point) -> (f64, f64) {
    (libm::atan2(y, x).rem_euclid(std::f64::consts::TAU), libm::asin(z.clamp(-1.0, 1.0)))
}

/// The great-circle distance between two unit vectors.
pub fn distance(a: Point, b: Point) -> f64 {
    libm::acos(dot(a, b).clamp(-1.0, 1.0))
}

/// Turns `x` anticlockwise about the unit vector `axis`.
pub fn rotate(x: Point, axis: Point, angle: f64) -> Point {
    let (sin, cos) = libm::sincos(angle);
    let (across, along) = (cross(axis, x), dot(axis, x) * (1.0 - cos));
    [0, 1, 2].map(|k| x[k] * cos + across[k] * sin + axis[k] * along)
}
