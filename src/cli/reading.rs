//! `--lang` and `--strict`: how a report is to be read.

use std::io::IsTerminal;

use tachiai_core::language::Language;

use crate::lifecycle::Exit;

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Lang {
    En,
    Ja,
}

#[derive(Clone, Copy, Debug, Default, clap::Args)]
#[command(next_help_heading = "Output")]
pub struct LanguageFlag {
    /// The language of the report and its findings [default: the locale's on a terminal, or else en]
    #[arg(long)]
    lang: Option<Lang>,
}

#[derive(Clone, Copy, Debug, Default, clap::Args)]
#[command(next_help_heading = "Output")]
pub struct ReadingFlags {
    #[command(flatten)]
    pub language: LanguageFlag,

    /// Exit with 5 if a finding puts the result in doubt
    #[arg(long)]
    strict: bool,
}

impl From<LanguageFlag> for ReadingFlags {
    fn from(language: LanguageFlag) -> Self {
        Self { language, strict: false }
    }
}

impl LanguageFlag {
    /// A script that reads a pipe must get the same words on every machine.
    pub fn resolve(self, is_for_the_screen: bool) -> Language {
        let is_japanese = match self.lang {
            Some(lang) => matches!(lang, Lang::Ja),
            None => {
                is_for_the_screen
                    && std::io::stdout().is_terminal()
                    && sys_locale::get_locale().is_some_and(|locale| locale.starts_with("ja"))
            }
        };
        if is_japanese { Language::Japanese } else { Language::English }
    }
}

impl ReadingFlags {
    /// The exit code that takes the place of a result's own.
    pub fn exit(self, is_in_doubt: bool) -> Option<Exit> {
        (self.strict && is_in_doubt).then_some(Exit::InDoubt)
    }

    /// For a command that prints no report this time.
    pub fn warn_if_given(self, why: &str) {
        for (flag, is_given) in
            [("--lang", self.language.lang.is_some()), ("--strict", self.strict)]
        {
            if is_given {
                crate::notice::warning(format!("{flag} has no effect {why}"));
            }
        }
    }
}
