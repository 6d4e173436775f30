//! The progress bar.

use std::time::Duration;

use bytesize::ByteSize;
use indicatif::{HumanCount, ProgressBar, ProgressDrawTarget, ProgressStyle};
use terrace::Stats;

/// A quick command shows no bar at all.
const DELAY: Duration = Duration::from_millis(300);

/// One line on standard error, if that is a terminal.
#[derive(Debug)]
pub(crate) struct Progress {
    bar: ProgressBar,
    status: String,
}

impl Progress {
    pub(crate) fn new(quiet: bool) -> Self {
        let target = match quiet {
            true => ProgressDrawTarget::hidden(),
            false => ProgressDrawTarget::stderr(),
        };
        let style = ProgressStyle::with_template("{spinner} {elapsed} {wide_msg}")
            .expect("the template is well formed");
        Self {
            bar: ProgressBar::with_draw_target(None, target).with_style(style),
            status: "reading".into(),
        }
    }

    pub(crate) fn set_status(&mut self, status: String) {
        self.status = status;
    }

    pub(crate) fn draw(&self, stats: impl FnOnce() -> Stats) {
        if self.bar.is_hidden() || self.bar.elapsed() < DELAY {
            return;
        }
        let stats = stats();
        let operation = stats.progress().map_or_else(String::new, |at| {
            let (level, levels, nodes) = (at.level(), at.levels(), HumanCount(at.nodes()));
            format!(" | level {level}/{levels}, {nodes} nodes")
        });
        self.bar.set_message(format!(
            "{}{operation} | largest {} nodes | memory {} | scratch {}",
            self.status,
            HumanCount(stats.largest_diagram()),
            ByteSize(stats.memory()),
            ByteSize(stats.scratch()),
        ));
        self.bar.tick();
    }

    /// Takes the line away while `print` runs.
    pub(crate) fn suspend(&self, print: impl FnOnce()) {
        match self.bar.elapsed() < DELAY {
            true => print(),
            false => self.bar.suspend(print),
        }
    }

    pub(crate) fn clear(&self) {
        self.bar.finish_and_clear();
    }
}
