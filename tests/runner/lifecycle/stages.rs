//! The second stage of `--then`.

use std::collections::BTreeSet;

use super::*;

fn start(sandbox: &Sandbox, flags: &str) -> Outcome {
    sandbox.run(&format!("sprt {NEW} {BASE} {TERMS} {TEST} --out runs/test {flags}"), &[])
}

#[test]
fn more_games_reach_a_second_stage_that_waits() {
    let sandbox = project();
    start(&sandbox, "--games 4").expect(4);
    sandbox.run("resume runs/test --games 1000", &[]).expect(0);
    assert_eq!(listed(&sandbox, "test-then")["verdict"], "H1");
}

#[test]
fn more_games_reach_a_second_stage_that_has_begun() {
    let sandbox = project();
    // Against this base, the first stage needs fewer games than the second.
    let line = format!(
        "sprt {NEW} engine/coin,option.EvalDir=../nets/e5 {TERMS} {TEST} --games 14 --out runs/test"
    );
    sandbox.run(&line, &[]).expect(4).says("The first stage has passed");
    sandbox.run("resume runs/test --games 1000", &[]).expect(0);
    assert_eq!(listed(&sandbox, "test-then")["verdict"], "H1");
}

#[test]
fn keep_going_reaches_the_second_stage() {
    let sandbox = project();
    let engines = [scripted("new", ""), scripted("base", "FAULT=crash")];
    let line = format!("sprt {{}} {{}} {TERMS} --elo1 60 --then nodes=90 --out runs/test");
    sandbox.run(&line, &[&engines[0], &engines[1]]).expect(1).says("--keep-going");
    sandbox.run("resume runs/test --keep-going", &[]).expect(0);
    assert_eq!(listed(&sandbox, "test-then")["verdict"], "H1");
}

#[test]
fn a_test_that_is_queued_later_plays_its_copies_in_both_stages() {
    let sandbox = project();
    start(&sandbox, "--games 4").expect(4);
    sandbox.run("resume runs/test --games 1000 --queue", &[]).expect(0);
    sandbox.write("engine/coin", "half a build");
    sandbox.write("nets/e50/nn.bin", "1\n");
    sandbox.run("queue", &[]).expect(0);
    assert_eq!(listed(&sandbox, "test-then")["verdict"], "H1");
}

#[test]
fn the_second_stage_plays_other_openings_in_either_order() {
    for order in ["sequential", "random", "sequential --openings-start 75"] {
        let sandbox = project();
        start(&sandbox, &format!("--openings-order {order}")).expect(0);
        let [first, second] = ["runs/test", "runs/test-then"].map(|folder| {
            let games = sandbox.games(folder);
            games.iter().map(|game| game["start"].to_string()).collect::<BTreeSet<_>>()
        });
        assert!(second.len() > 3 && first.is_disjoint(&second), "{order}: {first:?} {second:?}");
    }
}

#[test]
fn a_book_too_small_for_both_stages_is_named() {
    let sandbox = project();
    let book = sandbox.read("book.sfen");
    sandbox.write("book.sfen", book.lines().take(9).collect::<Vec<_>>().join("\n"));
    start(&sandbox, "").says("of the book unplayed");
}

#[test]
fn the_stage_that_a_killed_start_left_is_never_played_for_another_test() {
    for flags in ["", "--then nodes=70"] {
        let sandbox = project();
        start(&sandbox, "--queue").expect(0);
        sandbox.shell("cd runs/test && rm -r run.sqlite* orders.json copies", &[]).expect(0);
        let line = format!("sprt {NEW}er {BASE}r {TERMS} --elo1 200 --out runs/test {flags}");
        sandbox.run(&line, &[]).expect(0);
        assert_eq!(sandbox.path("runs/test-then").exists(), !flags.is_empty());
        if !flags.is_empty() {
            assert_eq!(sandbox.games("runs/test-then")[0]["black"], "newer");
        }
    }
}

#[test]
fn copies_that_a_killed_start_left_are_cleared_and_a_users_files_are_not() {
    let sandbox = project();
    sandbox.write("runs/test/then/notes.txt", "mine");
    start(&sandbox, "--queue").expect(2).says("is in the way");
    sandbox
        .shell("cd runs/test && rm then/notes.txt && mkdir -p copies then/copies/by-hash", &[])
        .expect(0);
    start(&sandbox, "--queue").expect(0);
}

#[test]
fn a_played_run_called_then_is_not_cleared_away() {
    let sandbox = project();
    sandbox
        .run(&format!("sprt {NEW} {BASE} {TERMS} --games 2 --out runs/test/then"), &[])
        .expect(4);
    start(&sandbox, "").expect(2).says("is in the way");
    assert_eq!(sandbox.games("runs/test/then").len(), 2);
}
