use std::fs::OpenOptions;
use std::io::Write;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use indicatif::ProgressBar;
use tachiai_engines::QuickSearch;

use super::Destination;
use crate::books::census::Census;
use crate::books::maker::Maker;
use crate::books::stems::{self, Family};
use crate::books::walk::{Recipe, Walker};
use crate::books::{self, packed};
use crate::cli::flags::builtin::BuiltinFlags;
use crate::cli::output::new_sink;
use crate::cli::say;
use crate::text::{self, count};
use tachiai_core::game::opening::Opening;
use tachiai_core::game::referee::Rules;

const MOST_PLIES: usize = 200;
const MOST_BYTES_OF_STEMS: u64 = 16 << 20;

/// Make distinct, balanced openings by random walks from stems of the standard strategies
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  tachiai openings make --count 500 --plies 16-24 --seed 7 --out book.sfen
  tachiai openings make --stems ranging.sfen --count 500 --plies 30")]
pub struct Args {
    /// How many openings to make
    #[arg(long, default_value_t = 1000, value_name = "N", value_parser = clap::value_parser!(u32).range(..=10_000_000))]
    count: u32,

    /// The length of each opening, or a range such as 16-24
    #[arg(long, default_value = "16", value_name = "N", value_parser = plies)]
    plies: RangeInclusive<usize>,

    /// Where the walks begin: a book, startpos, or a .toml file of strategies [default: the bundled stems]
    #[arg(long, value_name = "FILE")]
    stems: Option<PathBuf>,

    /// The built-in engine that chooses and judges
    #[arg(long, default_value = "blend", value_name = "KIND")]
    engine: String,

    #[command(flatten)]
    builtin: BuiltinFlags,

    /// Nodes for each move; the final position gets eight times as many
    #[arg(long, default_value_t = 5000, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    nodes: u64,

    /// How many centipawns below the best move a chosen move may be
    #[arg(long, default_value_t = 40, value_name = "CP")]
    spread: u16,

    /// How many centipawns from level the final position may be
    #[arg(long, default_value_t = 60, value_name = "CP")]
    balance: u16,

    #[arg(long, default_value_t = 1, value_name = "N")]
    seed: u64,

    /// Threads that search. The book is the same for any number
    #[arg(long, default_value_t = 1, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=512))]
    threads: u16,

    #[command(flatten)]
    destination: Destination,

    /// Add to the book at --out, until it has --count openings
    #[arg(long, requires = "out")]
    resume: bool,
}

fn plies(text: &str) -> Result<RangeInclusive<usize>, String> {
    let (shortest, longest) = text.split_once('-').unwrap_or((text, text));
    match (shortest.parse(), longest.parse()) {
        (Ok(shortest @ 1..), Ok(longest @ ..=MOST_PLIES)) if shortest <= longest => {
            Ok(shortest..=longest)
        }
        _ => Err(format!("give a number from 1 to {MOST_PLIES}, or a range such as 16-24")),
    }
}

impl Args {
    pub fn run(self) -> Result<()> {
        let out = self.destination.out.as_deref();
        let resumed = out.filter(|path| self.resume && path.exists());
        if resumed.is_none() {
            self.destination.check()?;
        }
        let families = self.families()?;
        let mut walkers = (0..self.threads).map(|_| self.walker()).collect::<Result<Vec<_>>>()?;
        let (mut book, mut sink) = match resumed {
            Some(path) => reopen(path)?,
            None => (Vec::new(), new_sink(out)?),
        };
        let wanted = self.count as usize;
        let mut maker = Maker::new(&families, self.stems.is_some(), wanted, self.seed, &book)?;
        let bar =
            if out.is_some() { ProgressBar::new(self.count.into()) } else { ProgressBar::hidden() };
        let mut grow = |maker: &mut Maker| -> Result<()> {
            while let Some(finds) = maker.round(&mut walkers)? {
                sink.write_all(super::as_text(&finds).as_bytes())?;
                book.extend(finds);
                bar.set_position(maker.found() as u64);
            }
            bar.finish_and_clear();
            Ok(())
        };
        grow(&mut maker)?;
        if maker.found() >= wanted {
            for (name, found) in maker.used_up() {
                say(&format!("note: {name} ran out after {}", count(found as u64, "opening")));
            }
        } else if self.stems.is_none() {
            let plies = self.plies.start() / 2;
            say(&format!(
                "note: the stems gave {} of this length. In the rest, the engine chooses after ply {plies}",
                count(maker.found() as u64, "opening")
            ));
            maker.shorten_stems(plies);
            grow(&mut maker)?;
        }
        ensure!(
            maker.found() >= wanted,
            "only {} openings were found\n  help: raise --plies, --spread or --balance",
            maker.found()
        );
        Census::take(&book)?
            .warnings
            .iter()
            .for_each(|warning| say(&format!("warning: {warning}")));
        Ok(())
    }

    fn families(&self) -> Result<Vec<Family>> {
        let Some(path) = &self.stems else { return stems::bundled() };
        if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml")) {
            return stems::parse(
                &path.display().to_string(),
                &text::read_at_most(path, MOST_BYTES_OF_STEMS)?,
            );
        }
        let (name, openings) = books::load(Some(path), Rules::UNLIMITED)?;
        let longest = openings.iter().map(|stem| stem.moves.len()).max().unwrap_or(0);
        ensure!(
            longest <= *self.plies.end(),
            "{name} has a stem of {longest} moves, which is more than --plies\n  help: raise --plies; it counts the stem's moves too"
        );
        Ok(vec![Family::of_book(name, openings)])
    }

    fn walker(&self) -> Result<Walker> {
        let (spread, balance) = (self.spread.into(), self.balance.into());
        let recipe = Recipe { plies: self.plies.clone(), nodes: self.nodes, spread, balance };
        Ok(Walker::new(QuickSearch::new(self.builtin.engine(&self.engine)?)?, recipe))
    }
}

/// The openings of a book that was begun, and the way to its end.
fn reopen(path: &Path) -> Result<(Vec<Opening>, Box<dyn Write>)> {
    let name = path.display();
    let mut book = Vec::new();
    if path.metadata()?.len() > 0 {
        // With its folder, so that a file called `bundled` is taken for a file.
        book = books::load(Some(&Path::new(".").join(path)), Rules::UNLIMITED)?.1;
        let text = std::fs::read_to_string(path)
            .ok()
            .filter(|text| !text.contains(books::ENGINE_BOOK_HEADER));
        let Some(text) =
            text.filter(|text| !text.contains('\0') && matches!(packed::read(path), Ok(None)))
        else {
            bail!(
                "{name} is not a list of openings in UTF-8, so none can be added\n  help: choose another --out"
            );
        };
        ensure!(
            text.ends_with('\n'),
            "the last line of {name} may have been cut short\n  help: remove that line, or end it with a line break"
        );
    }
    let file = OpenOptions::new().append(true).open(path);
    Ok((book, Box::new(file.with_context(|| format!("cannot write to {name}"))?)))
}
