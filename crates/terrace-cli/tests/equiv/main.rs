//! `terrace equiv`, and through it what all commands share, as a user meets them.

mod limits;
mod manners;
mod support;
mod verdicts;
