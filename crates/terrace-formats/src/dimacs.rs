//! DIMACS CNF with the model counting competition's comments, and QDIMACS.

use crate::error::{Result, Warnings, malformed, unsupported};
use crate::lookup::NumberMap;
use crate::meter::{Meter, map_entry, name_bytes};
use crate::text::{self, Lines, first_word, quoted};
use crate::weights::Weights;
use crate::{Cnf, CountingTask, Limit, Literal, Matrix, Qbf, Quantifier, weight};

struct Reader<'a> {
    meter: &'a Meter,
    cnf: Cnf,
    weights: Weights,
    /// What `c t` names, and where.
    task: Option<(CountingTask, u32)>,
    bound: Vec<(Quantifier, u32)>,
    quantified: NumberMap<()>,
    first_quantifier_line: Option<u32>,
    last_clause_line: u32,
}

pub(crate) fn parse_cnf(bytes: &[u8], meter: &Meter, warnings: &mut Warnings) -> Result<Cnf> {
    let header = Header::find(bytes)?;
    let reader = Reader::read(bytes, header, meter, warnings)?;
    match reader.first_quantifier_line {
        Some(line) => Err(malformed(line, "a quantifier in a plain CNF formula")),
        None => Ok(reader.for_counting(warnings)),
    }
}

/// A formula's truth does not depend on the header's count, and published files get it wrong.
pub(crate) fn parse_qbf(bytes: &[u8], meter: &Meter, warnings: &mut Warnings) -> Result<Qbf> {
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
    } = Reader::read(bytes, generous, meter, warnings)?;
    let mut free = Vec::new();
    for variable in cnf.literals.iter().map(|literal| literal.variable()) {
        if quantified.slot(variable, meter)?.replace(()).is_none() {
            meter.add(size_of::<[u32; 2]>())?;
            free.push(variable);
        }
    }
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
    cnf.projection = None;
    Ok(Qbf::new(free, bound, Matrix::Clauses(cnf)))
}

#[derive(Clone, Copy)]
struct Header {
    line: u32,
    variables: u32,
    clauses: u64,
    shown: Option<u32>,
}

impl Header {
    fn find(bytes: &[u8]) -> Result<Self> {
        let mut lines = Lines::new(bytes).map(|(line, text)| (line, text.trim_ascii()));
        let found = lines.find(|(_, text)| !matches!(text, [] | [b'c' | b'w', ..]));
        let (line, text) = found.unwrap_or((1, b""));
        match text::words(text).take(6).collect::<Vec<_>>()[..] {
            // The competition's fifth field repeats the size of the projection.
            [b"p", b"cnf", variables, clauses, ref shown @ ..]
                if matches!(shown, [] | [[b'0'..=b'9', ..]]) =>
            {
                let variables = text::number(variables, "the number of variables", line)?;
                Limit::Variables.check(variables, line)?;
                let clauses = text::number(clauses, "the number of clauses", line)?;
                Ok(Self {
                    line,
                    variables: variables as u32,
                    clauses,
                    shown: (shown.first()).and_then(|word| text::number(word, "a size", line).ok()),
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

impl<'a> Reader<'a> {
    fn read(
        bytes: &[u8],
        header: Header,
        meter: &'a Meter,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        let mut reader = Self {
            meter,
            cnf: Cnf::default(),
            weights: Weights::default(),
            task: None,
            bound: Vec::new(),
            quantified: NumberMap::for_file(bytes),
            first_quantifier_line: None,
            last_clause_line: 0,
        };
        reader.cnf.variable_count = header.variables;
        let mut lines = Lines::new(bytes).filter(|&(number, _)| number != header.line);
        for (number, line) in lines.by_ref() {
            match first_word(line) {
                ([b'%', ..], _) => break,
                (b"c", comment) => reader.comment(comment, number)?,
                ([] | [b'c', ..], _) => {}
                (b"e", variables) => reader.quantify(Quantifier::Exists, variables, number)?,
                (b"a", variables) => reader.quantify(Quantifier::Forall, variables, number)?,
                (b"p", _) => return Err(malformed(number, "a second `p` line")),
                (b"w", arguments) => reader.weigh_as_cachet(arguments, number)?,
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
        if let Some((number, _)) = lines.find(|(_, line)| !matches!(line.trim_ascii(), b"" | b"0"))
        {
            warnings.add(number, || {
                "the formula has ended at `%`; the rest is ignored".to_owned()
            });
        }
        reader.check_clause_count(header, warnings)?;
        if let (Some(shown), None) = (header.shown, &reader.cnf.projection)
            && shown < header.variables
        {
            warnings.add(header.line, || {
                format!("the header projects onto {shown} variables, but no `c p show` lists them; all are counted")
            });
        }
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
            self.meter.add(size_of::<[u32; 2]>())?;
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
            self.meter.add(size_of::<Literal>())?;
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
            self.meter.add(Qbf::VARIABLE_BYTES)?;
            if self
                .quantified
                .slot(variable, self.meter)?
                .replace(())
                .is_some()
            {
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
                let cause =
                    "`c weights` lines are not supported; write `c p weight LITERAL WEIGHT 0`";
                return Err(unsupported(line, cause));
            }
            (b"t", (task, _)) => self.name_task(task, line)?,
            (b"MUST", (b"MULTIPLY", _)) => {
                let cause = "the factor in `c MUST MULTIPLY BY` is not supported; remove the line and apply it yourself";
                return Err(unsupported(line, cause));
            }
            ([b'1'..=b'9', ..], ([_, ..], _)) => {
                if let Ok(Some(literal)) = self.literal(keyword, line) {
                    self.meter
                        .add(map_entry::<(u32, String)>() + name_bytes(rest))?;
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
            text::words(arguments).take(4).collect::<Vec<_>>()[..]
        else {
            return Err(usage());
        };
        let literal = self.literal(literal, line)?.ok_or_else(usage)?;
        self.weights
            .set(literal, weight::parse(weight, line)?, line, self.meter)
    }

    /// The competition of 2020 used the same letter for the weight of one literal, with a final 0.
    fn weigh_as_cachet(&mut self, arguments: &[u8], line: u32) -> Result<()> {
        let usage = || malformed(line, "expected `w VARIABLE PROBABILITY`");
        let [variable, weight] = text::words(arguments).take(3).collect::<Vec<_>>()[..] else {
            let has_final_zero = text::words(arguments).skip(2).eq([b"0"]);
            return if has_final_zero {
                self.weigh(arguments, line)
            } else {
                Err(usage())
            };
        };
        let literal = self.literal(variable, line)?.ok_or_else(usage)?;
        self.weights
            .set_probability(literal, weight::parse(weight, line)?, line, self.meter)
    }

    fn name_task(&mut self, name: &[u8], line: u32) -> Result<()> {
        let (is_projected, is_weighted) = match &name.to_ascii_lowercase()[..] {
            b"mc" => (false, false),
            b"wmc" => (false, true),
            b"pmc" => (true, false),
            b"pwmc" | b"wpmc" => (true, true),
            other if other.windows(2).any(|pair| pair == b"mc") => {
                let cause = format!("the task {} is not mc, wmc, pmc or pwmc", quoted(name));
                return Err(unsupported(line, cause));
            }
            _prose => return Ok(()),
        };
        let task = CountingTask {
            is_projected,
            is_weighted,
        };
        match self.task.get_or_insert((task, line)) {
            (earlier, _) if *earlier == task => Ok(()),
            (earlier, _) => Err(malformed(line, format!("the task is already {earlier}"))),
        }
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

    /// The formula with the projection and the weights that its task uses.
    fn for_counting(self, warnings: &mut Warnings) -> Cnf {
        let Self {
            mut cnf,
            weights,
            task,
            ..
        } = self;
        if let Some(projection) = &mut cnf.projection {
            projection.sort_unstable();
            projection.dedup();
        }
        let implied = CountingTask {
            is_projected: cnf.projection.is_some(),
            is_weighted: !weights.is_empty(),
        };
        let (task, line) = task.unwrap_or((implied, 1));
        let hides_some = |shown: Vec<u32>| shown.len() < cnf.variable_count as usize;
        if !task.is_projected && cnf.projection.take().is_some_and(hides_some) {
            warnings.add(line, || {
                format!("the task is {task}, so the projection is ignored")
            });
        }
        if task.is_weighted {
            cnf.weights = weights.complete(cnf.projection(), warnings);
        } else if implied.is_weighted {
            warnings.add(line, || {
                format!("the task is {task}, so the weights are ignored")
            });
        }
        cnf.task = task;
        cnf
    }
}
