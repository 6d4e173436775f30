//! Latch correspondence: latches that are always equal, opposite or constant, found by induction.
//!
//! Latches that start alike are assumed to stay so. With one standing in for each class, a class
//! splits where its next states differ. Once none splits, the assumption holds in every reachable
//! state, and the search needs only the latches that stand in.

use terrace::{Bdd, Context, Live, Op, Result};

use super::relation::Functions;
use super::variables::Variables;
use crate::charged::Table;
use crate::logic::{Keeper, Signal};

/// The nodes of one diagram of equations.
const EQUATION_NODES: u64 = 1_000;
/// The work after which the latches are left as they are: a base, and more for each node.
const BASE_WORK: u64 = 2_000_000;
const WORK_PER_NODE: u64 = 200;
/// The work that takes as long as the fixed cost of an operation.
const OPERATION_WORK: u64 = 16;

/// A latch whose value is always that of its class, or always the opposite.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tie {
    /// Its position among the next states, before any were merged away.
    pub(super) register: u32,
    pub(super) source: usize,
    /// Class 0 is false.
    pub(super) class: u32,
    pub(super) is_negated: bool,
}

struct Member {
    tie: Tie,
    level: u32,
    /// Its class's next value according to this latch.
    next: Bdd,
}

impl Member {
    fn new(variables: &Variables, tie: Tie) -> Result<Self> {
        Ok(Self {
            tie,
            level: variables.level(tie.source)?,
            next: variables.context().constant(false),
        })
    }
}

/// The latches that are tied to another or to a constant, by source. None if that takes too long to find.
pub(super) fn find_ties(variables: &Variables, functions: &Functions) -> Result<Table<Tie>> {
    let ctx = variables.context().clone();
    let mut members = first_classes(variables, functions)?;
    let nodes = functions
        .next_states
        .iter()
        .map(|(_, f)| f.get().node_count());
    let most = ctx.work() + BASE_WORK + WORK_PER_NODE * nodes.sum::<u64>();
    let mut operations = 0;
    let mut ties = Table::new(&ctx)?;
    loop {
        sort(&mut members);
        let equations = equations(&ctx, &members)?;
        if equations.is_empty() {
            return Ok(ties);
        }
        for member in members.iter_mut() {
            let next = substitute(
                &functions.next_states[member.tie.register as usize].1,
                &equations,
            )?;
            member.next = if member.tie.is_negated { !next } else { next };
            operations += equations.len() as u64;
            if ctx.work() + OPERATION_WORK * operations > most {
                return Ok(ties);
            }
        }
        if !split(&ctx, &mut members)? {
            break;
        }
    }
    sort(&mut members);
    for class in classes(&members).filter(|class| class.len() > 1 || class[0].tie.class == 0) {
        ties.extend(class.iter().map(|member| member.tie))?;
    }
    ties.sort_unstable_by_key(|tie| tie.source);
    Ok(ties)
}

/// Replaces tied latches by the topmost of their class, in `sets` and in all `functions` but the initial states.
pub(super) fn merge_latches(
    variables: &mut Variables,
    functions: &mut Functions,
    ties: &[Tie],
    sets: &mut [Live],
) -> Result<()> {
    if ties.is_empty() {
        return Ok(());
    }
    let ctx = variables.context().clone();
    let mut members = Table::with_capacity(&ctx, ties.len())?;
    for &tie in ties {
        members.push(Member::new(variables, tie)?)?;
    }
    sort(&mut members);
    let equations = equations(&ctx, &members)?;
    let mut stands_in = Table::filled(&ctx, true, functions.next_states.len())?;
    for class in classes(&members) {
        for member in &class[usize::from(class[0].tie.class != 0)..] {
            stands_in[member.tie.register as usize] = false;
        }
    }
    let mut stands_in = stands_in.iter();
    (functions.next_states).retain(|_| stands_in.next() == Some(&true));
    let next_states = functions.next_states.iter_mut().map(|(_, f)| f);
    let others = functions
        .constraints
        .iter_mut()
        .chain(functions.compared.iter_mut());
    for f in next_states.chain(others).chain(sets) {
        *f = variables.keep(substitute(f, &equations)?)?;
    }
    Ok(())
}

fn sort(members: &mut [Member]) {
    members.sort_unstable_by_key(|member| (member.tie.class, member.level));
}

fn classes(members: &[Member]) -> impl Iterator<Item = &[Member]> {
    members.chunk_by(|a, b| a.tie.class == b.tie.class)
}

/// The classes of the first step.
fn first_classes(variables: &Variables, functions: &Functions) -> Result<Table<Member>> {
    let ctx = variables.context();
    let mut starts = Table::collect(ctx, functions.starts.iter().copied().zip(0_u32..))?;
    starts.sort_unstable_by_key(|&(start, _)| start.plain());
    let mut members = Table::with_capacity(ctx, starts.len())?;
    let (mut class, mut last) = (0, Signal::FALSE);
    for &(start, register) in &starts {
        class += u32::from(std::mem::replace(&mut last, start.plain()) != start.plain());
        let tie = Tie {
            register,
            source: functions.next_states[register as usize].0,
            class,
            is_negated: start.is_negated(),
        };
        members.push(Member::new(variables, tie)?)?;
    }
    Ok(members)
}

/// What the classes say, as a few conjunctions. Each latch is tied to the topmost of its class.
fn equations(ctx: &Context, members: &[Member]) -> Result<Table<Bdd>> {
    let value = |member: &Member| ctx.cube([(member.level, !member.tie.is_negated)]);
    let mut ties = Table::new(ctx)?;
    for class in classes(members) {
        match class[0].tie.class {
            0 => ties.extend(class.iter().map(|member| (member, None)))?,
            _ => ties.extend(class[1..].iter().map(|member| (member, Some(&class[0]))))?,
        }
    }
    ties.sort_unstable_by_key(|(member, _)| member.level);
    let mut equations: Table<Bdd> = Table::new(ctx)?;
    // From the bottom, where each conjunction only adds nodes on top.
    for (member, top) in ties.drain().rev() {
        let other = top.map_or_else(|| Ok(ctx.constant(false)), value)?;
        let equation = value(member)?.apply(Op::XNOR, &other)?;
        match equations.last_mut() {
            Some(last) if last.node_count() < EQUATION_NODES => *last = last.and(&equation)?,
            _ => equations.push(equation)?,
        }
    }
    Ok(equations)
}

/// The generalised cofactor changes the lower variable of an equation to suit the upper one.
fn substitute(f: &Live, equations: &[Bdd]) -> Result<Bdd> {
    (equations.iter()).try_fold(f.get(), |f, equation| f.constrain(equation))
}

/// Parts the members whose next values differ, and says whether there were any.
fn split(ctx: &Context, members: &mut [Member]) -> Result<bool> {
    // Equal functions have equal keys. Others that do are parted in a later round.
    let mut keys = Table::with_capacity(ctx, members.len())?;
    for (place, member) in members.iter().enumerate() {
        let path = member.next.satisfying_assignment()?;
        let hash = path.map_or(0, |path| {
            let codes = path
                .into_iter()
                .map(|(v, high)| 2 * u64::from(v) + u64::from(high));
            codes.fold(1_u64, |hash, code| hash.wrapping_mul(1_000_003) ^ code) << 1 | 1
        });
        keys.push(((member.tie.class, hash, member.next.node_count()), place))?;
    }
    keys.sort_unstable();
    let (mut count, mut last, mut has_split) = (0, 0, false);
    for group in keys.chunk_by(|a, b| a.0 == b.0) {
        let ((old, hash, _), first) = group[0];
        let is_constant = old == 0 && hash == 0;
        has_split |= !is_constant && old == last;
        last = old;
        for &(_, place) in group {
            let differs = !members[place].next.equals(&members[first].next)?;
            has_split |= differs;
            members[place].tie.class = if is_constant {
                0
            } else {
                count + 1 + u32::from(differs)
            };
        }
        count += 2;
    }
    Ok(has_split)
}
