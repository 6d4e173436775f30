//! Operators, and which of their arguments' terminals decide a request early.

use std::fmt;
use std::hint::select_unpredictable as select;

use terrace_cuts::Terminals;
use terrace_diagram::Kind;

use crate::sweep::Slot;

/// One of the sixteen binary Boolean operators.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Op(u8);

impl Op {
    /// `f ∧ g`
    pub const AND: Self = Self::from_table([false, false, false, true]);
    /// `f ∨ g`
    pub const OR: Self = Self::from_table([false, true, true, true]);
    /// `f ≠ g`
    pub const XOR: Self = Self::from_table([false, true, true, false]);
    /// `¬(f ∧ g)`
    pub const NAND: Self = Self::from_table([true, true, true, false]);
    /// `¬(f ∨ g)`
    pub const NOR: Self = Self::from_table([true, false, false, false]);
    /// `f = g`
    pub const XNOR: Self = Self::from_table([true, false, false, true]);
    /// `f → g`
    pub const IMPLIES: Self = Self::from_table([true, true, false, true]);
    /// `f ∧ ¬g`
    pub const DIFFERENCE: Self = Self::from_table([false, false, true, false]);

    /// The operator with these values for `(f, g)` = (0, 0), (0, 1), (1, 0) and (1, 1).
    pub const fn from_table([ff, ft, tf, tt]: [bool; 4]) -> Self {
        Self(ff as u8 | (ft as u8) << 1 | (tf as u8) << 2 | (tt as u8) << 3)
    }

    /// All sixteen operators.
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        (0..16).map(Self)
    }

    /// The operator's value for two arguments.
    #[inline]
    pub const fn eval(self, f: bool, g: bool) -> bool {
        self.0 >> (2 * f as u8 + g as u8) & 1 == 1
    }

    /// The operator that gives the same values from arguments that are negated as stated.
    #[inline]
    pub(crate) const fn absorbing(self, negate_f: bool, negate_g: bool) -> Self {
        let rows = if negate_f {
            self.0 >> 2 | (self.0 & 3) << 2
        } else {
            self.0
        };
        Self(if negate_g {
            (rows & 10) >> 1 | (rows & 5) << 1
        } else {
            rows
        })
    }

    #[inline]
    pub(crate) const fn negated_if(self, negate: bool) -> Self {
        Self(if negate { self.0 ^ 15 } else { self.0 })
    }

    /// The operator with its arguments exchanged.
    #[inline]
    pub(crate) const fn swapped(self) -> Self {
        Self(self.0 & 9 | (self.0 & 2) << 1 | (self.0 & 4) >> 1)
    }

    /// The outcomes for two operands of one `kind`.
    #[inline]
    pub(crate) fn outcomes(self, kind: Kind) -> &'static Outcomes {
        static TABLES: [[Outcomes; 16]; 2] =
            [Outcomes::binary(Kind::Bdd), Outcomes::binary(Kind::Zdd)];
        &TABLES[kind as usize][usize::from(self.0 % 16)]
    }

    pub(crate) const fn table(self) -> u8 {
        self.0
    }
}

impl fmt::Debug for Op {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let table = [(false, false), (false, true), (true, false), (true, true)];
        f.debug_tuple("Op")
            .field(&table.map(|(left, right)| self.eval(left, right)))
            .finish()
    }
}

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
    /// Bit `i` of `table` is the value where the arguments, the first highest, spell `i`.
    /// `kind` is [`Kind::Zdd`] if any operand or the result is one.
    pub(crate) const fn new(table: u8, arity: u32, kind: Kind) -> Self {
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
    fn classes<const N: usize>(slots: [Slot; N]) -> usize {
        slots
            .iter()
            .fold(0, |classes, slot| classes * CLASSES + slot.get().min(NODE))
            % 32
    }

    /// The terminal that pointers to `slots` come to, or else the highest of the slots.
    #[inline(always)]
    pub(crate) fn slot<const N: usize>(&self, slots: [Slot; N]) -> Slot {
        let value = self.values[Self::classes(slots)];
        let highest = slots
            .iter()
            .fold(Slot::FALSE, |highest, &slot| highest.max(slot));
        select(value == UNDECIDED, highest, Slot::new(value.into()))
    }

    /// Whether the node of `operand` cannot matter beside the terminals among `slots`.
    #[inline(always)]
    pub(crate) fn is_irrelevant<const N: usize>(&self, slots: [Slot; N], operand: usize) -> bool {
        self.irrelevant[Self::classes(slots)] >> (N - 1 - operand) & 1 == 1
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
