//! Random commands, killed at random moments, end in the games of an undisturbed run.

use std::time::Duration;

use super::*;

const STEPS: usize = 10;
/// The refusals of a command that comes too early or too late.
const UNTIMELY: [&str; 3] = ["no games left to queue", "must be from", "there is no folder"];

struct Dice(u64);

impl Dice {
    fn below(&mut self, limit: u64) -> u64 {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.0 >> 33) % limit
    }
}

/// Ids are left out, since they depend on when an engine joined.
fn games(sandbox: &Sandbox, runs: &[&str]) -> Vec<Vec<String>> {
    let of_run = |run: &&str| {
        let lines = lines(sandbox, run);
        let mut games: Vec<_> =
            lines.iter().map(|line| line.split_once(' ').unwrap().1.to_owned()).collect();
        games.sort();
        games
    };
    runs.iter().map(of_run).collect()
}

/// `TACHIAI_SEEDS` tries more than the usual six.
fn disturb(start: &str, changes: &[&str], runs: &[&str]) {
    let start = format!("{start} {TERMS} --out runs/a");
    let exists = |sandbox: &Sandbox| sandbox.run("report runs/a", &[]).code == 0;
    let finish = |sandbox: &Sandbox, story: &str| {
        let start = (!exists(sandbox)).then_some(&*start);
        for line in start.iter().chain(changes).chain(&["queue"]) {
            let Outcome { code, stderr, .. } = sandbox.run(line, &[]);
            assert!(matches!(code, 0 | 4), "{story}{line}\n{stderr}");
        }
        games(sandbox, runs)
    };
    let expected = finish(&project(), "");
    assert!(expected.iter().all(|games| games.len() > 6));

    for seed in 0..std::env::var("TACHIAI_SEEDS").map_or(6, |seeds| seeds.parse().unwrap()) {
        let (sandbox, mut dice, mut story) = (project(), Dice(seed), format!("seed {seed}\n"));
        for _ in 0..STEPS {
            let later = [&["queue", "resume runs/a"], changes].concat();
            let mut line = later[dice.below(later.len() as u64) as usize].to_owned();
            if !exists(&sandbox) {
                line.clone_from(&start);
            }
            if line != "queue" && dice.below(3) == 0 {
                line += " --queue";
            }
            sandbox.write("errors.log", "");
            let mut command = sandbox.spawn(&line, &[]);
            // From before the first write to well into the games.
            let pause = Duration::from_millis(dice.below(25) << dice.below(5));
            let signal = ["KILL", "KILL", "KILL", "INT", "0"][dice.below(5) as usize];
            std::thread::sleep(pause);
            command.signal(signal);
            let (code, said) = (command.code(), sandbox.read("errors.log"));
            story += &format!("{line}: {signal} after {pause:?}, and {code:?}\n");
            let is_untimely = code == Some(2) && UNTIMELY.iter().any(|text| said.contains(text));
            assert!(matches!(code, None | Some(0 | 4 | 130)) || is_untimely, "{story}{said}");
        }
        assert_eq!(finish(&sandbox, &story), expected, "{story}");
    }
}

#[test]
fn a_round_robin_that_grows() {
    let changes =
        ["add runs/a engine/coin,option.EvalDir=../nets/e5,name=late", "resume runs/a --games 12"];
    disturb(&format!("roundrobin {NEW} {BASE} --games 6"), &changes, &["runs/a"]);
}

#[test]
fn a_test_of_two_stages_whose_cap_is_raised() {
    let start = format!("sprt {NEW} {BASE} {TEST} --games 6");
    disturb(&start, &["resume runs/a --games 100"], &["runs/a", "runs/a-then"]);
}
