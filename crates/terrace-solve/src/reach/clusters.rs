//! A conjunction in clusters, so that a variable is quantified as soon as no later one has it.
//!
//! The conjuncts are put in an order that finishes variables early and brings new ones in late.
//! Neighbours then merge while they stay small.

use terrace::{Bdd, Live, Result};

use super::variables::{Role, Variables};
use crate::charged::{Lists, Table, Tournament};
use crate::logic::Keeper;

/// Neighbours merge up to this many nodes. Fewer clusters mean fewer operations in each step, but
/// later quantification.
const CLUSTER_NODES: u64 = 1_000;
/// The gain of finishing a variable, and the loss of bringing one in.
const WHOLE: i64 = 1 << 16;

#[derive(Debug)]
pub(super) struct Clusters {
    /// At least one.
    clusters: Table<Live>,
    /// For each cluster, the inputs and current variables that no later one has.
    finished: Lists<u32>,
}

impl Clusters {
    /// `in_states` says which variables the sets that [`product`](Self::product) gets may have.
    pub(super) fn new(
        variables: &mut Variables,
        conjuncts: &[Live],
        in_states: &[bool],
    ) -> Result<Self> {
        let ctx = variables.context().clone();
        let supports = supports(variables, conjuncts)?;
        let order = greedy_order(variables, &supports, in_states)?;
        // By variable, the first and the last place in that order that have it.
        let mut spans = Table::filled(&ctx, None, variables.len())?;
        for (place, &conjunct) in order.iter().enumerate() {
            for &variable in &supports[conjunct as usize] {
                spans[variable as usize].get_or_insert((place, place)).1 = place;
            }
        }
        let (mut clusters, mut cluster_at) = (Table::new(&ctx)?, Table::new(&ctx)?);
        let (mut open, mut opened_at) = (variables.keep(ctx.constant(true))?, 0);
        for (place, &conjunct) in order.iter().enumerate() {
            variables.pause()?;
            // An input that only one cluster has need not wait for a step.
            let private = |from: usize| {
                let (spans, variables) = (&spans, &*variables);
                let is_private = move |&&variable: &&u32| {
                    let span = spans[variable as usize];
                    !in_states[variable as usize]
                        && variables.role(variable) == Role::Input
                        && span.is_some_and(|(first, last)| first >= from && last == place)
                };
                let private = supports[conjunct as usize].iter().filter(is_private);
                private.map(|&variable| variables.level_of(variable))
            };
            let alone = conjuncts[conjunct as usize].get().exists(private(place))?;
            let cluster = open.get();
            let is_worth_trying = cluster.node_count() + alone.node_count() <= CLUSTER_NODES;
            let merged = (is_worth_trying || cluster.is_true())
                .then(|| cluster.and_exists(&alone, private(opened_at)))
                .transpose()?
                .filter(|merged| cluster.is_true() || merged.node_count() <= CLUSTER_NODES);
            if merged.is_none() {
                clusters.push(open)?;
                opened_at = place;
            }
            open = variables.keep(merged.unwrap_or(alone))?;
            cluster_at.push(clusters.len())?;
        }
        clusters.push(open)?;
        let quantified = (0..variables.len() as u32).filter(|&v| variables.role(v) != Role::Next);
        let last = |variable: u32| spans[variable as usize].map_or(0, |(_, last)| cluster_at[last]);
        let finished = quantified.map(|variable| (last(variable), variable));
        let finished = Lists::grouped(&ctx, clusters.len(), finished)?;
        Ok(Self { clusters, finished })
    }

    /// The conjunction with `states`, as a function of the next variables alone.
    pub(super) fn product(&self, variables: &mut Variables, states: &Live) -> Result<Bdd> {
        let mut product = states.clone();
        for (cluster, finished) in self.clusters.iter().zip(self.finished.iter()) {
            variables.pause()?;
            product = and_exists(variables, &product, cluster, finished)?;
        }
        Ok(product.get())
    }
}

/// In one operation or, if that explodes, a variable at a time, so that sifting can step in.
fn and_exists(variables: &mut Variables, f: &Live, g: &Live, quantified: &[u32]) -> Result<Live> {
    let at_once = |variables: &Variables| {
        let levels = quantified.iter().map(|&number| variables.level_of(number));
        f.get().and_exists(&g.get(), levels)
    };
    if let Some(result) = variables.unless_exploding(at_once)? {
        return variables.keep(result);
    }
    let mut result = variables.keep(f.get().and(&g.get())?)?;
    let mut left = Table::collect(variables.context(), quantified.iter().copied())?;
    left.sort_unstable_by_key(|&number| variables.level_of(number));
    while let Some(number) = left.pop() {
        variables.pause()?;
        result = variables.keep(result.get().exists([variables.level_of(number)])?)?;
    }
    Ok(result)
}

/// The variables of each conjunct.
fn supports(variables: &Variables, conjuncts: &[Live]) -> Result<Lists<u32>> {
    let mut supports = Lists::with_capacity(variables.context(), conjuncts.len(), 0)?;
    for conjunct in conjuncts {
        variables.context().check_limits()?;
        supports.push(variables.support(conjunct)?)?;
    }
    Ok(supports)
}

/// Always takes the conjunct that does most to finish variables, less those that it brings in.
fn greedy_order(
    variables: &Variables,
    supports: &Lists<u32>,
    in_states: &[bool],
) -> Result<Table<u32>> {
    const TAKEN: (i64, u32) = (i64::MAX, 0);
    let ctx = variables.context();
    let uses = (supports.iter().zip(0..))
        .flat_map(|(support, conjunct)| support.iter().map(move |&v| (v as usize, conjunct)));
    let readers: Lists<u32> = Lists::grouped(ctx, variables.len(), uses)?;
    let mut left = Table::collect(ctx, readers.iter().map(<[_]>::len))?;
    let cost = |variable: u32, left: usize| {
        let is_new = !in_states[variable as usize] && left == readers[variable as usize].len();
        let is_quantified = variables.role(variable) != Role::Next;
        // The share changes only at powers of two, so all updates together take linear time.
        let share = WHOLE / left.next_power_of_two() as i64;
        WHOLE * i64::from(is_new) - share * i64::from(is_quantified)
    };
    let total = |support: &[u32]| Some(support.iter().map(|&v| cost(v, left[v as usize])).sum());
    let mut costs: Table<Option<i64>> = Table::collect(ctx, supports.iter().map(total))?;
    let mut order = Table::with_capacity(ctx, costs.len())?;
    if costs.is_empty() {
        return Ok(order);
    }
    let keys = costs.iter().enumerate();
    let mut queue = Tournament::new(ctx, keys.map(|(n, cost)| (cost.unwrap_or(0), n as u32)))?;
    while order.len() < costs.len() {
        ctx.check_limits()?;
        let best = queue.least().1;
        queue.set(best as usize, TAKEN);
        costs[best as usize] = None;
        order.push(best)?;
        for &variable in &supports[best as usize] {
            let left = &mut left[variable as usize];
            *left -= 1;
            let change = cost(variable, *left) - cost(variable, *left + 1);
            if change == 0 {
                continue;
            }
            for &reader in &readers[variable as usize] {
                if let Some(cost) = &mut costs[reader as usize] {
                    *cost += change;
                    queue.set(reader as usize, (*cost, reader));
                }
            }
        }
    }
    Ok(order)
}
