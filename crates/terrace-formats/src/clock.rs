//! When a latch takes its next value.

use std::fmt;

use crate::Net;

/// The edge or level of its clock to which a latch responds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Trigger {
    /// BLIF's `re`.
    RisingEdge,
    /// BLIF's `fe`.
    FallingEdge,
    /// BLIF's `ah`: transparent while the clock is high.
    ActiveHigh,
    /// BLIF's `al`: transparent while the clock is low.
    ActiveLow,
    /// BLIF's `as`.
    Asynchronous,
}

impl Trigger {
    /// The same behaviour, in terms of the negated clock.
    pub(crate) fn inverted(self) -> Self {
        match self {
            Self::RisingEdge => Self::FallingEdge,
            Self::FallingEdge => Self::RisingEdge,
            Self::ActiveHigh => Self::ActiveLow,
            Self::ActiveLow => Self::ActiveHigh,
            Self::Asynchronous => Self::Asynchronous,
        }
    }
}

/// What a file says about a latch's timing, traced back through buffers and inverters. Displays
/// as in BLIF: `re clk`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Clock {
    pub(crate) trigger: Trigger,
    pub(crate) name: String,
    pub(crate) input: Option<Net>,
}

impl Clock {
    /// To what the latch responds.
    pub fn trigger(&self) -> Trigger {
        self.trigger
    }

    /// The name of the clock's net.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The clock's net, if that is an input of the circuit.
    pub fn input(&self) -> Option<Net> {
        self.input
    }
}

impl fmt::Display for Clock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let trigger = match self.trigger {
            Trigger::RisingEdge => "re",
            Trigger::FallingEdge => "fe",
            Trigger::ActiveHigh => "ah",
            Trigger::ActiveLow => "al",
            Trigger::Asynchronous => "as",
        };
        write!(f, "{trigger} {}", self.name)
    }
}
