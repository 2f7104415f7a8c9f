//! `init`, `completions` and `man`

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;

use super::output::new_sink;
use super::output::print;
use super::say;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Write a commented tournament file to start from
    #[command(after_help = "Example:\n  tachiai init && tachiai run tournament.toml")]
    Init {
        /// A new file
        #[arg(default_value = "tournament.toml")]
        file: PathBuf,
    },
    /// Print a shell's completion script
    #[command(
        after_help = "Example:\n  tachiai completions bash > ~/.local/share/bash-completion/completions/tachiai"
    )]
    Completions { shell: clap_complete::Shell },
    /// Print the man page, or write one for each command
    #[command(
        after_help = "Examples:\n  tachiai man | man -l -\n  tachiai man --out ~/.local/share/man/man1"
    )]
    Man {
        /// A folder for all the pages
        #[arg(long, value_name = "DIR")]
        out: Option<PathBuf>,
    },
}

impl Command {
    pub fn run(self) -> Result<()> {
        let mut text = Vec::new();
        match self {
            Self::Init { file } => {
                new_sink(Some(&file))?.write_all(include_bytes!("../settings/template.toml"))?;
                say(&format!("Edit {0}, then: tachiai run {0}", file.display()));
            }
            Self::Completions { shell } => {
                clap_complete::generate(shell, &mut super::command(), "tachiai", &mut text)
            }
            Self::Man { out: None } => clap_mangen::Man::new(super::command()).render(&mut text)?,
            Self::Man { out: Some(folder) } => {
                std::fs::create_dir_all(&folder)?;
                clap_mangen::generate_to(super::command(), folder)?;
            }
        }
        print(text)
    }
}
