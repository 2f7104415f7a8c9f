//! What an engine says about a search.

use std::fmt::Write;
use std::time::Duration;

use crate::search::Report;
use crate::search::dfpn::Solution;
use crate::search::score::{centipawns, mate_distance};

/// One `info` line for each line of the report.
pub fn info(report: &Report, elapsed: Duration) -> String {
    let Report { depth, selective_depth, nodes, .. } = report;
    let nps = u128::from(*nodes) * 1_000_000 / elapsed.as_micros().max(1);
    let mut text = String::new();
    // Writing to a string cannot fail.
    for (rank, line) in (1..).zip(&report.lines) {
        let _ = write!(text, "info depth {depth} seldepth {selective_depth} ");
        if report.lines.len() > 1 {
            let _ = write!(text, "multipv {rank} ");
        }
        let _ = match mate_distance(line.value) {
            Some(plies) => write!(text, "score mate {plies}"),
            None => write!(text, "score cp {}", centipawns(line.value)),
        };
        let _ = write!(text, " nodes {nodes} nps {nps} time {} pv", elapsed.as_millis());
        for mv in &line.moves {
            let _ = write!(text, " {mv}");
        }
        text.push('\n');
    }
    text
}

/// The last `info` lines and `bestmove`.
pub fn conclusion(report: &Report, elapsed: Duration) -> String {
    let note = report.note.as_ref().map_or(String::new(), |note| format!("info string {note}\n"));
    let info = note + &info(report, elapsed);
    match report.lines.first().map(|line| &line.moves[..]) {
        Some([best, reply, ..]) => format!("{info}bestmove {best} ponder {reply}\n"),
        Some([best]) => format!("{info}bestmove {best}\n"),
        // A resignation would pass for a fair loss.
        _ if report.has_failed => format!("{info}bestmove error\n"),
        _ => unsearched("resign", "-0"),
    }
}

/// The answer in a position that the rules have already decided.
pub fn unsearched(action: &str, mate: &str) -> String {
    format!(
        "info depth 0 seldepth 0 score mate {mate} nodes 0 time 0 pv {action}\nbestmove {action}\n"
    )
}

/// The answer to `go mate`.
pub fn checkmate(solution: &Solution) -> String {
    match solution {
        Solution::Mate(line) => {
            format!("checkmate{}\n", line.iter().map(|mv| format!(" {mv}")).collect::<String>())
        }
        Solution::NoMate => "checkmate nomate\n".into(),
        Solution::Unknown => "checkmate timeout\n".into(),
    }
}
