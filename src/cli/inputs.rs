//! Games from wherever they are: run folders, record files, and folders of either.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::{say, wildcards};
use crate::os::files::real_path;
use crate::records::read::{self, EXTENSIONS, Flaw, Recorded};
use crate::sheets::Columns;
use crate::store::{Games, Store};
use crate::text;
use tachiai_core::both;
use tachiai_core::experiment::MAX_PLAYERS;
use tachiai_core::finding::{Code, Finding};
use tachiai_core::game::{Game, PlayerId};
use tachiai_core::language::counted;

/// How many skipped records are named one by one.
const MOST_NAMED: usize = 50;

#[derive(Clone, Debug, Default, clap::Args)]
pub struct ColumnsFlag {
    /// For a CSV with unclear headings: its columns, by heading or number, as in sente=White,gote=Black,result=4
    #[arg(long, value_name = "KEY=COLUMN,...", help_heading = None)]
    columns: Option<Columns>,
}

impl ColumnsFlag {
    pub fn get(&self) -> Columns {
        self.columns.clone().unwrap_or_default()
    }
}

#[derive(Clone, Copy, Debug, Default, clap::Args)]
pub struct NamesFlag {
    /// Take A(1500), A(1510) and A[4D] for one player, A
    #[arg(long, help_heading = None)]
    strip_ratings: bool,
}

pub enum Input {
    Run(PathBuf),
    File(PathBuf),
}

impl Input {
    pub fn path(&self) -> &Path {
        let (Self::Run(path) | Self::File(path)) = self;
        path
    }
}

/// Opens folders, in order of name. Nothing may come twice.
pub fn list(places: &[PathBuf]) -> Result<Vec<Input>> {
    let mut inputs = Vec::new();
    for place in &wildcards::expand(places)? {
        let before = inputs.len();
        if Store::is_run(place) {
            inputs.push(Input::Run(place.clone()));
        } else if place.is_dir() {
            search(place, &mut inputs, &mut HashSet::from([real_path(place)?]))?;
            ensure!(
                inputs.len() > before,
                "{} holds no run and no game records\n  help: in a folder, records are known by the extensions {}",
                place.display(),
                EXTENSIONS.join(", ")
            );
        } else {
            inputs.push(Input::File(place.clone()));
        }
    }
    let mut seen = HashSet::new();
    for Input::Run(path) | Input::File(path) in &inputs {
        std::fs::symlink_metadata(path)
            .with_context(|| format!("cannot read {}", path.display()))?;
        ensure!(
            seen.insert(real_path(path).unwrap_or(path.clone())),
            "{} is given twice, which would count its games twice",
            path.display()
        );
    }
    Ok(inputs)
}

pub fn has_record_extension(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default();
    EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known))
}

/// Follows links. `visited` keeps them from leading in a circle, or to one folder twice.
fn search(folder: &Path, inputs: &mut Vec<Input>, visited: &mut HashSet<PathBuf>) -> Result<()> {
    let entries = std::fs::read_dir(folder).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    let mut entries = entries.with_context(|| format!("cannot read {}", folder.display()))?;
    entries.sort_by_key(std::fs::DirEntry::file_name);
    // Hidden files include the `._` companions that macOS leaves in archives.
    for entry in entries.iter().filter(|e| !e.file_name().as_encoded_bytes().starts_with(b".")) {
        let path = entry.path();
        if path.is_dir() {
            let real =
                real_path(&path).with_context(|| format!("cannot read {}", path.display()))?;
            // A link to a folder above would bring in all that lies beside this one.
            if real_path(folder)?.starts_with(&real) || !visited.insert(real) {
                continue;
            } else if Store::is_run(&path) {
                inputs.push(Input::Run(path));
            } else {
                search(&path, inputs, visited)?;
            }
        } else if has_record_extension(&path) {
            inputs.push(Input::File(path));
        } else if entry.file_type()?.is_symlink() && !path.exists() {
            say(&format!("warning: the link {} leads nowhere", path.display()));
        }
    }
    Ok(())
}

/// How much of each record a command has a use for.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Needs {
    Results,
    #[default]
    Moves,
    MainLines,
}

/// Reads games, matches their players by name, and keeps count of what it had to skip.
#[derive(Default)]
pub struct Reader {
    pub names: Vec<String>,
    ids: std::collections::HashMap<String, PlayerId>,
    pub games: u64,
    /// Each as `file:line: cause`.
    pub skipped: Vec<String>,
    doubts: usize,
    pub needs: Needs,
    pub spelling: NamesFlag,
    /// For a first pass, whose warnings the second would repeat.
    pub is_quiet: bool,
    /// The names that came from records or tables, and not from runs.
    recorded: Vec<String>,
}

impl Reader {
    pub fn needing(needs: Needs) -> Self {
        Self { needs, ..Self::default() }
    }

    /// Visits every game in `places`, and says how many records had to be skipped.
    pub fn read_all(places: &[PathBuf], mut visit: impl FnMut(Game) -> Result<()>) -> Result<Self> {
        let mut reader = Self::default();
        list(places)?.iter().try_for_each(|input| reader.read(input, &mut visit))?;
        reader.conclude()?.inspect(|skipped| say(skipped));
        Ok(reader)
    }

    pub fn player(&mut self, name: &str) -> Result<PlayerId> {
        if let Some(&id) = self.ids.get(name) {
            return Ok(id);
        }
        ensure!(
            self.names.len() < MAX_PLAYERS,
            "there are more than {MAX_PLAYERS} players\n  help: if their names hold ratings, `rate` and `import` take --strip-ratings"
        );
        self.ids.insert(name.to_owned(), self.names.len());
        self.names.push(name.to_owned());
        Ok(self.names.len() - 1)
    }

    /// As [`Self::player`], for a name in a record or a table.
    pub fn recorded_player(&mut self, name: &str) -> Result<PlayerId> {
        let name = if self.spelling.strip_ratings { text::without_rating(name) } else { name };
        self.recorded.extend((!self.ids.contains_key(name)).then(|| name.to_owned()));
        self.player(name)
    }

    pub fn rated_names(&self) -> Option<Finding> {
        crate::report::remarks::rated_names(&self.recorded)
    }

    /// The ids here of a run's players.
    pub fn players_of(&mut self, store: &Store) -> Result<Vec<PlayerId>> {
        store.experiment()?.engines.iter().map(|engine| self.player(&engine.name)).collect()
    }

    /// A run's games keep their ids; a file's are numbered from 1.
    pub fn read(&mut self, input: &Input, mut visit: impl FnMut(Game) -> Result<()>) -> Result<()> {
        match input {
            Input::Run(folder) => {
                let store = Store::open(folder)?;
                let ids = self.players_of(&store)?;
                store.each_game(Games::Counted, |mut game| {
                    let summary = &mut game.summary;
                    (summary.black, summary.white) = (ids[summary.black], ids[summary.white]);
                    self.games += 1;
                    visit(game)
                })
            }
            Input::File(path) => {
                match text::read(path) {
                    Ok(text) if self.read_records(path, &text, &mut visit)? => {}
                    Ok(_) => self.skip(format!(
                        "{}:1: this is not KIF, KI2, CSA, JKF, PGN or USI lines",
                        path.display()
                    )),
                    Err(error) => self.skip(format!("{error:#}")),
                }
                Ok(())
            }
        }
    }

    /// Returns false if `text` is no game record.
    pub fn read_records(
        &mut self,
        path: &Path,
        text: &str,
        mut visit: impl FnMut(Game) -> Result<()>,
    ) -> Result<bool> {
        let Some(games) = read::games(text) else { return Ok(false) };

        for (id, record) in (1..).zip(games) {
            match record {
                Ok(Recorded { has_moves: false, .. }) if self.needs != Needs::Results => {
                    self.skip(format!(
                        "{}: game {id} has no moves in USI's notation, so only `rate` reads it",
                        path.display()
                    ));
                }
                Ok(mut record) => {
                    if self.needs == Needs::MainLines {
                        record.read_main_lines();
                    }
                    let Recorded { names: [black, white], mut game, doubt, has_moves, .. } = record;
                    doubt.inspect(|(line, doubt)| self.doubt(path, *line, doubt));
                    let summary = &mut game.summary;
                    (summary.black, summary.white) =
                        (self.recorded_player(&black)?, self.recorded_player(&white)?);
                    summary.id = id;
                    self.games += 1;
                    // Games of which no move is known are not copies of each other.
                    if !has_moves && summary.fingerprint == 0 {
                        summary.fingerprint = self.games as i64;
                    }
                    visit(game)?;
                }
                Err(Flaw { line, cause }) => {
                    self.skip(format!("{}:{line}: {cause:#}", path.display()))
                }
            }
        }
        Ok(true)
    }

    fn doubt(&mut self, path: &Path, line: usize, doubt: &str) {
        match self.doubts {
            _ if self.is_quiet => {}
            ..MOST_NAMED => {
                say(&text::printable(&format!("warning: {}:{line}: {doubt}", path.display())))
            }
            MOST_NAMED => say("warning: more records have a doubtful ending"),
            _ => {}
        }
        self.doubts += 1;
    }

    /// The sentence on records whose ending was doubtful.
    pub fn findings(&self) -> Vec<Finding> {
        let records = counted(self.doubts as u64, "record", "件");
        let doubted = both!(
            "The ending of {records} is unknown, or at odds with the rest.",
            "棋譜 {records}は、終局理由が不明か、内容と食い違っています。",
            records = records
        );
        let doubted = (self.doubts > 0).then(|| Finding::new(Code::UnknownEndings, doubted));
        self.skips().into_iter().chain(doubted).chain(self.rated_names()).collect()
    }

    pub fn skips(&self) -> Option<Finding> {
        let text = both!(
            "Skipped {records} that could not be read.",
            "読み込めない棋譜 {records}を飛ばしました。",
            records = counted(self.skipped.len() as u64, "record", "件")
        );
        (!self.skipped.is_empty()).then(|| Finding::new(Code::SkippedRecords, text))
    }

    fn skip(&mut self, flaw: String) {
        let flaw = text::printable(&flaw);
        match self.skipped.len() {
            _ if self.is_quiet => {}
            ..MOST_NAMED => say(&format!("warning: skipped {flaw}")),
            MOST_NAMED => say("warning: more are skipped; `import --format json` names them all"),
            _ => {}
        }
        self.skipped.push(flaw);
    }

    /// Fails if there was no game at all. Otherwise, the sentence on what was skipped.
    pub fn conclude(&self) -> Result<Option<String>> {
        let skipped = text::count(self.skipped.len() as u64, "record");
        ensure!(
            self.games > 0 || self.skipped.is_empty(),
            "no game could be read, and {skipped} had to be skipped\n  help: mend the lines named above"
        );
        Ok(self.skips().map(|finding| finding.text))
    }
}
