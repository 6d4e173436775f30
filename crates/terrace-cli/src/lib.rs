//! The terrace command: verify circuits, count models and explore state spaces.
