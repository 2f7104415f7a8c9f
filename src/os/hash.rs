//! The hashes of files.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::SystemTime;

use sha2::{Digest, Sha256};

/// A file's SHA-256. It is read again only when its size or time has changed.
pub fn sha256(path: &Path) -> io::Result<String> {
    type Version = (PathBuf, u64, Option<SystemTime>);
    static KNOWN: Mutex<BTreeMap<Version, String>> = Mutex::new(BTreeMap::new());
    let mut file = File::open(path)?;
    let metadata = file.metadata()?;
    let version = (path.to_owned(), metadata.len(), metadata.modified().ok());
    let mut known = KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(hash) = known.get(&version) {
        return Ok(hash.clone());
    }
    let (mut hasher, mut buffer) = (Sha256::new(), vec![0; 1 << 16]);
    while let count @ 1.. = file.read(&mut buffer)? {
        hasher.update(&buffer[..count]);
    }
    let hash = crate::text::hex(&hasher.finalize());
    known.insert(version, hash.clone());
    Ok(hash)
}
