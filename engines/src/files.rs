//! File access whose errors name the file, and whose writes never leave half a file behind.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use memmap2::Mmap;

use crate::Error;

/// Blames a failure on a file.
pub trait InFile<T> {
    fn in_file(self, path: &Path) -> Result<T, Error>;
}

impl<T, E: std::fmt::Display> InFile<T> for Result<T, E> {
    fn in_file(self, path: &Path) -> Result<T, Error> {
        self.map_err(|problem| Error::File { path: path.into(), problem: problem.to_string() })
    }
}

/// Maps a file, so that every process that reads it shares one copy.
pub fn map(path: &Path) -> Result<Mmap, Error> {
    if path.is_dir() {
        return Err("expected a file, found a folder").in_file(path);
    }
    let file = File::open(path).in_file(path)?;
    // SAFETY: the bytes must not change while they are mapped. We only ever replace a file by
    // renaming another over it, and the manual asks the same of users.
    unsafe { Mmap::map(&file) }.in_file(path)
}

/// The first of `names` that `folder` holds.
pub fn first_in(folder: &Path, names: &[&str]) -> Result<PathBuf, Error> {
    names.iter().map(|name| folder.join(name)).find(|path| path.exists()).ok_or_else(|| {
        let found = match (folder.is_dir(), folder.exists()) {
            (true, _) => "a folder without it",
            (false, true) => "a file",
            (false, false) => "nothing",
        };
        let problem = format!("expected a folder with {}, found {found}; check the path", names[0]);
        Error::File { path: std::path::absolute(folder).unwrap_or_else(|_| folder.into()), problem }
    })
}

pub fn write_words(out: &mut dyn Write, words: &[i16]) -> io::Result<()> {
    words.chunks(1 << 14).try_for_each(|chunk| {
        out.write_all(
            chunk.iter().map(|word| word.to_le_bytes()).collect::<Vec<_>>().as_flattened(),
        )
    })
}

/// Writes one of our own weight files: a tag whose last byte is the version, then 16-bit words.
pub fn write_tagged(path: &Path, tag: [u8; 4], words: &[i16]) -> Result<(), Error> {
    write(path, |out| out.write_all(&tag).and_then(|()| write_words(out, words)))
}

/// Reads what [`write_tagged`] wrote.
pub fn parse_tagged(bytes: &[u8], tag: [u8; 4], words: usize) -> Result<Vec<i16>, String> {
    let Some(body) = bytes.strip_prefix(&tag) else {
        let (tag, found) = (tag.escape_ascii(), bytes[..bytes.len().min(4)].escape_ascii());
        return Err(format!("expected the format `{tag}`, found `{found}`"));
    };
    if body.len() != 2 * words {
        return Err(format!(
            "expected {} bytes, found {}; copy it again",
            4 + 2 * words,
            bytes.len()
        ));
    }
    Ok(body.as_chunks().0.iter().map(|pair| i16::from_le_bytes(*pair)).collect())
}

/// Where a file grows until it is whole.
pub fn partial(path: &Path) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(".part");
    name.into()
}

pub fn create_parent(path: &Path) -> Result<(), Error> {
    path.parent().map_or(Ok(()), |parent| fs::create_dir_all(parent).in_file(parent))
}

/// Writes a file under another name, and renames it once it is on the disk.
pub fn write(
    path: &Path,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Error> {
    create_parent(path)?;
    let partial = partial(path);
    let attempt = || {
        let mut file = BufWriter::with_capacity(1 << 20, File::create(&partial)?);
        fill(&mut file)?;
        file.into_inner()?.sync_all()?;
        fs::rename(&partial, path)
    };
    attempt().inspect_err(|_| drop(fs::remove_file(&partial))).in_file(path)
}

pub fn refuse_existing(path: &Path) -> Result<(), Error> {
    if path.exists() {
        return Err("exists already; remove it, or choose another --out").in_file(path);
    }
    Ok(())
}
