//! The workloads that Terrace and its peers are measured on.
