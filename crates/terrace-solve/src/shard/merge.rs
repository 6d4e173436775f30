//! From the findings of shards to the answer of the whole job.

use std::cmp::Reverse;
use std::collections::HashMap;

use terrace::{BigRational, BigUint};

use super::Shard;

/// A number of models, or a sum of their weights.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Subtotal {
    pub(crate) value: BigRational,
    pub(crate) is_satisfiable: bool,
}

impl Subtotal {
    /// Weights can sum to 0 even where there is a model.
    pub fn new(value: BigRational, is_satisfiable: bool) -> Self {
        Self {
            value,
            is_satisfiable,
        }
    }

    /// The number, or the sum.
    pub fn value(&self) -> &BigRational {
        &self.value
    }

    /// Whether there is a model.
    pub fn is_satisfiable(&self) -> bool {
        self.is_satisfiable
    }

    pub(crate) fn add(&mut self, other: &Self) {
        self.value += &other.value;
        self.is_satisfiable |= other.is_satisfiable;
    }
}

/// What a shard has come to.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Finding {
    /// Of [`cnf_count_share`](crate::cnf_count_share).
    Factors(Vec<Subtotal>),
    /// Of [`circuit_count_share`](crate::circuit_count_share).
    Counts(Vec<BigUint>),
    /// It settles the whole job, as a counterexample or a witness does.
    Decisive,
    /// It has none of those, and the job has none if no shard has.
    Indecisive,
    /// It has not finished.
    Failed,
}

impl Finding {
    /// Equal for those that can be added up.
    fn shape(&self) -> (u8, usize) {
        match self {
            Self::Factors(factors) => (1, factors.len()),
            Self::Counts(counts) => (2, counts.len()),
            _ => (0, 0),
        }
    }
}

/// A finding, and where it belongs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ShardReport {
    job: String,
    shard: Shard,
    finding: Finding,
}

impl ShardReport {
    /// `job` must tell the input, the options and the [`SPLIT_VERSION`](Shard::SPLIT_VERSION) from all others.
    pub fn new(job: impl Into<String>, shard: Shard, finding: Finding) -> Self {
        Self {
            job: job.into(),
            shard,
            finding,
        }
    }

    /// Whether both have finished, and belong to different jobs.
    pub fn is_foreign_to(&self, other: &Self) -> bool {
        self.is_finished() && other.is_finished() && self.kin() != other.kin()
    }

    fn is_finished(&self) -> bool {
        self.finding != Finding::Failed
    }

    fn kin(&self) -> (&str, u32, (u8, usize)) {
        (&self.job, self.shard.count, self.finding.shape())
    }
}

/// The answer of a whole job.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Merged {
    /// That of a CNF.
    Count(Subtotal),
    /// That of each root.
    Counts(Vec<BigUint>),
    /// That of the report at this position: the first shard that decides, or else shard 1.
    AsReport(usize),
}

/// Why reports give no answer. They are named by their positions.
#[derive(Clone, Debug, Default, PartialEq, Eq, thiserror::Error)]
#[error("{} shards are to be run again, and {} reports to be left out", again.len(), failed.len() + repeated.len() + foreign.len())]
#[non_exhaustive]
pub struct Incomplete {
    /// The shards that have no finished report, in order.
    pub again: Vec<Shard>,
    /// The reports that have not finished.
    pub failed: Vec<usize>,
    /// Those of a shard that has an earlier one.
    pub repeated: Vec<usize>,
    /// Those of another job, or another number of shards, than most.
    pub foreign: Vec<usize>,
}

/// The answer of the job that most `reports` belong to. That takes each of its shards once and no
/// other report, unless one of its shards is decisive and no other job has as many.
///
/// ```
/// use terrace_solve::{Finding, Merged, Shard, ShardReport, cnf_count_share, merge};
///
/// let dimacs = "p cnf 3 2\n1 2 0\n-1 3 0\n";
/// let cnf = terrace_formats::Source::from_bytes("small.cnf", dimacs)?.cnf()?.into_value();
/// let mut reports = Vec::new();
/// for shard in [Shard::new(1, 2)?, Shard::new(2, 2)?] {
///     let (factors, _) = cnf_count_share(&terrace::Context::new()?, &cnf, shard)?.into_value();
///     reports.push(ShardReport::new("small", shard, Finding::Factors(factors)));
/// }
/// let Merged::Count(count) = merge(&reports)? else { unreachable!() };
/// assert_eq!(count.value().to_string(), "4");
/// assert_eq!(merge(&reports[..1]).unwrap_err().again, [Shard::new(2, 2)?]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn merge(reports: &[ShardReport]) -> Result<Merged, Incomplete> {
    let mut votes = HashMap::new();
    for report in reports.iter().filter(|report| report.is_finished()) {
        *votes.entry(report.kin()).or_insert(0) += 1;
    }
    let Some(leader) = reports
        .iter()
        .min_by_key(|report| Reverse(votes.get(&report.kin())))
    else {
        return Err(Incomplete::default());
    };
    let count = leader.shard.count;
    let (mut places, mut faults) = (vec![None; count as usize], Incomplete::default());
    for (position, report) in reports.iter().enumerate() {
        if !report.is_finished() {
            faults.failed.push(position);
        } else if report.is_foreign_to(leader) {
            faults.foreign.push(position);
        } else if *places[report.shard.number as usize - 1].get_or_insert(position) != position {
            faults.repeated.push(position);
        }
    }
    let present = || {
        places
            .iter()
            .flatten()
            .map(|&position| (position, &reports[position].finding))
    };
    let most = votes.get(&leader.kin());
    let has_no_rival = votes.values().filter(|&own| Some(own) == most).count() == 1;
    let decisive = present().find(|(_, finding)| **finding == Finding::Decisive);
    if let Some((position, _)) = decisive.filter(|_| has_no_rival) {
        return Ok(Merged::AsReport(position));
    }
    let missing = (1..).zip(&places).filter(|(_, place)| place.is_none());
    faults.again = missing.map(|(number, _)| Shard { number, count }).collect();
    let Some(first) = places[0].filter(|_| faults == Incomplete::default()) else {
        return Err(faults);
    };
    let mut sum = reports[first].finding.clone();
    for (_, finding) in present().skip(1) {
        match (&mut sum, finding) {
            (Finding::Factors(sums), Finding::Factors(more)) => sums
                .iter_mut()
                .zip(more)
                .for_each(|(sum, more)| sum.add(more)),
            (Finding::Counts(sums), Finding::Counts(more)) => sums
                .iter_mut()
                .zip(more)
                .for_each(|(sum, more)| *sum += more),
            _ => {}
        }
    }
    Ok(match sum {
        Finding::Factors(sums) => Merged::Count(Subtotal {
            is_satisfiable: sums.iter().all(Subtotal::is_satisfiable),
            value: sums.into_iter().map(|sum| sum.value).product(),
        }),
        Finding::Counts(sums) => Merged::Counts(sums),
        _ => Merged::AsReport(first),
    })
}
