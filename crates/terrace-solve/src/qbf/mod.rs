//! Quantified Boolean formulas, decided by eliminating the quantifiers from the inside out.

mod clauses;

use terrace::{Bdd, Context};
use terrace_formats::{Block, Circuit, Matrix, Qbf, Quantifier};

use crate::charged::Table;
use crate::evaluate::charged_diagrams;
use crate::shard::{Shard, Share, Split, readers, value_in};
use crate::{Error, OrderChoice, Result};

/// Whether a formula is true, and how its outermost block makes it so.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct QbfAnswer {
    value: bool,
    witness: Option<Vec<(u32, bool)>>,
}

impl QbfAnswer {
    /// Whether the formula is true.
    pub fn value(&self) -> bool {
        self.value
    }

    /// A value for each variable of the outermost block, in the block's order, under which the rest
    /// of the formula has the same [`value`](Self::value).
    ///
    /// There is one if that block is existential and the formula true, or universal and the formula
    /// false.
    pub fn witness(&self) -> Option<&[(u32, bool)]> {
        self.witness.as_deref()
    }

    /// `chosen` gives the value of a variable of the outermost block.
    fn new(
        ctx: &Context,
        prefix: &[Block],
        value: bool,
        chosen: impl Fn(u32) -> bool,
    ) -> Result<Self> {
        let wins = |block: &&Block| value == (block.quantifier() == Quantifier::Exists);
        let entry = |&variable: &u32| (variable, chosen(variable));
        let entries = |block: &Block| Table::collect(ctx, block.variables().iter().map(entry));
        let witness = prefix.first().filter(wins).map(entries).transpose()?;
        let witness = witness.map(Table::into_vec);
        Ok(Self { value, witness })
    }
}

/// Decides a formula.
///
/// A circuit becomes one diagram, from which the blocks are quantified in turn. Clauses stay apart
/// until a variable that they share is eliminated. For them [`OrderChoice::Auto`] is the order of
/// the prefix, the depth-first rules order by first occurrence, and names are the numbers in the file.
///
/// ```
/// use terrace_formats::Source;
/// use terrace_solve::{OrderChoice, solve_qbf};
///
/// let qcir = "exists(a)\nforall(b)\noutput(g)\ng = or(-a, b)\n";
/// let qbf = Source::from_bytes("game.qcir", qcir)?.qbf()?.into_value();
/// let answer = solve_qbf(&terrace::Context::new()?, &qbf, &OrderChoice::Auto)?;
/// assert_eq!((answer.value(), answer.witness()), (true, Some(&[(0, false)][..])));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn solve_qbf(ctx: &Context, qbf: &Qbf, order: &OrderChoice) -> Result<QbfAnswer> {
    solve_within(ctx, qbf, &[], order)
}

/// Decides a formula with its outermost block confined to this shard's values. An answer with a
/// [`witness`](QbfAnswer::witness) is that of the whole formula. If no shard has one, that of shard 1 is.
pub fn solve_qbf_share(
    ctx: &Context,
    qbf: &Qbf,
    order: &OrderChoice,
    shard: Shard,
) -> Result<Share<QbfAnswer>> {
    let outermost = qbf.prefix().first();
    let block = outermost.map_or(&[][..], Block::variables);
    let mut scores = Table::collect(ctx, block.iter().map(|&variable| (variable as usize, 0)))?;
    scores.sort_unstable();
    let mut credit = |variable: usize, uses: u64| {
        if let Ok(position) = scores.binary_search_by_key(&variable, |score| score.0) {
            scores[position].1 += uses;
        }
    };
    match qbf.matrix() {
        Matrix::Circuit(circuit) => (readers(ctx, circuit, circuit.outputs()[0].net())?.iter())
            .for_each(|&(input, uses)| credit(input, uses)),
        Matrix::Clauses(cnf) => {
            (cnf.clauses().flatten()).for_each(|literal| credit(literal.variable() as usize, 1))
        }
        _ => {}
    }
    let (cubes, all) = shard.cubes(scores.drain());
    let is_universal = outermost.is_some_and(|block| block.quantifier() == Quantifier::Forall);
    let mut value = QbfAnswer {
        value: is_universal,
        witness: None,
    };
    for cube in &cubes {
        value = solve_within(ctx, qbf, cube, order)?;
        if value.witness.is_some() {
            break;
        }
    }
    Ok(Share {
        value,
        split: Split::Cubes(all),
    })
}

/// With the values of `cube` for some variables of the outermost block.
fn solve_within(
    ctx: &Context,
    qbf: &Qbf,
    cube: &[(usize, bool)],
    order: &OrderChoice,
) -> Result<QbfAnswer> {
    let mut answer = match qbf.matrix() {
        Matrix::Circuit(circuit) => solve_circuit(ctx, qbf.prefix(), circuit, cube, order),
        Matrix::Clauses(cnf) => clauses::solve(ctx, qbf.prefix(), cnf, cube, order),
        _ => Err(Error::Unsuitable(
            "the formula is neither a circuit nor clauses".into(),
        )),
    }?;
    for (variable, value) in answer.witness.iter_mut().flatten() {
        *value = value_in(cube, *variable as usize).unwrap_or(*value);
    }
    Ok(answer)
}

fn solve_circuit(
    ctx: &Context,
    prefix: &[Block],
    circuit: &Circuit,
    cube: &[(usize, bool)],
    order: &OrderChoice,
) -> Result<QbfAnswer> {
    let output = circuit.outputs()[0].net();
    let (mut diagrams, levels) = charged_diagrams(ctx, circuit, &[output], cube, order)?;
    let mut f = diagrams.pop().expect("the root has a diagram");
    for block in prefix.iter().skip(1).rev() {
        let variables = block.variables().iter().map(|&v| levels[v as usize]);
        f = match block.quantifier() {
            Quantifier::Exists => f.exists(variables)?,
            Quantifier::Forall => f.forall(variables)?,
        };
    }
    let value = match prefix.first().map(Block::quantifier) {
        Some(Quantifier::Exists) => !f.is_false(),
        _ => f.is_true(),
    };
    let mut chosen = Table::filled(ctx, false, levels.len())?;
    choose_way_to(value, &f, &mut chosen)?;
    QbfAnswer::new(ctx, prefix, value, |v| chosen[levels[v as usize] as usize])
}

/// Enters values that give `f` that `value` in `chosen`, by level.
fn choose_way_to(value: bool, f: &Bdd, chosen: &mut [bool]) -> Result<()> {
    let path = if value { f.clone() } else { !f }.satisfying_assignment()?;
    for (level, value) in path.into_iter().flatten() {
        chosen[level as usize] = value;
    }
    Ok(())
}
