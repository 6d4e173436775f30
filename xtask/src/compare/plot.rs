//! The rows against peers, as bars from "as fast as the peer" on a logarithmic axis.

use std::path::Path;

use anyhow::Result;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use terrace_benches::PackageName;

use super::verdict::{Average, Verdict};
use crate::units;

const MET: RGBColor = RGBColor(0x1f, 0x77, 0xb4);
const MISSED: RGBColor = RGBColor(0xe6, 0x8a, 0x2e);
const FONT: (&str, u32) = ("sans-serif", 16);

struct Bar {
    label: String,
    figure: String,
    /// The base-2 logarithms of the speed-up and of its target.
    length: f64,
    target: f64,
}

impl Bar {
    fn new(label: String, speed_up: f64, target: f64, note: &str) -> Self {
        let figure = format!("{}× {note}", units::significant(speed_up));
        Self {
            label,
            figure,
            length: speed_up.log2(),
            target: target.log2(),
        }
    }

    fn of(verdict: &Verdict) -> Option<Self> {
        let (row, peer) = (verdict.row, verdict.baseline?.job.settings.package);
        if peer == PackageName::Terrace || row.is_averaged() {
            return None;
        }
        let threads = if row.subject.settings.thread_count() == 1 {
            ", 1 thread"
        } else {
            ""
        };
        let bound = if verdict.is_lower_bound() {
            "or more, "
        } else {
            ""
        };
        let label = format!("{}{threads}", row.subject.workload);
        Some(Self::new(
            label,
            verdict.speed_up()?,
            row.target?.speed_up(),
            &format!("{bound}{peer}"),
        ))
    }
}

pub(super) fn draw(verdicts: &[Verdict], path: &Path) -> Result<()> {
    let tiny = Average::of(verdicts).map(
        |Average {
             target,
             rows,
             speed_up,
         }| {
            Bar::new(
                format!("{rows} tiny circuits, mean"),
                speed_up,
                target.speed_up(),
                "",
            )
        },
    );
    let bars: Vec<Bar> = tiny
        .into_iter()
        .chain(verdicts.iter().filter_map(Bar::of))
        .collect();
    let extents = || bars.iter().flat_map(|bar| [bar.length, bar.target]);
    let (left, right) = (
        extents().fold(-0.5, f64::min).floor(),
        extents().fold(1.0, f64::max).ceil() + 1.0,
    );
    // Bars run downwards from 0.
    let (bottom, top) = (0.4 - bars.len() as f64, 0.6);

    let area = SVGBackend::new(path, (860, 130 + 22 * bars.len() as u32)).into_drawing_area();
    area.fill(&WHITE)?;
    let mut chart = ChartBuilder::on(&area)
        .caption(
            "Terrace against the fastest peer on each workload",
            ("sans-serif", 22),
        )
        .margin(12)
        .margin_left(210)
        .margin_right(40)
        .x_label_area_size(50)
        .build_cartesian_2d(left..right, bottom..top)?;
    chart
        .configure_mesh()
        .disable_y_mesh()
        .max_light_lines(0)
        .x_labels((right - left) as usize + 1)
        .x_label_formatter(&|exponent| format!("{}×", exponent.exp2()))
        .x_desc("Times as fast as the peer (logarithmic). Black mark: target. Blue: met. Orange: missed.")
        .label_style(FONT)
        .draw()?;

    let text = |anchor| TextStyle::from(FONT).pos(Pos::new(anchor, VPos::Center));
    let plot = chart.plotting_area();
    for (index, bar) in bars.iter().enumerate() {
        let y = -(index as f64);
        let colour = if bar.length >= bar.target {
            MET
        } else {
            MISSED
        };
        plot.draw(&Rectangle::new(
            [(0.0, y - 0.33), (bar.length, y + 0.33)],
            colour.filled(),
        ))?;
        plot.draw(&PathElement::new(
            [(bar.target, y - 0.45), (bar.target, y + 0.45)],
            BLACK.stroke_width(2),
        ))?;
        let (x, line) = chart.backend_coord(&(bar.length.max(bar.target).max(0.0), y));
        area.draw_text(&bar.figure, &text(HPos::Left), (x + 6, line))?;
        area.draw_text(&bar.label, &text(HPos::Right), (202, line))?;
    }
    plot.draw(&PathElement::new([(0.0, bottom), (0.0, top)], BLACK))?;
    Ok(area.present()?)
}
