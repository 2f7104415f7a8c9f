//! Training data from an engine's games against itself.

use std::fs::{self, OpenOptions};
use std::io::{BufWriter, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::mpsc;

use super::Progress;
use super::record::{Format, Record};
use crate::board::{Board, Color, Game, Move, Repetition};
use crate::files::{self, InFile};
use crate::random::{Random, splitmix};
use crate::search::{Limits, Line, Request, Rules, Searcher, search_thread};
use crate::{Builtin, Error};

/// Up to this many plies of each game are part random, and go unrecorded.
const LONGEST_OPENING: usize = 32;
/// In the opening, one move in so many is random.
const RANDOM_MOVE_ODDS: usize = 2;
/// After a line from a book, that part lasts up to this many plies.
const LONGEST_DETOUR: usize = 8;
/// One game in so many leaves the book aside, so that the first plies and odd shapes are learnt.
const BOOKLESS_ODDS: usize = 4;

const MAX_PLIES: u32 = 320;

#[derive(Clone, Debug)]
pub struct SelfPlay {
    pub positions: u64,
    pub depth: u32,
    /// Ends a search that has not reached its depth.
    pub max_nodes: u64,
    /// Also keep positions in check or with a capture to make, which a policy needs.
    pub keep_tactical: bool,
    /// Lines to start from, as what follows `position` in USI. With none, games start at random.
    pub openings: Vec<String>,
    pub seed: u64,
    pub threads: usize,
}

impl Default for SelfPlay {
    fn default() -> Self {
        Self {
            positions: 1_000_000,
            depth: 6,
            max_nodes: 20_000,
            keep_tactical: false,
            openings: Vec::new(),
            seed: 1,
            threads: 1,
        }
    }
}

/// Plays until `out` holds enough positions. A run that was stopped goes on where it was.
pub fn generate(
    engine: &Builtin,
    settings: &SelfPlay,
    out: &Path,
    progress: &mut dyn FnMut(Progress),
) -> Result<(), Error> {
    const RECORD_BYTES: u64 = Format::Psv.record_bytes() as u64;
    if Format::of(out) != Format::Psv {
        return Err("self-play data is psv; give the file another ending").in_file(out);
    }
    files::refuse_existing(out)?;
    for opening in &settings.openings {
        Game::from_usi(opening)?;
    }
    let searchers = (0..settings.threads).map(|_| engine.searcher());
    let searchers = searchers.collect::<Result<Vec<_>, _>>()?;
    files::create_parent(out)?;
    let partial = files::partial(out);
    // Windows can neither lock nor shorten a file that is open only to append.
    let file = OpenOptions::new().create(true).write(true).truncate(false).open(&partial);
    let mut file = file.in_file(&partial)?;
    file.try_lock().map_err(|_| "another process is writing it").in_file(&partial)?;
    let mut done =
        (file.metadata().in_file(&partial)?.len() / RECORD_BYTES).min(settings.positions);
    file.set_len(done * RECORD_BYTES).in_file(&partial)?;
    file.seek(SeekFrom::End(0)).in_file(&partial)?;
    // A resumed run must not play the same games again.
    let seed = splitmix(settings.seed, done);

    let mut writer = BufWriter::with_capacity(200 * RECORD_BYTES as usize, &file);
    let played = std::thread::scope(|scope| {
        let mut sources = Vec::new();
        for (first, mut searcher) in searchers.into_iter().enumerate() {
            let (sender, receiver) = mpsc::sync_channel(16);
            search_thread().spawn_scoped(scope, move || {
                let numbers = (first as u64..).step_by(settings.threads);
                let mut games =
                    numbers.map(|n| record(&mut *searcher, settings, splitmix(seed, n)));
                games.try_for_each(|game| sender.send(game))
            })?;
            sources.push(receiver);
        }
        // Taking turns keeps the file the same for any number of threads.
        for game in sources.iter().cycle().map_while(|source| source.recv().ok()) {
            for record in game.iter().take((settings.positions - done) as usize) {
                writer.write_all(&record.to_psv()).in_file(&partial)?;
                done += 1;
            }
            progress(Progress { done, total: settings.positions, milestone: None });
            if done == settings.positions {
                break;
            }
        }
        Ok::<_, Error>(())
    });
    let written =
        played.and_then(|()| writer.flush().and_then(|()| file.sync_all()).in_file(&partial));
    // After a full disk, the rest of the buffer must not follow a part of a record.
    drop(writer.into_parts());
    if written.is_err() {
        let _ = file
            .metadata()
            .and_then(|found| file.set_len(found.len() / RECORD_BYTES * RECORD_BYTES));
    }
    written?;
    fs::rename(&partial, out).in_file(out)
}

fn record(searcher: &mut dyn Searcher, settings: &SelfPlay, seed: u64) -> Vec<Record> {
    let mut records: Vec<(Color, Record)> = Vec::new();
    let mut position = None;
    let winner = play(searcher, settings, seed, Manner::BEST, |board, lines| {
        let first =
            || rsshogi::board::position_from_sfen(&board.to_sfen()).expect("a board is valid");
        let (position, best) = (position.get_or_insert_with(first), lines[0].moves[0]);
        let is_quiet = !board.in_check() && !board.is_noisy(best);
        if is_quiet || settings.keep_tactical {
            let position = *position.to_packed_sfen().as_bytes();
            let (value, ply) = (lines[0].value as i16, board.ply() as u16 + 1);
            records.push((
                board.turn(),
                Record { position, value, best: best.bits(), ply, result: 0 },
            ));
        }
        position.apply_move(rsshogi::types::Move::from_raw(best.bits()));
        0
    });
    let result = |side| winner.map_or(0, |winner| if winner == side { 1 } else { -1 });
    records.into_iter().map(|(side, record)| Record { result: result(side), ..record }).collect()
}

#[derive(Clone, Copy)]
pub struct Manner {
    /// The lines that each search gives.
    pub multi_pv: usize,
    /// The game is over once a search finds either side this far ahead.
    pub decided: i32,
}

impl Manner {
    pub const BEST: Self = Self { multi_pv: 1, decided: 3000 };
}

/// Plays a game, and returns its winner. After the opening, `choose` picks one of the lines of
/// each search that finds the game still open.
pub fn play(
    searcher: &mut dyn Searcher,
    settings: &SelfPlay,
    seed: u64,
    Manner { multi_pv, decided }: Manner,
    mut choose: impl FnMut(&Board, &[Line]) -> usize,
) -> Option<Color> {
    let mut random = Random::new(seed);
    let (game, opening) = start(settings, &mut random);
    let limits = Limits { depth: Some(settings.depth), ..Limits::nodes(settings.max_nodes) };
    let last_ply = game.board.ply() + MAX_PLIES;
    let mut request = Request { multi_pv, ..Request::new(game, limits) };
    searcher.new_game();

    loop {
        let (game, board) = (&request.game, &request.game.board);
        let us = board.turn();
        match game.path.repetition(0) {
            Some(Repetition::Win) => break Some(us),
            Some(Repetition::Loss) => break Some(!us),
            Some(Repetition::Draw) => break None,
            None if board.ply() >= last_ply => break None,
            None if Rules::default().king_has_won(board) => break Some(us),
            None => {}
        }
        let in_opening = board.ply() < opening;
        let wanders = in_opening && random.below(RANDOM_MOVE_ODDS) == 0;
        let mv = if wanders && let Some(mv) = random_safe_move(board, &mut random) {
            mv
        } else {
            let report = searcher.answer(&request);
            let Some(line) = report.lines.first() else { break Some(!us) };
            if line.value.abs() >= decided {
                break Some(if line.value > 0 { us } else { !us });
            }
            report.lines[if in_opening { 0 } else { choose(board, &report.lines) }].moves[0]
        };
        request.game.play(mv);
    }
}

/// Where a game begins, and the ply at which its part-random moves end.
fn start(settings: &SelfPlay, random: &mut Random) -> (Game, u32) {
    if settings.openings.is_empty() || random.below(BOOKLESS_ODDS) == 0 {
        return (Game::new(Board::start()), 2 + random.below(LONGEST_OPENING - 1) as u32);
    }
    let line = &settings.openings[random.below(settings.openings.len())];
    let game = Game::from_usi(line).expect("`generate` has read every opening");
    let detour_ends = game.board.ply() + 1 + random.below(LONGEST_DETOUR) as u32;
    (game, detour_ends)
}

/// A move that does not plainly give a piece away.
fn random_safe_move(board: &Board, random: &mut Random) -> Option<Move> {
    let mut moves = board.sensible_legal_moves();
    moves.retain(|mv| board.exchange_gains(*mv, 0));
    moves.get(random.below(moves.len())).copied()
}
