//! `calibrate`, end to end.

#[path = "../support/mod.rs"]
mod support;

use rsshogi::board::{Position, STARTPOS_SFEN};
use rsshogi::types::{Color, Move};
use serde_json::{Value, json};
use support::{Sandbox, assert_close};

const SCALE: f64 = 400.0;
const PLANTED: f64 = 500.0;

/// A bundled book's openings as games. Each position adds normal evidence of a coin's result, so the
/// running sum is the true log-odds. The values overrate a king off its home rank by `PLANTED`.
fn planted_games() -> String {
    const EVIDENCE: f64 = 0.5;
    let mut state = 1u64;
    let mut uniform = || {
        state =
            state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 11) as f64 / (1u64 << 53) as f64
    };
    let book = Sandbox::new().run("openings list bundled-0.1 --moves", &[]).expect(0).stdout;
    let game = |line: &str| {
        let moves: Vec<&str> = line.split(' ').skip(2).collect();
        let (black_won, mut log_odds) = (uniform() < 0.5, 0.0);
        let mut position = Position::from_sfen(STARTPOS_SFEN).unwrap();
        let mut searches = Vec::new();
        for usi in &moves {
            let noise = (0..12).map(|_| uniform()).sum::<f64>() - 6.0;
            log_odds += EVIDENCE * (EVIDENCE * (f64::from(black_won) - 0.5) + noise);
            let mover = position.turn();
            let has_left = |side: Color| {
                f64::from(position.king_square(side).to_index() % 9 != [8, 0][side.to_index()])
            };
            let own = if mover == Color::Black { SCALE * log_odds } else { -SCALE * log_odds };
            let said = own + PLANTED * (has_left(mover) - has_left(mover.flip()));
            searches.push(json!({"score": said.round() as i32}));
            position.apply_move(Move::from_usi(usi).unwrap());
        }
        let result = if black_won { "black" } else { "white" };
        let game = json!({"black": "a", "white": "b", "start": STARTPOS_SFEN, "moves": moves, "result": result, "searches": searches});
        format!("{game}\n")
    };
    book.lines().filter(|line| line.starts_with("startpos")).map(game).collect()
}

#[test]
fn discover_ranks_a_planted_distortion_first_and_the_fit_recovers_its_size() {
    let sandbox = Sandbox::new();
    sandbox.write("games.jsonl", planted_games());
    let found = sandbox.run("calibrate games.jsonl --discover --format json", &[]).expect(0).json();
    let first = &found["discovery"]["findings"][0];
    assert_eq!(first["condition"], "sente.king_rank >= 2");
    assert_eq!(
        (&first["significant"], &found["splits"][0]["holds"]["condition"]),
        (&json!(true), &first["condition"])
    );
    assert_close(&first["size"]["points"], -PLANTED, 120.0);
}

#[test]
fn one_player_can_be_chosen_and_the_table_shows_what_the_json_does() {
    let sandbox = Sandbox::new();
    sandbox.write("games.jsonl", planted_games());
    let command = "calibrate games.jsonl --player b --split sente.king_rank>1";
    let found = sandbox.run(&format!("{command} --format json"), &[]).expect(0).json();
    assert_eq!(found["scales"].as_array().unwrap().len(), 1);
    assert_eq!(found["scales"][0]["name"], "b");
    let weight = found["corrections"][0]["logistic"]["points"].as_f64().unwrap();
    sandbox
        .run(command, &[])
        .expect(0)
        .says(&format!("{weight:+.0} ["))
        .says("gote.king_rank>1")
        .says("games.jsonl, game ");
}

#[test]
fn a_built_ins_values_are_sentes_and_quiescence_sees_the_recapture() {
    let sandbox = Sandbox::new();
    // Sente wins a bishop for one ply. Ten games differ in their first two moves.
    let game = |at: usize| {
        let (file, other) = (at % 5 + 1, ["1c1d", "9c9d"][at / 5]);
        format!("startpos moves {file}g{file}f {other} 7g7f 3c3d 8h2b 3a2b 6i7h resign\n")
    };
    sandbox.write("games.usi", (0..10).map(game).collect::<String>());
    let centres = |flags: &str| -> Value {
        let line = format!(
            "calibrate games.usi --values material --min-positions 1 --split ply==5 --format json {flags}"
        );
        let found = sandbox.run(&line, &[]).expect(0).json();
        let bins = found["splits"][0]["holds"]["before"].as_array().unwrap().iter();
        bins.map(|bin| json!([bin["centre"], bin["positions"], bin["win_rate"]])).collect()
    };
    assert_eq!(centres(""), json!([[2000, 10, 1.0]]));
    assert_eq!(centres("--quiescence"), json!([[0, 10, 1.0]]));
}

#[test]
fn a_forfeit_counts_only_if_the_board_holds_a_mate() {
    let sandbox = Sandbox::new();
    let mate_in_one = "sfen 4k4/9/4P4/9/9/9/9/9/4K4 w G 1 moves 5a4a 5i5h 4a5a timeout";
    let even = "startpos moves 7g7f timeout";
    sandbox.write(
        "games.usi",
        format!("{mate_in_one}\n{even}\n{even}\nsfen 4k4/9/9/9/9/9/9/9/9 b G 1 moves G*5c resign"),
    );
    let found =
        sandbox.run("calibrate games.usi --values classic --format json", &[]).expect(0).json();
    assert_eq!((&found["games"], &found["scale"]), (&json!(1), &json!(null)));
    assert_eq!(found["left_out"], json!({"without_result": 1, "duplicates": 1, "unplayable": 1}));
}

#[test]
fn mistakes_are_explained() {
    let sandbox = Sandbox::new();
    sandbox.write("games.usi", "startpos moves 7g7f resign");
    for (flags, help) in [
        ("", "use a built-in's: --values classic"),
        ("--split sente.enterd", "did you mean `sente.entered`?"),
        ("--quiescence", "as in --values nnue"),
        ("--player gote", "did you mean `(gote)`?"),
        ("--values nnue --eval-dir nowhere", "nowhere"),
    ] {
        sandbox.run(&format!("calibrate games.usi {flags}"), &[]).expect(2).says(help);
    }
}

#[test]
fn no_figure_depends_on_the_number_of_threads() {
    let sandbox = Sandbox::new();
    sandbox.write("games.jsonl", planted_games());
    let line = "calibrate games.jsonl --values classic --format json --threads {}";
    let [one, three] = ["1", "3"].map(|threads| sandbox.run(line, &[threads]).expect(0).json());
    assert_eq!(one, three);
}
