//! The `openings` commands.

use crate::support::{Sandbox, scripted};

const LEVEL: &str = "startpos moves 7g7f 3c3d";
const BISHOP_DOWN: &str = "startpos moves 7g7f 3c3d 8h3c+ 2b3c";

#[test]
fn made_openings_are_distinct_on_any_number_of_threads_and_never_overwrite_a_book() {
    let sandbox = Sandbox::new();
    let make = |flags: &str| {
        sandbox.run(
            &format!("openings make --count 12 --plies 4 --nodes 300 --balance 300 {flags}"),
            &[],
        )
    };
    make("--out book").expect(0);
    make("--out book").expect(2).says("exists already");
    assert_eq!(make("--threads 3").expect(0).stdout, sandbox.read("book"));
    let listed = sandbox.run("openings list book", &[]).expect(0).stdout;
    let distinct: std::collections::HashSet<_> =
        listed.lines().filter(|sfen| sfen.ends_with(" 5")).collect();
    assert_eq!(distinct.len(), 12);
}

#[test]
fn cutting_takes_each_position_once_from_the_games_that_go_on() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "games.sfen",
        "startpos moves 7g7f 3c3d 2g2f 8c8d\nstartpos moves 2g2f 3c3d 7g7f 4c4d\nstartpos moves 5g5f 5c5d 2h5h\n",
    );
    let cut = sandbox
        .run("openings cut games.sfen --plies 3", &[])
        .expect(0)
        .says("1 opening from 3 games");
    assert_eq!(cut.stdout, "startpos moves 7g7f 3c3d 2g2f\n");
    sandbox.run("openings cut games.sfen --plies 4", &[]).expect(2).says("lower --plies");
}

#[test]
fn an_engine_keeps_the_openings_within_its_limits() {
    let sandbox = Sandbox::new();
    sandbox.write("book", format!("{BISHOP_DOWN}\n{LEVEL}\n"));
    let filter = |flags: &str, words| {
        sandbox.run(&format!("openings filter book --tc nodes=500 {flags}"), words)
    };
    assert_eq!(filter("--engine material --concurrency 2", &[]).expect(0).stdout.trim(), LEVEL);
    let unbalanced = filter("--engine material --min-score 500 --max-score 3000", &[]);
    assert_eq!(unbalanced.expect(0).stdout.trim(), BISHOP_DOWN);
    let mute = scripted("mute", "");
    sandbox.run("openings filter book --out kept --engine {}", &[&mute]).expect(2).says("no score");
    assert!(!sandbox.path("kept").exists());
}

#[test]
fn an_opening_that_one_colour_always_wins_is_dropped() {
    let sandbox = Sandbox::new();
    // Gote mates at once in the first.
    let decided = "sfen 4k4/9/9/9/9/9/4p4/9/4K4 w g 1";
    sandbox.write("book", format!("{decided}\n{LEVEL}\n"));
    sandbox.run("match classic material --games 4 --tc nodes=200 --max-moves 8 --openings book --out run", &[]).expect(0);
    let filter = |flags: &str| sandbox.run(&format!("openings filter book --run run {flags}"), &[]);
    filter("").expect(2).says("lower --min-pairs");
    assert_eq!(filter("--min-pairs 1 --max-drawn 1").expect(0).stdout.trim(), LEVEL);
    assert_eq!(filter("--min-pairs 1 --max-one-sided 1").expect(0).stdout.trim(), decided);
}

#[test]
fn a_built_in_plays_from_a_book_of_the_moves_that_won() {
    let sandbox = Sandbox::new();
    let game = |moves: &str| format!("N+a\nN-b\nPI\n+\n{}\n%TORYO\n/\n", moves.replace(' ', "\n"));
    let games = ["+9998KY", "+9998KY -3334FU +7776FU", "+7776FU -3334FU", "+7776FU -8384FU"];
    sandbox.write("games.csa", games.map(game).concat());
    sandbox
        .run("openings db games.csa --min-games 2 --out won.db", &[])
        .expect(0)
        .says("1 position");
    let flags = "--games 2 --tc nodes=100 --max-moves 2 --openings startpos";
    let games = sandbox.play("classic,option.BookFile=won.db", "material", flags);
    assert_eq!(games[0]["moves"][0], "9i9h");
}
