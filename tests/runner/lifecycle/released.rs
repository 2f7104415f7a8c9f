//! Runs that release 0.2.0 began go on to the games that it would have played.

use super::*;

const FIXTURES: &str = "tests/fixtures/stopped-v2";

fn stopped() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.shell(r#"cp -R "$1/project/." ."#, &[&format!("{ROOT}/{FIXTURES}")]).expect(0);
    sandbox
}

fn expected(name: &str) -> Vec<String> {
    let all = std::fs::read_to_string(format!("{ROOT}/{FIXTURES}/games.txt")).unwrap();
    let own = all.lines().filter_map(|line| line.strip_prefix(name)?.strip_prefix(' '));
    own.map(str::to_owned).collect()
}

#[track_caller]
fn assert_half_played(sandbox: &Sandbox, name: &str) {
    let games = lines(sandbox, &format!("runs/{name}"));
    assert!(!games.is_empty() && games.len() < expected(name).len(), "{name}");
}

#[test]
fn two_stages_a_knockout_and_a_search_for_the_best() {
    let sandbox = stopped();
    for name in ["stages", "knockout", "best"] {
        assert_half_played(&sandbox, name);
        sandbox.run(&format!("resume runs/{name}"), &[]).expect(0);
    }
    for name in ["stages", "stages-then", "knockout", "best"] {
        assert_eq!(lines(&sandbox, &format!("runs/{name}")), expected(name), "{name}");
    }
}

#[test]
fn a_queued_run_plays_its_copies() {
    let sandbox = stopped();
    assert_half_played(&sandbox, "queued");
    sandbox.shell("rm -r engine nets", &[]).expect(0);
    sandbox.run("queue", &[]).expect(0).says("its --on-finish command will not be run");
    assert_eq!(lines(&sandbox, "runs/queued"), expected("queued"));
    assert!(!sandbox.path("hook.txt").exists());
}

#[test]
fn a_watch_takes_a_new_net() {
    let sandbox = stopped();
    assert_half_played(&sandbox, "watch");
    sandbox.write("nets/e7/nn.bin", "7\n");
    let mut watch = sandbox.spawn("resume runs/watch", &[]);
    wait_to_hear(&sandbox, "30 games are played");
    watch.interrupt();
    assert_eq!(watch.code(), Some(0));
    assert_eq!(lines(&sandbox, "runs/watch"), expected("watch"));
}

#[test]
fn an_engine_is_the_player_that_it_was_though_more_of_its_files_are_now_known() {
    let sandbox = stopped();
    sandbox.write("nets/e20/extra.nnue", "a file that 0.2.0 did not hash");
    let engines = ["e20,name=today", "e3,name=other"]
        .map(|rest| format!("engine/coin,option.EvalDir=../nets/{rest}"));
    let line = "match {} {} --tc nodes=50 --openings book.sfen --games 4 --out runs/today";
    sandbox.run(line, &[&engines[0], &engines[1]]).expect(0);
    let list = sandbox.run("list runs --ratings --format json", &[]).expect(0).json();
    let players = list["players"].as_array().unwrap();
    let today = players.iter().find(|row| row["name"] == "today").unwrap();
    assert!(today["aliases"].as_array().unwrap().contains(&"new".into()), "{list:#}");
    sandbox.run("resume runs/stages", &[]).expect(0);
}
