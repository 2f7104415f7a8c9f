//! Teacher data from any engine.

mod training;

use std::collections::HashSet;

use serde_json::Value;

use crate::support::*;

pub const GENERATE: &str =
    "train generate classic,option.USI_Hash=1 --tc nodes=60 --openings book.sfen --seed 1";

pub fn bytes(sandbox: &Sandbox, name: &str) -> Vec<u8> {
    std::fs::read(sandbox.path(name)).unwrap()
}

fn stats(sandbox: &Sandbox, files: &str) -> Value {
    sandbox.run(&format!("train stats {files} --format json"), &[]).expect(0).json()
}

fn with_a_book() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("book.sfen", "startpos moves 7g7f\nstartpos moves 2g2f 8c8d\n");
    sandbox
}

#[test]
fn the_data_is_the_same_after_a_kill_on_more_cores_from_the_queue_and_in_parts() {
    let sandbox = with_a_book();
    let run = |flags: &str| sandbox.run(&format!("{GENERATE} {flags}"), &[]);
    let report =
        run("--positions 6000 --out one.psv --concurrency 1 --format json").expect(0).json();
    assert_eq!(
        (&report["data"]["positions"], &report["warnings"]),
        (&6000.into(), &Value::Array(Vec::new()))
    );
    let (whole, found) = (bytes(&sandbox, "one.psv"), stats(&sandbox, "one.psv"));
    assert_eq!(
        (whole.len(), &found["repeats"], &found["warnings"]),
        (6000 * 40, &0.into(), &Value::Array(Vec::new()))
    );

    let killed = sandbox
        .spawn(&format!("{GENERATE} --positions 6000 --out killed.psv --concurrency 3"), &[]);
    wait_until("some is written", || {
        ["killed.psv.part", "killed.psv"]
            .iter()
            .any(|name| sandbox.path(name).metadata().is_ok_and(|file| file.len() > 20_000))
    });
    drop(killed);
    sandbox.run("resume killed.psv.run", &[]).expect(0).says("Wrote 6000 positions");
    assert!(bytes(&sandbox, "killed.psv") == whole);

    run("--positions 3000 --out parts/a.psv --file-size 100K --queue").expect(0);
    sandbox.run("queue parts", &[]).expect(0);
    // A full file may be taken away, and is not written again.
    std::fs::rename(sandbox.path("parts/a-0001.psv"), sandbox.path("taken.psv")).unwrap();
    run("--positions 6000 --out parts/a.psv --file-size 100K").expect(0);
    let parts =
        ["taken.psv", "parts/a-0002.psv", "parts/a-0003.psv"].map(|name| bytes(&sandbox, name));
    assert!(parts.concat() == whole && parts.iter().all(|part| part.len() <= 100_000));
    assert!(!sandbox.path("parts/a-0001.psv").exists());
}

#[test]
fn a_program_plays_in_batches_and_a_broken_one_is_played_again_whole() {
    let sandbox = with_a_book();
    let program = format!("{TACHIAI},arg=engine,arg=classic,option.USI_Hash=1");
    let line = format!(
        "{} --max-moves 30 --positions 700",
        GENERATE.replace("classic,option.USI_Hash=1", "{}")
    );
    sandbox.run(&format!("{line} --out a.psv --log usi --log-file usi.log"), &[&program]).expect(0);
    let (games, log) = (sandbox.games("a.psv.run").len(), sandbox.read("usi.log"));
    assert!(games > 24 && log.matches("usinewgame").count() < games / 2);

    sandbox.run(&format!("{} --out b.psv", line.replace("700", "10")), &[&program]).expect(0);
    let lose_games = "DELETE FROM records WHERE game > 3; DELETE FROM games WHERE id > 3";
    rusqlite::Connection::open(sandbox.path("b.psv.run/run.sqlite"))
        .unwrap()
        .execute_batch(lose_games)
        .unwrap();
    sandbox.run(&format!("{line} --out b.psv"), &[&program]).expect(0);
    assert!(bytes(&sandbox, "a.psv") == bytes(&sandbox, "b.psv"));
}

#[test]
fn no_game_is_played_twice_from_one_position() {
    let sandbox = Sandbox::new();
    sandbox.write("book.sfen", "startpos\n");
    for (name, flags) in
        [("a", "--random-moves 0"), ("b", "--random-moves 0 --multipv-moves 1 --multipv 2")]
    {
        sandbox
            .run(
                &format!("{GENERATE} {flags} --max-moves 12 --positions 500 --out {name}.psv"),
                &[],
            )
            .expect(0);
        let games = sandbox.games(&format!("{name}.psv.run"));
        let different: HashSet<String> =
            games.iter().map(|game| game["moves"].to_string()).collect();
        assert!(games.len() > 40 && different.len() == games.len());
    }
}

#[test]
fn a_restart_with_another_engine_or_other_settings_is_refused() {
    let sandbox = with_a_book();
    let line = format!("{GENERATE} --positions 200 --out a.pack");
    sandbox.run(&line, &[]).expect(0);
    for (old, new, cause) in [
        ("--seed 1", "--seed 2", "--seed was 1, and is now 2"),
        ("classic", "material", "engine was"),
        ("nodes=60", "nodes=70", "--tc was nodes=60"),
        ("book.sfen", "startpos", "--openings was 2 lines"),
        ("200", "100", "--positions 200 or more"),
        ("--seed 1", "--skip-checks", "--skip-checks was false"),
        ("--seed 1", "--games 5", "counted in positions"),
    ] {
        sandbox.run(&line.replace(old, new), &[]).expect(2).says(cause);
    }
    sandbox.run("train generate classic --multipv 2 --out b.psv", &[]).expect(2).says("--tc");
    sandbox.run("train generate classic --out b.hcpe3", &[]).expect(2).says("--tc nodes=5000");
    sandbox.run(&format!("{GENERATE} --out b.txt"), &[]).expect(2).says(".hcpe3 or .pack");

    let line = "train generate nnue --depth 1 --positions 50 --out c.psv";
    sandbox.run(line, &[]).expect(0);
    std::fs::rename(sandbox.path("c.psv"), sandbox.path("c.psv.part")).unwrap();
    sandbox.run(&format!("{line} --seed 2"), &[]).expect(2).says("--seed was 1");
    sandbox.run("train test-weights kp --shape 32x2-32-32 --out net", &[]).expect(0);
    sandbox.run(&format!("{line} --eval-dir net"), &[]).expect(2).says("engine was");
    sandbox.run(line, &[]).expect(0);
}

#[test]
fn forfeits_are_left_out_and_an_engine_without_scores_is_stopped() {
    let sandbox = Sandbox::new();
    let line = "train generate {} --tc nodes=1 --openings book.sfen --random-moves 0 --max-moves 6";
    sandbox.write("book.sfen", "startpos\n".repeat(300));
    let crashes_once = scripted("e", "FAULT=crash,AT=3,ONCE=crashed,MEMORY=1");
    let flags = "--positions 12 --keep-repeats --concurrency 1 --out a.hcpe --format json";
    let data = &sandbox.run(&format!("{line} {flags}"), &[&crashes_once]).expect(0).json()["data"];
    assert_eq!((&data["forfeits"], &data["games"]), (&1.into(), &3.into()));
    let silent = scripted("e", "");
    sandbox.run(&format!("{line} --out b.psv"), &[&silent]).expect(1).says("gave no position");
}

#[test]
#[cfg(unix)]
fn a_full_disk_leaves_whole_records() {
    let sandbox = with_a_book();
    sandbox.run(&format!("{GENERATE} --positions 2000 --out a.psv"), &[]).expect(0);
    let line =
        "train rescore a.psv --engine material --tc depth=1 --no-clear --concurrency 1 --out b.psv";
    sandbox
        .shell(&format!("trap '' XFSZ; ulimit -f 33; exec \"$0\" {line}"), &[])
        .expect(2)
        .says("cannot write");
    sandbox
        .shell(
            "trap '' XFSZ; ulimit -f 33; exec \"$0\" train generate material --depth 1 --out c.psv",
            &[],
        )
        .expect(2);
    for name in ["b.psv.part", "c.psv.part"] {
        let left = bytes(&sandbox, name).len();
        assert!(left > 0 && left.is_multiple_of(40));
    }
    sandbox.run(&line.replace("material", "classic"), &[]).expect(2).says("other settings");
    sandbox.run(line, &[]).expect(0).says("wrote 2000 positions");
    let positions =
        |name| Vec::from_iter(bytes(&sandbox, name).chunks(40).map(|record| record[..32].to_vec()));
    assert!(positions("a.psv") == positions("b.psv"));
}

#[test]
fn shards_join_to_the_whole_and_a_damaged_record_is_named() {
    let sandbox = with_a_book();
    sandbox.run(&format!("{GENERATE} --positions 101 --out a.hcpe"), &[]).expect(0);
    let mut data = bytes(&sandbox, "a.hcpe");
    data[38 * 50 + 36] = 7;
    sandbox.write("b.hcpe", &data);
    let line = "train rescore b.hcpe --engine nnue,option.USI_Hash=1 --tc nodes=50";
    sandbox
        .run(&format!("{line} --out all.hcpe"), &[])
        .expect(0)
        .says("record 51 is skipped")
        .says("left out 1");
    let parts = [1, 2, 3].map(|part| {
        sandbox.run(&format!("{line} --shard {part}/3 --out {part}.hcpe"), &[]).expect(0);
        bytes(&sandbox, &format!("{part}.hcpe"))
    });
    let all = bytes(&sandbox, "all.hcpe");
    assert!(parts.concat() == all && all[..38 * 50] != data[..38 * 50]);
    sandbox.run(&format!("{line} --shard 0/3 --out 0.hcpe"), &[]).expect(2).says("--array=1-3");
}

#[test]
fn stats_warns_of_data_that_looks_wrong() {
    let sandbox = with_a_book();
    sandbox.run(&format!("{GENERATE} --positions 5000 --out a.psv"), &[]).expect(0);
    let sound = bytes(&sandbox, "a.psv");
    fn flip(record: &mut [u8]) {
        let value = -i16::from_le_bytes([record[32], record[33]]);
        record[32..34].copy_from_slice(&value.to_le_bytes());
    }
    type Damage = fn(&mut [u8]);
    let cases: [(Damage, &str); 5] = [
        (flip, "wrong sign"),
        (
            |record| {
                if record[0] & 1 == 1 {
                    flip(record)
                }
            },
            "from sente's side",
        ),
        (|record| record[32..34].fill(0), "every score is 0"),
        (|record| record[34..36].fill(0), "no legal move"),
        (|record| record[38] = 0, "the same result"),
    ];
    for (damage, warning) in cases {
        let mut data = sound.clone();
        data.chunks_mut(40).for_each(damage);
        sandbox.write("b.psv", data);
        let warnings = &stats(&sandbox, "b.psv")["warnings"];
        assert!(
            warnings.as_array().unwrap().len() == 1 && warnings.to_string().contains(warning),
            "{warnings}"
        );
    }
    assert_eq!(stats(&sandbox, "a.psv a.psv")["repeats"], 5000);
    sandbox.write("cut.psv", &sound[..4010]);
    sandbox
        .run("train stats cut.psv", &[])
        .expect(0)
        .says("record 101 is damaged: it is cut short");
    for name in ["b.hcpe", "b.hcpe3", "b.pack"] {
        sandbox.write(name, &sound);
        sandbox.run(&format!("train stats {name}"), &[]).expect(2).says("it is not");
    }
}

#[test]
fn an_export_warns_of_repeats_and_can_drop_them() {
    let sandbox = Sandbox::new();
    sandbox.play("classic,name=a", "classic,name=b", "--tc nodes=50 --games 2");
    sandbox
        .run("export run --format psv --out twice.psv", &[])
        .expect(0)
        .says("--unique writes each once");
    let twice = stats(&sandbox, "twice.psv");
    for format in ["psv", "hcpe", "hcpe3", "pack"] {
        let said = sandbox
            .run(&format!("export run --format {format} --unique --out once.{format}"), &[])
            .expect(0);
        let once = stats(&sandbox, &format!("once.{format}"));
        assert_eq!((said.stderr.as_str(), &once["repeats"]), ("", &0.into()));
        assert_eq!(
            once["positions"],
            twice["positions"].as_u64().unwrap() - twice["repeats"].as_u64().unwrap()
        );
    }
    sandbox.run("export run --unique", &[]).expect(2).says("are for psv");
}

/// With TACHIAI_YANEURAOU, that engine makes the data too.
#[test]
#[cfg(unix)]
fn cshogi_finds_the_games_in_every_format() {
    let Some(python) = installed("target/venv/bin/python") else { return };
    let script = format!("{ROOT}/tests/runner/data/compare.py");
    for engine in ["classic".to_owned()].into_iter().chain(std::env::var("TACHIAI_YANEURAOU")) {
        let sandbox = with_a_book();
        for format in ["psv", "hcpe", "hcpe3", "pack"] {
            let flags = "--tc nodes=200 --openings book.sfen --positions 600 --skip-captures --score-unit cp";
            sandbox
                .run(
                    &format!("train generate {{}} {flags} --out a.{format}"),
                    &[&format!("{engine},option.USI_Hash=1")],
                )
                .expect(0);
            let line = format!("$0 export a.{format}.run | \"$1\" \"$2\" a.{format}");
            sandbox.shell(&line, &[&python, &script]).expect(0).says("600 positions agree");
        }
    }
}
