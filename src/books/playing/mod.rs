//! A book that an engine plays from: positions, each with moves and their values.

mod file;
mod frontier;
mod minimax;

use std::collections::HashMap;

use rsshogi::board::Position;
use rsshogi::types::{Color, Move};

pub use self::file::{HEADER, LEAST_DEPTH, is_playing_book};
pub use self::frontier::Reach;

#[derive(Default)]
pub struct PlayingBook {
    entries: Vec<Entry>,
    /// By the position's key.
    places: HashMap<u64, u32>,
    /// How often a move was added again at the same depth, with another value.
    pub ties: u64,
}

struct Entry {
    /// An SFEN without its move number.
    board: Box<str>,
    /// YaneuraOu looks a position up with its move number, so it may be listed under several.
    numbers: Vec<u16>,
    turn: Color,
    is_in_check: bool,
    choices: Vec<Choice>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Choice {
    pub mv: Move,
    pub reply: Option<Move>,
    /// For the side that moves. Where the book has the next position, minimax replaces it.
    pub value: i32,
    pub depth: u16,
    pub count: u32,
    /// The key of the next position.
    leads_to: u64,
}

impl Choice {
    pub fn new(mv: Move, reply: Option<Move>, value: i32, depth: u16) -> Self {
        Self { mv, reply, value, depth, count: 1, leads_to: 0 }
    }
}

impl PlayingBook {
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn has(&self, position: &Position) -> bool {
        self.places.contains_key(&position.key().low_u64())
    }

    /// The value of the best move there.
    pub fn value(&self, position: &Position) -> Option<i32> {
        let entry = &self.entries[*self.places.get(&position.key().low_u64())? as usize];
        entry.choices.iter().map(|choice| choice.value).max()
    }

    /// Adds legal moves. Where a move is there already, the deeper search stands, or else the earlier.
    pub fn add(&mut self, position: &mut Position, choices: impl IntoIterator<Item = Choice>) {
        let mut choices = choices.into_iter().peekable();
        if choices.peek().is_none() {
            return;
        }
        let place = *self.places.entry(position.key().low_u64()).or_insert_with(|| {
            let sfen = position.to_sfen(None);
            self.entries.push(Entry {
                board: sfen.rsplit_once(' ').map_or(&*sfen, |parts| parts.0).into(),
                numbers: Vec::new(),
                turn: position.turn(),
                is_in_check: position.is_in_check(),
                choices: Vec::new(),
            });
            self.entries.len() as u32 - 1
        });
        let entry = &mut self.entries[place as usize];
        if !entry.numbers.contains(&position.game_ply()) {
            entry.numbers.push(position.game_ply());
        }
        for mut choice in choices {
            position.apply_move(choice.mv);
            choice.leads_to = position.key().low_u64();
            position.undo_move(choice.mv).expect("it has just been made");
            match entry.choices.iter_mut().find(|known| known.mv == choice.mv) {
                Some(known) if choice.depth > known.depth => *known = choice,
                Some(known) => {
                    self.ties +=
                        u64::from(choice.depth == known.depth && choice.value != known.value)
                }
                None => entry.choices.push(choice),
            }
        }
    }

    fn next(&self, choice: &Choice) -> Option<usize> {
        self.places.get(&choice.leads_to).map(|&place| place as usize)
    }

    /// Gives each move that stays in the book the value of the best play from there on.
    pub fn back_up(&mut self) {
        let mut graph = minimax::Graph::default();
        for entry in &self.entries {
            let moves = entry.choices.iter().map(|choice| match self.next(choice) {
                Some(next) => minimax::Edge::To(next as u32),
                None => minimax::Edge::Leaf(choice.value),
            });
            graph.push(entry.turn.to_index(), entry.is_in_check, moves);
        }
        let mut values = graph.solve().into_iter();
        for choice in self.entries.iter_mut().flat_map(|entry| &mut entry.choices) {
            choice.value = values.next().unwrap_or(choice.value);
        }
    }
}
