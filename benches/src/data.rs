//! Finding the formulas, the circuits with latches, the nets and the networks.

use std::env;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::Workload;

impl Workload {
    /// The file in `TERRACE_DATA` that the workload reads, if it is not an EPFL circuit.
    pub fn data_file(&self) -> Result<Option<PathBuf>> {
        let (file, origin) = match self {
            Self::Qbf { name } => (
                format!("qcir/{name}_bwnib.qcir"),
                "irfansha/Q-sage on GitHub",
            ),
            Self::Reach { name } => (
                format!("iscas/{name}.blif"),
                "ispras/hdl-benchmarks on GitHub",
            ),
            Self::Net { name } => (format!("nets/{name}.net"), "the Model Checking Contest"),
            Self::Network { name } => (format!("networks/{name}.bnet"), "Biodivine Boolean Models"),
            _ => return Ok(None),
        };
        let advice = || format!("set TERRACE_DATA to a folder that holds {file}, from {origin}");
        let path = Path::new(&env::var_os("TERRACE_DATA").with_context(advice)?).join(&file);
        ensure!(path.is_file(), advice());
        Ok(Some(path))
    }
}
