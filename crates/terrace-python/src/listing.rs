//! Lazy lists of solutions, and the nodes of small diagrams.

use parking_lot::Mutex;
use pyo3::prelude::*;
use terrace::{Child, Nodes};

use crate::context::Context;

type Items = Box<dyn Iterator<Item = terrace::Result<Vec<u32>>> + Send>;

/// An iterator over lists of numbers.
#[pyclass(frozen, module = "terrace_dd._native")]
pub(crate) struct Listing {
    context: Py<Context>,
    items: Mutex<Items>,
}

impl Listing {
    pub(crate) fn new(
        context: Py<Context>,
        items: impl Iterator<Item = terrace::Result<Vec<u32>>> + Send + 'static,
    ) -> Self {
        Self {
            context,
            items: Mutex::new(Box::new(items)),
        }
    }
}

#[pymethods]
impl Listing {
    fn __iter__(this: Py<Self>) -> Py<Self> {
        this
    }

    fn __next__(&self, py: Python<'_>) -> PyResult<Option<Vec<u32>>> {
        self.context
            .get()
            .run(py, || Ok(self.items.lock().next().transpose()?))
    }
}

/// A variable, and the places of its children in a list that starts with the two terminals.
pub(crate) type Row = (u32, u64, u64);

/// The place of the root, and the nodes from the bottom.
pub(crate) fn rows(nodes: Nodes<'_>) -> terrace::Result<(u64, Vec<Row>)> {
    let place = |child| match child {
        Child::Terminal(value) => u64::from(value),
        Child::Node(position) => 2 + position,
    };
    let root = place(nodes.root());
    let rows =
        nodes.map(|node| node.map(|node| (node.variable(), place(node.low()), place(node.high()))));
    Ok((root, rows.collect::<terrace::Result<_>>()?))
}
