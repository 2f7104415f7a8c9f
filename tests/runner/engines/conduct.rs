//! Bugs that an engine's own lines show, and `check --rules`.

use std::io::Write;
use std::process::{Command, Stdio};

use super::*;

const LOSER: &str = "MOVES=5i5h 5a5b resign resign";

#[test]
fn an_ignored_limit_puts_a_verdict_in_doubt_and_fails_its_check() {
    let sandbox = Sandbox::new();
    let engine = scripted("a", "INFO=info depth 30 nodes 50000000 score cp 0");
    let line = format!(
        "sprt {{}} {{}} --tc nodes=1000 --elo1 200 --concurrency 1 --out run --openings {ROOT}/tests/scripted/kings.sfen"
    );
    let said = sandbox.run(&line, &[&engine, &scripted("b", LOSER)]).expect(0);
    said.says("passed, but in doubt")
        .says("a ignores its node limit")
        .says("(game 1, ply 1: 50000000 nodes)");
    assert_eq!(sandbox.report("run")["sprt"]["in_doubt"], true);
    sandbox
        .run("check {}", &[&engine])
        .says("reported 50000000 nodes at nodes=2000")
        .says("reported depth 30");

    let sandbox = Sandbox::new();
    sandbox.play(&engine, &scripted("b", "INFO=info depth 4 score cp 0"), "--tc depth=4");
    assert!(
        warnings(&sandbox).contains("a ignores its depth limit")
            && !warnings(&sandbox).contains("b ignores")
    );
}

#[test]
fn scores_from_sentes_side_are_a_doubt_and_mere_optimism_is_not() {
    for (variables, is_doubt) in [("SENTE_SCORE=900", true), ("INFO=info score cp 900", false)] {
        let sandbox = Sandbox::new();
        sandbox.play(
            &scripted("a", variables),
            &scripted("b", &format!("{LOSER},INFO=info score cp 900")),
            "--games 6",
        );
        let said = warnings(&sandbox);
        assert_eq!(
            said.contains("a scores from sente's side") && said.contains("(game 2, ply 2: -900)"),
            is_doubt,
            "{said}"
        );
        assert!(!said.contains("b scores"), "{said}");
    }
}

#[test]
fn an_illegal_main_line_and_an_unkept_mate_are_named_with_their_plies() {
    let sandbox = Sandbox::new();
    sandbox.play(
        &scripted("a", "INFO=info score mate 3 pv 5i5h 1a1i"),
        &scripted("b", ""),
        "--games 1",
    );
    let said = warnings(&sandbox);
    assert!(said.contains("1 main line with an illegal move, among those that were checked (first in game 1, ply 1)"), "{said}");
    assert!(
        said.contains(
            "a claimed a mate and did not win, in 1 game (first in game 1, ply 1: mate in 3)"
        ),
        "{said}"
    );
}

#[test]
fn the_lines_of_a_forfeit_make_the_engine_forfeit_again() {
    let (sandbox, moves) = (Sandbox::new(), "5i5h 5a5b 5h5a");
    let engine = scripted("a", &format!("MOVES={moves}")) + ",option.Threads=2";
    let games = sandbox.play(&engine, &scripted("b", ""), "--games 1 --tc nodes=7");
    let lines = "usi\nsetoption name Threads value 2\nisready\nusinewgame\nposition startpos moves 5i5h 5a5b\ngo nodes 7\n";
    assert_eq!(
        [games[0]["reproduction"].as_str().unwrap(), &sandbox.read("run/forfeits/1.usi")],
        [lines; 2]
    );
    let mut again = Command::new(&*SCRIPTED)
        .env("MOVES", moves)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    again.stdin.take().unwrap().write_all(lines.as_bytes()).unwrap();
    Outcome::of(again.wait_with_output().unwrap()).says("bestmove 5h5a");
}

#[test]
fn a_built_in_knows_every_hard_case_of_the_rules() {
    let checked = Sandbox::new()
        .run("check classic --rules --tc nodes=3000 --format json", &[])
        .expect(0)
        .json();
    let checks = checked["checks"].as_array().unwrap();
    assert_eq!(checks.len(), 51);
    assert_eq!(
        Vec::from_iter(checks.iter().filter(|check| check["status"] != "ok")),
        [&Value::Null; 0]
    );
}

#[test]
fn a_fault_in_the_rules_or_in_a_race_is_named_and_written_out() {
    let sandbox = Sandbox::new();
    let check = |variables: &str| {
        sandbox.run("check {} --rules --out faults", &[&scripted("a", variables)]).expect(1)
    };
    check("MOVES=P*1b").says("played P*1b, which is illegal");
    assert!(
        sandbox
            .read("faults/pawn-drop-mate-sente.usi")
            .contains("position sfen 7nk/9/7G1/9/9/9/9/9/4K4 b P2r2b3g4s3n4l17p 1\ngo ")
    );
    check("MOVES=1c2c").says("played 1c2c, and lost by perpetual check");
    check("MOVES=win,STRICT=1")
        .says("declared, and lost by false declaration")
        .says("declared, and won");
    assert!(sandbox.read("faults/stop-just-after-bestmove.usi").ends_with("byoyomi 1000\nstop\n"));
}

#[test]
fn a_tree_search_that_reports_its_longest_line_has_kept_to_its_depth() {
    let line = "match mcts softmax --tc depth=2 --games 2 --seed 1 --max-moves 80 --strict";
    Sandbox::new().run(line, &[]).expect(0);
}
