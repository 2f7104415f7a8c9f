//! `train generate`

use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use clap::value_parser;
use serde::Serialize;
use tachiai_core::experiment::data::{DataPlan, Variety, Written};
use tachiai_core::game::opening::Opening;
use tachiai_core::game::referee::Rules;
use tachiai_engines::tools::{ALL_KINDS, SelfPlay, generate};

use super::super::output::Output;
use crate::books;
use crate::cli::flags::builtin::BuiltinFlags;
use crate::cli::flags::play::{PlayArgs, QueueFlag};
use crate::cli::flags::sieve::SieveFlags;
use crate::cli::launch;
use crate::cli::meter::progress_meter;
use crate::cli::output::{PlainFormat, ReportFormat};
use crate::lifecycle::{Changes, Exit, NewRun, Place, Target};
use crate::records::training::files::{beside, numbered, refuse_existing};
use crate::records::training::recipe::Recipe;
use crate::records::training::{DataFormat, ScoreUnit};
use crate::settings::{Kind, Settings};
use crate::store::Store;

const MOST_POSITIONS: u64 = 1 << 40;
const SMALLEST_FILE: u64 = 100_000;
/// The MultiPV that hcpe3 and --multipv-moves get, unless the user chooses.
const USUAL_LINES: u32 = 4;

/// Write teacher data from an engine's games against itself
#[derive(clap::Args)]
#[command(after_help = "\
With --tc, any engine plays, as in any run. Without it, a built-in writes psv in this process, which is faster.
The same command goes on with work that was stopped.

Examples:
  tachiai train generate ./YaneuraOu --tc nodes=5000 --positions 10000000 --out games.psv
  tachiai train generate ./YaneuraOu --tc nodes=5000 --multipv 4 --file-size 500M --out games.hcpe3
  tachiai train generate nnue --option EvalDir=my-net --depth 8 --threads 4 --out second.psv")]
pub struct Args {
    /// A built-in's name, a program or a TOML file, then settings: ./YaneuraOu,option.USI_Hash=16
    #[arg(value_name = "ENGINE")]
    engine: String,
    /// The file to write: .psv, .hcpe, .hcpe3 or .pack
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// How many positions to write
    #[arg(long, default_value_t = 1_000_000, value_parser = value_parser!(u64).range(1..=MOST_POSITIONS))]
    positions: u64,

    #[command(flatten)]
    sieve: SieveFlags,
    /// Write a position again when it comes again
    #[arg(long)]
    keep_repeats: bool,
    /// Write numbered files of at most this size, such as 500M or 2G, and 100K or more
    #[arg(long, value_name = "SIZE", value_parser = file_size)]
    file_size: Option<u64>,
    /// Random moves after each opening
    #[arg(long, value_name = "N", default_value_t = 2, value_parser = value_parser!(u32).range(..=256))]
    random_moves: u32,
    /// The lines that the engine searches, for hcpe3's candidates and --multipv-moves [default: 4 for those]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=593))]
    multipv: Option<u32>,
    /// Moves after the random ones that are taken from those lines
    #[arg(long, value_name = "N", default_value_t = 0, value_parser = value_parser!(u32).range(..=256))]
    multipv_moves: u32,
    /// How many centipawns such a move may lie below the best
    #[arg(long, value_name = "CP", default_value_t = 100)]
    multipv_margin: u32,

    #[command(flatten)]
    settings: Settings,
    /// Check everything, try the engine and show the plan, but play nothing
    #[arg(long, help_heading = "Output")]
    dry_run: bool,
    #[command(flatten)]
    queue: QueueFlag,
    #[command(flatten)]
    play: PlayArgs,

    #[command(flatten, next_help_heading = "A built-in without --tc")]
    in_process: InProcess,
}

#[derive(clap::Args)]
struct InProcess {
    /// The depth of each search
    #[arg(long, default_value_t = 6, value_parser = value_parser!(u32).range(1..=64))]
    depth: u32,
    /// End a search at this many nodes, whatever its depth
    #[arg(long, default_value_t = 20_000)]
    nodes: u64,
    /// Also keep positions in check or with a capture to make, as `train policy` needs
    #[arg(long)]
    keep_tactical: bool,
    /// Games to play at once
    #[arg(long, default_value_t = 1, value_parser = value_parser!(u16).range(1..=512))]
    threads: u16,
    #[command(flatten)]
    flags: BuiltinFlags,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Generated<'a> {
    positions: u64,
    file: &'a str,
}

fn file_size(text: &str) -> Result<u64> {
    let text = text.to_uppercase();
    let digits = text.trim_end_matches(char::is_alphabetic);
    let power = ["", "K", "M", "G", "T"]
        .iter()
        .position(|&unit| unit == text[digits.len()..].trim_end_matches('B'));
    let size = power
        .zip(digits.trim().parse::<f64>().ok())
        .map(|(power, number)| number * 1000f64.powi(power as i32));
    let size = size.context("expected a size such as 500M or 2G")? as u64;
    ensure!(size >= SMALLEST_FILE, "a file takes 100K or more; write the unit, as in 500M");
    Ok(size)
}

impl Args {
    pub fn run(self) -> Result<Exit> {
        if self.settings.tc.is_some() {
            self.start_a_run()
        } else {
            self.in_process().map(|()| Exit::Done)
        }
    }

    fn plan(&self) -> Result<DataPlan> {
        let format = DataFormat::of(&self.out)?;
        let name = self.out.file_name().and_then(|name| name.to_str());
        let needs_lines = format == DataFormat::Hcpe3 || self.multipv_moves > 0;
        let lines = self.multipv.unwrap_or(if needs_lines { USUAL_LINES } else { 1 });
        ensure!(
            lines == 1 || needs_lines,
            "--multipv would have no effect\n  help: add --multipv-moves 8, or write hcpe3"
        );
        ensure!(
            lines > 1 || self.multipv_moves == 0,
            "--multipv-moves needs a --multipv of 2 or more"
        );
        Ok(DataPlan {
            file: name.context("the name of --out is not Unicode")?.to_owned(),
            positions: self.positions,
            file_bytes: self.file_size,
            variety: Variety {
                random_moves: self.random_moves,
                lines,
                line_moves: self.multipv_moves,
                margin: self.multipv_margin,
            },
            sieve: self.sieve.sieve(!self.keep_repeats),
            in_centipawns: self.sieve.score_unit.unwrap_or(format.usual_unit()) == ScoreUnit::Cp,
            keeps_candidates: format == DataFormat::Hcpe3 && lines > 1,
            batch: 1,
            written: Written::default(),
        })
    }

    fn start_a_run(self) -> Result<Exit> {
        let (data, folder) = (Some(self.plan()?), beside(&self.out, "run"));
        let engines = launch::parse_engines(&[self.engine])?;
        let settings = Settings { format: Some(Kind::Generate), engines, data, ..self.settings };
        let target = if Store::is_run(&folder) && !self.dry_run {
            let changes = Changes {
                concurrency: settings.concurrency,
                gpus: settings.gpus.clone(),
                keep_going: settings.keep_going == Some(true),
                restart: Some(Box::new(settings)),
                ..Changes::default()
            };
            Target::Stored { folder, changes }
        } else {
            let was_made_here = beside(&self.out, "json").exists() && !folder.exists();
            let first = if self.file_size.is_some() { numbered(&self.out, 1) } else { self.out };
            ensure!(
                !(was_made_here && first.exists()),
                "{} exists, and cannot be added to without its run, {}\n  help: choose another --out",
                first.display(),
                folder.display()
            );
            refuse_existing(&first)?;
            refuse_existing(&beside(&first, "part"))?;
            let (place, is_dry) = (Place::Folder(folder), self.dry_run);
            Target::New(Box::new(NewRun { settings, place, is_dry, ..NewRun::default() }))
        };
        launch::carry_out(target, self.queue.mode(), self.play)
    }

    fn in_process(self) -> Result<()> {
        let Self { engine: kind, out, positions, settings, .. } = self;
        let InProcess { depth, nodes, keep_tactical, threads, flags } = self.in_process;
        ensure!(
            ALL_KINDS.contains(&kind.as_str())
                && DataFormat::of(&out).map_or(true, |format| format.name() == "psv"),
            "without --tc, only a built-in's bare name is taken, and only psv is written\n  help: add a limit, such as --tc nodes=5000"
        );
        let output = Output::from(match self.play.report.format {
            ReportFormat::Table => PlainFormat::Table,
            ReportFormat::Json => PlainFormat::Json,
            _ => bail!("without --tc, --format is table or json"),
        });
        ensure!(
            !Store::is_run(&beside(&out, "run")),
            "{} was begun with --tc\n  help: give it again, or choose another --out",
            out.display()
        );
        refuse_existing(&out)?;
        let book =
            settings.openings.file.as_deref().map(|path| books::load(Some(path), Rules::UNLIMITED));
        let book = book.transpose()?.map_or_else(Vec::new, |book| book.1);
        let (engine, seed) = (flags.engine(&kind)?, settings.seed.unwrap_or(1));
        let mut recipe = Recipe::new("train generate", &kind)
            .with(
                "engine",
                format!("{kind} {:016x}", tachiai_engines::tools::signature_of(&engine)?),
            )
            .with("--depth", depth)
            .with("--nodes", nodes)
            .with("--keep-tactical", keep_tactical)
            .with("--seed", seed)
            .with_book("--openings", &book);
        for (name, value) in flags.options() {
            recipe = recipe.with(&format!("option {name}"), value);
        }
        recipe.go_on(&out, &beside(&out, "part"))?;
        recipe.write(&out)?;
        let (openings, threads) = (book.iter().map(Opening::to_usi).collect(), threads.into());
        let settings =
            SelfPlay { openings, positions, depth, max_nodes: nodes, keep_tactical, seed, threads };
        generate(&engine, &settings, &out, &mut progress_meter("positions"))?;
        recipe.set_count("positions", positions);
        recipe.write(&out)?;
        let text = format_args!("wrote {positions} positions to {}", out.display());
        Ok(output.print(text, &Generated { positions, file: &out.to_string_lossy() })?)
    }
}
