//! What maps and sections share: a rectangle of coloured pixels with its title, ticks and colour bar.

use anyhow::Result;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::{Canvas, FONT, Picture, text_width, tick, widen};

/// Pixels to the left of, above, to the right of and below the rectangle. Long labels widen the right one.
const MARGINS: [u32; 4] = [56, 32, 104, 28];
/// Where the colour bar begins and ends, and its labels begin, in pixels right of the rectangle.
const BAR: [i32; 3] = [12, 26, 33];
/// The heights of the letters of a title and of a label.
const TITLE: u32 = 17;
const LABEL: u32 = 14;
/// A narrower rectangle still has this many pixels for its title.
const LEAST_TITLE_WIDTH: u32 = 360;
/// Colours in a palette. The count is odd, so that a diverging palette has a band around zero.
const BANDS: usize = 41;
/// For values that are not finite.
const MISSING: RGBColor = RGBColor(255, 0, 255);
const LINE: RGBColor = RGBColor(150, 150, 150);

/// How values become colours.
#[derive(Clone, Copy)]
pub enum Palette {
    /// Dark to bright, for amounts.
    Sequential,
    /// Blue through white to red, for values of both signs.
    Diverging,
}

impl Palette {
    /// The colour of a value in a range. The diverging palette is white at zero, and as steep on both sides.
    fn colour(self, value: f64, (low, high): (f64, f64)) -> RGBColor {
        let fraction = match self {
            Self::Sequential => (value - low) / (high - low),
            Self::Diverging => 0.5 + 0.5 * value.clamp(low, high) / low.abs().max(high.abs()),
        };
        let band = ((fraction * BANDS as f64) as usize).min(BANDS - 1);
        let along = band as f64 / (BANDS - 1) as f64;
        let colour = match self {
            Self::Sequential => colorous::VIRIDIS.eval_continuous(along),
            Self::Diverging => colorous::RED_BLUE.eval_continuous(1.0 - along),
        };
        RGBColor(colour.r, colour.g, colour.b)
    }
}

/// What one pixel of the rectangle shows.
pub enum Pixel {
    Value(f64),
    /// An edge of the cube.
    Edge,
    /// A coast, over a value.
    Coast(f64),
}

/// A tick: its share of the way along a side, from the left or from the top, and its label.
pub type Mark = (f64, String);

/// The rectangle's size and ticks.
pub struct Frame {
    pub width: usize,
    pub height: usize,
    pub below: Vec<Mark>,
    pub beside: Vec<Mark>,
    /// Stands above the ticks at the side.
    pub unit: String,
}

impl Frame {
    /// Draws `pixel(row, column)`, with a colour bar that spans `range`.
    pub fn draw(
        &self,
        pixel: impl Fn(usize, usize) -> Pixel,
        title: &str,
        range: (f64, f64),
        palette: Palette,
    ) -> Result<Picture> {
        let (low, high) = widen(range);
        let on_bar = |value: f64| ((high - value) / (high - low), tick(value, high - low));
        let bar_marks: Vec<Mark> = RangedCoordf64::from(low..high).key_points(7usize).into_iter().map(on_bar).collect();
        let longest = bar_marks.iter().map(|(_, label)| text_width(label, LABEL)).max().unwrap_or(0);
        let [left, top, right, bottom] = MARGINS;
        let room = (self.width as u32).max(LEAST_TITLE_WIDTH);
        let whole_width = left + room + right.max(BAR[2] as u32 + longest + 6);
        Picture::paint(whole_width, top + self.height as u32 + bottom, |canvas| {
            let (left, top, width, height) = (left as i32, top as i32, self.width as i32, self.height as i32);
            for (row, column) in ndarray::indices((self.height, self.width)) {
                let of = |value: f64| if value.is_finite() { palette.colour(value, (low, high)) } else { MISSING };
                let colour = match pixel(row, column) {
                    Pixel::Value(value) => of(value),
                    Pixel::Edge => LINE,
                    Pixel::Coast(value) => against(of(value)),
                };
                canvas.draw_pixel((left + column as i32, top + row as i32), &colour)?;
            }
            canvas.draw(&Rectangle::new([(left - 1, top - 1), (left + width, top + height)], BLACK))?;
            let above_ticks = TextStyle::from((FONT, LABEL)).pos(Pos::new(HPos::Right, VPos::Center));
            canvas.draw_text(&self.unit, &above_ticks, (left - 8, top / 2 - 2))?;
            let size = (6..=TITLE).rev().find(|&size| text_width(title, size) <= room).unwrap_or(6);
            let heading = TextStyle::from((FONT, size)).pos(Pos::new(HPos::Center, VPos::Center));
            canvas.draw_text(title, &heading, (left + room as i32 / 2, top / 2))?;
            let along = |share: f64, pixels: i32| (share * f64::from(pixels)).round() as i32;
            for (share, label) in &self.below {
                mark(canvas, label, (left + along(*share, width), top + height), (0, 1))?;
            }
            for (share, label) in &self.beside {
                mark(canvas, label, (left - 1, top + along(*share, height)), (-1, 0))?;
            }

            let bar = (left + width + BAR[0], left + width + BAR[1]);
            for y in 0..height {
                let colour = palette.colour(high - (high - low) * (y as f64 + 0.5) / height as f64, (low, high));
                canvas.draw(&PathElement::new([(bar.0, top + y), (bar.1, top + y)], colour))?;
            }
            canvas.draw(&Rectangle::new([(bar.0, top - 1), (bar.1, top + height)], BLACK))?;
            for (share, label) in &bar_marks {
                mark(canvas, label, (bar.1, top + along(*share, height)), (1, 0))?;
            }
            Ok(())
        })
    }
}

/// Whichever of black and white stands out from a colour.
fn against(RGBColor(red, green, blue): RGBColor) -> RGBColor {
    let brightness = 0.3 * f64::from(red) + 0.6 * f64::from(green) + 0.1 * f64::from(blue);
    if brightness > 128.0 { BLACK } else { WHITE }
}

/// A tick from `at` in the direction `(dx, dy)`, with its label.
fn mark(canvas: &Canvas, text: &str, at: (i32, i32), (dx, dy): (i32, i32)) -> Result<()> {
    canvas.draw(&PathElement::new([at, (at.0 + 4 * dx, at.1 + 4 * dy)], BLACK))?;
    let anchor = match dx {
        0 => Pos::new(HPos::Center, VPos::Top),
        1 => Pos::new(HPos::Left, VPos::Center),
        _ => Pos::new(HPos::Right, VPos::Center),
    };
    Ok(canvas.draw_text(text, &TextStyle::from((FONT, LABEL)).pos(anchor), (at.0 + 7 * dx, at.1 + 7 * dy))?)
}
