//! Ratings match players by name. This tells where the names and the engines disagree.

use std::collections::BTreeMap;

use super::identity::Identity;
use crate::both;
use crate::finding::{Code, Finding};
use crate::game::time_control::TimeControl;
use crate::language::Text;
use crate::text::excerpt;

/// A name as one run, or one segment of a run, used it.
#[derive(Clone, Debug)]
pub struct Sighting {
    pub name: String,
    /// The run, in words.
    pub place: Text,
    pub identity: Identity,
    pub tc: Option<TimeControl>,
}

/// A finding for each name that stands for two engines or two clocks, and for each engine that
/// has two names at one clock.
pub fn namesakes(sightings: &[Sighting]) -> Vec<Finding> {
    let mut by_name: BTreeMap<&str, Vec<&Sighting>> = BTreeMap::new();
    let mut by_engine: BTreeMap<(String, Option<String>), Vec<&str>> = BTreeMap::new();
    for sighting in sightings {
        by_name.entry(&sighting.name).or_default().push(sighting);
        if sighting.identity.is_known() {
            let engine = (sighting.identity.digest(), sighting.tc.map(String::from));
            by_engine.entry(engine).or_default().push(&sighting.name);
        }
    }
    let mut found = Vec::new();
    for (name, seen) in by_name {
        let mut known = seen.iter().filter(|sighting| sighting.identity.is_known());
        if let Some(first) = known.next() {
            found.extend(known.find_map(|other| {
                let differences = other.identity.changes_since(&first.identity);
                (!differences.is_empty()).then(|| {
                    let text = both!(
                        "{name} is rated as one player, but is another engine in {there} than in {here}: {how}.",
                        "{name} を 1 つの対局者として集計しましたが、{here} と {there} では別のエンジンです: {how}。",
                        there = other.place,
                        here = first.place,
                        how = Text::clauses(&differences)
                    );
                    Finding::new(Code::Namesakes, text).about([name])
                })
            }));
        }
        let mut clocks = seen.iter().filter_map(|sighting| Some((sighting.tc?, &sighting.place)));
        if let Some((first, here)) = clocks.next()
            && let Some((other, there)) = clocks.find(|clock| clock.0 != first)
        {
            let text = both!(
                "{name} is rated as one player, but has two clocks: {first} in {here}, and {other} in {there}.",
                "{name} を 1 つの対局者として集計しましたが、持ち時間が違います（{here} では {first}、{there} では {other}）。",
                here = here,
                there = there
            );
            found.push(Finding::new(Code::Namesakes, text).about([name]));
        }
    }
    let mut aliases: Vec<Vec<&str>> = by_engine.into_values().collect();
    for names in &mut aliases {
        names.sort_unstable();
        names.dedup();
    }
    aliases.sort_unstable();
    aliases.dedup();
    for names in aliases.iter().filter(|names| names.len() > 1) {
        let (en, ja) = (excerpt(&names.join(" and ")), excerpt(&names.join(" と ")));
        let text = both!(
            "{en} are the same engine at the same clock, but are rated apart.",
            "{ja} はエンジンも持ち時間も同じですが、別々に集計しています。"
        );
        found.push(Finding::new(Code::Aliases, text).about(names));
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    fn seen(name: &str, place: &str, threads: &str, tc: &str) -> Sighting {
        let mut identity = Identity { signature: Some("s".into()), ..Identity::default() };
        identity.set_options([("Threads".to_owned(), threads.to_owned())]);
        Sighting {
            name: name.into(),
            place: Text::untranslated(place),
            identity,
            tc: tc.parse().ok(),
        }
    }

    #[test]
    fn names_are_held_against_engines_and_clocks() {
        let dev = seen("dev", "a", "1", "10");
        for (other, expected) in [
            (seen("dev", "b", "2", "10"), Some("in b than in a: option Threads is 2, and was 1.")),
            (seen("dev", "b", "1", "20"), Some("two clocks: 10 in a, and 20 in b.")),
            (seen("new", "b", "1", "10"), Some("dev and new are the same engine")),
            (seen("dev", "b", "1", "10"), None),
            (seen("slow", "b", "1", "20"), None),
            (Sighting { identity: Identity::default(), ..seen("dev", "b", "2", "") }, None),
        ] {
            let found = namesakes(&[dev.clone(), other]);
            assert_eq!(found.len(), usize::from(expected.is_some()), "{found:?}");
            assert!(
                crate::finding::sentences(&found, false)
                    .concat()
                    .contains(expected.unwrap_or_default()),
                "{found:?}"
            );
        }
    }
}
