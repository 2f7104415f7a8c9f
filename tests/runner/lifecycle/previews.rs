//! A dry run gives the run's own answer.

use super::*;

#[test]
fn a_dry_run_is_refused_what_the_run_is() {
    let sandbox = project();
    for line in [
        "roundrobin engine/coin,option.EvalDir=../nets/* --watch --queue",
        "match engine/coin csa:guest --queue",
    ] {
        let real = sandbox.run(line, &[]).expect(2).says("cannot be queued");
        assert_eq!(sandbox.run(&format!("{line} --dry-run"), &[]).expect(2).stderr, real.stderr);
    }
    sandbox
        .run("match material classic --dry-run --out book.sfen/run", &[])
        .expect(2)
        .says("book.sfen is a file");
    assert!(!sandbox.path("runs").exists());
}

#[test]
fn a_dry_run_does_not_wait_for_a_first_match() {
    let sandbox = project();
    let mut dry = sandbox.spawn("roundrobin builds/* --watch --dry-run", &[]);
    assert_eq!(dry.code(), Some(0));
    sandbox.run("roundrobin builds/* --watch --dry-run", &[]).says("would wait for them");
}

#[test]
fn a_dry_run_shows_every_stage_in_each_format() {
    let sandbox = project();
    let show = |format: &str| {
        let line = format!("sprt {NEW} {BASE} {TERMS} {TEST} --dry-run --format {format}");
        sandbox.run(&line, &[]).expect(0)
    };
    let stages = &show("json").json()["stages"];
    assert_eq!([&stages[0]["tc"], &stages[1]["tc"]], ["nodes=50", "nodes=90"]);
    let sheet = show("csv").stdout;
    let mut sheet = csv::Reader::from_reader(sheet.as_bytes());
    let column = sheet.headers().unwrap().iter().position(|name| name == "tc").unwrap();
    let clocks: Vec<_> = sheet.records().map(|row| row.unwrap()[column].to_owned()).collect();
    assert_eq!(clocks, ["nodes=50", "nodes=90"]);
    show("table").says("after a pass");
    assert!(!sandbox.path("runs").exists());
}
