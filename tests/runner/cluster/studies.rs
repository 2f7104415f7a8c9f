//! A study gets engines as it goes, and its workers must too.

use super::*;
use crate::studies::{SCREEN, TERMS, dice};

#[test]
fn a_screen_and_its_confirmation_are_the_same_on_workers() {
    let Some(cluster) = Cluster::start("") else { return };
    let (sandbox, line) = (&cluster.sandbox, format!("{SCREEN} {TERMS} --confirm"));
    write_book(sandbox);
    let _workers = ["w1", "w2"].map(|name| cluster.machine(name, 2, &[]));
    sandbox.run(&format!("{line} --out here"), &[&dice(5)]).expect(0);
    sandbox.run(&cluster.line(&format!("{line} --out there")), &[&dice(5)]).expect(0);
    let [here, there] = ["here", "there"].map(|run| sandbox.report(run));
    assert_eq!(here["patches"], there["patches"]);
    assert!(!there["workers"].as_array().unwrap().is_empty());
    let [here, there] = ["here-then", "there-then"].map(|run| sandbox.report(run));
    assert_eq!(here["pairings"][0]["sprt"]["llr"], there["pairings"][0]["sprt"]["llr"]);
}
