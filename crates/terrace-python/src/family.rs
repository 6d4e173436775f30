//! A family of sets of numbers, which `terrace_dd.Family` gives names.

use std::collections::HashMap;
use std::path::PathBuf;

use pyo3::prelude::*;
use terrace::BigUint;

use crate::context::Context;
use crate::error::{Result, invalid};
use crate::listing::{Listing, Row, rows};

/// An immutable family. A second operand must be of the same context.
#[pyclass(frozen, module = "terrace_dd._native")]
#[derive(Debug)]
pub(crate) struct Zdd {
    #[pyo3(get)]
    context: Py<Context>,
    inner: terrace::Zdd,
}

impl Zdd {
    pub(crate) fn make(
        context: &Bound<'_, Context>,
        work: impl FnOnce(&terrace::Context) -> terrace::Result<terrace::Zdd> + Send,
    ) -> PyResult<Self> {
        let (py, own) = (context.py(), context.get());
        let inner = own.run(py, || Ok(work(&own.inner)?))?;
        Ok(Self {
            context: context.clone().unbind(),
            inner,
        })
    }

    fn map(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&terrace::Zdd) -> terrace::Result<terrace::Zdd> + Send,
    ) -> PyResult<Self> {
        Self::make(self.context.bind(py), |_| work(&self.inner))
    }

    fn read<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&terrace::Zdd) -> Result<T> + Send,
    ) -> PyResult<T> {
        self.context.get().run(py, || work(&self.inner))
    }
}

/// A value for each element, where a missing one is zero.
fn lookup<T: Copy + Default>(values: &HashMap<u32, T>) -> impl Fn(u32) -> T {
    |element| values.get(&element).copied().unwrap_or_default()
}

#[pymethods]
impl Zdd {
    #[new]
    fn new(context: &Bound<'_, Context>, sets: Vec<Vec<u32>>) -> PyResult<Self> {
        Self::make(context, |context| context.family(sets))
    }

    #[staticmethod]
    fn power_set(context: &Bound<'_, Context>, elements: Vec<u32>) -> PyResult<Self> {
        Self::make(context, |context| context.power_set(elements))
    }

    #[staticmethod]
    fn load(context: &Bound<'_, Context>, path: PathBuf) -> PyResult<Self> {
        Self::make(context, |context| context.load_zdd(path))
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        self.read(py, |f| Ok(f.save(path)?))
    }

    /// The same in `context`, with the second element of each pair in the place of the first.
    fn moved(&self, context: &Bound<'_, Context>, pairs: Vec<(u32, u32)>) -> PyResult<Self> {
        Self::make(context, |context| {
            context.import(&self.inner)?.rename(pairs)
        })
    }

    /// The method of `terrace::Zdd` of that `name`.
    fn combine(&self, py: Python<'_>, name: &str, other: &Self) -> PyResult<Self> {
        let operation = match name {
            "union" => terrace::Zdd::union,
            "intersection" => terrace::Zdd::intersection,
            "difference" => terrace::Zdd::difference,
            "symmetric_difference" => terrace::Zdd::symmetric_difference,
            "join" => terrace::Zdd::join,
            "meet" => terrace::Zdd::meet,
            "quotient" => terrace::Zdd::quotient,
            "remainder" => terrace::Zdd::remainder,
            "subsets" => terrace::Zdd::subsets,
            "supersets" => terrace::Zdd::supersets,
            "non_subsets" => terrace::Zdd::non_subsets,
            "non_supersets" => terrace::Zdd::non_supersets,
            _ => return Err(invalid(format!("there is no operation '{name}'")).0),
        };
        self.map(py, |f| operation(f, &other.inner))
    }

    fn minimal(&self, py: Python<'_>) -> PyResult<Self> {
        self.map(py, terrace::Zdd::minimal)
    }

    fn maximal(&self, py: Python<'_>) -> PyResult<Self> {
        self.map(py, terrace::Zdd::maximal)
    }

    fn minimal_hitting_sets(&self, py: Python<'_>) -> PyResult<Self> {
        self.map(py, terrace::Zdd::minimal_hitting_sets)
    }

    fn hitting_sets(&self, py: Python<'_>, domain: Vec<u32>) -> PyResult<Self> {
        self.map(py, |f| f.hitting_sets(domain))
    }

    fn onset(&self, py: Python<'_>, elements: Vec<u32>) -> PyResult<Self> {
        self.map(py, |f| f.onset(elements))
    }

    fn offset(&self, py: Python<'_>, elements: Vec<u32>) -> PyResult<Self> {
        self.map(py, |f| f.offset(elements))
    }

    fn within_cost(
        &self,
        py: Python<'_>,
        costs: HashMap<u32, i64>,
        least: i64,
        most: i64,
    ) -> PyResult<Self> {
        self.map(py, |f| f.within_cost(lookup(&costs), least..=most))
    }

    fn is_empty(&self) -> bool {
        self.inner.is_empty()
    }

    fn equals(&self, py: Python<'_>, other: &Self) -> PyResult<bool> {
        self.read(py, |f| Ok(f.equals(&other.inner)?))
    }

    fn is_subset(&self, py: Python<'_>, other: &Self) -> PyResult<bool> {
        self.read(py, |f| Ok(f.is_subset(&other.inner)?))
    }

    fn is_disjoint(&self, py: Python<'_>, other: &Self) -> PyResult<bool> {
        self.read(py, |f| Ok(f.is_disjoint(&other.inner)?))
    }

    fn contains(&self, py: Python<'_>, set: Vec<u32>) -> PyResult<bool> {
        self.read(py, |f| Ok(f.contains(set)?))
    }

    fn least(&self, py: Python<'_>) -> PyResult<Option<Vec<u32>>> {
        self.read(py, |f| Ok(f.least()?))
    }

    fn count(&self, py: Python<'_>) -> PyResult<BigUint> {
        self.read(py, |f| Ok(f.count()?))
    }

    fn node_count(&self, py: Python<'_>) -> PyResult<u64> {
        self.read(py, |f| Ok(f.node_count()))
    }

    fn support(&self, py: Python<'_>) -> PyResult<Vec<u32>> {
        self.read(py, |f| Ok(f.support()?))
    }

    fn marginal_counts(&self, py: Python<'_>) -> PyResult<Vec<(u32, BigUint)>> {
        self.read(py, |f| Ok(f.marginal_counts()?))
    }

    fn marginals(&self, py: Python<'_>, weights: HashMap<u32, f64>) -> PyResult<Vec<(u32, f64)>> {
        self.read(py, |f| Ok(f.marginals(lookup(&weights))?))
    }

    /// `chances` must have all elements.
    fn probability(&self, py: Python<'_>, chances: HashMap<u32, f64>) -> PyResult<f64> {
        let (domain, chance) = (|| chances.keys().copied(), lookup(&chances));
        self.read(py, |f| {
            Ok(f.to_bdd(domain())?
                .weighted_count(domain(), |e| [1.0 - chance(e), chance(e)])?)
        })
    }

    fn sets(&self, py: Python<'_>) -> PyResult<Listing> {
        Ok(Listing::new(
            self.context.clone_ref(py),
            self.read(py, |f| Ok(f.sets()?))?,
        ))
    }

    fn sample(&self, py: Python<'_>, count: usize, seed: u64) -> PyResult<Listing> {
        let samples = self.read(py, |f| Ok(f.sample(count, seed)?))?;
        Ok(Listing::new(self.context.clone_ref(py), samples.map(Ok)))
    }

    fn by_cost(&self, py: Python<'_>, costs: HashMap<u32, i64>) -> PyResult<Listing> {
        let sets = self.read(py, |f| Ok(f.by_cost(lookup(&costs))?))?;
        Ok(Listing::new(
            self.context.clone_ref(py),
            sets.map(|next| Ok(next?.1)),
        ))
    }

    /// `None` if there are more than `most`.
    fn rows(&self, py: Python<'_>, most: u64) -> PyResult<Option<(u64, Vec<Row>)>> {
        self.read(py, |f| {
            Ok((f.node_count() <= most)
                .then(|| rows(f.nodes()?))
                .transpose()?)
        })
    }
}
