use std::collections::HashSet;
use std::io::{BufWriter, Write};
use std::path::PathBuf;

use anyhow::{Result, ensure};
use tachiai_core::game::referee::Rules;

use super::Destination;
use crate::books::playing::{PlayingBook, is_playing_book};
use crate::cli::{say, wildcards};
use crate::text::count;
use crate::{books, notice};

/// Join .db books, or books of openings
#[derive(clap::Args)]
#[command(after_help = "\
Where two .db books have the same move, the deeper search stands, or else the first book's.

Examples:
  tachiai openings merge sente.db gote.db --minimax --out user_book1.db
  tachiai openings merge a.sfen b.sfen --out both.sfen")]
pub struct Args {
    /// Books of one kind
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,

    /// Then back the values up, as `openings grow` does
    #[arg(long)]
    minimax: bool,

    #[command(flatten)]
    destination: Destination,
}

impl Args {
    pub fn run(self) -> Result<()> {
        self.destination.check()?;
        let (mut book, mut openings, mut seen) =
            (PlayingBook::default(), Vec::new(), HashSet::new());
        for file in wildcards::expand(&self.files)? {
            let is_text = !books::is_built_in(&file) && books::packed::read(&file)?.is_none();
            let text = is_text.then(|| books::read_text(&file)).transpose()?;
            ensure!(
                text.as_ref().is_none_or(|text| !text.trim().is_empty()),
                "{} is empty",
                file.display()
            );
            if let Some(text) = text.filter(|text| is_playing_book(text)) {
                book.read(&file.display().to_string(), &text)?
                    .into_iter()
                    .for_each(notice::warning);
            } else {
                ensure!(
                    !self.minimax,
                    "{} is a book of openings, and --minimax needs the values of a .db book",
                    file.display()
                );
                for opening in books::load(Some(&file), Rules::UNLIMITED)?.1 {
                    openings.extend(seen.insert(books::key(&opening)?).then_some(opening));
                }
            }
            ensure!(
                book.len() == 0 || openings.is_empty(),
                "{} is not the same kind of book as those before it\n  help: `tachiai openings list` makes a book of openings from a .db book",
                file.display()
            );
        }
        if book.ties > 0 {
            notice::warning(format!(
                "the books give {} two values at one depth, and the first stands; tachiai writes any depth under 16 as 16, so name the better book first",
                count(book.ties, "move")
            ));
        }
        if self.minimax {
            book.back_up();
        }
        match &self.destination.out {
            _ if !openings.is_empty() => self.destination.write_openings(&openings)?,
            Some(path) => book.save(path)?,
            None => {
                let mut out = BufWriter::new(std::io::stdout().lock());
                book.write(&mut out).and_then(|()| out.flush())?;
            }
        }
        say(&format!("Wrote {}.", count((book.len() + openings.len()) as u64, "position")));
        Ok(())
    }
}
