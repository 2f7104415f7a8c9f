//! Short names for the engines of a run, made from what differs between them.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use tachiai_core::experiment::{Entrant, Experiment};
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use crate::text::unnumbered;

/// In columns.
const WIDEST: usize = 28;
const HEAD: usize = 8;

/// By player. Engines that only a number tells apart are named after their settings.
pub fn of(experiment: &Experiment) -> Vec<String> {
    let engines = &experiment.engines;
    let mut groups: BTreeMap<&str, Vec<usize>> = BTreeMap::new();
    for (player, engine) in engines.iter().enumerate() {
        groups.entry(unnumbered(&engine.name)).or_default().push(player);
    }
    let mut labels = experiment.names();
    for (stem, players) in groups.iter().filter(|group| group.1.len() > 1) {
        let members: Vec<&Entrant> = players.iter().map(|&player| &engines[player]).collect();
        let Some(phrases) = [settings, builds].into_iter().find_map(|of| contrast(&members, of))
        else {
            continue;
        };
        let word = stem.split(' ').next().unwrap_or(stem);
        for (&player, phrase) in players.iter().zip(phrases) {
            labels[player] = match (phrase.is_empty(), groups.len()) {
                (true, _) => word.to_owned(),
                (false, 1) => phrase,
                (false, _) => format!("{word} {phrase}"),
            };
        }
    }
    shortened(if are_distinct(&labels) { labels } else { experiment.names() })
}

type Traits = BTreeMap<String, String>;

fn settings(engine: &Entrant) -> Traits {
    let mut traits: Traits = engine.options.iter().cloned().collect();
    traits.extend(engine.tc.map(|tc| ("tc".to_owned(), tc.to_string())));
    traits.extend((!engine.args.is_empty()).then(|| ("args".to_owned(), engine.args.join(" "))));
    traits
}

fn builds(engine: &Entrant) -> Traits {
    let files = engine.identity.files.iter();
    match &engine.commit {
        Some(commit) => [("commit".to_owned(), format!("{commit:.8}"))].into(),
        None => files.map(|file| (file.name.clone(), format!("{:.8}", file.sha256))).collect(),
    }
}

/// For each engine, those of its traits in which the engines differ, if that tells all of them apart.
fn contrast(engines: &[&Entrant], traits_of: fn(&Entrant) -> Traits) -> Option<Vec<String>> {
    let traits: Vec<Traits> = engines.iter().map(|engine| traits_of(engine)).collect();
    let keys: BTreeSet<&String> = traits.iter().flat_map(Traits::keys).collect();
    let mut phrases = vec![Vec::new(); engines.len()];
    // A time control changes the options that a profile derives from it, so it comes first.
    for key in
        keys.iter().filter(|key| **key == "tc").chain(keys.iter().filter(|key| **key != "tc"))
    {
        let values: Vec<Option<&String>> = traits.iter().map(|own| own.get(*key)).collect();
        if are_distinct(&phrases) || values.iter().all(|value| *value == values[0]) {
            continue;
        }
        let folder = common_folder(values.iter().flatten().map(|value| value.as_str()));
        for (phrase, value) in phrases.iter_mut().zip(values) {
            phrase.extend(value.map(|value| match &value[folder..] {
                limit if *key == "tc" && limit.contains('=') => limit.to_owned(),
                value => format!("{key}={value}"),
            }));
        }
    }
    are_distinct(&phrases).then(|| phrases.iter().map(|phrase| phrase.join(" ")).collect())
}

/// The length of the folders that all these paths begin with.
fn common_folder<'a>(mut paths: impl Iterator<Item = &'a str> + Clone) -> usize {
    let first = paths.next().unwrap_or_default();
    let ends = first.trim_end_matches(['/', '\\']).rmatch_indices(['/', '\\']).map(|end| end.0 + 1);
    ends.into_iter()
        .find(|&end| paths.clone().all(|path| path.starts_with(&first[..end])))
        .unwrap_or(0)
}

/// The paths without the folders that they all begin with.
pub fn tails<'a>(paths: impl Iterator<Item = &'a str> + Clone) -> Vec<String> {
    let folder = common_folder(paths.clone());
    paths.map(|path| path[folder..].to_owned()).collect()
}

fn are_distinct<T: Ord>(items: &[T]) -> bool {
    items.iter().collect::<BTreeSet<_>>().len() == items.len()
}

/// Cuts long names in the middle, since versions differ at the end. Where they differ further in,
/// that part is kept. Names that would still come out alike stay whole.
pub fn shortened(names: Vec<String>) -> Vec<String> {
    let mut labels: Vec<String> = names.iter().map(|name| cut(name, usize::MAX)).collect();
    for is_last_try in [false, true] {
        let mut alike: HashMap<String, Vec<usize>> = HashMap::new();
        labels
            .iter()
            .zip(0..)
            .for_each(|(label, at)| alike.entry(label.clone()).or_default().push(at));
        for group in alike.values().filter(|group| group.len() > 1) {
            let shared = |&at: &usize| {
                names[group[0]].chars().zip(names[at].chars()).take_while(|(a, b)| a == b).count()
            };
            let from = group.iter().map(shared).min().unwrap_or(0).saturating_sub(6);
            for &at in group {
                labels[at] = if is_last_try { names[at].clone() } else { cut(&names[at], from) };
            }
        }
    }
    labels
}

/// Keeps the name's head, and what follows the character `from`, or else its end.
fn cut(name: &str, from: usize) -> String {
    fn within(room: usize, characters: impl Iterator<Item = char>) -> String {
        let mut used = 0;
        let fits = |character: &char| {
            used += character.width().unwrap_or(1);
            used <= room
        };
        characters.take_while(fits).collect()
    }
    if name.width() <= WIDEST {
        return name.to_owned();
    }
    let (head, room) = (within(HEAD, name.chars()), WIDEST - HEAD - 1);
    let rest: String = name.chars().skip(from).collect();
    if rest.width() > room {
        return format!("{head}…{}…", within(room - 1, rest.chars()));
    }
    format!("{head}…{}", within(room, name.chars().rev()).chars().rev().collect::<String>())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn labels(engines: &[(&str, &[(&str, &str)])]) -> Vec<String> {
        let mut experiment = Experiment::imported(engines.iter().map(|one| one.0.to_owned()));
        for (engine, (_, options)) in experiment.engines.iter_mut().zip(engines) {
            engine.options = options.iter().map(|&(a, b)| (a.to_owned(), b.to_owned())).collect();
        }
        of(&experiment)
    }

    #[test]
    fn numbered_engines_are_named_after_what_differs() {
        let scale = |value| [("Threads", "1"), ("FV_SCALE", value)];
        let (first, second) = (("Y 9.70", &scale("16")[..]), ("Y 9.70 #2", &scale("24")[..]));
        assert_eq!(labels(&[first, second]), ["FV_SCALE=16", "FV_SCALE=24"]);
        assert_eq!(labels(&[first, second, ("b", &[])]), ["Y FV_SCALE=16", "Y FV_SCALE=24", "b"]);
        assert_eq!(labels(&[("Y 9.70", &[("Threads", "1")]), second]), ["Y", "FV_SCALE=24"]);
        assert_eq!(labels(&[("new", first.1), ("base", second.1)]), ["new", "base"]);
        assert_eq!(labels(&[first, (second.0, first.1)]), [first.0, second.0]);
        let nets = [("n", &[("EvalDir", "/a/b/e1")][..]), ("n #2", &[("EvalDir", "/a/b/e2")])];
        assert_eq!(labels(&nets), ["EvalDir=e1", "EvalDir=e2"]);
    }

    #[test]
    fn a_long_name_keeps_the_part_that_differs() {
        for (before, after) in [(37, 0), (15, 22)] {
            let name = |part| format!("{}{part}{}", "x".repeat(before), "y".repeat(after));
            let found = shortened(vec![name("010"), name("020")]);
            assert!(found[0].contains("010") && found[1].contains("020"), "{found:?}");
            assert!(found.iter().all(|label| label.width() <= WIDEST), "{found:?}");
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(200))]

        #[test]
        fn different_names_get_different_labels(
            names in prop::collection::btree_set("[a歩]{0,3}x{0,30}[ab…]{0,2}y{0,30}", 1..8)
        ) {
            prop_assert!(are_distinct(&shortened(names.into_iter().collect())));
        }
    }
}
