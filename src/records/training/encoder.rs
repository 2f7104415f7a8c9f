//! From games to the bytes of teacher data.

use anyhow::Result;
use rsshogi::board::Position;
use rsshogi::types::Move;
use tachiai_core::experiment::data::{Sieve, Written};
use tachiai_core::game::{Candidate, DeclarationRule, Game, Score, notation};

use super::format::DataFormat;
use super::layout::{Label, is_legal};
use super::seen::Seen;
use super::stretch::{Step, Stretch};
use super::unit::ScoreUnit;
use super::{hcpe3, pack};
use crate::records::diagram::Diagram;

/// Every format codes a position in 256 bits, which takes a full set of pieces.
pub fn has_every_piece(sfen: &str) -> bool {
    let is_whole = |start: Position| Diagram::of(&start).unused().iter().all(|&n| n == 0);
    sfen == notation::STARTPOS_SFEN || notation::parse_position(sfen).is_ok_and(is_whole)
}

pub struct Encoder {
    format: DataFormat,
    unit: ScoreUnit,
    sieve: Sieve,
    rule: DeclarationRule,
    seen: Seen,
    /// It takes no more positions than this.
    pub most: u64,
    pub keeps_forfeits: bool,
    pub written: Written,
}

impl Encoder {
    pub fn new(format: DataFormat, unit: ScoreUnit, sieve: Sieve, rule: DeclarationRule) -> Self {
        let (seen, written) = Default::default();
        Self { format, unit, sieve, rule, seen, most: u64::MAX, keeps_forfeits: false, written }
    }

    /// Whole records, for those of the game's positions that pass.
    pub fn encode(&mut self, game: &Game) -> Result<Vec<u8>> {
        let (mut bytes, reason) = (Vec::new(), game.summary.reason);
        self.written.games += 1;
        let Some(result) = game.summary.result.filter(|_| has_every_piece(&game.start)) else {
            self.written.unfit += 1;
            return Ok(bytes);
        };
        if reason.is_forfeit() && !self.keeps_forfeits {
            self.written.forfeits += 1;
            return Ok(bytes);
        }
        let (mut stretch, mut others) = (None::<Stretch>, game.candidates.iter());
        game.replay(|position, mv, search| {
            let Some(search) = search else { return };
            let others = others.next().map_or(&[][..], Vec::as_slice);
            // hcpe3 can mark a move as not to be learnt, but converters pass it on all the same.
            let Some(score) = self.sift(position, mv, search.score) else {
                return self.close(stretch.take(), &mut bytes);
            };
            let value = self.unit.word(score);
            let candidates = match self.format {
                DataFormat::Fixed(layout) => {
                    return layout.push(
                        &mut bytes,
                        position,
                        Label { mv: Some(mv), value, result },
                    );
                }
                DataFormat::Hcpe3 => weighed(position, Candidate { mv, score }, others),
                DataFormat::Pack => Vec::new(),
            };
            let begin = || Stretch {
                start: position.to_huffman_coded_pos().data,
                move_number: position.game_ply(),
                steps: Vec::new(),
                result,
                reason,
            };
            let steps = &mut stretch.get_or_insert_with(begin).steps;
            steps.push(Step { mv, value, candidates });
            if steps.len() == hcpe3::MOST_MOVES {
                self.close(stretch.take(), &mut bytes);
            }
        })?;
        self.close(stretch, &mut bytes);
        Ok(bytes)
    }

    /// Counts the position, and returns its score if it is to be written.
    fn sift(&mut self, position: &Position, mv: Move, score: Option<Score>) -> Option<Score> {
        let (Sieve { max_score, skips_checks, skips_captures, is_unique }, written) =
            (self.sieve, &mut self.written);
        if written.positions >= self.most {
            return None;
        }
        written.unscored += u64::from(score.is_none());
        let size = u32::from(self.unit.word(score?).unsigned_abs());
        if max_score.is_some_and(|most| size > most)
            || skips_checks && position.is_in_check()
            || skips_captures && !position.piece_on(mv.to_sq()).is_empty()
        {
            written.filtered += 1;
            return None;
        }
        let is_new = self.seen.insert(position);
        written.repeats += u64::from(!is_new);
        written.positions += u64::from(is_new || !is_unique);
        score.filter(|_| is_new || !is_unique)
    }

    fn close(&self, stretch: Option<Stretch>, bytes: &mut Vec<u8>) {
        match (stretch, self.format) {
            (Some(stretch), DataFormat::Pack) => pack::write(bytes, &stretch, self.rule),
            (Some(stretch), _) => hcpe3::write(bytes, &stretch),
            (None, _) => {}
        }
    }
}

fn weighed(position: &Position, own: Candidate, others: &[Candidate]) -> Vec<(Move, i32)> {
    let mut all: Vec<(Move, i32)> = Vec::new();
    for &Candidate { mv, score } in [&own].into_iter().chain(others) {
        if is_legal(position, mv) && all.iter().all(|known| known.0 != mv) {
            all.push((mv, ScoreUnit::Cp.word(score).into()));
        }
    }
    all
}

#[cfg(test)]
mod tests {
    use tachiai_core::game::{GameResult, Reason, Search};

    use super::*;
    use crate::records::training::{Layout, reader};
    use crate::testing::finished_game;

    const FORMATS: [DataFormat; 4] = [
        DataFormat::Fixed(Layout::Psv),
        DataFormat::Fixed(Layout::Hcpe),
        DataFormat::Hcpe3,
        DataFormat::Pack,
    ];

    /// Each move's score is 100 times its number. Moves 3 and 4 capture, and 6 answers a check.
    fn game(reason: Reason) -> Game {
        let mut game =
            finished_game(1, "7g7f 3c3d 8h2b+ 3a2b B*3c 2b3c 2g2f", GameResult::White, reason);
        let search =
            |number: i32| Search { score: Some(Score::Cp(100 * number)), ..Search::default() };
        game.searches = (1..=7).map(search).collect();
        game
    }

    fn numbers(format: DataFormat, sieve: Sieve, games: &[Game], most: u64) -> Vec<i16> {
        let mut encoder = Encoder::new(format, ScoreUnit::Cp, sieve, DeclarationRule::Points27);
        encoder.most = most;
        let bytes: Vec<u8> = games.iter().flat_map(|game| encoder.encode(game).unwrap()).collect();
        let (mut source, mut found) = (&bytes[..], Vec::new());
        while !source.is_empty() {
            let mut visit = |_: &Position, label: Label| {
                let number = label.value / 100;
                assert_eq!(
                    (label.mv, label.result),
                    (Some(games[0].moves[number as usize - 1]), GameResult::White)
                );
                found.push(number);
            };
            reader::record(format, &mut source, &mut visit).unwrap();
        }
        assert_eq!(encoder.written.positions, found.len() as u64);
        found
    }

    #[test]
    fn every_format_holds_just_the_positions_that_pass() {
        let (all, games) =
            (Sieve::default(), [game(Reason::Resign), game(Reason::Time), game(Reason::Resign)]);
        let unique = Sieve { is_unique: true, ..all };
        for format in FORMATS {
            assert_eq!(numbers(format, all, &games, 9), [1, 2, 3, 4, 5, 6, 7, 1, 2]);
            assert_eq!(numbers(format, all, &games, 99).len(), 14);
            assert_eq!(
                numbers(format, Sieve { max_score: Some(300), ..unique }, &games, 99),
                [1, 2, 3]
            );
            assert_eq!(
                numbers(format, Sieve { skips_checks: true, ..unique }, &games, 99),
                [1, 2, 3, 4, 5, 7]
            );
            assert_eq!(
                numbers(format, Sieve { skips_captures: true, ..unique }, &games, 99),
                [1, 2, 5, 7]
            );
        }
    }

    #[test]
    fn hcpe3_weighs_the_legal_candidates_by_their_scores() {
        let mut game = game(Reason::Resign);
        let other = |(mv, value): (&str, i32)| {
            Candidate::try_from((mv.to_owned(), Score::Cp(value))).unwrap()
        };
        game.candidates =
            vec![[("2g2f", 0), ("1a1b", 90), ("1g1f", -401), ("2g2f", 5)].map(other).to_vec()];
        let mut encoder =
            Encoder::new(DataFormat::Hcpe3, ScoreUnit::Cp, Sieve::default(), DeclarationRule::Try);
        let bytes = encoder.encode(&game).unwrap();
        let words: Vec<u16> =
            bytes[36..50].as_chunks().0.iter().map(|&pair| u16::from_le_bytes(pair)).collect();
        // 65535 / (1 + e) is 17625.
        assert_eq!([words[1], words[2], words[4], words[6]], [100, 2, 47_910, 17_625]);
    }

    #[test]
    fn no_bytes_make_a_reader_panic() {
        let (mut random, mut refused) = (tachiai_core::random::Random::new(1), 0);
        for format in [DataFormat::Hcpe3, DataFormat::Pack] {
            let mut encoder =
                Encoder::new(format, ScoreUnit::Cp, Sieve::default(), DeclarationRule::Try);
            let whole = encoder.encode(&game(Reason::Resign)).unwrap();
            for _ in 0..20_000 {
                let mut bytes = whole.clone();
                bytes[random.below(whole.len())] = random.next() as u8;
                refused +=
                    usize::from(reader::record(format, &mut &bytes[..], &mut |_, _| {}).is_err());
            }
        }
        assert!(refused > 10_000);
    }
}
