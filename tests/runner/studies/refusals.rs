//! A question that cannot be answered is refused with its cure, before any game.

use super::*;

#[test]
fn bad_questions_get_their_cure_and_store_nothing() {
    let sandbox = project();
    sandbox.write("bad.params", "A, int, 100, 50, 1000\nB; int; 5\n");
    sandbox.write("unknown.params", "\nPeek, int, 5, 0, 9\n");
    sandbox.write("rshogi.params", "A, int, 100, 50, 1000, 5, 1638.4\n");
    for (line, cause, cure) in [
        ("sweep {} --vary Peek=1..9", "Peek", "Peak"),
        ("screen {} --patch option.Peek=1", "Peek", "Peak"),
        ("tune unknown.params --engine {}", "unknown.params: line 2", "Peak"),
        ("sweep {} --vary Peak=9..1", "is empty", "lower end first"),
        ("sweep {} --vary Peak=3..3", "is empty", "two values"),
        ("sweep {} --vary Peak=900..2000", "Peak", "1000"),
        ("sweep {}", "nothing to sweep", "--vary"),
        ("sweep {} --vary Peak=1..9 --elo1 9", "sweep", "--confirm"),
        ("screen {}", "nothing to screen", "--patch"),
        ("screen {} --patch option.A=1 --patch option.A=2", "both set option.A", "tachiai sweep"),
        ("scale {} --by threads", "fixed nodes", "a clock"),
        ("bisect {} classic", "not 2", "tachiai sprt"),
        ("tune bad.params --engine {}", "bad.params: line 2", "name, int, value"),
        ("match {} classic --each params=bad.params", "bad.params: line 2", "name, int, value"),
        ("tune rshogi.params --engine {}", "rshogi's step sizes", "--pace"),
    ] {
        sandbox.run(&format!("{line} {TERMS}"), &[&dice(5)]).expect(2).says(cause).says(cure);
        assert!(!sandbox.path("runs").exists(), "{line}");
    }
}
