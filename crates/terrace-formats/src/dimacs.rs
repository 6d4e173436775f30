//! DIMACS CNF with the model counting competition's comments, and QDIMACS.

use std::collections::BTreeMap;

use num_rational::BigRational;
use num_traits::One;

use crate::error::{Result, Warnings, malformed, unsupported};
use crate::lookup::NumberMap;
use crate::text::{self, Lines, first_word, quoted};
use crate::{Cnf, Limit, Literal, Matrix, Qbf, Quantifier, weight};

#[derive(Default)]
struct Reader {
    cnf: Cnf,
    weights: BTreeMap<u32, [Option<BigRational>; 2]>,
    bound: Vec<(Quantifier, u32)>,
    quantified: NumberMap<()>,
    first_quantifier_line: Option<u32>,
    last_clause_line: u32,
}

pub(crate) fn parse_cnf(bytes: &[u8], warnings: &mut Warnings) -> Result<Cnf> {
    let header = Header::find(bytes)?;
    let reader = Reader::read(bytes, header, warnings)?;
    match reader.first_quantifier_line {
        Some(line) => Err(malformed(line, "a quantifier in a plain CNF formula")),
        None => Ok(reader.cnf),
    }
}

/// A formula's truth does not depend on the header's count, and published files get it wrong.
pub(crate) fn parse_qbf(bytes: &[u8], warnings: &mut Warnings) -> Result<Qbf> {
    let header = Header::find(bytes)?;
    let generous = Header {
        variables: Limit::Variables.value() as u32,
        ..header
    };
    let Reader {
        mut cnf,
        bound,
        mut quantified,
        ..
    } = Reader::read(bytes, generous, warnings)?;
    let used = cnf.literals.iter().map(|literal| literal.variable());
    let mut free: Vec<u32> = used
        .filter(|&variable| quantified.slot(variable).replace(()).is_none())
        .collect();
    free.sort_unstable();

    let variables = bound.iter().map(|(_, variable)| variable).chain(&free);
    let (declared, needed) = (header.variables, variables.max().map_or(0, |last| last + 1));
    if needed > declared {
        warnings.add(header.line, || {
            format!("the header says {declared} variables, but the file has {needed}")
        });
    }
    cnf.variable_count = declared.max(needed);
    cnf.names.split_off(&cnf.variable_count);
    (cnf.projection, cnf.weights) = Default::default();
    Ok(Qbf::new(free, bound, Matrix::Clauses(cnf)))
}

#[derive(Clone, Copy)]
struct Header {
    line: u32,
    variables: u32,
    clauses: u64,
}

impl Header {
    fn find(bytes: &[u8]) -> Result<Self> {
        let mut lines = Lines::new(bytes).map(|(line, text)| (line, text.trim_ascii()));
        let found = lines.find(|(_, text)| !matches!(text, [] | [b'c', ..]));
        let (line, text) = found.unwrap_or((1, b""));
        match text::words(text).take(5).collect::<Vec<_>>()[..] {
            [b"p", b"cnf", variables, clauses] => {
                let variables = text::number(variables, "the number of variables", line)?;
                Limit::Variables.check(variables, line)?;
                let clauses = text::number(clauses, "the number of clauses", line)?;
                Ok(Self {
                    line,
                    variables: variables as u32,
                    clauses,
                })
            }
            [b"p", kind, ..] if kind != b"cnf" => {
                let cause = format!("the problem type {} is not supported", quoted(kind));
                Err(unsupported(line, cause))
            }
            _ => {
                let cause = format!("expected `p cnf VARIABLES CLAUSES`, found {}", quoted(text));
                Err(malformed(line, cause))
            }
        }
    }
}

impl Reader {
    fn read(bytes: &[u8], header: Header, warnings: &mut Warnings) -> Result<Self> {
        let mut reader = Self {
            quantified: NumberMap::for_file(bytes),
            ..Self::default()
        };
        reader.cnf.variable_count = header.variables;
        for (number, line) in Lines::new(bytes).filter(|&(number, _)| number != header.line) {
            match first_word(line) {
                ([b'%', ..], _) => break,
                (b"c", comment) => reader.comment(comment, number)?,
                ([] | [b'c', ..], _) => {}
                (b"e", variables) => reader.quantify(Quantifier::Exists, variables, number)?,
                (b"a", variables) => reader.quantify(Quantifier::Forall, variables, number)?,
                (b"p", _) => return Err(malformed(number, "a second `p` line")),
                (b"w", _) => return Err(old_weights("w", number)),
                ([b'x', ..], _) => {
                    return Err(unsupported(number, "XOR clauses (`x`) are not supported"));
                }
                (b"d", _) => {
                    return Err(unsupported(
                        number,
                        "dependency lines (`d`) are not supported",
                    ));
                }
                _ => reader.clauses(line, number)?,
            }
        }
        reader.check_clause_count(header, warnings)?;
        reader.complete();
        Ok(reader)
    }

    /// A literal, or `None` for the 0 that ends a list.
    fn literal(&self, word: &[u8], line: u32) -> Result<Option<Literal>> {
        let (literal, count) = (
            text::number::<i64>(word, "a literal", line)?,
            self.cnf.variable_count,
        );
        match literal.unsigned_abs() {
            0 => Ok(None),
            variable if variable <= count.into() => {
                Ok(Some(Literal::new(variable as u32 - 1, literal > 0)))
            }
            variable => {
                Limit::Variables.check(variable, line)?;
                let cause =
                    format!("the literal {literal} is beyond the header's {count} variables");
                Err(malformed(line, cause))
            }
        }
    }

    fn variables(&self, list: &[u8], line: u32) -> Result<Vec<u32>> {
        let mut variables = Vec::new();
        let mut words = text::words(list).peekable();
        while let Some(word) = words.next() {
            match self.literal(word, line)? {
                Some(literal) if literal.is_positive() => variables.push(literal.variable()),
                None if words.peek().is_none() => {}
                _ => {
                    return Err(malformed(
                        line,
                        format!("expected a variable, found {}", quoted(word)),
                    ));
                }
            }
        }
        Ok(variables)
    }

    fn clauses(&mut self, text: &[u8], line: u32) -> Result<()> {
        self.last_clause_line = line;
        for word in text::words(text) {
            match self.literal(word, line)? {
                Some(literal) => self.cnf.literals.push(literal),
                None => self.cnf.clause_ends.push(self.cnf.literals.len() as u32),
            }
        }
        Ok(())
    }

    fn quantify(&mut self, quantifier: Quantifier, list: &[u8], line: u32) -> Result<()> {
        if self.last_clause_line > 0 {
            return Err(malformed(line, "a quantifier after the first clause"));
        }
        self.first_quantifier_line.get_or_insert(line);
        for variable in self.variables(list, line)? {
            if self.quantified.slot(variable).replace(()).is_some() {
                return Err(malformed(
                    line,
                    format!("the variable {} is quantified twice", variable + 1),
                ));
            }
            self.bound.push((quantifier, variable));
        }
        Ok(())
    }

    fn comment(&mut self, comment: &[u8], line: u32) -> Result<()> {
        let (keyword, rest) = first_word(comment);
        // Prose may also begin with "ind" or "weights", but does not go on with a number.
        match (keyword, first_word(rest)) {
            (b"p", (b"show", list)) => self.project(list, line)?,
            (b"ind", ([b'0'..=b'9' | b'-', ..], _)) => self.project(rest, line)?,
            (b"p", (b"weight", arguments)) => self.weigh(arguments, line)?,
            (b"weights", ([b'0'..=b'9' | b'-' | b'.', ..], _)) => {
                return Err(old_weights("c weights", line));
            }
            (b"MUST", (b"MULTIPLY", _)) => {
                let cause = "the factor in `c MUST MULTIPLY BY` is not supported; remove the line and apply it yourself";
                return Err(unsupported(line, cause));
            }
            ([b'1'..=b'9', ..], ([_, ..], _)) => {
                if let Ok(Some(literal)) = self.literal(keyword, line) {
                    self.cnf.names.insert(literal.variable(), text::name(rest));
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn project(&mut self, list: &[u8], line: u32) -> Result<()> {
        let variables = self.variables(list, line)?;
        self.cnf
            .projection
            .get_or_insert_default()
            .extend(variables);
        Ok(())
    }

    fn weigh(&mut self, arguments: &[u8], line: u32) -> Result<()> {
        let usage = || malformed(line, "expected `c p weight LITERAL WEIGHT 0`");
        let ([literal, weight] | [literal, weight, b"0"]) =
            text::words(arguments).collect::<Vec<_>>()[..]
        else {
            return Err(usage());
        };
        let literal = self.literal(literal, line)?.ok_or_else(usage)?;
        let weight = weight::parse(weight, line)?;
        let pair = self.weights.entry(literal.variable()).or_default();
        if *pair[usize::from(literal.is_positive())].get_or_insert_with(|| weight.clone()) != weight
        {
            return Err(malformed(line, "the literal already has another weight"));
        }
        Ok(())
    }

    /// Old files leave out the last 0. Only the header's count tells that from a truncated file.
    fn check_clause_count(&mut self, header: Header, warnings: &mut Warnings) -> Result<()> {
        let declared = header.clauses;
        let (ends, literals) = (&mut self.cnf.clause_ends, self.cnf.literals.len() as u32);
        if ends.last().copied().unwrap_or(0) != literals {
            let message = "the last clause does not end in 0";
            ends.push(literals);
            if ends.len() as u64 != declared {
                return Err(malformed(self.last_clause_line, message));
            }
            warnings.add(self.last_clause_line, || message.to_owned());
        }
        let found = ends.len();
        if found as u64 != declared {
            warnings.add(header.line, || {
                format!("the header says {declared} clauses, but the file has {found}")
            });
        }
        Ok(())
    }

    fn complete(&mut self) {
        if let Some(projection) = &mut self.cnf.projection {
            projection.sort_unstable();
            projection.dedup();
        }
        for (variable, pair) in std::mem::take(&mut self.weights) {
            let rest = BigRational::one() - pair.iter().flatten().sum::<BigRational>();
            let pair = pair.map(|weight| weight.unwrap_or_else(|| rest.clone()));
            self.cnf.weights.insert(variable, pair);
        }
    }
}

fn old_weights(form: &str, line: u32) -> crate::Error {
    unsupported(
        line,
        format!("`{form}` lines are not supported; write `c p weight LITERAL WEIGHT 0`"),
    )
}
