//! The account of how a table was read: what was taken for what, and what became of each line.

use std::path::Path;

use super::layout::Layout;
use crate::notice;
use crate::text::{self, excerpt};

/// How many lines of one kind are named.
const MOST_NAMED: usize = 5;

/// What a line was taken for, in the singular and the plural.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Role(pub &'static str, pub &'static str);

#[derive(Debug, Default)]
pub struct Reading {
    /// One for each header that differs from the one before it.
    pub(super) layouts: Vec<Layout>,
    /// The rows that were used as usual.
    pub(super) usual: Option<(Role, usize)>,
    /// Each kind of line: how many there were, and the first few.
    others: Vec<(Role, usize, Vec<String>)>,
    pub warnings: Vec<String>,
}

impl Reading {
    pub(super) fn add(&mut self, role: Role, line: usize, quoted: Option<&str>) {
        if let Some((_, count)) = self.usual.as_mut().filter(|usual| usual.0 == role) {
            *count += 1;
            return;
        }
        let known = self.others.iter().position(|other| other.0 == role);
        let at = known.unwrap_or_else(|| {
            self.others.push((role, 0, Vec::new()));
            self.others.len() - 1
        });
        let (_, count, named) = &mut self.others[at];
        *count += 1;
        if named.len() < MOST_NAMED {
            let quoted = quoted.map(|text| format!(" \"{:.40}\"", excerpt(text)));
            named.push(format!("{line}{}", quoted.unwrap_or_default()));
        }
    }

    /// `17 games; sente = "black", gote = "white", result = "result"; 1 comment (line 4)`
    pub fn note(&self) -> String {
        let counted =
            |Role(one, many), count| format!("{count} {}", if count == 1 { one } else { many });
        let mut layouts: Vec<String> = Vec::new();
        for layout in self.layouts.iter().map(Layout::describe) {
            if !layouts.contains(&layout) && layouts.len() < MOST_NAMED {
                layouts.push(layout);
            }
        }
        let others = self.others.iter().map(|(role, count, named)| {
            let lines = if *count == 1 { "line" } else { "lines" };
            let more = if *count > named.len() { ", …" } else { "" };
            format!("{} ({lines} {}{more})", counted(*role, *count), named.join(", "))
        });
        let usual = self.usual.map(|(role, count)| counted(role, count));
        let parts: Vec<String> =
            usual.into_iter().chain([layouts.join(", then ")]).chain(others).collect();
        parts.join("; ")
    }

    /// Says it on standard error.
    pub fn tell(&self, path: &Path) {
        let path = text::printable(&path.display().to_string());
        notice::note(format!("{path}: {}", self.note()));
        for warning in &self.warnings {
            notice::warning(format!("{path}: {warning}"));
        }
    }
}
