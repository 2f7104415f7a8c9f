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

/// The cores of `cpus`. `read` gives a file under /sys/devices.
#[cfg(any(target_os = "linux", test))]
pub fn of_linux(cpus: &[usize], read: impl Fn(&str) -> Option<String>) -> Vec<Core> {
    let list = |path: &str| -> Vec<usize> {
        let range = |text: &str| {
            let (first, last) = text.split_once('-').unwrap_or((text, text));
            Some(first.parse::<usize>().ok()?..=last.parse().ok()?)
        };
        read(path).unwrap_or_default().trim().split(',').filter_map(range).flatten().collect()
    };
    // Intel lists its efficiency cores. ARM gives each core a capacity of up to 1024.
    let efficient = list("cpu_atom/cpus");
    let mut cores = std::collections::BTreeMap::new();
    for &cpu in cpus {
        let folder = format!("system/cpu/cpu{cpu}");
        let capacity = read(&format!("{folder}/cpu_capacity"))
            .and_then(|text| text.trim().parse::<u16>().ok());
        let speed = if efficient.contains(&cpu) {
            0
        } else {
            1 + (capacity.unwrap_or(1024).min(1024) + 128) / 256
        };
        let first = list(&format!("{folder}/topology/thread_siblings_list")).first().copied();
        cores
            .entry(first.unwrap_or(cpu))
            .or_insert(Core { speed: speed as u8, cpus: Vec::new() })
            .cpus
            .push(cpu);
    }
    cores.into_values().collect()
}

#[test]
fn on_linux_the_siblings_of_fast_cores_come_before_efficiency_cores() {
    let intel = |path: &str| match path.strip_prefix("system/cpu/cpu") {
        None => Some("4-5\n".to_owned()),
        Some(rest) => {
            let cpu: usize = rest.strip_suffix("/topology/thread_siblings_list")?.parse().ok()?;
            Some(["0-1", "0-1", "2,3", "2,3", "4", "5"][cpu].to_owned())
        }
    };
    assert_eq!(best_first(&of_linux(&[0, 1, 2, 3, 4, 5], intel)), [0, 2, 1, 3, 4, 5]);
    let arm = |path: &str| {
        path.ends_with("capacity")
            .then(|| if path.contains("cpu0") { "446" } else { "1024" }.to_owned())
    };
    assert_eq!(best_first(&of_linux(&[0, 1], arm)), [1, 0]);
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
