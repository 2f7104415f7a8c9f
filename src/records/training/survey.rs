//! What teacher data holds, and what looks wrong in it.

use std::fs::File;
use std::io::{BufRead, BufReader, Seek};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use rsshogi::board::Position;
use serde::Serialize;

use super::format::DataFormat;
use super::layout::{Label, Layout};
use super::reader;
use super::seen::Seen;
use super::unit::{LONGEST_MATE, MATE};

/// The lower ends of the bands. Scores go by their size.
const PLY_BANDS: [u32; 8] = [1, 21, 41, 61, 81, 121, 161, 241];
const SCORE_BANDS: [u32; 8] = [0, 100, 300, 600, 1000, 3000, 10_000, (MATE - LONGEST_MATE) as u32];
/// From this score on, the side that is ahead should mostly win.
const CLEAR_SCORE: u16 = 300;
/// Positions share their game's result, so a share of fewer says little.
const FEWEST_TO_JUDGE: u64 = 1000;
const RECORDS_TO_A_REPORT: u64 = 1 << 12;

#[derive(Debug, Default, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Survey {
    pub files: u64,
    pub bytes: u64,
    pub positions: u64,
    /// Positions that came before. Beyond 33 million positions, some are missed.
    pub repeats: u64,
    /// Records that cannot be read. In hcpe3 and pack, reading ends at the first.
    pub damaged: u64,
    pub in_check: u64,
    pub captures: u64,
    pub without_a_legal_move: u64,
    pub sente_to_move: u64,
    /// Positions, by the result of their game.
    pub sente_wins: u64,
    pub gote_wins: u64,
    pub draws: u64,
    /// How often the side that is 300 or more ahead wins, in games that have a winner.
    pub agreement: Option<f64>,
    /// By move number. It is empty for hcpe and hcpe3, which hold none.
    pub plies: Vec<Band>,
    /// By the score's size. The last band has the mates.
    pub scores: Vec<Band>,
    pub warnings: Vec<String>,
}

#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Band {
    /// It reaches up to the next band.
    pub from: u32,
    pub positions: u64,
}

#[derive(Default)]
pub struct Surveyor {
    survey: Survey,
    seen: Seen,
    plies: [u64; PLY_BANDS.len()],
    scores: [u64; SCORE_BANDS.len()],
    /// For each side to move, the clear scores that were wrong and that were right.
    foretold: [[u64; 2]; 2],
    first_value: Option<i16>,
    values_differ: bool,
}

impl Surveyor {
    /// `progress` hears how many bytes have been read in all.
    pub fn add_file(&mut self, path: &Path, progress: &mut dyn FnMut(u64)) -> Result<()> {
        let (format, name) = (DataFormat::of(path)?, path.display());
        let file = File::open(path).with_context(|| format!("cannot read {name}"))?;
        let metadata = file.metadata()?;
        ensure!(metadata.is_file() && metadata.len() > 0, "{name} is empty, or is not a file");
        let has_plies = matches!(format, DataFormat::Fixed(Layout::Psv) | DataFormat::Pack);
        let (mut source, mut records, mut damaged) =
            (BufReader::with_capacity(1 << 16, file), 0, 0);
        while !source.fill_buf().with_context(|| format!("cannot read {name}"))?.is_empty() {
            records += 1;
            if records % RECORDS_TO_A_REPORT == 0 {
                progress(self.survey.bytes + source.stream_position()?);
            }
            let mut visit = |position: &Position, label| self.add(position, label, has_plies);
            let Err(error) = reader::record(format, &mut source, &mut visit) else { continue };
            damaged += 1;
            let is_cut = error.downcast_ref().is_some_and(|error: &std::io::Error| {
                error.kind() == std::io::ErrorKind::UnexpectedEof
            });
            let cause = if is_cut { "it is cut short".to_owned() } else { error.to_string() };
            let is_fixed = matches!(format, DataFormat::Fixed(_));
            if damaged == records && (records == 8 || !is_fixed || is_cut) {
                bail!(
                    "{name}: record {records}: {cause}\n  help: it is not {}; the name's ending tells the format",
                    format.name()
                );
            }
            if damaged == 1 || is_cut {
                let rest = if is_fixed || is_cut {
                    ""
                } else {
                    ", and the rest of the file cannot be read"
                };
                self.survey
                    .warnings
                    .push(format!("{name}: record {records} is damaged: {cause}{rest}"));
            }
            if !is_fixed {
                break;
            }
        }
        let survey = &mut self.survey;
        (survey.files, survey.bytes, survey.damaged) =
            (survey.files + 1, survey.bytes + metadata.len(), survey.damaged + damaged);
        Ok(())
    }

    fn add(&mut self, position: &Position, Label { mv, value, result }: Label, has_plies: bool) {
        let (survey, turn) = (&mut self.survey, position.turn());
        let band = |bands: &[u32], value: u16| {
            bands.partition_point(|&from| from <= value.into()).max(1) - 1
        };
        survey.positions += 1;
        survey.repeats += u64::from(!self.seen.insert(position));
        survey.in_check += u64::from(position.is_in_check());
        survey.captures +=
            u64::from(mv.is_some_and(|mv| !position.piece_on(mv.to_sq()).is_empty()));
        survey.without_a_legal_move += u64::from(mv.is_none());
        survey.sente_to_move += u64::from(turn.to_index() == 0);
        *[&mut survey.sente_wins, &mut survey.gote_wins, &mut survey.draws][result as usize] += 1;
        self.plies[band(&PLY_BANDS, position.game_ply())] += u64::from(has_plies);
        self.scores[band(&SCORE_BANDS, value.unsigned_abs())] += 1;
        if let Some(winner) = result.winner().filter(|_| value.unsigned_abs() >= CLEAR_SCORE) {
            self.foretold[turn.to_index()][usize::from((winner == turn) == (value > 0))] += 1;
        }
        self.values_differ |= *self.first_value.get_or_insert(value) != value;
    }

    pub fn finish(mut self) -> Survey {
        let bands = |ends: &[u32], counts: &[u64]| {
            ends.iter().zip(counts).map(|(&from, &positions)| Band { from, positions }).collect()
        };
        let warnings = self.suspicions();
        let [wrong, right] = [0, 1].map(|kind| self.foretold[0][kind] + self.foretold[1][kind]);
        self.survey.warnings.extend(warnings);
        Survey {
            agreement: (wrong + right > 0).then(|| right as f64 / (wrong + right) as f64),
            plies: if self.plies.iter().any(|&count| count > 0) {
                bands(&PLY_BANDS, &self.plies)
            } else {
                Vec::new()
            },
            scores: bands(&SCORE_BANDS, &self.scores),
            ..self.survey
        }
    }

    fn suspicions(&self) -> Vec<String> {
        let survey = &self.survey;
        let (is_ample, percent) = (survey.positions >= FEWEST_TO_JUDGE, |count: u64| {
            100.0 * count as f64 / survey.positions as f64
        });
        let right = |[wrong, right]: [u64; 2]| {
            (wrong + right >= FEWEST_TO_JUDGE / 2).then(|| right as f64 / (wrong + right) as f64)
        };
        let signs = match self.foretold.map(right) {
            [Some(..0.4), Some(..0.4)] => Some(
                "the side that is ahead mostly loses: the scores or the results have the wrong sign",
            ),
            [Some(0.6..), Some(..0.4)] => Some(
                "the scores foretell the results only on sente's moves: one of the two is from sente's side, and should be from the side to move",
            ),
            [Some(..0.4), Some(0.6..)] => Some(
                "the scores foretell the results only on gote's moves: one of the two is from gote's side, and should be from the side to move",
            ),
            [Some(..0.6), Some(..0.6)] => Some(
                "the scores hardly foretell the results: they may belong to other positions, or the results to other games",
            ),
            _ => None,
        };
        let at_least = if survey.positions > Seen::CAPACITY { "at least " } else { "" };
        let most_results = survey.sente_wins.max(survey.gote_wins).max(survey.draws);
        let found = [
            (percent(survey.repeats) > 10.0, format!("{at_least}{:.0}% of the positions are repeats; vary the games more, or export with --unique", percent(survey.repeats))),
            (percent(survey.without_a_legal_move) > 1.0, format!("{:.0}% of the positions name no legal move; a policy cannot learn from them, and captures cannot be told", percent(survey.without_a_legal_move))),
            (is_ample && !self.values_differ, format!("every score is {}", self.first_value.unwrap_or(0))),
            (is_ample && percent(most_results) > 95.0, format!("{:.0}% of the positions have the same result; the results may be missing", percent(most_results))),
            (is_ample && !(25.0..=75.0).contains(&percent(survey.sente_to_move)), format!("sente is to move in {:.0}% of the positions", percent(survey.sente_to_move))),
            (is_ample && percent(self.scores[6] + self.scores[7]) > 50.0, "most scores are 10000 or more, which teach little; --max-score leaves such positions out".to_owned()),
        ];
        signs
            .map(str::to_owned)
            .into_iter()
            .chain(found.into_iter().filter(|one| one.0).map(|one| one.1))
            .collect()
    }
}
