//! Studies of branches and commits, which tachiai builds.

use super::*;

const BUILD: &str = "--build {} --bin engine";

/// A repository whose engine's odds are the product of its `*.odds` files. `script` goes on from the
/// first commit, with `change FILE TEXT`, and `branch NAME FILE TEXT`.
fn repository(script: &str) -> (Sandbox, String) {
    let sandbox = project();
    let make = r#"[ ! -e broken ] && git rev-parse HEAD >>"$2" &&
        printf '#!/bin/sh\n# %s\nDICE=%s exec %s\n' "$(git rev-parse HEAD)" $(($(cat ./*.odds) 1)) "$1" >engine &&
        chmod +x engine"#;
    sandbox.write("make", make);
    let start = r#"set -e
        git init -q -b main . && git config user.name t && git config user.email t@example.com
        export GIT_AUTHOR_DATE=2020-01-01T00:00:00Z GIT_COMMITTER_DATE=2020-01-01T00:00:00Z
        change() { echo "$2" >"$1"; git add make "$1"; git commit -qm "$1 $2"; }
        branch() { git checkout -qb "$1"; change "$2" "$3"; git checkout -q main; }
        change 0.odds '8 *'; git tag good"#;
    sandbox.shell(&format!("{start}\n{script}"), &[]).expect(0);
    let build = format!("sh make '{}' '{}'", *SCRIPTED, sandbox.path("built").display());
    (sandbox, build)
}

#[test]
fn branches_are_merged_built_once_and_judged() {
    let (sandbox, build) = repository(
        "branch gain a.odds '3 *'; branch loss b.odds '1 / 2 *'; branch clash a.odds '2 *'; branch bad broken x",
    );
    let screen = |branches: &str, flags: &str| {
        let branches: String =
            branches.split(' ').map(|name| format!(" --branch {name}")).collect();
        sandbox.run(
            &format!("screen --git main{branches} {BUILD} {TERMS} --elo1 60 {flags}"),
            &[&build],
        )
    };
    screen("gain loss clash", "").expect(2).says("conflict: gain with clash");
    assert!(!sandbox.path("built").exists() && !sandbox.path("runs").exists());
    screen("gain loss", "--dry-run").expect(0).says("the design needs 3 more");

    sandbox.write("built", "");
    screen("gain loss bad", "--confirm --out run").expect(0).says("bad did not build");
    assert_eq!(column(&sandbox.report("run")["patches"], "verdict"), json!(["H1", "H0", null]));
    assert_eq!(sandbox.report("run-then")["pairings"][0]["a"], "gain");
    let built = sandbox.read("built");
    let distinct: std::collections::BTreeSet<&str> = built.lines().collect();
    assert_eq!((built.lines().count(), distinct.len()), (4, 4));
    assert!(!sandbox.path("run/builds").exists());
    assert_eq!(
        sandbox
            .shell("git status --short -uno; git log --oneline main", &[])
            .stdout
            .lines()
            .count(),
        1
    );
}

#[test]
fn a_bisection_builds_only_what_it_plays_and_steps_round_what_does_not_build() {
    let (sandbox, build) = repository(
        "change note first; change broken x; for n in $(seq 15); do change note $n; done
        git rm -q broken; change note mended
        change 0.odds '3 *'; git tag culprit
        for n in $(seq 13); do change note $n; done",
    );
    let line = format!("bisect --git good..main {BUILD} {TERMS} --loss 100 --out run");
    // A run that has reached its cap keeps its builds, and goes on.
    sandbox.run(&format!("{line} --games 20"), &[&build]).expect(4).says("Undecided");
    let report = sandbox.run("resume run --games 100000 --format json", &[]).expect(0).json();
    let (found, culprit) = (&report["bisect"], sandbox.shell("git rev-parse culprit", &[]).stdout);
    assert_eq!(found["commit"], culprit.trim());
    assert!(column(&found["builds"], "failed").as_array().unwrap().contains(&json!(true)));
    assert!(sandbox.read("built").lines().count() < 16);

    let line = format!("bisect --git main~1..main {BUILD} {TERMS}");
    sandbox.run(&line, &[&build]).expect(2).says("only one commit").says("sprt --git");
}
