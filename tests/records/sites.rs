//! Files as their sites and programs really write them. The fixtures are in tests/fixtures/sites.

use serde_json::json;

use crate::support::*;

fn fixture(name: &str) -> String {
    format!("{ROOT}/tests/fixtures/sites/{name}")
}

fn ending_of(kif: &str) -> (String, String) {
    let sandbox = Sandbox::new();
    sandbox.write("game.kif", kif);
    let warnings = sandbox.run("import game.kif --out run", &[]).expect(0).stderr;
    let game = &sandbox.games("run")[0];
    (format!("{} {}", game["result"], game["reason"]).replace('"', ""), warnings)
}

#[test]
fn each_sites_ending_gives_its_winner() {
    for (file, expected) in [
        ("dojo-time.kif", "white time"),
        ("dojo-foul.kif", "black illegal_move"),
        ("foul-with-summary.kif", "black illegal_move"),
        ("named-foul.kif", "white illegal_move"),
        ("mate-no-ending.kif", "black checkmate"),
    ] {
        let found = ending_of(&std::fs::read_to_string(fixture(file)).unwrap());
        assert_eq!(found, (expected.to_owned(), String::new()), "{file}");
    }
    let game = "先手：A\n後手：B\n1 ７六歩(77)\n2 ３四歩(33)\n";
    for (ending, expected) in [
        ("*接続切れにて終局", "white crash"),
        ("*千日手にて終局", "draw repetition"),
        ("3 先手 反則負け", "white illegal_move"),
        ("3 後手反則負け", "black illegal_move"),
        ("3 後手反則勝ち", "white illegal_move"),
        ("3 後手時間切れ", "black time"),
        ("3 後手の時間切れ勝ち", "white time"),
        ("3 後手の時間切れにより先手の勝ち", "black time"),
        ("3 先手の勝ち", "black other"),
        ("3 後手接続切れ", "black crash"),
        ("勝者：△", "white resign"),
        ("結果：先手の勝ち", "black resign"),
        ("*時間切れにて終局\n3 ２六歩(27)\n4 投了", "black resign"),
        ("*この手にて終局", "null other"),
    ] {
        let found = ending_of(&format!("{game}{ending}\n"));
        assert_eq!(found, (expected.to_owned(), String::new()), "{ending}");
    }
}

#[test]
fn a_foul_whose_summary_names_the_offender_as_the_winner_is_warned_of() {
    let text = std::fs::read_to_string(fixture("foul-with-summary.kif")).unwrap();
    let (ending, warnings) = ending_of(&text.replace("先手の勝ち", "後手の勝ち"));
    assert!(ending == "black illegal_move" && warnings.contains("another winner"), "{warnings}");
}

#[test]
fn only_the_first_candidates_score_counts() {
    let sandbox = Sandbox::new();
    sandbox.run("import {} --out run", &[&fixture("second-candidate.kif")]).expect(0);
    assert_eq!(sandbox.games("run")[0]["searches"][0]["score"], 40);
}

#[test]
fn games_of_one_round_are_paired_by_their_openings() {
    let report =
        Sandbox::new().run("rate {} --format json", &[&fixture("one-round.pgn")]).expect(0);
    assert_eq!(report.json()["pairings"][0]["pentanomial"], json!([0, 0, 2, 0, 0]));
}

#[test]
fn ratings_in_names_are_warned_of_and_can_be_stripped() {
    let (sandbox, folder) = (Sandbox::new(), fixture("rated-names"));
    sandbox.run("rate {}", &[&folder]).expect(0).says("A(1500) and A(1510) may be one player");
    sandbox.run("import {} --out run", &[&folder]).expect(0).says("--strip-ratings");
    let report = sandbox.run("rate {} --strip-ratings --format json", &[&folder]).expect(0).json();
    assert_eq!(report["players"].as_array().unwrap().len(), 2);
    let warnings = report["warnings"].to_string();
    assert!(warnings.contains("2.kif)") && !warnings.contains("may be one"), "{warnings}");
}

#[test]
fn a_book_needs_no_header_and_a_binary_one_is_named() {
    let sandbox = Sandbox::new();
    let listed = sandbox.run("openings list {}", &[&fixture("no-header.db")]).expect(0);
    assert_eq!(listed.stdout.lines().count(), 1);
    for (file, name) in [("a.sbk", "ShogiGUI"), ("a.ybb", "YaneuraOu"), ("a.bin", "Apery")] {
        sandbox.write(file, (0..4000u32).map(|at| (at * at / 7) as u8).collect::<Vec<_>>());
        sandbox.run("openings stats {}", &[file]).expect(2).says(name).says("binary book");
    }
}

#[test]
fn a_missing_winner_is_no_bye() {
    let refusal = Sandbox::new().run("standings {}", &[&fixture("blank-sente.csv")]).expect(2);
    refusal.says("blank-sente.csv:4").says("the winner's name is missing");
}

#[test]
fn a_profile_that_matches_no_engine_is_noted() {
    let words = [&*scripted("ok", "ID=ok"), &fixture("unmatched-profile.toml")];
    for command in ["match {} material --dry-run --profiles {}", "check {} --profiles {}"] {
        Sandbox::new().run(command, &words).says("the profile mine matched no engine");
    }
}

#[cfg(unix)]
#[test]
fn a_script_saved_with_crlf_is_told_so() {
    let sandbox = Sandbox::new();
    for line in ["#!/bin/sh", "#!/usr/bin/env sh"] {
        sandbox.wrapper("engine", "");
        sandbox.write("engine", format!("{line}\r\nexit\r\n"));
        sandbox.run("match ./engine material", &[]).expect(2).says("ends in CRLF");
    }
}
