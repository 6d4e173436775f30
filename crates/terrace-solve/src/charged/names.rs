//! Finding things by name, where names may repeat.

use terrace::{Context, Result};

use super::{Lists, Table};

pub(crate) struct Names {
    names: Lists<u8>,
    /// The positions, by name and then ascending.
    sorted: Table<u32>,
    /// At the first place of a name in `sorted`, how often it has been taken.
    taken: Table<u32>,
}

impl Names {
    pub(crate) fn new(ctx: &Context, all: impl Iterator<Item: AsRef<str>>) -> Result<Self> {
        let mut names = Lists::with_capacity(ctx, all.size_hint().0, 0)?;
        for name in all {
            names.push(name.as_ref().bytes())?;
        }
        let mut sorted = Table::collect(ctx, 0..names.len() as u32)?;
        sorted.sort_unstable_by_key(|&position| (&names[position as usize], position));
        let taken = Table::filled(ctx, 0, names.len())?;
        Ok(Self {
            names,
            sorted,
            taken,
        })
    }

    /// The words of the names that have several, and the position of each word's name.
    pub(crate) fn words(&self, ctx: &Context) -> Result<(Self, Table<u32>)> {
        let words = (0..).zip(self.names.iter()).flat_map(|(position, name)| {
            let name = str::from_utf8(name).unwrap_or_default();
            let words = name.split_whitespace().filter(move |word| *word != name);
            words.map(move |word| (word, position))
        });
        let owners = Table::collect(ctx, words.clone().map(|(_, position)| position))?;
        Ok((Self::new(ctx, words.map(|(word, _)| word))?, owners))
    }

    pub(crate) fn len(&self) -> usize {
        self.names.len()
    }

    pub(crate) fn contains(&self, name: &str) -> bool {
        self.position_at(self.first_place(name), name).is_some()
    }

    /// The first position of `name` that has not been taken yet.
    pub(crate) fn take(&mut self, name: &str) -> Option<usize> {
        let first = self.first_place(name);
        let position = self.position_at(first + *self.taken.get(first)? as usize, name)?;
        self.taken[first] += 1;
        Some(position)
    }

    fn first_place(&self, name: &str) -> usize {
        let is_before = |&position: &u32| self.names[position as usize] < *name.as_bytes();
        self.sorted.partition_point(is_before)
    }

    fn position_at(&self, place: usize, name: &str) -> Option<usize> {
        let position = *self.sorted.get(place)? as usize;
        (self.names[position] == *name.as_bytes()).then_some(position)
    }
}
