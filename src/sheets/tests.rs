use std::path::Path;

use anyhow::Result;
use proptest::prelude::*;

use super::*;
use crate::text;
use tachiai_core::game::GameResult;

fn with<T>(text: &str, columns: &str, read: impl FnOnce(Source) -> Result<T>) -> Result<T> {
    let columns = &if columns.is_empty() { Columns::default() } else { columns.parse().unwrap() };
    read(Source { path: Path::new("t.csv"), text: &text::decode(text.as_bytes()), columns })
}

/// Each game as `sente/gote/result`, and the note.
fn games(text: &str, columns: &str) -> Result<(Vec<String>, String)> {
    let mut games = Vec::new();
    let reading = with(text, columns, |source| {
        results::each_game(source, |black, white, result| {
            games.push(format!("{black}/{white}/{}", result.map_or("none", GameResult::name)));
            Ok(())
        })
    })?;
    Ok((games, reading.note()))
}

fn ratings(text: &str, columns: &str) -> Result<Vec<String>> {
    let (list, _) = with(text, columns, rating_list::parse)?.expect("it is a list");
    Ok(list.iter().map(|row| format!("{} {} {}", row.name, row.elo, row.error)).collect())
}

#[track_caller]
fn refused<T: std::fmt::Debug>(outcome: Result<T>, complaint: &str) {
    let error = outcome.expect_err(complaint).to_string();
    assert!(error.contains(complaint), "no `{complaint}` in: {error}");
}

#[test]
fn every_usual_spelling_gives_the_same_games() {
    for text in [
        "black,white,result\na b,c,black\nc,a b,draw\n",
        "\u{feff}sep=;\r\nMy league;;\r\n\r\nResult;Black;WHITE\r\n1-0;a b;c\r\n;;\r\n½-½;c;a b",
        "日付\t先手\t後手\t結果\n1\ta b\tc\t先手の勝ち\n2\tc\t a b \t千日手\n",
        "\"a b\", \"c\", 1\nc, a b, 0.5\n",
        "League\n\na b,c,１－０\nc,a b,引き分け\n",
        "black,white,winner\na b,c,A  B\n# second file\nblack,white,winner\nc,a b,1/2 - 1/2\n",
        "black,white,result\na b,c,○\nSecond day\nresult;gote;sente\nDraw.;a b;c\n",
        "black,white,result\na b,c,Black wins\nresult,black,white\ndraw,c,a b\n",
        "Results, May, 2025\n# gote,sente,result\nc,a b,sente\n#1 was replayed\na b,c,draw\n",
        "| Ｓｅｎｔｅ | Gote Player | 勝敗 |\n|---|---|---|\n| a b | c | 後手反則負け |\n| c | a b | 持 |\n",
        "先手，後手，勝敗\na b，c，勝ち\nc，a b，分\nc，不戦勝，先手勝ち\n",
        "black,white,result,note\na b,c,black,\"two\nlines, \"\"quoted\"\"\"\nc,a b,draw,,# late\n",
        "後手,先手,先手の勝敗\nc,a b,○\na b,c,千\n",
    ] {
        let (found, _) = games(text, "").unwrap_or_else(|error| panic!("{text}: {error}"));
        assert_eq!(found, ["a b/c/black", "c/a b/draw"], "{text}");
    }
}

#[test]
fn the_note_accounts_for_every_line() {
    let text = "League\n先手名,後手名,勝敗\na,b,○\n# b,a,○\nb,a,中断\na,(bye),\n#c,a,●\n";
    assert_eq!(
        games(text, "").unwrap().1,
        "2 games; sente = \"先手名\", gote = \"後手名\", result = \"勝敗\"; 1 title (line 1 \"League\"); \
         1 comment (line 4); 1 game without a result (line 5); 1 bye (line 6); 1 row that is used \
         though it begins with #, since a comment begins with `# ` (line 7)"
    );
}

#[test]
fn a_line_that_is_not_understood_is_named() {
    for (rows, complaint) in [
        ("a,b,#REF!", ":2: `#REF!` is not a result"),
        ("#NAME?,b,draw", ":2: `#NAME?` is a spreadsheet's error"),
        ("0,1,1", ":2: `1` could be"),
        ("\na,\"b,white\nc,d,draw", ":3: a quote"),
        ("a,\"b,white\nc,d\",draw", ":2: a quote"),
        ("\na,b,black\n\na,b,Jan-00\n", ":5: `Jan-00` is not a result"),
        ("a,b,△", ":2: `△` is not a result"),
        ("dev,v2,dev,black", ":2: `black` stands beyond"),
        ("a;b;black\na,b,black", ":2: `a;b;black` has only one cell"),
        ("a,b,black\nTotal", ":3: `Total` has only one cell"),
        ("a,,black", ":2: a player's name is missing"),
    ] {
        refused(games(&format!("black,white,result\n{rows}\n"), ""), complaint);
    }
    for (text, complaint) in [
        ("", ":1: there is no header"),
        (
            "p2,p1,result\na,b,black\n",
            ":1: `p2,p1,result` is neither a header nor a game: no heading for sente, gote",
        ),
        ("a,b,blak\nb,a,black\n", ":1: `a,b,blak` is neither"),
        ("p1,p2,res\na,b,W\nblack,white,result\na,b,draw\n", ":1: `p1,p2,res` is neither"),
        ("black,white,result,,black,white,result\n", ":1: columns 1 and 5 could both be `sente`"),
        ("black,white,winner\na,b,1\n", ":2: the winner `1` could be"),
        ("後手,先手,勝敗\na,b,○\n", "--columns sente=1,gote=2"),
    ] {
        refused(games(text, ""), complaint);
    }
}

#[test]
fn the_columns_flag_settles_a_doubt() {
    let chess = "White,Black,Result\na,b,1-0\nWhite,Black,Result\nb,a,black\n";
    for columns in ["sente=White,gote=Black", "sente=1,gote=2", "sente=1,gote=2,result=3"] {
        assert_eq!(games(chess, columns).unwrap().0, ["a/b/black", "b/a/white"], "{columns}");
    }
    assert_eq!(games(chess, "sente=2,gote=1").unwrap().0, ["b/a/black", "a/b/black"]);
    for text in ["when,p2,p1,res\nMay,b,a,1-0\n", "May,b,a,1-0\n"] {
        assert_eq!(games(text, "sente=3,gote=2,result=4").unwrap().0, ["a/b/black"]);
    }
    refused(games(chess, "sente=Whit"), "no heading for sente");
    refused(games(chess, "sente=1,gote=White"), "one column for both");
}

#[test]
fn rounds_are_numbered_in_any_usual_way() {
    let text = "Rd,Sente,Gote,Result\n1回戦,a,b,\n第２回戦,a,b,\nRound 3,a,b,\nR4,a,b,\n5.0,a,b,\n六回戦,a,b,\n7th,a,b,";
    assert_eq!(with(text, "", rounds::parse).unwrap().0.len(), 7);
    refused(with("1,a,b,\n,c,d,\n", "", rounds::parse), ":2: the round is missing");
    refused(
        with("1,Dev 2,b,\n2,b,ｄｅｖ2,\n", "", rounds::parse),
        ":2: `ｄｅｖ2` differs from `Dev 2` on line 1",
    );
}

#[test]
fn seeds_are_a_list_or_a_table() {
    for text in [
        "A, Jr.\nEngine\n+c\n",
        "# the seeds\nPlayer\n\"A, Jr.\"\n\nEngine\n'+c",
        "Seeds of the first day\n1. A, Jr.\n2. Engine\n3. +c\n",
        "Spring cup\nname\nA, Jr.\nEngine\n+c\n",
        "Spring cup\n名前;シード\n+c;3\nA, Jr.;1\nEngine;2\n",
        "rank,name,points\n1,\"A, Jr.\",2\n2,Engine,1\n2,'+c,1\n",
    ] {
        let (names, _) =
            with(text, "", seeds::parse).unwrap_or_else(|error| panic!("{text}: {error}"));
        assert_eq!(names, ["A, Jr.", "Engine", "+c"], "{text}");
    }
    refused(with("a\nb\nA\n", "", seeds::parse), ":3: `A` differs from `a` on line 1");
    refused(with("seed,name\n1,a\n1,b\n", "", seeds::parse), ":3: seed 1 is given twice");
}

#[test]
fn a_number_is_read_only_where_its_table_leaves_no_doubt() {
    for text in [
        "name,elo,error\nA,4200,\nB,-3.5,20\n",
        "Name;Rating;±\nA;4.200;-\nB;−3,5;±20\n",
        "name\telo\t+/-\nA\t4,200\t\nB\t-3.5\t20\n",
        "順位,ソフト名,レート,誤差\n1,A,４ ２００,0\n2,B,-3.50,2e1\n",
        "\n   # PLAYER  :  RATING  ERROR  POINTS\n   1 A     > :  4200.0   ----    53.0\n   2 B       :    -3.5   20.0    47.5\n\nWhite advantage = 0.00 +/- 0.00\n",
    ] {
        assert_eq!(ratings(text, "").unwrap(), ["A 4200 0", "B -3.5 20"], "{text}");
    }
    for (text, complaint) in [
        ("name,elo\na,900\nb,\"3,500\"\n", ":3: `3,500` could be read in two ways"),
        ("name,elo\na,4,200\n", ":2: `200` stands beyond"),
        ("name,elo,error\na,,5\n", ":2: a has no rating"),
        ("name,elo\na,NaN\n", ":2: `NaN` is not a number"),
        ("name,elo\na,1\na,2\n", ":3: a is listed twice"),
        ("name,elo\na,1\nTotal,1\n", ":3: `Total` looks like a sum"),
        ("name,elo,rating\na,1,2\n", "--columns elo=2"),
        ("name,rate\na,0.9\nb,0.1\n", "looks like a win rate"),
        ("a,4200\nname,elo\nb,3000\n", ":1: `a,4200` is neither"),
    ] {
        refused(ratings(text, ""), complaint);
    }
    assert_eq!(ratings("who,R\na,5\n", "name=who,elo=R").unwrap(), ["a 5 0"]);
}

/// A table of twelve games, in one of several dress styles.
fn sound_table(style: usize, with_rounds: bool) -> Vec<String> {
    let (header, separator, results, quote) = [
        (Some(["round", "black", "white", "result", "note"]), ",", ["black", "white", "draw"], ""),
        (Some(["回戦", "先手", "後手", "勝敗", "備考"]), ";", ["○", "●", "千日手"], ""),
        (Some(["Round", "Sente", "Gote", "Result", "Note"]), ",", ["1-0", "0-1", "1/2-1/2"], "\""),
        (None, "\t", ["1", "0", "0.5"], ""),
    ][style];
    let join = |cells: &[&str]| {
        let cells = &cells[usize::from(!with_rounds)..if header.is_some() { 5 } else { 4 }];
        cells.iter().map(|cell| format!("{quote}{cell}{quote}")).collect::<Vec<_>>().join(separator)
    };
    let row = |game: usize| {
        let [black, white] = [["Alpha One", "水匠"], ["Bravo", "技巧"]][game % 2];
        join(&[&(game / 2 + 1).to_string(), black, white, results[game % 3], "x"])
    };
    header.map(|header| join(&header)).into_iter().chain((0..12).map(row)).collect()
}

proptest! {
    #![proptest_config(crate::testing::seeded(4000))]

    #[test]
    fn a_damaged_line_never_loses_a_game_without_a_message(
        style in 0..4usize, with_rounds: bool, line in 0..12usize, at in 0.0..1.0f64, cut in 0..5usize,
        filler in "[ ,;\t\"#/a1○\\-\n]{0,2}",
    ) {
        let lines = sound_table(style, with_rounds);
        // The line end may be damaged too.
        let mut damaged: Vec<char> = lines[line].chars().chain(['\n']).collect();
        let at = (at * damaged.len() as f64) as usize;
        damaged.splice(at..(at + cut).min(damaged.len()), filler.chars());
        let rest = |lines: &[String]| lines.iter().map(|line| format!("{line}\n")).collect::<String>();
        let text = rest(&lines[..line]) + &String::from_iter(damaged) + &rest(&lines[line + 1..]);
        let read = match with_rounds {
            true => with(&text, "", rounds::parse).map(|(rounds, reading)| {
                let games = rounds.iter().flat_map(|round| &round.games);
                (games.filter(|game| game.2.is_some()).count(), reading.note())
            }),
            false => games(&text, "")
                .map(|(games, note)| (games.iter().filter(|game| !game.ends_with("/none")).count(), note)),
        };
        match read {
            Ok((count, note)) if count < 12 => {
                let names = |number| note.contains(&format!("(line {number}")) || note.contains(&format!("(lines {number}"));
                prop_assert!(names(line + 1) || names(line + 2), "{count} games, and {note}, from\n{text}");
            }
            Ok(_) => {}
            Err(error) => prop_assert!(error.to_string().starts_with("t.csv"), "{error}"),
        }
    }
}

#[test]
fn the_tables_that_get_damaged_are_sound() {
    for style in 0..4 {
        assert_eq!(games(&sound_table(style, false).join("\n"), "").unwrap().0.len(), 12);
        assert_eq!(
            with(&sound_table(style, true).join("\n"), "", rounds::parse).unwrap().0.len(),
            6
        );
    }
}
