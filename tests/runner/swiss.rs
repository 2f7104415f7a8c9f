//! Swiss events, the WCSC and its simulation.

use serde_json::{Value, json};

use crate::support::*;

/// Player `k` of these resigns sooner than every player before it.
fn field(players: usize) -> Vec<String> {
    let pawns: String = (1..=9).map(|file| format!("{file}g{file}f {file}c{file}d ")).collect();
    let line = pawns + "1i1h 1a1b 9i9h 9a9b 5i5h 5a5b";
    let walk = line.split(' ');
    let moves = |player| {
        walk.clone().take(2 * (players - player)).chain(["resign"; 2]).collect::<Vec<_>>().join(" ")
    };
    (0..players)
        .map(|player| scripted(&format!("p{}", player + 1), &format!("MOVES={}", moves(player))))
        .collect()
}

fn start(sandbox: &Sandbox, command: &str, players: usize, flags: &str) -> Outcome {
    let line = format!("{command} {} --openings startpos --out run {flags}", "{} ".repeat(players));
    sandbox.run(&line, &field(players).iter().map(String::as_str).collect::<Vec<_>>())
}

fn column(rows: &Value, field: &str) -> Value {
    rows.as_array().unwrap().iter().map(|row| row[field].clone()).collect()
}

#[test]
fn an_odd_swiss_gives_byes_and_the_same_standings_from_its_csv() {
    let sandbox = Sandbox::new();
    start(&sandbox, "swiss", 7, "--rounds 3 --concurrency 3").expect(0).says("bye□").says("先○");
    let standings =
        sandbox.run("standings run --format json", &[]).expect(0).json()["standings"].clone();
    assert_eq!((&standings[0]["name"], &standings[0]["points"]), (&json!("p1"), &json!(3.0)));

    let cell = |game: &Value, field: &str| game[field].to_string();
    let rows: Vec<String> = sandbox
        .games("run")
        .iter()
        .map(|game| ["round", "black", "white", "result"].map(|f| cell(game, f)).join(","))
        .collect();
    assert_eq!(rows.len(), 9);
    sandbox.write("all.csv", format!("round,black,white,result\n{}", rows.join("\n")));
    assert_eq!(sandbox.run("standings all.csv --format json", &[]).json()["standings"], standings);

    sandbox.write("two.csv", rows[..6].join("\n"));
    let next = sandbox.run("standings two.csv --next --format csv", &[]).expect(0).stdout;
    let without_result =
        |row: &String| row.replace('"', "").rsplit_once(',').unwrap().0.to_owned() + ",";
    assert_eq!(
        next.lines().skip(1).take(3).collect::<Vec<_>>(),
        rows[6..].iter().map(without_result).collect::<Vec<_>>()
    );
}

#[test]
fn a_championship_carries_its_qualifiers_through_three_stages() {
    let sandbox = Sandbox::new();
    start(
        &sandbox,
        "wcsc",
        12,
        "--edition 28 --seeded 6 --qualifiers 3 --withdraw p2@5 --concurrency 4",
    )
    .expect(0)
    .says("--- cut ---");
    let report = sandbox.report("run");
    assert_eq!(report["run"]["tc"], "600+10:unit=1:margin=0");
    let stages = report["stages"].as_array().unwrap();
    assert_eq!(column(&report["stages"], "rounds"), json!([3, 5, 7]));
    for pair in stages.windows(2) {
        let rows = pair[0]["standings"].as_array().unwrap();
        let next = column(&pair[1]["standings"], "name");
        assert!(
            rows.iter()
                .all(|row| row["qualifies"] == next.as_array().unwrap().contains(&row["name"]))
        );
    }
    let finalists = column(&stages[2]["standings"], "name");
    assert!(finalists[0] == "p1" && !finalists.as_array().unwrap().contains(&json!("p2")));
}

#[test]
fn a_withdrawal_does_not_reseed_a_stage_that_has_begun() {
    let sandbox = Sandbox::new();
    start(&sandbox, "wcsc", 10, "--edition 28 --seeded 6 --qualifiers 2 --concurrency 4").expect(0);
    let finalists = || {
        let report = sandbox.report("run");
        let names = column(&report["stages"][2]["standings"], "name");
        names
            .as_array()
            .unwrap()
            .iter()
            .map(ToString::to_string)
            .collect::<std::collections::BTreeSet<_>>()
    };
    let (before, games) = (finalists(), sandbox.games("run"));
    // The run stops after the first game of the final.
    let earlier: u64 = (0..2)
        .map(|stage| sandbox.report("run")["stages"][stage]["rounds"].as_u64().unwrap())
        .sum();
    let mut last_stage = games.iter().filter(|game| game["round"] == earlier + 1);
    let (first, second) = (last_stage.next().unwrap(), last_stage.next().unwrap());
    let cut = format!(
        "DELETE FROM games WHERE id > {0}; DELETE FROM records WHERE game > {0}",
        first["id"]
    );
    sandbox.database("run").execute_batch(&cut).unwrap();
    sandbox.run("resume run --withdraw {}", &[second["black"].as_str().unwrap()]).expect(0);
    assert_eq!(finalists(), before);
}

#[test]
fn impossible_rounds_are_refused() {
    let sandbox = Sandbox::new();
    start(&sandbox, "swiss", 4, "--rounds 4").expect(2).says("without a rematch");
    sandbox.write(
        "stuck.csv",
        "1,a,x,1\n1,b,y,1\n1,c,z,1\n2,a,y,1\n2,b,z,1\n2,c,x,1\n3,a,z,1\n3,b,x,1\n3,c,y,1\n",
    );
    sandbox
        .run("standings stuck.csv --next", &[])
        .expect(2)
        .says("round 4 cannot be paired without a rematch");
    sandbox.write("twice.csv", "round,black,white,result\n1,a,b,draw\n1,c,a,draw\n");
    sandbox.run("standings twice.csv", &[]).expect(2).says("twice.csv:3: a plays twice in round 1");
}

#[test]
fn a_simulation_takes_a_list_or_games_and_does_not_depend_on_its_threads() {
    let sandbox = Sandbox::new();
    let rows: String = (0..30).map(|seed| format!("e{seed};{},5;40\n", 3000 - 50 * seed)).collect();
    sandbox.write("list.csv", format!("Name;Elo;Error\n{rows}"));
    let simulate = |flags: &str| {
        sandbox.run(&format!("wcsc --simulate 200 --format json {flags}"), &[]).expect(0).json()
    };
    sandbox.write("commas.csv", "name,elo\na,900\nb,\"3,500\"\n");
    sandbox.run("wcsc --simulate 2 commas.csv", &[]).expect(2).says("commas.csv:3: `3,500` could");
    let found = simulate("--ratings list.csv --concurrency 1");
    assert_eq!(found, simulate("list.csv --concurrency 2"));
    let titles: Vec<f64> = found["entrants"]
        .as_array()
        .unwrap()
        .iter()
        .map(|row| row["title"]["probability"].as_f64().unwrap())
        .collect();
    assert!((titles.iter().sum::<f64>() - 1.0).abs() < 1e-9 && titles[0] > titles[5]);
    assert!(
        found["entrants"][0]["passes"][0].is_null()
            && found["stages"][1]["points_that_usually_suffice"].as_f64() >= Some(5.5)
    );

    sandbox.write(
        "games.csv",
        std::fs::read(format!("{ROOT}/core/tests/fixtures/stats/pool6_games.csv")).unwrap(),
    );
    assert_eq!(
        column(&simulate("aster elm --ratings games.csv")["entrants"], "name"),
        json!(["aster", "elm"])
    );
}

#[test]
fn one_rating_gives_an_entrants_chances_in_the_bundled_field() {
    let sandbox = Sandbox::new();
    let run = |line: &str| sandbox.run(&format!("wcsc --field 35 --simulate 60 {line}"), &[]);
    let found = run("mine=4400 --as-seed 5 --format json").expect(0).json();
    let (mine, rival) = (&found["entrants"][4], &found["entrants"][5]);
    assert_eq!(
        (&mine["name"], &mine["bundled"], &mine["passes"][0]),
        (&json!("mine"), &json!(false), &Value::Null)
    );
    assert_eq!((&rival["name"], &rival["elo"]), (&json!("WCSC35 seed 5"), &json!(4623.0)));
    assert_eq!((&found["sente_advantage"], &found["draw_rate"]), (&json!(72.0), &json!(0.069)));
    assert_eq!(column(&found["stages"], "places"), json!([11, 8, 1]));
    let passes = |row: &Value| row["passes"][1]["probability"].as_f64().unwrap();
    assert!(
        passes(&found["by_rating"][0]) > passes(mine)
            && passes(mine) > passes(&found["by_rating"][1])
    );

    for format in ["table", "json", "csv", "markdown"] {
        run(&format!("--stage final --format {format}"))
            .expect(0)
            .says("rough estimate")
            .says("4750")
            .says("2500");
    }
    run("mine=3000 --as-seed 53").expect(2).says("from 1 to 52");
    run("mine").expect(2).says("mine=ELO");
    sandbox.run("wcsc mine=3000 --field 34", &[]).expect(2).says("--field 35");
}

#[test]
fn games_put_an_entrant_on_floodgates_scale_only_through_an_anchor() {
    let sandbox = Sandbox::new();
    let games = "mine,known,black\nknown,mine,white\n".repeat(30)
        + &"mine,known,white\nknown,mine,black\n".repeat(10);
    sandbox.write("games.csv", format!("black,white,result\n{games}"));
    let run = |line: &str| {
        sandbox.run(&format!("wcsc games.csv --field 35 --simulate 5 --stage final {line}"), &[])
    };
    run("").expect(2).says("--anchor NAME=ELO");
    let found = run("--anchor known=4000 --format json").expect(0).json();
    assert_eq!(found["entrants"][7]["name"], "mine");
    assert_close(&found["entrants"][7]["elo"], 4190.8, 10.0);

    // An anchor that lost every game ties no one to its scale, however well the rest are rated.
    sandbox.write("swept.csv", format!("black,white,result\n{games}mine,weak,black\n"));
    let line = "wcsc mine --ratings swept.csv --field 35 --simulate 5 --anchor weak=3000";
    sandbox.run(line, &[]).expect(2).says("\"mine\" has no rating on the scale of the anchor");
}

#[test]
fn a_stage_that_is_partly_played_gives_chances_even_for_perfect_scores() {
    let sandbox = Sandbox::new();
    let stage =
        std::fs::read_to_string(format!("{ROOT}/core/tests/fixtures/wcsc/wcsc35-second.csv"))
            .unwrap();
    sandbox.write("three.csv", stage.lines().take(1 + 3 * 14).collect::<Vec<_>>().join("\n"));
    let found = sandbox
        .run("standings three.csv --places 8 --simulate 1000 --format json", &[])
        .expect(0)
        .json();
    let entrants = found["chances"]["entrants"].as_array().unwrap();
    let chance = |at: usize, field: &str| entrants[at][field].as_f64().unwrap();
    assert_eq!(
        (chance(0, "points"), chance(27, "points"), &found["chances"]["rounds"]),
        (3.0, 0.0, &json!(9))
    );
    assert!(((0..28).map(|at| chance(at, "probability")).sum::<f64>() - 8.0).abs() < 1e-9);
    assert!(
        chance(0, "after_loss") < chance(0, "probability")
            && chance(0, "probability") < chance(0, "after_win")
    );
    assert!((0.5..0.99).contains(&chance(0, "probability")) && chance(27, "probability") < 0.1);

    let over = sandbox
        .run("standings three.csv --places 8 --rounds 3 --simulate 10 --format csv", &[])
        .expect(0)
        .stdout;
    assert_eq!(over.lines().filter(|line| line.ends_with(",1.0,,,")).count(), 8, "{over}");
    sandbox.run("standings three.csv --rounds 2 --simulate 10", &[]).expect(2).says("from 3 to 27");
    sandbox.write(
        "list.csv",
        format!("name,elo\n{},3000\nnobody,0\n", entrants[27]["name"].as_str().unwrap()),
    );
    sandbox
        .run("standings three.csv --simulate 10 --ratings list.csv", &[])
        .expect(0)
        .says("Not rated by list.csv");
}

#[test]
fn one_entrant_is_enough_for_a_rehearsal() {
    let sandbox = Sandbox::new();
    sandbox.run("wcsc classic", &[]).expect(2).says("--fill 24");
    let line = "wcsc classic,name=mine --fill 6 --stage first --tc 0+0.2:margin=5 --max-moves 6 --each option.PawnValue=80 --out run";
    sandbox.run(line, &[]).expect(0).says("Readiness of mine, over 3 games");
    let report = sandbox.report("run");
    assert_eq!(
        (&report["games"], column(&report["readiness"], "name")),
        (&json!(9), json!(["mine"]))
    );
    assert_eq!(report["readiness"][0]["at_move_limit"].as_array().unwrap().len(), 3);
    let found = sandbox.run("standings run --simulate 10 --format json", &[]).expect(0).json();
    assert_eq!(
        column(&found["chances"]["entrants"], "probability"),
        json!([1.0, 1.0, 1.0, 0.0, 0.0, 0.0])
    );
}

#[test]
fn readiness_names_a_declaration_that_was_not_made() {
    let sandbox = Sandbox::new();
    // Sente has the pieces, and with its king on 5c the right to declare.
    sandbox.write("book.sfen", "sfen RBGGSS+N+N1/RB7/9/4K4/9/9/9/9/6k2 b 4P 1\n");
    let engine = |name| {
        scripted(
            name,
            "MOVES=5d5c 3i3h 5c5b 3h3i 5b4b 3i3h,PONDER=hit,THINK=20,INFO=info score cp 900",
        )
    };
    let line = "wcsc {} {} --openings book.sfen --max-moves 6 --out run";
    sandbox
        .run(line, &[&engine("a"), &engine("b")])
        .expect(0)
        .says("game 1 (draw): 2 turns from ply 3");
    let [a, b] = [0, 1].map(|at| sandbox.report("run")["readiness"][at].clone());
    assert_eq!(b["missed_declarations"], json!([]));
    assert_eq!(
        (&a["at_move_limit"], &a["told_max_moves"]),
        (&json!([{"game": 1, "last_score": 900}]), &json!(false))
    );
    assert_eq!(a["closest_calls"][0]["game"], 1);
    // Three moves in whole seconds: each could have run to the end of its second.
    let rounding = a["rounding_ms"].as_i64().unwrap();
    assert!(rounding < 0 && a["rounding_lost_ms"] == 3000 + rounding, "{a}");
    assert!(a["ponder_hits"] == 2 && a["ponder_misses"] == 0 && a["startup_ms"].is_u64(), "{a}");
}
