//! From the findings of shards to the answer of the whole job.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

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
    /// Adds the numbers of `other`. Says whether the two are of one kind.
    fn add(&mut self, other: &Self) -> bool {
        match (self, other) {
            (Self::Factors(sums), Self::Factors(more)) if sums.len() == more.len() => {
                sums.iter_mut()
                    .zip(more)
                    .for_each(|(sum, more)| sum.add(more));
            }
            (Self::Counts(sums), Self::Counts(more)) if sums.len() == more.len() => {
                sums.iter_mut()
                    .zip(more)
                    .for_each(|(sum, more)| *sum += more);
            }
            (Self::Decisive | Self::Indecisive, Self::Decisive | Self::Indecisive) => {}
            _ => return false,
        }
        true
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

/// Why reports give no answer. They are named by their positions, from 0 in the order that they were added.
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

/// Joins the reports of shards. It keeps one sum for each job, not the findings.
///
/// ```
/// use terrace_solve::{Finding, Merged, Merger, Shard, cnf_count_share};
///
/// let dimacs = "p cnf 3 2\n1 2 0\n-1 3 0\n";
/// let cnf = terrace_formats::Source::from_bytes("small.cnf", dimacs)?.cnf()?.into_value();
/// let mut merger = Merger::default();
/// for shard in [Shard::new(1, 2)?, Shard::new(2, 2)?] {
///     let (factors, _) = cnf_count_share(&terrace::Context::new()?, &cnf, shard)?.into_value();
///     merger.add("small", shard, Finding::Factors(factors));
/// }
/// let Merged::Count(count) = merger.finish()? else { unreachable!() };
/// assert_eq!(count.value().to_string(), "4");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Merger {
    /// By number of shards and job.
    tallies: BTreeMap<(u32, String), Tally>,
    failed: Vec<usize>,
    reports: usize,
}

/// The reports of one job.
#[derive(Clone, Debug, Default)]
struct Tally {
    /// All of them, failed ones included.
    positions: Vec<usize>,
    /// The numbers of their shards.
    numbers: BTreeSet<u32>,
    /// By the number of a shard, its first finished report and whether that is decisive.
    places: BTreeMap<u32, (usize, bool)>,
    sum: Option<Finding>,
    repeated: Vec<usize>,
    /// Those with another kind of finding than the first.
    misfits: Vec<usize>,
}

impl Merger {
    /// Takes a report. `job` must tell the input, the options and the [`SPLIT_VERSION`](Shard::SPLIT_VERSION)
    /// from all others. A shard that has failed before it knew all that gives the beginning that it knew.
    pub fn add(&mut self, job: &str, shard: Shard, finding: Finding) {
        let position = self.reports;
        self.reports += 1;
        let tally = self.tallies.entry((shard.count, job.into())).or_default();
        tally.positions.push(position);
        tally.numbers.insert(shard.number);
        let place = (position, finding == Finding::Decisive);
        match &mut tally.sum {
            _ if finding == Finding::Failed => return self.failed.push(position),
            _ if tally.places.contains_key(&shard.number) => return tally.repeated.push(position),
            Some(sum) => {
                if !sum.add(&finding) {
                    return tally.misfits.push(position);
                }
            }
            None => tally.sum = Some(finding),
        }
        tally.places.insert(shard.number, place);
    }

    /// The number of different jobs that the reports name.
    pub fn jobs(&self) -> usize {
        self.votes().filter(|&votes| votes > 0).count()
    }

    /// For each tally its number of shards, or 0 if they have failed and may belong to the next.
    fn votes(&self) -> impl Iterator<Item = usize> {
        let next_keys = self.tallies.keys().skip(1).map(Some).chain([None]);
        (self.tallies.iter().zip(next_keys)).map(|(((count, job), tally), next)| {
            let begins_next = next.is_some_and(|next| next.0 == *count && next.1.starts_with(job));
            if begins_next && tally.places.is_empty() {
                0
            } else {
                tally.numbers.len()
            }
        })
    }

    /// The answer of the job that most shards belong to. That takes each of its shards once and no
    /// other report, unless one of its shards is decisive and no other job has as many shards.
    pub fn finish(self) -> Result<Merged, Incomplete> {
        let votes = Vec::from_iter(self.votes()).into_iter();
        let voted = votes
            .zip(self.tallies)
            .map(|(votes, ((count, _), tally))| (votes, count, tally));
        let mut tallies = Vec::from_iter(voted);
        tallies.sort_by_key(|(votes, _, tally)| (*votes, Reverse(tally.positions[0])));
        let Some((most, count, leader)) = tallies.pop() else {
            return Err(Incomplete::default());
        };
        let has_no_rival = tallies.last().is_none_or(|rival| rival.0 < most);
        if let Some(&(position, _)) = leader.places.values().find(|place| has_no_rival && place.1) {
            return Ok(Merged::AsReport(position));
        }
        let others = tallies.into_iter().flat_map(|(.., tally)| tally.positions);
        let has_finished = |position: &usize| self.failed.binary_search(position).is_err();
        let mut foreign = Vec::from_iter(others.filter(has_finished).chain(leader.misfits));
        foreign.sort_unstable();
        let missing = (1..=count).filter(|number| !leader.places.contains_key(number));
        let faults = Incomplete {
            again: missing.map(|number| Shard { number, count }).collect(),
            failed: self.failed,
            repeated: leader.repeated,
            foreign,
        };
        match leader.sum {
            _ if faults != Incomplete::default() => Err(faults),
            Some(Finding::Factors(sums)) => Ok(Merged::Count(Subtotal {
                is_satisfiable: sums.iter().all(Subtotal::is_satisfiable),
                value: sums.into_iter().map(|sum| sum.value).product(),
            })),
            Some(Finding::Counts(sums)) => Ok(Merged::Counts(sums)),
            _ => Ok(Merged::AsReport(leader.places[&1].0)),
        }
    }
}
