//! What the players' own books did. A move is a book's if it came with no nodes, from an engine that
//! otherwise reports them.

use std::collections::{BTreeMap, HashMap};

use anyhow::Result;
use rsshogi::types::Color;
use serde::Serialize;
use tachiai_core::experiment::{Entrant, Experiment};
use tachiai_core::game::{Game, PlayerId, Score, Search};
use tachiai_core::random::mix;

use crate::prepare::file_kinds::{BOOK_SWITCHES, names_a_book};
use crate::store::{Filter, Store};

/// A larger run gives a sample, since games are slow to read.
const MOST_GAMES_READ: u64 = 2000;
const MOST_EXITS: usize = 5;
/// A score beyond this counts as this in a mean.
const LARGEST_SCORE: i32 = 3000;

#[derive(Clone, Debug, Default, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct OwnBook {
    pub name: String,
    /// The games that were read, and those of them with a move from its book.
    pub games: u64,
    pub games_in_book: u64,
    /// Its moves a game that came from the book.
    pub plies: f64,
    /// The mean of its first score after the book, in centipawns.
    pub exit_score: Option<f64>,
    /// The commonest positions in which it first had to think.
    pub exits: Vec<BookExit>,
    /// Whether its settings name a book, or it has a book's file.
    #[serde(skip)]
    pub is_given: bool,
}

#[derive(Clone, Debug, Default, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct BookExit {
    pub sfen: String,
    /// A game that reached it, and the plies that it took.
    pub game: u64,
    pub ply: usize,
    pub wins: u64,
    pub draws: u64,
    pub losses: u64,
    pub exit_score: Option<f64>,
    #[serde(skip)]
    scores: Mean,
}

#[derive(Clone, Copy, Debug, Default)]
struct Mean(f64, f64);

impl Mean {
    fn add(&mut self, score: Option<Score>) {
        if let Some(score) = score {
            *self = Self(
                self.0 + f64::from(score.centipawns().clamp(-LARGEST_SCORE, LARGEST_SCORE)),
                self.1 + 1.0,
            );
        }
    }

    fn get(self) -> Option<f64> {
        (self.1 > 0.0).then(|| self.0 / self.1)
    }
}

#[derive(Default)]
struct Tally {
    book: OwnBook,
    reports_nodes: bool,
    scores: Mean,
    exits: HashMap<u64, BookExit>,
}

fn is_switched_off(engine: &Entrant) -> bool {
    BOOK_SWITCHES.iter().any(|name| engine.option(name) == Some("false"))
        || matches!(engine.option("BookFile"), Some("no_book" | ""))
}

fn is_given(engine: &Entrant) -> bool {
    let names_one = |(name, value): &(String, String)| {
        names_a_book(name)
            && (BOOK_SWITCHES.contains(&name.as_str())
                || crate::settings::wildcard::names_a_file(name, value))
    };
    let has_file = engine.identity.files.iter().any(|file| names_a_book(&file.purpose()));
    !is_switched_off(engine) && (has_file || engine.options.iter().any(names_one))
}

/// A short mate and a forced move need no nodes either, so after the first search only a move
/// that is neither counts.
fn is_from_a_book(search: &Search) -> bool {
    search.nodes.unwrap_or(0) == 0
        && !matches!(search.score, Some(Score::Mates(_) | Score::Mated(_)))
}

impl Tally {
    fn add(&mut self, game: &Game, color: Color) -> Result<()> {
        let (mut moves, mut exit, mut ply) = (0, None, 0);
        let mut has_thought = false;
        game.replay(|position, _, search| {
            if let Some(search) = search.filter(|_| position.turn() == color) {
                if is_from_a_book(search) && !(has_thought && position.is_in_check()) {
                    moves += 1;
                } else if !std::mem::replace(&mut has_thought, true) && moves > 0 {
                    exit =
                        Some((position.key().low_u64(), position.to_sfen(None), ply, search.score));
                }
                self.reports_nodes |= search.nodes > Some(0);
            }
            ply += 1;
        })?;
        self.book.games += 1;
        self.book.games_in_book += u64::from(moves > 0);
        self.book.plies += f64::from(moves);
        if let Some((key, sfen, ply, score)) = exit {
            let new = || BookExit { sfen, game: game.summary.id, ply, ..BookExit::default() };
            let exit = self.exits.entry(key).or_insert_with(new);
            if let Some(result) = game.summary.result {
                *[&mut exit.losses, &mut exit.draws, &mut exit.wins][result.half_points(color)] +=
                    1;
            }
            exit.scores.add(score);
            self.scores.add(score);
        }
        Ok(())
    }

    fn finish(self) -> Option<OwnBook> {
        let mut exits: Vec<BookExit> = self.exits.into_values().collect();
        exits.sort_by_key(|exit| {
            (std::cmp::Reverse(exit.wins + exit.draws + exit.losses), exit.game, exit.ply)
        });
        exits.truncate(MOST_EXITS);
        exits.iter_mut().for_each(|exit| exit.exit_score = exit.scores.get());
        let plies = self.book.plies / self.book.games as f64;
        self.reports_nodes.then(|| OwnBook {
            plies,
            exit_score: self.scores.get(),
            exits,
            ..self.book
        })
    }
}

/// For each player that may have had a book. `None` for one of whom it cannot be told.
pub fn gather(
    experiment: &Experiment,
    store: &Store,
) -> Result<BTreeMap<PlayerId, Option<OwnBook>>> {
    let are_left_on = store.placement().is_ok_and(|placement| placement.terms.own_books);
    let mut books = BTreeMap::new();
    let may_have_one =
        |engine: &Entrant| is_given(engine) || are_left_on && !is_switched_off(engine);
    let holders = experiment.engines.iter().filter(|engine| may_have_one(engine)).count() as u64;
    for (player, engine) in experiment.engines.iter().enumerate() {
        if !engine.is_local() {
            books.insert(player, None);
        } else if may_have_one(engine) {
            let book = OwnBook {
                name: engine.name.clone(),
                is_given: is_given(engine),
                ..OwnBook::default()
            };
            let mut tally = Tally { book, ..Tally::default() };
            let mut ids = store.ids(&Filter { players: vec![player], ..Filter::default() })?;
            ids.sort_by_key(|&id| mix(id));
            ids.truncate((MOST_GAMES_READ / holders).max(100) as usize);
            ids.sort_unstable();
            for game in ids.into_iter().filter_map(|id| store.game(id).transpose()) {
                let game = game?;
                tally.add(
                    &game,
                    if game.summary.black == player { Color::Black } else { Color::White },
                )?;
            }
            books.insert(player, tally.finish());
        }
    }
    Ok(books)
}
