//! flags.md: every flag of every command.

use std::collections::{BTreeMap, BTreeSet};

use clap::{Arg, Command};

use super::markdown::{codes, table, title};
use crate::cli::openbench::call::FLAGS as OF_SHOGIBENCH;
use crate::settings::engine_spec::KEYS as OF_AN_ENGINE;

/// A flag that this many commands take alike is described once.
const SHARED_BY: usize = 5;
const HEADINGS: [&str; 3] = ["Flag", "Value", "Meaning"];

type Row = [String; 3];

/// Each command that can be run, under its full name, such as `stats elo`.
pub fn commands() -> Vec<(String, Command)> {
    fn under(parent: &Command, prefix: &str) -> Vec<(String, Command)> {
        let shown = parent.get_subcommands().filter(|command| !command.is_hide_set());
        let expand = |command: &Command| match format!("{prefix}{}", command.get_name()) {
            name if command.has_subcommands() => under(command, &format!("{name} ")),
            name => vec![(name, command.clone())],
        };
        shown.flat_map(expand).collect()
    }
    under(&crate::cli::command(), "")
}

/// The names that a flag's value may have, if there is a list of them.
pub fn choices(flag: &Arg) -> Vec<String> {
    let values = flag.get_possible_values();
    values.iter().flat_map(|value| value.get_name_and_aliases()).map(str::to_owned).collect()
}

fn row(flag: &Arg) -> Row {
    let placeholder = match flag.get_value_names() {
        Some(names) => names.join(" "),
        None => flag.get_id().as_str().to_uppercase(),
    };
    let names = match flag.get_long() {
        Some(long) => {
            let names = [vec![long], flag.get_all_aliases().unwrap_or_default()].concat();
            codes(names.iter().map(|name| format!("--{name}")))
        }
        None => codes([&placeholder]),
    };
    let help = flag.get_long_help().or(flag.get_help());
    let mut meaning = help.map(ToString::to_string).unwrap_or_default();
    let value = match choices(flag) {
        _ if !flag.get_action().takes_values() => String::new(),
        _ if placeholder == "BOOL" => "None, or `=false`".to_owned(),
        _ if flag.is_require_equals_set() => format!("None, or `={placeholder}`"),
        choices if !choices.is_empty() => {
            let is_offered =
                |choice: &&String| !flag.is_hide_possible_values_set() || meaning.contains(*choice);
            codes(choices.iter().filter(is_offered))
        }
        _ if flag.is_positional() => String::new(),
        _ => codes([placeholder]),
    };
    if let ([default], false) = (flag.get_default_values(), value.is_empty()) {
        meaning += &format!(" [default: {}]", default.display());
    }
    if let Some(variable) = flag.get_env() {
        meaning += &format!(" [or the variable {}]", variable.display());
    }
    [names, value, meaning.trim().to_owned()]
}

/// A command hides the flags that it reads only to say that they do not apply.
fn rows(command: &Command) -> Vec<Row> {
    command.get_arguments().filter(|flag| !flag.is_hide_set()).map(row).collect()
}

/// Where one name has several meanings, only the commonest is shared.
fn shared(commands: &[(String, Command)]) -> Vec<Row> {
    let mut counts = BTreeMap::<Row, usize>::new();
    for row in commands.iter().flat_map(|(_, command)| rows(command)) {
        *counts.entry(row).or_default() += 1;
    }
    let counts: Vec<(Row, usize)> = counts.into_iter().collect();
    let by_name = counts.chunk_by(|a, b| a.0[0] == b.0[0]);
    let commonest = by_name.filter_map(|meanings| meanings.iter().max_by_key(|(_, count)| count));
    let shared = commonest.filter(|(row, count)| *count >= SHARED_BY && row[0].starts_with("`--"));
    shared.map(|(row, _)| row.clone()).collect()
}

pub fn page() -> String {
    let commands = commands();
    let shared = shared(&commands);
    let mut page = title(
        "Commands and flags",
        "Every flag of every command. Each also takes `--help`, and `tachiai --version` prints the release.",
    );
    for (name, command) in &commands {
        let about = command.get_about().unwrap_or_default();
        page += &format!("\n## `{name}`\n\n{about}.\n");
        for alias in command.get_all_aliases() {
            page += &format!("It is also spelt {alias}.\n");
        }
        let (common, own): (Vec<Row>, Vec<Row>) =
            rows(command).into_iter().partition(|row| shared.contains(row));
        if !own.is_empty() {
            page += &table(HEADINGS, own);
        }
        if !common.is_empty() {
            let names: BTreeSet<String> = common.into_iter().map(|[names, ..]| names).collect();
            page +=
                &format!("\n[Shared flags](#shared-flags): {}\n", Vec::from_iter(names).join(", "));
        }
    }
    page += &format!("\n## Shared flags\n{}", table(HEADINGS, shared));
    page += &format!(
        "\n## An engine's settings\n\nThese [follow its name](../runs.md#naming-an-engine): {}\n",
        codes(OF_AN_ENGINE.into_iter().chain(["option.NAME", "env.NAME"]))
    );
    page + &format!(
        "\n## ShogiBench's flags\n\nThese [stand in for shogitest's](../shogibench.md): {}\n",
        codes(OF_SHOGIBENCH.split_whitespace())
    )
}

#[test]
fn no_flag_is_hidden_by_every_command() {
    let page = page();
    for (name, command) in commands() {
        for long in command.get_arguments().filter_map(Arg::get_long) {
            assert!(page.contains(&format!("`--{long}`")), "{name} --{long} is described nowhere");
        }
    }
}
