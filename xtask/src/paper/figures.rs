//! What the three figures show.

use terrace_benches::{Kind, Workload};

use super::chart::{Axis, Figure, Marker, Panel, Scale, Series};
use super::experiment::{AMPLE, GRANULARITIES, Results, SCARCE, Setup};
use super::tables::{change, mean_ratio};
use crate::units;

/// Nested, so that equal values do not hide each other.
const MARKERS: [Marker; 3] = [Marker::Ring(8), Marker::Dot, Marker::Ring(5)];

pub(super) fn running_time(results: &Results<'_>) -> Figure {
    let mut lines = Vec::new();
    for (colour, kind) in [(1, Kind::Bdd), (2, Kind::Zdd)] {
        lines.push((
            format!("{kind}, with prediction"),
            kind,
            Setup::DEFAULT,
            colour,
            Marker::Dot,
        ));
        lines.push((
            format!("{kind}, external mode forced"),
            kind,
            Setup::External,
            colour,
            Marker::Ring(7),
        ));
    }
    for (colour, &peer) in (3..).zip(&results.experiment.peers) {
        lines.push((
            format!("BDD, {peer}"),
            Kind::Bdd,
            Setup::Peer(peer),
            colour,
            Marker::Dot,
        ));
    }
    let panel = |title: &str, x_title, size: fn(&Workload) -> Option<u32>| Panel {
        title: title.into(),
        x: Axis::new(x_title, Scale::Whole),
        y: Axis::new("Time (logarithmic)", Scale::Seconds),
        series: lines
            .iter()
            .map(|&(ref label, kind, setup, colour, marker)| {
                let point = |workload| {
                    Some((
                        f64::from(size(workload)?),
                        results.seconds(workload, setup)?,
                    ))
                };
                let of_kind = results
                    .workloads()
                    .filter(|workload| workload.kind() == Some(kind));
                Series {
                    joined: true,
                    ..Series::new(label, colour, marker, of_kind.filter_map(point).collect())
                }
            })
            .collect(),
    };
    Figure {
        title: "Terrace's running time with prediction and with external mode forced, at 4 GiB",
        panels: vec![
            panel("Queens", "Side of the board", |workload| match *workload {
                Workload::Queens { n, .. } => Some(n),
                _ => None,
            }),
            panel(
                "Tic-Tac-Toe",
                "Crosses in the 4×4×4 cube",
                |workload| match *workload {
                    Workload::Tictactoe { n, .. } => Some(n),
                    _ => None,
                },
            ),
        ],
    }
}

pub(super) fn internal_share(results: &Results<'_>) -> Figure {
    let series = GRANULARITIES
        .iter()
        .enumerate()
        .map(|(index, &(granularity, name))| {
            Series::new(
                name,
                index,
                MARKERS[index],
                results.internal_shares(granularity),
            )
        });
    Figure {
        title: "Products that are planned as internal within 128 MiB, by what predicts their memory",
        panels: vec![Panel {
            title: "One mark for each instance and granularity; higher is better".into(),
            x: Axis::new(
                "Average diagram of the instance, in nodes (logarithmic)",
                Scale::Nodes,
            ),
            y: Axis::new("Share of the instance's products", Scale::Share),
            series: series.collect(),
        }],
    }
}

pub(super) fn granularity_time(results: &Results<'_>) -> Figure {
    let panel = |memory| {
        let (mut series, mut means) = (Vec::new(), Vec::new());
        for (index, &(granularity, name)) in GRANULARITIES.iter().enumerate().skip(1) {
            let setups = [granularity, GRANULARITIES[0].0]
                .map(|granularity| Setup::Predicted(memory, granularity));
            let ratios = results.time_ratios(setups[0], setups[1]);
            let mean = mean_ratio(&ratios);
            means.extend(mean.map(change));
            let label = format!("{name} (line: geometric mean)");
            series.push(Series {
                rule: mean,
                ..Series::new(&label, index, MARKERS[index], ratios)
            });
        }
        Panel {
            title: format!(
                "Budget {}: means {}",
                units::bytes(memory),
                means.join(" and ")
            ),
            x: Axis::new("Largest diagram, in nodes (logarithmic)", Scale::Nodes),
            y: Axis::new("Multiple of the time with node counts", Scale::Ratio),
            series,
        }
    };
    Figure {
        title: "Time of each instance when predicting from cuts instead of node counts (lower is faster)",
        panels: [SCARCE, AMPLE].map(panel).into(),
    }
}
