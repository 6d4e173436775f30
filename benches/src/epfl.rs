//! Finding the files of the EPFL benchmark suite.

use std::path::{Path, PathBuf};
use std::{env, fs};

use anyhow::{Context, Result};

use crate::{Optimised, name_of};

/// What to tell a user who has no EPFL folder.
pub const HOW_TO_GET_EPFL: &str = "the EPFL circuits are not part of this repository: run \
    `git clone https://github.com/lsils/benchmarks epfl && git -C epfl checkout d783ca5`, then pass \
    `--epfl epfl`, or set TERRACE_DATA to the folder that holds `epfl`";

/// The folder that was given, or else the one in `TERRACE_DATA`.
pub fn epfl_folder(given: Option<&Path>) -> Option<PathBuf> {
    let in_data = || Some(Path::new(&env::var_os("TERRACE_DATA")?).join("epfl"));
    given
        .map(Path::to_owned)
        .or_else(|| in_data().filter(|folder| folder.is_dir()))
}

/// The BLIF files of a circuit and of one of its best results.
#[derive(Clone, Debug)]
pub struct EpflPair {
    /// The circuit as specified.
    pub original: PathBuf,
    /// The best result.
    pub optimised: PathBuf,
}

impl EpflPair {
    /// Looks for both files in [`epfl_folder`].
    pub fn find(folder: Option<&Path>, name: &str, opt: Optimised) -> Result<Self> {
        let folder = epfl_folder(folder).context(HOW_TO_GET_EPFL)?;
        let original = ["arithmetic", "random_control"]
            .into_iter()
            .map(|group| folder.join(group).join(format!("{name}.blif")))
            .find(|path| path.is_file())
            .with_context(|| format!("{} has no circuit named {name}", folder.display()))?;

        // A result's name ends in its year, so the greatest is the latest.
        let results = folder.join("best_results").join(name_of(&opt));
        let prefix = format!("{name}_{}_", name_of(&opt));
        let latest = fs::read_dir(&results)
            .with_context(|| format!("cannot read {}", results.display()))?
            .filter_map(|entry| entry.ok()?.file_name().into_string().ok())
            .filter(|file| file.starts_with(&prefix) && file.ends_with(".blif"))
            .max()
            .with_context(|| format!("{} has no result for {name}", results.display()))?;
        Ok(Self {
            original,
            optimised: results.join(latest),
        })
    }
}
