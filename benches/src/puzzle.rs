//! Queens, Tic-Tac-Toe and Knight's Tour, as in Sølvsten and van de Pol, ATVA 2023.

use anyhow::{Context, Result};

use crate::adapters::Package;
use crate::constraint::Constraint;
use crate::{Board, Kind};

/// A conjunction of disjunctions of constraints, each evaluated from left to right.
///
/// Working out the constraints is not timed; loading them into a package is.
#[derive(Clone, Debug)]
pub struct Puzzle {
    variables: u32,
    clauses: Vec<Vec<Constraint>>,
}

impl Puzzle {
    /// Variable `row * n + column` is a queen on that square, and each row has a safe one.
    pub fn queens(n: u32, kind: Kind) -> Self {
        let variables = n * n;
        let cell = |row: u32, column: u32| {
            let step = |(), square: u32, occupied: bool| {
                let allowed = match (row.abs_diff(square / n), column.abs_diff(square % n)) {
                    (0, 0) => occupied,
                    (down, across) if down == 0 || across == 0 || down == across => !occupied,
                    _ => true,
                };
                allowed.then_some(())
            };
            Constraint::of_machine(kind, variables, (), step, |()| true)
        };
        let row = |row| (0..n).map(|column| cell(row, column)).collect();
        Self {
            variables,
            clauses: (0..n).map(row).collect(),
        }
    }

    /// Variable `16i + 4j + k` is a cross in the cube, and no line is all crosses or all noughts.
    pub fn tictactoe(crosses: u32, kind: Kind) -> Self {
        let variables = 64;
        let total = count_among(kind, variables, |_| true, |count| count == crosses);
        let mixed = |line: [u32; 4]| {
            count_among(
                kind,
                variables,
                |cell| line.contains(&cell),
                |count| count != 0 && count != 4,
            )
        };
        Self::conjunction(
            variables,
            [total]
                .into_iter()
                .chain(cube_lines().into_iter().map(mixed)),
        )
    }

    /// Variable `step * squares + square` is the knight's place at that step.
    pub fn knights(board: Board, closed: bool) -> Self {
        let squares = board.rows * board.columns;
        let variables = squares * squares;
        let corner = closed.then(|| through_the_corner(board));
        let moves = (0..squares - 1).rev().map(|step| knight_move(board, step));
        let visits = (0..squares).map(|square| {
            count_among(
                Kind::Zdd,
                variables,
                |variable| variable % squares == square,
                |count| count == 1,
            )
        });
        Self::conjunction(variables, corner.into_iter().chain(moves).chain(visits))
    }

    fn conjunction(variables: u32, constraints: impl Iterator<Item = Constraint>) -> Self {
        Self {
            variables,
            clauses: constraints.map(|constraint| vec![constraint]).collect(),
        }
    }

    /// The first half of the clauses and the rest, as puzzles of their own.
    pub fn halves(mut self) -> [Self; 2] {
        let clauses = self.clauses.split_off(self.clauses.len() / 2);
        let variables = self.variables;
        [self, Self { variables, clauses }]
    }

    /// How many variables the solutions range over.
    pub fn variables(&self) -> u32 {
        self.variables
    }

    /// The diagram of all solutions.
    pub fn solutions<P: Package>(&self, package: &P) -> Result<P::Diagram> {
        let clause = |constraints: &Vec<Constraint>| {
            combine(
                constraints
                    .iter()
                    .map(|constraint| package.load(constraint)),
                |f, g| package.or(f, g),
            )
        };
        combine(self.clauses.iter().map(clause), |f, g| package.and(f, g))
    }

    /// The number of solutions, in decimal.
    pub fn count<P: Package>(&self, package: &P) -> Result<String> {
        package.count(&self.solutions(package)?, self.variables)
    }
}

fn combine<D>(
    mut operands: impl Iterator<Item = Result<D>>,
    operation: impl Fn(&D, &D) -> Result<D>,
) -> Result<D> {
    let first = operands.next().context("the puzzle is empty")??;
    operands.try_fold(first, |result, operand| operation(&result, &operand?))
}

/// Constrains how many of the chosen variables are true.
fn count_among(
    kind: Kind,
    variables: u32,
    chosen: impl Fn(u32) -> bool,
    accepts: impl Fn(u32) -> bool,
) -> Constraint {
    let step = |count, variable, value| Some(count + u32::from(value && chosen(variable)));
    Constraint::of_machine(kind, variables, 0, step, accepts)
}

/// The 76 lines of the cube, in an order that keeps the intermediate diagrams small.
fn cube_lines() -> Vec<[u32; 4]> {
    const STRIDES: [u32; 13] = [1, 3, 4, 5, 11, 13, 15, 16, 17, 12, 20, 19, 21];
    let is_straight = |line: &[u32; 4]| {
        [1, 4, 16].into_iter().all(|axis| {
            let [a, b, c, d] = line.map(|cell| cell / axis % 4);
            a + c == 2 * b && b + d == 2 * c
        })
    };
    let lines =
        |stride| (0..64 - 3 * stride).map(move |first| [0, 1, 2, 3].map(|i| first + i * stride));
    STRIDES
        .into_iter()
        .flat_map(lines)
        .filter(is_straight)
        .collect()
}

/// One square at `step` and one a knight's move away at the next; other steps are free.
fn knight_move(Board { rows, columns }: Board, step: u32) -> Constraint {
    #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
    enum Knight {
        Unplaced,
        On(u32),
        Moved,
    }
    let squares = rows * columns;
    let is_move = |from: u32, to: u32| {
        (from / columns).abs_diff(to / columns) * (from % columns).abs_diff(to % columns) == 2
    };
    let read = |knight, variable: u32, here: bool| {
        let (now, square) = (variable / squares, variable % squares);
        match knight {
            _ if now > step + 1 => (knight == Knight::Moved).then_some(knight),
            _ if now < step || !here => Some(knight),
            Knight::Unplaced if now == step => Some(Knight::On(square)),
            Knight::On(from) if now > step && is_move(from, square) => Some(Knight::Moved),
            _ => None,
        }
    };
    Constraint::of_machine(
        Kind::Zdd,
        squares * squares,
        Knight::Unplaced,
        read,
        |knight| knight == Knight::Moved,
    )
}

/// A closed tour passes (2,1), (0,0) and (1,2) in a row; fixing them counts each cycle once.
fn through_the_corner(Board { rows, columns }: Board) -> Constraint {
    let squares = rows * columns;
    let read = |(), variable: u32, here: bool| {
        let fixed = match variable / squares {
            0 => 0,
            1 => columns + 2,
            step if step == squares - 1 => 2 * columns + 1,
            _ => return Some(()),
        };
        (here == (variable % squares == fixed)).then_some(())
    };
    Constraint::of_machine(Kind::Zdd, squares * squares, (), read, |()| true)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cube_has_76_lines() {
        assert_eq!(cube_lines().len(), 76);
    }

    #[test]
    fn exactly_k_of_n_is_reduced() {
        let (k, n) = (20, 64);
        let nodes = |kind| {
            count_among(kind, n, |_| true, |count| count == k)
                .nodes()
                .len() as u32
        };
        assert_eq!(nodes(Kind::Bdd), (k + 1) * (n - k + 1) - 1);
        assert_eq!(nodes(Kind::Zdd), k * (n - k + 1));
    }
}
