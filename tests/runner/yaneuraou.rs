//! A real YaneuraOu. TACHIAI_YANEURAOU names a program of version 9.10 or later, and
//! TACHIAI_OLD_YANEURAOU one of 9.01 or earlier. Each needs its `eval/nn.bin` beside it.

use crate::support::*;

const BOTH: [&str; 2] = ["TACHIAI_YANEURAOU", "TACHIAI_OLD_YANEURAOU"];

/// A folder that holds the program as `y/y`, with a net beside it.
fn installation(variable: &str) -> Option<Sandbox> {
    let program = needs(&std::env::var(variable).unwrap_or(format!("${variable}")))?;
    let sandbox = Sandbox::new();
    let net = std::path::Path::new(&program).with_file_name("eval").join("nn.bin");
    sandbox.write("y/eval/nn.bin", std::fs::read(net).unwrap());
    std::fs::copy(program, sandbox.path("y/y")).unwrap();
    Some(sandbox)
}

#[test]
fn its_option_files_are_seen() {
    for sandbox in BOTH.into_iter().filter_map(installation) {
        let run = |engine| {
            sandbox.run("match {} material --tc nodes=100 --dry-run --format json", &[engine])
        };
        std::fs::rename(sandbox.path("y/eval"), sandbox.path("y/evalB")).unwrap();
        sandbox.write("y/engine_options.txt", "EvalDir = evalB\nThreads = 2\n");
        sandbox.write("y/evalB/eval_options.txt", "FV_SCALE 24\n");
        run("y/y,option.Threads=1").expect(2).says("engine_options.txt sets it to 2");
        // An old one lets `setoption` win over a text in that file, and so looks for evalA.
        let refusal = run("y/y,option.EvalDir=evalA").expect(2).stderr;
        assert!(
            refusal.contains("sets it to evalB") != refusal.contains("evalA/nn.bin"),
            "{refusal}"
        );
        run("y/y,option.FV_SCALE=16").expect(2).says("eval_options.txt sets it to 24");
        let engine =
            &run("y/y").expect(0).says("runs with FV_SCALE=24").json()["plan"]["engines"][0];
        assert!(
            engine["threads"] == 2 && engine["files"].to_string().contains("evalB/nn.bin"),
            "{engine}"
        );
    }
}

#[test]
fn a_given_book_is_played_and_a_missing_one_is_shown() {
    for sandbox in BOTH.into_iter().filter_map(installation) {
        let engine = "y/y,option.BookFile=user_book1.db";
        sandbox
            .run("match {} material --dry-run", &[engine])
            .expect(0)
            .says("as it got ready: Error!");
        let start = "lnsgkgsnl/1r5b1/ppppppppp/9/9/9/PPPPPPPPP/1B5R1/LNSGKGSNL b - 1";
        sandbox.write(
            "y/book/user_book1.db",
            format!("#YANEURAOU-DB2016 1.00\nsfen {start}\n1i1h none 0 32 1\n"),
        );
        assert_eq!(
            sandbox.play(engine, "material", "--tc nodes=1000 --games 1 --max-moves 2")[0]["moves"]
                [0],
            "1i1h"
        );
    }
}

#[test]
fn the_net_that_it_loads_is_the_one_hashed() {
    for sandbox in BOTH.into_iter().filter_map(installation) {
        sandbox.write("other/eval/nn.bin", std::fs::read(sandbox.path("y/eval/nn.bin")).unwrap());
        let line = "match y/y,dir=other material --dry-run --format json";
        let hashed =
            sandbox.run(line, &[]).expect(0).json()["plan"]["engines"][0]["files"][1]["path"]
                .clone();
        // Without the file that was hashed, it cannot start.
        std::fs::remove_file(hashed.as_str().unwrap()).unwrap();
        sandbox.run(line, &[]).expect(2).says("nn.bin");
    }
}

#[test]
fn it_keeps_time_back_where_there_is_no_margin() {
    let Some(sandbox) = installation(BOTH[0]) else { return };
    let games = sandbox.play(
        "y/y",
        "material,tc=nodes=100",
        "--tc 0b1:unit=1:margin=0 --games 1 --max-moves 6",
    );
    assert_eq!(endings(&games), ["draw max_moves 6"]);
    sandbox
        .run("match y/y,option.DepthLimit=5 material --tc nodes=9999 --dry-run", &[])
        .says("DepthLimit=5 cuts");
}

#[test]
fn an_old_one_is_unfit_for_a_fast_clock() {
    let Some(sandbox) = installation(BOTH[1]) else { return };
    sandbox
        .run("match y/y material --tc 10+0.1 --dry-run", &[])
        .expect(0)
        .says("(MinimumThinkingTime)");
    sandbox.run("check y/y --tc 10+0.1", &[]).expect(1).says("(MinimumThinkingTime)");
}

#[test]
fn a_queued_copy_loads_its_own_net() {
    for sandbox in BOTH.into_iter().filter_map(installation) {
        sandbox.write("y/engine_options.txt", "FV_SCALE 24\n");
        let line = "match y/y,option.USI_Hash=1 material --tc nodes=100 --games 2 --queue";
        sandbox.run(line, &[]).expect(0);
        std::fs::remove_dir_all(sandbox.path("y")).unwrap();
        let played = sandbox.run("queue --format json", &[]).expect(0).json();
        assert!(played["runs"][0]["games"] == 2 && played["runs"][0]["warnings"] == 0, "{played}");
    }
}

#[test]
fn an_analysis_equals_a_plain_script_that_starts_it_for_each_position() {
    use std::io::{BufRead, BufReader, Write};
    use std::process::{Command, Stdio};

    let inputs = needs("../shared/data/problems").zip(needs("../shared/data/records"));
    let Some((sandbox, (problems, records))) = installation(BOTH[0]).zip(inputs) else { return };
    let line = "analyse {} --engine y/y,option.USI_Hash=16 --tc nodes=10000 --positions 150 --details details";
    for input in [problems, records] {
        sandbox.run(line, &[&input]).expect(0);
        for line in sandbox.read("details").lines() {
            let line: serde_json::Value = serde_json::from_str(line).unwrap();
            let mut command = Command::new(sandbox.path("y/y"));
            let mut engine = command
                .current_dir(sandbox.path("y"))
                .stdin(Stdio::piped())
                .stdout(Stdio::piped())
                .spawn()
                .unwrap();
            let options = [
                "Threads value 1",
                "USI_Hash value 16",
                "BookFile value no_book",
                "PvInterval value 0",
            ];
            let options = options.map(|option| format!("setoption name {option}\n")).concat();
            let position = line["position"].as_str().unwrap();
            let script =
                format!("usi\n{options}isready\nusinewgame\nposition {position}\ngo nodes 10000\n");
            engine.stdin.as_mut().unwrap().write_all(script.as_bytes()).unwrap();
            let (mut scores, mut best) = (Vec::new(), String::new());
            for said in BufReader::new(engine.stdout.take().unwrap()).lines().map(Result::unwrap) {
                let after = |word| {
                    said.split_once(word)
                        .map(|parts| parts.1.split(' ').take(2).collect::<Vec<_>>())
                };
                if let Some(words) = after("bestmove ") {
                    best = words[0].to_owned();
                    break;
                }
                let found = after(" score ").zip(after(" pv "));
                scores.extend(found.map(|(score, pv)| {
                    (pv[0].to_owned(), score.join(" "), said.contains("bound"))
                }));
            }
            engine.kill().and_then(|()| engine.wait()).unwrap();
            // The last exact score if it is of the move played, and otherwise the last bound.
            let exact = scores.iter().rfind(|score| !score.2).filter(|score| score.0 == best);
            let own = &line["searches"][0];
            let score = if own["mate"].is_null() {
                format!("cp {}", own["score"])
            } else {
                format!("mate {}", own["mate"])
            };
            assert_eq!(
                (own["move"].as_str().unwrap(), &score),
                (&*best, &exact.or(scores.last()).unwrap().1),
                "{position}"
            );
        }
    }
}

#[test]
fn it_plays_from_our_books_with_its_default_options() {
    for sandbox in BOTH.into_iter().filter_map(installation) {
        std::fs::create_dir(sandbox.path("y/book")).unwrap();
        sandbox.run("openings grow --engine y/y,option.USI_Hash=4 --tc nodes=2000 --positions 20 --out y/book/user_book1.db", &[]).expect(0);
        sandbox.write("won.usi", "startpos moves 9g9f 3c3d 1g1f resign\n");
        sandbox.run("openings db won.usi --min-games 1 --out y/book/user_book2.db", &[]).expect(0);
        for book in ["user_book1.db", "user_book2.db"] {
            let line = format!(
                "match y/y,option.BookFile={book} material --openings startpos --tc nodes=100 --games 2 --max-moves 8 --format json"
            );
            let report = sandbox.run(&line, &[]).expect(0).json();
            assert!(report["own_books"][0]["games_in_book"].as_u64() >= Some(1), "{report}");
        }
    }
}
