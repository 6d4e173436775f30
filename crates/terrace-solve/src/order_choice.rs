//! How a user asks for a variable order.

use std::collections::{HashMap, VecDeque};

use terrace_formats::{Circuit, Latch, Port};

use crate::order_guess::{Placement, by_bus, deepest_first};
use crate::{Error, Order, Result};

/// Where the variable order comes from.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum OrderChoice {
    /// Try several orders, and go on with the best. This uses the context's
    /// [work limit](terrace::Context::set_work_limit) and leaves it lifted, so nothing else should
    /// run in that context meanwhile.
    #[default]
    Auto,
    /// One structural rule.
    Rule(Order),
    /// Names from top to bottom. An entry that is not a name is split at white space. Variables
    /// that are not listed come last, as declared.
    Listed(Vec<String>),
}

impl OrderChoice {
    /// The orders to try for a circuit, each as in [`Order::levels`]. They are distinct, and there
    /// is at least one.
    pub(crate) fn candidates(&self, circuit: &Circuit) -> Result<Vec<Vec<u32>>> {
        Ok(match self {
            Self::Rule(order) => vec![order.levels(circuit)],
            Self::Listed(entries) => vec![listed_levels(entries, source_names(circuit))?],
            Self::Auto => {
                let walks = [Placement::Interleaved, Placement::Last];
                let walks = walks.map(|placement| deepest_first(circuit, placement));
                let rules = [Order::LevelDepthFirst, Order::DepthFirst, Order::Input];
                let rules = rules.map(|rule| rule.levels(circuit));
                let mut distinct = Vec::new();
                for levels in walks.into_iter().chain(by_bus(circuit)).chain(rules) {
                    if !distinct.contains(&levels) {
                        distinct.push(levels);
                    }
                }
                distinct
            }
        })
    }
}

/// The names of the inputs and then of the latches.
pub(crate) fn source_names(circuit: &Circuit) -> impl Iterator<Item = &str> {
    let inputs = circuit.inputs().iter().map(Port::name);
    inputs.chain(circuit.latches().iter().map(Latch::name))
}

/// The level of each of the variables called `names`, by the rules of [`OrderChoice::Listed`].
pub(crate) fn listed_levels<'a>(
    entries: &[String],
    names: impl IntoIterator<Item = &'a str>,
) -> Result<Vec<u32>> {
    let mut unplaced: HashMap<&str, VecDeque<usize>> = HashMap::new();
    let mut levels = Vec::new();
    for name in names {
        unplaced.entry(name).or_default().push_back(levels.len());
        levels.push(None);
    }
    let mut free = 0..;
    for entry in entries {
        let words = match unplaced.contains_key(entry.as_str()) {
            true => vec![entry.as_str()],
            false => entry.split_whitespace().collect(),
        };
        for name in words {
            let variable = unplaced
                .get_mut(name)
                .ok_or_else(|| Error::UnknownVariable(name.into()))?
                .pop_front()
                .ok_or_else(|| Error::RepeatedVariable(name.into()))?;
            levels[variable] = free.next();
        }
    }
    let placed = |level: Option<u32>| level.or_else(|| free.next());
    Ok(levels.into_iter().filter_map(placed).collect())
}
