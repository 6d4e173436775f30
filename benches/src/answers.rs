//! The published answers that every run is checked against.

use anyhow::{Result, ensure};

use crate::words::ONES;
use crate::{Board, Loop, Workload};

/// From a board of side 1.
const QUEENS: [u64; 15] = [
    1, 0, 0, 2, 10, 4, 40, 92, 352, 724, 2_680, 14_200, 73_712, 365_596, 2_279_184,
];

/// From 20 crosses; fewer give no draw.
const DRAWS: [u64; 5] = [304, 136_288, 9_734_400, 296_106_640, 5_000_129_244];

/// From CUDD and Adiar.
const GAMES: [(&str, bool); 3] = [
    ("B_2x5_17", false),
    ("C4_5x5_9_connect3", true),
    ("D_5x4_10", true),
];

/// From ABC.
const STATES: [(&str, u64); 3] = [("s382", 8_865), ("s953", 504), ("s1196", 2_616)];

/// The Petri nets of the Model Checking Contest that are measured, and their markings.
pub const NETS: [(&str, u64); 8] = [
    ("AirplaneLD-PT-0020", 308_303),
    ("DLCround-PT-03a", 24_010_001),
    ("Dekker-PT-015", 278_528),
    ("Parking-PT-208", 4_567_597_057),
    ("Railroad-PT-010", 2_038_166),
    ("SharedMemory-PT-000010", 1_830_519),
    ("ShieldIIPs-PT-001B", 863_505),
    ("SmartHome-PT-03", 259_201),
];

/// The Boolean networks that are measured, and their states.
pub const NETWORKS: [(&str, u64); 5] = [
    ("008", 5_560),
    ("020", 1_188_631_040),
    ("046", 108_288_006),
    ("054", 3_835_611_540_978),
    ("075", 105_089_222_049_792),
];

/// The widths at which the two oldest bits give a shift register its full period.
const FULL_PERIODS: [u32; 7] = [2, 3, 4, 6, 7, 15, 22];

fn listed(answers: &[(&str, impl ToString)], name: &str) -> Option<String> {
    let (_, answer) = answers.iter().find(|(listed, _)| *listed == name)?;
    Some(answer.to_string())
}

fn tours(board: Board, closed: bool) -> Option<u64> {
    let (all, cycles) = match (board.rows.max(board.columns), board.rows.min(board.columns)) {
        (4, 3) => (16, 0),
        (4, 4) => (0, 0),
        (5, 4) => (164, 0),
        (5, 5) => (1_728, 0),
        (6, 5) => (37_568, 8),
        (6, 6) => (6_637_920, 9_862),
        _ => return None,
    };
    Some(if closed { cycles } else { all })
}

impl Workload {
    /// The right answer, where one is known.
    pub fn expected(&self) -> Option<String> {
        let count = match *self {
            Self::Queens { n, .. } => *QUEENS.get(n.checked_sub(1)? as usize)?,
            Self::Tictactoe { n: ..20, .. } => 0,
            Self::Tictactoe { n, .. } => *DRAWS.get(n as usize - 20)?,
            Self::Knights { board, closed } => tours(board, closed)?,
            Self::Epfl { .. } => return Some("equivalent".into()),
            Self::Qbf { ref name } => return listed(&GAMES, name),
            Self::Reach { ref name } => return listed(&STATES, name),
            Self::Net { ref name } => return listed(&NETS, name),
            Self::Network { ref name } => return listed(&NETWORKS, name),
            Self::Loop { name, n } => match name {
                Loop::Insert | Loop::Visited => n.into(),
                Loop::Register => FULL_PERIODS.contains(&n).then(|| (1 << n) - 1)?,
                Loop::Deep => return Some("equal".into()),
                Loop::Ladder => (n > ONES).then_some(ONES)?.into(),
                Loop::Clauses => u64::from(n) + 1,
            },
            Self::Sort { .. } => return Some("sorted".into()),
        };
        Some(count.to_string())
    }

    /// Fails if the right answer is known and is another one.
    pub fn check(&self, answer: &str) -> Result<()> {
        if let Some(expected) = self.expected() {
            ensure!(
                answer == expected,
                "{self}: the answer is {answer}, but should be {expected}"
            );
        }
        Ok(())
    }
}
