//! Files that are easy to misread, from tests/fixtures/inputs, each with its right outcome.

use serde_json::{Value, json};

use crate::support::*;

fn with_inputs() -> Sandbox {
    let sandbox = Sandbox::new();
    for entry in std::fs::read_dir(format!("{ROOT}/tests/fixtures/inputs")).unwrap() {
        let entry = entry.unwrap();
        sandbox.write(entry.file_name().to_str().unwrap(), std::fs::read(entry.path()).unwrap());
    }
    sandbox
}

/// Each row as its name and `fields`, in order of name.
fn rows(table: &Value, fields: &[&str]) -> Vec<String> {
    let row = |row: &Value| {
        let figures = fields.iter().map(|field| format!(" {}", row[field].as_f64().unwrap()));
        row["name"].as_str().unwrap().to_owned() + &figures.collect::<String>()
    };
    let mut rows: Vec<String> = table.as_array().unwrap().iter().map(row).collect();
    rows.sort();
    rows
}

fn rated(sandbox: &Sandbox, input: &str) -> Value {
    sandbox.run(&format!("rate {input} --format json"), &[]).expect(0).json()
}

fn standings(sandbox: &Sandbox, input: &str) -> Vec<String> {
    let found = sandbox.run(&format!("standings {input} --format json"), &[]).expect(0).json();
    rows(&found["standings"], &["points"])
}

#[test]
fn results_count_for_the_side_that_the_file_names() {
    let sandbox = with_inputs();
    for (input, expected, sente_wins) in [
        ("marks.csv", ["技巧 0 1 3", "水匠 3 1 0"], 2),
        ("gote-first.csv", ["strong 3 0 1", "weak 1 0 3"], 2),
        ("gote-first-ja.csv", ["strong 3 0 1", "weak 1 0 3"], 2),
        ("chess-columns.csv --columns sente=White,gote=Black", ["a 0 0 1", "b 1 0 0"], 0),
        ("one-game.pgn", ["base 0 0 1", "dev 1 0 0"], 1),
    ] {
        let report = rated(&sandbox, input);
        assert_eq!(rows(&report["players"], &["wins", "draws", "losses"]), expected, "{input}");
        assert_eq!(report["sente"]["wins"], sente_wins, "{input}");
    }
    sandbox.run("rate marks.csv", &[]).says("note: marks.csv: 4 games; sente = \"先手名\"");
    sandbox
        .run("rate chess-columns.csv", &[])
        .expect(2)
        .says("chess-columns.csv:2")
        .says("--columns sente=1,gote=2");
}

#[test]
fn standings_invent_no_player() {
    let sandbox = with_inputs();
    let four = ["Alpha 1", "Bravo 1", "Charlie 0", "Delta 0"];
    for (input, expected) in [
        ("rounds-two-encodings.csv", &["やねうら王 2", "名人コブラ 0", "技巧 1", "水匠 1"][..]),
        ("rounds-escaped.csv", &["+dev 1", "B 2", "C 0", "D 1"]),
        ("rounds-bye.csv", &["A 1", "B 1", "C 0", "D 1", "E 1"]),
        ("rounds.csv --seeds seeds-header.txt", &four),
        ("rounds.csv --seeds seeds-comment.txt", &four),
    ] {
        assert_eq!(standings(&sandbox, input), expected, "{input}");
    }
    sandbox
        .run("standings rounds-case.csv --next", &[])
        .expect(2)
        .says(":4: `alpha` differs from `Alpha` on line 2");
    sandbox
        .run("standings rounds-bye.csv", &[])
        .says("round 2 has no game, and no point, for A, C, D, E");
    sandbox.write("titled.txt", "Spring cup\nAlpha\nBravo\nCharlie\nDelta\n");
    sandbox.run("standings rounds.csv --seeds titled.txt", &[]).says("in no row: Spring cup");
}

#[test]
#[cfg(unix)]
fn appended_pairings_suit_the_file() {
    let sandbox = Sandbox::new();
    let table = "勝敗;回戦;先手;後手;備考\r\n先手勝ち;1;水匠;'+技巧\r\n後手勝ち;1;\"a;b\";c";
    let added = "\r\n;2;\"a;b\";水匠;\r\n;2;'+技巧;c;\r\n";
    let shift_jis = |text: &str| encoding_rs::SHIFT_JIS.encode(text).0.into_owned();
    let utf16 =
        |text: &str| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for encode in [shift_jis as fn(&str) -> Vec<u8>, utf16, |text| text.into()] {
        sandbox.write("r.csv", encode(table));
        let before = standings(&sandbox, "r.csv");
        sandbox
            .shell("$0 standings r.csv --format csv >> r.csv", &[])
            .expect(2)
            .says("only --next");
        sandbox.shell("$0 standings r.csv --next --format csv >> r.csv", &[]).expect(0);
        let file = std::fs::read(sandbox.path("r.csv")).unwrap();
        assert!(file == encode(&format!("{table}{added}")), "{}", String::from_utf8_lossy(&file));
        assert_eq!(standings(&sandbox, "r.csv"), before);

        // Through a pipe they cannot suit it, and the mixed file is read line by line.
        sandbox.write("r.csv", encode(&format!("{table}\r\n")));
        sandbox.shell("$0 standings r.csv --next --format csv | cat >> r.csv", &[]).expect(0);
        assert_eq!(standings(&sandbox, "r.csv"), before);
        sandbox.run("standings r.csv", &[]).says("2 games without a result");
    }
}

#[test]
fn rating_lists_are_read_on_their_true_scale_or_refused() {
    let sandbox = with_inputs();
    let simulate =
        |file: &str| sandbox.run("wcsc --simulate 20 --format json --ratings {}", &[file]);
    for (file, expected) in [
        ("list-winrate.csv", ["A 4200", "B 3000"]),
        ("list-ja.csv", ["A 4200", "B 4100"]),
        ("list-ordo.csv", ["A 2350.5", "B 2300.1"]),
    ] {
        assert_eq!(rows(&simulate(file).expect(0).json()["entrants"], &["elo"]), expected);
    }
    let perfect = simulate("list-perfect.csv")
        .expect(0)
        .says("a has a perfect score and no rating, and is put at 191");
    assert_eq!(rows(&perfect.json()["entrants"], &[]), ["a", "b", "c"]);
    simulate("list-dot.csv").expect(2).says("list-dot.csv:2: `4.200` could be read in two ways");
    simulate("list-two-groups.csv").expect(2).says("list-two-groups.csv:5: a is in group 2");
}

#[test]
fn what_rate_and_standings_write_reads_back() {
    let sandbox = Sandbox::new();
    let names = ["'=a", "\"# b, \"\"c\"\"\"", "''+d", "水匠"];
    let games = [
        (1, 0, 1, "1-0"),
        (1, 2, 3, "0-1"),
        (2, 3, 0, "draw"),
        (2, 1, 2, "draw"),
        (3, 0, 2, "0-1"),
        (3, 1, 3, "1-0"),
    ];
    let row = |(round, black, white, result): (u8, usize, usize, &str)| {
        format!("{round},{},{},{result}\n", names[black], names[white])
    };
    sandbox.write("games.csv", format!("round,black,white,result\n{}", games.map(row).concat()));
    sandbox.run("rate games.csv --format csv --out list.csv", &[]).expect(0);
    let simulated =
        sandbox.run("wcsc --simulate 2 --ratings list.csv --format json", &[]).expect(0).json();
    let players = &rated(&sandbox, "games.csv")["players"];
    assert_eq!(rows(&simulated["entrants"], &["elo"]), rows(players, &["elo"]));
    assert_eq!(rows(players, &[]), ["# b, \"c\"", "'+d", "=a", "水匠"]);

    sandbox.run("standings games.csv --format csv --out table.csv", &[]).expect(0);
    assert_eq!(
        standings(&sandbox, "games.csv --seeds table.csv"),
        standings(&sandbox, "games.csv")
    );
}

#[test]
fn the_warnings_of_a_csv_report_go_to_standard_error() {
    let sandbox = Sandbox::new();
    sandbox.write("t.csv", "black,white,result\nDev,x,draw\ndev,x,draw\n");
    let said = sandbox.run("rate t.csv --format csv", &[]).expect(0);
    assert_eq!(said.stderr.matches("are rated as two players").count(), 1, "{}", said.stderr);
    assert_eq!(said.stdout.lines().count(), 4);
}

#[test]
fn records_in_each_dialect_keep_their_moves_and_say_who_won() {
    let sandbox = with_inputs();
    sandbox.write("scored.csa", "PI\n+\n+7776FU,'* 30 -3334FU\n%TORYO\n");
    for (file, result, reason, moves) in [
        ("numbers-wide.kif", json!("black"), "resign", 5),
        ("numbers-dot.kif", json!("black"), "resign", 5),
        ("ending-declare.kifu", json!("black"), "declaration", 2),
        ("ending-foul.kifu", json!("black"), "illegal_move", 3),
        ("ending-gone.kifu", json!("white"), "crash", 2),
        // The moves show neither a perpetual check nor a king on its goal.
        ("ending-perpetual.kifu", Value::Null, "other", 2),
        ("ending-try.kifu", Value::Null, "other", 2),
        ("dojo.csa", json!("black"), "resign", 1),
        ("scored.csa", json!("black"), "resign", 1),
    ] {
        let said = sandbox.run(&format!("import {file} --out {file}.run"), &[]).expect(0);
        assert_eq!(said.stderr.contains("kept without a result"), result.is_null(), "{file}");
        let game = sandbox.games(&format!("{file}.run")).remove(0);
        let found =
            (&game["result"], game["reason"].as_str(), game["moves"].as_array().unwrap().len());
        assert_eq!(found, (&result, Some(reason), moves), "{file}");
    }
    assert_eq!(sandbox.games("scored.csa.run")[0]["searches"][0]["score"], 30);
}

#[test]
fn a_summary_that_contradicts_the_moves_is_followed_with_a_warning() {
    let sandbox = Sandbox::new();
    let checks = "+2919HI\n-1121OU\n+1929HI\n-2111OU\n".repeat(3);
    let record =
        format!("N+a\nN-b\nP+99OU29HI\nP-11OU\n+\n{checks}'summary:sennichite:a draw:b draw\n");
    sandbox.write("a.csa", record);
    let said = sandbox.run("import a.csa --out run", &[]).expect(0);
    said.says("a.csa:18: this says a draw (repetition), which is followed, though the moves give a win for gote (perpetual_check)");
    assert_eq!(endings(&sandbox.games("run")), ["draw repetition 12"]);
}

#[test]
fn pgn_gives_the_first_movers_result_and_the_pairs() {
    let sandbox = Sandbox::new();
    let both = |game: &dyn Fn(u8, &str, &str, &str) -> String| {
        game(0, "dev", "base", "1-0") + &game(1, "base", "dev", "0-1")
    };
    sandbox.write("fastchess.pgn", both(&|_, first, second, result| {
        format!("[Round \"1\"]\n[White \"{first}\"]\n[Black \"{second}\"]\n[Result \"{result}\"]\n\n1. e4 {{+1.00/15 1.3s}} e5 {{-0.2/9 0.4s, x loses on time}} {result}\n\n")
    }));
    sandbox.write("shogitest.pgn", both(&|id, first, second, result| {
        format!("[Round \"{id}\"]\n[Black \"{first}\"]\n[Sente \"{first}\"]\n[White \"{second}\"]\n[Gote \"{second}\"]\n[Result \"{result}\"]\n[BlackTimeControl \"1\"]\n\n7g7f {{+0.10 3/5 n=9 t=0.25s}}\noutput-was-empty {{none 0 t=1s, x loses on time}}\n{result}\n\n")
    }));
    for file in ["fastchess.pgn", "shogitest.pgn"] {
        let report = rated(&sandbox, file);
        assert_eq!(rows(&report["players"], &["wins"]), ["base 0", "dev 2"], "{file}");
        assert_eq!(
            (&report["pairings"][0]["pentanomial"], &report["reasons"]["time"]),
            (&json!([0, 0, 0, 0, 1]), &json!(2)),
            "{file}"
        );
    }
    sandbox.run("import fastchess.pgn --out none", &[]).expect(2).says("only `rate` reads it");
    sandbox.run("import shogitest.pgn --out run", &[]).expect(0);
    let search = &sandbox.games("run")[0]["searches"][0];
    assert_eq!([&search["score"], &search["depth"], &search["time_ms"]], [10, 3, 250]);
}

#[test]
#[cfg(unix)]
fn linked_folders_are_followed_once() {
    let sandbox = Sandbox::new();
    for file in ["kifu/own/a.csa", "elsewhere/b.csa", "beside.csa"] {
        sandbox.write(file, "PI\n+\n%TORYO\n");
    }
    let line = "ln -s ../elsewhere kifu/linked; ln -s own kifu/twice; ln -s ../kifu elsewhere/back; \
                ln -s .. kifu/up; ln -s gone kifu/broken; $0 import kifu --out run";
    sandbox.shell(line, &[]).expect(0).says("Imported 2 games").says("kifu/broken leads nowhere");
}

#[test]
#[cfg(target_os = "linux")]
fn a_huge_record_is_skipped_within_little_memory() {
    let sandbox = Sandbox::new();
    let jkf = |nodes: usize| format!("{{\"moves\":[{}{{}}]}}\n", "{},".repeat(nodes));
    sandbox.write("big.jkf", jkf(47_000_000 / 3) + &jkf(1_000_000) + &jkf(0));
    let said = sandbox.shell("ulimit -d 150000; $0 import big.jkf --out run", &[]).expect(0);
    said.says("big.jkf:1: one game's record is longer than the limit of 16 MiB")
        .says("big.jkf:2: this is not JKF: there are more than 10000 moves")
        .says("Imported 1 game");
}

#[test]
fn backslashes_in_double_quotes_get_their_cure() {
    with_inputs()
        .run("run backslashes.toml", &[])
        .expect(2)
        .says("backslashes.toml:2")
        .says("single quotes");
}

#[test]
#[cfg(unix)]
fn paths_may_have_a_tilde_quotes_or_backslashes() {
    let sandbox = Sandbox::new();
    sandbox.write("home/books/one.sfen", "startpos moves 1g1f\n");
    std::fs::copy(&*SCRIPTED, sandbox.path("home/e")).unwrap();
    sandbox.write(
        "t.toml",
        "[openings]\nfile = 'home\\books\\one.sfen'\n[[engine]]\nname = 'a'\ncmd = '~/e'\ndir = '~/books'\n\
         [[engine]]\nname = 'b'\ncmd = '\"home/e\"'\n",
    );
    let mut command = sandbox.command("run t.toml --dry-run", &[]);
    Outcome::of(command.env("HOME", sandbox.path("home")).output().unwrap())
        .expect(0)
        .says("one.sfen");
}

#[test]
fn rate_tells_engines_by_their_identity() {
    let sandbox = Sandbox::new();
    let play = |out: &str, engines: &str, nodes: u32| {
        let line =
            format!("match {engines} --tc nodes={nodes} --games 2 --max-moves 40 --out {out}");
        sandbox.run(&line, &[]).expect(0);
    };
    play("one", "classic,name=dev material", 50);
    play("tuned", "classic,name=dev,option.PawnValue=95 material,name=base", 50);
    play("slow", "classic,name=dev material", 60);
    let warnings = |runs: &str| rated(&sandbox, runs)["warnings"].to_string();
    let mixed = warnings("one tuned");
    assert!(mixed.contains("dev is rated as one player, but is another engine in tuned than in one: option PawnValue is 95"), "{mixed}");
    assert!(mixed.contains("base and material are the same engine"), "{mixed}");
    let clocks = warnings("one slow");
    assert!(
        clocks.contains("two clocks: nodes=50 in one, and nodes=60 in slow")
            && !clocks.contains("another engine"),
        "{clocks}"
    );
    assert!(!warnings("one").contains("is rated as"));
}
