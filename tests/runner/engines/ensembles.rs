//! Ensembles whose members are programs.
#![cfg(unix)]

use super::*;

/// A member that is the scripted engine, with these shell assignments.
fn member(sandbox: &Sandbox, file: &str, assignments: &str) {
    let script = r#"mkdir -p "$(dirname "$1")" && printf '#!/bin/sh\n%s exec "%s"\n' "$2" "$3" >.new && chmod +x .new && mv .new "$1""#;
    sandbox.shell(script, &[file, assignments, &SCRIPTED]).expect(0);
}

fn ensemble(kind: &str, first: &str, second: &str) -> String {
    format!("{kind},name=team,option.Member1={first},option.Member2={second},option.Member3=none")
}

#[test]
fn an_ensemble_with_no_member_left_forfeits_and_one_with_some_is_warned_of() {
    for kind in ["relay", "council", "split"] {
        let sandbox = Sandbox::new();
        member(&sandbox, "dead", "FAULT=crash");
        let said = play(&sandbox, &ensemble(kind, "./dead", "./dead"), "").expect(0);
        said.says("it has no member left").says("on 2 of 2 moves");
        assert_eq!(endings(&sandbox.games("run")), ["white crash 0", "black crash 1"], "{kind}");

        let line = format!("match {{}} material {TERMS} --max-moves 10 --out half --format json");
        let report = sandbox.run(&line, &[&ensemble(kind, "./dead", "classic")]).expect(0).json();
        let team =
            report["players"].as_array().unwrap().iter().find(|row| row["name"] == "team").unwrap();
        assert_eq!(team["lost_member_moves"], 10, "{kind}");
        assert!(report["warnings"].to_string().contains(
            "team lacked a member, dead or late, on 10 of 10 moves (first in game 1, ply 1)"
        ));
    }
}

#[test]
fn a_members_program_and_nets_are_part_of_the_ensemble() {
    for file in ["m/engine", "m/eval/nn.bin", "m/params.bin"] {
        let sandbox = Sandbox::new();
        let gikou = "MinThinkingTime type spin;ByoyomiMargin type spin;FischerMargin type spin";
        member(
            &sandbox,
            "m/engine",
            &format!("OPTIONS='EvalDir type string default eval;{gikou}'"),
        );
        ["m/eval/nn.bin", "m/params.bin"].iter().for_each(|file| sandbox.write(file, "first"));
        let team = ensemble("council", "m/engine", "none");
        play(&sandbox, &team, "").expect(0);
        sandbox
            .run(
                &format!("match {{}} {{}} {TERMS} --out later/run --queue"),
                &[&team, &scripted("b", "")],
            )
            .expect(0);
        match file {
            "m/engine" => member(&sandbox, file, "MOVES=resign"),
            _ => sandbox.write(file, "second"),
        }
        sandbox.run("resume run --games 4", &[]).expect(2).says("has changed (SHA-256");
        sandbox.run("queue later", &[]).expect(0);
        assert_eq!(endings(&sandbox.games("later/run")), ["draw repetition 12"; 2]);
    }
}

#[test]
fn a_strict_member_plays_on_and_gets_its_share_of_a_short_clock() {
    let sandbox = Sandbox::new();
    member(
        &sandbox,
        "strict",
        "STRICT=1 LOG=log OPTIONS='NetworkDelay2 type spin default 1120 min 0 max 9999'",
    );
    let games = sandbox.play(
        &ensemble("relay", "./strict", "none"),
        &scripted("b", ""),
        "--games 4 --tc 0b1",
    );
    assert_eq!(endings(&games), ["draw repetition 12"; 4]);
    let sent = sandbox.commands("log");
    let longest =
        sent.iter().filter_map(|line| line.split_once("byoyomi ")?.1.parse::<u32>().ok()).max();
    assert!(
        sent.contains(&"setoption name NetworkDelay2 value 0".into()) && longest > Some(850),
        "{sent:?}"
    );
}
