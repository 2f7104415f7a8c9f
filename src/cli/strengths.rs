//! The ratings that `wcsc --simulate` and `standings --simulate` draw results from.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use tachiai_core::both;
use tachiai_core::game::find_player;
use tachiai_core::language::Text;
use tachiai_core::schedule::swiss::simulate::Model;
use tachiai_core::stats::{Z95, pool};

use super::inputs::ColumnsFlag;
use super::results;
use crate::report::Figures;
use crate::sheets::Columns;
use crate::sheets::rating_list::{self, ERROR_OF_A_BOUND, Rated};
use crate::text::excerpt;

const LARGEST_ELO: f64 = 10_000.0;
pub const MOST_SIMULATIONS: u64 = 1_000_000_000;

#[derive(clap::Args)]
#[command(next_help_heading = "Simulation")]
pub struct StrengthArgs {
    /// A run's folder, a CSV of results, or a CSV of name,elo and optionally error (the 95% ±)
    #[arg(long, value_name = "INPUT", requires = "simulation")]
    pub ratings: Option<PathBuf>,

    /// Sente's advantage [default: fitted to the games of --ratings; 0 for its list; else 72, as in the WCSC]
    #[arg(long, value_name = "ELO", requires = "simulation", allow_negative_numbers = true)]
    sente_advantage: Option<f64>,

    /// The share of games drawn [default: as in the games of --ratings; 0 for its list; else 0.069]
    #[arg(long, value_name = "SHARE", requires = "simulation")]
    draw_rate: Option<f64>,

    #[command(flatten)]
    pub columns: ColumnsFlag,
}

/// What is known of some players.
#[derive(Default)]
pub struct Ratings {
    pub players: Vec<Rated>,
    pub sente_advantage: f64,
    pub draw_rate: f64,
    /// Fitted to games, so that their zero means nothing without an anchor.
    pub are_relative: bool,
    /// Players whom the games do not put on the scale of the others.
    pub unrated: Vec<String>,
    /// Players who only won or only lost, so that their rating is a bound.
    bounded: Vec<String>,
    warnings: Vec<Text>,
}

impl StrengthArgs {
    /// `usual` is sente's advantage and the draw rate, for where no flag gives them.
    pub fn model(
        &self,
        field: &[Rated],
        usual: (f64, f64),
        draw_points: [u32; 2],
    ) -> Result<Model> {
        let model = Model {
            ratings: field.iter().map(|player| (player.elo, player.error / Z95)).collect(),
            sente_advantage: self.sente_advantage.unwrap_or(usual.0),
            draw_rate: self.draw_rate.unwrap_or(usual.1),
            draw_points,
        };
        ensure!((0.0..=1.0).contains(&model.draw_rate), "--draw-rate must be from 0 to 1");
        ensure!(model.sente_advantage.abs() <= 1000.0, "--sente-advantage must lie within ±1000");
        Ok(model)
    }
}

/// Reads `NAME=ELO`, or `NAME=ELO+-ERROR` with the 95% error.
pub fn parse_rated(text: &str) -> Result<Rated> {
    let help = || {
        format!(
            "`{}` is not a name with a rating\n  help: write NAME=ELO or NAME=ELO+-ERROR, with numbers within ±{LARGEST_ELO}",
            excerpt(text)
        )
    };
    let (name, rating) =
        text.rsplit_once('=').filter(|(name, _)| !name.is_empty()).with_context(help)?;
    let (elo, error) = rating.split_once("+-").or(rating.split_once('±')).unwrap_or((rating, "0"));
    let number =
        |text: &str| text.trim().parse().ok().filter(|number: &f64| number.abs() <= LARGEST_ELO);
    let (elo, error) =
        number(elo).zip(number(error).filter(|error| *error >= 0.0)).with_context(help)?;
    Ok(Rated { name: name.to_owned(), elo, error })
}

impl Ratings {
    /// An anchor holds that player at its rating.
    pub fn read(source: &Path, anchors: &[Rated], columns: &Columns) -> Result<Self> {
        let is_games = source.is_dir() || crate::store::Store::is_run(source);
        if !is_games && let Some(players) = rating_list::read(source, columns)? {
            ensure!(
                anchors.is_empty(),
                "{} is a list of ratings, and --anchor is for games\n  help: write the list on the scale that you want",
                source.display()
            );
            return Ok(Self { players, ..Self::default() });
        }
        let (digest, findings) =
            results::gather(&[source.to_owned()], columns, Default::default())?;
        let mut held: Vec<(usize, f64)> = Vec::new();
        for anchor in anchors {
            let player = find_player(&anchor.name, &digest.names).context("--anchor")?;
            ensure!(
                held.iter().all(|other| other.0 != player),
                "`{}` is anchored twice",
                anchor.name
            );
            held.push((player, anchor.elo));
        }
        // A doubt about the anchors is a doubt about everyone rated against them.
        let doubt = anchors.iter().map(|anchor| anchor.error).fold(0.0, f64::max);
        let report = Figures::new(
            &digest,
            &pool::Options { anchors: held, first_move: true },
            &digest.names,
        );
        let anchor_of = |name: &str| anchors.iter().find(|anchor| anchor.name == name);
        // A group that holds no anchor has a scale of its own. Bounds are on that of group 1.
        let anchored = report.players.iter().filter(|row| anchor_of(&row.name).is_some());
        let groups: Vec<usize> = if anchors.is_empty() {
            vec![1]
        } else {
            anchored.filter_map(|row| row.group).collect()
        };
        let (mut players, mut unrated, mut bounded) = (Vec::new(), Vec::new(), Vec::new());
        for row in &report.players {
            let fitted = row.elo.filter(|_| row.group.is_some_and(|group| groups.contains(&group)));
            let bound = row.elo_above.or(row.elo_below).filter(|_| groups.contains(&1));
            let (elo, error) = match (anchor_of(&row.name), fitted.zip(row.elo_high), bound) {
                (Some(anchor), ..) => (anchor.elo, 0.0),
                (_, Some((elo, high)), _) => (elo, high - elo),
                (.., Some(bound)) => {
                    bounded.push(row.name.clone());
                    (bound, ERROR_OF_A_BOUND * Z95)
                }
                _ => {
                    unrated.push(row.name.clone());
                    continue;
                }
            };
            players.push(Rated { name: row.name.clone(), elo, error: error.hypot(doubt) });
        }
        players.sort_by_key(|player| digest.names.iter().position(|name| *name == player.name));
        Ok(Self {
            players,
            sente_advantage: report.first_move.map_or(0.0, |first| first.elo),
            draw_rate: report.sente.draws as f64 / report.games.max(1) as f64,
            are_relative: anchors.is_empty(),
            unrated,
            bounded,
            warnings: findings.into_iter().map(|finding| finding.texts).collect(),
        })
    }

    /// What a reader should know of the ratings of `players`.
    pub fn notes(&self) -> Vec<Text> {
        let bounded = self.players.iter().filter(|player| self.bounded.contains(&player.name));
        let note = |Rated { name, elo, .. }: &Rated| {
            both!(
                "{name} only won or only lost, so {elo:.0} is only a bound on its rating.",
                "{name} は全勝か全敗のため、{elo:.0} はレートの上限か下限にすぎません。"
            )
        };
        self.warnings.iter().cloned().chain(bounded.map(note)).collect()
    }

    pub fn names(&self) -> Vec<String> {
        self.players.iter().map(|player| player.name.clone()).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rating_may_carry_its_error() {
        let read = |text| parse_rated(text).ok().map(|rated| (rated.name, rated.elo, rated.error));
        assert_eq!(read("a=b=-30"), Some(("a=b".to_owned(), -30.0, 0.0)));
        assert_eq!(read("a=3400+-150"), Some(("a".to_owned(), 3400.0, 150.0)));
        assert_eq!(read("a=3400±150"), read("a=3400+-150"));
        for bad in ["a", "=3", "a=", "a=NaN", "a=1e9", "a=1+--1", "a=3,400"] {
            assert_eq!(read(bad), None, "{bad}");
        }
    }
}
