//! Labelled pictures, drawn in memory with a bundled font so that no system library is needed.

mod chart;
mod coast;
mod frame;
mod map;
mod region;
mod section;

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::sync::Once;

use anyhow::{Context, Result};
use plotters::coord::Shift;
use plotters::prelude::*;

pub use chart::{Chart, Series, Stroke};
pub use frame::Palette;
pub use map::Map;
pub use region::Region;
pub use section::Section;

/// The name under which DejaVu Sans is registered.
const FONT: &str = "sans-serif";

type Canvas<'a> = DrawingArea<BitMapBackend<'a>, Shift>;

/// An image in memory.
pub struct Picture {
    pub width: u32,
    pub height: u32,
    /// Red, green and blue bytes, row by row from the top.
    pub rgb: Vec<u8>,
}

impl Picture {
    /// What `paint` draws on a white canvas.
    fn paint(width: u32, height: u32, paint: impl FnOnce(&Canvas) -> Result<()>) -> Result<Self> {
        register_font();
        let mut rgb = vec![u8::MAX; 3 * width as usize * height as usize];
        paint(&BitMapBackend::with_buffer(&mut rgb, (width, height)).into_drawing_area())?;
        Ok(Self { width, height, rgb })
    }

    /// Lays pictures out in rows of `columns`, each in as much room as the largest needs.
    pub fn tile(pictures: &[Self], columns: usize) -> Self {
        let largest = |size: fn(&Self) -> u32| pictures.iter().map(size).max().unwrap_or(0) as usize;
        let (width, height) = (largest(|picture| picture.width), largest(|picture| picture.height));
        let rows = pictures.len().div_ceil(columns);
        let mut rgb = vec![u8::MAX; 3 * width * columns * height * rows];
        for (place, picture) in pictures.iter().enumerate() {
            for (y, line) in picture.rgb.chunks(3 * picture.width as usize).enumerate() {
                let start = 3 * width * ((place / columns * height + y) * columns + place % columns);
                rgb[start..start + line.len()].copy_from_slice(line);
            }
        }
        Self { width: (width * columns) as u32, height: (height * rows) as u32, rgb }
    }

    /// Writes a PNG file.
    pub fn save(&self, path: &Path) -> Result<()> {
        let write = || self.write_png(BufWriter::new(File::create(path)?));
        write().with_context(|| format!("cannot write {}", path.display()))
    }

    /// Encodes it as PNG.
    pub fn write_png(&self, file: impl Write) -> Result<()> {
        let mut encoder = png::Encoder::new(file, self.width, self.height);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_compression(png::Compression::High);
        // Runs of flat colour pack best as they are.
        encoder.set_filter(png::Filter::NoFilter);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(&self.rgb)?;
        Ok(writer.finish()?)
    }
}

fn register_font() {
    static REGISTER: Once = Once::new();
    REGISTER.call_once(|| {
        let registered = plotters::style::register_font(FONT, FontStyle::Normal, dejavu::sans::regular());
        assert!(registered.is_ok(), "the bundled font is valid");
    });
}

/// In pixels, for letters of this `size`.
fn text_width(text: &str, size: u32) -> u32 {
    register_font();
    (FONT, size).into_font().box_size(text).expect("the font is registered").0
}

/// The smallest and the largest of the finite `values`; (0, 0) if there are none.
pub fn range(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    let finite = values.into_iter().filter(|value| value.is_finite());
    finite.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default()
}

/// A range wide enough to carry an axis, even if its ends are equal or differ by round-off.
fn widen((low, high): (f64, f64)) -> (f64, f64) {
    let size = low.abs().max(high.abs());
    let margin = if size > 0.0 { 1e-3 * size } else { 1.0 };
    if high - low > 1e-9 * size { (low, high) } else { (low - margin, high + margin) }
}

/// The label of a tick on an axis that spans `span`, with enough digits to tell it from its neighbours.
fn tick(value: f64, span: f64) -> String {
    let rounded = format!("{value:.*e}", (3.0 + libm::log10(value.abs() / span)).clamp(2.0, 12.0) as usize);
    match rounded.parse::<f64>().unwrap_or(value) {
        value if value.abs() < 1e-9 * span => "0".into(),
        value if (1e-3..1e5).contains(&value.abs()) => format!("{value}"),
        value => format!("{value:e}"),
    }
}
