//! Finding the formulas and the circuits with latches.

use std::env;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::Workload;

impl Workload {
    /// The file in `TERRACE_DATA` that a QBF or reachability workload reads.
    pub fn data_file(&self) -> Result<Option<PathBuf>> {
        let (file, origin) = match self {
            Self::Qbf { name } => (format!("qcir/{name}_bwnib.qcir"), "irfansha/Q-sage"),
            Self::Reach { name } => (format!("iscas/{name}.blif"), "ispras/hdl-benchmarks"),
            _ => return Ok(None),
        };
        let advice =
            || format!("set TERRACE_DATA to a folder that holds {file}, from {origin} on GitHub");
        let path = Path::new(&env::var_os("TERRACE_DATA").with_context(advice)?).join(&file);
        ensure!(path.is_file(), advice());
        Ok(Some(path))
    }
}
