//! The check of names can fail: each test puts one invention into a real page.

use crate::markdown::Page;
use crate::names::problems;
use crate::notes::Notes;
use crate::reference::Reference;

/// Puts `invented` in place of `written`, and expects that complaint and no other.
#[track_caller]
fn assert_caught(path: &str, written: &str, invented: &str, complaint: &str) {
    let (reference, notes, mut page) = (Reference::read(), Notes::of(path), Page::read(path));
    let before = problems(&reference, &page, &notes);
    assert!(page.text.contains(written), "{path} no longer says {written}");
    page.text = page.text.replacen(written, invented, 1);
    let mut found = problems(&reference, &page, &notes);
    found.retain(|problem| !before.contains(problem));
    assert!(found.len() == 1 && found[0].contains(complaint), "{found:#?}");
}

#[test]
fn an_invented_field_is_caught() {
    assert_caught("docs/reports.md", "`duplicates`", "`twins`", "no `twins`");
    assert_caught("docs/speed.md", "`ratio_low`", "`ratio_mid`", "no `ratio_mid`");
}

#[test]
fn a_field_of_another_output_or_another_object_is_caught() {
    assert_caught("docs/reports.md", "`duplicates`", "`thresholds`", "no `thresholds`");
    assert_caught("docs/reports.md", "`group`", "`los`", "no `los` in [\"json.report.players\"]");
}

#[test]
fn an_invented_flag_is_caught() {
    assert_caught("docs/runs.md", "`--pin`", "`--glue`", "no command has the flag `--glue`");
    assert_caught("README.md", "--elo1 5", "--elo2 5", "`sprt` has no flag `--elo2`");
    assert_caught("docs/shogibench.md", "`-site`", "`-venue`", "no command has the flag `-venue`");
}

#[test]
fn a_flag_of_another_command_is_caught_even_in_an_example_that_is_not_run() {
    assert_caught("docs/cluster.md", "--idle-exit", "--games", "`worker` has no flag `--games`");
}

#[test]
fn an_invented_command_is_caught() {
    assert_caught("docs/runs.md", "`tachiai init`", "`tachiai begin`", "no command `begin`");
}

#[test]
fn an_invented_key_is_caught() {
    assert_caught("docs/runs.md", "`[each]`", "`[every]`", "no `every`");
    assert_caught("docs/usi.md", "`swap_clocks`", "`swap_sides`", "no `swap_sides`");
    assert_caught("docs/runs.md", "watchdog = ", "guard = ", "no `toml.tournament.timeouts.guard`");
    assert_caught("docs/openings.md", "plans = ", "aims = ", "no `toml.stems.setups.NAME.aims`");
}

#[test]
fn a_key_in_the_wrong_table_is_caught() {
    assert_caught("docs/runs.md", "seed = 1", "max_moves = 1", "no `toml.tournament.max_moves`");
}

#[test]
fn an_invented_column_is_caught() {
    assert_caught("docs/database.md", "`fingerprint`", "`footprint`", "no `footprint`");
    assert_caught("docs/database.md", "`openings.id`", "`openings.number`", "no `openings.number`");
}

#[test]
fn a_column_of_another_table_is_caught() {
    assert_caught("docs/database.md", "`git_commit`", "`host`", "no `host` in [\"sql.engines\"]");
}

#[test]
fn a_known_failure_fails_once_it_is_built() {
    let page = Page { path: "page.md".into(), text: "# Tides\nSee `tides` and `ebb`.".into() };
    let notes: Notes = toml::from_str("not_built = { Tides = 'json.report.tides' }").unwrap();
    let mut reference = Reference::read();
    assert_eq!(problems(&reference, &page, &notes), [""; 0]);
    reference.add("json.report.tides");
    assert!(problems(&reference, &page, &notes).concat().contains("`json.report.tides` is built"));
}
