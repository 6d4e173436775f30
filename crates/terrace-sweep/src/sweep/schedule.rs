//! The levels of one sweep: those of all its operands, merged.

use std::ops::Range;

use em_primitives::{Budget, Buffer, Bytes};
use terrace_diagram::{Address, Level, Rank, Resident, Variable, narrow_pages};

use crate::Result;
use crate::plan::MAX_OPERANDS;
use crate::policy::{Lookahead, MergedLevel, View, Walks};

impl MergedLevel {
    #[inline(always)]
    fn of(variable: Variable) -> Self {
        Self {
            variable,
            operand_ranks: [Rank::NONE; _],
        }
    }
}

#[derive(Debug)]
pub(super) struct Schedule {
    levels: Buffer<MergedLevel>,
    /// For each rank of each operand, that of the sweep.
    ranks: Buffer<[Rank; MAX_OPERANDS + 1]>,
    /// The same for each page, in a sweep with narrow addresses. Otherwise it is empty.
    pages: Buffer<[Rank; MAX_OPERANDS + 1]>,
}

impl Schedule {
    pub(super) fn new(budget: &Budget) -> Self {
        Self {
            levels: Buffer::new(budget),
            ranks: Buffer::new(budget),
            pages: Buffer::new(budget),
        }
    }

    /// The number of ranks, the terminals included.
    #[inline]
    pub(super) fn len(&self) -> usize {
        self.levels.len() + Rank::TERMINALS
    }

    #[inline]
    pub(super) fn level(&self, rank: Rank) -> MergedLevel {
        self.levels[rank.level()]
    }

    #[inline]
    pub(super) fn view<'a>(&'a self, lookahead: Option<&'a Lookahead<'a>>) -> View<'a> {
        let is_paged = !self.pages.is_empty();
        View {
            ranks: if is_paged { &self.pages } else { &self.ranks },
            is_paged,
            lookahead,
        }
    }

    #[inline]
    pub(super) fn lookahead<'a>(
        &'a self,
        last: Resident<'a>,
        walks: &'a mut Walks,
    ) -> Lookahead<'a> {
        walks.through(last, &self.ranks)
    }

    /// Makes views suit the addresses `A` into the `operands`, which have been laid out.
    pub(super) fn address_by<A: Address>(&mut self, operands: &[&[Level]]) -> Result<()> {
        self.pages.clear();
        if !A::IS_NARROW {
            return Ok(());
        }
        let pages = operands.iter().map(|levels| {
            let nodes = levels.last().map_or(0, |top| top.nodes().end);
            narrow_pages(nodes, levels.len() as u64) as usize
        });
        (self.pages).resize_for_overwrite(pages.max().unwrap_or(Rank::TERMINALS))?;
        (self.pages[0], self.pages[1]) = ([Rank::FALSE; _], [Rank::TRUE; _]);
        for (operand, levels) in operands.iter().enumerate() {
            for (own, level) in (0..).map(Rank::of_level).zip(*levels) {
                for page in &mut self.pages[A::pages(own, level)] {
                    (page[operand], page[MAX_OPERANDS]) = (self.ranks[own.get()][operand], own);
                }
            }
        }
        Ok(())
    }

    /// Gives back the table of pages after the way down, unless it is no larger than `kept`.
    pub(super) fn free_pages(&mut self, kept: Bytes) {
        if self.pages.memory() > kept {
            self.pages.free();
        }
    }

    /// Diagrams tend to grow a level at a time.
    #[cold]
    fn grow(&mut self, ranks: usize) -> Result<()> {
        let ranks = ranks + ranks.clamp(32, 256);
        self.levels.clear();
        self.ranks.clear();
        self.levels.grow_to(ranks)?;
        Ok(self.ranks.grow_to(ranks)?)
    }

    /// The levels of the `operands`, unless the policy has its `own`.
    #[inline(always)]
    pub(super) fn lay_out<const N: usize>(
        &mut self,
        own: Option<&[MergedLevel]>,
        operands: [&[Level]; N],
    ) -> Result<()> {
        match own {
            Some(levels) => self.adopt(levels),
            None => self.merge(operands),
        }
    }

    fn adopt(&mut self, levels: &[MergedLevel]) -> Result<()> {
        self.levels.resize_for_overwrite(levels.len())?;
        self.levels.copy_from_slice(levels);
        self.ranks.resize_for_overwrite(self.len())?;
        (self.ranks[0], self.ranks[1]) = ([Rank::FALSE; _], [Rank::TRUE; _]);
        for (position, level) in levels.iter().enumerate() {
            for (operand, &rank) in level.operand_ranks.iter().enumerate() {
                if rank != Rank::NONE {
                    self.ranks[rank.get()][operand] = Rank::of_level(position);
                }
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn merge<const N: usize>(&mut self, operands: [&[Level]; N]) -> Result<()> {
        let depths = || operands.iter().map(|levels| levels.len());
        let (most, deepest) = (depths().sum::<usize>(), depths().max().unwrap_or(0));
        if most + Rank::TERMINALS > self.levels.capacity().min(self.ranks.capacity()) {
            self.grow(most + Rank::TERMINALS)?;
        }
        self.levels.resize_for_overwrite(most)?;
        self.ranks.resize_for_overwrite(deepest + Rank::TERMINALS)?;
        let (merged, ranks) = (&mut *self.levels, &mut *self.ranks);
        (ranks[0], ranks[1]) = ([Rank::FALSE; _], [Rank::TRUE; _]);
        // One more than the variable of an operand's next level, and zero when it has none.
        let head = |levels: &[Level], next: usize| {
            levels
                .get(next)
                .map_or(0, |level| u64::from(level.variable.0) + 1)
        };
        let (mut next, mut heads, mut count) = ([0; N], [0; N], 0);
        for operand in 0..N {
            heads[operand] = head(operands[operand], 0);
        }
        // Often one operand has many levels below all the others'.
        let deepest = (0..N).max_by_key(|&operand| heads[operand]).unwrap_or(0);
        let others = (0..N).fold(0, |lowest, operand| {
            if operand == deepest {
                lowest
            } else {
                lowest.max(heads[operand])
            }
        });
        let alone = operands[deepest]
            .iter()
            .zip(&mut *merged)
            .zip(&mut ranks[Rank::TERMINALS..]);
        for ((level, entry), ranks) in alone {
            if u64::from(level.variable.0) < others {
                break;
            }
            *entry = MergedLevel::of(level.variable);
            entry.operand_ranks[deepest] = Rank::of_level(count);
            ranks[deepest] = Rank::of_level(count);
            count += 1;
        }
        (next[deepest], heads[deepest]) = (count, head(operands[deepest], count));
        for entry in &mut merged[count..] {
            let lowest = heads.iter().fold(0, |lowest, &head| head.max(lowest));
            if lowest == 0 {
                break;
            }
            *entry = MergedLevel::of(Variable((lowest - 1) as u32));
            for operand in 0..N {
                if heads[operand] == lowest {
                    entry.operand_ranks[operand] = Rank::of_level(next[operand]);
                    ranks[next[operand] + Rank::TERMINALS][operand] = Rank::of_level(count);
                    next[operand] += 1;
                    heads[operand] = head(operands[operand], next[operand]);
                }
            }
            count += 1;
        }
        self.levels.truncate(count);
        Ok(())
    }

    /// One level for each of `variables`, and no operand.
    pub(super) fn cover(&mut self, variables: Range<u32>) -> Result<()> {
        self.levels.resize_for_overwrite(variables.len())?;
        for (entry, variable) in self.levels.iter_mut().zip(variables.rev()) {
            *entry = MergedLevel::of(Variable(variable));
        }
        Ok(())
    }
}
