//! Equivalence checking, model counting, QBF and reachability on Terrace.
