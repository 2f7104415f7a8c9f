//! The `openings` commands.

use serde_json::json;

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

#[test]
fn a_made_book_spreads_over_the_strategies_and_can_be_resumed() {
    let sandbox = Sandbox::new();
    let make = "openings make --engine nnue --plies 16-20 --nodes 100 --balance 300 --out book";
    sandbox.run(&format!("{make} --count 60 --resume"), &[]).expect(0);
    let begun = sandbox.read("book");
    sandbox.run(&format!("{make} --count 120 --resume"), &[]).expect(0);
    assert!(sandbox.read("book").starts_with(&begun));

    let stats = sandbox.run("openings stats book --format json", &[]).expect(0).json();
    let sizes = ["openings", "distinct", "plies_min", "plies_max"].map(|key| stats[key].as_u64());
    assert_eq!(sizes, [120, 120, 16, 20].map(Some));
    assert!(stats["starts"][0]["share"].as_f64().unwrap() <= 0.3, "{stats}");
    assert!((0.25..0.6).contains(&stats["early"]["ranging"].as_f64().unwrap()), "{stats}");

    sandbox.write("book", begun.trim_end());
    sandbox.run(&format!("{make} --count 120 --resume"), &[]).expect(2).says("cut short");
}

#[test]
fn an_engine_with_one_favourite_start_cannot_fill_a_book_with_it() {
    let sandbox = Sandbox::new();
    let flags = "--stems startpos --count 30 --plies 8 --nodes 300 --spread 20 --balance 300";
    sandbox.run(&format!("openings make {flags} --out book"), &[]).expect(0);
    let stats = sandbox.run("openings stats book --format json", &[]).expect(0).json();
    assert!(stats["starts"][0]["share"].as_f64().unwrap() <= 0.3, "{stats}");
}

#[test]
fn the_users_own_stems_are_kept_whole_with_a_warning_if_they_begin_alike() {
    let sandbox = Sandbox::new();
    let stem = "startpos moves 7g7f 3c3d 6g6f 8c8d 2h6h";
    sandbox.write("stems", stem);
    let make = |plies: u32| {
        let flags = "--stems stems --count 20 --nodes 200 --spread 100 --balance 400";
        sandbox.run(&format!("openings make {flags} --plies {plies}"), &[])
    };
    let made = make(10).expect(0).says("100% of the openings begin 7g7f 3c3d 6g6f").stdout;
    assert_eq!(made.lines().filter(|line| line.starts_with(stem)).count(), 20);
    make(4).expect(2).says("raise --plies");
}

#[test]
fn stats_count_repeats_starts_and_strategies() {
    let sandbox = Sandbox::new();
    let rest = "8c8d 2h6h 7a6b 5i4h 5a4b 4h3h 4b3b 3h2h 5c5d 1g1f 1c1d 3i3h 9c9d";
    sandbox.write(
        "book",
        format!("startpos moves 7g7f 3c3d 6g6f {rest}\nstartpos moves 6g6f 3c3d 7g7f {rest}\n{LEVEL} 6g6f\n{LEVEL}\n"),
    );
    let stats = sandbox.run("openings stats book --format json", &[]).expect(0).json();
    assert_eq!((&stats["openings"], &stats["repeats"]), (&json!(4), &json!(1)));
    assert_eq!(stats["starts"][0], json!({"moves": "7g7f 3c3d 6g6f", "openings": 2, "share": 0.5}));
    assert_eq!(stats["early"], json!({"openings": 2, "ranging": 1.0, "edge_pawn_moves": 3.0}));
    assert_eq!(
        stats["strategies"],
        json!([
            {"name": "sente's fourth-file rook", "sente": "ranging", "gote": "static", "openings": 2, "share": 0.5},
            {"name": "unclassified", "sente": null, "gote": null, "openings": 2, "share": 0.5},
        ])
    );
    let table = sandbox.run("openings stats book", &[]).expect(0).stdout;
    assert!(table.starts_with("book: 4 openings of 2 to 16 moves, 1 repeat\n"), "{table}");
}

#[test]
fn a_packed_book_reads_as_its_text_does_and_is_refereed() {
    let sandbox = Sandbox::new();
    sandbox.write("book", format!("{BISHOP_DOWN}\n{LEVEL}\n"));
    sandbox.run("openings pack book --out packed", &[]).expect(0);
    let list = |file: &str| sandbox.run("openings list {} --moves", &[file]);
    assert_eq!(list("packed").expect(0).stdout, sandbox.read("book"));
    sandbox.write("illegal", "tachiai packed book 1\n7g7f\n\x01\x02\x00\x00");
    list("illegal").expect(2).says("illegal: opening 1: move 2, 7g7f, is illegal");
    sandbox.write("position", "4k4/9/9/9/9/9/4p4/9/4K4 w g 1");
    sandbox.run("openings pack position --out no", &[]).expect(2).says("keep this book as text");
    assert!(!sandbox.path("no").exists());
}

#[test]
fn an_impossible_entry_of_an_engine_book_is_skipped_with_a_warning() {
    let sandbox = Sandbox::new();
    let start = "lnsgkgsnl/1r5b1/ppppppppp/9/9/9/PPPPPPPPP/1B5R1/LNSGKGSNL b - 1";
    let placeholder = "#YANEURAOU-DB2016 1.00\nsfen 9/9/9/9/9/9/9/9/9 b - 0\nnone none 0 0 1\n";
    sandbox.write("placeholder.db", format!("{placeholder}sfen {start}\n7g7f none 0 0 1\n"));
    let listed = sandbox.run("openings list placeholder.db", &[]).expect(0);
    assert_eq!(
        listed.says("warning: placeholder.db:2: this entry is skipped").stdout.trim(),
        start
    );
    sandbox.write("placeholder.db", placeholder);
    sandbox.run("openings list placeholder.db", &[]).expect(2).says("holds no openings");
}
