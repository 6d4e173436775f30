//! A graph on the vertices from 0, which `terrace_dd.Graph` gives names.

use pyo3::prelude::*;

use crate::context::Context;
use crate::family::Zdd;

/// With `spans`, a family has only the subgraphs that reach every vertex.
#[pyclass(frozen, module = "terrace_dd._native")]
#[derive(Debug)]
pub(crate) struct Graph {
    context: Py<Context>,
    inner: terrace_graphs::Graph,
}

impl Graph {
    fn family(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&terrace_graphs::Graph) -> terrace::Result<terrace::Zdd> + Send,
    ) -> PyResult<Zdd> {
        Zdd::make(self.context.bind(py), |_| work(&self.inner))
    }
}

#[pymethods]
impl Graph {
    #[new]
    fn new(
        py: Python<'_>,
        context: Py<Context>,
        vertices: u32,
        edges: Vec<(u32, u32)>,
        keeps_order: bool,
    ) -> PyResult<Self> {
        let build = if keeps_order {
            terrace_graphs::Graph::in_given_order
        } else {
            terrace_graphs::Graph::new
        };
        let own = context.get();
        let inner = own.run(py, || {
            Ok(build(&own.inner, edges)?.with_vertices(0..vertices)?)
        })?;
        Ok(Self { context, inner })
    }

    fn order(&self) -> Vec<u32> {
        self.inner.order().to_vec()
    }

    fn frontier(&self) -> usize {
        self.inner.frontier()
    }

    fn paths(&self, py: Python<'_>, source: u32, target: u32, spans: bool) -> PyResult<Zdd> {
        self.family(py, |graph| {
            if spans {
                graph.hamiltonian_paths(source, target)
            } else {
                graph.paths(source, target)
            }
        })
    }

    fn cycles(&self, py: Python<'_>, spans: bool) -> PyResult<Zdd> {
        self.family(py, |graph| {
            if spans {
                graph.hamiltonian_cycles()
            } else {
                graph.cycles()
            }
        })
    }

    fn forests(&self, py: Python<'_>, roots: Vec<u32>, spans: bool) -> PyResult<Zdd> {
        self.family(py, |graph| {
            if spans {
                graph.spanning_forests(roots)
            } else {
                graph.forests(roots)
            }
        })
    }

    fn matchings(&self, py: Python<'_>, spans: bool) -> PyResult<Zdd> {
        self.family(py, |graph| {
            if spans {
                graph.perfect_matchings()
            } else {
                graph.matchings()
            }
        })
    }

    fn spanning_trees(&self, py: Python<'_>) -> PyResult<Zdd> {
        self.family(py, terrace_graphs::Graph::spanning_trees)
    }

    fn connected_subgraphs(&self, py: Python<'_>, vertices: Vec<u32>) -> PyResult<Zdd> {
        self.family(py, |graph| graph.connected_subgraphs(vertices))
    }
}
