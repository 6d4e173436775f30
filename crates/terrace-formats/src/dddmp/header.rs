//! Everything before `.nodes`.

use std::collections::HashMap;
use std::str::FromStr;

use crate::error::{Result, malformed, unsupported};
use crate::meter::{Meter, allocation, map_entry};
use crate::text::Encoding;
use crate::text::{self, Lines, quoted};
use crate::{DiagramKind, Limit, NodeTable};

const KEYS: &str = ".ver .mode .varinfo .dd .nnodes .nvars .nsuppvars .varnames .suppvarnames \
    .orderedvarnames .ids .permids .auxids .nroots .rootids .rootnames";

pub(super) const NUMERIC_LEAVES: &str = "diagrams with numeric leaves (ADDs) are not supported";

/// A word on its way through a list into a map of the table.
const WORD_BYTES: usize = size_of::<&[u8]>() + map_entry::<(u32, String)>() + allocation(0);

pub(super) struct Header {
    pub(super) encoding: Encoding,
    pub(super) node_count: u32,
    /// The level of each rank.
    pub(super) levels: Vec<u32>,
    pub(super) roots: Vec<i64>,
    pub(super) roots_line: u32,
    pub(super) root_names: Vec<String>,
    variable_count: u32,
    /// Pairs of a level and its variable's id.
    ids: Vec<(u32, u32)>,
    ids_line: u32,
    names: Vec<(u32, String)>,
}

/// The line of each key and the words after it.
struct Fields<'a> {
    fields: HashMap<&'a [u8], (u32, Vec<&'a [u8]>)>,
    last_line: u32,
}

impl Header {
    /// Leaves `lines` after `.nodes`.
    pub(super) fn read(lines: &mut Lines, meter: &Meter) -> Result<Self> {
        let fields = Fields::read(lines, meter)?;
        let version = fields.one::<String>(".ver")?;
        if !matches!(&version[..], "DDDMP-1.0" | "DDDMP-2.0" | "DDDMP-3.0") {
            let cause = format!(
                "the version {} is not supported, only 1.0 to 3.0",
                quoted(version.as_bytes())
            );
            return Err(unsupported(fields.line(".ver"), cause));
        }
        let encoding = match fields.one(".mode")? {
            'A' => Encoding::Text,
            'B' => Encoding::Binary,
            _ => return Err(malformed(fields.line(".mode"), "the mode is A or B")),
        };
        let variable_count = fields.one::<u64>(".nvars")?;
        Limit::Variables.check(variable_count, fields.line(".nvars"))?;
        let variable_count = variable_count as u32;

        let support = fields.one(".nsuppvars")?;
        let ids: Vec<u32> = fields.list(".ids", support)?;
        let mut levels = match fields.has(".permids") {
            true => fields.list(".permids", support)?,
            false => ids.clone(),
        };
        let names = fields.variable_names(&version, variable_count, &levels, &ids)?;
        let ids = levels.iter().copied().zip(ids).collect();
        levels.sort_unstable();

        let root_count = fields.one(".nroots")?;
        if root_count == 0 {
            return Err(malformed(
                fields.line(".nroots"),
                "the file holds no diagram",
            ));
        }
        Ok(Self {
            encoding,
            node_count: fields.one(".nnodes")?,
            levels,
            roots: fields.list(".rootids", root_count)?,
            roots_line: fields.line(".rootids"),
            root_names: fields.names(".rootnames", root_count)?.unwrap_or_default(),
            variable_count,
            ids,
            ids_line: fields.line(".ids"),
            names,
        })
    }

    /// A table with the variables and nothing else.
    pub(super) fn table(&self, kind: DiagramKind) -> Result<NodeTable> {
        let mut table = NodeTable::new(kind, self.variable_count)?;
        let ids = table.set_ids(self.ids.iter().copied());
        ids.map_err(|error| {
            malformed(
                self.ids_line,
                format!("in .ids or .permids, {}", error.cause()),
            )
        })?;
        for (level, name) in &self.names {
            table.set_name(*level, name)?;
        }
        Ok(table)
    }
}

impl<'a> Fields<'a> {
    fn read(lines: &mut Lines<'a>, meter: &Meter) -> Result<Self> {
        let mut fields: HashMap<&[u8], (u32, Vec<&[u8]>)> = HashMap::new();
        let mut key = &b""[..];
        for (number, line) in lines.by_ref() {
            // A name is copied twice, and may double in length on the way.
            meter.add(text::words(line).count() * WORD_BYTES + 4 * line.len())?;
            match text::first_word(line) {
                ([] | [b'#', ..], _) => {}
                (b".nodes", _) => {
                    return Ok(Self {
                        fields,
                        last_line: number,
                    });
                }
                (b".add", _) => return Err(unsupported(number, NUMERIC_LEAVES)),
                (first, rest) if text::words(KEYS.as_bytes()).any(|key| key == first) => {
                    key = first;
                    if fields
                        .insert(key, (number, text::words(rest).collect()))
                        .is_some()
                    {
                        return Err(malformed(number, format!("a second {}", quoted(key))));
                    }
                }
                // A long list may have been wrapped.
                (first, _) => match fields.get_mut(key).filter(|_| !first.starts_with(b".")) {
                    Some((_, words)) => words.extend(text::words(line)),
                    None => {
                        return Err(malformed(
                            number,
                            format!("unknown header field {}", quoted(first)),
                        ));
                    }
                },
            }
        }
        Err(malformed(lines.number(), "the file ends before .nodes"))
    }

    fn has(&self, key: &str) -> bool {
        self.fields.contains_key(key.as_bytes())
    }

    fn line(&self, key: &str) -> u32 {
        self.fields
            .get(key.as_bytes())
            .map_or(self.last_line, |&(line, _)| line)
    }

    fn words(&self, key: &str, count: usize) -> Result<&[&'a [u8]]> {
        let cause = match self.fields.get(key.as_bytes()) {
            Some((_, words)) if words.len() == count => return Ok(words),
            Some((_, words)) => format!("{key} has {} entries, but needs {count}", words.len()),
            None if count == 0 => return Ok(&[]),
            None => format!("the header lacks {key}"),
        };
        Err(malformed(self.line(key), cause))
    }

    fn list<T: FromStr>(&self, key: &str, count: usize) -> Result<Vec<T>> {
        let (what, line) = (format!("a value for {key}"), self.line(key));
        self.words(key, count)?
            .iter()
            .map(|word| text::number(word, &what, line))
            .collect()
    }

    fn one<T: FromStr>(&self, key: &str) -> Result<T> {
        Ok(self.list(key, 1)?.remove(0))
    }

    fn names(&self, key: &str, count: usize) -> Result<Option<Vec<String>>> {
        let names = || {
            Ok(self
                .words(key, count)?
                .iter()
                .map(|word| text::name(word))
                .collect())
        };
        self.has(key).then(names).transpose()
    }

    /// Pairs of a level and its name, from the most complete list that there is.
    fn variable_names(
        &self,
        version: &str,
        count: u32,
        levels: &[u32],
        ids: &[u32],
    ) -> Result<Vec<(u32, String)>> {
        if let Some(names) = self.names(".orderedvarnames", count as usize)? {
            return Ok((0..).zip(names).collect());
        }
        // `.varnames` lists the support in version 1.0, and all variables by id in 3.0.
        let support_key = if version == "DDDMP-1.0" {
            ".varnames"
        } else {
            ".suppvarnames"
        };
        if let Some(names) = self.names(support_key, levels.len())? {
            return Ok(levels.iter().copied().zip(names).collect());
        }
        let mut by_id = self.names(".varnames", count as usize)?.unwrap_or_default();
        let name = |(&level, &id): (&u32, &u32)| {
            Some((level, std::mem::take(by_id.get_mut(id as usize)?)))
        };
        Ok(levels.iter().zip(ids).filter_map(name).collect())
    }
}
