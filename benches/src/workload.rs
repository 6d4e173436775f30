//! What can be measured.

use std::{fmt, str::FromStr};

use clap::{Subcommand, ValueEnum, value_parser};

use crate::job::parse_bytes;

/// A problem with a known answer, solved by the same operations on every package.
#[derive(Clone, Debug, PartialEq, Eq, Subcommand)]
pub enum Workload {
    /// Count the ways to place N queens
    Queens {
        /// The side of the board
        #[arg(value_parser = value_parser!(u32).range(1..=32))]
        n: u32,
        /// The kind of diagram
        #[arg(long, default_value = "bdd")]
        kind: Kind,
    },
    /// Count the draws of 4×4×4 Tic-Tac-Toe with N crosses
    Tictactoe {
        /// The number of crosses
        #[arg(value_parser = value_parser!(u32).range(0..=64))]
        n: u32,
        /// The kind of diagram
        #[arg(long, default_value = "bdd")]
        kind: Kind,
    },
    /// Count knight's tours with ZDDs
    Knights {
        /// Rows and columns, such as 6x5
        board: Board,
        /// Count undirected closed tours instead of all directed ones
        #[arg(long)]
        closed: bool,
    },
    /// Prove an EPFL circuit equivalent to its best known optimisation
    Epfl {
        /// The circuit, such as adder
        name: String,
        /// What the second circuit is optimised for
        #[arg(long, default_value = "size")]
        opt: Optimised,
        /// The variable order [default: the one that suits the circuit]
        #[arg(long)]
        order: Option<InputOrder>,
    },
    /// Decide a game from the Q-sage collection of QCIR formulas
    Qbf {
        /// The game, such as D_5x4_10
        name: String,
    },
    /// Count the reachable states of an ISCAS circuit
    Reach {
        /// The circuit, such as s382
        name: String,
    },
    /// Run one of the loops that programs write around a package
    Loop {
        /// The loop
        name: Loop,
        /// Its size
        #[arg(value_parser = value_parser!(u32).range(2..=1 << 24))]
        n: u32,
    },
    /// Count the reachable markings of a safe Petri net
    Net {
        /// The net, such as Dekker-PT-015
        name: String,
    },
    /// Count the reachable states of a Boolean network
    Network {
        /// The network, such as 020
        name: String,
    },
    /// Sort random 16-byte records
    Sort {
        /// The size of the input, such as 4GiB
        #[arg(value_parser = parse_bytes)]
        bytes: u64,
    },
}

impl Workload {
    /// The kind of diagram that it builds; none for sorting.
    pub fn kind(&self) -> Option<Kind> {
        match self {
            Self::Queens { kind, .. } | Self::Tictactoe { kind, .. } => Some(*kind),
            Self::Knights { .. } => Some(Kind::Zdd),
            Self::Sort { .. } => None,
            _ => Some(Kind::Bdd),
        }
    }

    pub(crate) fn arguments(&self) -> Vec<String> {
        let kind_flag = |kind| format!("--kind={}", name_of(kind));
        match self {
            Self::Queens { n, kind } => vec!["queens".into(), n.to_string(), kind_flag(kind)],
            Self::Tictactoe { n, kind } => vec!["tictactoe".into(), n.to_string(), kind_flag(kind)],
            Self::Knights { board, closed } => {
                let mut words = vec!["knights".into(), board.to_string()];
                words.extend(closed.then(|| "--closed".into()));
                words
            }
            Self::Epfl { name, opt, order } => {
                let mut words = vec![
                    "epfl".into(),
                    name.clone(),
                    format!("--opt={}", name_of(opt)),
                ];
                words.extend(order.map(|order| format!("--order={}", name_of(&order))));
                words
            }
            Self::Qbf { name } => vec!["qbf".into(), name.clone()],
            Self::Reach { name } => vec!["reach".into(), name.clone()],
            Self::Loop { name, n } => vec!["loop".into(), name_of(name), n.to_string()],
            Self::Net { name } => vec!["net".into(), name.clone()],
            Self::Network { name } => vec!["network".into(), name.clone()],
            Self::Sort { bytes } => vec!["sort".into(), bytes.to_string()],
        }
    }
}

impl fmt::Display for Workload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Queens { n, kind } => write!(f, "Queens {n}, {kind}"),
            Self::Tictactoe { n, kind } => write!(f, "Tic-Tac-Toe {n}, {kind}"),
            Self::Knights {
                board,
                closed: false,
            } => write!(f, "Knights {board}"),
            Self::Knights {
                board,
                closed: true,
            } => write!(f, "Knights {board}, closed"),
            Self::Epfl {
                name,
                opt,
                order: None,
            } => write!(f, "{name}, {}", name_of(opt)),
            Self::Epfl {
                name,
                opt,
                order: Some(order),
            } => {
                write!(f, "{name}, {}, {}", name_of(opt), name_of(order))
            }
            Self::Qbf { name } => write!(f, "QBF {name}"),
            Self::Reach { name } => write!(f, "Reach {name}"),
            Self::Loop { name, n } => write!(f, "Loop {} {n}", name_of(name)),
            Self::Net { name } => write!(f, "Net {name}"),
            Self::Network { name } => write!(f, "Network {name}"),
            Self::Sort { bytes } => write!(f, "Sort {}", bytesize::ByteSize(*bytes)),
        }
    }
}

/// How a value is spelled on the command line.
pub fn name_of(value: &impl ValueEnum) -> String {
    value
        .to_possible_value()
        .map(|value| value.get_name().to_owned())
        .unwrap_or_default()
}

/// A loop of very many operations, most of which have one small operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Loop {
    /// Add N words of 40 bits to a set, one at a time
    Insert,
    /// Search the states of a shift register of N bits, one in each step
    Register,
    /// Quantify every third of 3N variables in one call
    Deep,
    /// Look up 2N words in four sets, and add those that are new
    Visited,
    /// Build "exactly 32 of N variables" by putting one variable after another on top
    Ladder,
    /// Conjoin a chain of implications over N variables, from the top
    Clauses,
}

/// The kind of decision diagram.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Kind {
    /// Binary decision diagrams
    Bdd,
    /// Zero-suppressed decision diagrams
    Zdd,
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&name_of(self).to_uppercase())
    }
}

/// Which of an EPFL circuit's two best results to check.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Optimised {
    /// The fewest gates
    Size,
    /// The shortest longest path
    Depth,
}

/// The order of a circuit's inputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum InputOrder {
    /// As declared
    Input,
    /// As first met in a depth-first walk from the outputs
    Df,
    /// By the depth of the shallowest gate that reads the input
    LevelDf,
}

impl InputOrder {
    /// The order in which the EPFL circuit of this name is measured.
    pub fn suited_to(circuit: &str) -> Self {
        match circuit {
            "adder" | "arbiter" | "mem_ctrl" | "sin" | "voter" => Self::LevelDf,
            _ => Self::Input,
        }
    }
}

/// A chessboard of 3 to 8 rows and columns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Board {
    /// The number of rows.
    pub rows: u32,
    /// The number of columns.
    pub columns: u32,
}

impl FromStr for Board {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let side = |text: &str| text.parse().ok().filter(|side| (3..=8).contains(side));
        text.split_once(['x', 'X', '×'])
            .and_then(|(rows, columns)| {
                Some(Self {
                    rows: side(rows)?,
                    columns: side(columns)?,
                })
            })
            .ok_or("expected rows and columns from 3 to 8, such as 6x5")
    }
}

impl fmt::Display for Board {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}x{}", self.rows, self.columns)
    }
}
