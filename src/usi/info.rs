//! The `info` lines of one search. They are read once the move is known, from the last backwards, so
//! most are never looked at. Nothing here allocates on the way of a normal move.

use rsshogi::types::Move;
use tachiai_core::game::notation::parse_move;
use tachiai_core::game::{Score, Search, Trace};
use tachiai_core::random::mix;

use super::analysis::{Alternative, Analysis};
use super::message::words;

/// Beyond this, the older half of a search's lines is dropped.
const MOST_BYTES: usize = 1 << 20;

#[derive(Default)]
pub struct Transcript {
    lines: Vec<u8>,
    /// Where the line that gave the score lies.
    scored: std::ops::Range<usize>,
}

struct Info {
    /// With a score only if that is exact.
    search: Search,
    /// Exact or a bound.
    any_score: Option<Score>,
    is_main: bool,
    /// Its place among the lines of MultiPV, from 1.
    rank: u16,
    first_move: Option<Move>,
}

impl Transcript {
    pub fn clear(&mut self) {
        self.lines.clear();
        self.scored = 0..0;
    }

    /// Takes whole lines.
    pub fn push(&mut self, lines: &[u8]) {
        if self.lines.len() > MOST_BYTES {
            let cut =
                memchr::memrchr(b'\n', &self.lines[..MOST_BYTES / 2]).map_or(0, |end| end + 1);
            self.lines.drain(..cut);
        }
        self.lines.extend_from_slice(lines);
    }

    /// The newest figures. The score is `played`'s own, from the last depth that has an exact one.
    pub fn search(&mut self, played: Option<Move>) -> Search {
        let (mut found, mut is_settled, mut end) = (Search::default(), false, self.lines.len());
        while end > 0 && !(is_settled && found.nodes.is_some()) {
            let start = memchr::memrchr(b'\n', &self.lines[..end - 1]).map_or(0, |end| end + 1);
            let line = start..std::mem::replace(&mut end, start);
            let Some(Info { search, is_main, first_move, .. }) = parse(&self.lines[line.clone()])
            else {
                continue;
            };
            found.nodes = found.nodes.or(search.nodes);
            if is_settled {
                continue;
            }
            let is_its_own =
                first_move.zip(played).map_or(is_main, |(first, played)| first == played);
            if search.score.is_some() && is_its_own {
                (found, self.scored) = (Search { nodes: found.nodes, ..search }, line);
            } else {
                found.depth = found.depth.max(search.depth);
                found.seldepth = found.seldepth.max(search.seldepth);
            }
            is_settled = search.score.is_some() && (is_its_own || is_main);
        }
        found
    }

    pub fn holds(&self, text: &str) -> bool {
        memchr::memmem::find(&self.lines, text.as_bytes()).is_some()
    }

    pub fn last_score(&self) -> Option<Score> {
        self.lines.rsplit(|&byte| byte == b'\n').find_map(|line| parse(line)?.any_score)
    }

    /// The moves that came with the score of [`Self::search`], up to the first word that is not one.
    pub fn main_line(&self) -> impl Iterator<Item = Move> {
        moves_of(self.lines.get(self.scored.clone()).unwrap_or_default())
    }

    fn newest_first(&self) -> impl Iterator<Item = (Info, &[u8])> {
        self.lines.rsplit(|&byte| byte == b'\n').filter_map(|line| Some((parse(line)?, line)))
    }

    /// All that the lines tell of the move `played`, after [`Self::search`] has given `search`.
    /// Where no score is exact, the last bound stands in.
    pub fn analysis(&self, played: Move, search: Search) -> Analysis {
        let Search { score, depth, nodes, .. } = search;
        let mut found = Analysis { score, depth, nodes, ..Analysis::default() };
        found.line = self.main_line().collect();
        let (mut sees_mate, mut has_others) = (true, false);
        for (info, line) in self.newest_first().filter(|(info, _)| info.any_score.is_some()) {
            has_others |= !info.is_main;
            match info.first_move {
                _ if !info.is_main => continue,
                Some(first) if first != played => break,
                _ => {}
            }
            if found.score.is_none() {
                (found.score, found.line) = (info.any_score, moves_of(line).collect());
            }
            sees_mate &= matches!(info.any_score, Some(Score::Mates(_)));
            found.settled = info.search.nodes.or(found.settled);
            found.mate_seen = info.search.nodes.filter(|_| sees_mate).or(found.mate_seen);
        }
        if found.best() != Some(played) {
            found.line = vec![played];
        }
        found.others = if has_others { self.others(played) } else { Vec::new() };
        found
    }

    /// The newest line of each rank of MultiPV, but for that of `played`. A search that is cut short
    /// may leave a move in two ranks, and then the newer counts.
    pub fn others(&self, played: Move) -> Vec<Alternative> {
        let (mut ranks, mut others) = (Vec::new(), Vec::<Alternative>::new());
        for (info, line) in self.newest_first() {
            let (Some(score), Some(first)) = (info.search.score, info.first_move) else { continue };
            if ranks.contains(&info.rank) {
                continue;
            }
            ranks.push(info.rank);
            if first != played && others.iter().all(|other| other.line[0] != first) {
                others.push(Alternative { line: moves_of(line).collect(), score });
            }
        }
        others.sort_by_key(|other| std::cmp::Reverse(other.score.centipawns()));
        others
    }

    pub fn trace(&self) -> Trace {
        let mut trace = Trace::default();
        for info in
            self.lines.split(|&byte| byte == b'\n').filter_map(parse).filter(|info| info.is_main)
        {
            if let Search { depth: Some(depth), score: Some(score), nodes, .. } = info.search {
                let parts = [
                    score.centipawns() as u64,
                    nodes.unwrap_or(0),
                    info.first_move.map_or(0, |mv| mv.raw().into()),
                ];
                trace.add(depth, parts.into_iter().fold(1, |hash, part| mix(hash ^ part)) as u32);
            }
        }
        trace
    }
}

fn moves_of(line: &[u8]) -> impl Iterator<Item = Move> {
    words(line).skip_while(|word| word != b"pv").skip(1).map_while(parse_move)
}

fn parse(line: &[u8]) -> Option<Info> {
    let mut words = words(line);
    if words.next()? != b"info" {
        return None;
    }
    let (mut search, mut rank, mut is_exact, mut first_move) = (Search::default(), 1, true, None);
    let small = |word: Option<&[u8]>| u16::try_from(number(word?)?).ok();
    while let Some(word) = words.next() {
        match word {
            b"depth" => search.depth = small(words.next()),
            b"seldepth" => search.seldepth = small(words.next()),
            b"nodes" => search.nodes = words.next().and_then(number),
            b"multipv" => rank = small(words.next()).unwrap_or(u16::MAX).max(1),
            b"lowerbound" | b"upperbound" => is_exact = false,
            b"score" => search.score = parse_score(words.next(), words.next()),
            b"pv" => {
                first_move = words.next().and_then(parse_move);
                // USI puts it last, so the moves are read through only where the score is still missing.
                if search.score.is_some() {
                    break;
                }
            }
            b"string" => break,
            _ => {}
        }
    }
    let any_score = search.score;
    search.score = search.score.filter(|_| is_exact);
    Some(Info { search, any_score, is_main: rank == 1, rank, first_move })
}

fn parse_score(kind: Option<&[u8]>, value: Option<&[u8]>) -> Option<Score> {
    // The sign is read from the text, because `mate -0` is a loss.
    let (negative, digits) = match value? {
        [b'-', digits @ ..] => (true, digits),
        [b'+', digits @ ..] | digits => (false, digits),
    };
    match kind? {
        b"cp" => {
            let digits = digits.split(|&byte| byte == b'.').next()?;
            let size = i32::try_from(number(digits)?).unwrap_or(i32::MAX);
            Some(Score::Cp(if negative { -size } else { size }))
        }
        b"mate" => {
            let plies = if digits.is_empty() { 0 } else { number(digits)? };
            let plies = u16::try_from(plies).unwrap_or(0);
            Some(if negative { Score::Mated(plies) } else { Score::Mates(plies) })
        }
        _ => None,
    }
}

/// Digits only, and few enough to fit SQLite's integers.
fn number(digits: &[u8]) -> Option<u64> {
    if !(1..=18).contains(&digits.len()) {
        return None;
    }
    let add =
        |sum: u64, digit: &u8| digit.is_ascii_digit().then(|| sum * 10 + u64::from(digit - b'0'));
    digits.iter().try_fold(0, add)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn search_for(played: &str, lines: &str) -> Search {
        let mut transcript = Transcript::default();
        transcript.push(lines.as_bytes());
        transcript.search(parse_move(played.as_bytes()))
    }

    fn search(lines: &str) -> Search {
        search_for("7g7f", lines)
    }

    #[test]
    fn only_the_main_lines_exact_scores_count() {
        let found = search(
            "info depth 3 score cp -12 nodes 5 pv 7g7f\r\ninfo depth 4 score cp 5000 lowerbound\n\
             info score cp 70 multipv 2 nodes 9 pv 2g2f\n\ninfo string score cp 9 nodes 1\n",
        );
        assert_eq!(
            (found.score, found.depth, found.nodes),
            (Some(Score::Cp(-12)), Some(3), Some(9))
        );
    }

    #[test]
    fn a_mates_sign_is_read_from_the_text() {
        for (text, score) in [
            ("+", Score::Mates(0)),
            ("-", Score::Mated(0)),
            ("-0", Score::Mated(0)),
            ("0", Score::Mates(0)),
            ("-4", Score::Mated(4)),
        ] {
            assert_eq!(search(&format!("info score mate {text} pv resign\n")).score, Some(score));
        }
    }

    #[test]
    fn a_move_gets_its_own_score_or_none() {
        let two = "info depth 5 multipv 1 score cp 50 pv 7g7f\ninfo depth 5 multipv 2 score cp 40 pv 2g2f\n";
        assert_eq!(search_for("2g2f", two).score, Some(Score::Cp(40)));
        let changed_its_mind = "info depth 1 score cp 9 pv 2g2f\ninfo depth 8 score cp 50 pv 7g7f\n\
            info depth 9 seldepth 14 score cp 90 lowerbound pv 2g2f\n";
        let found = search_for("2g2f", changed_its_mind);
        assert_eq!((found.score, found.depth, found.seldepth), (None, Some(9), Some(14)));
    }

    #[test]
    fn an_analysis_tells_when_its_move_settled_and_what_else_was_weighed() {
        let analysis = |lines: &str| {
            let (mut transcript, played) = (Transcript::default(), parse_move(b"7g7f"));
            transcript.push(lines.replace(';', "\ninfo ").as_bytes());
            let search = transcript.search(played);
            transcript.analysis(played.unwrap(), search)
        };
        let found = analysis(
            ";score cp 1 nodes 5 pv 7g7f;score cp 2 nodes 10 pv 2g2f;score cp 3 nodes 20 pv 7g7f\
             ;multipv 2 score cp -9 nodes 20 pv 5g5f;score mate 5 nodes 30 pv 7g7f 3c3d\
             ;multipv 2 score cp 0 nodes 30 pv 2g2f;multipv 3 score cp -5 nodes 30 pv 2g2f\n",
        );
        assert_eq!((found.settled, found.mate_seen, found.line.len()), (Some(20), Some(30), 2));
        assert_eq!(Vec::from_iter(found.others.iter().map(|one| one.line[0].to_usi())), ["2g2f"]);
        let bound = analysis(";score cp 2 pv 2g2f;score cp 90 lowerbound pv 7g7f\n");
        assert_eq!(bound.score, Some(Score::Cp(90)));
        assert_eq!(analysis(";score cp 2 pv 2g2f\n").score, None);
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(256))]

        #[test]
        fn a_score_always_comes_with_a_line_for_the_move_played(
            lines in prop::collection::vec(
                "(info)?( (depth [0-9]|nodes [0-9]{1,20}|score (cp|mate) [-+]?[0-9]{0,12}|multipv [12]|upperbound)){0,4}( pv (7g7f|2g2f))?\n",
                0..8,
            ),
        ) {
            let (mut transcript, played) = (Transcript::default(), parse_move(b"7g7f"));
            lines.iter().for_each(|line| transcript.push(line.as_bytes()));
            let found = transcript.search(played);
            let first = transcript.main_line().next();
            prop_assert!(first.is_none() || first == played && found.score.is_some());
        }
    }
}
