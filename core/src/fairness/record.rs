//! One engine's conduct over a run, and when it is worth a warning.

use rsshogi::types::Color;

use crate::both;
use crate::finding::{Code, Finding};
use crate::game::conduct::Lapses;
use crate::game::{Effort, Summary};
use crate::language::{self, Text, counted};

/// A limit is ignored if it was passed on this share of the moves, and on two or more.
const IGNORED: f64 = 0.2;
/// Scores are from the wrong side if this share of the clear ones is, in this many games or more.
const WRONG_SIDE: f64 = 0.8;
const FEWEST_WRONG: u64 = 3;

#[derive(Clone, Copy, Debug, Default)]
struct Tally {
    count: u64,
    /// The game with the lowest id.
    first: Option<(u64, Lapses)>,
}

impl Tally {
    fn add(&mut self, game: u64, lapses: Lapses) {
        self.count += u64::from(lapses.count);
        if !lapses.is_empty() && self.first.is_none_or(|(first, _)| game < first) {
            self.first = Some((game, lapses));
        }
    }

    /// How many, where the first was, and its figure.
    fn cite(&self) -> Option<(u64, Text, i64)> {
        let (game, Lapses { ply, figure, .. }) = self.first?;
        Some((self.count, both!("game {game}, ply {ply}", "対局 {game} の {ply} 手目"), figure))
    }
}

#[derive(Clone, Copy, Debug, Default)]
struct Signs {
    right: u64,
    wrong: Tally,
}

impl Signs {
    fn are_mostly_wrong(&self) -> bool {
        self.wrong.count as f64 >= WRONG_SIDE * (self.wrong.count + self.right) as f64
    }
}

#[derive(Clone, Debug, Default)]
pub struct Record {
    moves: u64,
    over_nodes: Tally,
    over_depth: Tally,
    /// As sente, as gote, and in the games that it won.
    signs: [Signs; 3],
    illegal_lines: Tally,
    unkept_mates: Tally,
    lost_members: Tally,
}

impl Record {
    pub fn add(&mut self, game: &Summary, color: Color) {
        let Effort { moves, conduct, .. } = game.effort[color.to_index()];
        self.moves += u64::from(moves);
        self.over_nodes.add(game.id, conduct.over_nodes);
        self.over_depth.add(game.id, conduct.over_depth);
        self.illegal_lines.add(game.id, conduct.illegal_lines);
        self.unkept_mates.add(game.id, conduct.unkept_mate);
        self.lost_members.add(game.id, conduct.lost_members);
        let has_won =
            game.result_on_the_board().is_some_and(|result| result.winner() == Some(color));
        for at in [color.to_index()].into_iter().chain(has_won.then_some(2)) {
            self.signs[at].right += u64::from(conduct.right_sign);
            self.signs[at].wrong.add(game.id, conduct.wrong_sign);
        }
    }

    pub fn moves_with_a_lost_member(&self) -> u64 {
        self.lost_members.count
    }

    pub fn findings(&self, name: &str) -> impl Iterator<Item = Finding> {
        let wrong_side = self.wrong_side(name);
        let line = self.illegal_lines.cite().map(|(lines, place, _)| {
            both!(
                "{name} printed {lines} with an illegal move, among those that were checked (first in {place}).",
                "{name} の読み筋のうち、調べた中の {lines}に非合法手がありました（最初は{place}）。",
                lines = counted(lines, "main line", "本"),
                place = place
            )
        });
        // A mate of the wrong sign is the same fault again.
        let mate = self.unkept_mates.cite().filter(|_| wrong_side.is_none());
        let mate = mate.map(|(games, place, length)| {
            both!(
                "{name} claimed a mate and did not win, in {games} (first in {place}: {mate}).",
                "{name} は {games}で、詰みを読み切ったと出力しながら勝てませんでした（最初は{place}: {mate}）。",
                games = language::games(games),
                place = place,
                mate = match length {
                    1.. => both!("mate in {length}", "{length} 手詰め"),
                    _ => both!("mate", "詰み"),
                }
            )
        });
        let members = self.lost_members.cite().map(|(moves, place, _)| {
            both!(
                "{name} lacked a member, dead or late, on {moves} of {all} (first in {place}).",
                "{name} は {all}中 {moves} 手で、異常終了か遅れのために合議のメンバーを欠きました（最初は{place}）。",
                // A move that it forfeited is not among its moves.
                all = language::moves(self.moves.max(moves)),
                place = place
            )
        });
        let nodes = [both!("node limit", "ノード数制限"), both!("nodes", "ノード")];
        let depth = [both!("depth limit", "深さ制限"), both!("plies deep", "手の深さ")];
        let found = [
            (Code::IgnoredNodeLimit, self.ignored_limit(name, &self.over_nodes, nodes)),
            (Code::IgnoredDepthLimit, self.ignored_limit(name, &self.over_depth, depth)),
            (Code::WrongSide, wrong_side),
            (Code::IllegalLine, line),
            (Code::UnkeptMate, mate),
            (Code::LostMembers, members),
        ];
        found.into_iter().filter_map(|(code, text)| Some(Finding::new(code, text?)))
    }

    fn ignored_limit(&self, name: &str, tally: &Tally, [limit, unit]: [Text; 2]) -> Option<Text> {
        let (moves, place, figure) = tally.cite()?;
        (moves >= 2 && moves as f64 >= IGNORED * self.moves as f64).then(|| {
            both!(
                "{name} ignores its {limit}, which puts the result in doubt: it searched far beyond it on {moves} of {all} \
                 ({place}: {figure} {unit}). Mend it, or use a clock.",
                "{name} は{limit}を守っていません。{all}中 {moves} 手で大きく超えました（{place}: {figure} {unit}）。\
                 エンジンを直すか、時間制で対局してください。",
                limit = limit,
                unit = unit,
                place = place,
                all = language::moves(self.moves)
            )
        })
    }

    /// A weak engine may be sure of itself until it loses, but with either colour, and not when it wins.
    fn wrong_side(&self, name: &str) -> Option<Text> {
        let [sente, gote, wins] = &self.signs;
        let is_wrong =
            |signs: &Signs| signs.wrong.count >= FEWEST_WRONG && signs.are_mostly_wrong();
        let (signs, whose, which) =
            if is_wrong(gote) && sente.right >= FEWEST_WRONG.max(4 * sente.wrong.count) {
                (gote, both!("sente's", "先手"), both!("as gote", "後手番で"))
            } else if is_wrong(wins) {
                (wins, both!("the wrong", "相手"), both!("that it won", "勝った対局で"))
            } else {
                return None;
            };
        let (wrong, place, score) = signs.wrong.cite()?;
        Some(both!(
            "{name} scores from {whose} side, which puts the result in doubt, and spoils adjudication and teacher data: \
             its last score named the loser in {wrong} of {clear} {which} ({place}: {score:+}). USI scores are the mover's.",
            "{name} は評価値を{whose}から見た値で出力しており、勝敗判定と教師データが狂います。{which}大差のついた {clear}中 {wrong} 局で、\
             最後の評価値が敗者の優勢を示していました（{place}: {score:+}）。USI の評価値は手番側から見た値です。",
            whose = whose,
            which = which,
            place = place,
            clear = counted(wrong + signs.right, "clear game", "局")
        ))
    }
}
