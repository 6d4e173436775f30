//! Drawing panels of points side by side, under one title and legend.

use std::{ops::Range, path::Path};

use anyhow::Result;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

const FONT: (&str, u32) = ("sans-serif", 16);
const WIDTH: u32 = 1000;
const LEGEND_COLUMNS: usize = 4;
/// The palette of Okabe and Ito, which the colour-blind can tell apart, with grey first.
const COLOURS: [RGBColor; 8] = [
    RGBColor(0x88, 0x88, 0x88),
    RGBColor(0x00, 0x72, 0xb2),
    RGBColor(0xd5, 0x5e, 0x00),
    RGBColor(0x00, 0x9e, 0x73),
    RGBColor(0xcc, 0x79, 0xa7),
    RGBColor(0xe6, 0x9f, 0x00),
    RGBColor(0x56, 0xb4, 0xe9),
    RGBColor(0x00, 0x00, 0x00),
];

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

#[derive(Clone, Copy)]
pub(super) enum Scale {
    Whole,
    /// Logarithmic.
    Nodes,
    /// Logarithmic.
    Seconds,
    /// In percent, from 0 to 100.
    Share,
    /// Logarithmic, around 1.
    Ratio,
}

impl Scale {
    fn place(self, value: f64) -> f64 {
        match self {
            Self::Nodes => value.max(1.0).log10(),
            Self::Seconds => value.log10(),
            Self::Ratio => value.log2(),
            _ => value,
        }
    }

    /// The range that holds `values`, and the most labels on it.
    fn range(self, values: impl Iterator<Item = f64> + Clone) -> (Range<f64>, usize) {
        let places = values.map(|value| self.place(value));
        let [low, high] =
            [f64::min, f64::max].map(|pick| places.clone().reduce(pick).unwrap_or(0.0));
        match self {
            Self::Share => (-5.0..105.0, 7),
            Self::Ratio => (low.min(0.0) - 0.1..high.max(0.0) + 0.1, 10),
            _ => {
                let (low, high) = (low.floor(), high.ceil());
                (low - 0.2..high + 0.2, (high - low) as usize + 2)
            }
        }
    }

    fn label(self, place: f64) -> String {
        let power = place.round() as i32;
        match self {
            Self::Share => format!("{power}%"),
            Self::Ratio => format!("{:.2}×", place.exp2()),
            _ if (place - place.round()).abs() > 1e-6 => String::new(),
            Self::Whole => power.to_string(),
            Self::Nodes => match power {
                ..3 => 10_u64.pow(power as u32).to_string(),
                3..6 => format!("{} k", 10_u64.pow(power as u32 - 3)),
                _ => format!("{} M", 10_u64.pow(power as u32 - 6)),
            },
            Self::Seconds => match power {
                ..-3 => format!("{} µs", 10_f64.powi(power + 6)),
                -3..0 => format!("{} ms", 10_f64.powi(power + 3)),
                _ => format!("{} s", 10_f64.powi(power)),
            },
        }
    }
}

pub(super) struct Axis {
    title: &'static str,
    scale: Scale,
}

impl Axis {
    pub(super) fn new(title: &'static str, scale: Scale) -> Self {
        Self { title, scale }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Marker {
    Dot,
    /// Of this radius.
    Ring(i32),
}

pub(super) struct Series {
    pub(super) label: String,
    pub(super) colour: RGBColor,
    pub(super) marker: Marker,
    pub(super) points: Vec<(f64, f64)>,
    pub(super) joined: bool,
    /// The height of a line across the panel.
    pub(super) rule: Option<f64>,
}

impl Series {
    pub(super) fn new(label: &str, colour: usize, marker: Marker, points: Vec<(f64, f64)>) -> Self {
        Self {
            label: label.into(),
            colour: COLOURS[colour % COLOURS.len()],
            marker,
            points,
            joined: false,
            rule: None,
        }
    }

    fn mark<C>(&self, at: C) -> Circle<C, i32> {
        match self.marker {
            Marker::Dot => Circle::new(at, 3, self.colour.filled()),
            Marker::Ring(radius) => Circle::new(at, radius, self.colour.stroke_width(1)),
        }
    }
}

pub(super) struct Panel {
    pub(super) title: String,
    pub(super) x: Axis,
    pub(super) y: Axis,
    pub(super) series: Vec<Series>,
}

impl Panel {
    fn points(&self) -> impl Iterator<Item = (f64, f64)> + Clone {
        self.series
            .iter()
            .flat_map(|series| series.points.iter().copied())
    }

    fn draw(&self, area: &Area<'_>, (y_range, y_labels): (Range<f64>, usize)) -> Result<()> {
        let (x, y) = (self.x.scale, self.y.scale);
        let (x_range, x_labels) = x.range(self.points().map(|point| point.0));
        let mut chart = ChartBuilder::on(area)
            .caption(&self.title, ("sans-serif", 18))
            .margin(10)
            .margin_right(24)
            .x_label_area_size(48)
            .y_label_area_size(76)
            .build_cartesian_2d(x_range.clone(), y_range)?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.12))
            .x_labels(x_labels)
            .y_labels(y_labels)
            .x_label_formatter(&|&place| x.label(place))
            .y_label_formatter(&|&place| y.label(place))
            .x_desc(self.x.title)
            .y_desc(self.y.title)
            .label_style(FONT)
            .draw()?;
        for series in &self.series {
            let places = series
                .points
                .iter()
                .map(|point| (x.place(point.0), y.place(point.1)));
            if series.joined {
                chart.draw_series(LineSeries::new(places.clone(), series.colour))?;
            }
            if let Some(height) = series.rule {
                let ends = [x_range.start, x_range.end].map(|end| (end, y.place(height)));
                chart.draw_series(LineSeries::new(ends, series.colour.stroke_width(2)))?;
            }
            chart.draw_series(places.map(|place| series.mark(place)))?;
        }
        Ok(())
    }
}

/// Its panels have the same series and share their vertical range.
pub(super) struct Figure {
    pub(super) title: &'static str,
    pub(super) panels: Vec<Panel>,
}

impl Figure {
    pub(super) fn draw(&self, path: &Path) -> Result<()> {
        let first = &self.panels[0];
        let head = 50 + 24 * first.series.len().div_ceil(LEGEND_COLUMNS) as u32;
        let area = SVGBackend::new(path, (WIDTH, head + 400)).into_drawing_area();
        area.fill(&WHITE)?;
        let text = |font, anchor| TextStyle::from(font).pos(Pos::new(anchor, VPos::Center));
        area.draw_text(
            self.title,
            &text(("sans-serif", 22), HPos::Center),
            (WIDTH as i32 / 2, 22),
        )?;
        for (row, entries) in (0..).zip(first.series.chunks(LEGEND_COLUMNS)) {
            let step = (WIDTH as i32 - 80) / first.series.len().min(LEGEND_COLUMNS) as i32;
            for (column, series) in (0..).zip(entries) {
                let (x, y) = (90 + column * step, 56 + 24 * row);
                area.draw(&series.mark((x, y)))?;
                area.draw_text(&series.label, &text(FONT, HPos::Left), (x + 14, y))?;
            }
        }
        let heights = self
            .panels
            .iter()
            .flat_map(Panel::points)
            .map(|point| point.1);
        let y_range = first.y.scale.range(heights);
        let parts = area
            .split_vertically(head)
            .1
            .split_evenly((1, self.panels.len()));
        for (panel, part) in self.panels.iter().zip(&parts) {
            panel.draw(part, y_range.clone())?;
        }
        Ok(area.present()?)
    }
}
