//! A run knows what played each of its games, wherever its folder goes.

use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};

use crate::support::*;

const MATCH: &str = "match {} {} --openings startpos --out run --games 2";

fn played_match() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.wrapper("dev/engine", "one");
    sandbox.run(MATCH, &["dev/engine,name=dev", &scripted("base", "")]).expect(0);
    sandbox
}

fn number(sandbox: &Sandbox, folder: &str, query: &str) -> i64 {
    sandbox.database(folder).query_row(query, [], |row| row.get(0)).unwrap()
}

#[test]
fn a_failed_resume_changes_nothing() {
    let sandbox = played_match();
    let before = std::fs::read(sandbox.path("run/run.sqlite")).unwrap();
    let program = sandbox.wrapper("dev/engine", "one");
    std::fs::remove_file(&program).unwrap();
    let gone = format!("{} is gone", program.file_name().unwrap().display());
    sandbox.run("resume run --games 4 --force", &[]).expect(2).says(&gone);
    sandbox.wrapper("dev/engine", "two");
    sandbox.run("resume run --games 4", &[]).expect(2).says("its program has changed");
    assert!(before == std::fs::read(sandbox.path("run/run.sqlite")).unwrap());
}

#[test]
fn a_forced_resume_keeps_both_hashes_and_every_report_says_from_which_game() {
    let sandbox = Sandbox::new();
    sandbox.wrapper("engine", "one");
    sandbox.run("sprt ./engine,name=dev material --tc nodes=50 --games 2 --out run", &[]).expect(4);
    sandbox.wrapper("engine", "two");
    let change = "From game 3 on, dev is another engine: its program has changed";
    sandbox.run("resume run --games 4 --force", &[]).expect(4).says(&format!("Warn   | {change}"));
    for format in ["table", "json", "markdown", "html"] {
        sandbox.run("report run --format {}", &[format]).expect(0).says(change);
    }
    let segments = &sandbox.report("run")["segments"];
    let hash =
        |segment: usize| segments[segment]["engines"][0]["files"][0]["sha256"].as_str().unwrap();
    assert_ne!(hash(0), hash(1));
    assert_eq!(segments[0]["engines"][1]["identity"], segments[1]["engines"][1]["identity"]);
    assert_eq!(number(&sandbox, "run", "SELECT sum(id) FROM games WHERE segment = 2"), 3 + 4);
}

#[test]
fn another_machine_or_release_is_reported_and_not_refused() {
    let sandbox = played_match();
    sandbox
        .database("run")
        .execute("UPDATE segments SET host = 'laptop', tachiai = '0.1.9'", [])
        .unwrap();
    let outcome = sandbox.run("resume run --games 4", &[]).expect(0);
    outcome.says("From game 3 on, the machine is").says("was laptop").says("and was 0.1.9");
}

#[test]
fn a_new_id_name_or_option_file_is_refused_unless_forced() {
    for (file, text, complaint) in [
        ("dev/id", "other", "its id name is \"other\", and was \"scripted\""),
        ("dev/engine_options.txt", "Threads = 1", "engine_options.txt is new"),
    ] {
        let sandbox = played_match();
        sandbox.write(file, text);
        sandbox.run("resume run --games 4", &[]).expect(2).says(complaint);
        sandbox.run("resume run --games 4 --force", &[]).expect(0).says(complaint);
    }
}

#[test]
fn a_run_goes_on_after_its_project_has_moved_with_tachiai_in_it() {
    let sandbox = Sandbox::new();
    sandbox.wrapper("old/dev/engine", "one");
    sandbox.write("old/nets/nn.bin", "weights");
    let run = |tachiai: &Path, folder: &str, line: &str, engine: &[String]| {
        let mut command = Command::new(tachiai);
        command.args(line.split(' ')).args(engine).current_dir(sandbox.path(folder));
        Outcome::of(command.output().unwrap()).expect(0);
    };
    let (tachiai, nets) = (sandbox.link(TACHIAI, "old/tachiai"), sandbox.path("old").join("nets"));
    // The runner sees its own folder with any links resolved.
    let nets = if cfg!(unix) { nets.canonicalize().unwrap() } else { nets };
    let engine = format!(
        "dev/engine,env.OPTIONS=EvalDir type string,option.EvalDir={},env.LOG=log",
        nets.display()
    );
    run(&tachiai, "old", "match --tc nodes=50 --games 2 --out runs/night material", &[engine]);
    std::fs::rename(sandbox.path("old"), sandbox.path("new")).unwrap();
    let tachiai = sandbox.path("new").join(tachiai.file_name().unwrap());
    run(&tachiai, "", "resume new/runs/night --games 4", &[]);
    assert!(sandbox.read("new/dev/log").replace('\\', "/").contains("/new/nets\n"));
    // The run alone moves, and the engines stay.
    std::fs::rename(sandbox.path("new/runs/night"), sandbox.path("elsewhere")).unwrap();
    sandbox.run("resume elsewhere --games 6", &[]).expect(0);
    let report = sandbox.report("elsewhere");
    assert_eq!(report["games"], 6);
    assert!(
        report["segments"]
            .as_array()
            .unwrap()
            .iter()
            .all(|segment| segment["changes"] == json!([]))
    );
}

#[cfg(unix)]
fn endless_match(sandbox: &Sandbox) -> Running {
    let engines = [&*scripted("a", "THINK=2"), &*scripted("b", "")];
    let runner =
        sandbox.spawn("match {} {} --openings startpos --out run --games 1000000", &engines);
    wait_until("games are played", || sandbox.read("errors.log").contains("[3/"));
    runner
}

#[cfg(unix)]
#[test]
fn a_deleted_run_is_saved_again_and_stops() {
    let sandbox = Sandbox::new();
    let mut runner = endless_match(&sandbox);
    std::fs::remove_dir_all(sandbox.path("run")).unwrap();
    assert_eq!(runner.code(), Some(1));
    let log = sandbox.read("errors.log");
    assert!(log.contains("saved there again"), "{log}");
    assert_eq!(sandbox.games("run").len(), log.matches("] game ").count());
}

#[cfg(unix)]
#[test]
fn a_closed_terminal_is_an_interrupt_and_leaves_every_game_in_the_file() {
    let sandbox = Sandbox::new();
    let mut runner = endless_match(&sandbox);
    std::fs::rename(sandbox.path("run"), sandbox.path("renamed")).unwrap();
    runner.signal("HUP");
    // Under `nohup` the tests hand down an order to ignore it.
    if sandbox.shell("kill -HUP $$", &[]).code == 0 {
        runner.signal("INT");
    }
    assert_eq!(runner.code(), Some(130));
    sandbox.write("alone/run.sqlite", std::fs::read(sandbox.path("renamed/run.sqlite")).unwrap());
    assert_eq!(sandbox.games("alone").len(), sandbox.read("errors.log").matches("] game ").count());
}

#[test]
fn a_damaged_file_is_not_resumed() {
    let sandbox = played_match();
    let whole = std::fs::read(sandbox.path("run/run.sqlite")).unwrap();
    let mut overwritten = whole.clone();
    let page = number(&sandbox, "run", "SELECT rootpage FROM sqlite_schema WHERE name = 'records'");
    overwritten[(page as usize - 1) * 1024..][..100].fill(0xff);
    for damaged in [&whole[..whole.len() - 300], &overwritten] {
        sandbox.write("run/run.sqlite", damaged);
        sandbox.run("resume run --games 4", &[]).expect(2).says("is damaged");
    }
}

#[test]
fn a_run_stores_the_openings_that_it_needs_and_takes_more_when_extended() {
    let sandbox = Sandbox::new();
    let line = "match material classic --tc nodes=20 --max-moves 40 --seed 5 --out {} --games {}";
    sandbox.run(line, &["run", "4"]).expect(0);
    assert_eq!(number(&sandbox, "run", "SELECT count(*) FROM openings"), 2);
    sandbox.run("resume run --games 8", &[]).expect(0);
    sandbox.run(line, &["whole", "8"]).expect(0);
    let moves =
        |folder| sandbox.games(folder).iter().map(|game| game["moves"].clone()).collect::<Vec<_>>();
    assert_eq!(moves("run"), moves("whole"));
}

#[test]
fn more_games_than_the_stored_openings_need_the_same_book() {
    let sandbox = Sandbox::new();
    sandbox.write("book.sfen", "startpos\n".repeat(1001));
    sandbox
        .run(
            "match {} {} --openings book.sfen --games 2 --out run",
            &[&scripted("a", ""), &scripted("b", "")],
        )
        .expect(0);
    std::fs::remove_file(sandbox.path("book.sfen")).unwrap();
    sandbox.run("resume run --games 4", &[]).expect(0);
    sandbox.run("resume run --games 2002", &[]).expect(2).says("--openings FILE");
    sandbox.write("other.sfen", "startpos moves 7g7f\n".repeat(1001));
    sandbox
        .run("resume run --games 2002 --openings other.sfen", &[])
        .expect(2)
        .says("not the book");
}

const FIRST_VERSION: [&str; 6] = ["round-robin", "adaptive", "sprt", "swiss", "wcsc", "tune"];

fn fixture(name: &str, file: &str) -> Vec<u8> {
    std::fs::read(format!("{ROOT}/tests/fixtures/stopped-v1/{name}/{file}")).unwrap()
}

/// Every field is still there, and all but sentences and estimates have their old values.
fn assert_covers(new: &Value, old: &Value, place: &str) {
    match old {
        Value::Object(fields) => {
            for (key, old) in fields {
                let new = new.get(key).unwrap_or_else(|| panic!("{place}.{key} is gone"));
                if !["notes", "warnings"].contains(&key.as_str()) {
                    assert_covers(new, old, &format!("{place}.{key}"));
                }
            }
        }
        Value::Array(items) => {
            assert_eq!(new.as_array().unwrap().len(), items.len(), "{place}");
            items.iter().enumerate().for_each(|(at, old)| assert_covers(&new[at], old, place));
        }
        Value::Null => {}
        Value::Number(figure)
            if figure.is_f64() && !place.ends_with("llr") && !place.contains("tuning") => {}
        Value::Number(figure) => assert_close(new, figure.as_f64().unwrap(), 1e-9),
        _ => assert_eq!(new, old, "{place}"),
    }
}

#[test]
fn stopped_version_1_runs_report_as_the_first_release_did_and_resume_when_forced() {
    for name in FIRST_VERSION {
        let sandbox = Sandbox::new();
        sandbox.write("run/run.sqlite", fixture(name, "run.sqlite"));
        let report = sandbox.report("run");
        assert_covers(
            &report,
            &serde_json::from_slice(&fixture(name, "report.json")).unwrap(),
            name,
        );
        sandbox.run("report run --format html", &[]).expect(0);
        assert_eq!(report["games"], sandbox.games("run").len());
        assert_eq!(number(&sandbox, "run", "PRAGMA user_version"), 1);
        let plan = |sandbox: &Sandbox| -> Value {
            let text: String = sandbox
                .database("run")
                .query_row("SELECT plan FROM run", [], |row| row.get(0))
                .unwrap();
            let mut plan: Value = serde_json::from_str(&text).unwrap();
            for engine in plan["engines"].as_array_mut().unwrap() {
                ["dir", "files", "origin", "id_name"]
                    .iter()
                    .for_each(|&key| engine[key] = Value::Null);
            }
            plan
        };
        let old_plan = plan(&sandbox);

        // Its built-ins were other engines.
        let before = sandbox.games("run");
        sandbox.run("resume run", &[]).expect(2).says("--force");
        let outcome = sandbox.run("resume run --force", &[]);
        assert!([0, 3, 4].contains(&outcome.code), "{name}: {}", outcome.stderr);
        outcome.says("and was 0.1.0").says("is another engine");
        let after = sandbox.games("run");
        assert!(
            after.len() > before.len() && before.iter().all(|game| after.contains(game)),
            "{name}"
        );
        let games =
            "SELECT group_concat(format('%d %d %d %d ', id, black, white, opening), char(10))
            FROM (SELECT * FROM games WHERE NOT surplus ORDER BY id)";
        let games: String = sandbox.database("run").query_row(games, [], |row| row.get(0)).unwrap();
        // The other formats pair by results; src/store/plan.rs tests those.
        if ["round-robin", "sprt", "tune"].contains(&name) {
            let released = String::from_utf8(fixture(name, "games.txt")).unwrap();
            assert!(
                released.lines().zip(games.lines()).all(|(old, new)| old.starts_with(new)),
                "{name}"
            );
        }
        assert_eq!(sandbox.report("run")["segments"][0]["games"], report["games"]);
        assert_covers(&plan(&sandbox), &old_plan, "plan");
    }
}

#[cfg(unix)]
#[test]
fn a_version_1_run_is_read_from_a_read_only_folder() {
    let sandbox = Sandbox::new();
    sandbox.write("run/run.sqlite", fixture("swiss", "run.sqlite"));
    let expected = sandbox.report("run");
    // Root passes over permissions unless it gives that right up.
    let line = r#"chmod -R a-w run; [ "$(id -u)" = 0 ] && as="setpriv --bounding-set -dac_override"
        $as touch run/test && exit 9
        $as "$0" export run > games && $as "$0" report run --format json; code=$?; chmod -R u+w run; exit $code"#;
    assert_eq!(sandbox.shell(line, &[]).expect(0).json(), expected);
    assert!(
        std::fs::read(sandbox.path("run/run.sqlite")).unwrap() == fixture("swiss", "run.sqlite")
    );
}

/// A kill leaves some first part of the log, so this tries a log cut short at each page.
#[test]
fn a_kill_during_the_migration_loses_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("run/run.sqlite", fixture("round-robin", "run.sqlite"));
    let before = sandbox.games("run");
    // An open reader keeps the log from being folded into the file and removed.
    let reader = sandbox.database("run");
    reader.execute_batch("BEGIN; SELECT count(*) FROM games").unwrap();
    sandbox.run("resume run --force", &[]).expect(0);
    let log = std::fs::read(sandbox.path("run/run.sqlite-wal")).unwrap();
    let mut cuts = 0;
    for end in (500..log.len()).step_by(1024 + 24) {
        let folder = format!("cut{end}");
        sandbox.write(&format!("{folder}/run.sqlite"), fixture("round-robin", "run.sqlite"));
        sandbox.write(&format!("{folder}/run.sqlite-wal"), &log[..end]);
        assert_eq!(sandbox.games(&folder), before);
        if number(&sandbox, &folder, "PRAGMA user_version") > 1 {
            assert_eq!(number(&sandbox, &folder, "SELECT count(*) FROM segments"), 2);
            break;
        }
        cuts += 1;
    }
    assert!((5..log.len() / 1048).contains(&cuts), "{cuts}");
}
