//! The commands. Each turns its arguments into a report, and leaves the printing to the session.

mod completions;
mod equiv;

use crate::failure::Result;
use crate::report::Report;
use crate::session::Session;

#[derive(Debug, clap::Subcommand)]
pub(crate) enum Command {
    Equiv(equiv::Args),

    Completions(completions::Args),
}

impl Command {
    pub(crate) fn run(&self, session: &Session) -> Result<Report> {
        match self {
            Self::Equiv(args) => equiv::run(args, session),

            Self::Completions(args) => Ok(completions::run(args)),
        }
    }
}
