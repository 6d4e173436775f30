//! The published answers that every run is checked against.

use anyhow::{Result, ensure};

use crate::{Board, Workload};

/// From a board of side 1.
const QUEENS: [u64; 15] = [
    1, 0, 0, 2, 10, 4, 40, 92, 352, 724, 2_680, 14_200, 73_712, 365_596, 2_279_184,
];

/// From 20 crosses; fewer give no draw.
const DRAWS: [u64; 5] = [304, 136_288, 9_734_400, 296_106_640, 5_000_129_244];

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
