//! Revisions of an engine, merged and built apart from the user's own work tree.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, bail, ensure};
use tachiai_core::experiment::study::Revision;
use tachiai_core::experiment::{MAX_PLAYERS, Workshop};

use crate::notice;
use crate::settings::engine_spec::EngineSpec;
use crate::text::{excerpt, printable};

/// Within a run folder. The trees stay until the test is decided, so that `resume` finds them.
pub const BUILDS_FOLDER: &str = "builds";
const LONGEST_SUBJECT: usize = 50;

/// `--git`, `--branch`, `--build` and `--bin`
pub struct Revisions {
    pub range: String,
    pub branches: Vec<String>,
    pub build: String,
    pub binary: PathBuf,
}

/// Commits of one repository, and the way to build them.
pub struct Builder<'a>(pub &'a Workshop);

impl Revisions {
    /// The repository that the user is in.
    pub fn workshop(&self) -> Result<Workshop> {
        let (here, binary) = (Path::new("."), self.binary.clone());
        ensure!(
            binary.is_relative(),
            "--bin is the program's path within the repository, not {}",
            binary.display()
        );
        let repository =
            git(here, &["rev-parse", "--show-toplevel"]).context("--git needs a git repository")?;
        let subfolder = git(here, &["rev-parse", "--show-prefix"])?;
        Ok(Workshop { repository, subfolder, build: self.build.clone(), binary })
    }

    /// The range's base, and its new end.
    pub fn ends(&self) -> Result<[String; 2]> {
        let range = &self.range;
        let (base, new) = range
            .split_once("..")
            .filter(|(base, new)| !base.is_empty() && !new.starts_with('.'))
            .with_context(|| {
                format!("--git takes BASE..NEW, such as main..my-patch, not `{}`", excerpt(range))
            })?;
        let (new, base) = (commit(new)?, commit(base)?);
        ensure!(
            new != base,
            "both ends of `{}` are the same commit, {new:.10}\n  help: commit the patch first; to play an engine against itself, name its program twice",
            excerpt(range)
        );
        Ok([base, new])
    }

    /// The range's commits from its good end, along first parents.
    pub fn history(&self) -> Result<Vec<Revision>> {
        let ([good, bad], here) = (self.ends()?, Path::new("."));
        ensure!(
            is_ancestor(&good, &bad),
            "{good:.10} is not an ancestor of {bad:.10}\n  help: write --git GOOD..BAD, the older commit first"
        );
        let log = |more: &[&str]| {
            git(here, &[&["log", "--no-show-signature", "--format=%H %s"], more].concat())
        };
        let (first, rest) = (
            log(&["-1", &good])?,
            log(&["--first-parent", "--reverse", &format!("{good}..{bad}")])?,
        );
        let revision = |line: &str| {
            let (commit, subject) = line.split_once(' ').unwrap_or((line, ""));
            let name =
                printable(&format!("{commit:.8} {subject:.LONGEST_SUBJECT$}")).trim().to_owned();
            Revision { name, commit: Some(commit.to_owned()) }
        };
        let history: Vec<Revision> = first.lines().chain(rest.lines()).map(revision).collect();
        ensure!(
            history.len() > 2,
            "`{}` has only one commit, so there is nothing to search\n  help: `tachiai sprt --git` tests one commit; or begin the range earlier",
            excerpt(&self.range)
        );
        ensure!(
            history.len() <= MAX_PLAYERS,
            "the range has more than {MAX_PLAYERS} commits\n  help: narrow it"
        );
        Ok(history)
    }

    /// The base of a screen, and its branches. Each must be a change of its own.
    pub fn patches(&self) -> Result<(String, Vec<Revision>)> {
        let (base, mut found) = (commit(&self.range)?, Vec::<(&String, String)>::new());
        for name in &self.branches {
            let (tip, shown) = (commit(name)?, excerpt(name));
            ensure!(
                !is_ancestor(&tip, &base),
                "the branch {shown} has nothing that the base lacks\n  help: commit the patch first, or leave it out"
            );
            for (other, its_tip) in &found {
                let fork = git(Path::new("."), &["merge-base", &tip, its_tip]);
                ensure!(
                    fork.is_err() || fork.is_ok_and(|fork| is_ancestor(&fork, &base)),
                    "the branches {} and {shown} share a commit that the base lacks, so their effects cannot be told apart\n  help: rebase each on the base alone, or screen them in turn",
                    excerpt(other)
                );
            }
            found.push((name, tip));
        }
        let revision =
            |(name, tip): (&String, String)| Revision { name: printable(name), commit: Some(tip) };
        Ok((base, found.into_iter().map(revision).collect()))
    }
}

impl Builder<'_> {
    /// Merges `branches` into `base` in the new folder `tree`, and builds that. Safe to cancel.
    pub async fn build(
        &self,
        name: &str,
        base: &str,
        branches: &[&str],
        tree: &Path,
    ) -> Result<EngineSpec> {
        let Workshop { subfolder, build, binary, .. } = self.0;
        let tree = self.check_out(base, tree)?;
        branches.iter().try_for_each(|branch| merge(&tree, branch))?;
        let (commit, folder) = (git(&tree, &["rev-parse", "HEAD"])?, tree.join(subfolder));
        notice::status(format!("building {name}, {commit:.10}"));
        run_build(build, &folder)
            .await
            .with_context(|| FailedBuild(format!("the build of {name} ({commit:.10}) failed")))?;
        let program = crate::os::program_at(folder.join(binary)).with_context(|| {
            FailedBuild(format!("the build of {name} ({commit:.10}) made no {}\n  help: --bin starts from the folder that --build runs in", binary.display()))
        })?;
        Ok(EngineSpec {
            name: Some(name.to_owned()),
            cmd: Some(program.to_string_lossy().into_owned()),
            commit: Some(commit),
            ..EngineSpec::default()
        })
    }

    /// Refuses branches that do not merge, and names every conflict.
    pub fn check_merges(&self, base: &str, patches: &[Revision]) -> Result<()> {
        let scratch = tempfile::tempdir()?;
        let tree = self.check_out(base, &scratch.path().join("tree"))?;
        let merges = |patches: &[&Revision]| {
            git(&tree, &["reset", "--quiet", "--hard", base])?;
            anyhow::Ok(
                patches
                    .iter()
                    .filter_map(|patch| patch.commit.as_ref())
                    .all(|tip| merge(&tree, tip).is_ok()),
            )
        };
        if merges(&Vec::from_iter(patches))? {
            return Ok(());
        }
        let (mut sound, mut conflicts) = (Vec::<&Revision>::new(), Vec::new());
        for patch in patches {
            if !merges(&[patch])? {
                conflicts.push(format!("{} with the base", patch.name));
                continue;
            }
            for other in &sound {
                conflicts.extend(
                    (!merges(&[other, patch])?)
                        .then(|| format!("{} with {}", other.name, patch.name)),
                );
            }
            sound.push(patch);
        }
        conflicts.extend(conflicts.is_empty().then(|| "all of them together".to_owned()));
        bail!(
            "these branches conflict: {}\n  help: rebase them, or leave one of each conflict to another screen",
            conflicts.join("; ")
        )
    }

    /// A clone that borrows the repository's objects: unlike `git worktree`, it writes nothing there.
    fn check_out(&self, commit: &str, tree: &Path) -> Result<PathBuf> {
        let tree = std::path::absolute(tree)?;
        // A build that was killed has left its tree.
        let _ = std::fs::remove_dir_all(&tree);
        std::fs::create_dir_all(&tree)
            .with_context(|| format!("cannot make {}", tree.display()))?;
        git(
            &tree,
            &["clone", "--quiet", "--shared", "--no-checkout", "--", &self.0.repository, "."],
        )?;
        git(&tree, &["checkout", "--quiet", "--detach", commit])?;
        Ok(tree)
    }
}

/// The user's build command has failed, or made nothing: the fault is the commit's own.
#[derive(Debug)]
pub struct FailedBuild(pub String);

impl std::fmt::Display for FailedBuild {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

fn commit(revision: &str) -> Result<String> {
    let revision = if revision.is_empty() { "HEAD" } else { revision };
    git(
        Path::new("."),
        &["rev-parse", "--verify", "--end-of-options", &format!("{revision}^{{commit}}")],
    )
    .with_context(|| format!("`{}` is not a commit of this repository", excerpt(revision)))
}

fn is_ancestor(older: &str, newer: &str) -> bool {
    git(Path::new("."), &["merge-base", "--is-ancestor", older, newer]).is_ok()
}

fn merge(tree: &Path, commit: &str) -> Result<()> {
    git(tree, &["merge", "--quiet", "--ff", "--no-edit", "--no-verify", "--no-gpg-sign", commit])
        .map(drop)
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
    // The same branches then always make the same merge commit.
    for role in ["AUTHOR", "COMMITTER"] {
        let facts =
            [("NAME", "tachiai"), ("EMAIL", "tachiai@invalid"), ("DATE", "2000-01-01T00:00:00Z")];
        command.envs(facts.map(|(fact, value)| (format!("GIT_{role}_{fact}"), value)));
    }
    let output = command.args(args).current_dir(folder).output().context("cannot run git")?;
    if !output.status.success() {
        bail!("git {}: {}", args[0], String::from_utf8_lossy(&output.stderr).trim());
    }
    Ok(String::from_utf8_lossy(&output.stdout).trim_end().to_owned())
}
