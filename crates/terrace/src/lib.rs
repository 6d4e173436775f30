//! Binary and zero-suppressed decision diagrams that are fast at every size, inside a hard memory budget.
