//! How the machine and the engines held up.

use tachiai_core::tr;

use super::Shown;
use crate::report::document::{Block, Table};
use crate::report::numbers::{percent, whole};
use crate::report::{PlayerRow, View};

#[derive(Debug, Default)]
pub struct Health;

impl Shown for Health {
    fn blocks(View { report, language }: View) -> Vec<Block> {
        let mut table = Table::in_language(
            language,
            ["<Player", "Nodes/s", "CPU wait", "Saved by margin", "Excused", "Lacked a member"],
            ["<対局者", "NPS", "CPU 待ち", "マージンで救済", "免除した時間", "メンバー欠け"],
        );
        // Without a clock, time costs an engine nothing.
        let has_a_clock = report.sections.run.as_ref().is_some_and(|run| run.has_a_clock);
        let if_timed = |cell: String| if has_a_clock { cell } else { "-".to_owned() };
        for PlayerRow { label, health, .. } in &report.figures.players {
            let excused = health.excused_ms as f64 / 1000.0;
            let cells = [
                whole(health.nps),
                if_timed(percent(health.cpu_wait)),
                if_timed(health.margin_moves.to_string()),
                if_timed(tr!(language, "{excused:.1} s", "{excused:.1} 秒")),
                whole((health.lost_member_moves > 0).then_some(health.lost_member_moves as f64)),
            ];
            if cells[..2] != ["-", "-"] && !report.has_own_question() {
                table.rows.push([label.clone()].into_iter().chain(cells).collect());
            }
        }
        table.without_blanks().titled(tr!(language, "Health", "動作状況"))
    }
}
