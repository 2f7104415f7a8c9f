//! PGN, as tachiai, shogitest and fastchess write it. If a game's moves are not USI's, only its
//! result is read.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use anyhow::{Context, Result, bail, ensure};

use super::draft::{Draft, Header};
use super::ending::Ending;
use super::lines::{Line, read_lines, split_games};
use super::recorded::{Flaw, Recorded};
use crate::records::pgn::from_ascii;
use crate::text::excerpt;
use tachiai_core::game::notation::{self, STARTPOS_SFEN};
use tachiai_core::game::opening::Opening;
use tachiai_core::game::referee::MAX_PLIES;
use tachiai_core::game::{Game, GameResult, Outcome, Reason, Score, Search, Summary};

const MAX_TAGS: usize = 200;
/// Words of the last comment, then of `Termination`. The first that is found counts.
const REASONS: [(&str, Reason); 17] = [
    ("perpetual", Reason::PerpetualCheck),
    ("illegal declaration", Reason::FalseDeclaration),
    ("illegal", Reason::IllegalMove),
    ("on time", Reason::Time),
    ("time forfeit", Reason::Time),
    ("stall", Reason::Stall),
    ("disconnect", Reason::Crash),
    ("abandoned", Reason::Crash),
    ("resign", Reason::Resign),
    (" mates", Reason::Checkmate),
    ("checkmate", Reason::Checkmate),
    ("impasse", Reason::Declaration),
    ("repetition", Reason::Repetition),
    ("move limit", Reason::MaxMoves),
    ("max moves", Reason::MaxMoves),
    ("adjudicat", Reason::Adjudication),
    ("unterminated", Reason::Other),
];

pub fn is_telltale(line: &str) -> bool {
    tag(line).is_some()
}

/// `[Key "value"]`: the key, the value with its escapes, and what follows.
fn tag(line: &str) -> Option<(&str, &str, &str)> {
    let (key, rest) = line.strip_prefix('[')?.split_once('"')?;
    let key = Some(key.trim()).filter(|key| key.starts_with(|c: char| c.is_ascii_alphabetic()))?;
    let (value, after) = rest.split_once("\"]")?;
    // The first `"]` may be within the value.
    let (value, after) = match after.trim_start() {
        next if next.is_empty() || next.starts_with('[') => (value, next),
        _ => rest.rsplit_once("\"]")?,
    };
    key.bytes()
        .all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
        .then_some((key, value, after))
}

pub fn games(text: &str) -> impl Iterator<Item = Result<Recorded, Flaw>> {
    let is_play = |line: &str| !line.starts_with(['[', '%', ';']);
    let mut pairs = Pairs::default();
    split_games(text, is_play, is_telltale).map(move |lines| {
        read_lines(&lines?, Reader::default(), Reader::line, |reader| reader.finish(&mut pairs))
    })
}

/// Games that wait for the other half of their pair: the same round and opening, with the colours swapped.
#[derive(Default)]
struct Pairs {
    open: HashMap<u64, u64>,
    count: u64,
}

impl Pairs {
    fn number(&mut self, [black, white]: &[String; 2], shared: impl Hash + Copy) -> u64 {
        self.open.remove(&hash((white, black, shared))).unwrap_or_else(|| {
            self.count += 1;
            self.open.insert(hash((black, white, shared)), self.count);
            self.count
        })
    }
}

fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

#[derive(Default)]
struct Reader<'a> {
    tags: Vec<(&'a str, &'a str)>,
    /// Each with its line and its comment.
    moves: Vec<(usize, &'a str, String)>,
    last_comment: String,
    in_comment: bool,
    variations: usize,
    /// The result that closes the moves.
    closing: Option<Line<'a>>,
    last_line: usize,
}

impl<'a> Reader<'a> {
    fn line(&mut self, (number, mut line): Line<'a>) -> Result<()> {
        self.last_line = number;
        while !self.in_comment && line.starts_with('[') {
            let (key, value, rest) =
                tag(line).with_context(|| format!("`{}` is not a tag", excerpt(line)))?;
            ensure!(self.tag(key).is_none(), "a game has the tag `{}` twice", excerpt(key));
            ensure!(self.tags.len() < MAX_TAGS, "a game has more than {MAX_TAGS} tags");
            self.tags.push((key, value));
            line = rest;
        }
        while !line.is_empty() {
            line = if self.in_comment { self.comment(line) } else { self.token(number, line)? };
            line = line.trim_start();
        }
        Ok(())
    }

    /// Takes a comment up to its end or the line's, and returns the rest.
    fn comment(&mut self, line: &'a str) -> &'a str {
        let closed = line.split_once('}');
        let (text, rest) = closed.unwrap_or((line, ""));
        self.in_comment = closed.is_none();
        if self.variations == 0 {
            let of_move = self.moves.last_mut().map(|mv| &mut mv.2);
            for comment in of_move.into_iter().chain([&mut self.last_comment]) {
                comment.push_str(text);
                comment.push(' ');
            }
        }
        rest
    }

    fn token(&mut self, number: usize, line: &'a str) -> Result<&'a str> {
        match line.as_bytes()[0] {
            b';' | b'%' => return Ok(""),
            b'{' => {
                self.in_comment = true;
                self.last_comment.clear();
            }
            b'(' if !line.starts_with("(none)") => self.variations += 1,
            b')' => self.variations = self.variations.saturating_sub(1),
            _ => {
                let is_end = |c: char| c.is_whitespace() || "{();".contains(c);
                let end =
                    if line.starts_with('(') { Some("(none)".len()) } else { line.find(is_end) };
                let (word, rest) = line.split_at(end.unwrap_or(line.len()));
                self.word(number, word)?;
                return Ok(rest);
            }
        }
        Ok(&line[1..])
    }

    fn word(&mut self, line: usize, word: &'a str) -> Result<()> {
        // A move's number may be joined to it.
        let word = word.rsplit_once('.').map_or(word, |(_, after)| after);
        if self.variations > 0 || word.is_empty() || word.starts_with('$') {
            return Ok(());
        }
        ensure!(self.closing.is_none(), "`{}` comes after the game's end", excerpt(word));
        ensure!(self.moves.len() <= MAX_PLIES as usize, "there are more than {MAX_PLIES} moves");
        match parse_result(word) {
            Some(_) => self.closing = Some((line, word)),
            None => self.moves.push((line, word, String::new())),
        }
        Ok(())
    }

    fn tag(&self, key: &str) -> Option<&'a str> {
        self.tags.iter().find(|tag| tag.0.eq_ignore_ascii_case(key)).map(|tag| tag.1)
    }

    /// PGN's White moves first. shogitest's does not, but it says so with `Sente` and `Gote`.
    fn header(&self) -> Result<Header> {
        let keys = if self.tag("Sente").is_some() { ["Sente", "Gote"] } else { ["White", "Black"] };
        let name = |key| {
            let name = self.tag(key).with_context(|| format!("the tag `{key}` is missing"))?;
            let name = name.split("\\\\").map(|part| part.replace("\\\"", "\""));
            anyhow::Ok(from_ascii(&name.collect::<Vec<_>>().join("\\")))
        };
        let mut header = Header { names: [name(keys[0])?, name(keys[1])?], started_ms: 0 };
        match self.tag("GameStartTime").and_then(|time| time.parse::<jiff::Timestamp>().ok()) {
            Some(time) => header.started_ms = time.as_millisecond(),
            None => header.set_start_time(self.tag("Date").unwrap_or_default()),
        }
        Ok(header)
    }

    fn outcome(&self) -> Result<Option<Outcome>> {
        ensure!(!self.in_comment && self.variations == 0, "a comment or a variation is not closed");
        let [tagged, closing] = [self.tag("Result"), self.closing.map(|closing| closing.1)];
        let said = tagged.or(closing).context("the tag `Result` is missing")?;
        let result =
            parse_result(said).with_context(|| format!("`{}` is not a result", excerpt(said)))?;
        if let Some(closing) = closing.filter(|&closing| parse_result(closing) != Some(result)) {
            bail!("the tag says `{said}`, but the moves close with `{closing}`");
        }
        let texts = [&self.last_comment, self.tag("Termination").unwrap_or_default()];
        let found = texts.map(str::to_lowercase).into_iter().find_map(|text| {
            REASONS.iter().find(|entry| text.contains(entry.0)).map(|entry| entry.1)
        });
        let reason = self.tag("Reason").and_then(Reason::from_name).or(found);
        Ok(result.map(|result| Outcome::recorded(result, reason.unwrap_or(Reason::Other))))
    }

    fn finish(self, pairs: &mut Pairs) -> Result<Recorded> {
        let (header, outcome) = (self.header()?, self.outcome()?);
        let is_usi = |mv: &(usize, &str, String)| notation::parse_move(mv.1.as_bytes()).is_some();
        let start = self.tag("FEN").map(|sfen| sfen.trim_start_matches("sfen ").trim());
        let moves: Vec<&str> = self.moves.iter().map(|mv| mv.1).collect();
        let book = self.moves.iter().take_while(|mv| mv.2.starts_with("book")).count();
        // OpenBench gives every game round 1, so only the opening tells its pairs apart.
        let opening = hash((start, &moves[..book]));
        let mut recorded = if self.tag("Sente").is_some() || self.moves.first().is_some_and(is_usi)
        {
            self.replay(start.unwrap_or(STARTPOS_SFEN), outcome)?.finish(header)?
        } else {
            let is_given = start.is_some() || book > 0;
            let summary = Summary {
                opening: is_given.then_some(opening as u32),
                reason: outcome.map_or(Reason::Other, Outcome::reason),
                fingerprint: if moves.is_empty() { 0 } else { hash((start, moves)) as i64 },
                ..Summary::bare(0, 0, 1, outcome.map(Outcome::result))
            };
            let game = Game::begin(summary, &Opening::startpos());
            Recorded {
                names: header.players(),
                game,
                has_moves: false,
                doubt: None,
                main_lines: Vec::new(),
            }
        };
        if let Some(round) = self.tag("Round").and_then(|round| round.parse::<u32>().ok()) {
            // shogitest numbers each game, from 0; the others give a pair one number.
            let is_of_game = self.tag("Sente").is_some() && self.tag("BlackTimeControl").is_some();
            let summary = &mut recorded.game.summary;
            summary.round = u64::from(if is_of_game { round / 2 + 1 } else { round });
            summary.pair = match self.tag("Pair") {
                Some(pair) => pair.parse::<u32>().ok().map(u64::from),
                None => Some(pairs.number(&recorded.names, (summary.round, opening))),
            };
        }
        Ok(recorded)
    }

    fn replay(&self, start: &str, outcome: Option<Outcome>) -> Result<Draft> {
        let mut draft = Draft::new(notation::parse_diagram(start)?);
        for (at, (line, word, comment)) in self.moves.iter().enumerate() {
            let mv = notation::parse_move(word.as_bytes());
            // shogitest closes with whatever the engine said, such as `resign`.
            if mv.is_none() && at + 1 == self.moves.len() && self.tag("BlackTimeControl").is_some()
            {
                break;
            }
            draft.play(mv, *line, word)?;
            if let Some(search) = draft.last_search() {
                *search = parse_search(comment);
                if let Some((_, line)) = comment.split_once("pv=\"") {
                    draft.set_main_line(line.split('"').next().unwrap_or_default());
                }
            }
        }
        let (line, word) = self.closing.unwrap_or((self.last_line, ""));
        draft.end(outcome.map_or(Ending::NoResult, Ending::Decided), line, word);
        Ok(draft)
    }
}

/// The inner `None` is a game that has no result.
fn parse_result(word: &str) -> Option<Option<GameResult>> {
    Some(match word {
        "1-0" => Some(GameResult::Black),
        "0-1" => Some(GameResult::White),
        "1/2-1/2" => Some(GameResult::Draw),
        "*" | "undetermined" => None,
        _ => return None,
    })
}

/// `+0.12/15 0.123s, n=1000, sd=20`, or shogitest's `+0.12 15/20 n=1000 t=0.123s`. A score is the
/// mover's own.
fn parse_search(comment: &str) -> Search {
    let mut words = comment.split([' ', ',']).filter(|word| !word.is_empty()).peekable();
    let first = words.next().unwrap_or_default();
    let (score, depth) = first.split_once('/').unwrap_or((first, ""));
    let score = match (score.strip_prefix("+M"), score.strip_prefix("-M")) {
        (Some(plies), _) => plies.parse().ok().map(Score::Mates),
        (_, Some(plies)) => plies.parse().ok().map(Score::Mated),
        _ => (score.parse::<f64>().ok().filter(|_| score.contains('.')))
            .map(|pawns| Score::Cp((100.0 * pawns).round() as i32)),
    };
    if score.is_none() && first != "none" {
        return Search::default();
    }
    let depths =
        if depth.is_empty() { words.next_if(|word| !word.ends_with('s')) } else { Some(depth) };
    let (depth, seldepth) =
        depths.map_or(("", ""), |both| both.split_once('/').unwrap_or((both, "")));
    // 0 stands where a figure is not known.
    let known = |text: &str| text.parse().ok().filter(|&number| number > 0);
    let mut search =
        Search { score, depth: known(depth), seldepth: known(seldepth), ..Search::default() };
    for word in words {
        match word.split_once('=').unwrap_or(("t", word)) {
            ("n", nodes) => search.nodes = nodes.parse().ok().filter(|&nodes| nodes > 0),
            ("sd", depth) => search.seldepth = known(depth),
            ("score", "none") => search.score = None,
            ("time", "none") => search.time_ms = None,
            ("t", time) => {
                let seconds = time.strip_suffix('s').and_then(|time| time.parse::<f64>().ok());
                search.time_ms = seconds.map(|s| (1000.0 * s).round() as u32).or(search.time_ms);
            }
            _ => {}
        }
    }
    search
}
