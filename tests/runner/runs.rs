//! Runs that are stopped, killed, starved and resumed.

use std::time::Duration;

use crate::support::*;

const MATCH: &str = "match {} {} --openings startpos --out run";

/// A script that starts the scripted engine, which starts a child of its own.
fn wrapper(sandbox: &Sandbox, settings: &str) -> String {
    sandbox.wrapper("wrapper", "");
    scripted("wrapped", &format!("CHILD=1,{settings}")).replace(&*SCRIPTED, "./wrapper")
}

fn wait_for_go(sandbox: &Sandbox) {
    wait_until("an engine thinks", || sandbox.read("log").contains(" go "));
}

fn ids(games: &[serde_json::Value]) -> Vec<u64> {
    games.iter().map(|game| game["id"].as_u64().unwrap()).collect()
}

#[test]
fn stubborn_engines_and_their_children_are_gone_when_the_run_ends() {
    let sandbox = Sandbox::new();
    sandbox.play(
        &wrapper(&sandbox, "STUBBORN=1,LOG=log"),
        &scripted("b", "STUBBORN=1,LOG=log"),
        "",
    );
    wait_until("all are gone", || !sandbox.pids("log").into_iter().any(is_alive));
}

#[test]
fn no_engine_outlives_a_killed_runner() {
    let sandbox = Sandbox::new();
    let runner = sandbox.spawn(
        MATCH,
        &[&wrapper(&sandbox, "FAULT=silent,LOG=log"), &scripted("b", "STUBBORN=1,LOG=log")],
    );
    wait_for_go(&sandbox);
    drop(runner);
    wait_until("all are gone", || !sandbox.pids("log").into_iter().any(is_alive));
}

#[test]
fn an_interrupt_scores_no_unfinished_game_and_a_second_runner_is_refused() {
    let sandbox = Sandbox::new();
    let engines = [&*scripted("a", "FAULT=silent,ONCE=marker,LOG=log"), &*scripted("b", "")];
    let mut runner = sandbox.spawn(&format!("{MATCH} --games 2 --tc 600"), &engines);
    wait_until("an engine hangs", || sandbox.path("marker").exists());
    sandbox.run("resume run", &[]).expect(2).says("another tachiai is running");
    assert_eq!(sandbox.report("run")["games"], 0);
    runner.interrupt();
    assert_eq!(runner.code(), Some(130));
    assert!(sandbox.games("run").is_empty() && !sandbox.pids("log").into_iter().any(is_alive));

    sandbox.run(MATCH, &engines).expect(2).says("already holds a run");
    sandbox.run("resume run", &[]).expect(0);
    sandbox.run("resume run --games 5", &[]).expect(0);
    assert_eq!(ids(&sandbox.games("run")), [1, 2, 3, 4, 5]);
}

#[cfg(unix)]
#[test]
fn a_frozen_runner_charges_no_one_for_its_delay() {
    let sandbox = Sandbox::new();
    let engines = [&*scripted("a", "THINK=300,LOG=log"), &*scripted("b", "")];
    let mut runner =
        sandbox.spawn(&format!("{MATCH} --games 1 --tc 0b1.5 --max-moves 2"), &engines);
    wait_for_go(&sandbox);
    runner.signal("STOP");
    std::thread::sleep(Duration::from_secs(2));
    runner.signal("CONT");
    assert_eq!(runner.code(), Some(0));
    assert_eq!(endings(&sandbox.games("run")), ["draw max_moves 2"]);
}

/// Engines crash, hang and babble while the runner is killed and resumed. `TACHIAI_KILLS` sets how often.
#[test]
fn chaos_loses_doubles_and_misjudges_no_game() {
    let kills: u64 = std::env::var("TACHIAI_KILLS").map_or(8, |kills| kills.parse().unwrap());
    let sandbox = Sandbox::new();
    let engines = ["a", "b", "c"].map(|name| scripted(name, "CHAOS=150,THINK=3,LOG=log"));
    let line = format!(
        "roundrobin {{}} {{}} {{}} --openings startpos --out run --tc 0b1 --concurrency 3 --games {}",
        4 * kills
    );
    let mut runner = sandbox.spawn(&line, &engines.each_ref().map(String::as_str));
    wait_for_go(&sandbox);
    let mut seen = Vec::new();
    for kill in 0..kills {
        std::thread::sleep(Duration::from_millis(kill * 7919 % 300));
        drop(runner);
        let games = sandbox.games("run");
        assert!(seen.iter().all(|game| games.contains(game)), "a committed game changed");
        seen = games;
        runner = sandbox.spawn("resume run", &[]);
    }
    assert_eq!(runner.code(), Some(0), "{}", sandbox.read("errors.log"));

    let games = sandbox.games("run");
    assert_eq!(ids(&games), (1..=12 * kills).collect::<Vec<_>>());
    for game in &games {
        let plies = game["moves"].as_array().unwrap().len();
        let side_to_move_lost = format!(
            "{} {} {plies}",
            ["white", "black"][plies % 2],
            game["reason"].as_str().unwrap()
        );
        let expected = if game["reason"] == "crash" || game["reason"] == "time" {
            &side_to_move_lost
        } else {
            "draw repetition 12"
        };
        assert_eq!(endings(std::slice::from_ref(game)), [expected]);
    }
    assert_eq!(
        sandbox.database("run").query_row("PRAGMA integrity_check", [], |row| row.get(0)),
        Ok("ok".to_owned())
    );
    wait_until("all are gone", || !sandbox.pids("log").into_iter().any(is_alive));
}

#[cfg(unix)]
#[test]
fn a_full_disk_fails_the_run_and_keeps_what_was_stored() {
    let sandbox = Sandbox::new();
    let line =
        r#"ulimit -f 400; exec "$0" match "$1" "$2" --openings startpos --games 400 --out run"#;
    sandbox
        .shell(line, &[&scripted("a", ""), &scripted("b", "")])
        .expect(1)
        .says("cannot write to")
        .says("disk");
    assert!((1..400).contains(&sandbox.games("run").len()));
    sandbox.run("resume run", &[]).expect(0);
    assert_eq!(endings(&sandbox.games("run")), ["draw repetition 12"; 400]);
}

#[cfg(unix)]
#[test]
fn too_few_descriptors_fail_the_run_and_score_nothing_against_an_engine() {
    let sandbox = Sandbox::new();
    let line = r#"ulimit -n 48; exec "$0" match "$1" "$2" --openings startpos --games 40 --concurrency 20 --out run"#;
    sandbox
        .shell(line, &[&scripted("a", "THINK=20"), &scripted("b", "")])
        .expect(1)
        .says("lower --concurrency");
    sandbox.run("resume run --concurrency 2", &[]).expect(0);
    assert_eq!(endings(&sandbox.games("run")), ["draw repetition 12"; 40]);
}

#[test]
fn a_changed_engine_is_refused_on_resume_unless_forced() {
    let sandbox = Sandbox::new();
    sandbox.wrapper("wrapper", "");
    sandbox.write("eval/nn.bin", "one");
    sandbox.write("eval/kppt.compact", "one");
    let file = |threads| {
        let engine = "cmd = './wrapper'\nenv = { OPTIONS = 'EvalDir type string default eval' }";
        format!(
            "games = 2\n[openings]\nfile = 'startpos'\n[each]\noptions = {{ USI_Hash = {threads} }}\n\
[[engine]]\n{engine}\noptions = {{ Threads = {threads} }}\n[[engine]]\n{engine}"
        )
    };
    sandbox.write("t.toml", file(1));
    sandbox.run("run t.toml --out run", &[]).expect(0);
    sandbox.write("t.toml", file(2));
    sandbox.write("eval/nn.bin", "two");
    sandbox.write("eval/kppt.compact", "two");
    sandbox.wrapper("wrapper", "rebuilt");
    let refusal = sandbox.run("resume run --games 4", &[]).expect(2);
    refusal
        .says("kppt.compact in its EvalDir has changed")
        .says("its program has changed")
        .says("nn.bin in its EvalDir has changed")
        .says("option Threads is now 2")
        .says("option USI_Hash is now 2");
    assert_eq!(sandbox.report("run")["run"]["finished"], true);
    sandbox.run("resume run --games 4 --force", &[]).expect(0);
    assert_eq!(sandbox.games("run").len(), 4);
}

#[test]
fn a_billion_games_start_at_once() {
    let sandbox = Sandbox::new();
    let mut runner = sandbox
        .spawn(&format!("{MATCH} --games 1000000000"), &[&scripted("a", ""), &scripted("b", "")]);
    wait_until("games are played", || sandbox.read("errors.log").contains("[10/1000000000]"));
    if cfg!(unix) {
        runner.signal("TERM")
    } else {
        runner.interrupt()
    }
    assert_eq!(runner.code(), Some(130));
}

#[test]
fn thirty_engines_keep_few_processes_alive() {
    let sandbox = Sandbox::new();
    let engines: Vec<String> =
        (0..30).map(|number| scripted(&format!("e{number}"), "LOG=log")).collect();
    let line = format!(
        "gauntlet {} --games 4 --concurrency 2 --openings startpos --out run",
        "{} ".repeat(30)
    );
    sandbox.run(&line, &engines.iter().map(String::as_str).collect::<Vec<_>>()).expect(0);
    let change = |command: &String| i32::from(command == "usi") - i32::from(command == "quit");
    let alive = sandbox
        .commands("log")
        .iter()
        .map(change)
        .fold((0, 0), |(now, most), change| (now + change, most.max(now + change)));
    assert_eq!((alive, sandbox.games("run").len()), ((0, 8), 29 * 4));
}

#[cfg(target_os = "linux")]
#[test]
fn pinned_engines_get_one_cpu() {
    let sandbox = Sandbox::new();
    let _runner = sandbox.spawn(
        &format!("{MATCH} --pin --concurrency 1"),
        &[&scripted("a", "FAULT=silent,LOG=log"), "material"],
    );
    wait_for_go(&sandbox);
    let pid = sandbox.pids("log").into_iter().find(|&pid| is_alive(pid)).unwrap();
    let status = std::fs::read_to_string(format!("/proc/{pid}/status")).unwrap();
    let cpus = status.lines().find_map(|line| line.strip_prefix("Cpus_allowed_list:")).unwrap();
    assert!(cpus.trim().parse::<u32>().is_ok(), "{cpus}");
}
