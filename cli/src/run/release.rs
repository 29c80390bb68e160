//! A point release: a puff at the start of the run.

use std::str::FromStr;

/// The radius of a puff unless the user gives one, in km.
const RADIUS: f64 = 500.0;

/// Where a puff starts, in degrees, and its radius in km.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Release {
    pub longitude: f64,
    pub latitude: f64,
    pub radius: f64,
}

impl FromStr for Release {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let numbers: Result<Vec<f64>, _> = text.split(',').map(|part| part.trim().parse()).collect();
        let (longitude, latitude, radius) = match numbers.as_deref() {
            Ok(&[longitude, latitude]) => (longitude, latitude, RADIUS),
            Ok(&[longitude, latitude, radius]) => (longitude, latitude, radius),
            _ => return Err("expected degrees east, degrees north and perhaps km, such as -19.6,63.6,800".into()),
        };
        if !(-90.0..=90.0).contains(&latitude) {
            Err(format!("the latitude {latitude} is not from -90 to 90; the longitude comes first"))
        } else if !(-360.0..=360.0).contains(&longitude) {
            Err(format!("the longitude {longitude} is not from -360 to 360"))
        } else if !(0.0..=20_000.0).contains(&radius) {
            Err(format!("the radius {radius} is not from 0 to 20000 km"))
        } else {
            Ok(Self { longitude, latitude, radius })
        }
    }
}
