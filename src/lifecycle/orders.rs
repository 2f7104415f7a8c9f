//! What is to happen to a run beside its games: its place in the queue, its second stage, its hook.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::os::files::real_path;
use crate::os::{self, aside::Aside};
use crate::store::lock;
use crate::text;

const FILE_NAME: &str = "orders.json";
const LOCK_NAME: &str = "orders.lock";
const VERSION: u32 = 1;
const MOST_BYTES: u64 = 1 << 20;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Orders {
    version: u32,
    /// Held from `--queue` until the run has ended and its hook has been run.
    pub ticket: Option<Ticket>,
    /// Why it stopped the last time, if that was an error.
    pub failure: Option<String>,
    pub hook: Option<Sealed<Hook>>,
    /// Set while it plays, so that a kill cannot lose the hook's call.
    pub owes_hook: bool,
    /// Set while its hook runs. It stays if the caller is killed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub call: Option<Call>,
    /// The flags that send its games to workers. They hold no secret.
    pub cluster: Option<Sealed<Vec<String>>>,
    /// The name of the folder, beside this one, that holds its second stage.
    pub then: Option<String>,
    /// The name of the folder, beside this one, that holds its first stage.
    pub after: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Ticket {
    pub priority: i32,
    pub queued_ms: i64,
    pub needs_cluster: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Hook {
    pub command: String,
    /// Where it was given, and so where it runs.
    pub dir: PathBuf,
    /// In seconds, if it was given. Left out otherwise, so that the seals of 0.2.0 still hold.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub limit: Option<u64>,
}

/// One call of the hook.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Call {
    pub started_ms: i64,
    /// The ticket that goes when the call is over.
    pub ticket: Option<Ticket>,
}

/// A value that holds only in the very folder that it was given for.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sealed<T> {
    value: T,
    seal: String,
}

impl<T: Serialize> Sealed<T> {
    pub fn new(value: T, folder: &Path) -> Result<Self> {
        Self::ahead(value, folder, &real_path(folder)?)
    }

    /// For a folder that is about to be renamed to `place`, a canonical path.
    pub fn ahead(value: T, folder: &Path, place: &Path) -> Result<Self> {
        Ok(Self { seal: seal(&value, folder, place)?, value })
    }

    /// `None` in a copy of the folder, or after a move.
    pub fn open(&self, folder: &Path) -> Option<&T> {
        let found = seal(&self.value, folder, &real_path(folder).ok()?).ok()?;
        (found == self.seal).then_some(&self.value)
    }
}

/// A copied folder gets a new inode, so a hook stored in it does not run.
fn seal(value: &impl Serialize, folder: &Path, place: &Path) -> Result<String> {
    let (number, origin) = os::folder_mark(folder)?;
    let facts =
        serde_json::to_vec(&(value, os::host_name(), place.to_string_lossy(), number, origin))?;
    Ok(text::hex(&Sha256::digest(facts)))
}

impl Orders {
    /// A run without the file has no orders.
    pub fn read(folder: &Path) -> Result<Self> {
        let path = folder.join(FILE_NAME);
        if !path.exists() {
            return Ok(Self::default());
        }
        let help =
            "help: delete it; the run then leaves the queue, loses its hook and keeps its games";
        let orders: Self = serde_json::from_str(&text::read_at_most(&path, MOST_BYTES)?)
            .map_err(|cause| anyhow::anyhow!("{} is damaged: {cause}\n  {help}", path.display()))?;
        ensure!(
            orders.version <= VERSION,
            "{} has version {}, and this tachiai reads up to {VERSION}\n  help: upgrade tachiai",
            path.display(),
            orders.version
        );
        for name in orders.then.iter().chain(&orders.after) {
            let is_plain = Path::new(name).file_name().is_some_and(|plain| plain == name.as_str());
            ensure!(
                is_plain,
                "{} is damaged: {name:?} is not a folder's name\n  {help}",
                path.display()
            );
        }
        Ok(orders)
    }

    /// Writes only if `change` changes them. It may be asked twice.
    pub fn update(folder: &Path, change: impl Fn(&mut Self)) -> Result<Self> {
        let before = Self::read(folder)?;
        let mut orders = before.clone();
        change(&mut orders);
        if orders == before {
            return Ok(orders);
        }
        // A hook's caller and the next command may both write.
        let _lock = lock::wait_for(&folder.join(LOCK_NAME))?;
        let mut orders = Self::read(folder)?;
        change(&mut orders);
        orders.version = VERSION;
        let path = folder.join(FILE_NAME);
        let write = || -> Result<()> {
            let mut file = Aside::new(&path)?;
            file.write_all((serde_json::to_string_pretty(&orders)? + "\n").as_bytes())?;
            Ok(file.finish()?)
        };
        write().with_context(|| format!("cannot write {}", path.display()))?;
        Ok(orders)
    }

    /// Removes those of a run whose file was deleted, which a new run must not inherit.
    pub fn discard(folder: &Path) -> Result<()> {
        let path = folder.join(FILE_NAME);
        if path.is_file() {
            std::fs::remove_file(&path)
                .with_context(|| format!("cannot remove {}", path.display()))?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn version_1_is_read_and_its_hook_stays_shut_elsewhere() {
        let folder = Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/orders-v1"));
        let orders = Orders::read(folder).unwrap();
        assert_eq!(
            orders.ticket,
            Some(Ticket { priority: 2, queued_ms: 1000, needs_cluster: true })
        );
        assert_eq!(orders.after.as_deref(), Some("patch"));
        assert_eq!(orders.hook.unwrap().open(folder), None);
    }

    #[test]
    fn a_seal_holds_for_one_value_in_one_folder() {
        let [here, there] = [(); 2].map(|()| tempfile::tempdir().unwrap());
        let sealed = Sealed::new("echo", here.path()).unwrap();
        assert_eq!((sealed.open(here.path()), sealed.open(there.path())), (Some(&"echo"), None));
        assert_eq!(Sealed { value: "other", ..sealed }.open(here.path()), None);
    }

    #[test]
    fn a_later_version_and_a_path_for_a_name_are_refused() {
        let folder = tempfile::tempdir().unwrap();
        for (json, cause) in [
            (r#"{"version": 2}"#, "upgrade"),
            (r#"{"after": "../x"}"#, "folder's name"),
            ("{", "damaged"),
        ] {
            std::fs::write(folder.path().join(FILE_NAME), json).unwrap();
            assert!(Orders::read(folder.path()).unwrap_err().to_string().contains(cause));
        }
    }
}
