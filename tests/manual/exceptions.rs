//! The exceptions that the manual states to its own rules are real.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use crate::support::{Running, Sandbox, wait_until};

#[test]
fn an_odd_number_of_games_leaves_one_without_its_pair() {
    let sandbox = Sandbox::new();
    sandbox.run("match material classic --tc nodes=20 --games 3 --out run", &[]).expect(0);
    let games = sandbox.games("run");
    let partners = games.iter().filter(|game| game["pair"] == games[2]["pair"]);
    assert_eq!((games.len(), partners.count()), (3, 1));
}

#[test]
fn split_ignores_multipv() {
    for (kind, obeys) in [("nnue", true), ("split", false)] {
        let sandbox = Sandbox::new();
        let mut command = sandbox.command("engine {}", &[kind]);
        let mut engine =
            Running(command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap());
        let lines = "setoption name MultiPV value 2\nisready\nposition startpos\ngo nodes 2000\n";
        engine.0.stdin.as_mut().unwrap().write_all(lines.as_bytes()).unwrap();
        let output = BufReader::new(engine.0.stdout.take().unwrap()).lines().map(Result::unwrap);
        let mut search = output.take_while(|line| !line.starts_with("bestmove"));
        assert_eq!(search.any(|line| line.contains("multipv 2")), obeys, "{kind}");
    }
}

#[test]
fn a_watch_that_only_waits_exits_with_0_when_it_is_stopped() {
    let sandbox = Sandbox::new();
    sandbox.run("train test-weights kp --shape 32x2-32-32 --out nets/a", &[]).expect(0);
    let line = "roundrobin material nnue,option.EvalDir=nets/* --watch --tc nodes=20 --games 2";
    let mut watch = sandbox.spawn(line, &[]);
    wait_until("it only waits", || sandbox.read("errors.log").contains("games are played"));
    // A shell's background job ignores Ctrl-C, and so would its children.
    watch.signal("TERM");
    assert_eq!(watch.code(), Some(0));
}
