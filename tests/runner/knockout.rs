//! Single elimination.

use serde_json::json;

use crate::support::*;

#[test]
fn the_top_seed_gets_the_bye_and_a_level_tie_goes_to_the_better_seed() {
    let sandbox = Sandbox::new();
    let engines =
        [scripted("first", ""), scripted("second", "MOVES=resign"), scripted("third", "")];
    let line = "knockout {} {} {} --games 2 --openings startpos --out run";
    let outcome = sandbox.run(line, &engines.each_ref().map(String::as_str)).expect(0);
    outcome.says("first, as the better seed").says("Winner: first");
    let report = sandbox.report("run");
    let ties = report["bracket"].as_array().unwrap().iter();
    let ties: Vec<_> = ties
        .map(|tie| json!([tie["players"], tie["losses"], tie["draws"], tie["decided_by"]]))
        .collect();
    assert_eq!(
        json!(ties),
        json!([
            [["first", null], 0, 0, "bye"],
            [["second", "third"], 2, 0, "games"],
            [["first", "third"], 0, 12, "seed"]
        ])
    );
    sandbox.run("resume run --games 4", &[]).expect(2).says("does not apply");
    sandbox.run("knockout material classic --games 3", &[]).expect(2).says("--games 4");
}
