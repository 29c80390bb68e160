//! Line and scatter charts.

use anyhow::Result;
use plotters::coord::ranged1d::{AsRangedCoord, ValueFormatter};
use plotters::prelude::*;

use super::{Canvas, FONT, Picture, range, tick, widen};

/// How a series is drawn.
#[derive(Clone, Copy, PartialEq)]
pub enum Stroke {
    /// A coloured line.
    Line,
    /// A coloured line with a mark at each point.
    Marked,
    /// A dot at each point.
    Dots,
    /// A thin black line to compare with.
    Guide,
}

/// Points with their entry in the legend.
pub struct Series {
    pub label: String,
    pub stroke: Stroke,
    pub points: Vec<(f64, f64)>,
}

impl Series {
    pub fn new(label: impl Into<String>, stroke: Stroke, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self { label: label.into(), stroke, points: points.into_iter().collect() }
    }
}

/// Series on shared axes.
pub struct Chart<'a> {
    pub title: &'a str,
    pub x: &'a str,
    pub y: &'a str,
    pub series: Vec<Series>,
}

impl Chart<'_> {
    /// Draws the chart with linear axes.
    pub fn linear(&self) -> Result<Picture> {
        let [x, y] = self.ranges().map(widen).map(|(low, high)| (low, high, 0.03 * (high - low)));
        self.paint(x.0 - x.2..x.1 + x.2, y.0 - y.2..y.1 + y.2)
    }

    /// Draws the chart with logarithmic axes. All points must be positive.
    pub fn logarithmic(&self) -> Result<Picture> {
        let [x, y] = self.ranges();
        let ticks = self.series[0].points.iter().map(|point| point.0).collect();
        self.paint((x.0 / 1.1..x.1 * 1.1).log_scale().with_key_points(ticks), (y.0 / 1.5..y.1 * 1.5).log_scale())
    }

    fn ranges(&self) -> [(f64, f64); 2] {
        let points = || self.series.iter().flat_map(|series| &series.points);
        [range(points().map(|point| point.0)), range(points().map(|point| point.1))]
    }

    fn paint<X, Y>(&self, x: X, y: Y) -> Result<Picture>
    where
        X: AsRangedCoord<Value = f64, CoordDescType: ValueFormatter<f64>>,
        Y: AsRangedCoord<Value = f64, CoordDescType: ValueFormatter<f64>>,
    {
        let [x_span, y_span] = self.ranges().map(widen).map(|(low, high)| high - low);
        Picture::paint(WIDTH, HEIGHT, |canvas| {
            let mut chart = ChartBuilder::on(canvas)
                .caption(self.title, (FONT, 17))
                .margin(10)
                .margin_bottom(10 + LEGEND_LINE * self.series.len().div_ceil(2) as u32)
                .x_label_area_size(44)
                .y_label_area_size(76)
                .build_cartesian_2d(x, y)?;
            chart
                .configure_mesh()
                .light_line_style(TRANSPARENT)
                .bold_line_style(RGBColor(225, 225, 225))
                .label_style((FONT, 14))
                .axis_desc_style((FONT, 15))
                .x_desc(self.x)
                .y_desc(self.y)
                .x_label_formatter(&|&value| tick(value, x_span))
                .y_label_formatter(&|&value| tick(value, y_span))
                .draw()?;
            for (index, series) in self.series.iter().enumerate() {
                let colour = colorous::CATEGORY10[index % 10];
                let style = match series.stroke {
                    Stroke::Guide => BLACK.stroke_width(1),
                    _ => RGBColor(colour.r, colour.g, colour.b).stroke_width(2),
                };
                let points = series.points.iter().copied();
                if series.stroke != Stroke::Dots {
                    chart.draw_series(LineSeries::new(points.clone(), style))?;
                }
                if matches!(series.stroke, Stroke::Dots | Stroke::Marked) {
                    let size = if series.stroke == Stroke::Dots { 1 } else { 4 };
                    chart.draw_series(points.map(|at| Circle::new(at, size, style.filled())))?;
                }
                self.legend(canvas, index, style)?;
            }
            Ok(())
        })
    }

    /// One series' entry in the legend, which stands below the axes so that it hides nothing.
    fn legend(&self, canvas: &Canvas, index: usize, style: ShapeStyle) -> Result<()> {
        let lines_below = (self.series.len().div_ceil(2) - index / 2) as u32;
        let (x, y) = (86 + 250 * (index % 2) as i32, (HEIGHT - 6 - LEGEND_LINE * lines_below) as i32);
        match self.series[index].stroke {
            Stroke::Dots => canvas.draw(&Circle::new((x + 11, y + 6), 2, style.filled()))?,
            _ => canvas.draw(&PathElement::new([(x, y + 6), (x + 22, y + 6)], style))?,
        }
        Ok(canvas.draw_text(&self.series[index].label, &(FONT, 14).into(), (x + 28, y))?)
    }
}

const WIDTH: u32 = 600;
const HEIGHT: u32 = 440;
const LEGEND_LINE: u32 = 18;
