//! Internal to Terrace: the time-forward algorithms.
