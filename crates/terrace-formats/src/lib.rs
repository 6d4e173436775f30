//! Reads circuits, formulas and decision diagrams as other tools write them.
//!
//! [`read`] takes a file of any format and says what it holds. [`Source`] does the same for bytes.
//! Compression, text encodings and line ends are undone on the way.
//! [`load_diagrams`] and [`save_diagrams`] exchange diagrams with other packages.
//!
//! ```
//! use terrace_formats::Source;
//!
//! let blif = ".inputs a b\n.outputs f\n.names a b f\n10 1\n01 1\n";
//! let circuit = Source::from_bytes("xor.blif", blif)?.circuit()?.into_value();
//! let values = circuit.simulate(|input| [0b1100, 0b1010][input.index()]);
//! assert_eq!(values[circuit.outputs()[0].net()], 0b0110);
//!
//! let error = Source::from_bytes("bad.blif", ".names a f\n11 1\n")?.circuit().unwrap_err();
//! assert_eq!(error.to_string(), "bad.blif:2: the row has 2 input columns, but the gate has 1");
//! # Ok::<(), terrace_formats::Error>(())
//! ```

#![forbid(unsafe_code)]

mod aiger;
mod blif;
mod bridge;
mod circuit;
mod clock;
mod cnf;
mod dddmp;
mod decode;
mod dimacs;
mod dot;
mod error;
mod export;
mod format;
mod graph;
mod libbdd;
mod limit;
mod lookup;
mod meter;
mod netlist;
mod printable;
mod qbf;
mod qcir;
mod shared;
mod source;
mod table;
mod text;
mod weight;
mod weights;

pub use bridge::{
    is_tdd, load_bdd, load_diagrams, load_zdd, save_diagrams, save_diagrams_as, write_diagrams,
};
pub use circuit::{Circuit, Gate, Latch, Net, Port, Simulation};
pub use clock::{Clock, Trigger};
pub use cnf::{Cnf, CountingTask, Literal};
pub use error::{Cause, Error, Result, Warning};
pub use export::ExportFormat;
pub use format::Format;
pub use limit::Limit;
pub use printable::{is_printable, printable};
pub use qbf::{Block, Matrix, Qbf, Quantifier};
pub use source::{Input, Parsed, Source, read, read_circuit, read_cnf, read_diagram, read_qbf};
pub use table::{DiagramKind, Node, NodeRef, NodeTable, Root};
