//! Screens, sweeps, scalings, bisections and tunes, on an engine whose strength is planted.

#[cfg(unix)]
mod git;
mod params;
mod refusals;

use serde_json::{Value, json};

use crate::support::*;

pub const TERMS: &str = "--tc nodes=50 --openings kings.sfen --seed 1";
/// `a` gains about 240 Elo, `b` loses about 100, and `idle` does nothing.
pub const SCREEN: &str = "screen {} --elo1 60 --patch name=a,option.A=400 --patch name=b,option.B=60 --patch name=idle,option.Idle=1";
const SWEEP: &str = "sweep {} --vary Peak=1..9:2 --games 600";
const TUNE: &str = "tune own.params --engine {} --pace short --games 400";

pub fn dice(odds: u32) -> String {
    scripted(&format!("d{odds}"), &format!("DICE={odds}"))
}

fn project() -> Sandbox {
    let sandbox = Sandbox::new();
    write_book(&sandbox);
    sandbox.write("own.params", "A, int, 100, 50, 1000 // gains\nIdle, int, 500, 0, 1000\n");
    sandbox
}

/// `{}` in `line` is an engine of middling strength. Returns the last stage's report.
#[track_caller]
fn play(sandbox: &Sandbox, line: &str) -> Value {
    sandbox.run(&format!("{line} {TERMS} --format json"), &[&dice(5)]).expect(0).json()
}

fn column(rows: &Value, key: &str) -> Value {
    rows.as_array().unwrap().iter().map(|row| row[key].clone()).collect()
}

/// Six builds, of which the fourth is the first weak one.
fn builds() -> Vec<String> {
    let odds = [8, 8, 8, 3, 3, 3].into_iter().enumerate();
    odds.map(|(at, odds)| scripted(&format!("b{at}"), &format!("DICE={odds},BUILD={at}"))).collect()
}

#[test]
fn a_screen_judges_each_patch_and_confirms_the_winners_on_other_openings() {
    let sandbox = project();
    let second =
        play(&sandbox, &format!("{SCREEN} --patch name=c,option.C=300 --confirm --out run"));
    let patches = &sandbox.report("run")["patches"];
    assert_eq!(column(patches, "verdict"), json!(["H1", "H0", "H0", "H1"]));
    assert!(
        patches[2]["elo_low"].as_f64() < Some(0.0) && patches[2]["elo_high"].as_f64() > Some(0.0)
    );
    let test = &second["pairings"][0];
    assert_eq!([&test["a"], &test["b"], &test["sprt"]["verdict"]], ["a + c", "d5", "H1"]);
    let [first, then] = ["run", "run-then"].map(|run| column(&sandbox.games(run).into(), "start"));
    assert!(
        then.as_array().unwrap().iter().all(|start| !first.as_array().unwrap().contains(start))
    );
    sandbox.run("list .", &[]).expect(0).says("2 of 4");
    sandbox.run("resume run", &[]).expect(0).says("H1 accepted");
}

#[test]
fn a_broken_patch_leaves_the_field_and_the_others_are_still_judged() {
    let sandbox = project();
    let report = play(&sandbox, &format!("{SCREEN} --patch name=crash,option.Crash=1 --out run"));
    assert_eq!(column(&report["patches"], "verdict"), json!(["H1", "H0", "H0", "H0"]));
    assert_eq!(column(&report["patches"], "broken"), json!([false, false, false, true]));
    assert_eq!(column(&report["findings"], "code")[0], "broken_patch");
    assert_eq!(report["answer"]["in_doubt"], false);
    sandbox.run("report run", &[]).says("crash decided the games alone");
}

#[test]
fn with_nothing_to_confirm_the_exit_code_is_that_of_a_failed_test() {
    let line = format!("screen {{}} --patch option.B=50 --elo1 60 --confirm --out run {TERMS}");
    let sandbox = project();
    sandbox.run(&line, &[&dice(5)]).expect(3).says("nothing to confirm").says("0 of 1");
    assert!(!sandbox.path("run-then").exists());
}

#[test]
fn a_sweep_says_peak_no_difference_or_look_further() {
    let sandbox = project();
    let second =
        play(&sandbox, &format!("{SWEEP} --each option.Peak=8 --confirm --elo1 60 --out run"));
    assert_eq!(second["pairings"][0]["a"], "Peak=5");
    assert_eq!(second["pairings"][0]["sprt"]["verdict"], "H1");
    let sweep = &sandbox.report("run")["sweep"];
    assert_eq!((&sweep["shape"], &sweep["best"]), (&json!("peak"), &json!(5.0)));
    assert!(sweep["points"][2]["games"].as_u64() > sweep["points"][0]["games"].as_u64());
    for (vary, shape) in [("Idle=1..9:2", "no_difference"), ("A=50/100/200/400", "look_further")] {
        let found = play(&sandbox, &format!("sweep {{}} --vary {vary} --games 400"));
        assert_eq!(found["sweep"]["shape"], shape);
        assert_eq!(found["sweep"]["best"].is_null(), shape == "no_difference");
    }
}

#[test]
fn a_sweep_mixes_two_evaluations() {
    let sandbox = Sandbox::new();
    sandbox.run("blend nnue builtin --out own", &[]).expect(0);
    let line =
        "sweep nnue --blend own builtin --vary 0/50/100 --tc nodes=20 --max-moves 30 --games 12";
    sandbox.run(&format!("{line} --out run --queue"), &[]).expect(0);
    std::fs::remove_dir_all(sandbox.path("own")).unwrap();
    sandbox.run("resume run", &[]).expect(0).says("No difference between the values of mix");
}

#[test]
fn a_scaling_finds_what_a_doubling_is_worth_and_a_gain_as_a_multiple() {
    let sandbox = project();
    let one = &play(&sandbox, "scale {} --steps 2 --games 400")["scale"];
    assert_eq!(column(&one["steps"], "level"), json!(["nodes=100", "nodes=200"]));
    assert!(
        one["slope_low"].as_f64() > Some(30.0) && one["slope_high"].as_f64() < Some(200.0),
        "{one}"
    );
    // Twice the odds are just what twice the nodes give.
    let line = format!("scale {{}} {{}} --steps 2 --games 1200 --format json {TERMS}");
    let two = &sandbox.run(&line, &[&dice(6), &dice(3)]).expect(0).json()["scale"];
    assert!(
        two["multiple_low"].as_f64() < Some(2.0) && two["multiple_high"].as_f64() > Some(2.0),
        "{two}"
    );
    assert!(two["multiple_low"].as_f64() > Some(1.0), "{two}");
}

#[test]
fn a_bisection_names_the_build_that_lost_or_none() {
    let (sandbox, builds) = (project(), builds());
    let builds: Vec<&str> = builds.iter().map(String::as_str).collect();
    let bisect = |builds: &[&str]| {
        let line =
            format!("bisect {} --loss 100 --format json {TERMS}", "{} ".repeat(builds.len()));
        sandbox.run(&line, builds).expect(0).json()["bisect"].clone()
    };
    let found = bisect(&builds);
    assert_eq!(found["commit"], "b3");
    assert!(found["probability"].as_f64() > Some(0.9) && found["elo"].as_f64() < Some(-100.0));
    let found = bisect(&builds[..3]);
    assert_eq!((&found["commit"], &found["cause"]), (&Value::Null, &json!("no_loss")));
}

#[test]
fn a_tune_says_what_moved_and_confirms_it() {
    let sandbox = project();
    let second = play(&sandbox, &format!("{TUNE} --confirm --elo1 60 --out run"));
    assert_eq!(second["pairings"][0]["sprt"]["verdict"], "H1");
    assert_eq!(column(&sandbox.report("run")["tuning"], "moved"), json!([true, false]));
    sandbox.run("report run", &[]).says("1 of 2 parameters moved");
    sandbox.run("resume run --games 800", &[]).expect(2).says("start a longer run");
}

#[test]
fn a_built_in_is_confirmed_like_any_other_engine() {
    let sandbox = Sandbox::new();
    sandbox.write("own.params", "MultiPV, int, 8, 1, 12, 3, 0.2");
    let line = "tune own.params --engine material --tc nodes=60 --games 20 --seed 1";
    let played = sandbox.run(&format!("{line} --confirm --elo1 200 --out run"), &[]);
    assert!([0, 3].contains(&played.code), "{}", played.stderr);
    assert_eq!(sandbox.report("run-then")["pairings"][0]["a"], "tuned");
}

#[test]
fn a_study_at_its_cap_is_undecided_and_has_started_each_variant_once() {
    let (sandbox, engine) = (project(), format!("{},env.LOG=log", dice(5)));
    let line =
        "screen {} --patch option.A=101 --patch option.B=101 --patch option.C=101 --games 80";
    sandbox.run(&format!("{line} {TERMS} --concurrency 1 --confirm"), &[&engine]).expect(4);
    sandbox.run("list", &[]).says("0 of 3 patches passed (3 undecided)");
    // Eight variants, each tried once and then started once.
    assert_eq!(sandbox.pids("log").len(), 16);
}

#[test]
fn each_study_has_one_result_at_any_concurrency_after_kills_and_from_the_queue() {
    let (builds, one) = (builds(), [dice(5)]);
    for (section, line, engines) in [
        ("patches", SCREEN, &one[..]),
        ("sweep", SWEEP, &one),
        ("scale", "scale {} --steps 2 --games 300", &one),
        ("bisect", "bisect {} {} {} {} {} {} --loss 100", &builds),
        ("tuning", TUNE, &one),
    ] {
        let (sandbox, line) = (project(), format!("{line} {TERMS}"));
        let engines: Vec<&str> = engines.iter().map(String::as_str).collect();
        let dry =
            sandbox.run(&format!("{line} --dry-run --format json"), &engines).expect(0).json();
        assert!(dry["estimate"]["games"].as_u64() > Some(0), "{dry}");
        assert!(dry["estimate"]["hours"].as_f64() > Some(0.0), "{dry}");
        sandbox.run(&format!("{line} --concurrency 1 --out calm"), &engines).expect(0);
        sandbox
            .run(&format!("{line} --concurrency 7 --queue --out runs/rough"), &engines)
            .expect(0);
        for games in [5, 40] {
            let _killed = sandbox.spawn("queue", &[]);
            wait_until("it has played", || sandbox.games("runs/rough").len() >= games);
        }
        sandbox.run("queue", &[]).expect(0);
        let [calm, rough] = ["calm", "runs/rough"].map(|run| sandbox.report(run));
        assert!(!calm[section].is_null());
        assert_eq!((&calm[section], &calm["games"]), (&rough[section], &rough["games"]));
    }
}

#[test]
fn a_variant_made_later_plays_the_copies_of_a_queued_run() {
    let sandbox = project();
    sandbox.write("nets/own/nn.bin", "1");
    let engine =
        format!("{},env.OPTIONS=EvalDir type string default x,option.EvalDir=nets/own", dice(5));
    sandbox.run(&format!("{SCREEN} {TERMS} --confirm --queue --out runs/a"), &[&engine]).expect(0);
    std::fs::remove_dir_all(sandbox.path("nets")).unwrap();
    sandbox.run("queue", &[]).expect(0);
    assert_eq!(sandbox.report("runs/a-then")["pairings"][0]["sprt"]["verdict"], "H1");
}
