//! The commands of docs/guides, run as they are written but for their sizes.

use std::os::unix::fs::PermissionsExt;

use crate::support::*;

/// What a guide says, and what a test can afford.
const SIZES: [(&str, &str); 12] = [
    ("--positions 200000", "--positions 2000 --depth 2"),
    ("--tc nodes=10000 --games 200", "--tc nodes=50 --games 4"),
    ("--tc nodes=10000 --bounds gain", "--tc nodes=50 --bounds gain --games 4"),
    ("--tc nodes=10000 --watch", "--tc nodes=50 --watch"),
    ("--seconds 60", "--seconds 0.1 --depth 2 --nodes 50"),
    ("--tc 10+0.1 --then 60+0.6", "--tc nodes=300 --then nodes=400"),
    ("--bounds gain --queue", "--bounds gain --elo1 200 --queue"),
    ("--fill 24 --stage first", "--fill 4 --stage first --max-moves 12"),
    ("--time-scale 0.01", "--time-scale 0.001 --margin 2"),
    ("--tc 10+0.1 --games 200", "--tc nodes=50 --games 4"),
    ("--simulate 10000", "--simulate 20"),
    ("check ./mine", "check ./mine --format json"),
];

/// The lines of its `sh` blocks, without their comments.
fn commands(file: &str) -> Vec<String> {
    let text = std::fs::read_to_string(format!("{ROOT}/docs/guides/{file}")).unwrap();
    let blocks = text.split("```sh\n").skip(1).map(|rest| rest.split("```").next().unwrap());
    blocks
        .flat_map(str::lines)
        .map(|line| line.split(" # ").next().unwrap().trim_end().to_owned())
        .collect()
}

/// `engines` are the programs that the reader brings, each with the built-in that stands for it.
fn follow(guide: &str, engines: &[(&str, &str)]) -> (Sandbox, Outcome) {
    let lines = commands(&format!("{guide}.md"));
    assert_eq!(lines, commands(&format!("{guide}.ja.md")));
    let sandbox = Sandbox::new();
    for (name, kind) in engines {
        sandbox.write(name, format!("#!/bin/sh\nexec '{TACHIAI}' engine {kind}\n"));
        std::fs::set_permissions(sandbox.path(name), PermissionsExt::from_mode(0o755)).unwrap();
    }
    let script = SIZES
        .iter()
        .fold(lines.join("\n"), |script, (written, small)| script.replace(written, small));
    // A command that stays until it is stopped is stopped once it is under way. A test that is cut
    // short ends undecided, with exit code 4.
    let prelude = r#"set -e
        PATH=$(dirname "$0"):$PATH
        tachiai() {
            case "$*" in
            serve*|*--watch*)
                : > said; "$0" "$@" 2> said &
                until grep -q 'stored in\|http:' said; do kill -0 $!; sleep 0.1; done
                kill $!; wait $! || true ;;
            *) "$0" "$@" || [ $? = 4 ] ;;
            esac
        }"#;
    let outcome = sandbox.shell(&format!("{prelude}\n{script}"), &[]).expect(0);
    (sandbox, outcome)
}

#[test]
fn pick_the_best_net() {
    let (sandbox, _) = follow("best-net", &[]);
    assert_eq!(sandbox.report("runs/nets")["players"].as_array().unwrap().len(), 3);
    assert_eq!(sandbox.report("runs/confirm")["run"]["format"], "sprt");
}

#[test]
fn test_a_patch() {
    let (sandbox, outcome) = follow("patch", &[("new", "nnue"), ("base", "material")]);
    outcome.says("A over B");
    assert_eq!(sandbox.read("verdicts.txt").matches("H1 accepted").count(), 2);
}

#[test]
fn rehearse_the_wcsc() {
    let (sandbox, outcome) = follow("wcsc", &[("mine", "classic")]);
    outcome.says("Closest calls");
    assert_eq!(sandbox.report("runs/rehearsal")["readiness"].as_array().unwrap().len(), 1);
}
