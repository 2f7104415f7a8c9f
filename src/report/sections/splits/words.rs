//! The splits as a table for each pairing, and sentences that say whether its rows differ.

use tachiai_core::both;
use tachiai_core::game::strategy::Rook::{Ranging, Static};
use tachiai_core::game::turning::Phase;
use tachiai_core::language::Text;
use tachiai_core::tr;

use super::{ByColor, ByPhase, ByRook, ByStrategy, Row, SplitReport, Splits};
use crate::report::View;
use crate::report::document::{Block, Table};
use crate::report::numbers::{elo_interval, percent, record, signed};

/// Of more pairings than this, only those with a difference are shown.
const MOST_IN_FULL: usize = 2;

trait Key: Sized {
    fn title(&self) -> Text;
    /// What the split goes by, after "by".
    fn subject() -> Text;
    /// What rows that are apart mean. `best` is the title of the one with the highest score.
    fn meaning(a: &str, best: &Text) -> Text;
}

impl Key for ByStrategy {
    fn title(&self) -> Text {
        match (self.sente, self.gote) {
            (Static, Static) => both!("Double static rook", "相居飛車"),
            (Static, Ranging) => both!("Gote's ranging rook", "対抗形（後手振り飛車）"),
            (Ranging, Static) => both!("Sente's ranging rook", "対抗形（先手振り飛車）"),
            (Ranging, Ranging) => both!("Double ranging rook", "相振り飛車"),
        }
    }

    fn subject() -> Text {
        both!("strategy", "戦型")
    }

    fn meaning(a: &str, best: &Text) -> Text {
        both!(
            "{a} scored best in this row: {best}.",
            "{a} の成績が最も良いのは「{best}」です。",
            best = best
        )
    }
}

impl Key for ByColor {
    fn title(&self) -> Text {
        if self.color == "black" {
            both!("As sente", "先手番")
        } else {
            both!("As gote", "後手番")
        }
    }

    fn subject() -> Text {
        both!("colour", "手番")
    }

    fn meaning(_: &str, _: &Text) -> Text {
        both!(
            "That gap comes with the colour, and is the same for both engines.",
            "これは手番そのものの有利不利で、どちらのエンジンにも同じだけ現れます。"
        )
    }
}

impl Key for ByRook {
    fn title(&self) -> Text {
        match self.rook {
            Static => both!("Against the ranging rook", "対抗形の居飛車側"),
            Ranging => both!("With the ranging rook", "対抗形の振り飛車側"),
        }
    }

    fn subject() -> Text {
        both!("who had the ranging rook", "どちらが振り飛車か")
    }

    fn meaning(_: &str, _: &Text) -> Text {
        both!(
            "That gap comes with the rook, and is the same for both engines.",
            "これは戦法そのものの有利不利で、どちらのエンジンにも同じだけ現れます。"
        )
    }
}

impl Key for ByPhase {
    fn title(&self) -> Text {
        match self.phase {
            Phase::Opening => both!("Decided by ply 50", "序盤（〜50 手）で決着"),
            Phase::Middlegame => both!("Decided in plies 51-90", "中盤（51〜90 手）で決着"),
            Phase::Endgame => both!("Decided after ply 90", "終盤（91 手〜）で決着"),
        }
    }

    fn subject() -> Text {
        both!("phase", "形勢が決まった時期")
    }

    fn meaning(a: &str, best: &Text) -> Text {
        ByStrategy::meaning(a, best)
    }
}

/// One pairing's splits, as they are gathered.
struct Sheet<'a> {
    view: View<'a>,
    names: [&'a str; 2],
    table: Table,
    /// A sentence for each split whose rows are apart, and the subjects of the others.
    apart: Vec<String>,
    level: Vec<String>,
    differs: bool,
}

impl Sheet<'_> {
    fn add<K: Key>(&mut self, splits: &[SplitReport<K>]) {
        let Some(split) = splits.iter().find(|split| [&split.a, &split.b] == self.names) else {
            return;
        };
        let language = self.view.language;
        self.table.rows.extend(split.rows.iter().map(|row| {
            vec![
                row.key.title().get(language).to_owned(),
                row.games.to_string(),
                record(row.wins, row.losses, row.draws),
                percent(Some(row.score)),
                signed(row.elo),
                elo_interval(row.elo_low, row.elo_high),
            ]
        }));
        self.differs |= split.differs;
        let best = split.rows.iter().max_by(|x, y| x.score.total_cmp(&y.score));
        match best.zip(split.p_value).filter(|_| split.are_apart) {
            Some((Row { key, .. }, p)) => self.apart.push(tr!(
                language,
                "The results differ by {subject} (p = {p:.1e}). {meaning}",
                "{subject}によって成績が違います (p = {p:.1e})。{meaning}",
                subject = K::subject(),
                meaning = K::meaning(self.view.label(self.names[0]), &key.title())
            )),
            None => self.level.push(K::subject().get(language).to_owned()),
        }
    }

    fn blocks(mut self) -> Vec<Block> {
        let (language, [a, b]) = (self.view.language, self.names.map(|name| self.view.label(name)));
        if !self.level.is_empty() {
            self.apart.push(tr!(
                language,
                "The rows differ by no more than chance for {subjects}.",
                "{subjects}による差は、偶然の範囲です。",
                subjects = Text::list(&self.level)
            ));
        }
        let title = tr!(
            language,
            "Where the difference lies: {a} against {b}",
            "差の内訳: {a} から見た対 {b} の成績"
        );
        [self.table.titled(title), vec![Block::Lines(self.apart)]].concat()
    }
}

pub fn blocks(splits: &Splits, view @ View { language, .. }: View) -> Vec<Block> {
    // Every pairing that has a split has the one by colour.
    let (mut blocks, mut unshown) = (Vec::new(), 0);
    for SplitReport { a, b, .. } in &splits.colors {
        let table = Table::in_language(
            language,
            ["<", "Games", "W-L-D", "Score", "Elo", "95% for all rows"],
            ["<", "対局数", "勝-敗-分", "得点率", "Elo", "95% 同時信頼区間"],
        );
        let (apart, level) = Default::default();
        let mut sheet = Sheet { view, names: [a, b], table, apart, level, differs: false };
        sheet.add(&splits.strategies);
        sheet.add(&splits.colors);
        sheet.add(&splits.rooks);
        sheet.add(&splits.phases);
        if sheet.differs || splits.colors.len() <= MOST_IN_FULL {
            blocks.extend(sheet.blocks());
        } else {
            unshown += 1;
        }
    }
    if unshown > 0 {
        let all = splits.colors.len();
        blocks.push(Block::Lines(vec![tr!(
            language,
            "In {unshown} of {all} pairings, the results by strategy and by phase differ by no more than chance. \
             --format json has their rows.",
            "{all} 組中 {unshown} 組では、戦型と形勢が決まった時期による差は偶然の範囲です。内訳は --format json にあります。"
        )]));
    }
    blocks
}
