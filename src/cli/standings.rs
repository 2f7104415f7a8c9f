//! `standings`

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use same_file::Handle;
use serde::Serialize;

use super::outlook::OutlookArgs;

use super::output::{OutFlag, ReportArgs, ReportFormat, print};
use super::reading::LanguageFlag;
use super::say;
use crate::report::document::{Block, Table};
use crate::report::format::Printable;
use crate::report::outlook::Outlook;
use crate::report::{Snapshot, StageReport, StandingRow, sheet, words};
use crate::settings::DrawPoints;
use crate::settings::event::StageChoice;
use crate::sheets::rounds::{self, Rounds};
use crate::sheets::seeds;
use crate::store::Store;
use tachiai_core::language::{Language, Text};
use tachiai_core::schedule::swiss::{BoardResult, Crosstable, pair_round, results_needed};
use tachiai_core::{both, tr};

/// Show Swiss standings with their tie-breaks, and pair the next round
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  tachiai standings runs/rehearsal\n  tachiai standings results.csv --seeds seeds.txt --places 8 --next\n  tachiai standings results.csv --places 8 --rounds 9 --simulate 10000"
)]
pub struct Args {
    /// A swiss or wcsc run's folder, or a CSV with the columns round,black,white,result
    input: PathBuf,

    /// Print the next round's pairings; for a run, its games that are still to finish
    #[arg(long)]
    next: bool,

    /// For a run: one stage only
    #[arg(long, default_value = "all")]
    stage: StageChoice,

    /// For a CSV: the names in seed order, one a line [default: read off round 1]
    #[arg(long, value_name = "FILE")]
    seeds: Option<PathBuf>,

    /// For a CSV: draw the cut line below this many
    #[arg(long, default_value_t = 0, value_name = "N")]
    places: usize,

    /// For a CSV: what a draw is worth to sente and to gote
    #[arg(long, default_value = "0.5,0.5", value_name = "SENTE,GOTE")]
    draw_points: DrawPoints,

    #[arg(long, default_value = "table")]
    format: ReportFormat,
    #[command(flatten)]
    out: OutFlag,
    #[command(flatten)]
    language: LanguageFlag,

    #[command(flatten)]
    outlook: OutlookArgs,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Standings {
    /// Of the last stage shown.
    standings: Vec<StandingRow>,
    stages: Vec<StageReport>,
    next: Option<Vec<NextGame>>,
    chances: Option<Outlook>,
    /// Always in English.
    #[serde(serialize_with = "words::in_english")]
    #[cfg_attr(test, schemars(with = "Vec<String>"))]
    notes: Vec<Text>,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct NextGame {
    round: u64,
    black: String,
    /// `None` in a bye.
    white: Option<String>,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let is_run = Store::is_run(&self.input) || self.input.is_dir();
        let file =
            (!is_run).then(|| rounds::read(&self.input, &self.outlook.columns())).transpose()?;
        let mut found = match &file {
            Some(file) => self.of_csv(file)?,
            None => self.of_run()?,
        };
        found.standings = found
            .stages
            .last()
            .context("that stage has not begun, or is not part of this run")?
            .standings
            .clone();
        self.out.spare(self.seeds.iter().chain(self.outlook.ratings()).chain([&self.input]))?;
        if self.format == ReportFormat::Csv {
            let language = self.language.resolve(false);
            found
                .notes
                .iter()
                .for_each(|note| say(&tr!(language, "note: {note}", "注: {note}", note = note)));
            if let Some(file) = file.filter(|_| self.prints_into_input()) {
                let next = found.next.context("the standings would spoil the results\n  help: only --next gives rows to append")?;
                let games =
                    next.iter().map(|game| (game.round, &*game.black, game.white.as_deref()));
                return print(file.to_append(games)?);
            }
        }
        ReportArgs { reading: self.language.into(), ..self.format.into() }
            .print(found, &self.out)
            .map(drop)
    }

    /// As with `>> results.csv`.
    fn prints_into_input(&self) -> bool {
        let is_same = || anyhow::Ok(Handle::stdout()? == Handle::from_path(&self.input)?);
        self.out.out.is_none() && self.input.is_file() && is_same().unwrap_or(false)
    }

    fn of_run(&self) -> Result<Standings> {
        let run = Snapshot::take(&Store::open(&self.input)?)?;
        let (names, findings) = (run.experiment.names(), run.schedule.conclusions());
        let event = findings.event.with_context(|| {
            format!(
                "{0} is a {1} run, with no Swiss rounds\n  help: use `tachiai report {0}`",
                self.input.display(),
                run.experiment.format.name()
            )
        })?;
        let mut stages = StageReport::of_event(event, &names);
        stages.retain(|stage| {
            self.stage == StageChoice::All || stage.name.starts_with(&format!("{:?}", self.stage))
        });
        let (mut notes, shown) = (Vec::new(), stages.last().map(|stage| stage.name.as_str()));
        let chances = self.outlook.of_event(event, shown, &names, self.places, &mut notes)?;
        let games = event.open_games().map(|game| NextGame {
            round: event.round(),
            black: names[game.black].clone(),
            white: Some(names[game.white].clone()),
        });
        Ok(Standings {
            standings: Vec::new(),
            stages,
            next: self.next.then(|| games.collect()),
            chances,
            notes,
        })
    }

    fn of_csv(&self, file: &Rounds) -> Result<Standings> {
        let seeds = match &self.seeds {
            Some(path) => seeds::read(path, &self.outlook.columns())?,
            None => rounds::guess_seeds(&file.rounds),
        };
        let table = rounds::crosstable(&file.rounds, &seeds, self.draw_points.0)
            .with_context(|| self.input.display().to_string())?;
        for absence in rounds::absences(&file.rounds, &table, &seeds) {
            say(&format!("warning: {}: {absence}", self.input.display()));
        }
        let qualifiers: Vec<usize> =
            table.standings().iter().take(self.places).map(|row| row.seed).collect();
        let guessed = both!(
            "The seeds were read off round 1, taking sente for the better seed; --seeds gives the real ones.",
            "シード順は、先手を上位とみなして 1 回戦から推定しました。実際の順は --seeds で指定できます。"
        );
        let mut notes = Vec::from_iter(self.seeds.is_none().then_some(guessed));
        Ok(Standings {
            standings: Vec::new(),
            stages: vec![StageReport::new("Standings", &table, &seeds, &qualifiers)],
            next: self.next.then(|| next_round(&table, &seeds)).transpose()?,
            chances: self.outlook.of_table(&table, &seeds, self.places, &mut notes)?,
            notes,
        })
    }
}

fn next_round(table: &Crosstable, names: &[String]) -> Result<Vec<NextGame>> {
    let round = table.rounds.len() + 1;
    for (number, boards) in (1..).zip(&table.rounds[..results_needed(round)]) {
        if let Some(board) = boards.iter().find(|board| board.verdict == BoardResult::Pending) {
            let (black, white) = (&names[board.black], &names[board.white]);
            anyhow::bail!(
                "round {round} cannot be paired yet: {black} vs {white}, in round {number}, has no result"
            );
        }
    }
    ensure!(
        round < table.seats(),
        "round {round} cannot be paired without a rematch: everyone has met"
    );
    let boards = pair_round(table)
        .with_context(|| format!("round {round} cannot be paired without a rematch"))?;
    Ok(boards
        .iter()
        .map(|board| NextGame {
            round: round as u64,
            black: names[board.black].clone(),
            white: names.get(board.white).cloned(),
        })
        .collect())
}

impl Printable for Standings {
    fn csv(&self, _: sheet::Sheet) -> Result<Vec<u8>> {
        match (&self.next, &self.chances) {
            (_, Some(chances)) => chances.as_csv(),
            (Some(next), _) => sheet::write(next, "round black white result"),
            (None, _) => sheet::write(&self.standings, "rank name points solkoff sb medium"),
        }
    }
    fn blocks(&self, language: Language) -> Vec<Block> {
        let mut blocks: Vec<Block> =
            self.stages.iter().flat_map(|stage| stage.table(language, str::to_owned)).collect();
        if let Some(games) = &self.next {
            let mut table = Table::in_language(
                language,
                ["Round", "<Sente", "<Gote"],
                ["回戦", "<先手", "<後手"],
            );
            let row = |game: &NextGame| {
                vec![
                    game.round.to_string(),
                    game.black.clone(),
                    game.white.clone().unwrap_or(tr!(language, "(bye)", "（不戦）")),
                ]
            };
            table.rows = games.iter().map(row).collect();
            blocks.extend([
                Block::Heading(tr!(language, "Next games", "次の対局")),
                Block::Table(table),
            ]);
        }
        blocks.extend(self.chances.iter().flat_map(|chances| chances.blocks(language)));
        blocks.extend(words::lines(&self.notes, language));
        blocks
    }
}
