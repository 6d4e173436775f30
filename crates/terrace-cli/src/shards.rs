//! `--shard`, and the JSON object that a shard prints for `merge`.

use std::io;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};
use terrace_solve::{Order, OrderChoice, Shard, Split};

use crate::failure::Result;
use crate::report::Report;
use crate::session::Session;

#[derive(Debug, clap::Args)]
pub(crate) struct Sharding {
    /// Do part K of N, from 1, print what `terrace merge` needs of it as JSON, and exit with 0
    #[arg(long, value_name = "K/N")]
    shard: Option<Shard>,
}

impl Sharding {
    /// The shard, if there is one. `options` are those of the `command` on which its answer depends.
    pub(crate) fn start(
        &self,
        session: &Session,
        command: &str,
        mut options: Value,
    ) -> Option<Shard> {
        let shard = self.shard?;
        options["top"] = session.tops().into();
        options["order"] = match session.order() {
            OrderChoice::Listed(names) => hash(names.join("\n").as_bytes()).ok().into(),
            OrderChoice::Rule(Order::Input) => "input".into(),
            OrderChoice::Rule(Order::DepthFirst) => "df".into(),
            OrderChoice::Rule(_) => "level-df".into(),
            _ => "auto".into(),
        };
        session.set_label(Label {
            number: shard.number(),
            count: shard.count(),
            job: Job {
                command: command.into(),
                inputs: Vec::new(),
                options,
                split_version: Shard::SPLIT_VERSION,
            },
        });
        Some(shard)
    }
}

/// The SHA-256 of `content`, in hexadecimal.
pub(crate) fn hash(mut content: impl io::Read) -> io::Result<String> {
    let (mut hasher, mut block) = (Sha256::new(), [0; 1 << 16]);
    while let length @ 1.. = content.read(&mut block)? {
        hasher.update(&block[..length]);
    }
    let digest = hasher.finalize();
    Ok(digest.iter().map(|byte| format!("{byte:02x}")).collect())
}

/// What the shards of one job have in common.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Job {
    command: String,
    inputs: Vec<String>,
    options: Value,
    split_version: u32,
}

impl Job {
    /// What tells it from all others. A shard that has not read all of its input has only the beginning.
    pub(crate) fn name(&self) -> String {
        json!([self.split_version, self.command, self.options]).to_string() + &self.inputs.join(" ")
    }
}

/// Says where a shard belongs, under the key `shard`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Label {
    pub(crate) number: u32,
    pub(crate) count: u32,
    #[serde(flatten)]
    pub(crate) job: Job,
}

impl Label {
    pub(crate) fn attach(&self, report: &mut Report, inputs: Vec<String>) {
        let job = Job {
            inputs,
            ..self.job.clone()
        };
        report.key("shard", json!(Self { job, ..*self }));
    }
}

/// What a shard has found, under the key `part`.
#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Part {
    /// Of a CNF: its share of each factor, and whether that has a model.
    Factors {
        task: String,
        factors: Vec<(String, bool)>,
        nodes: u64,
    },
    /// Of a circuit: the name of each root, and its share of the count.
    Counts {
        roots: Vec<(Option<String>, String)>,
    },
    /// The `result` of the whole job, if this shard decides it or none does.
    Verdict { is_decisive: bool, result: Report },
}

impl Part {
    pub(crate) fn verdict(is_decisive: bool, result: Report) -> Self {
        Self::Verdict {
            is_decisive,
            result,
        }
    }

    pub(crate) fn report(self, session: &Session, shard: Shard, split: Split) -> Report {
        let mut report = self.alone();
        match split {
            Split::Outputs(runs) => _ = report.key("split", json!({ "runs_of_outputs": runs })),
            Split::Cubes(cubes) => {
                report.key("split", json!({ "cubes": cubes }));
                match cubes {
                    _ if cubes >= shard.count() as usize => {}
                    ..=1 => session.warn("this job cannot be split: no variable is left to split on, so one shard does it all"),
                    _ => session.warn(format_args!("this job splits into only {cubes} cubes, so some shards have nothing to do")),
                }
            }
            _ => {}
        }
        report
    }

    fn alone(self) -> Report {
        let mut report = Report::default();
        report.key("part", json!(self));
        report
    }
}

/// Runs a `job` that cannot be split because of the `obstacle`. Of shards, the first does it all.
pub(crate) fn unsplit(
    session: &Session,
    shard: Option<Shard>,
    obstacle: &str,
    job: impl FnOnce() -> Result<Report>,
) -> Result<Report> {
    let Some(shard) = shard else {
        return job();
    };
    if shard.count() > 1 {
        session.warn(format_args!(
            "this job cannot be split: {obstacle}, so the first shard does it all"
        ));
    }
    let is_decisive = shard.number() == 1;
    let result = is_decisive.then(job).transpose()?.unwrap_or_default();
    Ok(Part::verdict(is_decisive, result).alone())
}
