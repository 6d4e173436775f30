//! Levelised cuts of directed acyclic graphs, and the memory bounds that follow from them.
