//! What an engine must be fit for, if it is to make teacher data.

use anyhow::{Context, Result, ensure};
use tachiai_core::experiment::data::{DataPlan, LARGEST_BATCH};
use tachiai_core::experiment::{Entrant, Source};
use tachiai_core::game::opening::Opening;
use tachiai_core::game::time_control::TimeControl;

use super::probe::Probed;
use crate::records::training::has_every_piece;

/// Above this, the pause between two games is a small part of a game.
const MOST_NODES: u64 = 20_000;
const MOST_DEPTH: u32 = 8;

pub fn complete(plan: &mut DataPlan, engine: &Probed, openings: &[Opening]) -> Result<()> {
    let (name, lines) = (&engine.entrant.name, plan.variety.lines);
    ensure!(
        !engine.entrant.ponder,
        "one process plays both sides, so \"{name}\" cannot ponder\n  help: leave --ponder out"
    );
    if lines > 1 {
        let option = engine.handshake.option("MultiPV");
        let option = option.with_context(|| format!("engine \"{name}\" has no option MultiPV\n  help: give --multipv 1, and vary the games with --random-moves"))?;
        option.check(&lines.to_string()).context("--multipv")?;
    }
    ensure!(
        openings.iter().any(|opening| has_every_piece(opening.start())),
        "no opening has all 40 pieces, and no format of teacher data holds a position without them\n  help: give --openings a book without handicaps"
    );
    // MultiPV cannot change within a game.
    let keeps_its_options = lines == 1 || plan.keeps_candidates;
    if is_hasty(&engine.entrant) && keeps_its_options && !engine.entrant.restart {
        plan.batch = LARGEST_BATCH;
    }
    Ok(())
}

/// Whether its games are so short that the pause between them counts, and a busy machine changes
/// none of them. To clear itself, YaneuraOu computes for 25 ms and sleeps for 100.
pub fn is_hasty(engine: &Entrant) -> bool {
    let is_short = match engine.tc {
        Some(TimeControl::Nodes(nodes) | TimeControl::JitteredNodes { nodes, .. }) => {
            nodes <= MOST_NODES
        }
        Some(TimeControl::Depth(depth)) => depth <= MOST_DEPTH,
        _ => false,
    };
    let is_plain = engine.source == Source::Program && engine.threads <= 1 && !engine.uses_gpu;
    is_short && is_plain
}
