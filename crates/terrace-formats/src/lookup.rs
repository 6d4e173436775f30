//! Maps from a file's names and numbers. With a general hash map, cache misses make a file ten
//! times as large take twenty times as long.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};

use hashbrown::HashTable;

use crate::error::Result;
use crate::meter::{Meter, map_entry};

/// An array for the keys that a file of this size can use up, and a hash map for stray large ones.
#[derive(Default)]
pub(crate) struct NumberMap<T> {
    dense: Vec<Option<T>>,
    dense_limit: usize,
    sparse: HashMap<u32, Option<T>>,
}

impl<T: Copy> NumberMap<T> {
    pub(crate) fn for_file(bytes: &[u8]) -> Self {
        Self {
            dense: Vec::new(),
            dense_limit: bytes.len(),
            sparse: HashMap::new(),
        }
    }

    pub(crate) fn slot(&mut self, key: u32, meter: &Meter) -> Result<&mut Option<T>> {
        let index = key as usize;
        if index >= self.dense_limit {
            if !self.sparse.contains_key(&key) {
                meter.add(map_entry::<(u32, Option<T>, u8)>())?;
            }
            return Ok(self.sparse.entry(key).or_default());
        }
        if index >= self.dense.len() {
            meter.add((index + 1 - self.dense.len()) * size_of::<Option<T>>())?;
            self.dense.resize(index + 1, None);
        }
        Ok(&mut self.dense[index])
    }
}

/// Numbers names in order of their first appearance.
#[derive(Default)]
pub(crate) struct NameIndex<'a> {
    names: Vec<&'a [u8]>,
    /// Each name's number with its hash, so that growing does not visit the names.
    table: HashTable<(u32, u32)>,
    hasher: RandomState,
}

impl<'a> NameIndex<'a> {
    pub(crate) const NAME_BYTES: usize = size_of::<&[u8]>() + map_entry::<(u32, u32)>();

    pub(crate) fn get(&self, name: &[u8]) -> Option<u32> {
        self.find(name, self.hasher.hash_one(name) as u32)
    }

    /// The name's number. A new name gets the next one.
    pub(crate) fn number(&mut self, name: &'a [u8]) -> u32 {
        let hash = self.hasher.hash_one(name) as u32;
        self.find(name, hash).unwrap_or_else(|| {
            let number = self.names.len() as u32;
            self.names.push(name);
            self.table
                .insert_unique(widen(hash), (number, hash), |&(_, hash)| widen(hash));
            number
        })
    }

    fn find(&self, name: &[u8], hash: u32) -> Option<u32> {
        let is_name =
            |&(number, stored): &(u32, u32)| stored == hash && self.names[number as usize] == name;
        self.table
            .find(widen(hash), is_name)
            .map(|&(number, _)| number)
    }
}

/// The table uses the lowest and the highest bits of a hash.
fn widen(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}
