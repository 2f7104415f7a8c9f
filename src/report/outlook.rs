//! Each entrant's chance of passing a stage that is partly played.

use anyhow::Result;
use serde::Serialize;
use tachiai_core::experiment::POINT;
use tachiai_core::language::Language;
use tachiai_core::schedule::swiss::outlook::{OpenStage, Prospect};
use tachiai_core::schedule::swiss::simulate::Model;
use tachiai_core::tr;

use super::document::{Block, Table};
use super::numbers::{percent, signed};
use super::sheet;

/// A next result that came up less often than this says too little to show.
const FEWEST_CASES: u64 = 100;

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Outlook {
    stage: String,
    rounds: usize,
    /// 1 in a stage with no cut, where to pass is to win.
    places: usize,
    simulations: u64,
    sente_advantage: f64,
    draw_rate: f64,
    /// In the order of the standings.
    entrants: Vec<Entrant>,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct Entrant {
    rank: usize,
    name: String,
    points: f64,
    probability: f64,
    /// The chance of passing after that result in its next game. `None` if it has no game left, or
    /// the result is too rare.
    after_win: Option<f64>,
    after_draw: Option<f64>,
    after_loss: Option<f64>,
}

impl Outlook {
    /// `names` and `prospects` are by seed.
    pub fn new(
        stage: &OpenStage,
        names: &[String],
        model: &Model,
        simulations: u64,
        prospects: &[Prospect],
    ) -> Self {
        let entrants = (1..).zip(stage.table.standings()).map(|(rank, row)| {
            let Prospect { passed, after } = prospects[row.seed];
            let [after_loss, after_draw, after_win] = after.map(|(cases, passed)| {
                (cases >= FEWEST_CASES).then(|| passed as f64 / cases as f64)
            });
            Entrant {
                rank,
                name: names[row.seed].clone(),
                points: f64::from(row.points) / f64::from(POINT),
                probability: passed as f64 / simulations as f64,
                after_win,
                after_draw,
                after_loss,
            }
        });
        Self {
            stage: stage.plan.name.clone(),
            rounds: stage.plan.rounds,
            places: stage.plan.places.max(1),
            simulations,
            sente_advantage: model.sente_advantage,
            draw_rate: model.draw_rate,
            entrants: entrants.collect(),
        }
    }

    pub fn blocks(&self, language: Language) -> [Block; 3] {
        let mut table = Table::in_language(
            language,
            ["#", "<Player", "Points", "Chance", "After a win", "After a draw", "After a loss"],
            ["#", "<対局者", "勝点", "確率", "次に勝つと", "引き分けると", "負けると"],
        );
        for entrant in &self.entrants {
            let front =
                [entrant.rank.to_string(), entrant.name.clone(), format!("{:?}", entrant.points)];
            let chances = [
                Some(entrant.probability),
                entrant.after_win,
                entrant.after_draw,
                entrant.after_loss,
            ];
            table.rows.push(front.into_iter().chain(chances.map(percent)).collect());
        }
        let &Self { places, rounds, simulations, .. } = self;
        let goal = match places {
            1 => tr!(language, "first place", "1 位"),
            _ => tr!(language, "the top {places}", "{places} 位以内"),
        };
        let method = tr!(
            language,
            "{simulations} simulations; sente's advantage {advantage} Elo, draws {draws}. The last columns are for the player's \
             next game; a result that came up under {FEWEST_CASES} times is left out.",
            "{simulations} 回のシミュレーション。先手の有利さ {advantage} Elo、引き分け率 {draws}。右の 3 列は次の対局の結果別の確率で、\
             {FEWEST_CASES} 回未満しか現れなかった結果は省きます。",
            advantage = signed(Some(self.sente_advantage)),
            draws = percent(Some(self.draw_rate))
        );
        let title = tr!(
            language,
            "Chances of {goal} after round {rounds}",
            "{rounds} 回戦終了時に {goal}である確率"
        );
        [Block::Heading(title), Block::Table(table), Block::Lines(vec![method])]
    }

    pub fn as_csv(&self) -> Result<Vec<u8>> {
        sheet::write(&self.entrants, "rank name points probability after_win after_draw after_loss")
    }
}
