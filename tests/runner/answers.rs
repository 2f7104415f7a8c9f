//! What a report says: its answer, its findings, its labels and its splits, in both languages.

use serde_json::Value;
use unicode_width::UnicodeWidthStr;

use crate::support::*;

const LOSER: &str = "MOVES=5i5h 5a5b resign resign";

fn kings() -> String {
    format!("--tc nodes=1000 --concurrency 1 --openings {ROOT}/tests/scripted/kings.sfen")
}

fn codes(report: &Value) -> Vec<&str> {
    report["findings"].as_array().unwrap().iter().map(|one| one["code"].as_str().unwrap()).collect()
}

fn sum(rows: &Value, field: &str) -> u64 {
    rows.as_array().unwrap().iter().map(|row| row[field].as_u64().unwrap()).sum()
}

#[test]
fn a_match_is_split_by_strategy_colour_rook_and_phase() {
    let sandbox = Sandbox::new();
    let line = "match material classic --tc nodes=30 --games 400 --seed 1 --out run";
    sandbox.run(line, &[]).expect(0).says("Where the difference lies").says("Double static rook");
    let report = sandbox.report("run");
    let (strategies, pairing) = (&report["strategies"][0], &report["pairings"][0]);
    assert_eq!((&strategies["a"], &strategies["b"]), (&pairing["a"], &pairing["b"]));
    assert!((0.0..=1.0).contains(&strategies["p_value"].as_f64().unwrap()));
    for field in ["wins", "draws", "losses"] {
        assert_eq!(sum(&strategies["rows"], field), pairing[field], "{field}");
        assert_eq!(sum(&report["colors"][0]["rows"], field), pairing[field], "{field}");
    }
    let opposed =
        strategies["rows"].as_array().unwrap().iter().filter(|row| row["sente"] != row["gote"]);
    let opposed: u64 = opposed.map(|row| row["games"].as_u64().unwrap()).sum();
    assert_eq!(sum(&report["rooks"][0]["rows"], "games"), opposed);

    // The phases again, from the exported scores.
    let mut expected = [[0; 2]; 3];
    for game in sandbox.games("run").iter().filter(|game| game["result"] != "draw") {
        let book = game["opening_plies"].as_u64().unwrap() as usize;
        let mut turned = None;
        for (ply, search) in (book + 1..).zip(game["searches"].as_array().unwrap()) {
            let mate = search["mate"].as_str().map(|mate| if mate < "-" { 9999 } else { -9999 });
            let Some(score) = search["score"].as_i64().or(mate) else { continue };
            let is_winners = (ply % 2 == 1) == (game["result"] == "black");
            let is_clear = score * if is_winners { 1 } else { -1 } >= 300;
            turned = if is_clear { turned.or(Some(ply)) } else { None };
        }
        let ply = turned.unwrap_or(game["moves"].as_array().unwrap().len());
        let has_won = game[game["result"].as_str().unwrap()] == pairing["a"];
        expected[usize::from(ply > 50) + usize::from(ply > 90)][usize::from(has_won)] += 1;
    }
    let rows = report["phases"][0]["rows"].as_array().unwrap().iter();
    let found: Vec<_> =
        rows.map(|row| ["losses", "wins"].map(|it| row[it].as_u64().unwrap())).collect();
    assert_eq!(found, expected);
}

#[test]
fn a_pass_on_the_bases_crashes_is_a_doubt_that_a_script_can_tell() {
    let sandbox = Sandbox::new();
    let engines = [&*scripted("new", ""), &*scripted("base", "FAULT=crash")];
    let line = format!("sprt {{}} {{}} --elo1 200 --keep-going {}", kings());
    let said = sandbox.run(&format!("{line} --out run"), &engines).expect(0);
    assert!(said.stdout.starts_with("IN DOUBT: SPRT passed."), "{}", said.stdout);
    said.says("Result | H1 accepted: passed, but in doubt: it rests on forfeits");
    let report = sandbox.report("run");
    assert_eq!(codes(&report)[0], "rests_on_forfeits");
    assert_eq!(
        (&report["findings"][0]["level"], &report["answer"]["in_doubt"]),
        (&"doubt".into(), &true.into())
    );
    sandbox.run(&format!("{line} --strict --out strict"), &engines).expect(5);
    for command in [
        "report run",
        "resume run",
        "list .",
        "report run --format html",
        "rate run",
        "list . --ratings",
    ] {
        sandbox.run(&format!("{command} --strict"), &[]).expect(5);
    }
    sandbox.run(&format!("{line} --queue --strict"), &engines).says("--strict has no effect");
    sandbox.run("queue --strict", &[]).expect(5);

    let csv = sandbox.run("report run --format csv", &[]).expect(0);
    assert!(csv.stderr.contains("doubt: The verdict rests") && !csv.stdout.contains("rests"));
}

#[test]
fn forfeits_put_a_match_in_doubt_only_if_they_move_its_score() {
    for (base, code) in [("FAULT=crash", 5), ("FAULT=crash,ONCE=once", 0)] {
        let line = format!("match {{}} {{}} --games 40 --strict --keep-going {}", kings());
        let engines = [&*scripted("new", ""), &*scripted("base", &format!("{base},{LOSER}"))];
        Sandbox::new().run(&line, &engines).expect(code).says("base forfeited");
    }
}

#[test]
fn a_failed_test_of_the_base_names_the_patch_as_stronger() {
    let sandbox = Sandbox::new();
    let engines = [("base", LOSER), ("p1", ""), ("p2", "")].map(|(name, how)| scripted(name, how));
    let line = format!("gauntlet {{}} {{}} {{}} --elo1 150 --out run {}", kings());
    let said = sandbox.run(&line, &engines.each_ref().map(String::as_str)).expect(0);
    said.says("The test of base against p1: SPRT failed. p1 is the stronger with a chance of 96%");
    let line = format!("sprt {{}} {{}} --elo1 50 --out sure {}", kings());
    sandbox.run(&line, &[&engines[0], &engines[1]]).expect(3).says("p1 is stronger than base");
    assert_eq!(sandbox.report("sure")["answer"]["winner"], "p1");
}

#[test]
fn engines_are_labelled_by_what_differs_and_the_block_can_repeat_the_test() {
    let sandbox = Sandbox::new();
    let engine = |value: &str| {
        let options = "env.OPTIONS=FV_SCALE type spin default 16 min 1 max 99;USI_Hash type spin default 64 min 1 max 99";
        format!("{},dir=.,{options},env.TOKEN=hunter2,option.FV_SCALE={value}", *SCRIPTED)
    };
    let line = format!(
        "sprt {{}} {{}} --games 4 --seed 7 --resign score=3000,moves=3 --out run {}",
        kings()
    );
    let said = sandbox.run(&line, &[&engine("24"), &engine("16")]).expect(4);
    assert!(!said.stdout.contains("hunter2"));
    said.says("Test   | FV_SCALE=24 vs FV_SCALE=16")
        .says("Diff   | FV_SCALE 24 vs 16")
        .says("threads 1, hash 64 MB")
        .says("book kings.sfen (81 openings), seed 7")
        .says("max-moves 320, declaration 27, adjudication: resign score=3000,moves=3,sides=2");
    sandbox.run("report run --anchor FV_SCALE=16=1500", &[]).expect(0);
    let player = &sandbox.report("run")["players"][1];
    assert_eq!((&player["name"], &player["label"]), (&"scripted #2".into(), &"FV_SCALE=16".into()));
}

#[test]
fn a_report_leaves_out_what_does_not_apply() {
    let sandbox = Sandbox::new();
    let said =
        sandbox.run("match classic classic --tc nodes=200 --games 4 --out run", &[]).expect(0);
    for word in ["margin", "Excused", "search alike"] {
        assert!(!said.stdout.contains(word) && !said.stderr.contains(word), "{}", said.stdout);
    }
    assert!(codes(&sandbox.report("run")).contains(&"self_play"));
    // A copy in another place is more likely a build that was forgotten.
    let copy = sandbox.link(TACHIAI, "tachiai-classic").display().to_string();
    sandbox
        .run("match classic {} --tc nodes=200 --games 4", &[&copy])
        .expect(0)
        .says("search alike");
}

#[test]
fn an_early_dropout_is_not_the_likeliest_best() {
    let sandbox = Sandbox::new();
    let engines: String =
        (0..24).map(|at| format!(" material,name=e{at},tc=nodes={}", 10 + 3 * at)).collect();
    let line = format!(
        "gauntlet material,name=base,tc=nodes=40 {engines} --pairing best --games 10 --seed 1 --out run"
    );
    sandbox.run(&line, &[]).expect(0).says("The pick of 24: ");
    let report = sandbox.report("run");
    let players = report["players"].as_array().unwrap();
    let chance = |row: &Value| row["p_best"].as_f64().unwrap_or(0.0);
    assert!((players.iter().map(chance).sum::<f64>() - 1.0).abs() < 1e-9);
    let winless: Vec<_> = players.iter().filter(|row| row["wins"] == 0).collect();
    assert!(
        !winless.is_empty() && winless.into_iter().all(|row| chance(row) < chance(&report["pick"]))
    );
}

#[test]
fn pooled_ratings_go_by_the_openings_that_were_played() {
    let sandbox = Sandbox::new();
    let book = sandbox.run("openings list bundled --moves", &[]).expect(0).stdout;
    let first =
        |count| book.lines().take(count).map(|line| format!("{line}\n")).collect::<String>();
    sandbox.write("book.sfen", first(40));
    sandbox.write("grown.sfen", first(41));
    let line = "match classic,tc=nodes=60 classic,name=b,tc=nodes=40 --games 40 --openings-order sequential";
    for flags in [
        "book.sfen --out same/1",
        "grown.sfen --out same/2",
        "book.sfen --out apart/1",
        "book.sfen --openings-start 21 --out apart/2",
    ] {
        sandbox.run(&format!("{line} --openings {flags}"), &[]).expect(0);
    }
    let width = |line: &str| {
        let row =
            &sandbox.run(&format!("{line} --format json"), &[]).expect(0).json()["players"][0];
        row["elo_high"].as_f64().unwrap() - row["elo_low"].as_f64().unwrap()
    };
    for folder in ["same", "apart"] {
        let ratio = width(&format!("list {folder} --ratings"))
            / width(&format!("rate {folder}/1 {folder}/2"));
        assert!((0.9..1.1).contains(&ratio), "{folder}: {ratio}");
    }
}

#[test]
fn every_format_fits_100_columns_and_has_no_english_left_in_japanese() {
    let sandbox = Sandbox::new();
    let engine = |at: usize| format!("material,name={}-{at},tc=nodes={}", "x".repeat(38), 10 << at);
    let engines = |count| (0..count).map(engine).collect::<Vec<_>>().join(" ");
    sandbox.write("tune.toml", "games = 4\ntc = 'nodes=20'\n[[engine]]\nbuiltin = 'classic'\n[[parameter]]\nname = 'USI_Hash'\nstart = 4\nmin = 1\nmax = 8\n");
    for (run, line) in [
        format!("match {} --games 120", engines(2)),
        format!("sprt {} --games 6", engines(2)),
        format!("roundrobin {} --games 2", engines(5)),
        format!("gauntlet {} --games 4 --pairing best", engines(4)),
        format!("knockout {} --games 2", engines(3)),
        format!("swiss {} --rounds 2", engines(5)),
        format!("wcsc material,name=a,tc=0.2+0.01 {} --stage final --max-moves 30", engines(3)),
        "tune tune.toml".to_owned(),
        format!(
            "screen {} --patch name={},tc=nodes=90 --patch env.X=1 --games 40",
            engine(0),
            "x".repeat(40)
        ),
        format!("sweep {} --vary USI_Hash=1..4 --games 20", engine(0)),
        "scale material classic --tc nodes=20 --steps 2 --games 40".to_owned(),
        format!("bisect {} --games 40", engines(4)),
    ]
    .into_iter()
    .enumerate()
    {
        let played = sandbox.run(&format!("{line} --seed 1 --out {run}"), &[]);
        let japanese = sandbox.run(&format!("report {run} --lang ja"), &[]).expect(0).stdout;
        assert!(!played.stdout.contains("対局"), "{}", played.stdout);
        for text in [&played.stdout, &japanese] {
            assert!(text.lines().count() > 3, "{text}\n{}", played.stderr);
            assert!(text.lines().all(|line| line.width() <= 100), "{text}");
        }
        // The block for a pull request stays in English, as do names and the words of commands.
        let prose = japanese.lines().filter(|line| line.get(6..9) != Some(" | "));
        let known = "match sprt round robin gauntlet knockout swiss wcsc tune nodes bundled startpos option \
            hash max moves export all format json concurrency margin ponder elo los nps cpu usi tachiai \
            screen sweep scale bisect confirm normalized material classic env";
        for word in prose.flat_map(|line| line.split(|letter: char| !letter.is_ascii_alphabetic()))
        {
            let is_known = known.split(' ').any(|one| one.eq_ignore_ascii_case(word));
            let is_name =
                word.starts_with('x') || word.chars().filter(char::is_ascii_uppercase).count() > 1;
            assert!(word.len() < 3 || is_known || is_name, "`{word}` in\n{japanese}");
        }
    }
    let report = sandbox.run("report 2 --lang ja --format json", &[]).expect(0).json();
    assert_eq!(report["findings"][0]["text"], report["findings"][0]["texts"]["ja"]);
    assert!(
        report["notes"][0]
            .as_str()
            .unwrap()
            .chars()
            .all(|letter| letter.is_ascii() || letter == '…')
    );
}
