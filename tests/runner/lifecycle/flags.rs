//! Every flag that is accepted changes the plan, or is named in a warning.

use std::collections::BTreeSet;

use super::*;

/// Each with a value that is not its default. Any words before the last flag go with both plans.
const FLAGS: &str = "--allow-hidden-options; --alpha 0.1; --as-seed 1; --beta 0.1; --bounds simplification; \
    --concurrency 7; --declaration none; --draw score=1,moves=2,after=3; --draw-points 0.4,0.6; \
    --each ponder=true; --edition 34; --elo0 -1; --elo1 9; --fill 6; --games 8; --gpus 0; --heroes 2; \
    --on-finish true --hook-timeout 5; --idle-engines 5; --keep-going; --lease 9; --listen 127.0.0.1:0; \
    --login-timeout 9; --margin 0.2; --max-moves 99; --model logistic; --nats nats://127.0.0.1:1; \
    --nats-ca book.sfen; --nats-cert book.sfen; --nats-creds book.sfen; --nats-keep 9; --nats-key book.sfen; \
    --nats-replicas 3; --on-finish true; --openings startpos; --openings-order sequential; \
    --openings-start 2; --out run; --own-books; --pairing adaptive; --pairing best; --pin; --ponder; \
    --preset floodgate; --priority 2; --queue --priority 2; --profiles profiles.toml; --pv; --qualifiers 1; \
    --queue; --resign score=1,moves=2; --rounds 1; --scale-clocks; --seed 2; --seeded 1; --serve=0; \
    --sheet pairings; --stage final; --startup-timeout 9; --tc 3; --then 3; --time-scale 2; \
    --until-error 9; --watch; --watchdog 9; --withdraw e2; --lang ja; --strict; --blend nets nets; \
    --by threads; --confirm; --loss 50; --pace long; --patch env.X=1; --steps 2; --vary Style=3/4";

/// They say how a command speaks, and are no part of a plan.
const OF_OUTPUT: [&str; 5] = ["--dry-run", "--format", "--help", "--log", "--log-file"];

fn name(flag: &str) -> String {
    format!("--{}", flag.rsplit("--").next().unwrap().split([' ', '=']).next().unwrap())
}

#[cfg(feature = "cluster")]
#[test]
fn the_table_has_every_flag_of_a_new_run() {
    let help = Sandbox::new().run("run --help", &[]).expect(0).stdout;
    let first_words = help.lines().filter(|line| !line.starts_with("        "));
    let first_words =
        first_words.filter_map(|line| line.split_whitespace().find(|word| word.starts_with("--")));
    let known: BTreeSet<_> =
        first_words.map(|word| word.split('[').next().unwrap().to_owned()).collect();
    assert_eq!(known, FLAGS.split("; ").map(name).chain(OF_OUTPUT.map(String::from)).collect());
}

#[test]
fn no_flag_is_ignored_in_silence() {
    let sandbox = project();
    sandbox.write("nets/e9/nn.bin", "9\n");
    sandbox.write("profiles.toml", "");
    sandbox
        .write("tune.toml", "[[engine]]\nbuiltin = 'classic'\n[[parameter]]\nname = 'RookValue'");
    let all = "engine/coin,option.EvalDir=../nets/*";
    let mut ignored = Vec::new();
    for start in [
        format!("match {NEW} {BASE}"),
        format!("sprt {NEW} {BASE}"),
        format!("roundrobin {all}"),
        format!("gauntlet {NEW} {all}"),
        format!("swiss {all}"),
        format!("wcsc {all}"),
        format!("knockout {all}"),
        "tune tune.toml".to_owned(),
        format!("screen {BASE} --patch option.Style=1"),
        format!("sweep {BASE} --vary Style=1/2"),
        format!("scale {BASE}"),
        format!("bisect {all}"),
    ] {
        let preview = |flags: &str| {
            let fixed = [("--seed", "1"), ("--openings", "book.sfen"), ("--concurrency", "1")];
            let fixed = fixed.iter().filter(|(flag, _)| !flags.contains(&format!("{flag} ")));
            let fixed: String = fixed.map(|(flag, value)| format!(" {flag} {value}")).collect();
            sandbox.run(&format!("{start} --dry-run --format json {flags}{fixed}"), &[])
        };
        let plain = preview("").expect(0).stdout;
        for flags in FLAGS.split("; ") {
            let (name, with) = (name(flags), preview(flags));
            let without = match &flags[..flags.rfind("--").unwrap()] {
                "" => plain.clone(),
                others => preview(others).stdout,
            };
            assert!(matches!(with.code, 0 | 2), "{start} {flags}\n{}", with.stderr);
            if with.code == 0 && with.stdout == without && !with.stderr.contains(&name) {
                ignored.push(format!("{} {name}", start.split(' ').next().unwrap()));
            }
        }
    }
    assert_eq!(ignored, [""; 0]);
}

#[test]
fn a_flag_that_these_engines_or_stages_have_no_use_for_is_named() {
    let line = "wcsc classic material --stage final --tc nodes=9 --dry-run --rounds 1 --seeded 1 --qualifiers 2 --margin 1 --time-scale 2";
    let mut preview = Sandbox::new().run(line, &[]).expect(0);
    for flag in ["--rounds", "--seeded", "--qualifiers", "--margin", "--time-scale"] {
        preview = preview.says(&format!("{flag} has no effect"));
    }
}

#[test]
fn a_command_that_plays_nothing_names_the_flags_that_it_cannot_use() {
    let sandbox = project();
    let line = "wcsc mine=3400 --field 35 --simulate 10 --out run --queue --on-finish true --tc 3";
    let mut simulated = sandbox.run(line, &[]).expect(0);
    for flag in ["--out", "--queue", "--on-finish", "--tc"] {
        simulated = simulated.says(&format!("warning: {flag} has no effect"));
    }
    std::fs::create_dir(sandbox.path("runs")).unwrap();
    sandbox.run("queue --priority 3", &[]).expect(0).says("warning: --priority has no effect");
    let line = format!("match {NEW} {BASE} {TERMS} --games 2 --out run");
    if cfg!(feature = "cluster") {
        sandbox.run(&(line + " --lease 0"), &[]).expect(0).says("warning: --lease has no effect");
        sandbox.run("resume run --concurrency 2", &[]).says("warning: --concurrency has no effect");
    }
}
