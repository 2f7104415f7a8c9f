//! What a rehearsal of the championship shows of each entrant, apart from its strength.

use anyhow::Result;
use rsshogi::types::Color;
use serde::Serialize;
use tachiai_core::experiment::{Experiment, Format};
use tachiai_core::game::opening::Opening;
use tachiai_core::game::referee::Referee;
use tachiai_core::game::time_control::{ClockRule, TimeControl};
use tachiai_core::game::{Game, PlayerId, Reason, Score};

use tachiai_core::finding::Finding;

use super::Section;
use crate::report::View;
use crate::report::document::{Block, Table};
use crate::report::source::Source;
use crate::store::{Games, Store};
use tachiai_core::language::{Language, counted, games};
use tachiai_core::tr;

const CLOSEST_CALLS: usize = 3;
/// Beyond this many entrants the text gives one line each, and leaves the details to the JSON.
const MOST_IN_FULL: usize = 4;

/// Times are those of the run's clock, so a scaled clock scales them too. A figure that was not
/// recorded, or does not apply, is `None`.
#[derive(Clone, Debug, Default, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Readiness {
    pub name: String,
    games: u64,
    moves: u64,
    /// The ids of the games.
    lost_on_time: Vec<u64>,
    /// The closest first.
    closest_calls: Vec<CloseCall>,
    /// Time charged less time used.
    rounding_ms: Option<i64>,
    /// How much longer it could have thought, in all, for the same charge.
    rounding_lost_ms: Option<u64>,
    ponder_hits: Option<u64>,
    ponder_misses: Option<u64>,
    /// The slowest start, from launch to `readyok`.
    startup_ms: Option<u64>,
    missed_declarations: Vec<MissedDeclaration>,
    max_moves: u32,
    /// Whether it was sent `MaxMovesToDraw`. `None` for a player over the network.
    told_max_moves: Option<bool>,
    at_move_limit: Vec<AtMoveLimit>,
    /// Options that its profile set for this clock. The event itself would be played with its own.
    replaced_time_options: Vec<String>,
}

#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct CloseCall {
    game: u64,
    /// As the clock shows it, so up to one unit more than was really left.
    left_ms: u64,
}

#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct MissedDeclaration {
    game: u64,
    /// The first at which it could have declared, counted from the initial position.
    ply: u32,
    turns: u32,
    /// `win`, `draw` or `loss`.
    result: &'static str,
}

#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct AtMoveLimit {
    game: u64,
    /// From its own side; a mate is ±30,000. An engine that knows the limit ends near 0.
    last_score: Option<i32>,
}

/// One for each entrant on a clock, in a WCSC run. That leaves out the rivals of `--fill`.
fn of_run(store: &Store, experiment: &Experiment) -> Result<Vec<Readiness>> {
    if !matches!(experiment.format, Format::Wcsc { .. }) {
        return Ok(Vec::new());
    }
    let mut rows: Vec<_> =
        (0..experiment.engines.len()).map(|player| Readiness::new(experiment, player)).collect();
    store.each_game(Games::Counted, |game| {
        for color in Color::iter() {
            if let Some((rule, row)) = &mut rows[game.summary.player(color)] {
                row.add(experiment, rule, &game, color);
            }
        }
        Ok(())
    })?;
    Ok(rows.into_iter().flatten().map(|(_, row)| row).filter(|row| row.games > 0).collect())
}

impl Readiness {
    fn new(experiment: &Experiment, player: PlayerId) -> Option<(ClockRule, Self)> {
        let engine = &experiment.engines[player];
        let Some(TimeControl::Clock(rule)) = engine.tc else { return None };
        // Version 1 stored none of these.
        let is_measured = experiment.version > 1;
        let (rounds, ponders) = (is_measured && rule.unit > 1, is_measured && engine.ponder);
        let row = Self {
            name: engine.name.clone(),
            rounding_ms: rounds.then_some(0),
            rounding_lost_ms: rounds.then_some(0),
            ponder_hits: ponders.then_some(0),
            ponder_misses: ponders.then_some(0),
            max_moves: experiment.rules.max_moves,
            replaced_time_options: engine.replaced_time_options.clone(),
            told_max_moves: engine.is_local().then(|| engine.option("MaxMovesToDraw").is_some()),
            ..Self::default()
        };
        Some((rule, row))
    }

    fn add(&mut self, experiment: &Experiment, rule: &ClockRule, game: &Game, color: Color) {
        let (summary, id) = (&game.summary, game.summary.id);
        let Some(result) = summary.result else { return };
        let (effort, half_points) = (summary.effort[color.to_index()], result.half_points(color));
        self.games += 1;
        self.moves += u64::from(effort.moves);
        if summary.reason == Reason::Time && half_points == 0 {
            self.lost_on_time.push(id);
        } else if let Some(left_ms) = effort.least_left_ms {
            self.closest_calls.push(CloseCall { game: id, left_ms });
            self.closest_calls.sort_by_key(|call| call.left_ms);
            self.closest_calls.truncate(CLOSEST_CALLS);
        }

        // A clock that cuts fractions off would have charged the same for up to a unit more.
        let free = if rule.round_up { 0 } else { u64::from(effort.moves) * rule.unit };
        let health = effort.health;
        self.rounding_ms = self.rounding_ms.map(|ms| ms.saturating_add(health.rounding_ms));
        self.rounding_lost_ms =
            self.rounding_lost_ms.map(|ms| ms + free.saturating_add_signed(health.rounding_ms));
        self.ponder_hits = self.ponder_hits.map(|hits| hits + u64::from(health.ponder_hits));
        self.ponder_misses =
            self.ponder_misses.map(|misses| misses + u64::from(health.ponder_misses));
        self.startup_ms = self.startup_ms.max(health.startup_ms);

        let Ok(mut referee) =
            Referee::new(&Opening::new(&game.start, Vec::new()), experiment.rules)
        else {
            return;
        };
        let (mut chances, mut last_score) = (Vec::new(), None);
        let can_declare = |referee: &Referee| {
            referee.turn() == color && referee.declare().winner() == Some(color)
        };
        for (mv, search) in game.searched_moves() {
            if let Some(search) = search.filter(|_| referee.turn() == color) {
                chances.extend(can_declare(&referee).then(|| referee.plies() + 1));
                last_score = search.score;
            }
            referee.play(mv);
        }
        // It may also have resigned, or let its flag fall, when it could have declared.
        let had_the_last_turn =
            matches!(summary.reason, Reason::Resign | Reason::Time | Reason::IllegalMove);
        chances.extend(
            (had_the_last_turn && half_points == 0 && can_declare(&referee))
                .then(|| referee.plies() + 1),
        );
        if let Some(&ply) = chances.first() {
            let (turns, result) = (chances.len() as u32, ["loss", "draw", "win"][half_points]);
            self.missed_declarations.push(MissedDeclaration { game: id, ply, turns, result });
        }
        if summary.reason == Reason::MaxMoves {
            let last_score =
                last_score.map(|score: Score| score.centipawns().clamp(-30_000, 30_000));
            self.at_move_limit.push(AtMoveLimit { game: id, last_score });
        }
    }

    fn flag(&self, language: Language) -> String {
        let calls = self.closest_calls.iter().map(|&CloseCall { game, left_ms }| {
            let left = seconds(left_ms, language);
            tr!(language, "{left} or less left in game {game}", "対局 {game} で残り {left}以下")
        });
        let lost = |game| tr!(language, "LOST game {game} on time", "対局 {game} で時間切れ負け");
        let losses = self.lost_on_time.iter().map(lost);
        listed(losses.chain(calls), tr!(language, "it made no move", "指し手なし"))
    }

    fn rounding(&self, language: Language) -> String {
        let Some(lost) = self.rounding_lost_ms.filter(|_| self.moves > 0) else {
            return "-".to_owned();
        };
        let [a_game, a_move] = [self.games, self.moves].map(|each| seconds(lost / each, language));
        tr!(
            language,
            "{a_game} a game: each move could have run {a_move} longer at no charge",
            "1 局あたり {a_game}（同じ消費時間で、1 手あたりあと {a_move}考えられました）"
        )
    }

    fn pondering(&self, language: Language) -> String {
        match self.ponder_hits.zip(self.ponder_misses) {
            None => "-".to_owned(),
            Some((0, 0)) => tr!(language, "it never pondered", "先読みなし"),
            Some((hits, misses)) => {
                let (all, share) = (hits + misses, 100.0 * hits as f64 / (hits + misses) as f64);
                tr!(language, "{hits} of {all} ({share:.0}%)", "{all} 回中 {hits} 回 ({share:.0}%)")
            }
        }
    }

    fn startup(&self, language: Language) -> String {
        self.startup_ms.map_or("-".to_owned(), |ms| seconds(ms, language))
    }

    fn declarations(&self, language: Language) -> String {
        let missed = self.missed_declarations.iter().map(|missed| {
            let &MissedDeclaration { game, ply, turns, result } = missed;
            let japanese = match result {
                "win" => "勝ち",
                "draw" => "引き分け",
                _ => "負け",
            };
            tr!(
                language,
                "game {game} ({result}): {turns} from ply {ply}",
                "対局 {game}（{japanese}）の {ply} 手目から {turns}",
                turns = counted(turns.into(), "turn", "回")
            )
        });
        listed(missed, tr!(language, "none", "なし"))
    }

    fn move_limit(&self, language: Language) -> String {
        let drawn =
            self.at_move_limit.iter().map(|AtMoveLimit { game, last_score }| match last_score {
                Some(score) => tr!(
                    language,
                    "drew game {game} with a last score of {score:+}",
                    "対局 {game} で引き分け（最後の評価値 {score:+}）"
                ),
                None => tr!(language, "drew game {game}", "対局 {game} で引き分け"),
            });
        let untold = language.pick(
            "; it has no MaxMovesToDraw, so it was not told the limit",
            "。MaxMovesToDraw がないため、最大手数は伝えていません",
        );
        let unreached = tr!(
            language,
            "not reached; a lower --max-moves tries it",
            "到達せず（--max-moves を下げると試せます）"
        );
        listed(drawn, unreached) + if self.told_max_moves == Some(false) { untold } else { "" }
    }

    fn in_full(&self, view @ View { language, .. }: View) -> [Block; 2] {
        let limit = self.max_moves;
        let lines = [
            (
                tr!(language, "Closest calls with the flag", "時間切れに最も近づいた対局"),
                self.flag(language),
            ),
            (tr!(language, "Lost to rounding", "端数処理で損した時間"), self.rounding(language)),
            (tr!(language, "Ponder hits", "先読みの的中"), self.pondering(language)),
            (tr!(language, "Slowest start-up", "最も遅かった起動"), self.startup(language)),
            (tr!(language, "Missed declarations", "入玉宣言の見逃し"), self.declarations(language)),
            (
                tr!(language, "The limit of {limit} plies", "最大手数 {limit} 手"),
                self.move_limit(language),
            ),
        ];
        let title = tr!(
            language,
            "Readiness of {label}, over {games}",
            "{label} の大会準備状況（{games}）",
            label = view.label(&self.name),
            games = games(self.games)
        );
        let lines = lines.into_iter().map(|(what, found)| format!("{what}: {found}"));
        [Block::Heading(title), Block::Lines(lines.collect())]
    }
}

fn seconds(ms: u64, language: Language) -> String {
    tr!(language, "{seconds:.3} s", "{seconds:.3} 秒", seconds = ms as f64 / 1000.0)
}

fn listed(items: impl Iterator<Item = String>, otherwise: String) -> String {
    Some(items.collect::<Vec<_>>().join(", ")).filter(|text| !text.is_empty()).unwrap_or(otherwise)
}

impl Section for Vec<Readiness> {
    fn of(source: &Source, _: &mut Vec<Finding>) -> Result<Self> {
        let run = source.run.as_ref().and_then(|run| Some((run.store?, run.experiment)));
        run.map_or(Ok(Vec::new()), |(store, experiment)| of_run(store, experiment))
    }

    fn blocks(&self, view: View) -> Vec<Block> {
        let mut blocks = match self.len() {
            ..=MOST_IN_FULL => self.iter().flat_map(|row| row.in_full(view)).collect(),
            _ => in_brief(self, view),
        };
        for row in self.iter().filter(|row| !row.replaced_time_options.is_empty()) {
            let (label, options) = (view.label(&row.name), row.replaced_time_options.join(", "));
            blocks.push(Block::Lines(vec![tr!(
                view.language,
                "{label} did not play with its own time settings: its profile set {options} for this short clock. \
                 Give them as options, scaled, to rehearse yours.",
                "{label} は本来の時間設定で指していません。短い持ち時間に合わせて、プロファイルが {options} を設定しました。\
                 本番の設定を試すには、縮めた値をオプションで指定してください。"
            )]));
        }
        blocks
    }
}

fn in_brief(rows: &[Readiness], view @ View { language, .. }: View) -> Vec<Block> {
    let mut table = Table::in_language(
        language,
        [
            "<Player",
            "Lost on time",
            "Least left",
            "Lost to rounding",
            "Ponder hits",
            "Start-up",
            "Missed declarations",
            "At the limit",
        ],
        [
            "<対局者",
            "時間切れ",
            "最少残り時間",
            "端数の損",
            "先読みの的中",
            "起動",
            "宣言の見逃し",
            "最大手数",
        ],
    );
    let time = |ms: Option<u64>| ms.map_or("-".to_owned(), |ms| seconds(ms, language));
    table.rows.extend(rows.iter().map(|row| {
        vec![
            view.label(&row.name).to_owned(),
            row.lost_on_time.len().to_string(),
            time(row.closest_calls.first().map(|call| call.left_ms)),
            time(row.rounding_lost_ms.map(|ms| ms / row.games)),
            row.pondering(language),
            row.startup(language),
            row.missed_declarations.len().to_string(),
            row.at_move_limit.len().to_string(),
        ]
    }));
    table.without_blanks().titled(tr!(
        language,
        "Readiness (--format json names the games)",
        "大会準備状況（対局番号は --format json にあります）"
    ))
}
