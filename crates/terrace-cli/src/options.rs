//! The flags that all commands share.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use bytesize::ByteSize;
use clap::ValueHint;
use terrace::Context;
use terrace_formats::Source;
use terrace_solve::{Order, OrderChoice};

use crate::failure::{Failure, Result};

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Common options")]
pub(crate) struct Options {
    /// Memory budget, such as 128MiB or 2GB [default: half of what is available]
    #[arg(long, global = true, value_name = "SIZE", value_parser = size)]
    memory: Option<u64>,
    /// Where diagrams go that do not fit the budget [default: $TMPDIR, else /var/tmp]
    #[arg(long, global = true, value_name = "DIR", value_hint = ValueHint::DirPath)]
    scratch: Option<PathBuf>,
    /// Most scratch space to use, such as 10GiB [default: no limit]
    #[arg(long, global = true, value_name = "SIZE", value_parser = size)]
    scratch_limit: Option<u64>,
    /// Most threads to use [default: one for each processor]
    #[arg(long, global = true, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// Give up after this long, with exit code 3
    #[arg(long, global = true, value_name = "SECONDS", value_parser = seconds)]
    pub(crate) timeout: Option<Duration>,
    /// Variable order: auto, input, df, level-df, or a file that lists names from top to bottom
    #[arg(long, global = true, default_value = "auto")]
    order: PathBuf,
    /// Print the result as one JSON object
    #[arg(long, global = true)]
    pub(crate) json: bool,
    /// Also report time, memory, scratch space and operations
    #[arg(long, global = true)]
    pub(crate) stats: bool,
    /// No warnings and no progress bar
    #[arg(long, short, global = true)]
    pub(crate) quiet: bool,
}

impl Options {
    pub(crate) fn context(&self) -> Result<Context> {
        let mut builder = Context::builder().threads(self.threads.map_or(0, NonZeroUsize::get));
        if let Some(bytes) = self.memory {
            builder = builder.memory(bytes);
        }
        if let Some(bytes) = self.scratch_limit {
            builder = builder.scratch_limit(bytes);
        }
        if let Some(dir) = &self.scratch {
            // The first spill, which would notice a typing error, may be hours away.
            if !dir.is_dir() {
                return Err(Failure::input(format_args!(
                    "--scratch {}: no such directory",
                    dir.display()
                )));
            }
            builder = builder.scratch_dir(dir);
        }
        Ok(builder.build()?)
    }

    pub(crate) fn order(&self) -> Result<OrderChoice> {
        Ok(match self.order.to_str() {
            Some("auto") => OrderChoice::Auto,
            Some("input") => OrderChoice::Rule(Order::Input),
            Some("df") => OrderChoice::Rule(Order::DepthFirst),
            Some("level-df") => OrderChoice::Rule(Order::LevelDepthFirst),
            _ => {
                let file = Source::open(&self.order).map_err(|error| {
                    Failure::input(format_args!(
                        "--order takes auto, input, df, level-df or a file; {error}"
                    ))
                })?;
                let text = String::from_utf8_lossy(file.bytes());
                let lines = text.lines().map(str::trim);
                let names = lines.filter(|line| !line.is_empty() && !line.starts_with('#'));
                OrderChoice::Listed(names.map(str::to_owned).collect())
            }
        })
    }
}

fn size(text: &str) -> std::result::Result<u64, &'static str> {
    let size = text.parse::<ByteSize>();
    size.map(|size| size.as_u64())
        .map_err(|_| "expected a size such as 128MiB or 2GB")
}

fn seconds(text: &str) -> std::result::Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|&seconds| seconds > 0.0);
    seconds
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("expected a positive number of seconds")
}
