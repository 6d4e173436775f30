//! The picture of a diagram's width and cuts.

use std::error::Error;

use plotters::prelude::*;
use terrace::{Level, Terminals};

const SIZE: (u32, u32) = (900, 520);
const FONT: &str = "sans-serif";
/// A deeper diagram shows the peak of each group of levels, which keeps the file small.
const MAX_POINTS: usize = 1600;

/// Labels, the terminals of a cut or none for the width, and colours that the colour-blind can
/// tell apart.
const SERIES: [(&str, Option<Terminals>, RGBColor); 3] = [
    (
        "cut: all arcs",
        Some(Terminals::Both),
        RGBColor(230, 159, 0),
    ),
    (
        "cut: arcs between nodes",
        Some(Terminals::Neither),
        RGBColor(0, 114, 178),
    ),
    ("width: nodes", None, RGBColor(40, 40, 40)),
];

/// An SVG chart of `levels`, which run from the root down.
pub(crate) fn profile(title: &str, levels: &[Level]) -> Result<String, Box<dyn Error>> {
    let variable = |level: Option<&Level>| level.map_or(0, |level| u64::from(level.variable()));
    let (first, last) = (variable(levels.first()), variable(levels.last()));
    let peak = levels
        .iter()
        .map(|level| level.cut(Terminals::Both))
        .max()
        .unwrap_or(1);

    let mut svg = String::new();
    let area = SVGBackend::with_string(&mut svg, SIZE).into_drawing_area();
    area.fill(&WHITE)?;
    let mut chart = ChartBuilder::on(&area)
        .caption(title, (FONT, 22))
        .margin(20)
        .x_label_area_size(45)
        .y_label_area_size(45 + 8 * peak.ilog10())
        // The legend lies above the highest line.
        .build_cartesian_2d(first..last.max(first + 1), 0..peak + peak.div_ceil(4))?;
    chart
        .configure_mesh()
        .max_light_lines(1)
        .bold_line_style(BLACK.mix(0.1))
        .label_style((FONT, 15))
        .x_desc("variable, from the root down")
        .y_desc("nodes on the level, arcs below it")
        .draw()?;
    for (label, terminals, colour) in SERIES {
        let size = |level: &Level| terminals.map_or(level.width(), |counted| level.cut(counted));
        let groups = levels.chunks(levels.len().div_ceil(MAX_POINTS).max(1));
        let peaks = groups.filter_map(|group| group.iter().max_by_key(|level| size(level)));
        let points = peaks.map(|level| (level.variable().into(), size(level)));
        let (style, dot) = (
            colour.filled().stroke_width(2),
            if levels.len() < 50 { 3 } else { 0 },
        );
        chart
            .draw_series(LineSeries::new(points, style).point_size(dot))?
            .label(label)
            .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], style));
    }
    chart
        .configure_series_labels()
        .position(SeriesLabelPosition::UpperLeft)
        .background_style(WHITE.mix(0.85))
        .label_font((FONT, 15))
        .draw()?;
    area.present()?;
    drop((chart, area));
    Ok(svg)
}
