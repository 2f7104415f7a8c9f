//! The machines of a cluster run.

use anyhow::Result;
use tachiai_core::finding::{Code, Finding};
use tachiai_core::{both, tr};

use super::Section;
use crate::report::View;
use crate::report::document::{Block, Table};
use crate::report::numbers::{percent, whole};
use crate::report::source::Source;
use crate::report::workers::{WorkerRow, mark_left_out};

impl Section for Vec<WorkerRow> {
    fn of(source: &Source, findings: &mut Vec<Finding>) -> Result<Self> {
        let mut rows = source.digest.workers.rows();
        mark_left_out(&mut rows, source.run.as_ref().map_or(&[], |run| run.left_out));
        for WorkerRow { name, stands_apart, left_out, starvation, .. } in &rows {
            let apart = stands_apart.then(|| {
                both!(
                    "The results of worker {name} stand apart from the others'. Check that machine.",
                    "ワーカー {name} の成績が他のワーカーと異なります。そのマシンを確認してください。"
                )
            });
            // The reason is stored in English.
            let left_out = left_out.as_ref().map(|reason| {
                both!(
                    "Worker {name} was left out, and the games in doubt were given to others: {reason}.",
                    "ワーカー {name} は反則負けが続いたため除外し、疑わしい対局は他のワーカーで指し直しました。"
                )
            });
            let starved = starvation
                .as_ref()
                .map(|text| both!("Worker {text}", "ワーカー {text}", text = text));
            let all = [
                (Code::WorkerApart, apart),
                (Code::WorkerLeftOut, left_out),
                (Code::WorkerStarved, starved),
            ];
            findings
                .extend(all.into_iter().filter_map(|(code, text)| Some(Finding::new(code, text?))));
        }
        Ok(rows)
    }

    fn blocks(&self, View { language, .. }: View) -> Vec<Block> {
        let mut table = Table::in_language(
            language,
            ["<Worker", "Games", "Nodes a second", "CPU wait", "Forfeits", "<Results"],
            ["<ワーカー", "対局数", "NPS", "CPU 待ち", "反則負け", "<成績"],
        );
        for row in self {
            let verdict = match row.p_value {
                _ if row.left_out.is_some() => tr!(language, "left out", "除外"),
                Some(p) if row.stands_apart => {
                    tr!(language, "stand apart (p = {p:.1e})", "他と異なる (p = {p:.1e})")
                }
                Some(_) => tr!(language, "like the others", "他と同様"),
                None => "-".to_owned(),
            };
            table.rows.push(vec![
                row.name.clone(),
                row.games.to_string(),
                whole(row.nodes_per_second),
                percent(row.cpu_wait),
                row.forfeits.to_string(),
                verdict,
            ]);
        }
        table.titled(tr!(language, "Workers", "ワーカー"))
    }
}
