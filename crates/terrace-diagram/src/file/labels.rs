//! What a file says about its variables.

use std::collections::BTreeMap;

/// The variables of a file. The maps are sparse, so that the count allocates nothing.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Labels {
    /// How many there are, used or not.
    pub count: u32,
    /// Their names.
    pub names: BTreeMap<u32, String>,
    /// The numbers that they had before they were put in order.
    pub ids: BTreeMap<u32, u32>,
}

impl Labels {
    /// Raises the count, if need be, so that `variable` is one of them.
    pub fn include(&mut self, variable: u32) {
        self.count = self.count.max(variable.saturating_add(1));
    }

    /// Whether `variable` is one of them. The largest count includes every variable.
    pub fn includes(&self, variable: u32) -> bool {
        variable.saturating_add(1) <= self.count
    }
}
