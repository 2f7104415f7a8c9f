//! Teacher data from workers.

use super::*;
use crate::data::{GENERATE, bytes};

#[test]
fn two_workers_of_which_one_is_killed_give_the_data_of_one_machine() {
    let Some(cluster) = Cluster::start("") else { return };
    let (sandbox, line) =
        (&cluster.sandbox, format!("{GENERATE} --positions 6000 --multipv-moves 2"));
    // As a program, it plays in batches.
    let program = format!("{},arg=engine,arg=classic", sandbox.link(TACHIAI, "program").display());
    let line = line.replace("classic", &std::env::var("TACHIAI_YANEURAOU").unwrap_or(program));
    sandbox.write("book.sfen", "startpos moves 7g7f\n");
    sandbox.run(&format!("{line} --out here.hcpe3"), &[]).expect(0);
    let doomed = cluster.machine("w1", 2, &[]);
    let mut run = sandbox.spawn(&cluster.line(&format!("{line} --lease 1 --out there.hcpe3")), &[]);
    wait_until("it has played", || {
        cluster.number("there.hcpe3.run", "SELECT count(*) FROM games") > 2
    });
    let _survivor = cluster.machine("w2", 2, &[]);
    drop(doomed);
    assert_eq!(run.code(), Some(0), "{}", sandbox.read("errors.log"));
    assert!(bytes(sandbox, "here.hcpe3") == bytes(sandbox, "there.hcpe3"));
}
