//! Files that appear whole or not at all.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::files;

/// A file that is written under a hidden name beside its place. Dropped unfinished, it is removed.
pub struct Aside {
    file: NamedTempFile,
    place: PathBuf,
}

impl Aside {
    pub fn new(place: &Path) -> io::Result<Self> {
        let folder = place.parent().filter(|folder| !folder.as_os_str().is_empty());
        // Made as any file is, since a temporary one would be private to its owner.
        let file = (tempfile::Builder::new().prefix(".tachiai-").suffix(".part"))
            .make_in(folder.unwrap_or(Path::new(".")), |path| File::create_new(path))?;
        Ok(Self { file, place: place.to_owned() })
    }

    /// Fails if there is a file in its place.
    pub fn finish_as_new(self) -> io::Result<()> {
        // Some file systems tell of a full disk only now.
        self.file.as_file().sync_all()?;
        let mut aside = Some(self.file.into_temp_path());
        files::patiently(|| {
            let Some(Err(failure)) = aside.take().map(|path| path.persist_noclobber(&self.place))
            else {
                return Ok(());
            };
            aside = Some(failure.path);
            Err(failure.error)
        })
    }

    /// Takes the place of any file that is there.
    pub fn finish(self) -> io::Result<()> {
        let mut aside = self.file.into_temp_path();
        files::rename(&aside, &self.place)?;
        aside.disable_cleanup(true);
        Ok(())
    }
}

impl Write for Aside {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.as_file().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
