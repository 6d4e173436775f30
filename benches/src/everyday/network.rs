//! The reachable states of a Boolean network that is updated asynchronously.

use std::iter::Peekable;
use std::{fs, path::Path};

use anyhow::{Context, Result, bail, ensure};

use super::{cube, is_false, literal};
use crate::adapters::{BooleanPackage, QuantifyingPackage};

/// The variables are the targets, and then the names without a rule, which never change.
pub(crate) struct Network {
    names: Vec<String>,
    rules: Vec<Rule>,
}

enum Rule {
    Variable(u32),
    Not(Box<Self>),
    All(Vec<Self>),
    Any(Vec<Self>),
}

type Operator<P, D> = fn(&P, &D, &D) -> Result<D>;

impl Rule {
    fn build<P: BooleanPackage>(&self, package: &P) -> Result<P::Diagram> {
        let fold = |rules: &[Self], unit, combine: Operator<P, P::Diagram>| {
            rules.iter().try_fold(package.constant(unit), |f, rule| {
                combine(package, &f, &rule.build(package)?)
            })
        };
        match self {
            Self::Variable(variable) => package.variable(*variable),
            Self::Not(rule) => package.not(&rule.build(package)?),
            Self::All(rules) => fold(rules, true, P::and),
            Self::Any(rules) => fold(rules, false, P::or),
        }
    }
}

struct Parser<'a> {
    tokens: Peekable<std::str::SplitWhitespace<'a>>,
    names: &'a mut Vec<String>,
}

impl Parser<'_> {
    fn list(&mut self, sign: &str, item: fn(&mut Self) -> Result<Rule>) -> Result<Vec<Rule>> {
        let mut items = vec![item(self)?];
        while self.tokens.next_if_eq(&sign).is_some() {
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn sum(&mut self) -> Result<Rule> {
        self.list("|", |parser| parser.list("&", Self::factor).map(Rule::All))
            .map(Rule::Any)
    }

    fn factor(&mut self) -> Result<Rule> {
        Ok(match self.tokens.next() {
            Some("!") => Rule::Not(self.factor()?.into()),
            Some("(") => {
                let rule = self.sum()?;
                ensure!(self.tokens.next() == Some(")"), "a bracket is not closed");
                rule
            }
            None | Some(")" | "&" | "|") => bail!("a rule lacks an operand"),
            Some(name) => {
                let known = self.names.iter().position(|known| known == name);
                let variable = known.unwrap_or(self.names.len());
                self.names.extend(known.is_none().then(|| name.to_owned()));
                Rule::Variable(variable as u32)
            }
        })
    }
}

impl Network {
    /// Reads a heading, and lines `target, rule` with `!`, `&`, `|` and brackets.
    pub(crate) fn read(path: &Path) -> Result<Self> {
        let text = fs::read_to_string(path)?;
        let lines = text
            .lines()
            .skip(1)
            .map(|line| line.split_once(',').context("a line has no comma"));
        let lines = lines.collect::<Result<Vec<_>>>()?;
        let mut names = lines
            .iter()
            .map(|(target, _)| target.trim().to_owned())
            .collect();
        let rule = |&(_, rule): &(&str, &str)| {
            let spaced = "!&|()".chars().fold(rule.to_owned(), |rule, sign| {
                rule.replace(sign, &format!(" {sign} "))
            });
            Parser {
                tokens: spaced.split_whitespace().peekable(),
                names: &mut names,
            }
            .sum()
        };
        let rules = lines.iter().map(rule).collect::<Result<_>>()?;
        Ok(Self { names, rules })
    }

    pub(crate) fn variables(&self) -> u32 {
        self.names.len() as u32
    }

    /// From all targets off, fires the last target that finds new states, and starts again.
    pub(crate) fn count<P: QuantifyingPackage>(&self, package: &P) -> Result<String> {
        let mut targets = Vec::new();
        for (variable, rule) in (0..).zip(&self.rules) {
            let (rule, on, off) = (
                rule.build(package)?,
                literal(package, variable, true)?,
                literal(package, variable, false)?,
            );
            let moves = [
                (package.and(&off, &rule)?, on.clone()),
                (package.and_not(&on, &rule)?, off),
            ];
            targets.push((package.variable_set(&[variable])?, moves));
        }
        let mut states = cube(
            package,
            (0..targets.len() as u32).map(|variable| (variable, false)),
        )?;
        'search: loop {
            for (target, moves) in targets.iter().rev() {
                let fire = |(enabled, effect): &_| {
                    package.and(&package.and_exists(&states, enabled, target)?, effect)
                };
                let new =
                    package.and_not(&package.or(&fire(&moves[0])?, &fire(&moves[1])?)?, &states)?;
                if !is_false(package, &new)? {
                    states = package.or(&states, &new)?;
                    continue 'search;
                }
            }
            return package.count(&states, self.variables());
        }
    }
}
