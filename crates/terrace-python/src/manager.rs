//! The base of `terrace_dd.BDD`: named variables, and the operations on functions of them.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};
use terrace::{AnyBundle, Bdd, BigUint, Bundle, Op};
use terrace_formats::ExportFormat;

use crate::context::Context;
use crate::error::{Result, invalid};
use crate::function::Function;
use crate::listing::{Listing, Row, rows};
use crate::state::{State, Value};

/// What `int` adds to a fingerprint, since formulas read 0 and 1 as constants.
pub(crate) const FIRST_NUMBER: u128 = 2;

/// Variables are given by their names.
#[pyclass(frozen, subclass, module = "terrace_dd._native")]
#[derive(Debug, Default)]
pub(crate) struct Manager(OnceLock<(Py<Context>, Mutex<State>)>);

type This<'py> = Bound<'py, Manager>;

impl Manager {
    fn parts(&self) -> PyResult<&(Py<Context>, Mutex<State>)> {
        self.0
            .get()
            .ok_or_else(|| PyRuntimeError::new_err("BDD.__init__ has not been called"))
    }

    pub(crate) fn run<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut State) -> Result<T> + Send,
    ) -> PyResult<T> {
        let (context, state) = self.parts()?;
        context.get().run(py, || work(&mut state.lock()))
    }

    pub(crate) fn check(this: &This<'_>, f: &Function) -> PyResult<()> {
        match f.bdd.is(this) {
            true => Ok(()),
            false => Err(PyValueError::new_err(
                "the function belongs to another BDD; use BDD.copy",
            )),
        }
    }

    /// Runs `work` on the diagrams of the `operands`.
    fn read<T: Send, const N: usize>(
        this: &This<'_>,
        operands: [&Function; N],
        work: impl FnOnce(&mut State, [Bdd; N]) -> Result<T> + Send,
    ) -> PyResult<T> {
        operands.iter().try_for_each(|f| Self::check(this, f))?;
        this.get().run(this.py(), |state| {
            let mut diagrams = [const { None }; N];
            for (diagram, f) in diagrams.iter_mut().zip(operands) {
                *diagram = Some(state.diagram(&f.value)?);
            }
            work(
                state,
                diagrams.map(|diagram| diagram.expect("each was just set")),
            )
        })
    }

    /// The same, and makes its result a function.
    pub(crate) fn make<const N: usize>(
        this: &This<'_>,
        operands: [&Function; N],
        work: impl FnOnce(&mut State, [Bdd; N]) -> Result<Bdd> + Send,
    ) -> PyResult<Function> {
        let value = Self::read(this, operands, |state, diagrams| {
            work(state, diagrams).and_then(|f| state.keep(f))
        })?;
        Ok(Self::function(this, value))
    }

    fn function(this: &This<'_>, value: Arc<Value>) -> Function {
        Function {
            bdd: this.clone().unbind(),
            value,
        }
    }

    fn values(this: &This<'_>, functions: &[PyRef<'_, Function>]) -> PyResult<Vec<Arc<Value>>> {
        functions
            .iter()
            .map(|f| Self::check(this, f).map(|()| f.value.clone()))
            .collect()
    }
}

fn diagrams(state: &mut State, values: &[Arc<Value>]) -> Result<Vec<Bdd>> {
    values.iter().map(|value| state.diagram(value)).collect()
}

fn with_levels<T>(state: &State, pairs: Vec<(String, T)>) -> Result<Vec<(u32, T)>> {
    pairs
        .into_iter()
        .map(|(name, value)| Ok((state.level(&name)?, value)))
        .collect()
}

#[pymethods]
impl Manager {
    /// A subclass may take any arguments.
    #[new]
    #[pyo3(signature = (*_arguments, **_keywords))]
    fn new(_arguments: Bound<'_, PyTuple>, _keywords: Option<Bound<'_, PyDict>>) -> Self {
        Self::default()
    }

    fn _start(&self, context: Py<Context>) -> PyResult<()> {
        let state = Mutex::new(State::new(&context.get().inner));
        (self.0.set((context, state)))
            .map_err(|_| PyRuntimeError::new_err("the BDD has been initialised already"))
    }

    /// The constant true.
    #[getter(r#true)]
    fn top(this: &This<'_>) -> PyResult<Function> {
        Self::make(this, [], |state, []| Ok(state.context().constant(true)))
    }

    /// The constant false.
    #[getter(r#false)]
    fn bottom(this: &This<'_>) -> PyResult<Function> {
        Self::make(this, [], |state, []| Ok(state.context().constant(false)))
    }

    /// The function that is true where the variable is.
    fn var(this: &This<'_>, var: &str) -> PyResult<Function> {
        Self::make(this, [], |state, []| {
            Ok(state.context().var(state.level(var)?)?)
        })
    }

    /// `u` where `g` is true, and `v` where it is false.
    fn ite(this: &This<'_>, g: &Function, u: &Function, v: &Function) -> PyResult<Function> {
        Self::make(this, [g, u, v], |_, [g, u, v]| Ok(g.ite(&u, &v)?))
    }

    /// The place of a variable in the current order, from 0 at the top.
    fn level_of_var(&self, py: Python<'_>, var: &str) -> PyResult<u32> {
        self.run(py, |state| state.level(var))
    }

    /// The variable at that place in the current order.
    fn var_at_level(&self, py: Python<'_>, level: i64) -> PyResult<String> {
        self.run(py, |state| {
            match (0..state.variables.len() as i64).contains(&level) {
                true => Ok(state.name(level as u32)),
                false => Err(invalid(format!("no variable has level {level}"))),
            }
        })
    }

    fn __contains__(this: &This<'_>, u: &Function) -> PyResult<bool> {
        Self::check(this, u).map(|()| true)
    }

    /// The function whose `int` is `number`.
    fn _add_int(this: &This<'_>, number: num_bigint::BigInt) -> PyResult<Function> {
        let fingerprint = u128::try_from(&number)
            .ok()
            .and_then(|number| number.checked_sub(FIRST_NUMBER));
        let value = this.get().run(this.py(), |state| match fingerprint {
            Some(value @ ..=1) => state.keep_in_order(state.context().constant(value == 1)),
            _ => (fingerprint.and_then(|fingerprint| state.numbered(fingerprint)))
                .ok_or_else(|| invalid(format!("no live function has the number {number}"))),
        })?;
        Ok(Self::function(this, value))
    }

    fn _declare(&self, py: Python<'_>, name: &str) -> PyResult<u32> {
        self.run(py, |state| Ok(state.declare(name)?.index()))
    }

    fn _order(&self, py: Python<'_>) -> PyResult<Vec<String>> {
        self.run(py, |state| {
            Ok((0..state.variables.len() as u32)
                .map(|level| state.name(level))
                .collect())
        })
    }

    fn _set_order(&self, py: Python<'_>, names: Vec<String>) -> PyResult<()> {
        self.run(py, |state| {
            let order = names
                .iter()
                .map(|name| state.variable(name))
                .collect::<Result<Vec<_>>>()?;
            Ok(state.manager.set_order(order).map(drop)?)
        })
    }

    fn _sift(&self, py: Python<'_>) -> PyResult<()> {
        self.run(py, |state| Ok(state.manager.sift().map(drop)?))
    }

    fn _reordering(&self, py: Python<'_>) -> PyResult<(bool, f64, u64)> {
        self.run(py, |state| {
            Ok((
                state.is_reordering,
                state.max_growth,
                state.manager.reorderings(),
            ))
        })
    }

    fn _set_reordering(
        &self,
        py: Python<'_>,
        is_on: bool,
        max_growth: f64,
        groups: Vec<(String, u32)>,
    ) -> PyResult<()> {
        self.run(py, |state| {
            let groups = groups
                .iter()
                .map(|(name, size)| Ok((state.variable(name)?, *size)));
            state.adjust_sifting(&groups.collect::<Result<Vec<_>>>()?, max_growth)?;
            state.is_reordering = is_on;
            Ok(())
        })
    }

    fn _apply(this: &This<'_>, table: [bool; 4], u: &Function, v: &Function) -> PyResult<Function> {
        Self::make(this, [u, v], |_, [u, v]| {
            Ok(u.apply(Op::from_table(table), &v)?)
        })
    }

    fn _cube(this: &This<'_>, literals: Vec<(String, bool)>) -> PyResult<Function> {
        Self::make(this, [], |state, []| {
            Ok(state.context().cube(with_levels(state, literals)?)?)
        })
    }

    fn _linear(
        this: &This<'_>,
        terms: Vec<(String, i64)>,
        least: Option<i64>,
        most: Option<i64>,
    ) -> PyResult<Function> {
        let allowed = [least, most]
            .map(|bound| bound.map_or(std::ops::Bound::Unbounded, std::ops::Bound::Included));
        Self::make(this, [], |state, []| {
            Ok(state
                .context()
                .linear(with_levels(state, terms)?, (allowed[0], allowed[1]))?)
        })
    }

    fn _and_exists(
        this: &This<'_>,
        u: &Function,
        v: &Function,
        names: Vec<String>,
    ) -> PyResult<Function> {
        Self::make(this, [u, v], |state, [u, v]| {
            Ok(u.and_exists(&v, state.levels(&names)?)?)
        })
    }

    fn _cofactor(this: &This<'_>, u: &Function, values: Vec<(String, bool)>) -> PyResult<Function> {
        Self::make(this, [u], |state, [u]| {
            Ok(u.restrict(with_levels(state, values)?)?)
        })
    }

    fn _rename(
        this: &This<'_>,
        u: &Function,
        old: Vec<String>,
        new: Vec<String>,
    ) -> PyResult<Function> {
        Self::make(this, [u], |state, [u]| {
            Ok(u.rename(state.levels(&old)?.into_iter().zip(state.levels(&new)?))?)
        })
    }

    fn _compose(
        this: &This<'_>,
        u: &Function,
        names: Vec<String>,
        functions: Vec<PyRef<'_, Function>>,
    ) -> PyResult<Function> {
        let values = Self::values(this, &functions)?;
        Self::make(this, [u], |state, [u]| {
            Ok(u.compose_all(
                state
                    .levels(&names)?
                    .into_iter()
                    .zip(&diagrams(state, &values)?),
            )?)
        })
    }

    fn _simplify(this: &This<'_>, u: &Function, care: &Function) -> PyResult<Function> {
        Self::make(this, [u, care], |_, [u, care]| Ok(u.simplify(&care)?))
    }

    fn _count(this: &This<'_>, u: &Function, variables: Option<u32>) -> PyResult<BigUint> {
        Self::read(this, [u], |_, [u]| match variables {
            Some(variables) => Ok(u.count(variables)?),
            None => Ok(u.count_over(u.support()?)?),
        })
    }

    fn _marginal_counts(
        this: &This<'_>,
        u: &Function,
        names: Vec<String>,
    ) -> PyResult<HashMap<String, BigUint>> {
        Self::read(this, [u], |state, [u]| {
            let counts = u.marginal_counts(state.levels(&names)?)?;
            Ok(counts
                .into_iter()
                .map(|(level, count)| (state.name(level), count))
                .collect())
        })
    }

    /// The paths to true, or an irredundant cover up to `upper`, and the names of the support. A
    /// literal is twice the place of its name, and one more if it is true.
    fn _cubes(
        this: &This<'_>,
        u: &Function,
        upper: Option<&Function>,
    ) -> PyResult<(Vec<String>, Listing)> {
        let (context, is_cover) = (this.get().parts()?.0.clone_ref(this.py()), upper.is_some());
        Self::read(this, [u, upper.unwrap_or(u)], |state, [u, upper]| {
            let mut support = [u.support()?, upper.support()?].concat();
            support.sort_unstable();
            support.dedup();
            let names = support.iter().map(|&level| state.name(level)).collect();
            let literal = move |&(level, value): &(u32, bool)| {
                2 * support.partition_point(|&other| other < level) as u32 + u32::from(value)
            };
            let literals =
                move |cube: terrace::Result<Vec<_>>| Ok(cube?.iter().map(&literal).collect());
            Ok((
                names,
                match is_cover {
                    true => {
                        Listing::new(context, u.irredundant_cover(&upper)?.cubes()?.map(literals))
                    }
                    false => Listing::new(context, u.cubes()?.map(literals)),
                },
            ))
        })
    }

    /// Those of `functions` or else of all live ones, with complement edges and without the terminal.
    fn _shared_nodes(
        this: &This<'_>,
        functions: Option<Vec<PyRef<'_, Function>>>,
    ) -> PyResult<u64> {
        let values = functions
            .map(|functions| Self::values(this, &functions))
            .transpose()?;
        this.get().run(this.py(), |state| {
            let all = match values {
                Some(values) => diagrams(state, &values)?,
                None => state.manager.diagrams(),
            };
            Ok(state.context().shared_node_count(&all)?)
        })
    }

    /// `None` if there are more than `most`.
    fn _rows(this: &This<'_>, u: &Function, most: u64) -> PyResult<Option<(u64, Vec<Row>)>> {
        Self::read(this, [u], |_, [u]| {
            Ok((u.node_count() <= most)
                .then(|| rows(u.nodes()?))
                .transpose()?)
        })
    }

    /// `u` of another manager, whose variables must be declared here.
    fn _import(this: &This<'_>, u: &Function) -> PyResult<Function> {
        let (f, names) = Self::read(u.bdd.bind(this.py()), [u], |state, [f]| {
            let names = f
                .support()?
                .into_iter()
                .map(|level| (state.name(level), level));
            Ok((f, names.collect::<Vec<_>>()))
        })?;
        Self::make(this, [], |state, []| {
            let pairs = with_levels(state, names)?
                .into_iter()
                .map(|(new, old)| (old, new));
            Ok(state.context().import(&f)?.rename(pairs)?)
        })
    }

    /// With `is_brief`, only the variables that the `roots` depend on have names.
    fn _save(
        this: &This<'_>,
        path: PathBuf,
        format: &str,
        names: Vec<Option<String>>,
        roots: Vec<PyRef<'_, Function>>,
        is_brief: bool,
    ) -> PyResult<()> {
        let values = Self::values(this, &roots)?;
        this.get().run(this.py(), |state| {
            let mut bundle = if is_brief {
                Bundle::new(state.context(), 0)
            } else {
                state.manager.bundle()
            };
            for (name, f) in names.iter().zip(diagrams(state, &values)?) {
                for level in if is_brief { f.support()? } else { Vec::new() } {
                    bundle.set_name(level, state.name(level));
                }
                bundle.push(name.as_deref(), f)?;
            }
            let format = match format {
                "dddmp" => ExportFormat::DddmpText,
                "dot" => ExportFormat::Dot,
                _ => return Ok(bundle.save(path)?),
            };
            Ok(terrace_formats::save_diagrams_as(
                &AnyBundle::Bdd(bundle),
                format,
                path,
            )?)
        })
    }

    /// The roots and their names. `declare` is first given the names of the variables, in the file's order.
    fn _load(
        this: &This<'_>,
        path: PathBuf,
        declare: Bound<'_, PyAny>,
    ) -> PyResult<Vec<(Option<String>, Function)>> {
        let (bundle, mut names) = this.get().run(this.py(), |state| {
            let AnyBundle::Bdd(bundle) =
                terrace_formats::load_diagrams(state.context(), &path)?.into_value()
            else {
                return Err(invalid(format!("{} holds ZDDs, not BDDs", path.display())));
            };
            let mut names: Vec<_> = bundle
                .names()
                .map(|(level, name)| (level, name.to_owned()))
                .collect();
            let ids: HashMap<u32, u32> = bundle.ids().collect();
            for (_, f) in bundle.roots() {
                let unnamed = f
                    .support()?
                    .into_iter()
                    .filter(|&level| bundle.name(level).is_none());
                names.extend(
                    unnamed.map(|level| (level, format!("x{}", ids.get(&level).unwrap_or(&level)))),
                );
            }
            Ok((bundle, names))
        })?;
        names.sort_unstable();
        names.dedup();
        let (levels, names): (Vec<u32>, Vec<String>) = names.into_iter().unzip();
        if names.iter().collect::<std::collections::HashSet<_>>().len() < names.len() {
            return Err(invalid(format!(
                "two variables of {} have the same name",
                path.display()
            ))
            .0);
        }
        declare.call1(PyTuple::new(this.py(), &names)?)?;
        let values = this.get().run(this.py(), |state| {
            let pairs: Vec<_> = levels.into_iter().zip(state.levels(&names)?).collect();
            let renamed = |(_, f): (_, &Bdd)| state.keep_in_order(f.rename(pairs.iter().copied())?);
            bundle.roots().map(renamed).collect::<Result<Vec<_>>>()
        })?;
        let roots = bundle.roots().zip(values);
        Ok(roots
            .map(|((name, _), value)| (name.map(str::to_owned), Self::function(this, value)))
            .collect())
    }
}
