//! `train stats`

use std::path::PathBuf;

use anyhow::Result;
use tachiai_engines::tools::Progress;

use crate::cli::meter::progress_meter;
use crate::cli::output::{PlainFormat, print_blocks, print_json};
use crate::cli::wildcards;
use crate::records::training::survey::{Band, Survey, Surveyor};
use crate::report::document::{Block, Table};
use crate::report::numbers::percent;
use crate::text::count;

/// Describe teacher data, and warn of what looks wrong in it
#[derive(clap::Args)]
#[command(after_help = "Example:\n  tachiai train stats games.psv")]
pub struct Args {
    /// Files of psv, hcpe, hcpe3 or pack, which are counted as one
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// How to print the result
    #[arg(long, default_value = "table")]
    format: PlainFormat,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let files = wildcards::expand(&self.files)?;
        let total = files
            .iter()
            .filter_map(|file| file.metadata().ok())
            .map(|file| file.len())
            .sum::<u64>()
            >> 20;
        let (mut surveyor, mut meter) = (Surveyor::default(), progress_meter("MB"));
        for file in &files {
            surveyor.add_file(file, &mut |bytes| {
                meter(Progress { done: bytes >> 20, total: total + 1, milestone: None })
            })?;
        }
        meter(Progress { done: total, total, milestone: None });
        let survey = surveyor.finish();
        match self.format {
            PlainFormat::Table => print_blocks(&blocks(&survey)),
            PlainFormat::Json => print_json(&survey),
        }
    }
}

fn blocks(survey: &Survey) -> Vec<Block> {
    let share = |count: u64| {
        percent((survey.positions > 0).then(|| count as f64 / survey.positions as f64))
    };
    let table = |title: &str, bands: &[Band], last: Option<&str>| {
        let mut table = Table::new(&[title, "Positions", "Share"]);
        for (at, band) in bands.iter().enumerate() {
            let name = match (bands.get(at + 1), last) {
                (Some(next), _) => format!("{} to {}", band.from, next.from - 1),
                (None, Some(last)) => last.to_owned(),
                (None, None) => format!("{} and later", band.from),
            };
            table.rows.push(vec![name, band.positions.to_string(), share(band.positions)]);
        }
        (!bands.is_empty()).then_some(Block::Table(table))
    };
    let damaged = if survey.damaged > 0 {
        format!(", and {}", count(survey.damaged, "damaged record"))
    } else {
        String::new()
    };
    let lines = vec![
        format!(
            "{} in {} of {:.2} MB{damaged}",
            count(survey.positions, "position"),
            count(survey.files, "file"),
            survey.bytes as f64 / 1e6
        ),
        format!("Repeats: {} ({})", survey.repeats, share(survey.repeats)),
        format!(
            "In check: {}. With a capture: {}. Sente to move: {}.",
            share(survey.in_check),
            share(survey.captures),
            share(survey.sente_to_move)
        ),
        format!(
            "Results: sente wins {}, gote wins {}, draws {}",
            share(survey.sente_wins),
            share(survey.gote_wins),
            share(survey.draws)
        ),
        format!("The side that is 300 or more ahead wins: {}", percent(survey.agreement)),
    ];
    let tables = [
        table("<Move number", &survey.plies, None),
        table("<Score, either way", &survey.scores, Some("mate")),
    ];
    let warnings = survey.warnings.iter().cloned().map(Block::Warning);
    [Block::Lines(lines)].into_iter().chain(tables.into_iter().flatten()).chain(warnings).collect()
}
