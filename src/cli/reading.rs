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
pub struct ReadingFlags {
    /// The language of the report and its findings [default: the locale's on a terminal, or else en]
    #[arg(long)]
    lang: Option<Lang>,

    /// Exit with 5 if a finding puts the result in doubt
    #[arg(long)]
    strict: bool,
}

impl ReadingFlags {
    /// A script that reads a pipe must get the same words on every machine.
    pub fn language(self, is_for_the_screen: bool) -> Language {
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

    /// A failure or an interruption keeps its own code.
    pub fn exit(self, otherwise: Exit, is_in_doubt: bool) -> Exit {
        let has_a_result = matches!(otherwise, Exit::Done | Exit::H0Accepted | Exit::Undecided);
        if self.strict && is_in_doubt && has_a_result { Exit::InDoubt } else { otherwise }
    }

    /// For a command that prints no report this time.
    pub fn warn_if_given(self, why: &str) {
        for (flag, is_given) in [("--lang", self.lang.is_some()), ("--strict", self.strict)] {
            if is_given {
                crate::notice::warning(format!("{flag} has no effect {why}"));
            }
        }
    }
}
