//! Engines other than YaneuraOu: their files, their habits and their bugs.

mod conduct;
mod ensembles;
mod habits;
mod identity;
mod machine;

use serde_json::Value;

use crate::support::*;

const TERMS: &str = "--tc nodes=1000 --openings startpos --concurrency 1 --games 2";
const DLSHOGI: &str = "OPTIONS=DNN_Model type string default model.onnx;UCT_Threads type spin default 2 min 0 max 9;\
    Time_Margin type spin default 1000 min 0 max 9999;C_init type spin default 144 min 0 max 500;\
    Const_Playout type spin default 0 min 0 max 9999;DfPn_Hash type spin default 2048 min 64 max 4096";

/// A match of `engine` against a plain scripted one, into `run`.
fn play(sandbox: &Sandbox, engine: &str, flags: &str) -> Outcome {
    sandbox.run(
        &format!("match {{}} {{}} {TERMS} --out run {flags}"),
        &[engine, &scripted("other", "")],
    )
}

/// The first engine of the plan.
fn planned(sandbox: &Sandbox, engine: &str) -> Value {
    play(sandbox, engine, "--dry-run --format json").expect(0).json()["plan"]["engines"][0].take()
}

fn warnings(sandbox: &Sandbox) -> String {
    sandbox.report("run")["warnings"].to_string()
}
