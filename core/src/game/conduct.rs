//! What an engine's own `info` lines show of its bugs, in one game.

use rsshogi::types::Color;
use serde::{Deserialize, Serialize};

use super::time_control::TimeControl;
use super::{Game, Reason, Score, Search};

/// Engines look at their node count only now and then, on each thread.
const SPARE_NODES: u64 = 20_000;
/// A search has kept to its depth if it has no more nodes than this, doubled for each ply.
const FEW_NODES: f64 = 64.0;
/// An engine that names a winner by less than this may just be wrong about the position.
const CLEAR_LEAD: i32 = 500;

/// One kind of fault, over one side's moves.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Lapses {
    pub count: u32,
    /// Of the first, counted from the game's start position.
    pub ply: u32,
    /// What the engine reported there: nodes, a depth, a score or a mate's length.
    pub figure: i64,
}

impl Lapses {
    pub fn add(&mut self, ply: usize, figure: i64) {
        if self.count == 0 {
            (self.ply, self.figure) = (ply as u32, figure);
        }
        self.count = self.count.saturating_add(1);
    }

    pub fn is_empty(&self) -> bool {
        self.count == 0
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Conduct {
    #[serde(skip_serializing_if = "Lapses::is_empty")]
    pub over_nodes: Lapses,
    #[serde(skip_serializing_if = "Lapses::is_empty")]
    pub over_depth: Lapses,
    /// Its last score clearly named the side that was winning.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub right_sign: bool,
    /// It clearly named the other.
    #[serde(skip_serializing_if = "Lapses::is_empty")]
    pub wrong_sign: Lapses,
    #[serde(skip_serializing_if = "Lapses::is_empty")]
    pub illegal_lines: Lapses,
    #[serde(skip_serializing_if = "Lapses::is_empty")]
    pub unkept_mate: Lapses,
    /// Moves for which a member of an ensemble gave none.
    #[serde(skip_serializing_if = "Lapses::is_empty")]
    pub lost_members: Lapses,
}

impl Conduct {
    /// Holds one search against its limit. `searchers` is how many threads or members share it.
    pub fn check_limit(
        &mut self,
        ply: usize,
        search: &Search,
        (control, nodes): (TimeControl, Option<u64>),
        searchers: u64,
    ) {
        if let (Some(limit), Some(found)) = (nodes, search.nodes)
            && found > limit.saturating_mul(2).saturating_add(SPARE_NODES).saturating_mul(searchers)
        {
            self.over_nodes.add(ply, found as i64);
        }
        // A mate or a book move may come with any depth. So may a tree search's longest line, but
        // such a search has few nodes for its depth.
        if let (TimeControl::Depth(limit), Some(found), Some(Score::Cp(_))) =
            (control, search.depth, search.score)
            && u64::from(found) > u64::from(limit) + (u64::from(limit) / 2).max(3)
            && search.nodes.is_none_or(|nodes| {
                nodes as f64 > FEW_NODES * 2f64.powi(limit as i32) * searchers as f64
            })
        {
            self.over_depth.add(ply, found.into());
        }
    }

    /// Holds a side's scores against how its game ended. `last_mover` made the last move.
    pub fn check_scores(&mut self, game: &Game, color: Color, last_mover: Color) {
        let (summary, opening) = (&game.summary, game.opening_plies());
        // Each score of one side with its ply, the last first.
        let scores = |side: Color| {
            let searches =
                game.searches.iter().enumerate().rev().skip(usize::from(side != last_mover));
            searches.step_by(2).map(move |(at, search)| (opening + at + 1, search.score))
        };
        let last_lead = |side| {
            let (ply, score) = scores(side).next()?;
            Some((ply, score?.centipawns())).filter(|lead| lead.1.abs() >= CLEAR_LEAD)
        };
        let is_on_the_board =
            matches!(summary.reason, Reason::Resign | Reason::Checkmate | Reason::Declaration);
        let winner = summary.result.and_then(|result| result.winner());
        let is_winning = match winner.filter(|_| is_on_the_board) {
            Some(winner) => Some(winner == color),
            // Adjudication rests on these very scores, so there the opponent is the witness.
            None => last_lead(color.flip()).map(|(_, lead)| lead < 0),
        };
        match last_lead(color).zip(is_winning) {
            Some(((_, lead), is_winning)) if (lead > 0) == is_winning => self.right_sign = true,
            Some(((ply, lead), _)) => {
                self.wrong_sign.add(ply, lead.clamp(-100_000, 100_000).into())
            }
            None => {}
        }

        if winner == Some(color) || summary.reason.is_forfeit() {
            return;
        }
        let was_cut_short = matches!(summary.reason, Reason::MaxMoves | Reason::Adjudication);
        let claims = scores(color).filter_map(|(ply, score)| match score? {
            Score::Mates(length) => Some((ply, usize::from(length))),
            _ => None,
        });
        let had_time = |&(ply, length): &(usize, usize)| {
            !was_cut_short || length > 0 && ply + length <= game.moves.len()
        };
        if let Some((ply, length)) = claims.rev().find(had_time) {
            self.unkept_mate.add(ply, length as i64);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::game::opening::Opening;
    use crate::game::{GameResult, Summary, notation};

    /// Sente moves first, and each score is its mover's.
    fn judged(scores: &[Score], result: GameResult, reason: Reason) -> [Conduct; 2] {
        let mut game = Game::begin(
            Summary { reason, ..Summary::bare(1, 0, 1, Some(result)) },
            &Opening::startpos(),
        );
        game.moves = vec![notation::parse_moves("7g7f").unwrap()[0]; scores.len()];
        game.searches
            .extend(scores.iter().map(|&score| Search { score: Some(score), ..Search::default() }));
        let last_mover = [Color::White, Color::Black][scores.len() % 2];
        [Color::Black, Color::White].map(|color| {
            let mut conduct = Conduct::default();
            conduct.check_scores(&game, color, last_mover);
            conduct
        })
    }

    #[test]
    fn a_last_score_is_held_against_the_result_or_else_the_opponent() {
        use Score::Cp;
        let [sente, gote] = judged(&[Cp(0), Cp(900), Cp(900)], GameResult::Black, Reason::Resign);
        assert!(sente.right_sign && sente.wrong_sign.is_empty());
        assert_eq!(gote.wrong_sign, Lapses { count: 1, ply: 2, figure: 900 });
        let agreed = judged(&[Cp(-900), Cp(900)], GameResult::Draw, Reason::MaxMoves);
        assert!(agreed.iter().all(|side| side.right_sign));
        assert_eq!(
            judged(&[Cp(-499), Cp(499)], GameResult::Black, Reason::Resign),
            [Conduct::default(); 2]
        );
    }

    #[test]
    fn a_mate_is_unkept_only_if_there_was_time_for_it() {
        use Score::{Cp, Mates};
        let unkept = |length, result, reason| {
            judged(&[Mates(length), Cp(0), Cp(0), Cp(0)], result, reason)[0].unkept_mate
        };
        assert_eq!(
            unkept(3, GameResult::Draw, Reason::MaxMoves),
            Lapses { count: 1, ply: 1, figure: 3 }
        );
        assert_eq!(unkept(9, GameResult::White, Reason::Resign).count, 1);
        assert!(unkept(5, GameResult::Draw, Reason::MaxMoves).is_empty());
        assert!(unkept(1, GameResult::Black, Reason::Resign).is_empty());
        assert!(unkept(1, GameResult::White, Reason::Time).is_empty());
    }

    #[test]
    fn a_late_look_at_the_limit_is_no_lapse() {
        let lapses = |control, limit, nodes, depth| {
            let search = Search {
                nodes: Some(nodes),
                depth: Some(depth),
                score: Some(Score::Cp(0)),
                ..Search::default()
            };
            let mut conduct = Conduct::default();
            conduct.check_limit(1, &search, (control, limit), 1);
            conduct.over_nodes.count + conduct.over_depth.count
        };
        let by_nodes = |nodes| lapses(TimeControl::Nodes(2000), Some(2000), nodes, 30);
        assert_eq!([8020, 24_000, 24_001].map(by_nodes), [0, 0, 1]);
        assert_eq!([6, 7].map(|depth| lapses(TimeControl::Depth(3), None, 9000, depth)), [0, 1]);
        assert_eq!(lapses(TimeControl::Depth(3), None, 235, 8), 0);
        assert_eq!(lapses(TimeControl::Depth(3), None, 0, 32), 0);
    }
}
