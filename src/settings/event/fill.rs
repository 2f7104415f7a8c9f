//! Rivals for an entrant who has none: built-ins at graded strengths.

use tachiai_core::game::time_control::TimeControl;
use tachiai_core::random::Random;

use crate::settings::engine_spec::EngineSpec;

/// Nodes a move at the top and at the bottom of the field. All the games among 24 such rivals
/// take about as long as the entrant's own eight at a hundredth of the clock.
const MOST_NODES: f64 = 50_000.0;
const FEWEST_NODES: f64 = 500.0;
/// Keeps the rivals' random numbers apart from the openings'.
const STREAM: u64 = u64::MAX;

/// The strongest first. Fixed nodes make a game depend only on its two players, so `seed` moves
/// each rival a little within its grade, and another seed gives other games.
pub fn rivals(count: usize, seed: u64) -> Vec<EngineSpec> {
    let mut random = Random::stream(seed, STREAM);
    let rival = |grade: usize| {
        let kind = match 100 * grade / count {
            0..60 => ["nnue", "kppt"][grade % 2],
            60..85 => "classic",
            _ => "material",
        };
        let depth = (grade as f64 + random.fraction()) / count as f64;
        let nodes = (MOST_NODES * (FEWEST_NODES / MOST_NODES).powf(depth)).round() as u64;
        EngineSpec {
            name: Some(format!("rival{}-{kind}", grade + 1)),
            builtin: Some(kind.to_owned()),
            tc: Some(TimeControl::Nodes(nodes)),
            ponder: Some(crate::settings::engine_spec::Ponder::Off),
            is_rival: true,
            ..EngineSpec::default()
        }
    };
    (0..count).map(rival).collect()
}
