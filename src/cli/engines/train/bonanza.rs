use std::fmt::Write;
use std::path::PathBuf;

use clap::value_parser;
use serde::Serialize;
use tachiai_engines::tools::{GameRecords, train_bonanza};

use super::super::output::Output;
use crate::cli::inputs::{self, Input, Reader};
use crate::cli::meter::progress_meter;
use crate::cli::say;

/// Learn piece values and king-piece weights from the moves of game records
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Every tenth game is held out, to measure how often the played move is preferred.

Examples:
  tachiai train bonanza floodgate-records/ --out learnt
  tachiai match kppt,name=learnt,option.EvalDir=learnt material")]
pub struct Args {
    /// Run folders, game records, or folders of either
    #[arg(required = true, value_name = "INPUT")]
    records: Vec<PathBuf>,
    /// The folder to write kppt.compact to
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Searches of all the positions; each is followed by five updates
    #[arg(long, default_value_t = 8, value_parser = value_parser!(u32).range(1..=10_000))]
    rounds: u32,
    #[command(flatten)]
    output: Output,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Fitted {
    /// The share of held-out moves that the search prefers. `None` if no game is held out.
    agreement_before: Option<f64>,
    agreement_after: Option<f64>,
    pieces: Vec<Piece>,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct Piece {
    name: &'static str,
    /// What a capture of it changes, scaled to the sum of the published values.
    exchange: i32,
    /// Bonanza's value.
    published: Option<i32>,
}

fn read_games(places: &[PathBuf]) -> anyhow::Result<GameRecords> {
    let (mut records, mut reader) = (GameRecords::default(), Reader::default());
    for input in inputs::list(places)? {
        let (Input::Run(path) | Input::File(path)) = &input;
        reader.read(&input, |game| {
            let moves: String = game.moves.iter().map(|mv| format!(" {}", mv.to_usi())).collect();
            // Records also hold mating problems, which may lack a king.
            if let Err(cause) = records.add(&format!("sfen {} moves{moves}", game.start)) {
                say(&format!(
                    "warning: skipped game {} of {}: {cause}",
                    game.summary.id,
                    path.display()
                ));
            }
            Ok(())
        })?;
    }
    reader.conclude()?.inspect(|skipped| say(skipped));
    Ok(records)
}

impl Args {
    pub fn run(self) -> anyhow::Result<()> {
        let records = read_games(&self.records)?;
        let report =
            train_bonanza(&records, self.rounds, &self.out, &mut progress_meter("updates"))?;

        let (before, after) = (report.agreement_before, report.agreement_after);
        let mut text = match before.zip(after) {
            Some((a, b)) => format!(
                "held-out moves that agree: {:.1}% before, {:.1}% after",
                100.0 * a,
                100.0 * b
            ),
            None => "too few games to hold any out".to_owned(),
        };
        text += "\n\npiece   exchange value  Bonanza's";
        for piece in &report.pieces {
            let published = piece.published.map_or("-".into(), |value| value.to_string());
            write!(text, "\n{:8}{:14}  {published:>9}", piece.name, piece.exchange)?;
        }
        let pieces = report.pieces.iter().map(|p| Piece {
            name: p.name,
            exchange: p.exchange,
            published: p.published,
        });
        let json =
            Fitted { agreement_before: before, agreement_after: after, pieces: pieces.collect() };
        Ok(self.output.print(text, &json)?)
    }
}
