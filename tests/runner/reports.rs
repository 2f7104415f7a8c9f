//! Reports, exports, ratings and the database.

use serde_json::json;
use unicode_width::UnicodeWidthStr;

use crate::support::*;

#[test]
fn one_sided_results_give_nulls_and_a_sentence() {
    let sandbox = Sandbox::new();
    sandbox.play(&scripted("a", ""), &scripted("b", "MOVES=resign"), "--games 4");
    let report = sandbox.report("run");
    let (winner, pairing) = (&report["players"][0], &report["pairings"][0]);
    assert_eq!(
        (&winner["name"], &winner["score"], &winner["elo"]),
        (&json!("a"), &json!(1.0), &json!(null))
    );
    assert_eq!((&pairing["pentanomial"], &pairing["elo"]), (&json!([0, 0, 0, 0, 2]), &json!(null)));
    // The second pair repeats the first, so the interval is that of one pair.
    assert_eq!((&pairing["effective_games"], &pairing["elo_high"]), (&json!(2.0), &json!(null)));
    assert!(pairing["score_low"].as_f64().unwrap() < 0.5);
    assert_eq!((&report["duplicates"], &report["sprt"]), (&json!(2), &json!(null)));
    sandbox.run("report run", &[]).says("a won every game").says("2 of 4 games are duplicates");
}

#[test]
fn all_draws_or_one_game_give_no_nan() {
    for games in ["1", "4"] {
        let sandbox = Sandbox::new();
        sandbox.play(&scripted("a", ""), &scripted("b", ""), &format!("--games {games}"));
        assert_eq!(sandbox.report("run")["players"][0]["elo"], 0.0);
        for format in ["table", "csv", "markdown"] {
            let text = sandbox.run("report run --format {}", &[format]).expect(0).stdout;
            assert!(!text.contains("NaN") && !text.contains("inf"), "{text}");
        }
    }
}

#[test]
fn hostile_names_stay_text_everywhere() {
    let sandbox = Sandbox::new();
    let names = ["<script>|'\"", "=1+1", "../../日本語"];
    let engines = names.map(|name| scripted(name, ""));
    sandbox
        .run(
            "roundrobin {} {} {} --games 2 --openings startpos --out run",
            &engines.each_ref().map(String::as_str),
        )
        .expect(0);
    assert_eq!(sandbox.games("run")[0]["black"], names[0]);
    sandbox.run("report run --format csv", &[]).says("\n'=1+1,").says("\n\"<script>|'\"\"\",");
    assert!(
        !sandbox
            .run("report run --format markdown", &[])
            .says("&lt;script&gt;\\|")
            .stdout
            .contains("<script>")
    );

    let table = sandbox.run("report run", &[]).stdout;
    let ranking = table.lines().skip_while(|line| *line != "Ranking").skip(1).take(4);
    assert_eq!(
        ranking.map(UnicodeWidthStr::width).collect::<std::collections::HashSet<_>>().len(),
        1,
        "{table}"
    );

    sandbox.run("export run --format kif --out kif", &[]).expect(0);
    assert_eq!(std::fs::read_dir(sandbox.path("kif")).unwrap().count(), 6);
    let record = std::fs::read(sandbox.path("kif/000003.kif")).unwrap();
    assert!(encoding_rs::SHIFT_JIS.decode(&record).0.contains("後手：../../日本語\n"));
}

#[test]
fn the_moves_view_opens_each_game_to_sql() {
    let sandbox = Sandbox::new();
    sandbox.write("book", "startpos moves 5i5h");
    let (a, b) = (
        scripted("a", "INFO=info depth 7 nodes 99 score cp -12"),
        scripted("b", "INFO=info score mate -3"),
    );
    sandbox.play(&a, &b, "--games 1 --openings book --tc 600:unit=10:least=10");
    let query = "SELECT json_group_array(json_array(move, from_book, time_ms, score, mate, depth, nodes)) FROM moves WHERE ply <= 3";
    let rows: String = sandbox.database("run").query_row(query, [], |row| row.get(0)).unwrap();
    assert_eq!(
        rows,
        r#"[["5i5h",1,null,null,null,null,null],["5a5b",0,10000,null,"-3",null,null],["5h5i",0,10000,-12,null,7,99]]"#
    );
}

/// A sandbox whose `run` is the fixture, once every field of its games has been found in it.
fn opened_whole(fixture: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    let fixture = format!("{ROOT}/tests/fixtures/{fixture}");
    sandbox.write("run/run.sqlite", std::fs::read(format!("{fixture}/run.sqlite")).unwrap());
    let expected = std::fs::read_to_string(format!("{fixture}/games.jsonl")).unwrap();
    let games = sandbox.games("run");
    assert_eq!(games.len(), expected.lines().count());
    for (game, line) in games.iter().zip(expected.lines()) {
        let fields: serde_json::Map<_, _> = serde_json::from_str(line).unwrap();
        assert!(fields.iter().all(|(name, value)| game[name] == *value), "{game}");
    }
    sandbox
}

#[test]
fn a_version_3_run_keeps_its_conduct_and_the_lines_of_its_forfeit() {
    let sandbox = opened_whole("run-v3");
    assert!(sandbox.games("run")[0]["reproduction"].as_str().unwrap().contains("go nodes 1000"));
    sandbox.run("report run", &[]).expect(0).says("a ignores its node limit");
}

#[test]
fn a_version_1_run_opens_whole_and_a_newer_one_is_refused() {
    let sandbox = opened_whole("run-v1");
    sandbox.run("resume run --games 4 --force", &[]).expect(0);
    assert_eq!(sandbox.report("run")["games"], 4);

    sandbox.database("run").pragma_update(None, "user_version", 999).unwrap();
    sandbox.run("report run", &[]).expect(2).says("upgrade tachiai");
}

#[test]
fn rate_prints_the_published_self_play_table() {
    let games = format!("{ROOT}/core/tests/fixtures/stats/pool4_games.csv");
    let table = Sandbox::new().run("rate {} --anchor none=0", &[&games]).expect(0).stdout;
    let squeezed: Vec<String> =
        table.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
    for row in [
        "1 hand +180.5 [+97.6, +263.4] 120 74-46-0 61.7%",
        "1 hand - 21-19-0 24-16-0 29-11-0",
        "2 MLM 19-21-0 - 20-19-1 27-13-0",
        "3 LS 16-24-0 19-20-1 - 29-11-0",
    ] {
        assert!(squeezed.iter().any(|line| line.starts_with(row)), "no `{row}` in\n{table}");
    }
}

#[test]
fn rate_joins_runs_and_lists_by_name_and_explains_what_it_cannot_compare() {
    let sandbox = Sandbox::new();
    sandbox.play(&scripted("a", ""), &scripted("b", ""), "");
    sandbox.write("more.csv", "black,white,result\nb,c,draw\nx,y,draw\nace,a,black\n");
    let report =
        sandbox.run("rate run more.csv --format json --anchor c=100", &[]).expect(0).json();
    let players: Vec<_> = report["players"]
        .as_array()
        .unwrap()
        .iter()
        .map(|row| json!([row["name"], row["group"]]))
        .collect();
    assert_eq!(
        json!(players),
        json!([["ace", null], ["a", 1], ["b", 1], ["c", 1], ["x", 2], ["y", 2]])
    );
    assert_close(&report["players"][1]["elo"], 100.0, 1e-6);
    sandbox.run("rate run more.csv", &[]).says("ace won every game").says("cannot be compared");
    sandbox.write("typed.csv", "black,white,result\nDev 2,x,draw\nｄｅｖ2,x,draw\n");
    sandbox.run("rate typed.csv", &[]).says("are rated as two players");
    sandbox.run("rate run ./run", &[]).expect(2).says("twice");
    sandbox.run("rate more.csv --anchor acee=0", &[]).expect(2).says("did you mean `ace`?");
}

#[test]
fn the_calculators_answer_in_json() {
    let figure = |line: &str, field: &str| {
        Sandbox::new().run(&format!("stats {line} --format json"), &[]).expect(0).json()[field]
            .clone()
    };
    assert_close(
        &figure("llr --counts 21,0,49,0,30 --elo0 0 --elo1 10 --model logistic", "llr"),
        0.427_603_1,
        1e-6,
    );
    assert_close(&figure("elo --counts 42,0,58", "elo_low"), -11.633_387, 1e-4);
    assert_close(&figure("binomial --wins 58 --games 100", "p_one_sided"), 0.0666, 1e-4);
    assert_close(&figure("plan --elo0 -5 --elo1 0 --elo -5", "expected_games"), 25_600.0, 50.0);
}

#[cfg(unix)]
#[test]
fn a_closed_pipe_is_no_error() {
    let outcome =
        Sandbox::new().shell(r#"{ "$0" openings list; echo "exit $?" >&2; } | head -n 1"#, &[]);
    assert_eq!(outcome.stderr, "exit 0\n");
}

#[test]
fn an_export_overwrites_nothing_but_its_own_games_and_keeps_the_pairs() {
    let sandbox = Sandbox::new();
    sandbox.play("classic", "material", "--tc nodes=100 --openings bundled --games 4");
    sandbox.run("match material classic --tc nodes=100 --games 2 --out other", &[]).expect(0);
    for (line, code) in [
        ("run --out games.jsonl", 0),
        ("other --out games.jsonl", 2),
        ("run --format kif --out kif", 0),
        ("run --format kif --out kif", 0),
        ("other --format kif --out kif", 2),
    ] {
        sandbox.run(&format!("export {line}"), &[]).expect(code);
    }
    let rated = sandbox.run("rate games.jsonl --format json", &[]).expect(0).json();
    assert_eq!(
        rated["pairings"][0]["pentanomial"],
        sandbox.report("run")["pairings"][0]["pentanomial"]
    );
    sandbox.run("import kif --out again", &[]).expect(0);
    assert_eq!(
        sandbox.games("again")[0]["opening_plies"],
        sandbox.games("run")[0]["opening_plies"]
    );
}
