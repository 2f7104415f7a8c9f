//! Clocks charge what the manual says, and a report says what qualifies it.

use serde_json::{Value, json};

use crate::support::*;

fn player(report: &Value, name: &str) -> Value {
    report["players"].as_array().unwrap().iter().find(|row| row["name"] == name).unwrap().clone()
}

fn column(sandbox: &Sandbox, query: &str) -> String {
    let query = format!("SELECT group_concat(coalesce(x, '-'), '|') FROM ({query})");
    sandbox.database("run").query_row(&query, [], |row| row.get(0)).unwrap()
}

#[test]
fn a_slow_new_game_is_off_the_clock() {
    let games = Sandbox::new().play(
        &scripted("a", "NEWGAME=1500"),
        &scripted("b", ""),
        "--games 1 --tc 0b1",
    );
    assert_eq!(endings(&games), ["draw repetition 12"]);
}

#[test]
fn a_slow_stop_after_a_ponder_miss_is_excused_up_to_a_limit() {
    let play = |stop| {
        let (sandbox, engine) =
            (Sandbox::new(), scripted("a", &format!("PONDER=miss,STOP={stop}")) + ",ponder=true");
        let games = sandbox.play(&engine, &scripted("b", ""), "--games 1 --tc 0b1 --max-moves 3");
        (
            endings(&games).concat(),
            player(&sandbox.report("run"), "a")["excused_ms"].as_u64().unwrap(),
        )
    };
    let (ending, excused) = play(1600);
    assert!(ending == "draw max_moves 3" && excused >= 1600, "{ending} {excused}");
    assert_eq!(play(60_000).0, "white stall 2");
}

#[cfg(unix)]
#[test]
fn a_log_that_nobody_reads_holds_up_no_clock() {
    let sandbox = Sandbox::new();
    let talker =
        scripted("a", &format!("INFO={}", format!("info string {};", "x".repeat(100)).repeat(900)))
            + ",tc=60";
    let line = r#"mkfifo log; (exec < log; until [ -e seen ]; do sleep 0.1; done; cat > /dev/null) &
        "$0" match "$1" "$2" --tc 0b0.1 --games 1 --openings startpos --out run --log-file log > report &
        until [ -s report ]; do sleep 0.1; done; touch seen; wait"#;
    sandbox.shell(line, &[&talker, &scripted("b", "THINK=2000")]).expect(0);
    assert_eq!(endings(&sandbox.games("run")), ["black time 1"]);
}

#[cfg(unix)]
#[test]
fn excused_time_is_shown_and_too_much_of_it_voids_the_game() {
    let frozen_for = |seconds| {
        let sandbox = Sandbox::new();
        let engines = [&*scripted("a", "THINK=1000,LOG=log"), &*scripted("b", "")];
        let mut runner = sandbox.spawn(
            "match {} {} --games 1 --tc 0b5 --max-moves 2 --openings startpos --out run",
            &engines,
        );
        wait_until("an engine thinks", || sandbox.read("log").contains(" go "));
        runner.signal("STOP");
        std::thread::sleep(std::time::Duration::from_secs(seconds));
        runner.signal("CONT");
        assert_eq!(runner.code(), Some(0));
        (sandbox.report("run"), sandbox.read("errors.log").contains("game 1 does not count"))
    };
    let (report, is_void) = frozen_for(2);
    assert!(player(&report, "a")["excused_ms"].as_u64() >= Some(2000) && !is_void);
    assert!(report["warnings"].to_string().contains("a was excused"));
    let (report, is_void) = frozen_for(11);
    assert!(
        player(&report, "a")["excused_ms"].as_u64() < Some(10_000)
            && is_void
            && report["games"] == 1
    );
}

#[test]
fn an_engine_that_lives_on_the_margin_is_counted_and_warned_of() {
    let (sandbox, late) = (Sandbox::new(), scripted("a", "THINK=235"));
    sandbox.play(&late, &(scripted("b", "") + ",tc=60"), "--games 1 --tc 0.001+0.1 --margin 5");
    let report = sandbox.report("run");
    assert_eq!(
        [&player(&report, "a")["margin_moves"], &player(&report, "b")["margin_moves"]],
        [6, 0]
    );
    assert!(report["warnings"].to_string().contains("a was late on 6 of 6 moves"));
    sandbox.run("check {} --tc 0b0.1", &[&late]).expect(1).says("at 0b0.1");
}

#[test]
fn five_forfeits_of_any_kind_stop_a_test_and_the_block_carries_them() {
    for (fault, control) in [("FAULT=silent", "0b0.05"), ("MOVES=1a1b", "60")] {
        let sandbox = Sandbox::new();
        let engines =
            [&*scripted("new", ""), &*format!("{},tc={control}", scripted("base", fault))];
        let line = "sprt {} {} --openings startpos --concurrency 1 --games 8 --out run";
        sandbox.run(line, &engines).expect(1).says("\"base\" has forfeited 5 games in a row");
        let block = "forfeits: new 0, base 8; without the 1 pair that had one, the LLR is 0.00";
        sandbox.run("resume run --keep-going", &[]).expect(4).says(block);
    }
    let (broken, sound) = (
        scripted("broken", "MOVES=1a1b"),
        ["a", "b", "c", "d", "e"].map(|name| scripted(name, "")),
    );
    let field: Vec<&str> = sound.iter().chain([&broken]).map(String::as_str).collect();
    Sandbox::new()
        .run("wcsc {} {} {} {} {} {} --stage final", &field)
        .expect(0)
        .says("broken forfeited 5 games");
}

#[cfg(target_os = "linux")]
#[test]
fn engines_that_wait_for_a_cpu_are_warned_of_and_engines_that_sleep_are_not() {
    let sandbox = Sandbox::new();
    // Four games at a time on one CPU: a built-in keeps its thread, and the other starts one a move.
    let line = r#"taskset -c "$(sed -n 's/^Cpus_allowed_list:\s*\([0-9]*\).*/\1/p' /proc/self/status)" \
        "$0" match material "$1" --tc 0b0.25 --margin 30 --games 8 --concurrency 4 --max-moves 8 --openings startpos --out run"#;
    let outcome = sandbox.shell(line, &[&scripted("burner", "BURN=200")]).expect(0);
    assert!(outcome.stderr.contains("was starved"), "{}", outcome.stderr);
    outcome.says("material was starved").says("The same holds for burner");
    assert!(player(&sandbox.report("run"), "material")["cpu_wait"].as_f64() > Some(0.5));

    let sandbox = Sandbox::new();
    sandbox.play(&scripted("a", "THINK=500"), &scripted("b", ""), "--games 1");
    assert!(player(&sandbox.report("run"), "a")["cpu_wait"].as_f64().unwrap() < 0.15);
}

#[test]
fn engines_that_search_alike_are_warned_of_at_fixed_nodes_and_on_a_clock() {
    for (control, other, is_alike) in [
        ("nodes=3000", "classic", true),
        ("60:nodes=3000", "classic,option.MoveOverhead=60", true),
        ("nodes=3000:jitter=0.3", "classic", true),
        ("60:nodes=3000", "classic,option.PawnValue=100", false),
    ] {
        let sandbox = Sandbox::new();
        sandbox.play(
            "classic",
            other,
            &format!("--tc {control} --games 6 --openings bundled --seed 1 --max-moves 36"),
        );
        // The very same settings are meant as self-play, and get a note.
        let code = if other == "classic" { "self_play" } else { "search_alike" };
        assert_eq!(
            sandbox.report("run")["findings"].to_string().contains(code),
            is_alike,
            "{control} {other}"
        );
    }
}

#[test]
fn a_score_from_before_ponderhit_is_kept() {
    let (sandbox, engine) = (
        Sandbox::new(),
        scripted("a", "PONDER=hit,MUSE=info depth 7 score cp 33") + ",ponder=true",
    );
    sandbox.play(&engine, &scripted("b", "THINK=200"), "--games 1 --max-moves 3");
    assert_eq!(column(&sandbox, "SELECT score AS x FROM moves"), "-|-|33");
    assert_eq!(column(&sandbox, "SELECT black_ponder_hits AS x FROM games"), "1");
}

#[test]
fn an_early_ponder_gets_its_clocks_with_the_hit() {
    let sandbox = Sandbox::new();
    let engine = scripted("a", "PONDER=hit,LOG=log") + ",ponder=early";
    sandbox.play(
        &engine,
        &scripted("b", ""),
        "--games 1 --max-moves 3 --tc 600b20:unit=20:nodes=5000",
    );
    let log = sandbox.read("log");
    assert!(
        log.contains(" go ponder\n")
            && log.contains(" ponderhit btime 600000 wtime 600000 byoyomi 20000 nodes 5000\n"),
        "{log}"
    );
}

#[test]
fn a_mate_is_not_pondered() {
    let (sandbox, moves) = (Sandbox::new(), "MOVES=1g1f G*5h");
    sandbox.write("book", "4k4/9/9/9/9/9/4p3P/9/4K4 b g 1");
    let engine = scripted("a", &format!("{moves},PONDER=hit,LOG=log")) + ",ponder=true";
    let games = sandbox.play(&engine, &scripted("b", moves), "--games 1 --openings book");
    assert!(endings(&games) == ["white checkmate 2"] && !sandbox.read("log").contains("go ponder"));
}

#[test]
fn a_crash_off_turn_is_noted_though_the_opponent_resigns() {
    let (sandbox, resigner) = (Sandbox::new(), scripted("b", "MOVES=resign,THINK=500"));
    assert_eq!(
        endings(&sandbox.play(&scripted("a", "FAULT=last-move"), &resigner, "--games 1")),
        ["black resign 1"]
    );
    assert_eq!(
        column(&sandbox, "SELECT notes AS x FROM records"),
        "a crashed off turn: it exited with code 7"
    );
    sandbox.run("report run", &[]).says("a crashed off turn in 1 game");
}

#[test]
fn restart_and_warmup_give_each_game_a_new_process_that_has_searched() {
    let sandbox = Sandbox::new();
    sandbox.play(
        &(scripted("a", "LOG=log") + ",restart=true,warmup=true"),
        &scripted("b", ""),
        "--games 3",
    );
    let warm_ups = sandbox
        .commands("log")
        .into_iter()
        .filter(|line| line == "go btime 0 wtime 0 byoyomi 1000");
    assert_eq!((sandbox.pids("log").len(), warm_ups.count()), (1 + 3, 3));
}

#[test]
fn one_side_can_resign_alone() {
    for (rule, ending) in [("sides=1", "white adjudication 3"), ("sides=2", "draw repetition 12")] {
        let flags = format!("--games 1 --resign score=500,moves=2,{rule}");
        let games = Sandbox::new().play(
            &scripted("a", "INFO=info score cp -600"),
            &scripted("b", ""),
            &flags,
        );
        assert_eq!(endings(&games), [ending]);
    }
}

#[test]
fn main_lines_are_stored_as_far_as_they_are_legal() {
    let (sandbox, engine) = (
        Sandbox::new(),
        scripted("a", "INFO=info depth 2 seldepth 9 score cp 1 pv 5i5h 3c3d 3c3d"),
    );
    sandbox.play(&engine, &scripted("b", ""), "--games 1 --max-moves 3 --pv");
    assert_eq!(column(&sandbox, "SELECT pv AS x FROM moves"), "5i5h 3c3d|-|-");
    assert_eq!(json!(column(&sandbox, "SELECT seldepth AS x FROM moves")), "9|-|9");
}
