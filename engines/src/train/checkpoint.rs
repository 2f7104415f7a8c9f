//! The state of a training, kept so that it can go on after being stopped.

use std::path::Path;

use crate::Error;
use crate::files::{self, InFile};

pub const FILE_NAME: &str = "checkpoint";
/// The last byte is the version. Then come the length and text of the recipe, the position, and
/// the weights and any moments as 32-bit floats.
const TAG: [u8; 4] = *b"TCK1";

/// How far a training has come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Position {
    pub portions: u64,
    pub records: u64,
}

/// `recipe` spells out all that must be the same for the training to go on.
pub fn save(path: &Path, recipe: &str, position: Position, parts: &[&[f32]]) -> Result<(), Error> {
    files::write(path, |out| {
        out.write_all(&header(recipe))?;
        out.write_all([position.portions, position.records].map(u64::to_le_bytes).as_flattened())?;
        parts.iter().flat_map(|part| part.chunks(1 << 14)).try_for_each(|chunk| {
            out.write_all(chunk.iter().map(|x| x.to_le_bytes()).collect::<Vec<_>>().as_flattened())
        })
    })
}

fn header(recipe: &str) -> Vec<u8> {
    [&TAG, &(recipe.len() as u32).to_le_bytes(), recipe.as_bytes()].concat()
}

pub fn restore(path: &Path, recipe: &str, parts: &mut [&mut [f32]]) -> Result<Position, Error> {
    let bytes = files::map(path)?;
    let refuse = |why: &str| Err(format!("{why}; remove it to start afresh")).in_file(path);
    if !bytes.starts_with(&TAG) {
        return refuse("not a checkpoint of this version of tachiai");
    }
    let Some(body) = bytes.strip_prefix(header(recipe).as_slice()) else {
        return refuse("it was made with other settings or other data");
    };
    let floats: usize = parts.iter().map(|part| part.len()).sum();
    if body.len() != 16 + 4 * floats {
        return refuse("it is cut short");
    }
    let [portions, records] = [0usize, 1].map(|n| u64::from_le_bytes(body.as_chunks().0[n]));
    let values = parts.iter_mut().flat_map(|part| part.iter_mut());
    values
        .zip(body[16..].as_chunks().0)
        .for_each(|(value, bytes)| *value = f32::from_le_bytes(*bytes));
    Ok(Position { portions, records })
}

#[cfg(test)]
mod tests {
    use super::*;

    const VERSION_1: &[u8] = b"TCK1\x02\0\0\0ab\x03\0\0\0\0\0\0\0\x04\0\0\0\0\0\0\0\
        \0\0\x80\x3f\0\0\0\x40\0\0\x40\x40";

    #[test]
    fn a_version_1_checkpoint_is_read_only_for_its_own_recipe() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join(FILE_NAME);
        std::fs::write(&path, VERSION_1).unwrap();
        let mut state = [0.0; 3];
        let position = restore(&path, "ab", &mut [&mut state]).unwrap();
        assert_eq!((position, state), (Position { portions: 3, records: 4 }, [1.0, 2.0, 3.0]));
        let error = restore(&path, "ac", &mut [&mut state]).unwrap_err();
        assert!(error.to_string().contains("other settings"));
    }
}
