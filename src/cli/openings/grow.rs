use std::collections::HashSet;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use clap::value_parser;
use rsshogi::board::Position;
use rsshogi::types::Color;
use serde::Serialize;
use tachiai_core::game::find_player;
use tachiai_core::game::opening::Opening;
use tachiai_core::game::referee::{Referee, Rules};
use tachiai_core::game::time_control::TimeControl;
use tachiai_engines::tools::fingerprint;

use crate::books::playing::{PlayingBook, Reach};
use crate::cli::flags::search::{SearchFlags, StoredSearches};
use crate::cli::output::{PlainFormat, print, print_json};
use crate::cli::{block_on, meter};
use crate::records::training::files::refuse_existing;
use crate::records::training::recipe::Recipe;
use crate::searches::growth::Growth;
use crate::settings::engine_spec::{EngineSpec, set_pair};
use crate::store::{Filter, Store};
use crate::text::count;
use crate::{books, notice};

const MOST_POSITIONS: u64 = 20_000_000;
/// In the recipe: a hash of the book as it was last written, unless a kill came just then.
const WRITTEN: &str = "fingerprint";
const SAVE_INTERVAL: Duration = Duration::from_secs(60);

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Sides {
    Both,
    #[value(alias = "black")]
    Sente,
    #[value(alias = "white")]
    Gote,
}

/// Grow a YaneuraOu .db book by search, where it matters most
#[derive(clap::Args)]
#[command(after_help = "\
The same command goes on with work that was stopped, or with more --positions.

Examples:
  tachiai openings grow --engine ./YaneuraOu --tc nodes=1000000 --positions 5000 --out book/user_book1.db
  tachiai openings grow --engine ./YaneuraOu --tc nodes=1000000 --positions 500 --from old.db --repair runs/night --out new.db")]
pub struct Args {
    /// The engine that searches
    #[arg(long, value_name = "ENGINE")]
    engine: String,
    /// The limit of each search: nodes=1000000, depth=20, or a byoyomi such as 0b10
    #[arg(long)]
    tc: TimeControl,
    /// How many positions to search and add
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..=MOST_POSITIONS))]
    positions: u64,
    /// The book to write
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// A .db book to start from, which is left as it is
    #[arg(long, value_name = "FILE")]
    from: Option<PathBuf>,
    /// The side that will play from the book
    #[arg(long, alias = "colour", default_value = "both")]
    color: Sides,
    /// The positions to grow from, as a book of openings
    #[arg(long, value_name = "FILE", default_value = "startpos")]
    openings: PathBuf,
    /// The moves to search in each position
    #[arg(long, value_name = "N", default_value_t = 4, value_parser = value_parser!(u16).range(1..=593))]
    multipv: u16,
    /// The last move of a game that the book may give
    #[arg(long, value_name = "N", default_value_t = 40, value_parser = value_parser!(u16).range(1..=512))]
    plies: u16,
    /// End a line where a side is further ahead than this
    #[arg(long, value_name = "CP", default_value_t = 600)]
    max_score: u16,
    /// First search the lines of this run's lost games
    #[arg(long, value_name = "DIR")]
    repair: Option<PathBuf>,
    /// Only the games that this player lost
    #[arg(long, value_name = "NAME", requires = "repair")]
    loser: Option<String>,
    /// How to print the result
    #[arg(long, default_value = "table")]
    format: PlainFormat,
    #[command(flatten)]
    stored: StoredSearches,
    #[command(flatten)]
    searches: SearchFlags,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Grown {
    file: String,
    /// In the whole book.
    positions: usize,
    added: u64,
    /// The different lines of lost games that were followed.
    repaired: usize,
    /// Of the first position, for the side to move, in centipawns.
    value: Option<i32>,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let (_, openings) = books::load(Some(&self.openings), Rules::UNLIMITED)?;
        let last = |opening| Ok(Referee::new(opening, Rules::UNLIMITED)?.position().clone());
        let roots: Vec<Position> = openings.iter().map(last).collect::<Result<_>>()?;
        let mut book = PlayingBook::default();
        if let Some(from) = &self.from {
            let warnings = book.read(&from.display().to_string(), &books::read_text(from)?)?;
            warnings.into_iter().for_each(notice::warning);
            book.back_up();
        }
        let run = self.repair.as_deref().map(Store::open).transpose()?;
        if Recipe::read(&self.out)?.is_none() {
            refuse_existing(&self.out)?;
        }
        self.searches.start_log()?;
        let mut spec = EngineSpec::parse(&self.engine)?;
        if self.multipv > 1 {
            set_pair(&mut spec.options, "MultiPV", &self.multipv.to_string());
        }
        let analyst = block_on(async {
            let analyst = self.searches.analyst(spec, self.tc, None).await?;
            analyst.check_scores("grow a book").await.map(|()| analyst)
        })?;
        let mut pool = self.searches.pool(Some(&self.stored))?;
        let mut growth = Growth {
            book,
            reach: self.reach(),
            analyst: &analyst,
            pool: &mut pool,
            progress: &mut meter::counter("positions", self.positions),
            left: self.positions,
            added: 0,
            barred: HashSet::new(),
            mishaps: Default::default(),
        };
        let lost = run.map(|run| self.lost_lines(&run, &growth)).transpose()?.unwrap_or_default();
        let from = self.from.as_deref().map(fingerprint).transpose()?;
        let mut recipe = Recipe::of_engine("openings grow", &analyst.entrant)
            .with_some("--from", from.map(|hash| format!("{hash:016x}")))
            .with("--color", format!("{:?}", self.color).to_lowercase())
            .with_book("--openings", &openings)
            .with("--plies", self.plies)
            .with("--max-score", self.max_score)
            .with_book("--repair", &lost);
        recipe.go_on(&self.out, &self.out)?;
        if let Some(&written) = recipe.counts.get(WRITTEN) {
            ensure!(
                written == fingerprint(&self.out)? >> 32,
                "{0} has been edited, and growing it again would undo that\n  help: give --from {0} and another --out",
                self.out.display()
            );
        }
        let before = recipe.count("searched");
        ensure!(
            self.positions >= before,
            "{} has grown by {before} positions already\n  help: give more --positions, or choose another --out",
            self.out.display()
        );
        recipe.write(&self.out)?;
        // Until it has caught up, the file holds more than the book in hand.
        let mut keep = |growth: &Growth| {
            let searched = self.positions - growth.left;
            if searched < before {
                return Ok(());
            }
            recipe.counts.remove(WRITTEN);
            recipe.write(&self.out)?;
            growth.book.save(&self.out)?;
            recipe.set_count("searched", searched);
            recipe.set_count(WRITTEN, fingerprint(&self.out)? >> 32);
            recipe.write(&self.out)
        };
        growth.repair(&lost)?;
        let mut saved = Instant::now();
        while growth.left > 0 && growth.round(&roots)? {
            if saved.elapsed() >= SAVE_INTERVAL {
                keep(&growth)?;
                saved = Instant::now();
            }
        }
        ensure!(
            growth.book.len() > 0,
            "the engine gave no move to make a book of\n  help: try `tachiai check` on it"
        );
        keep(&growth)?;
        let Growth { book, added, left, .. } = growth;
        self.stored.close(pool);
        if left > 0 {
            notice::warning(
                "every line has reached --plies or --max-score; raise those or --multipv for a larger book",
            );
        }
        let value = book.value(&roots[0]);
        if value.is_some_and(|value| value < 0) && roots[0].turn() == Color::Black {
            notice::note(
                "sente's first move is worth less than 0, and YaneuraOu plays such a move only with a lower BookEvalBlackLimit",
            );
        }
        self.report(Grown {
            file: self.out.display().to_string(),
            positions: book.len(),
            added,
            repaired: lost.len(),
            value,
        })
    }

    fn reach(&self) -> Reach {
        let colors = match self.color {
            Sides::Both => vec![Color::Black, Color::White],
            Sides::Sente => vec![Color::Black],
            Sides::Gote => vec![Color::White],
        };
        Reach { colors, plies: self.plies, max_score: self.max_score.into() }
    }

    fn lost_lines(&self, run: &Store, growth: &Growth) -> Result<Vec<Opening>> {
        let names = run.experiment()?.names();
        let loser = self.loser.as_deref().map(|name| find_player(name, &names)).transpose()?;
        let (mut lines, mut seen) = (Vec::new(), HashSet::new());
        run.each_match(&Filter { loser, ..Filter::default() }, |game| {
            let winner = game.summary.result_on_the_board().and_then(|result| result.winner());
            if winner.is_some_and(|winner| growth.reach.colors.contains(&winner.flip())) {
                let line = growth.lost_line(&game)?;
                lines.extend(seen.insert(line.to_usi()).then_some(line));
            }
            Ok(())
        })?;
        ensure!(
            !lines.is_empty(),
            "{} has no such lost game\n  help: check --loser and --color; forfeits do not count",
            run.folder().display()
        );
        Ok(lines)
    }

    fn report(&self, grown: Grown) -> Result<()> {
        if self.format == PlainFormat::Json {
            return print_json(&grown);
        }
        let Grown { file, positions, added, repaired, value } = grown;
        let repaired = if repaired > 0 {
            format!(", after following {}", count(repaired as u64, "lost line"))
        } else {
            String::new()
        };
        let value =
            value.map(|value| format!(" The first is worth {value:+}.")).unwrap_or_default();
        print(format!(
            "Wrote {} to {file}, {added} of them new{repaired}.{value}\n",
            count(positions as u64, "position")
        ))
    }
}
