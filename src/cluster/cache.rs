//! Programs and evaluations fetched from the object store. A file is kept under its SHA-256, and
//! nothing that a run says becomes more than one plain name within the cache.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use tokio::io::{AsyncReadExt, AsyncWriteExt};

use super::messages::digest;
use super::streams::Streams;
use crate::config::Source;
use crate::config::engine_spec::set_pair;
use crate::config::plan::EnginePlan;
use crate::config::stamp::{self, EVALUATION_OPTIONS, Role, Stamp};
use crate::os;
use crate::text::excerpt;

const PATIENCE: Duration = Duration::from_secs(600);
const STALLED: Duration = Duration::from_secs(60);

/// All of an engine's files but tachiai itself.
pub fn files_to_send(engine: &EnginePlan) -> &[Stamp] {
    let is_builtin = matches!(engine.source, Source::Builtin(_));
    engine.files.get(usize::from(is_builtin)..).unwrap_or_default()
}

/// Lays the engine's files out in a folder of the cache, and returns its plan for that folder.
pub async fn install(
    wanted: &EnginePlan,
    cache: &Path,
    streams: &Streams,
    ask_for_files: &impl AsyncFn(),
) -> Result<EnginePlan> {
    let cache = std::path::absolute(cache)?;
    let files = files_to_send(wanted);
    let dir = cache.join("engines").join(digest(serde_json::to_vec(files)?));
    std::fs::create_dir_all(&dir).with_context(|| format!("cannot make {}", dir.display()))?;
    let source = match &wanted.source {
        Source::Builtin(kind) => Source::Builtin(kind.clone()),
        _ => Source::Recorded,
    };
    let mut engine =
        EnginePlan { source, dir: dir.clone(), home: None, files: Vec::new(), ..wanted.clone() };
    for Stamp { path, sha256, role } in files {
        let blob = fetch(sha256, &cache, streams, ask_for_files).await?;
        let name = plain_name(path)?;
        let place = match role {
            Role::EvaluationFile(option) | Role::InEvaluationFolder(option) => {
                ensure!(
                    EVALUATION_OPTIONS.contains(&option.as_str()),
                    "`{}` names no evaluation",
                    excerpt(option)
                );
                dir.join(option).join(name)
            }
            _ => dir.join(name),
        };
        let folder = place.parent().unwrap_or(&dir);
        std::fs::create_dir_all(folder)?;
        if stamp::sha256(&place).ok().as_ref() != Some(sha256) {
            let _ = std::fs::remove_file(&place);
            // Another worker on this machine may be linking it too.
            let linked = std::fs::hard_link(&blob, &place);
            ensure!(linked.is_ok() || place.exists(), "cannot link {}", place.display());
        }
        match role {
            Role::Program => engine.source = Source::Program(place.clone()),
            Role::Script => engine
                .args
                .iter_mut()
                .take(1)
                .for_each(|script| *script = place.display().to_string()),
            Role::EvaluationFile(option) => {
                set_pair(&mut engine.options, option, &place.to_string_lossy())
            }
            Role::InEvaluationFolder(option) => {
                set_pair(&mut engine.options, option, &folder.to_string_lossy())
            }
            Role::OptionFile => {}
        }
        engine.files.push(Stamp { path: place, sha256: sha256.clone(), role: role.clone() });
    }
    engine.launch().map(|_| engine)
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
    if stamp::sha256(&blob).is_ok_and(|found| found == sha256) {
        return Ok(blob);
    }
    let (files, began) = (streams.files().await?, std::time::Instant::now());
    let mut object = loop {
        match files.get(sha256).await {
            Ok(object) => break object,
            Err(_) => ensure!(
                began.elapsed() < PATIENCE && !streams.is_gone().await,
                "the run did not send its files"
            ),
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
    let found = stamp::sha256(&partial)?;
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
    }
}
