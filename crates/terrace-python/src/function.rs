//! A Boolean function, as `dd.cudd` has it.

use std::collections::HashSet;
use std::sync::Arc;

use pyo3::basic::CompareOp;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};
use terrace::Op;

use crate::error::Result;
use crate::manager::{FIRST_NUMBER, Manager};
use crate::state::{State, Value};

/// The level of the terminals, as in CUDD.
const BOTTOM: u32 = i32::MAX as u32;

/// A Boolean function of a `BDD`. It is immutable, and keeps its meaning when the order changes.
///
/// `~`, `&`, `|` and `^` give functions. `==` and `hash` go by the function, and `<=` is implication.
#[pyclass(frozen, subclass, weakref, module = "terrace_dd")]
#[derive(Debug)]
pub(crate) struct Function {
    /// The `BDD` that it belongs to.
    #[pyo3(get)]
    pub(crate) bdd: Py<Manager>,
    pub(crate) value: Arc<Value>,
}

impl Function {
    fn read<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut State, &Value) -> Result<T> + Send,
    ) -> PyResult<T> {
        self.bdd.get().run(py, |state| work(state, &self.value))
    }

    fn beside(&self, py: Python<'_>, value: Arc<Value>) -> Self {
        Self {
            bdd: self.bdd.clone_ref(py),
            value,
        }
    }

    fn apply(&self, py: Python<'_>, op: Op, other: &Self) -> PyResult<Self> {
        Manager::make(self.bdd.bind(py), [self, other], |_, [f, g]| {
            Ok(f.apply(op, &g)?)
        })
    }

    fn child(&self, py: Python<'_>, is_high: bool) -> PyResult<Option<Self>> {
        let child = self.read(py, |state, value| {
            let node = state.node(value)?;
            let regular = if node.view.is_true_at_ones() {
                node.view.clone()
            } else {
                !node.view.clone()
            };
            let child = regular
                .children()
                .map(|[low, high]| if is_high { high } else { low });
            Ok(child.map(|child| Value::of_node(&node, child)))
        })?;
        Ok(child.map(|value| self.beside(py, value)))
    }

    fn equals(&self, py: Python<'_>, other: &Self) -> PyResult<bool> {
        match [self, other].map(|f| f.value.known_fingerprint()) {
            [Some(own), Some(other)] => Ok(own == other),
            _ => self.read(py, |state, value| {
                // A node is to stay a node.
                if value.only_node().is_some() || other.value.only_node().is_some() {
                    return Ok(state.fingerprint(value)? == state.fingerprint(&other.value)?);
                }
                Ok(state
                    .diagram(value)?
                    .equals(&state.diagram(&other.value)?)?)
            }),
        }
    }

    fn entails(&self, py: Python<'_>, other: &Self) -> PyResult<bool> {
        self.read(py, |state, value| {
            Ok(state
                .diagram(value)?
                .entails(&state.diagram(&other.value)?)?)
        })
    }
}

type Object<'py> = Bound<'py, PyAny>;

/// The manager, whose methods are in Python.
fn manager<'a, 'py>(this: &'a Bound<'py, Function>) -> &'a Bound<'py, Manager> {
    this.get().bdd.bind(this.py())
}

#[pymethods]
impl Function {
    fn __invert__(&self, py: Python<'_>) -> PyResult<Self> {
        let value = self.read(py, |state, value| match value.only_node() {
            Some(node) => Ok(Value::of_node(&node, !node.view.clone())),
            None => {
                let f = state.diagram(value)?;
                state.keep_in_order(!f)
            }
        })?;
        Ok(self.beside(py, value))
    }

    fn __and__(&self, py: Python<'_>, other: &Self) -> PyResult<Self> {
        self.apply(py, Op::AND, other)
    }

    fn __or__(&self, py: Python<'_>, other: &Self) -> PyResult<Self> {
        self.apply(py, Op::OR, other)
    }

    fn __xor__(&self, py: Python<'_>, other: &Self) -> PyResult<Self> {
        self.apply(py, Op::XOR, other)
    }

    /// The function `self => other`.
    fn implies(&self, py: Python<'_>, other: &Self) -> PyResult<Self> {
        self.apply(py, Op::IMPLIES, other)
    }

    /// The function `self <=> other`.
    fn equiv(&self, py: Python<'_>, other: &Self) -> PyResult<Self> {
        self.apply(py, Op::XNOR, other)
    }

    fn __richcmp__(&self, py: Python<'_>, other: &Self, op: CompareOp) -> PyResult<bool> {
        Manager::check(self.bdd.bind(py), other)?;
        Ok(match op {
            CompareOp::Eq => self.equals(py, other)?,
            CompareOp::Ne => !self.equals(py, other)?,
            CompareOp::Le => self.entails(py, other)?,
            CompareOp::Ge => other.entails(py, self)?,
            CompareOp::Lt => self.entails(py, other)? && !self.equals(py, other)?,
            CompareOp::Gt => other.entails(py, self)? && !self.equals(py, other)?,
        })
    }

    /// With the manager mixed in, so that a dictionary never compares the functions of two.
    fn __hash__(&self, py: Python<'_>) -> PyResult<u64> {
        let known = self.value.known_fingerprint();
        let fingerprint = known.map_or_else(|| self.read(py, State::fingerprint), Ok)?;
        Ok(fingerprint as u64 ^ self.bdd.as_ptr().addr() as u64)
    }

    fn __int__(&self, py: Python<'_>) -> PyResult<u128> {
        Ok(FIRST_NUMBER + self.bdd.get().run(py, |state| state.number(&self.value))?)
    }

    fn __str__(&self, py: Python<'_>) -> PyResult<String> {
        Ok(format!("@{}", self.__int__(py)?))
    }

    fn __repr__(&self, py: Python<'_>) -> PyResult<String> {
        self.read(py, |state, value| {
            let f = state.diagram(value)?;
            Ok(match f.top_variable() {
                Some(level) => format!("<Function with top variable '{}'>", state.name(level)),
                None => format!("<Function {}>", if f.is_true() { "TRUE" } else { "FALSE" }),
            })
        })
    }

    /// As in `dd`, even false is true. This only keeps Python from counting the nodes.
    fn __bool__(&self) -> bool {
        true
    }

    fn __len__(&self, py: Python<'_>) -> PyResult<usize> {
        self.dag_size(py)
    }

    /// The nodes that `low` and `high` reach, with one terminal.
    #[getter]
    fn dag_size(&self, py: Python<'_>) -> PyResult<usize> {
        self.read(py, |state, value| {
            let f = state.diagram(value)?;
            Ok(state.context().shared_node_count([&f])? as usize + 1)
        })
    }

    /// The name of the top variable, or `None` for a constant.
    #[getter]
    fn var(&self, py: Python<'_>) -> PyResult<Option<String>> {
        self.read(py, |state, value| {
            Ok(state.top(value)?.map(|level| state.name(level)))
        })
    }

    /// The level of the top variable, or 2**31 - 1 for a constant.
    #[getter]
    fn level(&self, py: Python<'_>) -> PyResult<u32> {
        self.read(py, |state, value| Ok(state.top(value)?.unwrap_or(BOTTOM)))
    }

    /// Whether it is false where all variables are true. Then `low` and `high` are those of `~self`.
    #[getter]
    fn negated(&self, py: Python<'_>) -> PyResult<bool> {
        self.read(py, |state, value| Ok(!state.is_true_at_ones(value)?))
    }

    /// The cofactor where `var` is false, or `None` for a constant. See `negated`.
    #[getter]
    fn low(&self, py: Python<'_>) -> PyResult<Option<Self>> {
        self.child(py, false)
    }

    /// The cofactor where `var` is true, or `None` for a constant. See `negated`.
    #[getter]
    fn high(&self, py: Python<'_>) -> PyResult<Option<Self>> {
        self.child(py, true)
    }

    /// The names of the variables that it depends on.
    #[getter]
    fn support(&self, py: Python<'_>) -> PyResult<HashSet<String>> {
        self.read(py, |state, value| {
            let levels = state.diagram(value)?.support()?;
            Ok(levels.into_iter().map(|level| state.name(level)).collect())
        })
    }

    /// `BDD.let` of this function.
    #[pyo3(name = "let", signature = (**definitions))]
    fn substitute<'py>(
        this: &Bound<'py, Self>,
        definitions: Option<Bound<'py, PyDict>>,
    ) -> PyResult<Object<'py>> {
        manager(this).call_method1(
            "let",
            (definitions.unwrap_or_else(|| PyDict::new(this.py())), this),
        )
    }

    /// `BDD.exist` of this function.
    #[pyo3(signature = (*variables))]
    fn exist<'py>(
        this: &Bound<'py, Self>,
        variables: Bound<'py, PyTuple>,
    ) -> PyResult<Object<'py>> {
        manager(this).call_method1("exist", (variables, this))
    }

    /// `BDD.forall` of this function.
    #[pyo3(signature = (*variables))]
    fn forall<'py>(
        this: &Bound<'py, Self>,
        variables: Bound<'py, PyTuple>,
    ) -> PyResult<Object<'py>> {
        manager(this).call_method1("forall", (variables, this))
    }

    /// `BDD.pick` of this function.
    #[pyo3(signature = (care_vars = None))]
    fn pick<'py>(this: &Bound<'py, Self>, care_vars: Option<Object<'py>>) -> PyResult<Object<'py>> {
        manager(this).call_method1("pick", (this, care_vars))
    }

    /// `BDD.count` of this function.
    #[pyo3(signature = (nvars = None))]
    fn count<'py>(this: &Bound<'py, Self>, nvars: Option<Object<'py>>) -> PyResult<Object<'py>> {
        manager(this).call_method1("count", (this, nvars))
    }

    /// `BDD.to_expr` of this function.
    fn to_expr<'py>(this: &Bound<'py, Self>) -> PyResult<Object<'py>> {
        manager(this).call_method1("to_expr", (this,))
    }

    fn __copy__(this: Py<Self>) -> Py<Self> {
        this
    }

    fn __deepcopy__(this: Py<Self>, _memo: Object<'_>) -> Py<Self> {
        this
    }

    fn __reduce__<'py>(this: &Bound<'py, Self>) -> PyResult<Object<'py>> {
        manager(this).call_method1("_reduce", (this,))
    }

    fn _repr_svg_<'py>(this: &Bound<'py, Self>) -> PyResult<Object<'py>> {
        manager(this).call_method1("_draw", (this,))
    }
}
