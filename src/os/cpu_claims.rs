//! Sharing a machine's CPUs among the runs that pin their games. A run holds a lock for each CPU
//! that it uses, and the system releases those when it dies.

use std::fs::{File, TryLockError};
use std::io;
use std::path::Path;

pub struct Claim {
    pub cpus: Vec<usize>,
    /// How many of them another run has too.
    pub shared: usize,
    _locks: Vec<File>,
}

/// `count` of the CPUs that we may use: the free ones first, and of those the best first.
pub fn claim(count: usize) -> io::Result<Claim> {
    Ok(claim_in(&std::env::temp_dir(), &super::allowed_cpus()?, count))
}

fn claim_in(folder: &Path, allowed: &[usize], count: usize) -> Claim {
    let (mut cpus, mut taken, mut locks) = (Vec::new(), Vec::new(), Vec::new());
    for &cpu in allowed {
        if cpus.len() == count {
            break;
        }
        let path = folder.join(format!("tachiai-cpu-{cpu}.lock"));
        // Another user may have made it, and a lock needs no right to write.
        match File::create_new(&path).or_else(|_| File::open(&path)) {
            Ok(file) if matches!(file.try_lock(), Err(TryLockError::WouldBlock)) => taken.push(cpu),
            file => {
                cpus.push(cpu);
                locks.extend(file);
            }
        }
    }
    let shared = taken.len().min(count - cpus.len());
    cpus.extend(&taken[..shared]);
    Claim { cpus, shared, _locks: locks }
}

#[test]
fn a_second_run_takes_the_free_cpus_until_none_is_left() {
    let folder = tempfile::tempdir().unwrap();
    let claim = |count| claim_in(folder.path(), &[0, 2, 1], count);
    let (first, second) = (claim(2), claim(2));
    assert_eq!((&first.cpus[..], first.shared), (&[0, 2][..], 0));
    assert_eq!((&second.cpus[..], second.shared), (&[1, 0][..], 1));
}
