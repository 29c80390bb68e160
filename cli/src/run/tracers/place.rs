//! The place of a release or of a source: a cosine bell in one layer.

use std::f64::consts::FRAC_PI_2;
use std::str::FromStr;

use anyhow::Result;
use ndarray::{Array3, Zip};

use super::tracer::{Start, Tracer};
use crate::cases::Quadrature;
use crate::cases::shape::bell;
use crate::cases::sphere::point;
use crate::{geos, memory};

/// The radius of a bell unless the user gives one, in km.
const RADIUS: f64 = 500.0;

/// A bell's centre in degrees, its radius in km and its pressure in hPa.
#[derive(Clone, Copy)]
pub struct Place {
    longitude: f64,
    latitude: f64,
    radius: f64,
    /// `None` for the lowest layer.
    pressure: Option<f64>,
}

/// A place on the run's cells.
pub struct Bell {
    /// Cell means of a bell whose peak is 1.
    pub heights: Array3<f64>,
    /// In Pa; `None` for the lowest layer.
    pub pressure: Option<f64>,
    /// Such as "140, 35 of radius 500 km at 850 hPa".
    pub words: String,
}

impl Place {
    pub fn bell(self, quadrature: &Quadrature, start: &Start) -> Result<Bell> {
        let Self { longitude, latitude, radius, pressure } = self;
        memory::check(2 * start.surface.len() * size_of::<f64>())?;
        // A narrower bell could fall between the points that sample it.
        let km = radius.max((FRAC_PI_2 / start.atmosphere.n() as f64 * geos::RADIUS / 1000.0).ceil());
        let centre = point(longitude.to_radians(), latitude.to_radians());
        let height = pressure.map(|pressure| format!(" at {pressure} hPa")).unwrap_or_default();
        Ok(Bell {
            heights: quadrature.means(|x| bell(x, centre, 1000.0 * km / geos::RADIUS)),
            pressure: pressure.map(|pressure| start.atmosphere.within_the_layers(pressure)).transpose()?,
            words: format!("{longitude}, {latitude} of radius {km} km{height}"),
        })
    }

    pub fn puff(self, name: String, quadrature: &Quadrature, start: &Start) -> Result<Tracer> {
        let Bell { heights, pressure, words } = self.bell(quadrature, start)?;
        let mut means = start.atmosphere.zeros()?;
        Zip::indexed(start.surface).and(&heights).for_each(|(panel, j, i), &surface, &q| {
            means[[start.atmosphere.level_at(pressure, surface), panel, j, i]] = q;
        });
        Ok(Tracer::new(name, format!("puff from {words}"), Some("1".into()), means))
    }
}

impl FromStr for Place {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let expected = "expected degrees east, degrees north, perhaps km, and perhaps @hPa, such as -19.6,63.6,800@300";
        let (across, pressure) = match text.split_once('@') {
            Some((across, height)) => {
                (across, Some(height.to_lowercase().trim_end_matches("hpa").trim().parse().map_err(|_| expected)?))
            }
            None => (text, None),
        };
        let numbers: Result<Vec<f64>, _> = across.split(',').map(|part| part.trim().parse()).collect();
        let (longitude, latitude, radius) = match numbers.as_deref() {
            Ok(&[longitude, latitude]) => (longitude, latitude, RADIUS),
            Ok(&[longitude, latitude, radius]) => (longitude, latitude, radius),
            _ => return Err(expected.into()),
        };
        if !(-90.0..=90.0).contains(&latitude) {
            Err(format!("the latitude {latitude} is not from -90 to 90; the longitude comes first"))
        } else if !(-360.0..=360.0).contains(&longitude) {
            Err(format!("the longitude {longitude} is not from -360 to 360"))
        } else if !(0.0..=20_000.0).contains(&radius) {
            Err(format!("the radius {radius} is not from 0 to 20000 km"))
        } else {
            Ok(Self { longitude, latitude, radius, pressure })
        }
    }
}
