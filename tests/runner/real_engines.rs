//! Debian's engines, and cshogi as a second opinion on the records.

use crate::support::*;

#[test]
fn fairy_stockfish_gets_its_clocks_swapped() {
    let Some(fairy) = installed("/usr/games/fairy-stockfish") else { return };
    let sandbox = Sandbox::new();
    let fairy = format!("{fairy},tc=2+0.02,option.USI_Hash=8");
    let games =
        sandbox.play(&fairy, "material,tc=nodes=100", "--log-file log --margin 2 --max-moves 30");
    assert!(games.iter().all(|game| game["detail"].is_null()), "{games:?}");
    assert!(sandbox.read("log").contains("< setoption name Hash value 8"));

    let line = "match {} material,tc=100+1 --games 1 --max-moves 1 --openings startpos --log usi";
    sandbox.run(line, &[&fairy]).expect(0).says("< go btime 100000 wtime 2000 binc 1000 winc 20");
}

#[test]
fn gps_shogi_plays_byoyomi_and_is_refused_other_clocks() {
    let Some(gps) = installed("/usr/games/gpsusi") else { return };
    let sandbox = Sandbox::new();
    sandbox.run("match {} classic --tc 10+0.1", &[&gps]).expect(2).says("needs a byoyomi");
    let games = sandbox.play(
        &format!("{gps},option.LimitDepth=4"),
        "material,tc=nodes=100",
        "--games 1 --tc 0b3 --margin 5",
    );
    assert_eq!(games[0]["result"], "black");
}

#[test]
fn cshogi_agrees_with_every_move_and_ruling() {
    let Some(python) = installed("target/venv/bin/python") else { return };
    let sandbox = Sandbox::new();
    let handicap = "sfen lnsgkgsnl/9/ppppppppp/9/9/9/PPPPPPPPP/1B5R1/LNSGKGSNL w - 1";
    let diagram = "ln1g1k1nl/1r3sg2/p2psp1pp/2p3p2/1p2b4/2PP3P1/PPSG1PP1P/1BG2S1R1/LN1K3NL w Pp 24";
    sandbox.write(
        "book",
        format!("startpos\n{handicap}\n{diagram}\n+R+B7/4K4/PPPPPPPP1/9/9/9/9/9/8k b RB 1\n"),
    );
    let (shuffler, crasher) =
        (scripted("shuffler", ""), scripted("crasher", "FAULT=crash,ONCE=marker"));
    let line = "roundrobin classic material {} {} --tc nodes=300 --games 8 --max-moves 120 --keep-going --openings book --out run";
    sandbox.run(line, &[&shuffler, &crasher]).expect(0);
    let script = format!("{ROOT}/scripts/verify_with_cshogi.py");
    sandbox.shell(r#""$1" "$2" "$0" run"#, &[&python, &script]).expect(0).says("48 games agree");
}
