//! Engines that misbehave.

use crate::support::*;

fn against_a_sound_engine(settings: &str, flags: &str) -> (Sandbox, Vec<serde_json::Value>) {
    let sandbox = Sandbox::new();
    let games =
        sandbox.play(&scripted("bad", settings), &(scripted("good", "") + ",tc=60+1"), flags);
    (sandbox, games)
}

#[test]
fn an_engine_that_cannot_get_ready_stops_everything_before_any_game() {
    let sandbox = Sandbox::new();
    let run = |engine: &str| {
        sandbox.run("match {} classic --out run --startup-timeout 3", &[engine]).expect(2)
    };
    run(&scripted("dev", "START=die"))
        .says("exited with code 1 before it answered `isready`")
        .says("failed to read nn.bin");
    run(&scripted("dev", "START=mute")).says("did not answer `usi` within 3 s");
    sandbox.write("plain", "not a program");
    run("./plain").says("cannot start");
    assert!(!sandbox.path("run").exists());
}

#[test]
fn getting_ready_is_off_the_clock() {
    let (_, games) = against_a_sound_engine("READY=1500", "--games 1 --tc 1");
    assert_eq!(endings(&games), ["draw repetition 12"]);
}

#[test]
fn a_crash_loses_one_game_and_the_engine_is_restarted() {
    for control in ["60+1", "nodes=100"] {
        let (sandbox, games) =
            against_a_sound_engine("FAULT=crash,ONCE=marker", &format!("--tc {control}"));
        assert_eq!(endings(&games), ["white crash 0", "draw repetition 12"]);
        assert_eq!(games[0]["detail"], "exited with code 7");
        assert!(games[0]["last_lines"].as_str().unwrap().contains("bad> Segmentation fault"));
        sandbox.run("report run", &[]).says("warning: bad forfeited 1 game by crash (id 1)");
    }
}

#[test]
fn crashing_game_after_game_stops_the_run() {
    let sandbox = Sandbox::new();
    let engines = [&*scripted("bad", "FAULT=crash"), &*scripted("good", "")];
    let outcome = sandbox
        .run("match {} {} --games 100 --openings startpos --concurrency 1 --out run", &engines);
    outcome.expect(1).says("\"bad\" has crashed or stalled in 5 games in a row");
    assert_eq!(sandbox.games("run").len(), 5);
}

#[test]
fn endless_info_loses_on_time_under_every_clock() {
    for control in ["0.3", "0.2+0.1", "0b0.3", "1:unit=1"] {
        let (_, games) =
            against_a_sound_engine("FAULT=babble", &format!("--games 1 --tc {control}"));
        assert_eq!(endings(&games), ["white time 0"], "{control}");
    }
}

#[test]
fn silence_at_fixed_effort_loses_by_stall_and_the_engine_is_replaced() {
    let (sandbox, games) =
        against_a_sound_engine("FAULT=silent,ONCE=marker,LOG=log", "--tc depth=3 --watchdog 2");
    assert_eq!(endings(&games), ["white stall 0", "draw repetition 12"]);
    assert_eq!(sandbox.pids("log").len(), 3);
}

#[test]
fn noise_on_either_stream_does_not_disturb_the_game() {
    let (_, games) = against_a_sound_engine("FAULT=noise", "--games 1");
    assert_eq!(endings(&games), ["draw repetition 12"]);
}

#[test]
fn an_engine_that_stops_reading_loses_on_time() {
    let (_, games) = against_a_sound_engine("FAULT=deaf", "--games 1 --tc 0b1");
    assert_eq!(endings(&games), ["white time 2"]);
}

#[test]
fn a_late_or_second_move_never_counts_for_another_go() {
    let (_, games) = against_a_sound_engine("FAULT=late,ONCE=marker", "--tc 0b0.4");
    assert_eq!(endings(&games), ["white time 0", "draw repetition 12"]);
    let (_, games) = against_a_sound_engine("FAULT=twice", "");
    assert_eq!(endings(&games), ["draw repetition 12"; 2]);
}
