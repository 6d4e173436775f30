//! What a manager and its functions hold, apart from Python.

use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, OnceLock, Weak};

use parking_lot::Mutex;
use terrace::{Bdd, Live, Sifting, Var, View};

use crate::error::{Result, invalid};

/// The functions that stay alive after their number was asked for, as in `f"{u & v}"`.
const REMEMBERED: usize = 64;

/// The nodes of one function, whose variables are labelled by their indices.
#[derive(Debug)]
struct Walk {
    root: Live,
    /// Says which order it is in.
    reorderings: u64,
    /// By fingerprint, those whose number was asked for. It holds as long as the root lives.
    numbered: Mutex<HashMap<u128, View>>,
    /// The walk of an earlier order, if that has given out numbers.
    earlier: Option<Arc<Self>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub(crate) view: View,
    walk: Arc<Walk>,
}

/// What keeps a number valid.
#[derive(Debug)]
enum Holder {
    Value(Weak<Value>),
    Walk(Weak<Walk>),
}

impl Holder {
    /// Unless it has died.
    fn address(&self) -> Option<usize> {
        match self {
            Self::Value(value) => (value.strong_count() > 0).then(|| value.as_ptr().addr()),
            Self::Walk(walk) => (walk.strong_count() > 0).then(|| walk.as_ptr().addr()),
        }
    }

    fn value(&self, fingerprint: u128) -> Option<Arc<Value>> {
        match self {
            Self::Value(value) => value.upgrade(),
            Self::Walk(walk) => {
                let walk = walk.upgrade()?;
                let view = walk.numbered.lock().get(&fingerprint)?.clone();
                Some(Value::of_node(
                    &Node {
                        view: view.clone(),
                        walk,
                    },
                    view,
                ))
            }
        }
    }
}

/// A function as a diagram, as a node of another, or as both.
#[derive(Debug, Default)]
pub(crate) struct Value {
    live: OnceLock<Live>,
    node: Mutex<Option<Node>>,
    fingerprint: OnceLock<u128>,
}

impl Value {
    pub(crate) fn of_node(parent: &Node, view: View) -> Arc<Self> {
        Arc::new(Self {
            live: OnceLock::new(),
            fingerprint: view.fingerprint().into(),
            node: Mutex::new(Some(Node {
                view,
                walk: parent.walk.clone(),
            })),
        })
    }

    pub(crate) fn known_fingerprint(&self) -> Option<u128> {
        self.fingerprint.get().copied()
    }

    /// Its node, unless it has a diagram of its own.
    pub(crate) fn only_node(&self) -> Option<Node> {
        self.live
            .get()
            .is_none()
            .then(|| self.node.lock().clone())?
    }
}

#[derive(Debug)]
pub(crate) struct State {
    pub(crate) manager: terrace::Manager,
    /// By index.
    pub(crate) variables: Vec<Var>,
    pub(crate) is_reordering: bool,
    pub(crate) max_growth: f64,
    /// The first variable of each group, and its size.
    groups: Vec<(Var, u32)>,
    /// By fingerprint, the functions whose number was asked for.
    numbered: HashMap<u128, Vec<Holder>>,
    latest: VecDeque<Arc<Value>>,
}

impl State {
    pub(crate) fn new(context: &terrace::Context) -> Self {
        Self {
            manager: terrace::Manager::new(context),
            variables: Vec::new(),
            is_reordering: true,
            max_growth: 1.2,
            groups: Vec::new(),
            numbered: HashMap::new(),
            latest: VecDeque::new(),
        }
    }

    pub(crate) fn context(&self) -> &terrace::Context {
        self.manager.context()
    }

    pub(crate) fn declare(&mut self, name: &str) -> Result<Var> {
        let variable = self.manager.declare(name)?;
        if variable.index() as usize == self.variables.len() {
            self.variables.push(variable);
        }
        Ok(variable)
    }

    pub(crate) fn variable(&self, name: &str) -> Result<Var> {
        self.manager
            .find(name)
            .ok_or_else(|| invalid(format!("the variable '{name}' is not declared")))
    }

    pub(crate) fn level(&self, name: &str) -> Result<u32> {
        Ok(self.manager.level(self.variable(name)?)?)
    }

    pub(crate) fn levels(&self, names: &[String]) -> Result<Vec<u32>> {
        names.iter().map(|name| self.level(name)).collect()
    }

    /// The name at a `level` that a variable has.
    pub(crate) fn name(&self, level: u32) -> String {
        let name = self.manager.name(self.manager.order()[level as usize]);
        name.unwrap_or_default().to_owned()
    }

    fn index(&self, level: u32) -> u32 {
        self.manager.order()[level as usize].index()
    }

    fn level_of_index(&self, index: u32) -> terrace::Result<u32> {
        self.manager.level(self.variables[index as usize])
    }

    /// Makes `f` a function, and sifts if that is due.
    pub(crate) fn keep(&mut self, f: Bdd) -> Result<Arc<Value>> {
        let value = self.keep_in_order(f)?;
        if self.is_reordering {
            self.manager.sift_if_grown()?;
        }
        Ok(value)
    }

    pub(crate) fn keep_in_order(&mut self, f: Bdd) -> Result<Arc<Value>> {
        let live = self.manager.keep(f)?.into();
        Ok(Arc::new(Value {
            live,
            ..Value::default()
        }))
    }

    /// The diagram of `value` in the current order. A node gets one of its own.
    pub(crate) fn diagram(&mut self, value: &Value) -> Result<Bdd> {
        Ok(self.live(value)?.get())
    }

    fn live<'a>(&mut self, value: &'a Value) -> Result<&'a Live> {
        if let Some(Node { view, walk }) = value.only_node() {
            let path = view
                .path()
                .map(|(index, value)| Ok((self.level_of_index(index)?, value)));
            let f = walk
                .root
                .get()
                .restrict(path.collect::<Result<Vec<_>>>()?)?;
            let live = self.manager.keep(if view.is_negated() { !f } else { f })?;
            return Ok(value.live.get_or_init(|| live));
        }
        value
            .live
            .get()
            .ok_or_else(|| invalid("the function has no value"))
    }

    fn current_node(&self, value: &Value) -> Option<Node> {
        (value.node.lock().clone())
            .filter(|node| node.walk.reorderings == self.manager.reorderings())
    }

    /// The node of `value` in the current order.
    pub(crate) fn node(&mut self, value: &Value) -> Result<Node> {
        if let Some(node) = self.current_node(value) {
            return Ok(node);
        }
        let root = self.live(value)?.clone();
        let view = root.get().view(|level| self.index(level))?;
        value.fingerprint.get_or_init(|| view.fingerprint());
        let earlier = value.node.lock().take().and_then(|Node { walk, .. }| {
            let is_needed = !walk.numbered.lock().is_empty();
            if is_needed {
                Some(walk)
            } else {
                walk.earlier.clone()
            }
        });
        let walk = Arc::new(Walk {
            earlier,
            root,
            reorderings: self.manager.reorderings(),
            numbered: Mutex::default(),
        });
        let node = Node { view, walk };
        *value.node.lock() = Some(node.clone());
        Ok(node)
    }

    /// The level of the root, unless that is a terminal.
    pub(crate) fn top(&mut self, value: &Value) -> Result<Option<u32>> {
        match self.current_node(value) {
            Some(node) => Ok(node
                .view
                .label()
                .map(|index| self.level_of_index(index))
                .transpose()?),
            None => Ok(self.diagram(value)?.top_variable()),
        }
    }

    pub(crate) fn is_true_at_ones(&mut self, value: &Value) -> Result<bool> {
        let known = value
            .node
            .lock()
            .as_ref()
            .map(|node| node.view.is_true_at_ones());
        known.map_or_else(|| Ok(self.diagram(value)?.eval(|_| true)?), Ok)
    }

    /// By indices, so that it is the same in every order.
    pub(crate) fn fingerprint(&mut self, value: &Value) -> Result<u128> {
        if let Some(known) = value.known_fingerprint() {
            return Ok(known);
        }
        let f = self.diagram(value)?;
        let fingerprint = match self.manager.reorderings() {
            0 => f.fingerprint()?,
            _ => f.fingerprint_by(|level| self.index(level))?,
        };
        Ok(*value.fingerprint.get_or_init(|| fingerprint))
    }

    /// Lets [`numbered`](Self::numbered) find `value`, and returns its fingerprint.
    pub(crate) fn number(&mut self, value: &Arc<Value>) -> Result<u128> {
        let fingerprint = self.fingerprint(value)?;
        self.hold(fingerprint, value);
        self.latest.truncate(REMEMBERED - 1);
        self.latest.push_front(value.clone());
        Ok(fingerprint)
    }

    fn hold(&mut self, fingerprint: u128, value: &Arc<Value>) {
        if self.numbered.len() == self.numbered.capacity() {
            self.numbered
                .retain(|_, equals| equals.iter().any(|holder| holder.address().is_some()));
            self.numbered.reserve(self.numbered.len());
        }
        let equals = self.numbered.entry(fingerprint).or_default();
        if equals.len() == equals.capacity() {
            equals.sort_by_cached_key(Holder::address);
            equals.dedup_by_key(|holder| holder.address());
            equals.reserve(equals.len());
        }
        equals.push(match value.node.lock().clone() {
            Some(Node { view, walk }) => {
                walk.numbered.lock().insert(fingerprint, view);
                Holder::Walk(Arc::downgrade(&walk))
            }
            None => Holder::Value(Arc::downgrade(value)),
        });
    }

    pub(crate) fn numbered(&self, fingerprint: u128) -> Option<Arc<Value>> {
        self.numbered
            .get(&fingerprint)?
            .iter()
            .rev()
            .find_map(|holder| holder.value(fingerprint))
    }

    /// Adds `groups`, and sets the growth limit. If that fails, nothing has changed.
    pub(crate) fn adjust_sifting(&mut self, groups: &[(Var, u32)], max_growth: f64) -> Result<()> {
        let mut sifting = Sifting::new().max_growth(max_growth);
        for &(first, size) in self.groups.iter().chain(groups) {
            let start = self.manager.level(first)?;
            if start as usize + size as usize > self.variables.len() {
                return Err(invalid(format!(
                    "a group of {size} variables does not fit below '{}'",
                    self.name(start)
                )));
            }
            sifting = sifting.keep_together(start..start + size);
        }
        self.manager.set_sifting(sifting)?;
        self.groups.extend(groups);
        self.max_growth = max_growth;
        Ok(())
    }
}
