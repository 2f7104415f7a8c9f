//! What a book holds: its size, its repeats, its starts and its strategies.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashSet};

use anyhow::Result;
use rsshogi::board::Position;
use rsshogi::types::{Move, PieceType};
use serde::Serialize;

use super::walk::START_PLIES;
use tachiai_core::game::notation::{self, STARTPOS_SFEN};
use tachiai_core::game::opening::Opening;
use tachiai_core::game::strategy::{Rook, Strategy};

/// Books of any length compare on their first so many plies.
pub const EARLY_PLIES: usize = 16;
const STARTS_LISTED: usize = 10;
/// A book of at least this size is narrow if most of it begins alike.
const LEAST_TO_CALL_NARROW: usize = 20;

/// Serialised, this is the JSON of `openings stats`. Every share is of all the openings, but for
/// those in `early`.
#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Census {
    pub openings: usize,
    /// Different last positions.
    pub distinct: usize,
    pub repeats: usize,
    /// The moves that a line lists.
    pub plies_min: usize,
    pub plies_max: usize,
    /// The commonest first three moves.
    pub starts: Vec<Start>,
    pub strategies: Vec<StrategyShare>,
    /// `None` if no opening has [`EARLY_PLIES`] moves from the initial position.
    pub early: Option<Early>,
    pub warnings: Vec<String>,
}

#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Start {
    pub moves: String,
    pub openings: usize,
    pub share: f64,
}

#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct StrategyShare {
    pub name: String,
    pub sente: Option<Rook>,
    pub gote: Option<Rook>,
    pub openings: usize,
    pub share: f64,
}

/// The first [`EARLY_PLIES`] of the openings that have so many.
#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Early {
    pub openings: usize,
    /// The share in which a rook has ranged.
    pub ranging: f64,
    /// For each opening, both sides together.
    pub edge_pawn_moves: f64,
}

impl Census {
    /// The openings must be legal.
    pub fn take(openings: &[Opening]) -> Result<Self> {
        let (mut keys, mut starts, mut strategies) =
            (HashSet::new(), BTreeMap::new(), BTreeMap::new());
        let (mut long_enough, mut ranging, mut edge_pawn_moves) = (0, 0, 0);
        let initial = rsshogi::board::hirate_position();
        for opening in openings {
            let from_startpos = opening.start() == STARTPOS_SFEN;
            let first = |plies: usize| opening.moves.get(..plies).filter(|_| from_startpos);
            if let Some(moves) = first(START_PLIES) {
                *starts.entry(notation::join_moves(moves)).or_insert(0) += 1;
            }
            let early = first(EARLY_PLIES);
            if let Some(moves) = early {
                let strategy = Strategy::of(&Opening::new(STARTPOS_SFEN, moves.to_vec()));
                long_enough += 1;
                ranging += usize::from(
                    strategy.is_some_and(|found| found.rooks().contains(&Rook::Ranging)),
                );
            }
            let mut position = if from_startpos {
                initial.clone()
            } else {
                notation::parse_position(opening.start())?
            };
            for (ply, &mv) in opening.moves.iter().enumerate() {
                let counts = early.is_some() && ply < EARLY_PLIES;
                edge_pawn_moves += usize::from(counts && is_edge_pawn_move(&position, mv));
                position.apply_move(mv);
            }
            keys.insert(position.key().low_u64());
            let strategy = Strategy::of(opening);
            *strategies.entry((strategy.is_none(), strategy)).or_insert(0) += 1;
        }

        let share = |part: usize| part as f64 / openings.len() as f64;
        let mut starts: Vec<Start> = starts
            .into_iter()
            .map(|(moves, openings)| Start { moves, openings, share: share(openings) })
            .collect();
        starts.sort_by_key(|start| Reverse(start.openings));
        starts.truncate(STARTS_LISTED);
        let strategies = strategies.into_iter().map(|((_, strategy), openings)| StrategyShare {
            name: strategy.map_or("unclassified".to_owned(), |strategy| strategy.to_string()),
            sente: strategy.map(|strategy| strategy.rooks()[0]),
            gote: strategy.map(|strategy| strategy.rooks()[1]),
            openings,
            share: share(openings),
        });
        let lengths = || openings.iter().map(|opening| opening.moves.len());
        let mut census = Self {
            openings: openings.len(),
            distinct: keys.len(),
            repeats: openings.len() - keys.len(),
            plies_min: lengths().min().unwrap_or(0),
            plies_max: lengths().max().unwrap_or(0),
            starts,
            strategies: strategies.collect(),
            early: (long_enough > 0).then(|| Early {
                openings: long_enough,
                ranging: ranging as f64 / long_enough as f64,
                edge_pawn_moves: edge_pawn_moves as f64 / long_enough as f64,
            }),
            warnings: Vec::new(),
        };
        census.warn();
        Ok(census)
    }

    fn warn(&mut self) {
        let commonest = self.starts.first().filter(|_| self.openings >= LEAST_TO_CALL_NARROW);
        if let Some(Start { moves, share, .. }) = commonest.filter(|start| start.share > 0.5) {
            self.warnings.push(format!(
                "{:.0}% of the openings begin {moves}, so a result from this book says little about other openings.",
                100.0 * share
            ));
        }
        if self.repeats > 0 {
            self.warnings.push(format!(
                "{} of {} openings end in the same position as an earlier one, so they add little evidence.",
                self.repeats, self.openings
            ));
        }
    }
}

fn is_edge_pawn_move(position: &Position, mv: Move) -> bool {
    mv.dropped_piece().is_none()
        && position.piece_on(mv.from_sq()).piece_type() == PieceType::PAWN
        && matches!(mv.from_sq().to_index() / 9, 0 | 8)
}
