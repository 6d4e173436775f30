//! A formula in conjunctive normal form.

use std::collections::BTreeMap;
use std::fmt;

use num_rational::BigRational;

use crate::meter::{allocation, map_entry};
use crate::weight;

/// A variable or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Literal(u32);

impl Literal {
    pub(crate) fn new(variable: u32, is_positive: bool) -> Self {
        Self(2 * variable + u32::from(is_positive))
    }

    /// The variable, counted from 0: DIMACS writes it one higher.
    pub fn variable(self) -> u32 {
        self.0 / 2
    }

    /// The value of the variable that makes the literal true.
    pub fn is_positive(self) -> bool {
        self.0 % 2 == 1
    }
}

/// What is to be counted. Displays as in the model counting competition: `mc`, `wmc`, `pmc` or `pwmc`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct CountingTask {
    pub(crate) is_projected: bool,
    pub(crate) is_weighted: bool,
}

impl CountingTask {
    /// Whether models that agree on the projection count as one.
    pub fn is_projected(self) -> bool {
        self.is_projected
    }

    /// Whether each model counts with its weight.
    pub fn is_weighted(self) -> bool {
        self.is_weighted
    }
}

impl fmt::Display for CountingTask {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let projected = if self.is_projected { "p" } else { "" };
        let weighted = if self.is_weighted { "w" } else { "" };
        write!(f, "{projected}{weighted}mc")
    }
}

/// Clauses over the variables `0..variable_count()`, with what a model counter needs to know.
///
/// ```
/// let dimacs = "p cnf 3 1\nc 1 engine\nc p show 1 3 0\nc p weight 1 0.3 0\n1 -2 0\n";
/// let cnf = terrace_formats::Source::from_bytes("car.cnf", dimacs)?.cnf()?.into_value();
/// assert_eq!((cnf.name(0), cnf.projection()), (Some("engine"), Some(&[0, 2][..])));
/// assert_eq!(cnf.weights(0).unwrap().map(|weight| weight.to_string()), ["7/10", "3/10"]);
/// # Ok::<(), terrace_formats::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Cnf {
    pub(crate) variable_count: u32,
    pub(crate) literals: Vec<Literal>,
    pub(crate) clause_ends: Vec<u32>,
    pub(crate) task: CountingTask,
    pub(crate) projection: Option<Vec<u32>>,
    pub(crate) weights: BTreeMap<u32, [BigRational; 2]>,
    pub(crate) names: BTreeMap<u32, String>,
}

impl Cnf {
    /// The number of variables in the header, used or not.
    pub fn variable_count(&self) -> u32 {
        self.variable_count
    }

    /// The clauses as written: they may be empty, repeat a literal or be tautologies.
    pub fn clauses(
        &self,
    ) -> impl ExactSizeIterator<Item = &[Literal]> + DoubleEndedIterator + Clone {
        (0..self.clause_ends.len()).map(|clause| {
            let start = clause
                .checked_sub(1)
                .map_or(0, |before| self.clause_ends[before]);
            &self.literals[start as usize..self.clause_ends[clause] as usize]
        })
    }

    /// The task that a `c t` line names, or else the one that the projection and weights imply.
    /// The formula has neither of those unless its task uses them.
    pub fn task(&self) -> CountingTask {
        self.task
    }

    /// The variables to count over, ascending and distinct, if the file projects. May be empty.
    pub fn projection(&self) -> Option<&[u32]> {
        self.projection.as_deref()
    }

    /// Whether any variable has a weight.
    pub fn is_weighted(&self) -> bool {
        !self.weights.is_empty()
    }

    /// The weights of a variable's being false and being true. `None` means that both are 1.
    pub fn weights(&self, variable: u32) -> Option<[&BigRational; 2]> {
        self.weights.get(&variable).map(<[_; 2]>::each_ref)
    }

    /// The name that a comment gives to a variable.
    pub fn name(&self, variable: u32) -> Option<&str> {
        self.names.get(&variable).map(String::as_str)
    }

    /// The heap memory that the formula holds, as an upper estimate.
    pub fn size_in_bytes(&self) -> u64 {
        let lists = size_of_val(&self.literals[..])
            + size_of_val(&self.clause_ends[..])
            + self.projection().map_or(0, size_of_val);
        let weights = self.weights.values().flatten().map(weight::size_in_bytes);
        let name = |name: &String| map_entry::<(u32, String)>() + allocation(name.capacity());
        (lists + weights.chain(self.names.values().map(name)).sum::<usize>()) as u64
    }
}
