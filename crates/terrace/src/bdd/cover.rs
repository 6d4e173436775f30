//! Irredundant sums of products (Minato, 1992, after Morreale).
//!
//! On the top variable, first cover what only cubes with its false literal can, then what only those
//! with its true literal can, and the rest with cubes that have neither. Each of the three needs the
//! functions that the earlier ones cover, so this is a recursion over whole diagrams and no sweep.

use std::collections::HashMap;

use crate::{Bdd, BigUint, Bytes, Error, Op, Reservation, Result, Zdd};

/// An entry of the table of known covers, which grows by doubling, or a call that waits.
const PER_ENTRY: Bytes = Bytes::new(512);
/// A generation of that table has one entry for this much of the budget. Each keeps two diagrams alive.
const BUDGET_PER_ENTRY: u64 = 1 << 15;

/// A sum of products, none of which can be dropped or lose a literal.
#[derive(Clone, Debug)]
pub struct Cover {
    family: Zdd,
    function: Bdd,
}

impl Cover {
    /// The cubes as sets. Variable `v` is element `2 * v` where it is false and `2 * v + 1` where it is true.
    pub fn family(&self) -> &Zdd {
        &self.family
    }

    /// The disjunction of the cubes.
    pub fn function(&self) -> &Bdd {
        &self.function
    }

    /// The number of cubes.
    pub fn count(&self) -> Result<BigUint> {
        self.family.count()
    }

    /// The cubes, lazily, each as the values of its variables in ascending order.
    pub fn cubes(&self) -> Result<impl Iterator<Item = Result<Vec<(u32, bool)>>> + use<>> {
        let literal = |element: u32| (element / 2, element % 2 == 1);
        Ok((self.family.sets()?).map(move |set| Ok(set?.into_iter().map(literal).collect())))
    }
}

impl Bdd {
    /// A sum of products that is true wherever this function is, and only where `upper` is. Give
    /// the function itself for a cover of just that.
    ///
    /// It is an error if this function does not entail `upper`, or has a variable from 2^31 on. It
    /// takes about fifteen operations for each node of the result.
    ///
    /// ```
    /// # let ctx = terrace::Context::new()?;
    /// let (x, y, z) = (ctx.var(0)?, ctx.var(1)?, ctx.var(2)?);
    /// let f = (&x & &y | &z)?;
    /// let cubes = f.irredundant_cover(&f)?.cubes()?.collect::<Result<Vec<_>, _>>()?;
    /// assert_eq!(cubes, [vec![(2, true)], vec![(0, true), (1, true)]]);
    /// # Ok::<(), terrace::Error>(())
    /// ```
    pub fn irredundant_cover(&self, upper: &Self) -> Result<Cover> {
        if !self.entails(upper)? {
            return Err(Error::InvalidArgument(
                "no cover exists: the function is true where its upper bound is false".into(),
            ));
        }
        let mut search = Search {
            known: Default::default(),
            waiting: Vec::new(),
            charge: self.context().reserve(0)?,
        };
        let mut cover = search.enter([self.clone(), upper.clone()])?;
        while let Some(call) = search.waiting.last_mut() {
            call.parts.extend(cover);
            cover = match call.next_interval()? {
                Some(interval) => search.enter(interval)?,
                None => search.leave()?,
            };
        }
        cover.ok_or(Error::BrokenInvariant("the outermost call left no cover"))
    }
}

/// A lower and an upper bound.
type Interval = [Bdd; 2];

/// The fingerprints of an interval.
type Key = [u128; 2];

struct Call {
    key: Key,
    variable: u32,
    /// Where the variable is false, and where it is true.
    cofactors: [Interval; 2],
    /// The covers so far, of the three.
    parts: Vec<Cover>,
}

impl Call {
    fn next_interval(&self) -> Result<Option<Interval>> {
        let [low, high] = &self.cofactors;
        let without = |f: &Bdd, g: &Bdd| f.apply(Op::DIFFERENCE, g);
        Ok(match &self.parts[..] {
            [] => Some([without(&low[0], &high[1])?, low[1].clone()]),
            [_] => Some([without(&high[0], &low[1])?, high[1].clone()]),
            [if_false, if_true] => {
                let rest =
                    without(&low[0], &if_false.function)? | without(&high[0], &if_true.function);
                Some([rest?, low[1].and(&high[1])?])
            }
            _ => None,
        })
    }
}

struct Search {
    /// The covers that were last used, and those before them.
    known: [HashMap<Key, Cover>; 2],
    waiting: Vec<Call>,
    charge: Reservation,
}

impl Search {
    fn remember(&mut self, key: Key, cover: Cover) -> Result<Option<Cover>> {
        let most = cover.function.context().memory_limit() / BUDGET_PER_ENTRY;
        if self.known[0].len() as u64 >= most {
            self.known[1] = std::mem::take(&mut self.known[0]);
        }
        self.make_room()?;
        self.known[0].insert(key, cover.clone());
        Ok(Some(cover))
    }

    fn make_room(&mut self) -> Result<()> {
        let entries = self.known[0].len() + self.known[1].len() + 2 * self.waiting.len();
        let needed = PER_ENTRY * (entries as u64 + 2);
        if needed > self.charge.bytes() {
            self.charge.resize(needed + needed / 4)?;
        }
        Ok(())
    }

    /// The cover of `interval` if it is known, and otherwise a call for it waits.
    fn enter(&mut self, interval: Interval) -> Result<Option<Cover>> {
        let ([lower, upper], context) = (&interval, interval[0].context());
        context.check_limits()?;
        let (Some(first), Some(second)) = (lower.top_variable(), upper.top_variable()) else {
            let has_cube = !lower.is_false();
            let family = if has_cube {
                context.unit_family()
            } else {
                context.empty_family()
            };
            return Ok(Some(Cover {
                family,
                function: context.constant(has_cube),
            }));
        };
        for bound in &interval {
            context.engine().expect_recursion(&bound.0.root);
        }
        let key = [lower.fingerprint()?, upper.fingerprint()?];
        if let Some(cover) = self.known.iter().find_map(|known| known.get(&key)) {
            return self.remember(key, cover.clone());
        }
        let variable = first.min(second);
        if variable > u32::MAX / 2 {
            return Err(Error::InvalidArgument(format!(
                "a cover cannot have variable {variable}; the most is 2^31 - 1"
            )));
        }
        self.make_room()?;
        let cofactors = |value| -> Result<Interval> {
            Ok([
                lower.restrict([(variable, value)])?,
                upper.restrict([(variable, value)])?,
            ])
        };
        let cofactors = [cofactors(false)?, cofactors(true)?];
        self.waiting.push(Call {
            key,
            variable,
            cofactors,
            parts: Vec::with_capacity(3),
        });
        Ok(None)
    }

    /// The cover of the latest call, which has its three parts.
    fn leave(&mut self) -> Result<Option<Cover>> {
        let Some(Call {
            key,
            variable,
            parts,
            ..
        }) = self.waiting.pop()
        else {
            return Ok(None);
        };
        let with = |value: usize| parts[value].family.change([2 * variable + value as u32]);
        let decided = parts[2]
            .function
            .context()
            .var(variable)?
            .ite(&parts[1].function, &parts[0].function)?;
        let cover = Cover {
            family: (&parts[2].family | with(1) | with(0)?)?,
            function: decided.or(&parts[2].function)?,
        };
        self.remember(key, cover)
    }
}
