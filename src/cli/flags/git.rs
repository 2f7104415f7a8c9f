//! `--build` and `--bin`, which go with a command's own `--git`.

use std::path::PathBuf;

use crate::prepare::git::Revisions;

#[derive(clap::Args)]
pub struct BuildFlags {
    /// The shell command that builds a revision
    #[arg(long, value_name = "COMMAND", requires = "git")]
    build: Option<String>,

    /// The program that the build makes
    #[arg(long, value_name = "PATH", requires = "git")]
    bin: Option<PathBuf>,
}

impl BuildFlags {
    pub fn revisions(self, git: Option<String>, branches: Vec<String>) -> Option<Revisions> {
        Some(Revisions { range: git?, branches, build: self.build?, binary: self.bin? })
    }
}
