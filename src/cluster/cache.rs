//! Programs and evaluations fetched from the object store. A file is kept under its SHA-256, and
//! nothing that a run says becomes more than one plain name within the cache.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use async_nats::jetstream::object_store::GetErrorKind;
use tokio::io::{AsyncReadExt, AsyncWriteExt};

use super::messages::digest;
use super::streams::Streams;
use crate::os;
use crate::os::hash;

use crate::text::excerpt;
use tachiai_core::experiment::Source;
use tachiai_core::experiment::{Entrant, FileHash, Location, Mention, Role, Stamp};

const PATIENCE: Duration = Duration::from_secs(600);
const STALLED: Duration = Duration::from_secs(60);

/// Lays the engine's files out in a folder of the cache, and returns the engine that runs there.
pub async fn install(
    wanted: &Entrant,
    cache: &Path,
    streams: &Streams,
    ask_for_files: &impl AsyncFn(),
) -> Result<(Entrant, Location)> {
    let cache = std::path::absolute(cache)?;
    let files = &wanted.identity.files;
    let dir = cache.join("engines").join(digest(serde_json::to_vec(files)?));
    std::fs::create_dir_all(&dir).with_context(|| format!("cannot make {}", dir.display()))?;
    let (mut engine, mut location) =
        (wanted.clone(), Location { dir: dir.clone(), ..Location::default() });
    if let Source::Builtin(_) = wanted.source {
        location.program = os::this_program()?;
    }
    for FileHash { name, sha256, role } in files {
        let blob = fetch(sha256, &cache, streams, ask_for_files).await?;
        let name = plain_name(name.as_ref())?;
        let place = match role {
            Role::EvaluationFile(option)
            | Role::InEvaluationFolder(option)
            | Role::ModelSettings(option) => dir.join(Mention::folder(option)).join(name),
            Role::Listed(path) => within(&dir, path)?,
            Role::OfMember(seat, path) => within(&dir.join(format!("Member{seat}")), path)?,
            Role::Program | Role::Script | Role::OptionFile => dir.join(name),
        };
        let folder = place.parent().unwrap_or(&dir);
        std::fs::create_dir_all(folder)?;
        if hash::sha256(&place).ok().as_ref() != Some(sha256) {
            let _ = std::fs::remove_file(&place);
            // Another worker on this machine may be linking it too.
            let linked = std::fs::hard_link(&blob, &place);
            ensure!(linked.is_ok() || place.exists(), "cannot link {}", place.display());
        }
        match role {
            Role::Program => location.program.clone_from(&place),
            Role::Script => engine
                .args
                .iter_mut()
                .take(1)
                .for_each(|script| *script = place.display().to_string()),
            Role::EvaluationFile(option) => {
                location.evaluations.insert(option.clone(), place.clone());
            }
            Role::InEvaluationFolder(option) => {
                location.evaluations.insert(option.clone(), folder.to_owned());
            }
            Role::OptionFile | Role::ModelSettings(_) | Role::Listed(_) | Role::OfMember(..) => {}
        }
        location.files.push(Stamp { path: place, sha256: sha256.clone(), role: role.clone() });
    }
    ensure!(location.program.is_file(), "the run names no program for it");
    Ok((engine, location))
}

fn within(folder: &Path, path: &str) -> Result<PathBuf> {
    path.split('/')
        .try_fold(folder.to_owned(), |place, part| Ok(place.join(plain_name(part.as_ref())?)))
}

/// The last part of a path from any system.
fn plain_name(path: &Path) -> Result<String> {
    let text = path.to_string_lossy();
    let name = text.rsplit(['/', '\\']).next().unwrap_or_default();
    let is_plain = !name.trim_matches(['.', ' ']).is_empty()
        && !name.contains(|c: char| c == ':' || c.is_control());
    ensure!(is_plain, "`{}` is not a file's name", excerpt(name));
    Ok(name.to_owned())
}

async fn fetch(
    sha256: &str,
    cache: &Path,
    streams: &Streams,
    ask_for_files: &impl AsyncFn(),
) -> Result<PathBuf> {
    ensure!(
        sha256.len() == 64 && sha256.bytes().all(|byte| byte.is_ascii_hexdigit()),
        "`{}` is not a SHA-256",
        excerpt(sha256)
    );
    let blob = cache.join(sha256);
    if hash::sha256(&blob).is_ok_and(|found| found == sha256) {
        return Ok(blob);
    }
    let (files, began) = (streams.files().await?, std::time::Instant::now());
    let mut object = loop {
        match files.get(sha256).await {
            Ok(object) => break object,
            Err(error) if error.kind() != GetErrorKind::NotFound => {
                anyhow::bail!("cannot fetch a file: {error}")
            }
            Err(_) => ensure!(began.elapsed() < PATIENCE, "the run did not send its files"),
        }
        ask_for_files().await;
        tokio::time::sleep(Duration::from_millis(500)).await;
    };
    let (file, partial) = tempfile::NamedTempFile::new_in(cache)?.into_parts();
    let (mut file, mut buffer) = (tokio::fs::File::from_std(file), vec![0; 1 << 20]);
    while let count @ 1.. = tokio::time::timeout(STALLED, object.read(&mut buffer))
        .await
        .context("a download stalled")??
    {
        file.write_all(&buffer[..count]).await?;
    }
    file.flush().await?;
    drop(file.into_std().await);
    let found = hash::sha256(&partial)?;
    ensure!(found == sha256, "a file from the run has the hash {found:.12}, not {sha256:.12}");
    os::make_executable(&partial)?;
    partial.persist(&blob)?;
    Ok(blob)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_path_leads_out_of_the_cache() {
        for (path, expected) in [
            ("../../etc/x", Some("x")),
            (r"C:\a\..\b.exe", Some("b.exe")),
            ("a/..", None),
            ("C:x", None),
            ("a/", None),
        ] {
            assert_eq!(plain_name(Path::new(path)).ok().as_deref(), expected);
        }
        assert!(
            ["a/../../x", "/etc/x"].iter().all(|path| within(Path::new("cache"), path).is_err())
        );
    }
}
