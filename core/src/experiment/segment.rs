//! The record of one start or resume, and what changed from one to the next.

use serde::{Deserialize, Serialize};

use super::identity::Identity;
use crate::both;
use crate::language::Text;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Machine {
    pub host: String,
    pub cpu: String,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Segment {
    /// Unix time.
    pub started_ms: i64,
    /// `None` in a version 1 run, which did not record it.
    pub machine: Option<Machine>,
    /// tachiai's version.
    pub tachiai: String,
    /// The SHA-256 of tachiai's program, which tells two builds of one version apart.
    pub build: Option<String>,
    /// In the order of the experiment's engines. One that joined later is missing.
    pub engines: Vec<Identity>,
}

/// What differs between two segments.
#[derive(Clone, Debug, PartialEq)]
pub struct Change {
    /// The player, or `None` for the machine or tachiai.
    pub engine: Option<usize>,
    pub text: Text,
}

/// What makes the games of `now` unlike those played `before`.
pub fn changes(before: &Segment, now: &Segment, names: &[String]) -> Vec<Change> {
    let mut found = Vec::new();
    for (player, ((is, was), name)) in
        now.engines.iter().zip(&before.engines).zip(names).enumerate()
    {
        let differences = is.changes_since(was);
        if !differences.is_empty() {
            let text = both!(
                "{name} is another engine: {how}",
                "{name} は別のエンジンです: {how}",
                how = Text::clauses(&differences)
            );
            found.push(Change { engine: Some(player), text });
        }
    }
    let mut add = |text| found.push(Change { engine: None, text });
    if let (Some(is), Some(was)) = (&now.machine, &before.machine)
        && is != was
    {
        let [is, was] = [is, was].map(|machine| format!("{} ({})", machine.host, machine.cpu));
        add(both!("the machine is {is}, and was {was}", "マシンが {was} から {is} に変わりました"));
    }
    if now.tachiai != before.tachiai {
        let (is, was) = (&now.tachiai, &before.tachiai);
        add(both!(
            "tachiai is version {is}, and was {was}",
            "tachiai のバージョンが {was} から {is} に変わりました"
        ));
    } else if let (Some(is), Some(was)) = (&now.build, &before.build)
        && is != was
    {
        add(both!(
            "tachiai is another build (SHA-256 {is:.12}, was {was:.12})",
            "tachiai のビルドが変わりました（SHA-256 {was:.12} → {is:.12}）"
        ));
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_engine_the_machine_and_tachiai_are_each_named() {
        let segment = |signature: &str, host: &str, build: &str| Segment {
            started_ms: 0,
            machine: Some(Machine { host: host.into(), cpu: "Zen".into() }),
            tachiai: "0.2.0".into(),
            build: Some(build.into()),
            engines: vec![Identity { signature: Some(signature.into()), ..Identity::default() }],
        };
        let (before, names) = (segment("1", "a", "x"), ["nnue".to_owned()]);
        assert_eq!(changes(&before, &Segment { started_ms: 5, ..before.clone() }, &names), []);
        let found = changes(&before, &segment("2", "b", "y"), &names);
        assert_eq!(
            found.iter().map(|change| change.text.en.as_str()).collect::<Vec<_>>(),
            [
                "nnue is another engine: the built-in search or its weights have changed",
                "the machine is b (Zen), and was a (Zen)",
                "tachiai is another build (SHA-256 y, was x)"
            ]
        );
    }
}
