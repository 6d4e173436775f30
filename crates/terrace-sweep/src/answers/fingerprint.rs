//! Fingerprints: the residue of a diagram, and those of all its nodes.

use em_primitives::{Buffer, Bytes, Sorter};
use terrace_diagram::{Kind, Node, Rank};

use super::fold::{Algebra, from_words, to_words};
use super::query;
use crate::Result;
use crate::plan::Pattern;
use crate::policy::Residue;
use crate::sweep::{Argument, Engine, Operand};

struct Polynomial<'a> {
    kind: Kind,
    /// For each level, from the bottom.
    point: Buffer<Residue>,
    /// If wanted, the lesser residue of each node and its negation.
    all: Option<&'a mut Sorter<u128>>,
    latest: [u64; 2],
}

impl Algebra for Polynomial<'_> {
    const WORDS: Option<usize> = Some(2);

    fn leaf(value: bool) -> &'static [u64] {
        if value { &[1, 0] } else { &[0, 0] }
    }

    #[inline]
    fn combine(&mut self, rank: Rank, _: Node, [low, high]: [&[u64]; 2]) -> Result<&[u64]> {
        let children = [Residue(from_words(low)), Residue(from_words(high))];
        let value = self.point[rank.level()].of_node(self.kind, children);
        if let Some(all) = &mut self.all {
            all.push(value.min(value.negated()).0)?;
        }
        self.latest = to_words(value.0);
        Ok(&self.latest)
    }
}

fn evaluate(
    engine: &Engine,
    kind: Kind,
    f: Operand<'_>,
    label: &mut dyn FnMut(u32) -> u32,
    all: Option<&mut Sorter<u128>>,
) -> Result<Residue> {
    let mut point = Buffer::new(engine.storage().budget());
    for variable in engine.variables_of(f.diagram)?.into_iter().rev() {
        point.push(Residue::of_variable(label(variable)))?;
    }
    let mut polynomial = Polynomial {
        kind,
        point,
        all,
        latest: [0; 2],
    };
    let pattern = Pattern::Fold {
        value: Bytes::of::<Residue>(1),
        is_exact: true,
    };
    let root = query(engine, f, pattern, |query| query.fold(&mut polynomial))?;
    Ok(Residue(from_words(&root)))
}

/// The residue of `f`, with each variable known by its `label`, or else by its number.
pub fn fingerprint(
    engine: &Engine,
    kind: Kind,
    f: Argument<'_>,
    label: Option<&mut dyn FnMut(u32) -> u32>,
) -> Result<Residue> {
    match label {
        Some(label) => evaluate(engine, kind, engine.operand(f)?, label, None),
        None => match (kind == Kind::Bdd)
            .then(|| engine.pooled_residue(f))
            .flatten()
        {
            Some(residue) => Ok(residue),
            None => fingerprint(engine, kind, f, Some(&mut |variable| variable)),
        },
    }
}

/// The distinct nodes of some BDDs, where a node and its negation are one.
pub fn shared_nodes<'a>(
    engine: &Engine,
    functions: impl Iterator<Item = Result<Operand<'a>>>,
) -> Result<u64> {
    let storage = engine.storage();
    let share = (storage.budget().available() / 4).max(storage.block() * 8);
    let mut all = Sorter::new(storage, share).parallel(false);
    for f in functions {
        evaluate(
            engine,
            Kind::Bdd,
            f?,
            &mut |variable| variable,
            Some(&mut all),
        )?;
    }
    let (mut sorted, mut previous, mut count) = (all.finish()?, None, 0);
    while let block @ [_, ..] = sorted.next_block()? {
        engine.control().check()?;
        count += block
            .iter()
            .filter(|&&next| previous.replace(next) != Some(next))
            .count() as u64;
    }
    Ok(count)
}
