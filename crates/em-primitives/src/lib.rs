//! Sequences, sorting and queues that stay inside a memory budget by spilling to disk.
