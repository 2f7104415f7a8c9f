//! GPUs, memory and CPUs.

use super::*;

#[test]
fn a_gpu_engine_plays_one_game_at_a_time_and_its_cap_is_named() {
    let engine = scripted("a", DLSHOGI) + ",option.UCT_Threads=0,option.Const_Playout=800";
    let preview =
        Sandbox::new().run("match {} material --dry-run --format json", &[&engine]).expect(0);
    let preview = preview
        .says("one game at a time for each GPU")
        .says("Const_Playout=800 cuts each search short");
    assert_eq!(preview.json()["plan"]["concurrency"], 1);
}

#[test]
fn each_game_at_a_time_gets_its_own_gpu() {
    let sandbox = Sandbox::new();
    let engine =
        scripted("a", "LOG=log{gpu},THINK=50,OPTIONS=gpu_id type spin default 0 min 0 max 7")
            + ",option.gpu_id={gpu}";
    sandbox.play(&engine, &scripted("b", ""), "--games 4 --concurrency 2 --gpus 3,5");
    sandbox.run("resume run --games 6 --gpus 7", &[]).expect(0);
    for gpu in [3, 5, 7] {
        let sent = sandbox.read(&format!("log{gpu}"));
        assert!(
            sent.contains(&format!("gpu_id value {gpu}")) && sent.contains(" go "),
            "{gpu}: {sent}"
        );
    }
    sandbox
        .run("match material classic --gpus 0 --dry-run", &[])
        .expect(0)
        .says("--gpus has no effect");
    sandbox.run("match material classic --gpus 0,,1", &[]).expect(2).says("as in 0,1");
}

#[test]
fn hash_tables_that_do_not_fit_are_warned_of() {
    let preview = |megabytes: u32| {
        let engine = scripted("a", "") + &format!(",option.USI_Hash={megabytes}");
        Sandbox::new()
            .run("match {} {} --concurrency 2 --dry-run", &[&engine, &scripted("b", "")])
            .expect(0)
            .stdout
    };
    assert!(
        preview(100_000_000).contains("hash tables take 200000000 MB")
            && !preview(1).contains("hash tables")
    );
}

#[cfg(target_os = "linux")]
#[test]
fn two_pinned_runs_take_different_cpus() {
    let sandbox = Sandbox::new();
    let start = |name: &str| {
        let engine = scripted("a", &format!("THINK=5000,LOG={name}.log"));
        let mut command = sandbox.command(
            &format!("match {{}} {{}} {TERMS} --pin --out {name}"),
            &[&engine, &scripted("b", "")],
        );
        // Other tests pin too, so these two keep their claims to themselves.
        let run = Running(
            command
                .env("TMPDIR", sandbox.path(""))
                .stderr(std::process::Stdio::null())
                .spawn()
                .unwrap(),
        );
        wait_until("it plays", || sandbox.read(&format!("{name}.log")).contains(" go "));
        let pid =
            sandbox.pids(&format!("{name}.log")).into_iter().find(|&pid| is_alive(pid)).unwrap();
        let status = std::fs::read_to_string(format!("/proc/{pid}/status")).unwrap();
        (run, status.lines().find(|line| line.starts_with("Cpus_allowed_list")).unwrap().to_owned())
    };
    let (first, second) = (start("first"), start("second"));
    assert!(
        first.1 != second.1 || std::thread::available_parallelism().unwrap().get() == 1,
        "{}",
        first.1
    );
}
