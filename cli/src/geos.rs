//! The grid and the Earth of GEOS and GCHP. A run uses them, so that their tools read its output as they do their own.

use cslr::{Config, Panels, Spacing};

/// In m/s².
pub const GRAVITY: f64 = 9.80665;
/// In m.
pub const RADIUS: f64 = 6.371e6;

/// The cube with `n` cells along a panel's edge, for one level and one tracer.
pub fn config(n: usize) -> Config {
    let mut config = Config::new(n, 1, 1);
    config.panels = Panels::Fv3;
    config.spacing = Spacing::EquiEdge;
    config.longitude_shift = -10.0;
    config.radius = RADIUS;
    config
}

/// Its geometry alone.
pub fn grid(n: usize) -> cslr::Result<cslr::Grid> {
    Ok(cslr::Solver::<f64>::new(&config(n))?.grid().clone())
}
