//! Variable orders from the structure of clauses. Each lists a part's variables from the top.

use std::collections::BTreeSet;

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;
use terrace::{Context, Result};

use super::Part;

/// Up to this many variables, no order can make a diagram large.
const ANY_ORDER_WILL_DO: usize = 10;
/// Longer clauses link only neighbouring literals, and an elimination that would link more
/// variables than this links none, which keeps the graph's size linear.
const LARGEST_CLIQUE: usize = 64;
const ELIMINATIONS: u64 = 4;
const FORCE_ROUNDS: usize = 50;

/// Distinct orders, the most promising first.
pub(super) fn candidates(ctx: &Context, part: &Part) -> Result<Vec<Vec<usize>>> {
    let declared: Vec<usize> = (0..part.variables.len()).collect();
    if declared.len() <= ANY_ORDER_WILL_DO {
        return Ok(vec![declared]);
    }
    let mut orders = Vec::new();
    for seed in 0..ELIMINATIONS {
        orders.push(by_elimination(ctx, part, seed)?);
    }
    for start in [orders[0].clone(), declared.clone()] {
        orders.push(force(ctx, part, start)?);
    }
    orders.push(declared);
    let mut seen = BTreeSet::new();
    orders.retain(|order| seen.insert(order.clone()));
    Ok(orders)
}

/// For each variable, those that share a clause with it.
fn neighbours(part: &Part) -> Vec<BTreeSet<usize>> {
    let mut graph = vec![BTreeSet::new(); part.variables.len()];
    for clause in &part.clauses {
        let reach = if clause.len() <= LARGEST_CLIQUE {
            LARGEST_CLIQUE
        } else {
            1
        };
        for (at, a) in clause.iter().enumerate() {
            for b in clause[at + 1..].iter().take(reach) {
                graph[a.variable()].insert(b.variable());
                graph[b.variable()].insert(a.variable());
            }
        }
    }
    graph
}

/// Walks an elimination tree from its root.
///
/// Variables leave the graph by least degree, each linking its neighbours, and the first of those
/// to leave is its parent. Subtrees meet only through their ancestors, so a level has to remember
/// only some of those. The largest subtree comes last, where it keeps no sibling waiting.
fn by_elimination(ctx: &Context, part: &Part, seed: u64) -> Result<Vec<usize>> {
    let (mut graph, count) = (neighbours(part), part.variables.len());
    let mut lots: Vec<usize> = (0..count).collect();
    lots.shuffle(&mut ChaCha8Rng::seed_from_u64(seed));
    let entry = |graph: &[BTreeSet<usize>], v: usize| (graph[v].len(), lots[v], v);
    let mut queue: BTreeSet<_> = (0..count).map(|v| entry(&graph, v)).collect();
    let (mut sequence, mut time) = (Vec::new(), vec![0; count]);
    while let Some((degree, _, variable)) = queue.pop_first() {
        ctx.check_limits()?;
        let around = std::mem::take(&mut graph[variable]);
        for &other in &around {
            queue.remove(&entry(&graph, other));
            graph[other].remove(&variable);
            if degree <= LARGEST_CLIQUE {
                graph[other].extend(around.iter().filter(|&&v| v != other));
            }
            queue.insert(entry(&graph, other));
        }
        graph[variable] = around;
        time[variable] = sequence.len();
        sequence.push(variable);
    }

    let (mut children, mut sizes, mut stack) =
        (vec![Vec::new(); count], vec![1; count], Vec::new());
    for variable in sequence {
        match graph[variable].iter().min_by_key(|&&other| time[other]) {
            Some(&parent) => {
                sizes[parent] += sizes[variable];
                children[parent].push(variable);
            }
            None => stack.push(variable),
        }
    }
    let mut order = Vec::new();
    while let Some(variable) = stack.pop() {
        order.push(variable);
        children[variable].sort_by_key(|&child| sizes[child]);
        stack.extend(children[variable].iter().rev());
    }
    Ok(order)
}

/// FORCE (Aloul, Markov and Sakallah, 2003): each variable moves to the mean of its clauses'
/// centres, again and again. Gives the order in which the clauses spanned least.
fn force(ctx: &Context, part: &Part, mut order: Vec<usize>) -> Result<Vec<usize>> {
    let (mut places, mut best) = (vec![0; order.len()], (usize::MAX, Vec::new()));
    for _ in 0..FORCE_ROUNDS {
        ctx.check_limits()?;
        for (place, &variable) in order.iter().enumerate() {
            places[variable] = place;
        }
        let (mut pulls, mut span) = (vec![(0.0, 0.0); order.len()], 0);
        for clause in &part.clauses {
            let own = clause.iter().map(|literal| places[literal.variable()]);
            let centre = own.clone().sum::<usize>() as f64 / clause.len() as f64;
            span += own.clone().max().unwrap_or(0) - own.min().unwrap_or(0);
            for literal in clause {
                let (sum, count) = &mut pulls[literal.variable()];
                (*sum, *count) = (*sum + centre, *count + 1.0);
            }
        }
        if span < best.0 {
            best = (span, order.clone());
        }
        let goal = |variable: usize| pulls[variable].0 / pulls[variable].1;
        order.sort_by(|&a, &b| goal(a).total_cmp(&goal(b)));
    }
    Ok(best.1)
}
