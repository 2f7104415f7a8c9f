//! The positions that could not be searched: each is named and counted, and the rest go on.

use std::collections::BTreeMap;

use tachiai_core::both;
use tachiai_core::finding::{Code, Finding};
use tachiai_core::language::counted;

use super::analyst::Analyst;
use crate::{notice, text};

const MOST_NAMED: u64 = 50;

#[derive(Default)]
pub struct Mishaps {
    /// How many, and the first, of the positions that are over or damaged, and of the problems with no answer.
    skipped: (u64, String),
    unanswered: (u64, String),
    /// The same for each engine's failures.
    failures: BTreeMap<String, (u64, String)>,
}

fn count((count, first): &mut (u64, String), what: String) {
    let what = text::printable(&what);
    match *count {
        ..MOST_NAMED => notice::warning(&what),
        MOST_NAMED => notice::warning("there are more like these; the report counts them"),
        _ => {}
    }
    if *count == 0 {
        *first = what;
    }
    *count += 1;
}

impl Mishaps {
    pub fn skip(&mut self, place: &str, cause: &anyhow::Error) {
        count(&mut self.skipped, format!("{place} is skipped: {cause:#}"));
    }

    pub fn lacks_an_answer(&mut self, place: &str) {
        count(&mut self.unanswered, format!("{place} is a problem with no answer"));
    }

    pub fn fail(&mut self, analyst: &Analyst, place: &str, cause: &str) {
        let name = &analyst.entrant.name;
        count(
            self.failures.entry(name.clone()).or_default(),
            format!("{name} failed on {place}: {cause}"),
        );
    }

    pub fn skipped(&self) -> u64 {
        self.skipped.0
    }

    pub fn findings(&self) -> Vec<Finding> {
        let positions = |count| counted(count, "position", "局面");
        let failure = |(name, (count, first)): (&String, &(u64, String))| {
            let text = both!(
                "{name} gave no answer on {positions}, which its figures leave out. The first: {first}",
                "{name} は {positions}で答えを返さなかったため、その局面は集計から除きました。最初の例: {first}",
                positions = positions(*count)
            );
            Finding::new(Code::FailedSearches, text).about([name])
        };
        let skipped = both!(
            "Skipped {positions} that cannot be searched. The first: {first}",
            "探索できない {positions}を飛ばしました。最初の例: {first}",
            positions = positions(self.skipped.0),
            first = self.skipped.1
        );
        let unanswered = both!(
            "Searched {problems} with no answer, which no score counts. The first: {first}",
            "正解のない問題 {problems}は、探索しましたが採点していません。最初の例: {first}",
            problems = counted(self.unanswered.0, "problem", "問"),
            first = self.unanswered.1
        );
        let others = [(self.skipped.0, skipped), (self.unanswered.0, unanswered)].into_iter();
        let others =
            others.filter(|one| one.0 > 0).map(|one| Finding::new(Code::SkippedPositions, one.1));
        self.failures.iter().map(failure).chain(others).collect()
    }
}
