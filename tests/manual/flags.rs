//! Finds the commands and flags in a line of code that do not exist.

use crate::reference::Reference;

/// The command that `words` begin with: one such as `stats elo`, or a group such as `stats`.
fn command(reference: &Reference, words: &[&str]) -> Option<String> {
    let first = words.first()?;
    let both = words.get(..2).map(|both| both.join(" "));
    let is_known = reference.flags.keys().any(|name| name.split(' ').next() == Some(first));
    both.filter(|both| reference.flags.contains_key(both)).or(is_known.then(|| first.to_string()))
}

/// Without a command, a flag of any will do.
fn takes(reference: &Reference, command: Option<&str>, flag: &str) -> bool {
    let is_meant = |name: &str| {
        command.is_none_or(|command| name == command || name.split(' ').next() == Some(command))
    };
    ["--help", "--version"].contains(&flag)
        || reference.flags.iter().any(|(name, flags)| is_meant(name) && flags.contains(flag))
}

fn is_flag(word: &str, dashes: &str) -> bool {
    let name = word.strip_prefix(dashes).unwrap_or_default();
    name.len() > 1 && name.starts_with(|first: char| first.is_ascii_lowercase())
}

/// Each unknown word, with what is wrong. Another program's flags are passed over.
pub fn unknown(reference: &Reference, line: &str) -> Vec<(String, String)> {
    let words: Vec<&str> = line.split(' ').map(|word| word.trim_matches(['\'', '"'])).collect();
    let is_shogitest = words[0] == "./shogitest" || is_flag(words[0], "-");
    let dashes = if is_shogitest { "-" } else { "--" };
    let mut current = command(reference, &words);
    let mut is_ours = is_shogitest || current.is_some() || words[0].starts_with("--");
    let mut found = Vec::new();
    for (index, &word) in words.iter().enumerate() {
        if let ("tachiai", Some(&next)) =
            (word.rsplit("bin/").next().unwrap(), words.get(index + 1))
        {
            (current, is_ours) = (command(reference, &words[index + 1..]), true);
            if current.is_none() && next.starts_with(|first: char| first.is_ascii_lowercase()) {
                found.push((next.to_owned(), format!("there is no command `{next}`")));
            }
        }
        let flag = word.split('=').next().unwrap();
        if is_ours && is_flag(flag, dashes) && !takes(reference, current.as_deref(), flag) {
            let complaint = match &current {
                Some(command) => format!("`{command}` has no flag `{flag}`"),
                None => format!("no command has the flag `{flag}`"),
            };
            found.push((flag.to_owned(), complaint));
        }
    }
    found
}
