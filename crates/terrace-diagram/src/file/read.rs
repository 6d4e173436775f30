//! Reading a file, part by part. Memory grows with what has been read, never with a count.

use std::collections::BTreeMap;
use std::path::Path;

use em_primitives::{Budget, Buffer, Bytes, Reservation};

use super::blocks::BlockReader;
use super::records::{BDD, Header, LevelRecord, Record, Summary, UNNAMED, ZDD};
use super::{FileCause, Labels, Result, malformed};
use crate::{Diagram, Kind, Level, MAX_WIDTH, Node, Ptr, Rank, Variable};

/// An entry of a half-empty B-tree or list, with the allocator's words around its text.
const ENTRY: Bytes = Bytes::new(112);

/// An open file.
#[derive(Debug)]
pub struct FileReader {
    input: BlockReader,
    header: Header,
    labels: Labels,
    /// For the labels and the names of the diagrams.
    charge: Reservation,
    budget: Budget,
}

/// What a file claims about a diagram.
#[derive(Debug)]
pub struct Unchecked {
    /// Its name.
    pub name: Option<String>,
    /// Its levels, from the bottom up. Their order and widths are sound.
    pub levels: Buffer<Level>,
    summary: Summary,
}

impl FileReader {
    /// Opens a file and reads its header.
    pub fn open(path: &Path, budget: &Budget) -> Result<Self> {
        let mut input = BlockReader::open(path, budget)?;
        let header = Header::read(&mut input)?;
        if ![BDD, ZDD].contains(&header.kind) {
            return Err(malformed(format!("there is no kind {}", header.kind)));
        }
        let mut reader = Self {
            input,
            labels: Labels::default(),
            charge: budget.reserve(Bytes::ZERO)?,
            budget: budget.clone(),
            header,
        };
        reader.labels.count = reader.header.variables;
        reader.labels.names = reader.by_variable(reader.header.names, |reader| {
            (reader.name()?).ok_or_else(|| malformed("the name of a variable is missing"))
        })?;
        reader.labels.ids = reader.by_variable(reader.header.ids, |reader| {
            reader.charge(Bytes::of::<[u32; 2]>(3))?;
            u32::read(&mut reader.input)
        })?;
        Ok(reader)
    }

    /// The kind of its diagrams.
    pub fn kind(&self) -> Kind {
        match self.header.kind {
            BDD => Kind::Bdd,
            _ => Kind::Zdd,
        }
    }

    /// The number of its diagrams.
    pub fn roots(&self) -> u64 {
        self.header.roots
    }

    /// Fails unless the file holds one diagram, of `kind`.
    pub fn expect_one(&self, kind: Kind) -> Result<()> {
        let cause = match (self.kind(), self.roots()) {
            (Kind::Bdd, _) if kind == Kind::Zdd => FileCause::HoldsBdds,
            (Kind::Zdd, _) if kind == Kind::Bdd => FileCause::HoldsZdds,
            (_, 1) => return Ok(()),
            (_, roots) => FileCause::NotOneRoot { roots },
        };
        Err(cause.into())
    }

    fn charge(&mut self, more: Bytes) -> Result<()> {
        Ok(self.charge.resize(self.charge.bytes() + more)?)
    }

    fn by_variable<T>(
        &mut self,
        count: u64,
        value: impl Fn(&mut Self) -> Result<T>,
    ) -> Result<BTreeMap<u32, T>> {
        let (mut map, mut last) = (BTreeMap::new(), None);
        for _ in 0..count {
            let variable = u32::read(&mut self.input)?;
            if last.replace(variable) >= Some(variable) || !self.labels.includes(variable) {
                return Err(malformed(format!(
                    "the label of variable {variable} is out of order or range"
                )));
            }
            map.insert(variable, value(self)?);
        }
        Ok(map)
    }

    fn name(&mut self) -> Result<Option<String>> {
        self.charge(ENTRY)?;
        let len = match u64::read(&mut self.input)? {
            UNNAMED => return Ok(None),
            len if len <= self.input.remaining() => len,
            _ => return Err(malformed("a name is longer than the file")),
        };
        let (mut name, mut piece) = (Vec::new(), [0; 256]);
        while let left @ 1.. = len - name.len() as u64 {
            let piece = &mut piece[..left.min(256) as usize];
            self.input.read(piece)?;
            self.charge(Bytes::of::<u8>(2 * piece.len() as u64))?;
            name.extend_from_slice(piece);
        }
        let name = String::from_utf8(name).map_err(|_| malformed("a name is not UTF-8"))?;
        Ok(Some(name))
    }

    /// Starts the next diagram. Its nodes follow.
    pub fn diagram(&mut self) -> Result<Unchecked> {
        let (name, summary) = (self.name()?, Summary::read(&mut self.input)?);
        let root = Ptr::from_bits(summary.root);
        if root.index() != 0 || root.rank() == Rank::NONE {
            return Err(malformed("a root is not the first node of a level"));
        }
        let (mut levels, mut start) = (Buffer::<Level>::new(&self.budget), 0);
        for _ in Rank::TERMINALS..=root.rank().get() {
            let record = LevelRecord::read(&mut self.input)?;
            let (variable, width) = (record.variable, record.width);
            let is_above = |below: &Level| variable < below.variable.0;
            if !levels.last().is_none_or(is_above) || !self.labels.includes(variable) {
                return Err(malformed(format!(
                    "the level of variable {variable} is out of order or range"
                )));
            }
            if !(1..=MAX_WIDTH).contains(&width.into()) {
                return Err(malformed(format!("a level has {width} nodes")));
            }
            levels.push(Level {
                variable: Variable(variable),
                width,
                start,
                incoming: record.incoming,
                to_false: record.to_false,
                to_true: record.to_true,
            })?;
            start += u64::from(width);
        }
        Ok(Unchecked {
            name,
            levels,
            summary,
        })
    }

    /// The next node, whose children must be terminals or nodes of the levels `below`.
    #[inline]
    pub fn node(&mut self, below: &[Level]) -> Result<Node> {
        let mut bytes = [[0; 8]; 2];
        self.input.read(bytes.as_flattened_mut())?;
        let [low, high] = bytes.map(|bytes| Ptr::from_bits(u64::from_le_bytes(bytes)));
        let exists = |child: Ptr| match child.value() {
            Some(_) => child.index() == 0,
            None => (below.get(child.rank().level())).is_some_and(|at| child.index() < at.width),
        };
        if !exists(low) || !exists(high) {
            return Err(malformed("an arc leads to no node of a lower level"));
        }
        Ok(Node { low, high })
    }

    /// Checks that the file ends here. Returns the labels, and what they and all names cost.
    pub fn finish(self) -> Result<(Labels, Reservation)> {
        self.input.finish()?;
        Ok((self.labels, self.charge))
    }
}

impl Unchecked {
    /// The root.
    pub fn root(&self) -> Ptr {
        Ptr::from_bits(self.summary.root)
    }

    /// Checks the claims against what the file's nodes have been `reduced` to. Reducing only
    /// removes nodes, so if every level is as wide as before, it has changed nothing.
    pub fn confirm(&self, reduced: &Diagram) -> Result<()> {
        let reader = reduced.reader()?;
        let claimed = self.levels.last().map_or(0, |top| top.nodes().end);
        if reduced.cuts().nodes() != claimed {
            return Err(malformed(
                "a diagram has redundant, duplicate or unreachable nodes",
            ));
        }
        if reader.levels() != &self.levels[..]
            || Summary::new(reduced.root(), reduced.cuts()) != self.summary
        {
            return Err(malformed("the cuts of a diagram do not match its nodes"));
        }
        Ok(())
    }
}
