//! The picture of a diagram's width and cuts.

use std::error::Error;

use plotters::coord::Shift;
use plotters::prelude::*;
use terrace::{Level, Terminals};

const SIZE: (u32, u32) = (900, 640);
const FONT: &str = "sans-serif";
/// A deeper diagram shows the peak of each group of levels, which keeps the file small.
const MAX_POINTS: usize = 1600;

/// A label, what it measures, and a colour that the colour-blind can tell from the others.
type Series = (&'static str, fn(&Level) -> u64, RGBColor);

const WIDTH: Series = ("width", Level::width, RGBColor(40, 40, 40));
const INNER_CUT: Series = (
    "cut of arcs between nodes",
    |level| level.cut(Terminals::Neither),
    RGBColor(0, 114, 178),
);
const FULL_CUT: Series = (
    "cut of all arcs",
    |level| level.cut(Terminals::Both),
    RGBColor(213, 94, 0),
);

/// An SVG chart of `levels`, which run from the root down.
pub(crate) fn profile(title: &str, levels: &[Level]) -> Result<String, Box<dyn Error>> {
    let mut svg = String::new();
    let area = SVGBackend::with_string(&mut svg, SIZE).into_drawing_area();
    area.fill(&WHITE)?;
    // Arcs to terminals only add up, and would flatten the other lines in a shared panel.
    let (upper, lower) = (area.titled(title, (FONT, 22))?).split_vertically(SIZE.1 * 11 / 20);
    panel(&upper, levels, &[INNER_CUT, WIDTH], "")?;
    panel(&lower, levels, &[FULL_CUT], "variable, from the root down")?;
    area.present()?;
    drop((upper, lower, area));
    Ok(svg)
}

fn panel(
    area: &DrawingArea<SVGBackend<'_>, Shift>,
    levels: &[Level],
    series: &[Series],
    axis: &str,
) -> Result<(), Box<dyn Error>> {
    let variable = |level: Option<&Level>| level.map_or(0, |level| u64::from(level.variable()));
    let (first, last) = (variable(levels.first()), variable(levels.last()));
    let sizes = series
        .iter()
        .flat_map(|(_, size, _)| levels.iter().map(size));
    let peak = sizes.fold(1, u64::max);
    let mut chart = ChartBuilder::on(area)
        .margin(10)
        .margin_right(30)
        .x_label_area_size(if axis.is_empty() { 22 } else { 45 })
        .y_label_area_size(90)
        // The legend lies above the highest line.
        .build_cartesian_2d(first..last.max(first + 1), 0..peak + peak.div_ceil(3))?;
    chart
        .configure_mesh()
        .y_labels(6)
        .light_line_style(TRANSPARENT)
        .bold_line_style(BLACK.mix(0.15))
        .label_style((FONT, 15))
        .x_desc(axis)
        .draw()?;
    let dot = if levels.len() < 50 { 3 } else { 0 };
    for &(label, size, colour) in series {
        let groups = levels.chunks(levels.len().div_ceil(MAX_POINTS).max(1));
        let peaks = groups.filter_map(|group| group.iter().max_by_key(|level| size(level)));
        let points = peaks.map(|level| (level.variable().into(), size(level)));
        let style = colour.filled().stroke_width(2);
        chart
            .draw_series(LineSeries::new(points, style).point_size(dot))?
            .label(label)
            .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], style));
    }
    Ok(chart
        .configure_series_labels()
        .position(SeriesLabelPosition::UpperLeft)
        .label_font((FONT, 15))
        .draw()?)
}
