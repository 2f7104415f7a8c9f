//! Ratings match players by name. This tells where the names and the engines disagree.

use std::collections::BTreeMap;

use super::identity::Identity;
use crate::game::time_control::TimeControl;
use crate::text::excerpt;

/// A name as one run, or one segment of a run, used it.
#[derive(Clone, Debug)]
pub struct Sighting {
    pub name: String,
    /// The run, in words.
    pub place: String,
    pub identity: Identity,
    pub tc: Option<TimeControl>,
}

/// A sentence for each name that stands for two engines or two clocks, and for each engine that
/// has two names at one clock.
pub fn namesakes(sightings: &[Sighting]) -> Vec<String> {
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
                let differences = other.identity.differences(&first.identity);
                (!differences.is_empty()).then(|| {
                    format!(
                        "{name} is rated as one player, but is another engine in {} than in {}: {}.",
                        other.place,
                        first.place,
                        differences.join("; ")
                    )
                })
            }));
        }
        let mut clocks = seen.iter().filter_map(|sighting| Some((sighting.tc?, &sighting.place)));
        if let Some((first, here)) = clocks.next()
            && let Some((other, there)) = clocks.find(|clock| clock.0 != first)
        {
            found.push(format!(
                "{name} is rated as one player, but has two clocks: {first} in {here}, and {other} in {there}."
            ));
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
        found.push(format!(
            "{} are the same engine at the same clock, but are rated apart.",
            excerpt(&names.join(" and "))
        ));
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    fn seen(name: &str, place: &str, threads: &str, tc: &str) -> Sighting {
        let mut identity = Identity { signature: Some("s".into()), ..Identity::default() };
        identity.set_options([("Threads".to_owned(), threads.to_owned())]);
        Sighting { name: name.into(), place: place.into(), identity, tc: tc.parse().ok() }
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
            assert!(found.concat().contains(expected.unwrap_or_default()), "{found:?}");
        }
    }
}
