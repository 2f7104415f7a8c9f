//! The call that an OpenBench worker makes, read as the worker reads it.

use crate::support::*;

#[test]
fn a_workers_call_prints_one_line_a_game_and_writes_pgn() {
    let sandbox = Sandbox::new();
    std::fs::create_dir(sandbox.path("Engines")).unwrap();
    std::fs::hard_link(&*SCRIPTED, sandbox.path("Engines/X"))
        .or_else(|_| std::fs::copy(&*SCRIPTED, sandbox.path("Engines/X")).map(drop))
        .unwrap();
    sandbox.write("book.epd", "lnsgkgsnl/1r5b1/ppppppppp/9/9/9/PPPPPPPPP/1B5R1/LNSGKGSNL b - 1\n");
    let engine = "-engine dir=Engines cmd=./X proto=usi tc=8.00+0.08 timemargin=250 option.Threads=1 option.Hash=16";
    let line = format!(
        "-repeat -recover -variant standard -testEnv -concurrency 1 -games 1 -resign movecount=3 score=400 \
         -draw movenumber=40 movecount=8 score=10 {engine} name=X-dev {{}} {engine} name=Y-base env.FAULT=crash env.ONCE=marker \
         -openings file=book.epd format=epd order=random start=1 -srand 7 -pgnout file=games.pgn seldepth=true nodes=true"
    );
    let output = sandbox
        .run(&line, &["env.INFO=info depth 15 seldepth 20 nodes 1000 score cp 12"])
        .expect(0)
        .stdout;
    assert!(output.is_ascii() && !output.contains("\n\n"));
    assert_eq!(
        output.lines().take(2).collect::<Vec<_>>(),
        [
            "Finished game 1 (X-dev vs Y-base): 1-0 {Gote disconnects}",
            "Finished game 2 (Y-base vs X-dev): 1/2-1/2 {Draw by 4-fold repetition}"
        ]
    );
    let pgn = sandbox.read("games.pgn");
    let parts: Vec<&str> = pgn.split_terminator("\n\n").collect();
    assert_eq!(parts.len(), 4, "{pgn}");
    assert!(parts[0].contains("[Termination ") && !parts[2].contains("[Termination "));
    assert!(
        parts[1].starts_with("5i5h {+0.12/15 ") && parts[1].contains("s, n=1000, sd=20}"),
        "{pgn}"
    );
}
