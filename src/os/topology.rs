//! Which CPUs to pin games to first.

use std::cmp::Reverse;

pub struct Core {
    /// Higher for a performance core than for an efficiency core.
    pub speed: u8,
    /// Its hardware threads.
    pub cpus: Vec<usize>,
}

/// One thread of each fast core, then their siblings, then the slower cores in the same way.
pub fn best_first(cores: &[Core]) -> Vec<usize> {
    let mut ranked = Vec::new();
    for core in cores {
        let siblings = core.cpus.iter().enumerate();
        ranked.extend(siblings.map(|(sibling, &cpu)| (Reverse(core.speed), sibling, cpu)));
    }
    ranked.sort();
    ranked.into_iter().map(|(.., cpu)| cpu).collect()
}

#[test]
fn whole_cores_come_first_and_efficiency_cores_last() {
    let order = |cores: &[(u8, &[usize])]| {
        let core = |&(speed, cpus): &(u8, &[usize])| Core { speed, cpus: cpus.to_vec() };
        best_first(&cores.iter().map(core).collect::<Vec<_>>())
    };
    assert_eq!(order(&[(0, &[0]), (0, &[1]), (0, &[2])]), [0, 1, 2]);
    assert_eq!(order(&[(0, &[0, 1]), (0, &[64, 65])]), [0, 64, 1, 65]);
    assert_eq!(order(&[(0, &[0]), (1, &[1, 2]), (1, &[3, 4]), (0, &[5])]), [1, 3, 2, 4, 0, 5]);
}
