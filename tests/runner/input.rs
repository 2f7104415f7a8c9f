//! Flags, tournament files and books.

use crate::support::*;

#[test]
fn bad_input_is_refused_before_any_game() {
    let sandbox = Sandbox::new();
    sandbox.write("bad.sfen", "startpos\nstartpos moves 7g7f 7g7f\n");
    sandbox.write("typo.toml", "games = 2\n\nconcurency = 2\n");
    sandbox.write("path.toml", "[[engine]]\ncmd = \"C:\\engines\\a.exe\"\n");
    for (line, word, message) in [
        ("match classic {}", "clasic", "did you mean the built-in `classic`?"),
        ("match classic {}", "material,option.Thread=1", "did you mean `Threads`?"),
        ("match classic {}", "material,option.Threads=0", "Threads runs from 1"),
        ("match classic {}", "material,nmae=x", "did you mean `name`?"),
        ("match classic {}", "material,name=a\nb", "line break"),
        ("match classic {}", "material,option.USI_Hash=1\nquit", "line break"),
        ("match classic,name=x {}", "material,name=x", "two engines are named"),
        ("match {}", "classic", "takes 2 engines"),
        ("match classic material --tc {}", "10+", "not a time control"),
        ("match classic material --games {}", "0", "games must be"),
        ("match classic material --concurrency {}", "0", "concurrency must be"),
        ("match classic material --max-moves {}", "4", "already reaches the limit"),
        (
            "match classic material --openings {}",
            "bad.sfen",
            "bad.sfen:2: move 2, 7g7f, is illegal",
        ),
        ("match classic material --openings {}", "absent.sfen", "cannot read absent.sfen"),
        ("match classic,ponder=true material --tc {}", "nodes=9", "cannot ponder"),
        ("gauntlet classic material --heroes {}", "2", "takes from 3"),
        ("sprt classic material --elo0 {}", "9", "must be above elo0"),
        (
            "run {}",
            "typo.toml",
            "typo.toml:3: unknown key `concurency`\n  help: did you mean `concurrency`?",
        ),
        ("run {}", "path.toml", "single quotes"),
    ] {
        sandbox.run(&format!("{line} --out run"), &[word]).expect(2).says(message);
        assert!(!sandbox.path("run").exists(), "{line}");
    }
    sandbox.run("report nowhere", &[]).expect(2).says("holds no run");
    sandbox
        .run("match classic material,option.Secret=1 --allow-hidden-options --dry-run", &[])
        .expect(0);
}

#[test]
fn a_tournament_file_takes_paths_from_its_own_folder_and_yields_to_flags() {
    let sandbox = Sandbox::new();
    let file = "format = 'gauntlet'\ngames = 50\ntc = 600\n[rules]\ndeclaration = 24\nmax_moves = 6\n[openings]\nfile = '定跡.sfen'\n\
                [[engine]]\nname = '将棋'\nbuiltin = 'classic'\ntc = 'nodes=50'\n[[engine]]\nbuiltin = 'material'\ntc = 'depth=1'\n";
    sandbox.write("conf/t.toml", encoding_rs::SHIFT_JIS.encode(&file.replace('\n', "\r\n")).0);
    sandbox.write(
        "conf/定跡.sfen",
        "\u{feff}startpos moves 1g1f\r\n\r\n"
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>(),
    );
    sandbox.run("run conf/t.toml --games 2 --out run", &[]).expect(0);
    let games = sandbox.games("run");
    assert_eq!(endings(&games), ["draw max_moves 6"; 2]);
    assert_eq!((&games[0]["black"], &games[0]["moves"][0]), (&"将棋".into(), &"1g1f".into()));
}

#[test]
fn every_pairing_meets_the_same_openings_in_both_colours_and_a_seed_repeats_the_run() {
    let sandbox = Sandbox::new();
    let play = |out: &str, seed: &str, concurrency: &str| {
        let line = "roundrobin classic material classic --tc nodes=200 --games 4 --max-moves 40 --out {} --seed {} --concurrency {}";
        sandbox.run(line, &[out, seed, concurrency]).expect(0);
        sandbox.games(out)
    };
    let moves = |games: &[serde_json::Value]| {
        games.iter().map(|game| game["moves"].clone()).collect::<Vec<_>>()
    };
    let games = play("one", "1", "1");
    assert_eq!(moves(&games), moves(&play("again", "1", "3")));
    assert_ne!(moves(&games), moves(&play("other", "2", "1")));

    let opening = |game: &serde_json::Value| {
        game["moves"].as_array().unwrap()[..game["opening_plies"].as_u64().unwrap() as usize]
            .to_vec()
    };
    for round in games.chunks(6) {
        assert!(round.iter().all(|game| opening(game) == opening(&round[0])));
        assert!(round.chunks(2).all(
            |pair| pair[0]["black"] == pair[1]["white"] && pair[0]["white"] == pair[1]["black"]
        ));
    }
    assert_ne!(opening(&games[0]), opening(&games[6]));
    assert_eq!(games[2]["white"], "classic #2");
}

#[test]
fn a_clock_from_a_flag_or_a_preset_overrides_the_files() {
    let sandbox = Sandbox::new();
    let engines = "[[engine]]\nbuiltin = 'material'\n[[engine]]\nbuiltin = 'classic'";
    sandbox.write("t.toml", format!("tc = '7'\n[each]\ntc = 'nodes=50'\n{engines}"));
    sandbox.run("run t.toml --dry-run --tc nodes=999", &[]).expect(0).says("nodes=999");
    sandbox.run("run t.toml --dry-run --preset floodgate", &[]).expect(0).says("300+10");
}

#[test]
#[cfg(target_os = "linux")]
fn what_is_past_a_limit_is_refused_within_little_memory() {
    let sandbox = Sandbox::new();
    for (name, mebibytes) in [("big.sfen", 513), ("big.toml", 17)] {
        std::fs::File::create(sandbox.path(name)).unwrap().set_len(mebibytes << 20).unwrap();
    }
    sandbox.write("many.csv", (0..1001).map(|n| format!("a{n},b{n},draw\n")).collect::<String>());
    let capped = |line: &str| {
        sandbox.shell(&format!("ulimit -d 300000; {}", line.replace("tachiai", "\"$0\"")), &[])
    };
    for (line, complaint) in [
        ("tachiai openings list big.sfen", "limit of 512 MiB"),
        ("tachiai run big.toml", "limit of 16 MiB"),
        ("tachiai rate many.csv", "more than 2000 players"),
        ("tachiai match classic material --max-moves 10001", "from 1 to 10000"),
        ("tachiai match classic material --concurrency 4097", "from 1 to 4096"),
        ("tachiai mate < /dev/zero", "too long for an SFEN"),
    ] {
        capped(line).expect(2).says(complaint);
    }
    capped("(cat big.sfen; echo; echo isready) | tachiai engine material")
        .expect(0)
        .says("1-MiB")
        .says("readyok");
}

#[test]
fn every_example_plays() {
    let folders = ["examples", "examples/experiments"].map(|folder| format!("{ROOT}/{folder}"));
    let examples = folders
        .iter()
        .flat_map(|folder| std::fs::read_dir(folder).unwrap())
        .map(|entry| entry.unwrap().path());
    let files: Vec<_> = examples
        .filter(|path| path.extension().is_some_and(|extension| extension == "toml"))
        .collect();
    assert!(!files.is_empty());
    for file in files {
        let text = std::fs::read_to_string(&file).unwrap();
        if text.contains("fairy-stockfish") && installed("/usr/games/fairy-stockfish").is_none() {
            continue;
        }
        let length = if text.contains("format = \"wcsc\"") { "--rounds 1" } else { "--games 2" };
        let sandbox = Sandbox::new();
        let outcome = sandbox.run(
            &format!("run {{}} {length} --tc nodes=100 --max-moves 40 --out run"),
            &[file.to_str().unwrap()],
        );
        assert!([0, 4].contains(&outcome.code), "{}: {}", file.display(), outcome.stderr);
        assert!(sandbox.games("run").len() >= 2);
    }
}

#[test]
fn the_file_from_init_is_valid_with_or_without_its_commented_keys() {
    let sandbox = Sandbox::new();
    sandbox.run("init", &[]).expect(0);
    sandbox.run("init", &[]).expect(2);
    sandbox.run("run tournament.toml --dry-run", &[]).expect(0).says("20 games");
    let text = sandbox.read("tournament.toml");
    let lines = text
        .lines()
        .map(|line| line.strip_prefix('#').filter(|rest| !rest.starts_with(' ')).unwrap_or(line));
    sandbox.write("all.toml", lines.collect::<Vec<_>>().join("\n"));
    sandbox.run("run all.toml --dry-run", &[]).expect(0).says("SPRT [0, 5]");
}

#[test]
fn completions_and_the_man_page_know_the_commands() {
    let sandbox = Sandbox::new();
    sandbox.run("completions bash", &[]).expect(0).says("--until-error");
    sandbox.run("man", &[]).expect(0).says(".TH tachiai").says("roundrobin");
}
