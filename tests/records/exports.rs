//! What `export` writes, as other programs and `import` read it.

use serde_json::{Value, json};

use crate::support::*;

const START: &str = "lnsgkgsnl/1r5b1/ppppppppp/9/9/9/PPPPPPPPP/1B5R1/LNSGKGSNL b - 1";
const HANDICAP: &str = "lnsgkgsnl/9/ppppppppp/9/9/9/PPPPPPPPP/1B5R1/LNSGKGSNL w - 1";
const WINS: &str = "resign checkmate perpetual_check declaration false_declaration illegal_move time \
                    crash stall adjudication other";
const FORMATS: [&str; 5] = ["csa", "kif", "jkf", "jsonl", "pgn"];

fn game(start: &str, moves: &[&str], result: Option<&str>, reason: &str) -> Value {
    json!({"black": "水匠5", "white": "b", "start": start, "moves": moves, "result": result, "reason": reason})
}

fn imported(games: &[Value]) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("in.jsonl", games.iter().map(|game| format!("{game}\n")).collect::<String>());
    sandbox.run("import in.jsonl --out run", &[]).expect(0);
    sandbox
}

/// A run with every result for every reason, with either side to move.
fn every_ending() -> (Sandbox, Vec<Value>) {
    let mut games = Vec::new();
    for (start, moves) in [
        (START, &[][..]),
        (START, &["7g7f", "3c3d"]),
        (START, &["7g7f", "3c3d", "8h2b+"]),
        (HANDICAP, &["3c3d"]),
    ] {
        for result in ["black", "white"] {
            games.extend(WINS.split(' ').map(|reason| game(start, moves, Some(result), reason)));
        }
        let draws = ["repetition", "declaration", "max_moves", "adjudication", "other"];
        games.extend(draws.map(|reason| game(start, moves, Some("draw"), reason)));
        games.push(game(start, moves, None, "other"));
    }
    (imported(&games), games)
}

/// `lines` are a reader's: result, ending and moves. `resigns` is its word for a plain loss.
#[cfg(unix)]
fn check_readings(lines: &str, games: &[Value], resigns: &str) {
    assert_eq!(lines.lines().count(), games.len());
    for (line, game) in lines.lines().zip(games) {
        let words: Vec<&str> = line.split(' ').collect();
        let (result, moves) =
            (game["result"].as_str().unwrap_or("none"), game["moves"].as_array().unwrap());
        assert_eq!(words[0], result, "{line} for {game}");
        let sente_moves = (game["start"] == START) == moves.len().is_multiple_of(2);
        let loser_moved_last = result == if sente_moves { "black" } else { "white" };
        let is_cut = loser_moved_last && words.len() - 2 + 1 == moves.len();
        assert_eq!(moves[..moves.len() - usize::from(is_cut)], words[2..], "{line} for {game}");
        if game["reason"] == "adjudication" && result != "draw" && !moves.is_empty() {
            assert_eq!(words[1], resigns, "{line} for {game}");
        }
    }
}

#[test]
#[cfg(unix)]
fn cshogi_reads_the_winner_of_every_ending() {
    let Some(python) = installed("target/venv/bin/python") else { return };
    let (sandbox, games) = every_ending();
    let script = format!("{ROOT}/tests/records/read_with_cshogi.py");
    let line = "for f in csa kif; do $0 export run --format $f --out $f; done; $0 export run --format csa > all.csa";
    sandbox.shell(line, &[]).expect(0);
    for files in ["csa/*", "kif/*", "all.csa"] {
        let read = sandbox.shell(&format!("\"$1\" \"$2\" {files}"), &[&python, &script]).expect(0);
        check_readings(&read.stdout, &games, "%TORYO");
    }
}

#[cfg(unix)]
fn tsshogi(sandbox: &Sandbox, format: &str, flag: &str) -> Option<String> {
    let library = installed("target/node/node_modules/tsshogi/dist/cjs/index.cjs")?;
    let script = format!("{ROOT}/tests/records/read_with_tsshogi.cjs");
    let line = format!(
        "$0 export run --format {format} --out {format} && node \"$1\" \"$2\" {flag} {format}/*"
    );
    Some(sandbox.shell(&line, &[&script, &library]).expect(0).stdout)
}

#[test]
#[cfg(unix)]
fn tsshogi_reads_the_winner_of_every_ending() {
    let (sandbox, games) = every_ending();
    for format in ["csa", "kif", "jkf"] {
        let Some(read) = tsshogi(&sandbox, format, "") else { return };
        check_readings(&read, &games, "resign");
    }
}

#[test]
fn every_ending_comes_back_whole_from_every_format() {
    let (sandbox, games) = every_ending();
    for format in FORMATS {
        sandbox.run(&format!("export run --format {format} --out {format}"), &[]).expect(0);
        let said = sandbox.run(&format!("import {format} --out from-{format}"), &[]).expect(0);
        assert_eq!(said.stderr, "", "{format}");
        let again = sandbox.games(&format!("from-{format}"));
        assert_eq!(again.len(), games.len());
        for (again, game) in again.iter().zip(&games) {
            for (field, value) in game.as_object().unwrap() {
                assert_eq!(&again[field], value, "{field} in {format} of {game}");
            }
        }
    }
}

#[test]
fn a_declared_draw_is_hikiwake_and_a_stream_has_one_preamble() {
    let draws =
        ["declaration", "adjudication"].map(|reason| game(START, &[], Some("draw"), reason));
    let text = imported(&draws).run("export run --format csa", &[]).expect(0).stdout;
    let marked: Vec<&str> = text
        .lines()
        .filter(|line| line.starts_with(['%', 'V', '/']) || line.starts_with("'CSA"))
        .collect();
    assert_eq!(marked, ["'CSA encoding=UTF-8", "V3.0", "%HIKIWAKE", "/", "%JISHOGI"]);
}

#[test]
fn main_lines_and_selective_depths_are_written_in_each_formats_way_and_come_back() {
    let mut played = game(START, &["7g7f"], Some("black"), "resign");
    let line = json!(["7g7f", "3c3d", "8h2b+", "3a2b", "B*4e"]);
    played["searches"] =
        json!([{"time_ms": 1000, "score": 30, "depth": 5, "seldepth": 9, "nodes": 70, "pv": line}]);
    let sandbox = imported(&[played]);
    for (format, written) in FORMATS.into_iter().zip([
        "'** 30 -3334FU +8822UM -3122GI +0045KA #70",
        "**読み筋=△３四歩▲２二角成△同",
        "*読み筋=△３四歩▲２二角成△同",
        r#""seldepth":9,"pv":["7g7f","3c3d""#,
        r#"7g7f {+0.30/5 1.000s, n=70, sd=9, pv="7g7f 3c3d 8h2b+ 3a2b B*4e"}"#,
    ]) {
        let text = sandbox
            .run(&format!("export run --format {format}"), &[])
            .expect(0)
            .says(written)
            .stdout;
        sandbox.write(&format!("one.{format}"), text);
        sandbox.run(&format!("import one.{format} --out from-{format}"), &[]).expect(0);
        assert_eq!(
            sandbox.games(&format!("from-{format}"))[0]["searches"][0]["pv"],
            line,
            "{format}"
        );
    }
    #[cfg(unix)]
    for read in ["kif", "jkf"].into_iter().filter_map(|format| tsshogi(&sandbox, format, "--lines"))
    {
        assert_eq!(read, "3c3d 8h2b+ 3a2b B*4e\n");
    }
}

#[test]
fn psv_counts_a_pawn_as_90_and_hcpe_as_100_unless_told_otherwise() {
    let mut played = game(START, &["7g7f"], Some("black"), "resign");
    played["searches"] = json!([{"score": -1000}]);
    let sandbox = imported(&[played]);
    for (at, (flags, expected)) in [
        ("psv", -900),
        ("psv --score-unit cp", -1000),
        ("hcpe", -1000),
        ("hcpe --score-unit value", -900),
    ]
    .into_iter()
    .enumerate()
    {
        sandbox.run(&format!("export run --out {at} --format {flags}"), &[]).expect(0);
        let bytes = std::fs::read(sandbox.path(&at.to_string())).unwrap();
        assert_eq!(i16::from_le_bytes([bytes[32], bytes[33]]), expected, "{flags}");
    }
    sandbox.run("export run --score-unit cp", &[]).expect(2).says("are for psv, hcpe");
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_leaves_no_part_written_file() {
    let moves = ["5i5h", "5a5b", "5h5i", "5b5a"].repeat(2400);
    let sandbox = imported(&[game(START, &moves, Some("draw"), "repetition")]);
    std::fs::create_dir(sandbox.path("out")).unwrap();
    for (flags, file) in [("kif --out out", "out/000001.kif"), ("pgn --out out/a.pgn", "out/a.pgn")]
    {
        let files = || std::fs::read_dir(sandbox.path("out")).unwrap().count();
        let before = files();
        // No file may grow beyond 32 KiB, which is what SQLite needs to read a run.
        let line = format!("trap '' XFSZ; ulimit -f 64; exec \"$0\" export run --format {flags}");
        sandbox
            .shell(&line, &[])
            .expect(1)
            .says(&format!("cannot write {file}"))
            .says("disk has room");
        assert_eq!(files(), before);
        sandbox.run(&format!("export run --format {flags}"), &[]).expect(0);
        assert!(sandbox.read(file).len() > 64 << 10);
    }
}

#[test]
fn a_games_file_is_mended_but_another_game_is_not_overwritten() {
    let sandbox = imported(&[game(START, &["7g7f"], Some("black"), "resign")]);
    sandbox.write("out/000001.csa", "");
    sandbox.run("export run --format csa --out out", &[]).expect(0);
    let text = sandbox.read("out/000001.csa");
    assert!(text.contains("+7776FU"));
    sandbox.write("out/000001.csa", text.replace("7776", "2726"));
    sandbox.run("export run --format csa --out out", &[]).expect(2).says("holds another game");
}
