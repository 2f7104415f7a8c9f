//! Sentences in English and Japanese. Each is written in both at once, so none can lack one.

use std::fmt::Display;

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Language {
    #[default]
    English,
    Japanese,
}

impl Language {
    pub fn pick<T>(self, english: T, japanese: T) -> T {
        match self {
            Self::English => english,
            Self::Japanese => japanese,
        }
    }
}

/// The same words in English and in Japanese.
// It has no `Display`, so it cannot slip into a sentence in the wrong language.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
pub struct Text {
    pub en: String,
    pub ja: String,
}

impl Text {
    pub fn from_fn(write: impl Fn(Language) -> String) -> Self {
        Self { en: write(Language::English), ja: write(Language::Japanese) }
    }

    /// For a name or a figure, which no language changes.
    pub fn untranslated(text: impl Display) -> Self {
        Self::from_fn(|_| text.to_string())
    }

    pub fn get(&self, language: Language) -> &str {
        language.pick(&self.en, &self.ja)
    }

    /// Clauses of one sentence.
    pub fn clauses(parts: &[Self]) -> Self {
        Self::from_fn(|language| {
            let parts: Vec<&str> = parts.iter().map(|part| part.get(language)).collect();
            parts.join(language.pick("; ", "、"))
        })
    }

    /// "a, b and c". Of a long list it gives the first few, and counts the rest.
    pub fn list(names: &[impl AsRef<str>]) -> Self {
        const MOST_NAMED: usize = 6;
        let names: Vec<&str> = names.iter().map(AsRef::as_ref).collect();
        match names.split_last() {
            None => Self::default(),
            Some((only, [])) => Self::untranslated(only),
            Some(_) if names.len() > MOST_NAMED => {
                let (first, more) = (&names[..MOST_NAMED - 1], names.len() + 1 - MOST_NAMED);
                let (en, ja) = (first.join(", "), first.join("、"));
                crate::both!("{en} and {more} more", "{ja} ほか {more} 個")
            }
            Some((last, rest)) => {
                Self { en: format!("{} and {last}", rest.join(", ")), ja: names.join("、") }
            }
        }
    }
}

/// What can stand in a sentence: a [`Text`], or anything that reads alike in every language.
pub trait Part {
    type Form: ?Sized;
    fn form(&self, language: Language) -> &Self::Form;
}

impl Part for Text {
    type Form = str;
    fn form(&self, language: Language) -> &str {
        self.get(language)
    }
}

impl<T: Display + ?Sized> Part for T {
    type Form = T;
    fn form(&self, _: Language) -> &T {
        self
    }
}

/// Like `format!`, with one pattern for each language. A `name = value` may be a [`Text`].
#[doc(hidden)]
#[macro_export]
macro_rules! tr {
    ($language:expr, $en:literal, $ja:literal $(, $name:ident = $value:expr)* $(,)?) => {{
        #[allow(unused_imports)]
        use $crate::language::Part;
        let language: $crate::language::Language = $language;
        $(let $name = &$value; let $name = $name.form(language);)*
        match language {
            $crate::language::Language::English => format!($en),
            $crate::language::Language::Japanese => format!($ja),
        }
    }};
}

/// [`tr`] in both languages, as a [`Text`].
#[doc(hidden)]
#[macro_export]
macro_rules! both {
    ($($sentence:tt)*) => {
        $crate::language::Text::from_fn(|language| $crate::tr!(language, $($sentence)*))
    };
}

/// "2 games", with the Japanese counter that goes after the number.
pub fn counted(number: u64, noun: &str, counter: &str) -> Text {
    Text { en: crate::text::count(number, noun), ja: format!("{number} {counter}") }
}

pub fn games(number: u64) -> Text {
    counted(number, "game", "局")
}

pub fn moves(number: u64) -> Text {
    counted(number, "move", "手")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_part_takes_the_language_of_its_sentence() {
        let name = "a";
        let text = both!("{name}: {n}, {x:.1}", "{name}：{n}、{x:.0}", n = games(1), x = 2.04);
        assert_eq!((&*text.en, &*text.ja), ("a: 1 game, 2.0", "a：1 局、2"));
    }

    #[test]
    fn a_long_list_is_cut() {
        assert_eq!(Text::list(&["a", "b", "c"]).en, "a, b and c");
        assert_eq!(Text::list(&["x"; 9]).en, "x, x, x, x, x and 4 more");
    }
}
