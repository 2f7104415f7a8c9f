//! What Windows users meet. Most of it holds on every system; scripts/test-windows runs it in Wine.

use std::io::{Read, Write};
use std::process::{Command, Stdio};

use crate::support::*;

#[test]
fn a_clocked_round_robin_in_a_japanese_path_is_killed_resumed_and_served() {
    let sandbox = Sandbox::new();
    // In Shift_JIS, the second byte of 表 and of ソ is a backslash.
    let engine = sandbox.link(&SCRIPTED, "将棋 ソフト/表 エンジン");
    let spec =
        |name| format!("{},name={name},env.THINK=20,env.CHILD=1,env.LOG=log", engine.display());
    let line = "roundrobin {} {} material --tc 5+0.2 --games 4 --openings startpos --max-moves 12 \
                --concurrency 1 --keep-going --out 対局";
    let runner = sandbox.spawn(line, &[&spec("甲"), &spec("乙")]);
    wait_until("a game is played", || sandbox.read("errors.log").contains("[1/"));
    drop(runner);
    let pids = sandbox.pids("将棋 ソフト/log");
    assert!(pids.len() >= 4);
    wait_until("all are gone", || !pids.iter().copied().any(is_alive));

    sandbox.run("resume 対局", &[]).expect(0).says("甲");
    let games = sandbox.games("対局");
    assert_eq!(games.len(), 12);
    assert_eq!(endings(&games[..2]), ["draw repetition 12"; 2]);

    let _server = sandbox.spawn("serve 対局 --listen 0", &[]);
    let address = || {
        Some(sandbox.read("errors.log").split_once("http://")?.1.split_once("/\n")?.0.to_owned())
    };
    wait_until("the server says where it is", || address().is_some());
    let (address, mut page) = (address().unwrap(), String::new());
    let mut stream = std::net::TcpStream::connect(&address).unwrap();
    stream
        .write_all(
            format!("GET / HTTP/1.1\r\nHost: {address}\r\nConnection: close\r\n\r\n").as_bytes(),
        )
        .unwrap();
    stream.read_to_string(&mut page).unwrap();
    assert!(page.starts_with("HTTP/1.1 200") && page.contains("\\u7532"));
}

#[test]
fn a_killed_queue_goes_on_with_its_copies_to_the_second_stage_and_the_hook() {
    let sandbox = Sandbox::new();
    let program = sandbox.wrapper("将棋/wrap", "");
    sandbox.write("将棋/book/a.db", "moves");
    let rank = |file: usize, pawn| format!("{file}{pawn}{}", 8 - file).replace('0', "");
    let line = |n: usize| {
        format!("sfen 4k4/9/{}/9/9/9/{}/9/4K4 b - 1\n", rank(n / 9, 'p'), rank(n % 9, 'P'))
    };
    sandbox.write("book.sfen", (0..50).map(line).collect::<String>());
    let hook =
        if cfg!(windows) { "echo %TACHIAI_EXIT% >> told" } else { "echo $TACHIAI_EXIT >> told" };
    let line = "sprt {} {} --tc nodes=60 --then nodes=90 --elo1 200 --concurrency 1 --openings book.sfen \
                --queue --on-finish {} --out runs/対局";
    let engines = ["将棋/wrap,name=new,env.THINK=50", &scripted("base", "MOVES=resign")];
    sandbox.run(line, &[engines[0], engines[1], hook]).expect(0);
    std::fs::remove_file(program).unwrap();
    assert_eq!(sandbox.read("runs/対局/copies/1/program/book/a.db"), "moves");

    let queue = sandbox.spawn("queue", &[]);
    wait_until("a game is played", || sandbox.read("errors.log").contains("] game "));
    drop(queue);
    sandbox.run("queue", &[]).expect(0);
    let runs = &sandbox.run("list --format json", &[]).expect(0).json()["runs"];
    assert_eq!([&runs[0]["verdict"], &runs[1]["verdict"]], ["H1", "H1"]);
    assert_eq!(sandbox.read("told").split_whitespace().collect::<Vec<_>>(), ["0", "0"]);
}

#[test]
fn a_page_is_ascii_and_keeps_every_name() {
    let (sandbox, name) = (Sandbox::new(), "水匠\\é𠮷");
    sandbox.play(&scripted(name, ""), &scripted("b", ""), "");
    let page = sandbox.run("report run --format html", &[]).expect(0).stdout;
    assert!(page.is_ascii());
    let figures = page.split_once("id=\"figures\">").unwrap().1.split_once("</script>").unwrap().0;
    let figures: serde_json::Value = serde_json::from_str(figures).unwrap();
    assert!(figures.to_string().contains(&serde_json::json!(name).to_string()));
}

#[test]
fn wildcards_in_inputs_need_no_shell() {
    let sandbox = Sandbox::new();
    for run in ["[a]/1", "[a]/2", "[a]/.hidden"] {
        let line = "match {} {} --openings startpos --games 2 --out {}";
        sandbox.run(line, &[&scripted("a", ""), &scripted("b", ""), run]).expect(0);
    }
    let all = format!("[a]{}*", std::path::MAIN_SEPARATOR);
    assert_eq!(sandbox.run("rate {} --format json", &[&all]).expect(0).json()["games"], 4);
    sandbox.run("import */? --out both", &[]).expect(0).says("Imported 4 games");
    sandbox.run("rate *.kif", &[]).expect(2).says("nothing matches *.kif");
    sandbox.write("r.csv", "black,white,result\na,b,draw\n");
    sandbox.run("rate *.csv --out r.csv", &[]).expect(2).says("would replace");
}

#[test]
fn a_copy_that_is_named_after_a_built_in_is_that_engine() {
    let sandbox = Sandbox::new();
    for name in ["tachiai-classic", "Classic"] {
        let program = sandbox.link(TACHIAI, name);
        let mut engine =
            Command::new(&program).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        engine.stdin.take().unwrap().write_all(b"usi\r\nisready\r\nquit\r\n").unwrap();
        Outcome::of(engine.wait_with_output().unwrap()).expect(0).says("classic").says("readyok");
        Outcome::of(Command::new(program).arg("--help").output().unwrap()).says("roundrobin");
    }
}

#[test]
fn a_missing_path_with_a_space_is_not_taken_for_arguments() {
    let sandbox = Sandbox::new();
    sandbox.wrapper("wrap", "");
    sandbox.run("check {}", &["Program Files/e.exe"]).expect(2).says("help: check the path");
    sandbox.run("check {}", &["./wrap --fast"]).expect(2).says("arguments go in `args`");
}

#[test]
fn self_play_data_goes_on_from_a_part_written_file() {
    let sandbox = Sandbox::new();
    let generate = "train generate material --depth 1 --threads 1 --positions {} --out {}";
    sandbox.run(generate, &["3", "first.psv"]).expect(0);
    let first = std::fs::read(sandbox.path("first.psv")).unwrap();
    sandbox.write("more.psv.part", &first[..100]);
    sandbox.run(generate, &["5", "more.psv"]).expect(0);
    let more = std::fs::read(sandbox.path("more.psv")).unwrap();
    assert_eq!((more.len(), &more[..80]), (200, &first[..80]));
}

#[test]
fn the_pandas_example_agrees_with_the_report() {
    let Some(python) = installed("target/venv/bin/python") else { return };
    let sandbox = Sandbox::new();
    sandbox.write(
        "book.sfen",
        "startpos moves 7g7f\nsfen lnsgkgsnl/9/ppppppppp/9/9/9/PPPPPPPPP/1B5R1/LNSGKGSNL w - 1\n",
    );
    sandbox.play(
        "classic,name=深い,tc=depth=3",
        "material,name=b,tc=depth=1",
        "--openings book.sfen --games 4",
    );
    let mut example = Command::new(python);
    example.arg(format!("{ROOT}/examples/read_run.py")).arg(sandbox.path("run"));
    let table = Outcome::of(example.output().unwrap()).expect(0).stdout;
    for player in sandbox.report("run")["players"].as_array().unwrap() {
        let name = player["name"].as_str().unwrap();
        let row = table.lines().find_map(|line| line.strip_prefix(name)).unwrap();
        let cells: Vec<f64> = row.split_whitespace().map(|cell| cell.parse().unwrap()).collect();
        assert_close(&player["games"], cells[0], 0.0);
        assert_close(&player["score"], cells[1], 1e-3);
        assert_eq!(cells[2], if name == "b" { 1.0 } else { 3.0 }, "{table}");
    }
}

#[cfg(windows)]
#[test]
fn a_batch_file_is_found_by_pathext_and_a_script_is_told_its_interpreter() {
    let sandbox = Sandbox::new();
    sandbox.wrapper("wrap", "");
    sandbox.write("wrap", "#!/bin/sh");
    assert_eq!(
        endings(&sandbox.play(r".\wrap", &scripted("b", ""), "")),
        ["draw repetition 12"; 2]
    );
    sandbox.write("e.py", "print('usiok')");
    sandbox.run("check e.py", &[]).expect(2).says("python,arg=");
}

#[cfg(windows)]
#[test]
fn a_missing_dll_or_instruction_is_named() {
    for (code, cause) in
        [("-1073741515", "a DLL that it needs is missing"), ("-1073741795", "AVX2")]
    {
        Sandbox::new()
            .run("check {}", &[&scripted("e", &format!("EXIT={code}"))])
            .expect(2)
            .says(cause);
    }
}

#[cfg(windows)]
#[test]
fn pinned_engines_play() {
    let games = Sandbox::new().play(&scripted("a", ""), &scripted("b", ""), "--pin");
    assert_eq!(endings(&games), ["draw repetition 12"; 2]);
}
