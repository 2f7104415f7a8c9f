//! `speed`. How fine a difference it tells is measured by bench/lab.

use crate::support::*;

#[test]
fn the_ratio_is_the_first_engines_speed_over_the_seconds() {
    let sandbox = Sandbox::new();
    let engines = ["INFO=info nodes 1000000,THINK=5", "INFO=info nodes 1000,THINK=5"]
        .map(|settings| scripted("e", settings));
    let found = sandbox
        .run("speed {} {} --nodes 9 --seconds 0.5 --format json", &[&engines[0], &engines[1]])
        .expect(0)
        .json();
    let [low, ratio, high] =
        ["ratio_low", "ratio", "ratio_high"].map(|field| found[field].as_f64().unwrap());
    assert!(low < ratio && ratio < high && (100.0..10_000.0).contains(&ratio), "{found}");
    assert_eq!(found["signatures"], serde_json::json!([4_000_000, 4000]));
}

#[test]
fn signatures_agree_only_for_one_search() {
    let sandbox = Sandbox::new();
    let line = "speed classic {} --depth 4 --seconds 0.1 --each option.USI_Hash=1";
    sandbox.run(line, &["classic"]).expect(0).says("The signatures agree");
    sandbox
        .run(&format!("{line} --nodes 100"), &["classic,option.UseLMR=false"])
        .expect(0)
        .says("The signatures differ");
}

#[test]
fn an_engine_that_cannot_be_timed_is_named() {
    let sandbox = Sandbox::new();
    for (settings, cause) in [
        ("", "does not say how many nodes"),
        ("FAULT=crash", "\"odd\" exited"),
        ("INFO=info nodes 0", "no nodes"),
    ] {
        sandbox
            .run(
                "speed {} material --nodes 9 --depth 1 --seconds 0.1",
                &[&scripted("odd", settings)],
            )
            .expect(1)
            .says(cause);
    }
    sandbox
        .run("speed material classic --seconds 0", &[])
        .expect(2)
        .says("--seconds must be above 0");
    sandbox.run("speed material nowhere", &[]).expect(2).says("was not found");
}
