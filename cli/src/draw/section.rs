//! Sections of latitude against height.

use anyhow::Result;
use ndarray::ArrayView2;

use super::Picture;
use super::frame::{Frame, Mark, Palette, Pixel};
use super::region::Region;

/// The least distance between two labels of the vertical axis, in pixels.
const LABEL_SPACING: f64 = 18.0;

/// The level under each row of pixels. One serves any number of fields on its levels.
pub struct Section {
    frame: Frame,
    levels: Vec<usize>,
}

impl Section {
    /// A section as large as a map of this `width`, with a logarithmic axis. The layers lie between `interfaces`, in
    /// hPa from the top down.
    pub fn of_pressures(interfaces: &[f64], width: usize) -> Self {
        let mut edges: Vec<f64> = interfaces.iter().map(|&pressure| libm::log(pressure)).collect();
        // The top of the air is infinitely far, so the first layer shows no deeper than the second.
        edges[0] = edges[0].max(edges[1] - (edges[2] - edges[1]).min(1.0));
        // The roundest pressures come first, and take the room.
        let round = [1.0, 5.0, 2.0, 3.0, 7.0, 8.5, 1.5, 2.5, 4.0, 6.0];
        let pressures = round.into_iter().flat_map(|digits| (-6..4).map(move |power| digits * 10_f64.powi(power)));
        let label = |hpa: f64| if hpa < 1e-3 { format!("{:e}", hpa as f32) } else { (hpa as f32).to_string() };
        Self::new(&edges, pressures.map(|pressure| (libm::log(pressure), label(pressure))), "hPa", width)
    }

    /// The same for levels of equal depth, with these labels from the top down.
    pub fn of_levels(labels: Vec<String>, width: usize) -> Self {
        let edges: Vec<f64> = (0..=labels.len()).map(|edge| edge as f64).collect();
        Self::new(
            &edges,
            labels.into_iter().enumerate().map(|(level, label)| (level as f64 + 0.5, label)),
            "level",
            width,
        )
    }

    /// The same between the latitudes of a `region`, in place of the poles.
    pub fn across(mut self, region: Region) -> Self {
        self.frame.below = region.latitudes(self.frame.width);
        self
    }

    /// `edges` rise from the top down, and `labels` stand on the same scale.
    fn new(edges: &[f64], labels: impl Iterator<Item = (f64, String)>, unit: &str, width: usize) -> Self {
        let (height, last) = (width / 2, edges.len() - 1);
        let share = |place: f64| (place - edges[0]) / (edges[last] - edges[0]);
        let level =
            |row: usize| edges[1..last].partition_point(|&edge| share(edge) * height as f64 <= row as f64 + 0.5);
        let mut beside: Vec<Mark> = Vec::new();
        for (share, label) in labels.map(|(place, label)| (share(place), label)) {
            let is_clear = beside.iter().all(|(other, _)| (share - other).abs() * height as f64 >= LABEL_SPACING);
            if (0.0..=1.0).contains(&share) && is_clear {
                beside.push((share, label));
            }
        }
        let below = Region::GLOBE.latitudes(width);
        Self {
            levels: (0..height).map(level).collect(),
            frame: Frame { width, height, below, beside, unit: unit.into() },
        }
    }

    /// Draws `values` [level from the top, equal bands of latitude from the south] with a title and a colour bar.
    pub fn draw(&self, values: ArrayView2<f64>, title: &str, range: (f64, f64), palette: Palette) -> Result<Picture> {
        let value = |row: usize, column: usize| values[[self.levels[row], column * values.ncols() / self.frame.width]];
        self.frame.draw(|row, column| Pixel::Value(value(row, column)), title, range, palette)
    }
}
