//! The built-in engines, as a USI host sees them.

mod host;

use host::Host;
use tachiai_engines::tools::{BENCH_POSITIONS, bench};
use tachiai_engines::{Builtin, KINDS};

const MIDDLEGAME: &str =
    "position sfen l6nl/5+P1gk/2np1S3/p1p4Pp/3P2Sp1/1PPb2P1P/P5GS1/R8/LN4bKL w RGgsn5p 1";

#[test]
fn every_engine_declares_the_usual_options() {
    for kind in KINDS {
        let declared = Host::start(kind).ask("usi", "usiok").join("\n");
        for name in ["USI_Hash", "USI_Ponder", "Threads", "MaxMovesToDraw", "EnteringKingRule"] {
            assert!(declared.contains(&format!("option name {name} type")), "{kind} {name}");
        }
    }
}

#[test]
fn a_new_game_forgets_the_games_before_it() {
    for kind in KINDS {
        let mut host = Host::start(kind);
        let search = format!("usinewgame\n{MIDDLEGAME}\ngo nodes 20000");
        let first = host.think(&search);
        assert!(first.0.contains(" seldepth ") && first.0.contains(" score "), "{first:?}");
        host.think("position startpos\ngo nodes 20000");
        assert_eq!(host.think(&search), first, "{kind}");
    }
}

#[test]
fn every_engine_finds_a_mate_in_three() {
    for kind in KINDS {
        let problem =
            "position sfen 3sks3/9/4S4/9/9/8+B/9/9/4K4 b S2rb4g4n4l18p 1\ngo nodes 200000";
        let (info, best) = Host::start(kind).think(problem);
        assert!(info.contains("score mate 3 "), "{kind}: {info}");
        assert_eq!(best, "1f5b");
    }
}

#[test]
fn the_smallest_limits_still_give_a_move() {
    for kind in KINDS {
        let mut host = Host::start(kind);
        for limit in ["nodes 0", "depth 0", "movetime 0", "btime 0 wtime -3 byoyomi 0"] {
            let (_, best) = host.think(&format!("{MIDDLEGAME}\ngo {limit}"));
            assert_ne!(best, "resign", "{kind} {limit}");
        }
    }
}

#[test]
fn a_ponder_search_answers_only_when_told() {
    let mut host = Host::start("classic");
    for release in ["ponderhit", "stop"] {
        assert_eq!(
            host.ask("position startpos\ngo ponder depth 1\nisready", "readyok"),
            ["readyok"]
        );
        std::thread::sleep(std::time::Duration::from_millis(200));
        assert_eq!(host.ask("isready", "readyok"), ["readyok"]);
        assert_ne!(host.think(release).1, "resign");
    }
}

#[test]
fn a_search_that_is_cut_short_still_names_a_reply_to_ponder_on() {
    let mut host = Host::start("classic");
    for nodes in (1000..4000).step_by(100) {
        let replies =
            host.ask(&format!("usinewgame\nposition startpos\ngo nodes {nodes}"), "bestmove");
        assert!(replies.last().unwrap().contains(" ponder "), "{nodes}: {replies:?}");
    }
}

#[test]
fn an_option_ends_a_search_that_would_outlast_the_host() {
    assert_ne!(
        Host::start("classic").think("go depth 100\nsetoption name MultiPV value 2").1,
        "resign"
    );
}

#[test]
fn multi_pv_reports_different_moves() {
    let commands = "setoption name MultiPV value 3\nposition startpos\ngo depth 5";
    let replies = Host::start("classic").ask(commands, "bestmove");
    let first_move = |line: &String| line.split(" pv ").nth(1).map(|pv| pv[..4].to_owned());
    let moves: std::collections::BTreeSet<_> =
        replies.iter().rev().skip(1).take(3).filter_map(first_move).collect();
    assert_eq!(moves.len(), 3, "{replies:?}");
}

#[test]
fn searchmoves_limits_the_choice() {
    for kind in KINDS {
        let mut host = Host::start(kind);
        // A tree that is kept must neither widen the choice nor narrow the next.
        for (limit, is_limited) in [("", false), ("searchmoves 9i9h 1i1h", true), ("", false)] {
            let (_, best) = host.think(&format!("position startpos\ngo {limit} nodes 5000"));
            assert_eq!(["9i9h", "1i1h"].contains(&best.as_str()), is_limited, "{kind}: {best}");
        }
    }
}

#[test]
fn a_realization_search_finds_a_mate_and_a_won_piece() {
    let mut host = Host::start("material");
    let problem = "position sfen 3sks3/9/4S4/9/9/8+B/9/9/4K4 b S2rb4g4n4l18p 1\ngo nodes 200000";
    let (info, best) = host.think(&format!("setoption name Realization value true\n{problem}"));
    assert!(info.contains("score mate 3 ") && best == "1f5b", "{info}");
    assert_eq!(host.think("position startpos moves 7g7f 3c3d 2g2f 3a3b\ngo depth 5").1, "8h2b+");
}

#[test]
fn several_threads_share_the_node_limit() {
    let commands = "setoption name Threads value 3\nposition startpos\ngo nodes 100000";
    let (info, _) = Host::start("classic").think(commands);
    let nodes: u64 =
        info.split(" nodes ").nth(1).unwrap().split(' ').next().unwrap().parse().unwrap();
    assert!((100_000..105_000).contains(&nodes), "{info}");
}

#[test]
fn a_declaration_follows_the_rule_in_force() {
    let mut host = Host::start("material");
    let entered = "position sfen RRBBGGGGK/SS7/9/9/9/9/9/9/4k4 b 2P 1\ngo depth 1";
    assert_eq!(host.think(entered).1, "win");
    let rule = "setoption name EnteringKingRule value";
    assert_ne!(host.think(&format!("{rule} NoEnteringKing\n{entered}")).1, "win");
    let near = "position sfen 9/5K3/9/9/9/9/9/9/k8 b - 1\ngo depth 1";
    assert_eq!(host.think(&format!("{rule} TryRule\n{near}")).1, "4b5a");
}

#[test]
fn the_move_limit_makes_a_won_game_a_draw() {
    let commands = "setoption name MaxMovesToDraw value 101\n\
        position sfen 4k4/9/9/9/9/9/9/9/4K4 b 2R 100\ngo depth 4";
    assert!(Host::start("material").think(commands).0.contains("score cp 0 "));
}

#[test]
fn a_mated_engine_resigns() {
    let mated = "position sfen 4k4/4G4/4P4/9/9/9/9/9/4K4 w - 1\ngo nodes 100";
    for kind in KINDS {
        assert_eq!(Host::start(kind).think(mated).1, "resign");
    }
}

#[test]
fn bad_commands_are_reported_and_survived() {
    let mut host = Host::start("classic");
    for bad in [
        "frobnicate",
        "setoption",
        "setoption name Threads value many",
        "setoption name Nothing value 1",
        "position",
        "position startpos moves 7g7f 7g7f",
        "position startpos moves 0z9z",
        "position sfen 9/9/9/9/9/9/9/9/9 b - 1",
        "position sfen 4k4/9/9/9/9/9/9/9/4K4 b 99999999999P 1",
        "position sfen 将棋 b - 1",
    ] {
        let replies = host.ask(&format!("{bad}\r\n\nisready"), "readyok");
        assert!(replies[0].starts_with("info string error: "), "{bad}: {replies:?}");
    }
    assert_eq!(host.think("go nodes 10").1, "resign");
    assert_ne!(host.think("\u{feff}position startpos\ngo nodes many").1, "resign");
}

#[test]
fn go_mate_gives_a_line_or_says_that_there_is_none() {
    let mut host = Host::start("material");
    let problem = "position sfen 3sks3/9/4S4/9/9/8+B/9/9/4K4 b S2rb4g4n4l18p 1";
    let line = host.ask(&format!("{problem}\ngo mate 60000"), "checkmate").remove(0);
    assert!(line.starts_with("checkmate 1f5b ") && line.split(' ').count() == 4, "{line}");
    // As it is published, with no king for the attacker.
    let published = problem.replace("4K4", "9");
    assert_eq!(host.ask(&format!("{published}\ngo mate 60000"), "checkmate"), [line]);
    assert_eq!(host.ask("go nodes 1", "bestmove").pop().unwrap(), "bestmove resign");
    assert_eq!(host.ask("position startpos\ngo mate infinite", "checkmate"), ["checkmate nomate"]);
    let (info, best) =
        host.think(&format!("setoption name RootMateNodes value 1000\n{problem}\ngo nodes 1"));
    assert!(info.contains("score mate 3 ") && best == "1f5b", "{info}");
}

#[test]
fn a_book_is_followed_up_to_its_last_ply() {
    let book = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&book, format!("sfen {}\n9i9h none 9 1 1\n", BENCH_POSITIONS[0])).unwrap();
    let mut host = Host::start("classic");
    let ask = format!("setoption name BookFile value {}\ngo depth 2", book.path().display());
    assert_eq!(host.think(&ask).1, "9i9h");
    assert_ne!(host.think("setoption name BookMoves value 0\ngo depth 2").1, "9i9h");
}

#[test]
fn mcts_searches_on_in_a_full_tree_and_on_several_threads() {
    // Only leaves that are not searched come fast enough to fill the tree.
    for (threads, depth) in [(1, 0), (3, 0), (1, 8), (3, 8)] {
        let options = [("USI_Hash", 1), ("Threads", threads), ("LeafDepth", depth)]
            .map(|(name, value)| format!("setoption name {name} value {value}\n"))
            .concat();
        let (info, _) =
            Host::start("mcts").think(&format!("{options}position startpos\ngo nodes 300000"));
        let nodes = info.split(" nodes ").nth(1).unwrap().split(' ').next().unwrap();
        // Each thread learns of the others' nodes only now and then.
        let most = if threads == 1 { 301_000 } else { 330_000 };
        assert!((300_000..most).contains(&nodes.parse().unwrap()), "{info}");
    }
}

#[test]
fn mcts_keeps_the_tree_below_the_moves_played() {
    let mut host = Host::start("mcts");
    let (info, _) = host.think("position startpos\ngo nodes 100000");
    let line: Vec<_> = info.split(" pv ").nth(1).unwrap().split(' ').collect();
    let next = format!("position startpos moves {}\ngo nodes 1", line[..2].join(" "));
    assert!(host.think(&next).0.contains(&format!("pv {}", line[2..4].join(" "))));
    assert!(host.think(&format!("usinewgame\n{next}")).0.starts_with("info depth 1 "));
}

#[test]
fn every_search_option_changes_the_search() {
    let positions = BENCH_POSITIONS.map(String::from);
    let nodes = |kind, depth, option: Option<(&str, &str)>| {
        let mut engine = Builtin::new(kind).unwrap();
        option.into_iter().for_each(|(name, value)| engine.set_option(name, value).unwrap());
        bench(&engine, &positions, Some(depth), None).unwrap().nodes
    };
    let (declared, plain) = (Host::start("classic").ask("usi", "usiok"), nodes("classic", 8, None));
    let switches: Vec<_> = declared
        .iter()
        .filter_map(|line| line.split(' ').nth(2).filter(|name| name.starts_with("Use")))
        .filter(|&name| name != "UseCheckExtension")
        .collect();
    assert!(switches.len() > 10);
    for switch in switches {
        assert_ne!(nodes("classic", 8, Some((switch, "false"))), plain, "{switch}");
    }
    assert_eq!(nodes("classic", 8, Some(("UseCheckExtension", "false"))), plain);
    assert_ne!(nodes("classic", 8, Some(("Realization", "true"))), plain);
    assert_ne!(nodes("classic", 8, Some(("Progress", "SPEAR"))), plain);
    assert_ne!(nodes("nnue", 8, Some(("Dropout", "100"))), nodes("nnue", 8, None));
    assert_ne!(nodes("mcts", 8, Some(("PlayoutPlies", "4"))), nodes("mcts", 8, None));
}

#[test]
fn every_constant_of_the_search_has_an_effect_and_survives_its_limits() {
    let positions = BENCH_POSITIONS.map(String::from);
    let nodes = |name: &str, value: &str| {
        let mut engine = Builtin::new("nnue").unwrap();
        engine.set_option(name, value).unwrap();
        bench(&engine, &positions, Some(9), Some(100_000)).unwrap().nodes
    };
    let shared = Host::start("softmax").ask("usi", "usiok");
    let mut constants = Host::start("nnue").ask("usi", "usiok");
    constants.retain(|line| line.contains(" type spin ") && !shared.contains(line));
    assert!(constants.len() > 30);
    let plain = nodes("Threads", "1");
    for line in constants {
        let words: Vec<_> = line.split(' ').collect();
        let ends = [words[8], words[10]].map(|end| nodes(words[2], end));
        assert_ne!(ends, [plain; 2], "{line}");
    }
}

#[test]
fn a_long_search_of_mcts_does_not_depend_on_when_it_reports() {
    let search = format!("usinewgame\n{MIDDLEGAME}\ngo nodes 1500000");
    assert_eq!(Host::start("mcts").think(&search), Host::start("mcts").think(&search));
}

#[test]
fn the_options_of_mcts_change_its_search() {
    let search = format!("{MIDDLEGAME}\ngo nodes 50000");
    let plain = Host::start("mcts").think(&search);
    for option in ["LeafDepth value 2", "MinimaxWeight value 0", "CPuct value 300"] {
        let changed = Host::start("mcts").think(&format!("setoption name {option}\n{search}"));
        assert_ne!(changed, plain, "{option}");
    }
}
