//! The reachable markings of a safe Petri net, whose places are the variables.

use std::{fs, path::Path};

use anyhow::{Context, Result};

use super::cube;
use crate::adapters::QuantifyingPackage;

pub(crate) struct Net {
    places: u32,
    marked: Vec<u32>,
    /// By their first place, the last first.
    transitions: Vec<Transition>,
}

/// Sorted lists of places.
struct Transition {
    inputs: Vec<u32>,
    outputs: Vec<u32>,
    touched: Vec<u32>,
}

fn places(text: &str) -> Result<Vec<u32>> {
    let mut places = text
        .split_whitespace()
        .map(str::parse)
        .collect::<Result<Vec<_>, _>>()?;
    places.sort_unstable();
    places.dedup();
    Ok(places)
}

impl Net {
    /// Reads the number of places, a line of the marked ones, and lines `inputs > outputs`.
    pub(crate) fn read(path: &Path) -> Result<Self> {
        let text = fs::read_to_string(path)?;
        let mut lines = text.lines();
        let mut next = || lines.next().context("the net ends early");
        let (count, marked) = (next()?.trim().parse()?, places(next()?)?);
        let transition = |line: &str| {
            let (inputs, outputs) = line.split_once('>').context("a transition has no `>`")?;
            let touched = places(&line.replace('>', " "))?;
            Ok(Transition {
                inputs: places(inputs)?,
                outputs: places(outputs)?,
                touched,
            })
        };
        let mut transitions = lines.map(transition).collect::<Result<Vec<_>>>()?;
        transitions
            .sort_by_key(|transition| std::cmp::Reverse(transition.touched.first().copied()));
        Ok(Self {
            places: count,
            marked,
            transitions,
        })
    }

    pub(crate) fn variables(&self) -> u32 {
        self.places
    }

    pub(crate) fn count<P: QuantifyingPackage>(&self, package: &P) -> Result<String> {
        let prepare = |Transition {
                           inputs,
                           outputs,
                           touched,
                       }: &Transition| {
            let enabled = cube(package, inputs.iter().map(|&place| (place, true)))?;
            let effect = cube(
                package,
                touched
                    .iter()
                    .map(|place| (*place, outputs.contains(place))),
            )?;
            Ok((enabled, package.variable_set(touched)?, effect))
        };
        let transitions = self
            .transitions
            .iter()
            .map(prepare)
            .collect::<Result<Vec<_>>>()?;
        let mut states = cube(
            package,
            (0..self.places).map(|place| (place, self.marked.contains(&place))),
        )?;
        loop {
            let before = states.clone();
            for (enabled, touched, effect) in &transitions {
                let fired = package.and(&package.and_exists(&states, enabled, touched)?, effect)?;
                states = package.or(&states, &fired)?;
            }
            if package.equal(&states, &before)? {
                return package.count(&states, self.places);
            }
        }
    }
}
