//! A one-to-one pairing of two lists, built up from the best evidence to the weakest.

use std::collections::HashMap;

/// For each item of the first list, its partner so far in the second, which is as long.
#[derive(Clone, Debug)]
pub(super) struct Partners {
    partners: Vec<Option<usize>>,
    is_taken: Vec<bool>,
}

impl Partners {
    pub(super) fn none(count: usize) -> Self {
        Self {
            partners: vec![None; count],
            is_taken: vec![false; count],
        }
    }

    /// Pairs equal names, those that repeat in their order. Yosys lists all aliases of a net in
    /// one AIGER symbol, so a name also pairs with the only one that has all of its words.
    pub(super) fn by_name([first, second]: [&[&str]; 2]) -> Self {
        let mut pairs = Self::none(first.len());
        pairs.join_equal(|ours| Some(first[ours]), |theirs| Some(second[theirs]));
        if pairs.first_single().is_none() {
            return pairs;
        }
        let [ours, theirs] = [first, second].map(owners_of_words);
        for (position, name) in first.iter().enumerate() {
            for word in name.split_whitespace().filter(|word| ours[word].is_some()) {
                if let Some(&Some(partner)) = theirs.get(word)
                    && (has_words(&theirs, partner, name)
                        || has_words(&ours, position, second[partner]))
                {
                    pairs.join(position, partner);
                }
            }
        }
        pairs
    }

    pub(super) fn get(&self, ours: usize) -> Option<usize> {
        self.partners[ours]
    }

    pub(super) fn count(&self) -> usize {
        self.partners.iter().flatten().count()
    }

    /// The first item of the first list that has no partner.
    pub(super) fn first_single(&self) -> Option<usize> {
        self.partners.iter().position(Option::is_none)
    }

    /// Pairs two items, unless one of them has a partner.
    pub(super) fn join(&mut self, ours: usize, theirs: usize) {
        if self.partners[ours].is_none() && !self.is_taken[theirs] {
            (self.partners[ours], self.is_taken[theirs]) = (Some(theirs), true);
        }
    }

    /// Pairs the single items that have equal keys, in their order.
    pub(super) fn join_equal<K: Ord>(
        &mut self,
        our_key: impl Fn(usize) -> Option<K>,
        their_key: impl Fn(usize) -> Option<K>,
    ) {
        let sorted = |key: &dyn Fn(usize) -> Option<K>| {
            let keyed = (0..self.partners.len()).filter_map(|item| Some((key(item)?, item)));
            let mut keyed: Vec<_> = keyed.collect();
            keyed.sort_unstable();
            keyed
        };
        let ours = sorted(&|item| our_key(item).filter(|_| self.partners[item].is_none()));
        let theirs = sorted(&|item| their_key(item).filter(|_| !self.is_taken[item]));
        let mut theirs = theirs.into_iter().peekable();
        for (key, item) in ours {
            while theirs.next_if(|(other, _)| *other < key).is_some() {}
            if let Some((_, partner)) = theirs.next_if(|(other, _)| *other == key) {
                self.join(item, partner);
            }
        }
    }

    /// Pairs the rest in their order.
    pub(super) fn complete(&self) -> Vec<usize> {
        let mut free = (0..self.is_taken.len()).filter(|&theirs| !self.is_taken[theirs]);
        let partners = self.partners.iter();
        partners
            .filter_map(|partner| partner.or_else(|| free.next()))
            .collect()
    }
}

/// Whether the name at `position`, and no other of its list, has all words of `name`.
fn has_words(owners: &HashMap<&str, Option<usize>>, position: usize, name: &str) -> bool {
    (name.split_whitespace()).all(|word| owners.get(word) == Some(&Some(position)))
}

/// For each word, the name that has it, or `None` if several do.
fn owners_of_words<'a>(names: &[&'a str]) -> HashMap<&'a str, Option<usize>> {
    let mut owners = HashMap::new();
    for (position, name) in names.iter().enumerate() {
        for word in name.split_whitespace() {
            let owner = owners.entry(word).or_insert(Some(position));
            *owner = owner.filter(|&owner| owner == position);
        }
    }
    owners
}
