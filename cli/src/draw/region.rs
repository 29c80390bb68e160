//! The part of the globe that a map shows.

use std::str::FromStr;

use super::frame::Mark;

/// In degrees. `east` is above `west`, and so may pass 180 or 360.
#[derive(Clone, Copy)]
pub struct Region {
    pub west: f64,
    pub east: f64,
    pub south: f64,
    pub north: f64,
}

impl Region {
    pub const GLOBE: Self = Self { west: 0.0, east: 360.0, south: -90.0, north: 90.0 };

    /// The rows and the columns of pixels of a map no wider than `width`, and no taller. Shapes are true at its middle
    /// latitude, unless it goes more than half way round the globe.
    pub fn pixels(self, width: usize) -> (usize, usize) {
        let (across, middle) = (self.east - self.west, self.south.midpoint(self.north));
        let narrowing = if across > 180.0 { 1.0 } else { libm::cos(middle.to_radians()) };
        let aspect = (self.north - self.south) / (across * narrowing);
        // A thin strip is stretched, to leave room for its labels.
        let side = |share: f64| (width as f64 * share.clamp(0.25, 1.0)).round() as usize;
        (side(aspect), side(1.0 / aspect))
    }

    /// The ticks of longitude, for a side of so many pixels.
    pub fn meridians(self, pixels: usize) -> Vec<Mark> {
        let label = |degrees: f64| label((degrees + 180.0).rem_euclid(360.0) - 180.0, ["E", "W"]);
        let ticks = ticks(self.west, self.east, (pixels / 60).min(6));
        ticks.map(|degrees| ((degrees - self.west) / (self.east - self.west), label(degrees))).collect()
    }

    /// The same of latitude, from the top.
    pub fn parallels(self, pixels: usize) -> Vec<Mark> {
        let ticks = ticks(self.south, self.north, (pixels / 30).min(5));
        ticks.map(|degrees| ((self.north - degrees) / (self.north - self.south), label(degrees, ["N", "S"]))).collect()
    }

    /// The same along the foot of a section, from the south.
    pub fn latitudes(self, pixels: usize) -> Vec<Mark> {
        let ticks = ticks(self.south, self.north, (pixels / 60).min(6));
        ticks.map(|degrees| ((degrees - self.south) / (self.north - self.south), label(degrees, ["N", "S"]))).collect()
    }
}

/// Round degrees that divide a range into at most so many `parts`.
fn ticks(low: f64, high: f64, parts: usize) -> impl Iterator<Item = f64> {
    let steps = [0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 15.0, 20.0, 30.0, 45.0, 60.0, 90.0];
    let step = steps.into_iter().find(|step| step * parts as f64 >= high - low).unwrap_or(180.0);
    ((low / step).ceil() as i32..=(high / step).floor() as i32).map(move |count| f64::from(count) * step)
}

fn label(degrees: f64, [positive, negative]: [&str; 2]) -> String {
    match (degrees * 10.0).round() / 10.0 {
        plain @ (0.0 | -180.0 | 180.0) => format!("{}°", plain.abs()),
        degrees => format!("{}°{}", degrees.abs(), if degrees > 0.0 { positive } else { negative }),
    }
}

impl FromStr for Region {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let numbers: Result<Vec<f64>, _> = text.split(',').map(|part| part.trim().parse()).collect();
        let Ok(&[west, east, south, north]) = numbers.as_deref() else {
            return Err("expected the degrees of the west, east, south and north edges, such as -30,60,30,75");
        };
        let east = if east < west { east + 360.0 } else { east };
        if !((-360.0..=360.0).contains(&west) && (1.0..=360.0).contains(&(east - west))) {
            Err("the west and the east edge come first, and must be 1 to 360 degrees apart")
        } else if !(-90.0 <= south && south + 1.0 <= north && north <= 90.0) {
            Err("the south and the north edge come last, from -90 to 90 and at least a degree apart")
        } else {
            Ok(Self { west, east, south, north })
        }
    }
}
