//! What engines are sent.

use crate::support::*;

#[test]
fn a_game_gets_the_whole_position_and_the_clocks_before_the_increment() {
    let sandbox = Sandbox::new();
    sandbox.write("book", "startpos moves 5i5h");
    let a = scripted("a", "LOG=log,MOVES=5i5h 5a5b 5h5i resign")
        + ",option.Threads=2,option.USI_Hash=8";
    let b = scripted("b", "MOVES=5i5h 5a5b 5h5i resign") + ",tc=600+20:unit=20";
    sandbox.play(&a, &b, "--games 1 --openings book --tc 300+10:unit=10");
    let handshake =
        ["usi", "setoption name Threads value 2", "setoption name USI_Hash value 8", "isready"];
    let game = [
        "usinewgame",
        "isready",
        "position startpos moves 5i5h 5a5b",
        "go btime 300000 wtime 620000 binc 10000 winc 20000",
        "gameover win",
    ];
    assert_eq!(
        sandbox.commands("log"),
        [&handshake[..], &["quit"], &handshake, &game, &["quit"]].concat()
    );
}

#[test]
fn processes_are_reused_between_games() {
    let sandbox = Sandbox::new();
    sandbox.play(&scripted("a", "LOG=log"), &scripted("b", ""), "--games 10");
    assert_eq!(sandbox.pids("log").len(), 2, "one to try it, and one to play");
}

#[test]
fn a_pondered_move_counts_only_after_ponderhit() {
    for (mode, sent) in [("hit", "ponderhit"), ("miss", "stop"), ("early", "go ponder")] {
        let sandbox = Sandbox::new();
        let a = scripted("a", &format!("LOG=log,PONDER={mode}")) + ",ponder=true";
        // An early answer can be told from a real one only if it comes before the opponent's move.
        let b = scripted("b", if mode == "early" { "THINK=400" } else { "" });
        assert_eq!(
            endings(&sandbox.play(&a, &b, "--max-moves 6")),
            ["draw max_moves 6"; 2],
            "{mode}"
        );
        assert!(sandbox.read("log").contains(sent), "{mode}");
    }
}

#[test]
fn yaneuraous_family_gets_its_profile_unless_told_otherwise() {
    let declared = "OPTIONS=NetworkDelay type spin default 120 min 0 max 9999;NetworkDelay2 type spin default 1120 min 0 \
                    max 9999;MinimumThinkingTime type spin default 2000 min 1000 max 9999;USI_OwnBook type check default \
                    true;MaxMovesToDraw type spin default 0 min 0 max 9999";
    let sandbox = Sandbox::new();
    let (a, b) =
        (scripted("a", declared) + ",option.Threads=2", scripted("b", declared) + ",profile=none");
    let preview =
        sandbox.run("match {} {} --dry-run --format json --max-moves 256", &[&a, &b]).expect(0);
    let engines = &preview.says("profile yaneuraou").json()["plan"]["engines"];
    let expected = serde_json::json!([
        ["NetworkDelay", "0"],
        ["MinimumThinkingTime", "1000"],
        ["NetworkDelay2", "10"],
        ["USI_OwnBook", "false"],
        ["MaxMovesToDraw", "256"],
        ["Threads", "2"]
    ]);
    assert_eq!(engines[0]["options"], expected);
    assert_eq!(engines[1]["options"], serde_json::json!([["MaxMovesToDraw", "256"]]));
    assert!(!sandbox.path("runs").exists());
}

#[test]
fn the_log_shows_both_directions_with_times() {
    let sandbox = Sandbox::new();
    sandbox.play(
        &scripted("a", ""),
        &scripted("b", ""),
        "--games 1 --log-file usi.log --tc nodes=5",
    );
    let log = sandbox.read("usi.log");
    assert!(
        log.contains(" [1] a < go nodes 5\n") && log.contains(" [1] b > bestmove 5a5b\n"),
        "{log}"
    );
    assert!(log.lines().all(|line| line.split(' ').next().unwrap().parse::<f64>().is_ok()));
}

#[test]
fn check_names_what_an_engine_does_wrong() {
    let sandbox = Sandbox::new();
    sandbox
        .run("check {}", &[&scripted("a", "MOVES=1a1a")])
        .expect(1)
        .says("`bestmove 1a1a`, which is not a move");
    sandbox.run("check {}", &[&scripted("a", "START=die")]).expect(2).says("nn.bin");
}

#[test]
fn every_built_in_passes_every_check() {
    // A tree search that a busy machine cuts short may have no reply to ponder on.
    let is_fine = |check: &serde_json::Value| {
        check["status"] == "ok" || check["detail"] == "names no move to ponder on"
    };
    for kind in tachiai_engines::KINDS {
        // The margin is for a busy test machine.
        let found =
            Sandbox::new().run("check {} --format json --margin 2", &[kind]).expect(0).json();
        assert!(found["checks"].as_array().unwrap().iter().all(is_fine), "{found:#}");
    }
}
