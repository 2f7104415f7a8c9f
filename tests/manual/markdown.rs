//! Finds the manual's pages, and the code and links in them.

use std::path::Path;

use crate::support::ROOT;

pub struct Page {
    /// From the root of the repository.
    pub path: String,
    pub text: String,
}

/// A span between backticks, or a fenced block.
pub struct Code {
    pub line: usize,
    /// The heading above it, without backticks.
    pub section: String,
    /// A block's language. A span has none.
    pub language: Option<String>,
    pub text: String,
    /// In a table, the spans of the row's first cell, unless this is one of them.
    pub row_heads: Vec<String>,
}

/// A link to a file of the repository.
#[derive(Debug)]
pub struct Link {
    /// From the root of the repository.
    pub path: String,
    pub anchor: Option<String>,
}

/// The pages whose names and examples are checked. translations.rs holds the others to these.
pub fn english_pages() -> Vec<Page> {
    pages().into_iter().filter(|page| page.original().is_none()).collect()
}

/// Every page that is written by hand.
pub fn pages() -> Vec<Page> {
    fn under(folder: &str) -> Vec<String> {
        let entries = std::fs::read_dir(Path::new(ROOT).join(folder)).unwrap().map(Result::unwrap);
        let paths = entries.flat_map(|entry| {
            let path = format!("{folder}/{}", entry.file_name().display());
            if entry.path().is_dir() { under(&path) } else { vec![path] }
        });
        paths.filter(|path| path.ends_with(".md") && !path.starts_with("docs/reference/")).collect()
    }
    let mut paths = under("docs");
    paths.extend(["README.md", "README.ja.md"].map(String::from));
    paths.sort();
    paths.iter().map(|path| Page::read(path)).collect()
}

fn spans(text: &str) -> impl Iterator<Item = String> {
    text.split('`').skip(1).step_by(2).map(str::to_owned)
}

impl Page {
    pub fn read(path: &str) -> Self {
        let text = std::fs::read_to_string(Path::new(ROOT).join(path)).unwrap();
        Self { path: path.to_owned(), text }
    }

    /// For a Japanese page, the path of its English one.
    pub fn original(&self) -> Option<String> {
        Some(format!("{}.md", self.path.strip_suffix(".ja.md")?))
    }

    /// The lines outside its fenced blocks.
    pub fn prose(&self) -> impl Iterator<Item = &str> {
        self.text.split("```").step_by(2).flat_map(str::lines)
    }

    /// The names by which GitHub links to its headings.
    pub fn anchors(&self) -> Vec<String> {
        let anchor = |heading: &str| {
            let heading = heading.trim_start_matches(['#', ' ']).to_lowercase().replace(' ', "-");
            heading.chars().filter(|&c| c.is_alphanumeric() || "-_".contains(c)).collect()
        };
        self.prose().filter(|line| line.starts_with('#')).map(anchor).collect()
    }

    pub fn links(&self) -> Vec<Link> {
        let link = |target: &str| {
            let (file, anchor) = target.split_once('#').unwrap_or((target, ""));
            let mut parts: Vec<&str> = self.path.split('/').collect();
            if !file.is_empty() {
                parts.pop();
                for part in file.split('/') {
                    if part == ".." {
                        parts.pop();
                    } else {
                        parts.push(part);
                    }
                }
            }
            Link { path: parts.join("/"), anchor: (!anchor.is_empty()).then(|| anchor.to_owned()) }
        };
        let rests = self.prose().flat_map(|line| line.split("](").skip(1));
        let targets = rests.filter_map(|rest| Some(rest.split_once(')')?.0));
        targets.filter(|target| !target.contains("://")).map(link).collect()
    }

    pub fn code(&self) -> Vec<Code> {
        let (mut found, mut section) = (Vec::new(), String::new());
        let mut lines = (1..).zip(self.text.lines());
        while let Some((line, text)) = lines.next() {
            if text.starts_with('#') {
                section = text.trim_start_matches(['#', ' ']).replace('`', "");
            }
            let code = |language, text, row_heads| Code {
                line,
                section: section.clone(),
                language,
                text,
                row_heads,
            };
            if let Some(language) = text.trim_start().strip_prefix("```") {
                let body = lines.by_ref().map(|(_, text)| text);
                let body: Vec<&str> = body.take_while(|text| text.trim() != "```").collect();
                found.push(code(Some(language.to_owned()), body.join("\n"), Vec::new()));
                continue;
            }
            // A span may go on in the next line.
            let mut text = text.to_owned();
            while text.matches('`').count() % 2 == 1 {
                let unclosed = || panic!("{}:{line}: a backtick is not closed", self.path);
                text += &format!(" {}", lines.next().unwrap_or_else(unclosed).1.trim_start());
            }
            let row = text.strip_prefix('|').and_then(|row| row.split_once(" | "));
            let (first_cell, rest) = row.unwrap_or(("", &text));
            found.extend(spans(first_cell).map(|span| code(None, span, Vec::new())));
            found.extend(spans(rest).map(|span| code(None, span, spans(first_cell).collect())));
        }
        found
    }
}

impl Code {
    /// Its commands, each on one line and without its comment. The README's `cargo run` is tachiai.
    pub fn commands(&self) -> Vec<String> {
        let text = self.text.replace("\\\n", " ").replace("cargo run --release --", "tachiai");
        let lines = text.lines().map(|line| line.split(" # ").next().unwrap().trim());
        lines.filter(|line| !line.is_empty() && !line.starts_with('#')).map(Into::into).collect()
    }
}
