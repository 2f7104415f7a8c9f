//! `--on-finish`, while other commands take the same run.

use super::*;

/// It notes its call, and then lasts until the file `gate` exists.
const SLOW: &str = "echo called >>calls; until [ -e gate ]; do sleep 0.05; done";
const WITH_A_CHILD: &str = "sleep 100 & echo $! >child; wait";

fn enqueue(sandbox: &Sandbox, name: &str, hook: &str, flags: &str) {
    let line = format!("match {NEW} {BASE} {TERMS} --games 2 --queue --out runs/{name} {flags}");
    sandbox.run(&(line + " --on-finish {}"), &[hook]).expect(0);
}

fn calls(sandbox: &Sandbox) -> usize {
    sandbox.read("calls").lines().count()
}

fn child(sandbox: &Sandbox) -> u32 {
    wait_until("the hook has a child", || sandbox.read("child").ends_with('\n'));
    sandbox.read("child").trim().parse().unwrap()
}

#[test]
fn a_queue_that_starts_during_a_hook_does_not_call_it_again() {
    let sandbox = project();
    enqueue(&sandbox, "a", SLOW, "");
    let mut resume = sandbox.spawn("resume runs/a", &[]);
    wait_until("the hook runs", || calls(&sandbox) == 1);
    assert_eq!(sandbox.spawn("queue", &[]).code(), Some(0));
    sandbox.write("gate", "");
    assert_eq!(resume.code(), Some(0));
    sandbox.run("queue", &[]).expect(0).says("Nothing in runs is waiting");
    assert_eq!(calls(&sandbox), 1);
}

#[test]
fn a_run_that_is_queued_during_its_hook_is_played() {
    let sandbox = project();
    enqueue(&sandbox, "a", SLOW, "");
    let mut queue = sandbox.spawn("queue", &[]);
    wait_until("the hook runs", || calls(&sandbox) == 1);
    sandbox.run("resume runs/a --games 10 --queue", &[]).expect(0).says("Queued");
    sandbox.write("gate", "");
    assert_eq!(queue.code(), Some(0));
    assert_eq!((sandbox.games("runs/a").len(), calls(&sandbox)), (10, 2));
}

#[test]
fn a_hook_is_listed_and_ends_with_its_children_when_tachiai_does() {
    for signal in ["TERM", "KILL"] {
        let sandbox = project();
        enqueue(&sandbox, "a", WITH_A_CHILD, "");
        let mut queue = sandbox.spawn("queue", &[]);
        let child = child(&sandbox);
        assert!(listed(&sandbox, "a")["hook_started_ms"].is_i64());
        sandbox.run("list", &[]).expect(0).says("--on-finish has run for");
        queue.signal(signal);
        queue.code();
        wait_until("the child has ended", || !is_alive(child));
        assert_eq!(listed(&sandbox, "a")["hook_started_ms"], Value::Null);
        // The call was cut short, so it is still owed.
        sandbox.run("queue --on-finish {}", &["echo called >>calls"]).expect(0);
        assert_eq!(calls(&sandbox), 1);
    }
}

#[test]
fn a_hook_that_hangs_is_stopped_at_its_limit_and_the_queue_goes_on() {
    let sandbox = project();
    enqueue(&sandbox, "a", WITH_A_CHILD, "--hook-timeout 2");
    enqueue(&sandbox, "b", "true", "");
    sandbox.run("queue", &[]).expect(0).says("it was stopped after 2 s");
    let child = child(&sandbox);
    wait_until("the child has ended", || !is_alive(child));
    assert_eq!(sandbox.games("runs/b").len(), 2);
}
