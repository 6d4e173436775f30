//! Many short lists in one allocation.

use std::cmp::Ordering;
use std::ops::{Index, Range};

use terrace::{Context, Result};

use super::Table;

/// So many lists are sorted in a fraction of a second, without a look at the limits.
const SORTED_AT_ONCE: usize = 1 << 20;

#[derive(Clone, Copy, Debug, Default)]
struct Span {
    start: u32,
    end: u32,
}

impl Span {
    #[inline]
    fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// A list can shrink, move or go, and leaves its items where they are.
#[derive(Debug)]
pub(crate) struct Lists<T> {
    items: Table<T>,
    spans: Table<Span>,
}

impl<T: Copy> Lists<T> {
    pub(crate) fn with_capacity(ctx: &Context, lists: usize, items: usize) -> Result<Self> {
        Ok(Self {
            items: Table::with_capacity(ctx, items)?,
            spans: Table::with_capacity(ctx, lists)?,
        })
    }

    /// `count` lists, from each item with the number of its list.
    pub(crate) fn grouped(
        ctx: &Context,
        count: usize,
        pairs: impl Iterator<Item = (usize, T)> + Clone,
    ) -> Result<Self>
    where
        T: Default,
    {
        let mut items = Table::filled(ctx, T::default(), pairs.clone().count())?;
        let mut spans = Table::filled(ctx, Span::default(), count)?;
        pairs.clone().for_each(|(list, _)| spans[list].end += 1);
        ctx.check_limits()?;
        let mut next = 0;
        for span in spans.iter_mut() {
            (span.start, span.end, next) = (next, next, next + span.end);
        }
        pairs.for_each(|(list, item)| {
            items[spans[list].end as usize] = item;
            spans[list].end += 1;
        });
        Ok(Self { items, spans })
    }

    /// A copy without the gaps.
    pub(crate) fn compacted(&self, ctx: &Context) -> Result<Self> {
        let items = self.iter().map(<[T]>::len).sum();
        let mut copy = Self::with_capacity(ctx, self.len(), items)?;
        for list in self.iter() {
            copy.push(list.iter().copied())?;
        }
        Ok(copy)
    }

    pub(crate) fn len(&self) -> usize {
        self.spans.len()
    }

    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = &[T]> + Clone {
        self.among(0..self.len())
    }

    pub(crate) fn among(&self, lists: Range<usize>) -> impl ExactSizeIterator<Item = &[T]> + Clone {
        let spans = self.spans[lists].iter();
        spans.map(|span| &self.items[span.range()])
    }

    pub(crate) fn push(&mut self, list: impl IntoIterator<Item = T>) -> Result<()> {
        let start = self.items.len() as u32;
        self.items.extend(list)?;
        let end = self.items.len() as u32;
        self.spans.push(Span { start, end })
    }

    pub(crate) fn clear(&mut self) {
        self.items.clear();
        self.spans.clear();
    }

    /// Replaces each item of a list, and drops those that become `None`.
    pub(crate) fn rewrite(&mut self, list: usize, mut change: impl FnMut(T) -> Option<T>) {
        let span = &mut self.spans[list];
        let old = span.range();
        span.end = span.start;
        for position in old {
            if let Some(item) = change(self.items[position]) {
                self.items[span.end as usize] = item;
                span.end += 1;
            }
        }
    }

    pub(crate) fn retain(&mut self, mut keep: impl FnMut(&[T]) -> bool) {
        self.spans.retain(|span| keep(&self.items[span.range()]));
    }

    /// Moves those of `lists` that pass `test` to the front, and says where they end. Both groups
    /// are then in the order in which they were added.
    pub(crate) fn partition(&mut self, lists: Range<usize>, test: impl Fn(&[T]) -> bool) -> usize {
        let mut middle = lists.start;
        for list in lists.clone() {
            if test(&self[list]) {
                self.spans.swap(middle, list);
                middle += 1;
            }
        }
        for group in [lists.start..middle, middle..lists.end] {
            self.spans[group].sort_unstable_by_key(|span| (span.start, span.end));
        }
        middle
    }
}

impl<T: Copy + Ord> Lists<T> {
    /// Sorts the items of a list, and drops repeats.
    pub(crate) fn make_set(&mut self, list: usize) {
        self.items[self.spans[list].range()].sort_unstable();
        let mut last = None;
        self.rewrite(list, |item| {
            (last.replace(item) != Some(item)).then_some(item)
        });
    }

    /// Sorts the lists by `key` and then by their items, and drops repeats.
    pub(crate) fn sort_distinct<K: Ord>(
        &mut self,
        ctx: &Context,
        key: impl Fn(&[T]) -> K,
    ) -> Result<()> {
        let list = |span: &Span| &self.items[span.range()];
        let compare = |a: &Span, b: &Span| {
            let (a, b) = (list(a), list(b));
            key(a).cmp(&key(b)).then_with(|| a.cmp(b))
        };
        sort_within_limits(ctx, &mut self.spans, &compare)?;
        self.spans.dedup_by(|a, b| list(a) == list(b));
        Ok(())
    }
}

fn sort_within_limits(
    ctx: &Context,
    spans: &mut [Span],
    compare: &impl Fn(&Span, &Span) -> Ordering,
) -> Result<()> {
    ctx.check_limits()?;
    if spans.len() <= SORTED_AT_ONCE {
        spans.sort_unstable_by(compare);
    } else if !spans.is_sorted_by(|a, b| compare(a, b).is_le()) {
        let (low, _, high) = spans.select_nth_unstable_by(spans.len() / 2, compare);
        sort_within_limits(ctx, low, compare)?;
        sort_within_limits(ctx, high, compare)?;
    }
    Ok(())
}

impl<T> Index<usize> for Lists<T> {
    type Output = [T];

    #[inline]
    fn index(&self, list: usize) -> &[T] {
        &self.items[self.spans[list].range()]
    }
}
