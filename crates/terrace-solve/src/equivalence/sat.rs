//! Decides whether two signals are equal with a SAT solver, which gets the clauses of their cones.

use batsat::{Callbacks, ClauseKind, Lit, Solver, SolverInterface, SolverOpts, lbool};
use terrace::{Bytes, Context, Reservation, Result};

use crate::charged::Table;
use crate::logic::{Node, Signal};

/// The solver's arrays and the clauses of one gate, with room for them to double.
const PER_VARIABLE: Bytes = Bytes::new(640);
/// A learnt clause has a header and two watchers, and is copied when garbage is collected.
const PER_CLAUSE: u64 = 64;
const PER_LITERAL: u64 = 16;
/// The solver allocates this much for clauses when it starts, and the learnt ones may take half.
const ARENA: Bytes = Bytes::mib(4);
/// A solver gets at most this many questions, and keeps at least this many variables of other cones.
const QUESTIONS: u32 = 200;
const FEW_VARIABLES: usize = 1000;

pub(super) enum Answer {
    Equal,
    /// For the values in [`SatProver::model`].
    Different,
    Unknown,
}

/// Stops the solver.
struct Watch {
    ctx: Context,
    conflicts_left: u64,
    /// The bytes of the learnt clauses, and the most that are paid for.
    learnt: u64,
    room: u64,
    is_past_limit: bool,
}

impl Callbacks for Watch {
    fn on_new_clause(&mut self, clause: &[Lit], kind: ClauseKind) {
        if matches!(kind, ClauseKind::Learnt) {
            self.conflicts_left = self.conflicts_left.saturating_sub(1);
            self.learnt += PER_CLAUSE + PER_LITERAL * clause.len() as u64;
            self.is_past_limit = self.ctx.check_limits().is_err();
        }
    }

    fn on_delete_clause(&mut self, clause: &[Lit]) {
        let bytes = PER_CLAUSE + PER_LITERAL * clause.len() as u64;
        self.learnt = self.learnt.saturating_sub(bytes);
    }

    fn stop(&self) -> bool {
        self.conflicts_left == 0 || self.learnt > self.room || self.is_past_limit
    }
}

pub(super) struct SatProver {
    solver: Solver<Watch>,
    charge: Reservation,
    /// By node, if the solver has it.
    literals: Table<Option<Lit>>,
    loaded: Table<u32>,
    pending: Table<u32>,
    clause: Vec<Lit>,
    questions: u32,
    /// By node: the last question whose cone had it.
    seen: Table<u32>,
    /// The values of the sources that the solver has.
    pub(super) model: Table<(u32, bool)>,
    /// Since it was last taken.
    pub(super) work: u64,
}

impl SatProver {
    pub(super) fn new(ctx: &Context) -> Result<Self> {
        let watch = Watch {
            ctx: ctx.clone(),
            conflicts_left: 0,
            learnt: 0,
            room: ARENA.get() / 2,
            is_past_limit: false,
        };
        Ok(Self {
            charge: ctx.reserve(ARENA.get())?,
            solver: Solver::new(SolverOpts::default(), watch),
            literals: Table::new(ctx)?,
            loaded: Table::new(ctx)?,
            pending: Table::new(ctx)?,
            clause: Vec::new(),
            questions: 0,
            seen: Table::new(ctx)?,
            model: Table::new(ctx)?,
            work: 0,
        })
    }

    /// Whether it should take the question of this `pair`. Old cones slow it down: a model needs a
    /// value for every variable.
    pub(super) fn suits(&mut self, nodes: &[Node], pair: [Signal; 2]) -> Result<bool> {
        self.questions += 1;
        self.seen
            .extend(std::iter::repeat_n(0, nodes.len() - self.seen.len()))?;
        let mut missing = self.loaded.len().saturating_sub(FEW_VARIABLES) / 3;
        self.pending
            .extend(pair.map(|signal| signal.node() as u32))?;
        while missing > 0
            && let Some(node) = self.pending.pop()
        {
            if std::mem::replace(&mut self.seen[node as usize], self.questions) != self.questions {
                self.pending.extend(
                    nodes[node as usize]
                        .operands()
                        .iter()
                        .map(|x| x.node() as u32),
                )?;
                missing -= 1;
            }
        }
        self.pending.clear();
        Ok(missing == 0 && self.questions < QUESTIONS)
    }

    /// Compares a `pair` of signals over `nodes`, and gives up after that many `conflicts`. After an
    /// error the solver is of no more use.
    pub(super) fn compare(
        &mut self,
        ctx: &Context,
        nodes: &[Node],
        pair: [Signal; 2],
        conflicts: u64,
    ) -> Result<Answer> {
        let new = nodes.len() - self.literals.len();
        self.work += new as u64 / 64;
        self.literals.extend(std::iter::repeat_n(None, new))?;
        let [f, g] = [self.literal(pair[0])?, self.literal(pair[1])?];
        self.load(nodes)?;
        self.solver.cb_mut().conflicts_left = conflicts;
        for [one, other] in [[f, !g], [!f, g]] {
            let outcome = self.solve(ctx, &[one, other])?;
            if outcome == lbool::UNDEF {
                return Ok(Answer::Unknown);
            }
            if outcome == lbool::TRUE {
                self.read_model(nodes)?;
                return Ok(Answer::Different);
            }
            self.add(&[!one, !other]);
        }
        Ok(Answer::Equal)
    }

    fn solve(&mut self, ctx: &Context, assumptions: &[Lit]) -> Result<lbool> {
        loop {
            let before = self.solver.num_propagations();
            let outcome = self.solver.solve_limited(assumptions);
            self.work += self.solver.num_propagations() - before;
            ctx.check_limits()?;
            let watch = self.solver.cb_mut();
            if watch.learnt > watch.room {
                let more = 2 * watch.learnt - watch.room;
                self.charge.resize(self.charge.bytes() + Bytes::new(more))?;
                watch.room += more;
            }
            if outcome != lbool::UNDEF || watch.conflicts_left == 0 {
                return Ok(outcome);
            }
        }
    }

    /// A new variable waits in `pending` for its clauses.
    fn literal(&mut self, signal: Signal) -> Result<Lit> {
        let node = signal.node();
        let plain = match self.literals[node] {
            Some(literal) => literal,
            None => {
                self.charge.resize(self.charge.bytes() + PER_VARIABLE)?;
                self.loaded.push(node as u32)?;
                self.pending.push(node as u32)?;
                *self.literals[node].insert(Lit::new(self.solver.new_var_default(), true))
            }
        };
        Ok(plain ^ signal.is_negated())
    }

    fn load(&mut self, nodes: &[Node]) -> Result<()> {
        let mut next = 0;
        while let Some(&node) = self.pending.get(next) {
            next += 1;
            let own = self.literal(Signal::of_node(node as usize))?;
            let mut operands = [own; 3];
            for (literal, &operand) in operands.iter_mut().zip(nodes[node as usize].operands()) {
                *literal = self.literal(operand)?;
            }
            let [a, b, c] = operands;
            let clauses: &[&[Lit]] = match nodes[node as usize] {
                Node::False => &[&[!own]],
                Node::Source(_) => &[],
                Node::And(_) => &[&[!own, a], &[!own, b], &[own, !a, !b]],
                Node::Xor(_) => &[&[!own, a, b], &[!own, !a, !b], &[own, !a, b], &[own, a, !b]],
                Node::Ite(_) => &[
                    &[!a, !b, own],
                    &[!a, b, !own],
                    &[a, !c, own],
                    &[a, c, !own],
                    &[!b, !c, own],
                    &[b, c, !own],
                ],
            };
            clauses.iter().for_each(|clause| self.add(clause));
        }
        self.work += 8 * next as u64;
        self.pending.clear();
        Ok(())
    }

    fn add(&mut self, clause: &[Lit]) {
        self.clause.clear();
        self.clause.extend(clause);
        self.solver.add_clause_reuse(&mut self.clause);
    }

    fn read_model(&mut self, nodes: &[Node]) -> Result<()> {
        self.model.clear();
        for &node in &self.loaded {
            if let (Node::Source(source), Some(literal)) =
                (nodes[node as usize], self.literals[node as usize])
            {
                self.model
                    .push((source, self.solver.value_lit(literal) == lbool::TRUE))?;
            }
        }
        Ok(())
    }
}
