//! Which terminals among the operands decide a request early.

use std::hint::select_unpredictable as select;

use terrace_cuts::Terminals;
use terrace_diagram::{Kind, Rank};

use super::Op;

/// A pointer is to false, to true, or to a node.
const CLASSES: usize = 3;
const NODE: usize = 2;
const UNDECIDED: u8 = 2;

/// What a request of up to three pointers comes to, for each class of each pointer.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Outcomes {
    /// False, true or [`UNDECIDED`].
    values: [u8; 32],
    /// A bit for each operand whose value cannot matter, the last operand lowest.
    irrelevant: [u8; 32],
}

impl Outcomes {
    /// Those of a single operand that is taken as it is.
    pub(crate) const IDENTITY: &Self = &Self::new(0b10, 1, Kind::Bdd);

    /// Those of `op` for two operands of one `kind`.
    #[inline]
    pub(crate) fn of(op: Op, kind: Kind) -> &'static Self {
        static TABLES: [[Outcomes; 16]; 2] =
            [Outcomes::binary(Kind::Bdd), Outcomes::binary(Kind::Zdd)];
        &TABLES[kind as usize][usize::from(op.table() % 16)]
    }

    /// Those of if-then-else, for operands that are `negated` as stated.
    pub(crate) fn of_ite(negated: [bool; 3]) -> &'static Self {
        static TABLES: [Outcomes; 8] = {
            let (mut all, mut negations) = ([*Outcomes::IDENTITY; 8], 0);
            while negations < 8 {
                let (mut table, mut row) = (0, 0);
                while row < 8 {
                    table |= (0b1100_1010 >> (row ^ negations) & 1) << row;
                    row += 1;
                }
                all[negations] = Outcomes::new(table, 3, Kind::Bdd);
                negations += 1;
            }
            all
        };
        &TABLES[negated
            .iter()
            .fold(0, |bits, &bit| bits << 1 | usize::from(bit))]
    }

    /// Bit `i` of `table` is the value where the arguments, the first highest, spell `i`.
    /// `kind` is [`Kind::Zdd`] if any operand or the result is one.
    const fn new(table: u8, arity: u32, kind: Kind) -> Self {
        let mut outcomes = Self {
            values: [UNDECIDED; 32],
            irrelevant: [0; 32],
        };
        let mut classes = 0;
        while classes < CLASSES.pow(arity) {
            // Which arguments are known, and their values.
            let (mut known, mut values, mut bit) = (0_u8, 0_u8, 0);
            while bit < arity {
                let class = classes / CLASSES.pow(bit) % CLASSES;
                known |= ((class != NODE) as u8) << bit;
                values |= ((class == 1) as u8) << bit;
                bit += 1;
            }
            let all = (1 << arity) - 1;
            // The true terminal of a ZDD turns false along any high arc that another operand takes.
            let open = known != all && matches!(kind, Kind::Zdd);
            let fixed = if open { known & !values } else { known };
            let (mut seen, mut relevant, mut row) = (0, 0, 0);
            while row <= all {
                if (row ^ values) & fixed == 0 {
                    seen |= 1 << (table >> row & 1);
                    let mut bit = 0;
                    while bit < arity {
                        relevant |= ((table >> row ^ table >> (row ^ 1 << bit)) & 1) << bit;
                        bit += 1;
                    }
                }
                row += 1;
            }
            outcomes.values[classes] = match seen {
                1 => 0,
                2 if !open => 1,
                _ => UNDECIDED,
            };
            outcomes.irrelevant[classes] = all & !known & !relevant;
            classes += 1;
        }
        outcomes
    }

    const fn binary(kind: Kind) -> [Self; 16] {
        let (mut all, mut table) = ([Self::new(0, 2, kind); 16], 1);
        while table < 16 {
            all[table as usize] = Self::new(table, 2, kind);
            table += 1;
        }
        all
    }

    #[inline(always)]
    fn classes<const N: usize>(ranks: [Rank; N]) -> usize {
        ranks
            .iter()
            .fold(0, |classes, rank| classes * CLASSES + rank.get().min(NODE))
            % 32
    }

    /// The terminal that pointers to `ranks` come to, or else the highest of the ranks.
    #[inline(always)]
    pub(crate) fn rank<const N: usize>(&self, ranks: [Rank; N]) -> Rank {
        let value = self.values[Self::classes(ranks)];
        let highest = ranks
            .iter()
            .fold(Rank::FALSE, |highest, &rank| highest.max(rank));
        select(value == UNDECIDED, highest, Rank::new(value.into()))
    }

    /// For one or two operands: from their pages to the rank of a terminal, or else that of the
    /// lowest level. It reads no memory, so vector instructions can do it.
    #[inline(always)]
    pub(crate) fn by_pages<const N: usize>(&self) -> impl Fn([u32; N]) -> u32 + Copy {
        let values = self.values[..CLASSES * CLASSES].iter().rev();
        let table = values.fold(0_u32, |table, &value| table << 2 | u32::from(value));
        #[inline(always)]
        move |pages| {
            let mut classes = 0_u32;
            for page in pages {
                classes = classes.wrapping_mul(CLASSES as u32) + page.min(NODE as u32);
            }
            table.wrapping_shr(classes.wrapping_mul(2)) & 3
        }
    }

    /// Whether the node of `operand` cannot matter beside the terminals among `ranks`.
    #[inline(always)]
    pub(crate) fn is_irrelevant<const N: usize>(&self, ranks: [Rank; N], operand: usize) -> bool {
        self.irrelevant[Self::classes(ranks)] >> (N - 1 - operand) & 1 == 1
    }

    /// The terminals of each of two operands that do not decide a request against a node.
    #[inline]
    pub(crate) fn undeciding(&self) -> (Terminals, Terminals) {
        let open = |left: usize, right: usize| self.values[left * CLASSES + right] == UNDECIDED;
        (
            Terminals::new(open(0, NODE), open(1, NODE)),
            Terminals::new(open(NODE, 0), open(NODE, 1)),
        )
    }
}
