//! The nodes after the header.

use super::binary::{Field, Record};
use super::header::{Header, NUMERIC_LEAVES};
use crate::error::{Result, malformed, unsupported};
use crate::meter::Meter;
use crate::shared::{Edge, Shared, SharedNode};
use crate::table::{DiagramKind, Node, NodeRef, NodeTable, TERMINALS};
use crate::text::Encoding;
use crate::text::{self, Lines, quoted};

/// A node as read, and in the table once for each sign.
const NODE_BYTES: usize =
    size_of::<(Edge, SharedNode)>() + 2 * (size_of::<(Node, NodeRef)>() + size_of::<bool>());

struct Reader<'a> {
    header: &'a Header,
    meter: &'a Meter,
    /// Holds ranks in place of levels until the end.
    shared: Shared,
    /// What each node of the file became.
    edges: Vec<Edge>,
    /// Known from the first terminal on.
    kind: Option<DiagramKind>,
    /// `None` in binary data.
    line: Option<u32>,
}

pub(crate) fn parse(bytes: &[u8], meter: &Meter) -> Result<NodeTable> {
    let mut lines = Lines::new(bytes);
    let header = Header::read(&mut lines, meter)?;
    let mut reader = Reader {
        header: &header,
        meter,
        shared: Shared::default(),
        edges: Vec::new(),
        kind: None,
        line: None,
    };
    match header.encoding {
        Encoding::Text => reader.text_nodes(&mut lines)?,
        Encoding::Binary => {
            text::require_untranslated(bytes)?;
            lines = Lines::new(reader.binary_nodes(lines.rest())?);
        }
    }
    let mut rest = lines
        .map(|(_, line)| text::uncommented(line))
        .filter(|line| !line.is_empty());
    if rest.next() != Some(b".end") {
        let cause = format!(
            "expected .end after the header's {} nodes",
            header.node_count
        );
        return Err(malformed(reader.line.map(|line| line + 1), cause));
    }
    if rest.next().is_some() {
        return Err(unsupported(None, "the file goes on after .end"));
    }
    reader.finish()
}

impl Reader<'_> {
    fn next_id(&self) -> u32 {
        self.edges.len() as u32 + 1
    }

    fn truncated(&self) -> crate::Error {
        let (id, count) = (self.next_id(), self.header.node_count);
        malformed(
            self.line,
            format!("the file is truncated or damaged at node {id} of {count}"),
        )
    }

    fn text_nodes(&mut self, lines: &mut Lines) -> Result<()> {
        self.line = Some(lines.number());
        for _ in 0..self.header.node_count {
            let found = lines.find(|(_, line)| !text::uncommented(line).is_empty());
            let (number, line) = found.ok_or_else(|| self.truncated())?;
            self.line = Some(number);
            self.text_node(line, number)?;
        }
        Ok(())
    }

    /// `id [extra] variable then else`. Whether there is an extra column cannot be told from the header.
    fn text_node(&mut self, line: &[u8], number: u32) -> Result<()> {
        let mut words = text::words(line);
        let fields = [
            words.next(),
            words.next_back(),
            words.next_back(),
            words.next_back(),
        ];
        let [Some(id), Some(low), Some(high), Some(variable)] = fields else {
            return Err(malformed(
                number,
                format!("expected node {}, found {}", self.next_id(), quoted(line)),
            ));
        };
        if text::number::<u32>(id, "a node's id", number)? != self.next_id() {
            return Err(malformed(
                number,
                format!("expected node {}, found {}", self.next_id(), quoted(id)),
            ));
        }
        let child = |word| text::number::<i64>(word, "a child's id", number);
        match (child(high)?, child(low)?, variable) {
            (0, 0, b"T" | b"1") => self.terminal(Edge::TRUE, DiagramKind::Bdd),
            (0, 0, b"F") => self.terminal(Edge::FALSE, DiagramKind::Bdd),
            (0, 0, b"B") => self.terminal(Edge::TRUE, DiagramKind::Zdd),
            (0, 0, b"E") => self.terminal(Edge::FALSE, DiagramKind::Zdd),
            (0, 0, _) => Err(unsupported(
                number,
                format!("the leaf {}: {NUMERIC_LEAVES}", quoted(variable)),
            )),
            (high, low, _) => self.node(
                text::number(variable, "a variable", number)?,
                self.edge(low)?,
                self.edge(high)?,
            ),
        }
    }

    fn binary_nodes<'b>(&mut self, mut rest: &'b [u8]) -> Result<&'b [u8]> {
        for _ in 0..self.header.node_count {
            let record = Record::read(&mut rest).ok_or_else(|| self.truncated())?;
            if record == Record::TERMINAL {
                self.terminal(Edge::TRUE, DiagramKind::Bdd)?;
                continue;
            }
            let child = |field: Field| {
                let id = field
                    .resolve(self.next_id(), 1)
                    .ok_or_else(|| self.truncated())?;
                self.edge(id.into())
            };
            let (high, low) = (child(record.high)?, child(record.low)?);
            let rank = record
                .variable
                .resolve(self.top_rank(low, high), 0)
                .ok_or_else(|| self.truncated())?;
            self.node(rank, low.complement_if(record.low_is_complement), high)?;
        }
        Ok(rest)
    }

    /// A negative id is a complement.
    fn edge(&self, id: i64) -> Result<Edge> {
        let index = usize::try_from(id.unsigned_abs())
            .ok()
            .and_then(|id| id.checked_sub(1));
        match index.and_then(|index| self.edges.get(index)) {
            Some(_) if id < 0 && self.kind == Some(DiagramKind::Zdd) => {
                Err(malformed(self.line, "a ZDD has no complement edges"))
            }
            Some(edge) => Ok(edge.complement_if(id < 0)),
            None => Err(malformed(
                self.line,
                format!("node {id} is used before it is defined"),
            )),
        }
    }

    fn top_rank(&self, low: Edge, high: Edge) -> u32 {
        self.shared
            .top_level(low, high)
            .unwrap_or(self.header.levels.len() as u32)
    }

    fn terminal(&mut self, edge: Edge, kind: DiagramKind) -> Result<()> {
        if *self.kind.get_or_insert(kind) != kind {
            return Err(malformed(
                self.line,
                "the file mixes terminals of BDDs and of ZDDs",
            ));
        }
        self.meter.add(size_of::<Edge>())?;
        self.edges.push(edge);
        Ok(())
    }

    fn node(&mut self, rank: u32, low: Edge, high: Edge) -> Result<()> {
        if rank >= self.top_rank(low, high) {
            let id = self.next_id();
            let cause = format!(
                "the variable {rank} of node {id} is not in the support above its children"
            );
            return Err(malformed(self.line, cause));
        }
        self.meter.add(NODE_BYTES)?;
        self.edges
            .push(Edge::to(TERMINALS + self.shared.nodes.len() as u32));
        self.shared.nodes.push(SharedNode {
            level: rank,
            low,
            high,
        });
        Ok(())
    }

    fn finish(mut self) -> Result<NodeTable> {
        let header = self.header;
        self.line = Some(header.roots_line);
        self.shared.roots = header
            .roots
            .iter()
            .map(|&root| self.edge(root))
            .collect::<Result<_>>()?;
        for node in &mut self.shared.nodes {
            node.level = header.levels[node.level as usize];
        }
        let mut table = header.table(self.kind.unwrap_or(DiagramKind::Bdd))?;
        for (index, root) in self.shared.expand(&mut table)?.into_iter().enumerate() {
            table.add_root(root, header.root_names.get(index).cloned())?;
        }
        Ok(table)
    }
}
