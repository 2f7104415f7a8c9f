//! The handshake, and what a profile settles.

use super::*;

#[test]
fn an_engine_that_exits_on_an_unexpected_command_plays_without_a_profile() {
    let sandbox = Sandbox::new();
    let strict = scripted("a", "STRICT=1,LOG=log");
    let games = sandbox.play(&strict, &scripted("b", ""), "--games 6");
    assert_eq!(endings(&games), ["draw repetition 12"; 6]);
    assert_eq!(sandbox.pids("log").len(), 3, "one to try it, one to find it out, and one to play");
    let checks = sandbox.run("check {} --format json", &[&strict]).json()["checks"].take();
    assert_eq!(
        [&checks[1]["check"], &checks[1]["status"], &checks[2]["status"]],
        ["byoyomi", "ok", "ok"]
    );
}

#[cfg(target_os = "linux")]
#[test]
fn its_work_for_a_new_game_is_off_the_clock_too() {
    let strict = scripted("a", "STRICT=1,NEWGAME_BURN=1500");
    let games = Sandbox::new().play(&strict, &scripted("b", ""), "--games 1 --tc 0b1");
    assert_eq!(endings(&games), ["draw repetition 12"]);
}

#[test]
fn each_name_for_an_own_book_is_switched_off() {
    for name in ["OwnBook", "UseBook"] {
        let engine = scripted("a", &format!("OPTIONS={name} type check default true"));
        assert_eq!(planned(&Sandbox::new(), &engine)["identity"]["options"][name], "false");
    }
}

#[test]
fn a_limit_that_an_engine_is_known_to_ignore_is_refused() {
    for id in ["Sunfish4", "AobaZero 43"] {
        play(&Sandbox::new(), &scripted("a", &format!("ID={id}")), "")
            .expect(2)
            .says("ignores `go nodes`");
    }
}

#[test]
fn a_score_after_the_main_line_and_with_a_fraction_is_read() {
    let engine = scripted("a", "INFO=info depth 1 pv 5i5h score cp 12.5");
    let games = Sandbox::new().play(&engine, &scripted("b", ""), "--games 1");
    assert_eq!(games[0]["searches"][0]["score"], 12);
}

#[test]
fn a_scaled_rehearsal_says_whose_time_settings_were_played() {
    let declared = "OPTIONS=NetworkDelay type spin default 120 min 0 max 9999;NetworkDelay2 type spin default 1120 min 0 max 9999";
    let (own, plain) = (
        scripted("own", declared) + ",option.NetworkDelay=1,option.NetworkDelay2=11",
        scripted("plain", declared),
    );
    let line = "wcsc {} {} --stage final --time-scale 0.01";
    let said = Sandbox::new().run(line, &[&own, &plain]).expect(0).stdout;
    assert!(said.contains("plain did not play with its own time settings: its profile set NetworkDelay, NetworkDelay2"), "{said}");
    assert!(!said.contains("own did not play"));
}
