//! `terrace completions`.

use clap::CommandFactory;
use clap_complete::Shell;

use crate::Cli;
use crate::report::Report;

const EXAMPLES: &str = "\
Examples:
  source <(terrace completions bash)
  terrace completions fish > ~/.config/fish/completions/terrace.fish";

/// Print a script that completes commands and flags in a shell
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// The shell that will read the script
    shell: Shell,
}

pub(crate) fn run(args: &Args) -> Report {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "terrace", &mut script);
    let script = String::from_utf8_lossy(&script);
    let mut report = Report::default();
    report.verbatim(&script).key("script", script);
    report
}
