//! The commands. Each turns its arguments into a report, and leaves the printing to the session.

mod completions;
mod convert;
mod count;
mod equiv;
mod info;
mod merge;
mod qbf;
mod reach;

use crate::failure::Result;
use crate::report::Report;
use crate::session::Session;

#[derive(Debug, clap::Subcommand)]
pub(crate) enum Command {
    Equiv(equiv::Args),
    Count(count::Args),
    Qbf(qbf::Args),
    Reach(reach::Args),
    Merge(merge::Args),
    Convert(convert::Args),
    Info(info::Args),
    Completions(completions::Args),
}

impl Command {
    pub(crate) fn run(&self, session: &Session) -> Result<Report> {
        match self {
            Self::Completions(_) | Self::Merge(_) => {}
            Self::Equiv(_) => session.prepare(2)?,
            _ => session.prepare(1)?,
        }
        match self {
            Self::Equiv(args) => equiv::run(args, session),
            Self::Count(args) => count::run(args, session),
            Self::Qbf(args) => qbf::run(args, session),
            Self::Reach(args) => reach::run(args, session),
            Self::Merge(args) => merge::run(args, session),
            Self::Convert(args) => convert::run(args, session),
            Self::Info(args) => info::run(args, session),
            Self::Completions(args) => Ok(completions::run(args)),
        }
    }
}
