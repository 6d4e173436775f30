//! Lets the ways to decide a point take turns, each with more work from round to round.
//!
//! 1. Simulation looks for a difference.
//! 2. `sweeping` merges equal inner nodes, which is enough where one circuit was made from the other.
//! 3. `whole` diagrams of what is left race under several orders, and keep their state between rounds.
//! 4. Each point that is still open is tried alone, with sifting.
//!
//! Where the user has chosen an order, only simulation and the diagrams in that order run.

use terrace::{Bdd, Context};

use super::miter::{Miter, Witness, unconfirmed};
use super::patterns::Patterns;
use super::simulation::Simulation;
use super::sweeping::{Experience, Patience, Swept, sweep};
use super::whole::{Verdict, alone, verdict};
use crate::charged::{Table, optional};
use crate::logic::{Evaluation, Schedule, Signal};
use crate::race::Race;
use crate::{Error, Result};

/// Batches of 64 assignments before anything else, and the work that further ones may take then.
const FIRST_BATCHES: u64 = 16;
const FIRST_SIMULATION: u64 = 100_000;
/// The work of the races for each unit of the sweeps, which takes four times as long: while they
/// prove nothing, and while they do.
const RACE_SHARES: [u64; 2] = [2, 16];

/// What a turn has come to.
enum Turn {
    Equivalent,
    Different(Witness),
    /// The miter is so much smaller that the race starts again.
    Shrunk,
    Open,
}

pub(super) struct Search<'a, P> {
    ctx: &'a Context,
    miter: Miter,
    proved: P,
    patterns: Patterns,
    experience: Experience,
    /// `None` if there are to be no sweeps.
    patience: Option<Patience>,
    /// The work of the races.
    raced: u64,
}

impl<'a, P: FnMut(usize)> Search<'a, P> {
    /// `proved` is told the number of each point once, as soon as it is proved.
    pub(super) fn new(
        ctx: &'a Context,
        miter: Miter,
        is_automatic: bool,
        proved: P,
    ) -> Result<Self> {
        Ok(Self {
            ctx,
            patience: is_automatic.then(|| Patience::first(miter.graph.len())),
            miter,
            proved,
            patterns: Patterns::new(0),
            experience: Experience::new(ctx)?,
            raced: 0,
        })
    }

    /// Settles what the structure and a little simulation do.
    fn start(&mut self) -> Result<Option<Witness>> {
        self.miter.points.retain(|point| {
            let [f, g, _] = point.signals;
            (f == g).then(|| (self.proved)(point.number)).is_none()
        });
        self.simulate(FIRST_SIMULATION)
    }

    /// Sweeps for as long as that shrinks the miter, and leaves the other points open.
    pub(super) fn skim(mut self) -> Result<Option<Witness>> {
        if let Some(witness) = self.start()? {
            return Ok(Some(witness));
        }
        loop {
            match self.sweep()? {
                Turn::Different(witness) => return Ok(Some(witness)),
                Turn::Shrunk => {}
                Turn::Equivalent | Turn::Open => return Ok(None),
            }
        }
    }

    pub(super) fn run(mut self, orders: &[Table<u32>]) -> Result<Option<Witness>> {
        if let Some(witness) = self.start()? {
            return Ok(Some(witness));
        }
        self.look_for_allowed_input()?;
        let mut turn = self.sweep()?;
        loop {
            turn = match turn {
                Turn::Equivalent => return Ok(None),
                Turn::Different(witness) => return Ok(Some(witness)),
                Turn::Shrunk | Turn::Open => self.race(orders)?,
            };
        }
    }

    /// Simulates until that has taken a few per cent of the time of that much `work`: a node is some
    /// thirty times cheaper than a unit of it.
    fn simulate(&mut self, work: u64) -> Result<Option<Witness>> {
        let batches = FIRST_BATCHES + work / self.miter.graph.len() as u64;
        let patterns = &mut self.patterns;
        if patterns.batches >= batches || self.miter.points.is_empty() {
            return Ok(None);
        }
        let Some(mut simulation) = optional(Simulation::new(self.ctx, &self.miter))? else {
            return Ok(None);
        };
        while patterns.batches < batches {
            patterns.next_batch(&mut simulation.sources);
            if let Some(witness) = simulation.run(self.ctx)? {
                return Ok(Some(witness));
            }
        }
        Ok(None)
    }

    /// One assignment that meets the constraints saves the whole diagram that would show there is one.
    fn look_for_allowed_input(&mut self) -> Result<()> {
        let allowed = self.miter.allowed;
        if allowed == Signal::TRUE {
            return Ok(());
        }
        let Some(mut simulation) = optional(Simulation::new(self.ctx, &self.miter))? else {
            return Ok(());
        };
        let (mut patterns, mut is_met) = (Patterns::new(0), false);
        while !is_met && patterns.batches < 4 * FIRST_BATCHES {
            patterns.next_batch(&mut simulation.sources);
            simulation.run(self.ctx)?;
            is_met = allowed.value(&simulation.nodes) != 0;
        }
        if is_met {
            self.miter.allowed = Signal::TRUE;
        }
        Ok(())
    }

    /// Sweeps, if there is room.
    fn sweep(&mut self) -> Result<Turn> {
        let Some(patience) = self.patience.filter(|_| !self.miter.points.is_empty()) else {
            return Ok(Turn::Open);
        };
        let mut attempt = || {
            let swept = sweep(self.ctx, &self.miter, patience, &mut self.experience)?;
            let has_shrunk = match &swept {
                Swept::Miter(smaller) => {
                    8 * smaller.size(self.ctx)? < 7 * self.miter.size(self.ctx)?
                }
                Swept::Different(_) => false,
            };
            Ok((swept, has_shrunk))
        };
        let outcome = optional(attempt())?;
        self.patience = outcome.as_ref().map(|_| patience.next());
        match outcome {
            Some((Swept::Miter(smaller), has_shrunk)) => {
                for point in &std::mem::replace(&mut self.miter, smaller).points {
                    if self.position_of(point.number).is_none() {
                        (self.proved)(point.number);
                    }
                }
                Ok(if has_shrunk { Turn::Shrunk } else { Turn::Open })
            }
            Some((Swept::Different(witness), _)) => Ok(Turn::Different(witness)),
            None => Ok(Turn::Open),
        }
    }

    fn position_of(&self, number: usize) -> Option<usize> {
        let points = &self.miter.points;
        points
            .binary_search_by_key(&number, |point| point.number)
            .ok()
    }

    /// Races whole diagrams, with sweeps in between, until the end or until a new race is due.
    fn race(&mut self, orders: &[Table<u32>]) -> Result<Turn> {
        let ctx = self.ctx;
        let numbers = Table::collect(ctx, self.miter.points.iter().map(|point| point.number))?;
        let goals = self.miter.points.iter().map(|point| point.signals);
        // The last goal must differ somewhere, or the constraints have made all others hold.
        let goals = goals.chain([[self.miter.allowed, Signal::FALSE, Signal::TRUE]]);
        let schedule = Schedule::new(ctx, &self.miter.graph, &Table::collect(ctx, goals)?)?;
        let start = |levels: &Table<u32>| {
            Evaluation::new(ctx, &schedule, Table::collect(ctx, levels.iter().copied())?)
        };
        let mut race = Race::new(ctx, orders.iter().map(start))?;
        let (sources, mut done) = (self.miter.sources, 0);
        loop {
            if let Some(witness) = self.simulate(race.allowance())? {
                return Ok(Turn::Different(witness));
            }
            let (before, first) = (ctx.work(), done);
            let finished = race.round(|evaluation| {
                let mut last = None;
                evaluation.step(ctx, |levels, goal, diagrams: Vec<Bdd>| {
                    if goal >= done {
                        match verdict(ctx, &diagrams, levels, sources)? {
                            Verdict::Equal if goal < numbers.len() => {
                                if self.position_of(numbers[goal]).is_some() {
                                    (self.proved)(numbers[goal]);
                                }
                                done += 1;
                            }
                            verdict => last = Some(verdict),
                        }
                    }
                    Ok(())
                })?;
                Ok(last)
            })?;
            self.raced += ctx.work() - before;
            let settled = &numbers[first..done];
            (self.miter.points).retain(|point| settled.binary_search(&point.number).is_err());
            let share = RACE_SHARES[usize::from(done > first)];
            match finished {
                Some(Verdict::Equal) => return Err(vacuous()),
                Some(Verdict::Different(_)) if done == numbers.len() => {
                    return Ok(Turn::Equivalent);
                }
                Some(Verdict::Different(values)) => return self.confirm(&values),
                None if self.patience.is_none() || self.raced < share * self.experience.work => {
                    continue;
                }
                None => {}
            }
            if let Some(values) = self.try_each_alone()? {
                return self.confirm(&values);
            }
            match self.sweep()? {
                Turn::Open if self.miter.points.is_empty() && done < numbers.len() => {
                    return Ok(Turn::Shrunk);
                }
                Turn::Open => {}
                turn => return Ok(turn),
            }
        }
    }

    /// Gives the points a share of the work, the last first, since the race starts with the others.
    /// Returns values of the sources for which one differs.
    fn try_each_alone(&mut self) -> Result<Option<Table<bool>>> {
        let (ctx, mut left) = (self.ctx, self.raced / 4);
        let setup = (self.miter.graph.len() + 8 * self.miter.sources) as u64 / 4;
        let mut position = self.miter.points.len();
        while position > 0 && left > setup {
            position -= 1;
            let (point, before) = (self.miter.points[position], ctx.work());
            let found = alone(ctx, &self.miter, &point, left / 2)?;
            left = left.saturating_sub(setup + ctx.work() - before);
            match found {
                Some(Verdict::Different(values)) => return Ok(Some(values)),
                Some(Verdict::Equal) => {
                    (self.proved)(point.number);
                    self.miter
                        .points
                        .retain(|other| other.number != point.number);
                }
                None => {}
            }
        }
        Ok(None)
    }

    /// The difference that simulation shows for these `values` of the sources.
    fn confirm(&self, values: &[bool]) -> Result<Turn> {
        let mut simulation = Simulation::new(self.ctx, &self.miter)?;
        for (word, &value) in simulation.sources.iter_mut().zip(values) {
            *word = u64::from(value).wrapping_neg();
        }
        Ok(Turn::Different(
            simulation.run(self.ctx)?.ok_or_else(unconfirmed)?,
        ))
    }
}

fn vacuous() -> Error {
    Error::Unsuitable("nothing to compare: no input satisfies the constraints".into())
}
