//! The flags that all commands share.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::Duration;

use bytesize::ByteSize;
use clap::ValueHint;
use terrace::Context;
use terrace_solve::{Order, OrderChoice};

use crate::failure::{Failure, Result};

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Common options")]
pub(crate) struct Options {
    /// Memory budget, such as 128MiB or 2GB [default: half of what is available]
    #[arg(long, global = true, value_name = "SIZE", value_parser = size)]
    memory: Option<u64>,
    /// Where diagrams go that do not fit the budget [default: $SLURM_TMPDIR, $TMPDIR, else /var/tmp]
    #[arg(long, global = true, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub(crate) scratch: Option<PathBuf>,
    /// Most scratch space to use, such as 10GiB [default: no limit]
    #[arg(long, global = true, value_name = "SIZE", value_parser = size)]
    scratch_limit: Option<u64>,
    /// Most of the scratch file to keep in the page cache [default: the budget, from 256MiB to 1GiB]
    #[arg(long, global = true, value_name = "SIZE", value_parser = size)]
    page_cache: Option<u64>,
    /// Most threads to use [default: one for each processor]
    #[arg(long, global = true, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// Give up after this long, with exit code 3
    #[arg(long, global = true, value_name = "SECONDS", value_parser = seconds)]
    pub(crate) timeout: Option<Duration>,
    /// Variable order: auto, input, df, level-df, or a file that lists names from top to bottom
    #[arg(long, global = true, default_value = "auto")]
    order: PathBuf,
    /// The model of a BLIF file that is the circuit; twice for the two files of equiv
    /// [default: the one that no other instantiates]
    #[arg(long, global = true, value_name = "NAME")]
    pub(crate) top: Vec<String>,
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
        if let Some(bytes) = self.page_cache {
            builder = builder.page_cache(bytes);
        }
        if let Some(dir) = &self.scratch {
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

    /// The order that `--order` names, or else the file that lists it.
    pub(crate) fn order(&self) -> std::result::Result<OrderChoice, &Path> {
        Ok(match self.order.to_str() {
            Some("auto") => OrderChoice::Auto,
            Some("input") => OrderChoice::Rule(Order::Input),
            Some("df") => OrderChoice::Rule(Order::DepthFirst),
            Some("level-df") => OrderChoice::Rule(Order::LevelDepthFirst),
            _ => return Err(&self.order),
        })
    }

    /// The model that `--top` names for the file of that position.
    pub(crate) fn top(&self, file: usize) -> Option<&str> {
        self.top.get(file).or(self.top.first()).map(String::as_str)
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
