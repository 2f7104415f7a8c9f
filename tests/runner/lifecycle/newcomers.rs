//! Wildcards, `add` and `--watch`.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use super::*;

const ALL: &str = "engine/coin,option.EvalDir=../nets/*";

/// Each build is the coin, with a line of its own.
fn build(sandbox: &Sandbox, name: &str, mark: &str) {
    let script =
        r#"mkdir -p builds && cp engine/coin .new && echo "$2" >>.new && mv .new "builds/$1""#;
    sandbox.shell(script, &[name, &format!("# {mark}")]).expect(0);
}

fn begin_and_interrupt(sandbox: &Sandbox, line: &str) {
    let errors = std::fs::File::create(sandbox.path("errors.log")).unwrap();
    let mut command = sandbox.command(line, &[]);
    let mut running = Running(command.env("COIN_PAUSE", "2").stderr(errors).spawn().unwrap());
    wait_to_hear(sandbox, "stored in");
    running.interrupt();
    assert_eq!(running.code(), Some(130));
}

#[test]
fn a_queued_run_that_was_watched_meanwhile_does_not_hold_up_the_queue() {
    let sandbox = project();
    for name in ["a", "b"] {
        let line = format!("roundrobin {ALL} {TERMS} --games 2 --queue --out runs/{name}");
        sandbox.run(&line, &[]).expect(0);
    }
    begin_and_interrupt(&sandbox, "resume runs/a --watch");
    assert_eq!(sandbox.spawn("queue", &[]).code(), Some(0));
    assert_eq!(["runs/a", "runs/b"].map(|run| sandbox.games(run).len()), [6, 6]);
}

#[test]
fn a_stored_run_is_refused_a_watch_in_the_words_of_a_new_one() {
    for flags in ["--pairing best", "--elo1 100"] {
        let sandbox = project();
        let start = format!("roundrobin {ALL} {TERMS} --games 2 --out run {flags}");
        let new = sandbox.run(&format!("{start} --watch"), &[]).expect(2);
        sandbox.run(&start, &[]).expect(0);
        assert_eq!(sandbox.run("resume run --watch", &[]).expect(2).stderr, new.stderr);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_newcomer_with_too_many_threads_to_pin_is_refused_by_a_watch_as_by_add() {
    let sandbox = project();
    let engine = |name: &str, threads: u32| {
        let file = format!("builtin = '{name}'\noptions = {{ Threads = {threads}, USI_Hash = 1 }}");
        sandbox.write(&format!("engines/{name}.toml"), file);
    };
    ["material", "nnue"].into_iter().for_each(|name| engine(name, 1));
    let line = format!("roundrobin engines/*.toml {TERMS} --games 2 --pin --watch --out run");
    let mut watch = sandbox.spawn(&line, &[]);
    wait_to_hear(&sandbox, "2 games are played");
    engine("classic", 512);
    wait_to_hear(&sandbox, "classic.toml is passed over until it changes: pinning needs 512 CPUs");
    watch.interrupt();
    watch.code();
    sandbox.run("add run engines/classic.toml", &[]).expect(2).says("pinning needs 512 CPUs");
    assert_eq!(sandbox.games("run").len(), 2);
}

#[test]
fn what_cannot_be_a_program_is_passed_over() {
    let sandbox = project();
    ["a", "b"].into_iter().for_each(|name| build(&sandbox, name, name));
    sandbox.write("builds/README", "Nightly builds.");
    let line = format!("roundrobin builds/* {TERMS} --games 2 --out run");
    sandbox.run(&line, &[]).expect(0).says("cannot be run: README");
    assert_eq!(sandbox.games("run").len(), 2);
}

#[test]
fn a_match_that_cannot_be_read_keeps_no_other_out_of_a_watch() {
    let sandbox = project();
    ["a", "b"].into_iter().for_each(|name| build(&sandbox, name, name));
    let line = format!("roundrobin builds/* {TERMS} --games 2 --watch --out run");
    let _watch = sandbox.spawn(&line, &[]);
    wait_to_hear(&sandbox, "2 games are played");
    sandbox.write("builds/broken.toml", "cmd = ");
    // 将棋 in Shift_JIS. Some file systems refuse such a name.
    let odd = sandbox.path("builds").join(OsStr::from_bytes(b"\x8f\xab\x8a\xfb"));
    let has_odd = std::fs::copy(sandbox.path("builds/a"), odd).is_ok();
    build(&sandbox, "c", "c");
    wait_to_hear(&sandbox, "6 games are played");
    wait_to_hear(&sandbox, "broken.toml is passed over");
    if has_odd {
        wait_to_hear(&sandbox, "is not a Unicode path");
    }
}

#[test]
fn a_swiss_is_completed_by_force_after_one_of_its_matches_was_rebuilt() {
    let sandbox = project();
    ["a", "b", "c", "d"].into_iter().for_each(|name| build(&sandbox, name, name));
    begin_and_interrupt(&sandbox, &format!("swiss builds/* {TERMS} --rounds 3 --out run"));
    build(&sandbox, "b", "rebuilt");
    sandbox.run("resume run", &[]).expect(2).says("--force");
    let report = sandbox.run("resume run --force --format json", &[]).expect(0).json();
    assert_eq!((&report["games"], &report["run"]["finished"]), (&6.into(), &true.into()));
    let games = sandbox.games("run");
    assert_eq!(games.iter().filter(|game| game["black"] == "b" || game["white"] == "b").count(), 3);
}

#[test]
fn a_search_for_the_best_plays_no_more_than_it_announces() {
    let sandbox = project();
    sandbox.write("more/e9/nn.bin", "9\n");
    for line in [
        &format!("roundrobin {ALL} {TERMS} --pairing best --games 6 --out run"),
        "add run engine/coin,option.EvalDir=../more/e9,name=e9",
        "resume run --games 12",
    ] {
        let said = sandbox.run(line, &[]).expect(0).stderr;
        let (before, _) = said.split_once(" games, tc").unwrap();
        let announced: usize = before.rsplit(' ').next().unwrap().parse().unwrap();
        let (played, is_a_bound) = (sandbox.games("run").len(), before.contains("at most"));
        assert!(played == announced || is_a_bound && played < announced, "{played}: {said}");
    }
}
