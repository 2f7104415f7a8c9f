//! The built-in engines' commands, through the real binary.
#![cfg(unix)]

mod support;

use support::{ROOT, Sandbox};
use tachiai_engines::KINDS;

const START: &str = "lnsgkgsnl/1r5b1/ppppppppp/9/9/9/PPPPPPPPP/1B5R1/LNSGKGSNL b - 1";

#[test]
fn eval_reads_windows_text_and_prints_a_value_a_line() {
    let sandbox = Sandbox::new();
    sandbox.run("train test-weights kp --out net", &[]).expect(0);
    sandbox.write("in", format!("\u{feff}{START}\r\n\r\nsfen {START}"));
    assert_eq!(
        sandbox.shell("$0 eval nnue --eval-dir net < in", &[]).expect(0).stdout,
        "-1470\n-1470\n"
    );
    let halved = sandbox
        .shell("head -1 in | $0 eval nnue --eval-dir net --option FV_SCALE=32 --format json", &[]);
    assert_eq!(halved.expect(0).json()["value"], -735);
}

#[test]
fn a_bad_position_is_refused_with_its_line() {
    let sandbox = Sandbox::new();
    for (line, complaint) in
        [("hello", "expected one SFEN"), ("9/9/9/9/9/9/9/9/4K4 b - 1", "impossible")]
    {
        sandbox.write("in", format!("{START}\n{line}\n"));
        for command in ["$0 eval classic < in", "$0 mate < in"] {
            sandbox.shell(command, &[]).expect(2).says("line 2").says(complaint);
        }
    }
}

#[test]
fn a_closed_pipe_ends_eval_quietly() {
    let line = "yes \"$1\" 2>/dev/null | { $0 eval material; echo $? > code; } | head -1";
    let sandbox = Sandbox::new();
    let outcome = sandbox.shell(line, &[START]);
    assert_eq!((&*outcome.stdout, &*outcome.stderr, &*sandbox.read("code")), ("0\n", "", "0\n"));
}

#[test]
fn mate_prints_a_line_nomate_or_unknown() {
    let sandbox = Sandbox::new();
    let long = "8k/9/9/9/9/9/9/9/K6+R1 b 2b4g4s4n4l18p 1";
    sandbox.write("in", format!("4k4/9/4P4/9/9/9/9/9/4K4 b G 1\n{START}\n{long}\n"));
    assert_eq!(
        sandbox.shell("$0 mate --nodes 5 < in", &[]).expect(0).stdout,
        "G*5b\nnomate\nunknown\n"
    );
}

/// A change to these counts is a change to how the engines play, and needs an SPRT.
#[test]
fn bench_counts_pin_the_search_and_the_weights() {
    let nodes = |kind| {
        let outcome = Sandbox::new().run("bench {} --depth 9 --format json", &[kind]);
        outcome.expect(0).json()["nodes"].as_u64().unwrap()
    };
    assert_eq!(
        ["material", "classic", "nnue", "kppt", "blend"].map(nodes),
        [19066, 24705, 22481, 23212, 24648]
    );
}

#[test]
fn a_truncated_net_stops_a_match_before_any_game() {
    let sandbox = Sandbox::new();
    sandbox
        .shell("$0 train test-weights kp --out net && head -c 5000 net/nn.bin > nn.bin", &[])
        .expect(0);
    let engine = format!("nnue,option.EvalDir={}", sandbox.path("").display());
    sandbox
        .run("match {} material --out run", &[&engine])
        .expect(2)
        .says("nn.bin: expected 893740 bytes");
}

#[test]
fn a_gauntlet_compares_versions_of_a_net() {
    let sandbox = Sandbox::new();
    sandbox.run("blend nnue builtin --out new", &[]).expect(0);
    sandbox.run("train test-weights kp --out old", &[]).expect(0);
    let engines = "nnue,name=new,option.EvalDir=new nnue,name=old,option.EvalDir=old";
    sandbox
        .run(
            &format!(
                "gauntlet {engines} --tc nodes=500 --games 4 --concurrency 1 --seed 1 --out run"
            ),
            &[],
        )
        .expect(0);
    assert_eq!(sandbox.report("run")["pairings"][0]["wins"], 4);
}

#[test]
fn every_built_in_plays_whole_games_by_the_rules() {
    for kind in KINDS {
        for game in Sandbox::new().play(kind, "material,name=rival", "--tc nodes=300") {
            let reason = game["reason"].as_str().unwrap();
            let is_fair = ["checkmate", "repetition", "declaration", "max_moves"].contains(&reason);
            assert!(is_fair, "{kind}: {reason}");
        }
    }
}

#[test]
fn bonanza_learns_from_a_run_and_skips_a_record_that_is_broken() {
    let sandbox = Sandbox::new();
    sandbox.play("classic", "material", "--tc nodes=100");
    sandbox.write("bad.sfen", "startpos moves 7g7f\nstartpos moves 0z0z\n");
    let outcome = sandbox.run("train bonanza run bad.sfen --rounds 1 --out out --format json", &[]);
    let report = outcome.expect(0).says("skipped bad.sfen:2").json();
    assert_eq!(report["pieces"][0]["published"], 106);
    sandbox.run("bench kppt --eval-dir out --depth 1", &[]).expect(0);
}

#[test]
fn the_recipe_makes_weights_that_play_and_does_nothing_twice() {
    let (sandbox, recipe) = (Sandbox::new(), format!("{ROOT}/engines/weights/recipe"));
    sandbox.shell("\"$1\" \"$0\" work short", &[&recipe]).expect(0);
    let weights = "--eval-dir work/weights --nodes 1000";
    sandbox.run(&format!("bench blend {weights}"), &[]).expect(0);
    sandbox.run(&format!("bench mcts {weights} --option PolicyDir=work/weights"), &[]).expect(0);
    assert_eq!(sandbox.shell("\"$1\" \"$0\" work short", &[&recipe]).expect(0).stdout, "");
}
