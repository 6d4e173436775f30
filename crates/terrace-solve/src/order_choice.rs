//! How a user asks for a variable order.

use std::borrow::Cow;

use terrace::{Bundle, Context, Diagram, Permutation};
use terrace_formats::{Circuit, Latch, Port};

use crate::charged::{Names, Table, optional};
use crate::order::inverse;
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
    /// Names from top to bottom. An entry that is not a name is split at white space, and a
    /// name of several words is also known by each. Variables that are not listed come last, as
    /// declared.
    Listed(Vec<String>),
}

impl OrderChoice {
    /// What brings `bundle` into this order, if that is [listed](Self::Listed). A variable without a
    /// name goes by its id.
    pub fn permutation<D: Diagram>(&self, bundle: &Bundle<D>) -> Result<Option<Permutation>> {
        let Self::Listed(entries) = self else {
            return Ok(None);
        };
        let ctx = bundle.context();
        let name = |(id, variable): (u32, u32)| {
            bundle
                .name(variable)
                .map_or_else(|| id.to_string().into(), Cow::Borrowed)
        };
        let levels = listed_levels(ctx, entries, bundle.all_ids().zip(0..).map(name))?;
        let order = inverse(Some(ctx), &levels)?;
        Ok(Some(Permutation::from_order(order.iter().copied())?))
    }

    /// The orders to try for a circuit, each as in [`Order::levels`]. They are distinct, and there
    /// is at least one. A guess that the budget has no room for is left out.
    pub(crate) fn candidates(&self, ctx: &Context, circuit: &Circuit) -> Result<Vec<Table<u32>>> {
        Ok(match self {
            Self::Rule(order) => vec![order.charged_levels(Some(ctx), circuit)?],
            Self::Listed(entries) => vec![listed_levels(ctx, entries, source_names(circuit))?],
            Self::Auto => {
                let declared = Order::Input.charged_levels(Some(ctx), circuit)?;
                let mut orders = Vec::new();
                for placement in [Placement::Interleaved, Placement::Last] {
                    add_distinct(
                        &mut orders,
                        optional(deepest_first(ctx, circuit, placement))?,
                    );
                }
                add_distinct(&mut orders, optional(by_bus(ctx, circuit))?.flatten());
                for rule in [Order::LevelDepthFirst, Order::DepthFirst] {
                    add_distinct(
                        &mut orders,
                        optional(rule.charged_levels(Some(ctx), circuit))?,
                    );
                }
                add_distinct(&mut orders, [declared]);
                orders
            }
        })
    }
}

/// Adds those of `more` that `orders` does not have yet.
pub(crate) fn add_distinct(
    orders: &mut Vec<Table<u32>>,
    more: impl IntoIterator<Item = Table<u32>>,
) {
    for order in more {
        if orders.iter().all(|known| **known != *order) {
            orders.push(order);
        }
    }
}

/// The names of the inputs and then of the latches.
pub(crate) fn source_names(circuit: &Circuit) -> impl Iterator<Item = &str> {
    let inputs = circuit.inputs().iter().map(Port::name);
    inputs.chain(circuit.latches().iter().map(Latch::name))
}

/// The level of each of the variables called `names`, by the rules of [`OrderChoice::Listed`].
pub(crate) fn listed_levels(
    ctx: &Context,
    entries: &[String],
    names: impl Iterator<Item: AsRef<str>>,
) -> Result<Table<u32>> {
    const UNLISTED: u32 = u32::MAX;
    let mut names = Names::new(ctx, names)?;
    let (mut aliases, owners) = names.words(ctx)?;
    let mut levels = Table::filled(ctx, UNLISTED, names.len())?;
    let mut next = 0;
    for entry in entries {
        ctx.check_limits()?;
        let (whole, words) = match names.contains(entry) {
            true => (Some(entry.as_str()), ""),
            false => (None, entry.as_str()),
        };
        for name in whole.into_iter().chain(words.split_whitespace()) {
            let variable = if names.contains(name) {
                names.take(name)
            } else if aliases.contains(name) {
                aliases.take(name).map(|word| owners[word] as usize)
            } else {
                return Err(Error::UnknownVariable(name.into()));
            };
            let Some(variable) = variable.filter(|&variable| levels[variable] == UNLISTED) else {
                return Err(Error::RepeatedVariable(name.into()));
            };
            levels[variable] = next;
            next += 1;
        }
    }
    let unlisted = levels.iter_mut().filter(|level| **level == UNLISTED);
    unlisted.zip(next..).for_each(|(level, free)| *level = free);
    Ok(levels)
}
