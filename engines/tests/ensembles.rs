//! `council`, `relay` and `split`, with members that misbehave.

mod host;

use host::Host;

fn options(pairs: &[(&str, &str)]) -> String {
    pairs.iter().map(|(name, value)| format!("setoption name {name} value {value}\n")).collect()
}

fn note(host: &mut Host, commands: &str) -> String {
    let replies = host.ask(commands, "bestmove");
    replies.iter().find_map(|line| line.strip_prefix("info string ")).unwrap().to_owned()
}

#[test]
fn a_relay_hands_over_at_its_ply_and_starts_again_in_a_new_game() {
    let mut host = Host::start("relay");
    let setup = options(&[("Member1", "material"), ("Member2", "classic"), ("Until1", "2")]);
    let (early, late) = (
        "position startpos moves 7g7f\ngo nodes 100",
        "position startpos moves 7g7f 3c3d\ngo nodes 100",
    );
    assert_eq!(note(&mut host, &format!("{setup}{early}")), "played by member 1 (material)");
    assert_eq!(note(&mut host, late), "played by member 2 (classic)");
    assert_eq!(note(&mut host, &format!("usinewgame\n{early}")), "played by member 1 (material)");
}

#[test]
fn a_relay_hands_over_once_the_score_is_large() {
    let mut host = Host::start("relay");
    let setup = options(&[("Member1", "material"), ("HandOverBy", "score"), ("Until1", "500")]);
    let ahead = "position sfen 4k4/9/9/9/9/9/9/9/4K4 b R 1\ngo depth 1";
    assert_eq!(note(&mut host, &format!("{setup}{ahead}")), "played by member 1 (material)");
    assert_eq!(note(&mut host, ahead), "played by member 2 (nnue)");
}

#[test]
fn a_member_that_cannot_start_is_named() {
    for (option, value, complaint) in [
        ("Member2", "./no-such-engine", "Member2: `./no-such-engine` is no built-in engine"),
        ("Options1", "Nothing=1", "Member1: no option `Nothing`"),
        ("Options1", "Threads", "expected NAME=VALUE in Options1"),
    ] {
        let replies =
            Host::start("council").ask(&(options(&[(option, value)]) + "isready"), "info");
        assert!(replies[0].contains(complaint), "{replies:?}");
    }
}

/// An ensemble of shell scripts, each of which answers `go` with one of `actions`.
#[cfg(unix)]
fn ensemble_of(kind: &str, actions: &[&str]) -> (Host, tempfile::TempDir) {
    let folder = tempfile::tempdir().unwrap();
    let mut setup = options(&[("Member2", "none"), ("Member3", "none")]);
    for (action, seat) in actions.iter().zip(1..) {
        let path = folder.path().join(format!("{seat}.sh"));
        let script = format!(
            "while read -r command rest; do case $command in
                usi) echo usiok;; isready) echo readyok;; quit) exit;; go) {action};;
            esac; done"
        );
        std::fs::write(&path, script).unwrap();
        let (member, arguments) = (format!("Member{seat}"), format!("Args{seat}"));
        setup += &options(&[(&member, "sh"), (&arguments, path.to_str().unwrap())]);
    }
    let mut host = Host::start(kind);
    assert_eq!(host.ask(&(setup + "isready"), "readyok"), ["readyok"]);
    (host, folder)
}

#[cfg(unix)]
#[test]
fn a_council_outvotes_a_member_and_does_without_a_dead_or_wrong_one() {
    let agrees = "echo info score cp 100 pv 2g2f 8c8d; echo bestmove 2g2f";
    let (mut host, _folder) = ensemble_of(
        "council",
        &["echo bestmove 1g1f", agrees, agrees, "exit", "echo bestmove 1a1b"],
    );
    let (info, best) = host.think("go nodes 1");
    assert!(
        info.contains("score cp 100 ") && info.ends_with("pv 2g2f 8c8d") && best == "2g2f",
        "{info}"
    );
    assert_eq!(
        note(&mut host, "go nodes 1"),
        "agreed in 2 moves: sh 0 (1g1f) sh 2 (2g2f) sh 2 (2g2f) sh 0 (absent) sh 0 (absent)"
    );
}

#[cfg(unix)]
#[test]
fn a_late_answer_is_never_taken_for_the_next_move() {
    // It answers only after the next commands have come.
    let (mut host, _folder) = ensemble_of("council", &["read -r _; read -r _; echo bestmove 9g9f"]);
    assert_eq!(note(&mut host, "go movetime 20"), "no member gave a move");
    assert_eq!(note(&mut host, "usinewgame\ngo movetime 1000"), "no member gave a move");
}

#[cfg(unix)]
#[test]
fn a_split_gives_one_member_the_other_moves_and_takes_the_best() {
    let refutes = "echo info score cp 900 pv 3c3d; echo bestmove 3c3d";
    // Only a member at the root is told its moves: all 30 but the two that the others have.
    let rest = "set -- $rest; echo info score cp $(($# - 3)) pv 9i9h; echo bestmove 9i9h";
    let (mut host, _folder) = ensemble_of("split", &[refutes, refutes, rest]);
    let (info, best) = host.think("go nodes 1000");
    assert!(best == "9i9h" && info.contains("score cp 27 "), "{info}");
}

#[cfg(unix)]
#[test]
fn a_split_goes_on_without_a_dead_or_late_member() {
    let (mut host, _folder) = ensemble_of("split", &["exit", ":", "echo bestmove 9i9h"]);
    for _ in 0..2 {
        let replies = host.ask("go movetime 1000", "bestmove");
        assert!(replies.contains(&"info string 1 of 3 members answered".into()), "{replies:?}");
        assert_ne!(replies.last().unwrap(), "bestmove resign");
    }
    // By now the one that is left has the whole tree.
    assert_eq!(host.think("go movetime 1000").1, "9i9h");
}

#[cfg(unix)]
#[test]
fn a_split_keeps_the_time_itself_so_that_no_member_holds_back_a_margin() {
    let waits = "[ \"$rest\" = infinite ] && read -r _ && echo bestmove 9i9h";
    let (mut host, _folder) = ensemble_of("split", &[waits]);
    let setup = options(&[("Member2", "none"), ("Member3", "none")]);
    assert_eq!(host.think(&format!("{setup}go btime 30000 wtime 30000")).1, "9i9h");
}
