//! Where a book grows next: at the ends of the lines that cost their players least.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};

use rsshogi::board::Position;
use rsshogi::types::Color;
use tachiai_core::game::notation;

use super::PlayingBook;

/// What each ply adds to a line's cost, in centipawns, so that the book grows wide as well as deep.
const PLY_COST: i64 = 5;
/// The book's own side chooses its moves, so its second-best ones matter this many times less.
const OWN_WEIGHT: i64 = 4;

pub struct Reach {
    /// The sides that will play from the book.
    pub colors: Vec<Color>,
    /// The last move number to have a position for.
    pub plies: u16,
    /// A line ends where a side is further ahead than this.
    pub max_score: i32,
}

/// A position's entry, or the move of an entry that leaves the book.
type Place = (usize, Option<usize>);

impl PlayingBook {
    /// Up to `most` positions that the book lacks, the most promising first. It must have been backed up.
    pub fn frontier(
        &self,
        roots: &[Position],
        reach: &Reach,
        most: usize,
        barred: &HashSet<u64>,
    ) -> Vec<Position> {
        // A line's cost, where it leads, its move number there, and the side that it is meant for.
        let mut lines: BinaryHeap<Reverse<(i64, Place, u16, usize)>> = BinaryHeap::new();
        let (mut found, mut taken) = (Vec::new(), HashSet::new());
        let mut is_wanted = |key: u64| !barred.contains(&key) && taken.insert(key);
        for root in roots {
            match self.places.get(&root.key().low_u64()) {
                Some(&place) => lines.extend(reach.colors.iter().map(|color| {
                    Reverse((0, (place as usize, None), root.game_ply(), color.to_index()))
                })),
                None if found.len() < most && is_wanted(root.key().low_u64()) => {
                    found.push(root.clone())
                }
                None => {}
            }
        }
        let mut visited = vec![[false; 2]; self.entries.len()];
        while found.len() < most
            && let Some(Reverse((cost, (place, exit), number, side))) = lines.pop()
        {
            let entry = &self.entries[place];
            if let Some(choice) = exit.map(|at| &entry.choices[at]) {
                let before = is_wanted(choice.leads_to)
                    .then(|| notation::parse_position(&format!("{} {}", entry.board, number - 1)));
                if let Some(Ok(mut position)) = before {
                    position.apply_move(choice.mv);
                    found.extend((!position.is_mated()).then_some(position));
                }
                continue;
            }
            if number >= reach.plies || std::mem::replace(&mut visited[place][side], true) {
                continue;
            }
            let best = entry.choices.iter().map(|choice| choice.value).max().unwrap_or(0);
            let weight = if entry.turn.to_index() == side { OWN_WEIGHT } else { 1 };
            for (at, choice) in
                entry.choices.iter().enumerate().filter(|one| one.1.value.abs() <= reach.max_score)
            {
                let next = self.next(choice).map_or((place, Some(at)), |next| (next, None));
                lines.push(Reverse((
                    cost + PLY_COST + weight * i64::from(best - choice.value),
                    next,
                    number + 1,
                    side,
                )));
            }
        }
        found
    }
}
