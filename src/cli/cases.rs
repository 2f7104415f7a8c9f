//! Positions from wherever they are: games, books, problems and training data. They stream past,
//! so memory does not grow with them.

use std::collections::HashSet;
use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use tachiai_core::game::opening::Opening;
use tachiai_core::game::referee::{Referee, Rules};
use tachiai_core::game::{Game, find_player};
use tachiai_core::random::mix;

use super::inputs::{Input, Reader};
use crate::analysis::case::{self, Case, Key};
use crate::records::read;
use crate::records::training::Layout;
use crate::searches::Mishaps;
use crate::{books, notice, text};

/// A file of lines is read in pieces of about this size.
const PIECE_BYTES: u64 = 1 << 20;
/// Lines that are mostly longer than this are games, and no openings.
const LONGEST_OPENING: usize = 48;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
enum Reading {
    /// Each move is one to match
    Games,
    /// Only the last position counts
    Positions,
    /// A record's first move is the answer
    Problems,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Which positions")]
pub struct Choice {
    /// At most this many, spread evenly over the input
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    positions: Option<u64>,

    /// Of games, only this player's moves (repeatable)
    #[arg(long, value_name = "NAME")]
    player: Vec<String>,

    /// Of games, only the moves from this ply on
    #[arg(long, value_name = "N", default_value_t = 1)]
    from_ply: usize,

    /// How to read records and USI lines [default: told from each file]
    #[arg(long = "as", value_name = "KIND")]
    reading: Option<Reading>,
}

/// Takes one candidate from each of `wanted` equal stretches of `total`.
#[derive(Default)]
struct Sample {
    total: u64,
    wanted: u64,
    seen: u64,
    taken: u64,
}

impl Sample {
    /// How many candidates lie before the next that is taken.
    fn gap(&self) -> u64 {
        if self.taken == self.wanted {
            return u64::MAX;
        }
        let edge =
            |at: u64| (u128::from(at) * u128::from(self.total) / u128::from(self.wanted)) as u64;
        let (from, to) = (edge(self.taken), edge(self.taken + 1));
        // A fixed stride would fall in step with the colours.
        from + mix(self.taken) % (to - from) - self.seen
    }

    fn takes(&mut self) -> bool {
        let takes = self.gap() == 0;
        (self.seen, self.taken) = (self.seen + 1, self.taken + u64::from(takes));
        takes
    }
}

/// What a pass over the inputs keeps, beside its reader of games.
struct Pass<'a> {
    choice: &'a Choice,
    sample: Sample,
    games: u64,
    seen: HashSet<u64>,
    duplicates: u64,
    /// The pass that only counts says nothing.
    is_quiet: bool,
    mishaps: Mishaps,
    visit: &'a mut dyn FnMut(Case, &mut Mishaps) -> Result<()>,
}

/// What there is to say of the inputs once they are read.
pub struct Remainder {
    pub reader: Reader,
    pub mishaps: Mishaps,
    pub duplicates: u64,
}

impl Choice {
    /// How many positions there are, and how many of them are taken.
    pub fn count(&self, inputs: &[Input]) -> Result<[u64; 2]> {
        let (total, rest) = self.pass(inputs, Sample::default(), &mut |_, _| Ok(()))?;
        for name in &self.player {
            find_player(name, &rest.reader.names)?;
        }
        Ok([total, total.min(self.positions.unwrap_or(u64::MAX))])
    }

    pub fn each(
        &self,
        inputs: &[Input],
        [total, wanted]: [u64; 2],
        visit: &mut dyn FnMut(Case, &mut Mishaps) -> Result<()>,
    ) -> Result<Remainder> {
        // With nothing to take, this pass is still the one that names what could not be read.
        let sample = Sample { total: total.max(1), wanted: wanted.max(1), ..Sample::default() };
        Ok(self.pass(inputs, sample, visit)?.1)
    }

    fn pass(
        &self,
        inputs: &[Input],
        sample: Sample,
        visit: &mut dyn FnMut(Case, &mut Mishaps) -> Result<()>,
    ) -> Result<(u64, Remainder)> {
        let (is_quiet, (seen, mishaps)) = (sample.wanted == 0, Default::default());
        let mut pass =
            Pass { choice: self, sample, games: 0, seen, duplicates: 0, is_quiet, mishaps, visit };
        let mut reader = Reader::default();
        reader.is_quiet = is_quiet;
        let wanted =
            self.player.iter().map(|name| reader.player(name)).collect::<Result<Vec<_>>>()?;
        let unnamed = read::UNNAMED.map(|name| reader.player(name).ok());
        let mut players = HashSet::new();
        for input in inputs {
            let path = input.path();
            match (input, Layout::of(path)) {
                (Input::File(_), Some(layout)) => pass.training(path, layout)?,
                (Input::File(_), None) if pass.lines(path)? => {}
                _ => reader.read(input, |game| {
                    let sides = [game.summary.black, game.summary.white];
                    players.extend(sides);
                    let has_players = sides.map(Some) != unnamed;
                    let is_problem =
                        matches!(input, Input::File(_)) && case::is_problem(&game, has_players);
                    let reading = self.reading.unwrap_or(if is_problem {
                        Reading::Problems
                    } else {
                        Reading::Games
                    });
                    let place = match (game.summary.id, input) {
                        (1, Input::File(_)) => path.display().to_string(),
                        (id, _) => format!("{}, game {id}", path.display()),
                    };
                    pass.record(&game, reading, &place, |player| {
                        wanted.is_empty() || wanted.contains(&player)
                    })
                })?,
            }
        }
        let mut ids = 0..;
        reader.names.retain(|_| ids.next().is_some_and(|id| players.contains(&id)));
        Ok((
            pass.sample.seen,
            Remainder { reader, mishaps: pass.mishaps, duplicates: pass.duplicates },
        ))
    }
}

impl Pass<'_> {
    /// A position that stands alone.
    fn single(
        &mut self,
        place: impl Fn() -> String,
        is_problem: bool,
        read: impl FnOnce() -> Result<(Opening, Key)>,
    ) -> Result<()> {
        if !self.sample.takes() {
            return Ok(());
        }
        let (place, found) = (place(), read());
        match found.and_then(|found| Referee::new(&found.0, Rules::UNLIMITED).map(|_| found)) {
            Err(cause) => self.mishaps.skip(&place, &cause),
            Ok((position, key)) => {
                if is_problem && key == Key::Unknown {
                    self.mishaps.lacks_an_answer(&place);
                }
                self.games += 1;
                let case = Case { position, place, game: self.games, key, half_points: None };
                (self.visit)(case, &mut self.mishaps)?;
            }
        }
        Ok(())
    }

    fn record(
        &mut self,
        game: &Game,
        reading: Reading,
        place: &str,
        is_wanted: impl Fn(usize) -> bool,
    ) -> Result<()> {
        match reading {
            Reading::Problems => {
                return self.single(|| place.to_owned(), true, || case::problem_of(game));
            }
            Reading::Positions => {
                return self.single(
                    || place.to_owned(),
                    false,
                    || Ok((game.after(game.moves.len()), Key::Unknown)),
                );
            }
            Reading::Games if !self.seen.insert(game.summary.fingerprint as u64) => {
                self.duplicates += 1;
                return Ok(());
            }
            Reading::Games => self.games += 1,
        }
        let first = game.opening_plies().max(self.choice.from_ply.saturating_sub(1));
        // A record may go on after a repetition has ended its game.
        let mut is_sound = None;
        for at in (first..game.moves.len())
            .filter(|&at| is_wanted(game.summary.player(game.turn_after(at))))
        {
            if !self.sample.takes() {
                continue;
            }
            let (position, place) = (game.after(at), format!("{place}, ply {}", at + 1));
            let check = |position: &Opening| Referee::new(position, Rules::UNLIMITED).map(drop);
            let is_sound =
                *is_sound.get_or_insert_with(|| check(&game.after(game.moves.len() - 1)).is_ok());
            if let Some(Err(cause)) = (!is_sound).then(|| check(&position)) {
                self.mishaps.skip(&place, &cause);
                continue;
            }
            let half_points = game
                .summary
                .result_on_the_board()
                .map(|result| result.half_points(game.turn_after(at)));
            let case = Case {
                position,
                place,
                game: self.games,
                key: Key::Played(game.moves[at]),
                half_points,
            };
            (self.visit)(case, &mut self.mishaps)?;
        }
        Ok(())
    }

    /// A new game begins where the result changes, or the move number does not rise.
    fn training(&mut self, path: &Path, layout: Layout) -> Result<()> {
        let (records, mut at, mut last) = (layout.count(path)?, 0, None);
        let cannot_read = || format!("cannot read {}", path.display());
        let (mut file, mut record) =
            (BufReader::new(File::open(path).with_context(cannot_read)?), vec![0; layout.bytes()]);
        loop {
            let gap = self.sample.gap().min(records - at);
            (self.sample.seen, at) = (self.sample.seen + gap, at + gap + 1);
            if at > records || !self.sample.takes() {
                return Ok(());
            }
            file.seek_relative(gap as i64 * record.len() as i64)
                .and_then(|()| file.read_exact(&mut record))
                .with_context(cannot_read)?;
            let place = format!("{}, record {at}", path.display());
            let read = layout.read(&record).and_then(|(board, label)| {
                ensure!(!board.is_mated(), "the game is already over, by checkmate");
                Ok((board, label))
            });
            let Ok((board, label)) = read.inspect_err(|cause| self.mishaps.skip(&place, cause))
            else {
                continue;
            };
            let follows = |(result, ply)| {
                result == label.result && (layout == Layout::Hcpe || ply < board.game_ply())
            };
            self.games +=
                u64::from(!last.replace((label.result, board.game_ply())).is_some_and(follows));
            let case = Case {
                position: Opening::new(&board.to_sfen(None), Vec::new()),
                place,
                game: self.games,
                key: label.mv.map_or(Key::Unknown, Key::Played),
                half_points: Some(label.result.half_points(board.turn())),
            };
            (self.visit)(case, &mut self.mishaps)?;
        }
    }

    /// Reads a book, or a file with a game or a problem on each line. False if it is neither.
    fn lines(&mut self, path: &Path) -> Result<bool> {
        let name = path.display();
        if books::is_built_in(path) || books::packed::read(path)?.is_some() {
            for (number, opening) in (1..).zip(books::load(Some(path), Rules::UNLIMITED)?.1) {
                self.single(
                    || format!("{name}, opening {number}"),
                    false,
                    || Ok((opening, Key::Unknown)),
                )?;
            }
            return Ok(true);
        }
        let (mut reading, mut number) = (None, 0);
        each_piece(path, |piece| {
            if reading.is_none() {
                reading = self.reading_of(path, piece);
            }
            let Some(reading) = reading else { return Ok(false) };
            for line in piece.lines() {
                number += 1;
                let Some(line) =
                    books::content(line).filter(|line| !books::is_candidate_move(line))
                else {
                    continue;
                };
                let place = || format!("{name}:{number}");
                match (reading == Reading::Games).then(|| read::usi_line(line)) {
                    None => {
                        let is_problem = reading == Reading::Problems;
                        self.single(place, is_problem, || {
                            case::parse_problem_line(read::without_ending(line))
                        })?;
                    }
                    Some(Ok(game)) => {
                        let is_wanted = self.choice.player.is_empty();
                        self.record(&game, reading, &place(), |_| is_wanted)?;
                    }
                    Some(Err(cause)) => self.single(place, false, || Err(cause))?,
                }
            }
            Ok(true)
        })?;
        Ok(reading.is_some())
    }

    /// `None` unless the file's lines are positions.
    fn reading_of(&self, path: &Path, head: &str) -> Option<Reading> {
        let lines: Vec<&str> = head.lines().filter_map(books::content).take(200).collect();
        // One damaged line at the top does not make it another kind of file.
        lines.iter().take(3).find(|line| read::is_usi_line(line))?;
        if lines.iter().any(|line| case::is_problem_line(line)) {
            return Some(Reading::Problems);
        }
        let has_moves = lines.iter().any(|line| line.contains("moves"));
        let is_game = |line: &&&str| {
            read::without_ending(line) != **line
                || line.split_whitespace().count() > LONGEST_OPENING
        };
        let are_games = 2 * lines.iter().filter(is_game).count() > lines.len();
        if has_moves && self.choice.reading.is_none() && !self.is_quiet {
            let how = if are_games {
                "games, move by move; --as positions takes only their last positions"
            } else {
                "a book, of which each line's last position counts; --as games takes every move"
            };
            notice::note(format!("{} is read as {how}", path.display()));
        }
        self.choice.reading.or(Some(if are_games { Reading::Games } else { Reading::Positions }))
    }
}

/// Gives `visit` whole lines until it returns false. Only UTF-16 must be read all at once.
fn each_piece(path: &Path, mut visit: impl FnMut(&str) -> Result<bool>) -> Result<()> {
    let cannot_read = || format!("cannot read {}", path.display());
    let mut file = BufReader::new(File::open(path).with_context(cannot_read)?);
    ensure!(
        file.stream_position().is_ok(),
        "{} is a pipe, which cannot be counted first\n  help: save it as a file",
        path.display()
    );
    if file.fill_buf().with_context(cannot_read)?.contains(&0) {
        return visit(&books::read_text(path)?).map(drop);
    }
    loop {
        let mut piece = Vec::new();
        file.by_ref().take(PIECE_BYTES).read_to_end(&mut piece).with_context(cannot_read)?;
        file.by_ref()
            .take(text::MAX_FILE_BYTES)
            .read_until(b'\n', &mut piece)
            .with_context(cannot_read)?;
        if piece.is_empty() || !visit(&text::Decoded::new(piece).text)? {
            return Ok(());
        }
    }
}

#[test]
fn a_sample_is_of_the_size_asked_for_and_from_all_over() {
    for (total, wanted) in [(10, 10), (1000, 7), (1000, 500)] {
        let mut sample = Sample { total, wanted, ..Sample::default() };
        let taken: Vec<u64> = (0..total + 5).filter(|_| sample.takes()).collect();
        assert_eq!(taken.len() as u64, wanted);
        assert!(
            taken[0] <= total / wanted
                && taken[taken.len() - 1] + 1 >= total - total.div_ceil(wanted)
        );
        assert!(taken.iter().any(|at| at % 2 == 0) && taken.iter().any(|at| at % 2 == 1));
    }
}
