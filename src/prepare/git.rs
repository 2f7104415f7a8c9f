//! Two revisions of an engine, built apart from the user's own work tree.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, bail, ensure};

use crate::notice;
use crate::settings::engine_spec::EngineSpec;
use crate::text::excerpt;

/// Within a run folder. The trees stay until the test is decided, so that `resume` finds them.
pub const BUILDS_FOLDER: &str = "builds";

/// `--git`, `--build` and `--bin`
pub struct Revisions {
    pub range: String,
    pub build: String,
    pub binary: PathBuf,
}

/// Two revisions that have been found.
pub struct Commits<'a> {
    revisions: &'a Revisions,
    repository: String,
    /// Where in the repository the user is.
    subfolder: String,
    new: String,
    base: String,
}

impl Revisions {
    pub fn commits(&self) -> Result<Commits<'_>> {
        let Self { range, binary, .. } = self;
        let (base, new) = range
            .split_once("..")
            .filter(|(base, new)| !base.is_empty() && !new.starts_with('.'))
            .with_context(|| {
                format!("--git takes BASE..NEW, such as main..my-patch, not `{}`", excerpt(range))
            })?;
        ensure!(
            binary.is_relative(),
            "--bin is the program's path within the repository, not {}",
            binary.display()
        );
        let here = Path::new(".");
        let repository =
            git(here, &["rev-parse", "--show-toplevel"]).context("--git needs a git repository")?;
        let subfolder = git(here, &["rev-parse", "--show-prefix"])?;
        let commit = |revision: &str| {
            let revision = if revision.is_empty() { "HEAD" } else { revision };
            git(
                here,
                &["rev-parse", "--verify", "--end-of-options", &format!("{revision}^{{commit}}")],
            )
            .with_context(|| format!("`{}` is not a commit of this repository", excerpt(revision)))
        };
        let (new, base) = (commit(new)?, commit(base)?);
        ensure!(
            new != base,
            "both ends of `{}` are the same commit, {new:.10}\n  help: commit the patch first; to play an engine against itself, name its program twice",
            excerpt(range)
        );
        Ok(Commits { revisions: self, repository, subfolder, new, base })
    }
}

impl Commits<'_> {
    /// Builds both under `builds`, and returns the new engine, then the base. Safe to cancel.
    pub async fn build(self, builds: &Path) -> Result<[EngineSpec; 2]> {
        let Self { revisions: Revisions { build, binary, .. }, repository, subfolder, new, base } =
            self;
        let mut engines = [EngineSpec::default(), EngineSpec::default()];
        for (engine, (role, commit)) in engines.iter_mut().zip([("new", new), ("base", base)]) {
            notice::status(format!("building {role}, {commit:.10}"));
            let folder = check_out(&repository, &commit, &builds.join(role))?.join(&subfolder);
            run_build(build, &folder)
                .await
                .with_context(|| format!("the build of {role} ({commit:.10}) failed"))?;
            let program = crate::os::program_at(folder.join(binary)).with_context(|| format!("the build of {role} ({commit:.10}) made no {}\n  help: --bin starts from the folder that --build runs in", binary.display()))?;
            engine.name = Some(format!("{role} {commit:.8}"));
            engine.cmd = Some(program.to_string_lossy().into_owned());
            engine.commit = Some(commit);
        }
        Ok(engines)
    }
}

/// A clone that borrows the repository's objects: unlike `git worktree`, it writes nothing there.
fn check_out(repository: &str, commit: &str, tree: &Path) -> Result<PathBuf> {
    let tree = std::path::absolute(tree)?;
    std::fs::create_dir_all(&tree).with_context(|| format!("cannot make {}", tree.display()))?;
    git(&tree, &["clone", "--quiet", "--shared", "--no-checkout", "--", repository, "."])?;
    git(&tree, &["checkout", "--quiet", "--detach", commit])?;
    Ok(tree)
}

/// The build command is the user's own shell line. Its output goes to standard error.
async fn run_build(build: &str, folder: &Path) -> Result<()> {
    let mut command = crate::os::shell(build);
    command.current_dir(folder).stdin(Stdio::null()).stdout(std::io::stderr());
    // A shared target folder would make the second build overwrite the first.
    let status = crate::os::user_command::run(command.env_remove("CARGO_TARGET_DIR")).await?;
    ensure!(status.success(), "`{build}` ended with {status}");
    Ok(())
}

fn git(folder: &Path, args: &[&str]) -> Result<String> {
    let mut command = Command::new("git");
    // Set inside a git hook, these would turn the checkout on the user's own tree.
    for variable in ["GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE"] {
        command.env_remove(variable);
    }
    let output = command.args(args).current_dir(folder).output().context("cannot run git")?;
    if !output.status.success() {
        bail!("git {}: {}", args[0], String::from_utf8_lossy(&output.stderr).trim());
    }
    Ok(String::from_utf8_lossy(&output.stdout).trim_end().to_owned())
}
