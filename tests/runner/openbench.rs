//! The call that a ShogiBench worker makes, read as the worker reads it.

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
        parts[1].starts_with("5i5h {+0.12/15 ")
            && parts[1].ends_with("s, n=1000, sd=20, Gote disconnects}\n1-0"),
        "{pgn}"
    );
}

/// Two scripted engines with these settings, such as `env.FAULT=crash`, each followed by one of `words` if it has a `{}`.
fn call(first: &str, second: &str, flags: &str) -> String {
    let engine = format!("-engine dir=. cmd={} env.LOG=log", *SCRIPTED);
    let games = if flags.contains("-games") || flags.contains("-rounds") { "" } else { "-games 1" };
    format!(
        "{engine} name=dev {first} {engine} name=base {second} -pgnout file=games.pgn {games} {flags}"
    )
}

/// Each game's result and reason, then its length in plies.
fn play(sandbox: &Sandbox, line: &str, words: &[&str]) -> Vec<String> {
    sandbox.write("games.pgn", "");
    let output = sandbox.run(line, words).expect(0).stdout;
    let endings = output
        .lines()
        .filter_map(|line| Some(line.strip_prefix("Finished game")?.split_once(": ")?.1));
    endings
        .zip(tags(sandbox, "PlyCount"))
        .map(|(ending, plies)| format!("{ending} {plies}"))
        .collect()
}

fn tags(sandbox: &Sandbox, name: &str) -> Vec<String> {
    let start = format!("[{name} \"");
    sandbox
        .read("games.pgn")
        .lines()
        .filter_map(|line| Some(line.strip_prefix(&start)?.strip_suffix("\"]")?.to_owned()))
        .collect()
}

#[test]
fn the_version_is_one_that_the_workers_accept() {
    for flag in ["--version", "-version"] {
        let text = Sandbox::new().run(flag, &[]).expect(0).stdout;
        let numbers: Vec<u32> = text
            .trim()
            .rsplit(' ')
            .next()
            .unwrap()
            .split('.')
            .map(|number| number.parse().unwrap())
            .collect();
        assert!(numbers.len() == 3 && numbers >= vec![0, 1, 2], "{text}");
    }
}

#[test]
fn a_known_rule_profile_is_played_by_and_an_unknown_one_refused() {
    let sandbox = Sandbox::new();
    // Sente has 28 points, and then 31.
    let entered = |hand| format!("+R+B7/4K4/+P+P+P+P+P+P+P+P1/9/9/9/9/9/k8 b {hand} 1\n");
    sandbox.write("book.epd", entered("10P") + &entered("3G10P"));
    let line = |flags| {
        call("", "", &format!("-games 2 -each env.MOVES=win -openings file=book.epd {flags}"))
    };
    assert_eq!(play(&sandbox, &line(""), &[]), ["1-0 {Sente wins by impasse} 0"; 4]);
    let games = play(&sandbox, &line("-ruleprofile canonical-yaneuraou-csarule24-v1"), &[]);
    assert_eq!(games[1..3], ["1/2-1/2 {Draw by impasse} 0", "1-0 {Sente wins by impasse} 0"]);
    sandbox
        .run(&line("-ruleprofile csarule24-v2"), &[])
        .expect(2)
        .says("the rules `csarule24-v2` are unknown");
}

#[test]
fn engines_get_the_tests_options_as_they_are_and_no_others() {
    let sandbox = Sandbox::new();
    let declared = "env.OPTIONS=USI_OwnBook type check default true;BookFile type string default x;USI_Hash type spin default 9 min 1 max 99;\
        NetworkDelay type spin default 120 min 0 max 999;USI_Ponder type check default false;MaxMovesToDraw type spin default 0 min 0 max 100000;\
        EnteringKingRule type combo default CSARule24 var CSARule24 var CSARule27";
    let line = call(
        "option.BookFile=b.db option.Threads=1.5",
        "option.USI_Hash=100 option.USI_Ponder=true",
        "-each {} {} env.PONDER=hit tc=60+1",
    );
    sandbox
        .run(&line, &[declared, "env.ID=YaneuraOu NNUE 9.70"])
        .expect(0)
        .says("it is sent all the same");
    let commands = sandbox.commands("log");
    let sent: std::collections::BTreeSet<&str> =
        commands.iter().filter_map(|line| line.strip_prefix("setoption name ")).collect();
    assert_eq!(
        Vec::from_iter(sent),
        ["BookFile value b.db", "Threads value 1.5", "USI_Hash value 100", "USI_Ponder value true"]
    );
    assert!(!commands.iter().any(|line| line.starts_with("go ponder")));
}

#[test]
fn limits_and_adjudication_count_as_in_shogitest_or_with_rounds_as_in_fastchess() {
    let sandbox = Sandbox::new();
    // Four plies of book, from the 101st ply on. The kings' shuffle is a draw at ply 16.
    sandbox.write("book.epd", "lnsgkgsnl/1r5b1/ppppppppp/9/9/9/PPPPPPPPP/1B5R1/LNSGKGSNL b - 101 moves 7g7f 3c3d 2g2f 8c8d\n");
    let (limit, drawn) =
        ("1/2-1/2 {Draw by adjudication: Reached move limit}", "1/2-1/2 {Draw by adjudication}");
    let (lost, repeated) =
        ("0-1 {Gote wins by adjudication}", "1/2-1/2 {Draw by 4-fold repetition}");
    for (flags, scores, ending, plies) in [
        ("-maxmoves 5", ["0", "0"], limit, 9),
        ("-maxmoves 5 -rounds 1", ["0", "0"], limit, 14),
        ("-maxmoves inf", ["0", "0"], repeated, 16),
        ("-draw movenumber=7 movecount=3 score=10", ["10", "-10"], drawn, 11),
        ("-draw movenumber=2 movecount=3 score=10", ["10", "-10"], drawn, 7),
        ("-draw movenumber=7 movecount=3 score=10 -rounds 1", ["10", "-10"], drawn, 10),
        ("-resign movecount=3 score=400", ["-400", "0"], lost, 9),
        ("-resign score=400", ["-400 upperbound", "0"], lost, 5),
        ("-resign movecount=2 score=400 twosided=true", ["-400", "0"], repeated, 16),
        ("-resign movecount=2 score=400 twosided=true", ["-400", "400"], lost, 7),
        ("-resign movecount=2 score=400 twosided=true -rounds 1", ["-400", "400"], lost, 8),
    ] {
        let infos = scores.map(|score| format!("env.INFO=info depth 1 score cp {score}"));
        let line = call("{}", "{}", &format!("-openings file=book.epd {flags}"));
        assert_eq!(
            play(&sandbox, &line, &[&infos[0], &infos[1]])[0],
            format!("{ending} {plies}"),
            "{flags}"
        );
    }
}

#[test]
fn a_game_is_drawn_512_plies_after_its_opening() {
    let sandbox = Sandbox::new();
    // The kings walk rings of 14 and 16 squares, so a position comes round only after 224 plies.
    let ring = |squares: &str| -> Vec<String> {
        let squares: Vec<&str> = squares.split(' ').collect();
        (0..squares.len())
            .map(|at| format!("{}{}", squares[at], squares[(at + 1) % squares.len()]))
            .collect()
    };
    let sente = ring("1i 2i 3i 4i 5i 6i 7i 7h 6h 5h 4h 3h 2h 1h");
    let gote = ring("1a 2a 3a 4a 5a 6a 7a 8a 8b 7b 6b 5b 4b 3b 2b 1b");
    let moves: Vec<&str> = (0..112).flat_map(|at| [&*sente[at % 14], &*gote[at % 16]]).collect();
    sandbox.write("book.epd", "8k/9/9/9/9/9/9/9/8K b - 401\n");
    let games = play(
        &sandbox,
        &call("", "", "-openings file=book.epd -each {}"),
        &[&format!("env.MOVES={}", moves.join(" "))],
    );
    assert_eq!(games[0], "1/2-1/2 {Draw by adjudication: Reached move limit} 512");
}

#[test]
fn the_pgn_has_shogitests_tags_and_no_comment_without_a_move() {
    let sandbox = Sandbox::new();
    sandbox.write("book.epd", "startpos moves 7g7f 3c3d 2g2f 8c8d 2f2e 8d8e\n");
    let line = call(
        "",
        "",
        "-event {} -site here -openings file=book.epd plies=4 -each restart=on tc=N=10",
    );
    assert_eq!(play(&sandbox, &line, &["A cup"]), ["1/2-1/2 {Draw by 4-fold repetition} 16"; 2]);
    assert_eq!(
        ["Event", "Site", "Black", "White"].map(|name| tags(&sandbox, name).remove(0)),
        ["A cup", "here", "dev", "base"]
    );
    assert!(!sandbox.read("games.pgn").contains("\n{"));
    // One process of each engine is tried beforehand.
    assert_eq!(sandbox.pids("log").len(), 6);
    sandbox.run("import games.pgn --out run", &[]).expect(0);
    assert_eq!(endings(&sandbox.games("run")), ["draw repetition 16"; 2]);
}

#[test]
fn a_clock_goes_with_a_node_limit_in_fastchess_and_is_not_dropped_unsaid_in_shogitest() {
    let sandbox = Sandbox::new();
    sandbox.run(&call("", "", "-rounds 1 -each tc=60+1 nodes=500"), &[]).expect(0);
    assert!(
        sandbox
            .commands("log")
            .iter()
            .any(|line| line.starts_with("go btime 60000") && line.ends_with("nodes 500"))
    );
    sandbox
        .run(&call("", "", "-each tc=60+1 nodes=500"), &[])
        .expect(0)
        .says("nodes=500 applies and 60+1 does not");
}

#[test]
fn neither_a_finished_position_nor_crash_after_crash_ends_a_workload() {
    let sandbox = Sandbox::new();
    sandbox.write("book.epd", "4k4/4G4/4P4/9/9/9/9/9/4K4 w - 1\nstartpos\n");
    let outcome = sandbox
        .run(&call("env.FAULT=crash", "", "-games 4 -openings file=book.epd"), &[])
        .expect(0);
    assert_eq!(outcome.stdout.matches("disconnects}").count(), 8);
    outcome.says("book.epd:1: the game is already over");
    sandbox.write("book.epd", "startpos moves 7g7e\n");
    sandbox.run(&call("", "", "-openings file=book.epd"), &[]).expect(2).says("book.epd:1: move 1");
}

#[test]
fn a_seed_shuffles_the_book_as_shogitest_does() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "book.epd",
        (1..=20).map(|number| format!("8k/9/9/9/9/9/9/9/8K b - {number}\n")).collect::<String>(),
    );
    play(
        &sandbox,
        &call(
            "",
            "",
            "-games 6 -each env.MOVES=resign -openings file=book.epd order=random start=3 -srand 7",
        ),
        &[],
    );
    let lines: Vec<u32> = tags(&sandbox, "FEN")
        .iter()
        .step_by(2)
        .map(|sfen| sfen.rsplit(' ').next().unwrap().parse().unwrap())
        .collect();
    // What shogitest f620e5b plays on this call.
    assert_eq!(lines, [19, 3, 10, 14, 16, 11]);
}

#[cfg(target_os = "linux")]
#[test]
fn games_run_on_the_listed_cpus_and_a_killed_runner_leaves_no_file() {
    let sandbox = Sandbox::new();
    let cpus_of = |process: &str| {
        let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
        Some(
            status
                .lines()
                .find_map(|line| line.strip_prefix("Cpus_allowed_list:"))?
                .trim()
                .to_owned(),
        )
    };
    let last = cpus_of("self").unwrap().rsplit([',', '-']).next().unwrap().to_owned();
    std::fs::create_dir(sandbox.path("tmp")).unwrap();
    let mut command = sandbox
        .command(&call("", "", &format!("-each env.THINK=60000 tc=600 -cpu-affinity {last}")), &[]);
    let runner = Running(command.env("TMPDIR", sandbox.path("tmp")).spawn().unwrap());
    wait_until("a game is on", || sandbox.read("log").contains(" go "));
    let log = sandbox.read("log");
    let thinker = log.lines().find_map(|line| Some(line.split_once(" go ")?.0)).unwrap();
    assert_eq!(cpus_of(thinker), Some(last.clone()));
    drop(runner);
    assert_eq!(std::fs::read_dir(sandbox.path("tmp")).unwrap().count(), 0);
    assert!(!sandbox.path("runs").exists());
    for (flags, error) in [
        ("60000".to_owned(), "CPU 60000 is not one"),
        (format!("{last} -concurrency 2"), "need 2 CPUs"),
        ("0-3,2".to_owned(), "lists a CPU twice"),
    ] {
        sandbox.run(&call("", "", &format!("-cpu-affinity {flags}")), &[]).expect(2).says(error);
    }
}
