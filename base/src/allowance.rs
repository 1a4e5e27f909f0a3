//! How much memory the system allows this process. Most of it is known only on Linux.

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

/// The least of the machine's memory, the shares of the control groups, and the address space.
pub fn memory() -> Option<usize> {
    // Read once, since it takes several files and every engine asks.
    static OF_SYSTEM: LazyLock<Option<usize>> = LazyLock::new(|| memory_under(Path::new("/")));
    OF_SYSTEM.into_iter().chain(address_space()).min()
}

/// The limit on what may be mapped, used or not: `ulimit -v` or `ulimit -d`.
pub fn address_space() -> Option<usize> {
    #[cfg(target_os = "linux")]
    {
        use rustix::process::{Resource, getrlimit};
        let limits = [Resource::As, Resource::Data].map(|resource| getrlimit(resource).current);
        usize::try_from(limits.into_iter().flatten().min()?).ok()
    }
    #[cfg(not(target_os = "linux"))]
    None
}

fn memory_under(root: &Path) -> Option<usize> {
    let physical = first_number(&root.join("proc/meminfo")).map(|it| it.saturating_mul(1024));
    let groups = std::fs::read_to_string(root.join("proc/self/cgroup")).unwrap_or_default();
    let files = groups.lines().flat_map(|line| limit_files(&root.join("sys/fs/cgroup"), line));
    files.filter_map(|file| first_number(&file)).chain(physical).min()
}

/// For a line `number:controllers:path`, the files that limit that group and those above it.
/// A container may see its own group at the top, under a path that is not there.
fn limit_files(mount: &Path, line: &str) -> Vec<PathBuf> {
    let Some((controllers, group)) = line.split_once(':').and_then(|it| it.1.split_once(':'))
    else {
        return Vec::new();
    };
    let (hierarchy, name) = if controllers.is_empty() {
        (mount.to_path_buf(), "memory.max")
    } else if controllers.split(',').any(|it| it == "memory") {
        (mount.join("memory"), "memory.limit_in_bytes")
    } else {
        return Vec::new();
    };
    let groups = Path::new(group.trim_start_matches('/')).ancestors();
    groups.map(|group| hierarchy.join(group).join(name)).collect()
}

/// A group with no limit has the word `max`.
fn first_number(path: &Path) -> Option<usize> {
    std::fs::read_to_string(path).ok()?.split_whitespace().find_map(|word| word.parse().ok())
}

#[cfg(test)]
mod tests {
    use super::memory_under;

    fn memory_with(groups: &str, limits: &[(&str, &str)]) -> Option<usize> {
        let root = tempfile::tempdir().unwrap();
        let write = |path: &str, text: &str| {
            let path = root.path().join(path);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        };
        write("proc/meminfo", "MemTotal:  8 kB\nMemFree:  1 kB\n");
        write("proc/self/cgroup", groups);
        limits.iter().for_each(|(path, text)| write(&format!("sys/fs/cgroup/{path}"), text));
        memory_under(root.path())
    }

    #[test]
    fn without_a_share_it_is_the_machines_memory() {
        assert_eq!(memory_with("0::/a\n", &[("a/memory.max", "max\n")]), Some(8192));
        let unlimited = [("memory/memory.limit_in_bytes", "9223372036854771712\n")];
        assert_eq!(memory_with("4:memory:/\n", &unlimited), Some(8192));
    }

    #[test]
    fn the_tightest_group_above_the_process_counts() {
        let limits =
            [("a/memory.max", "500\n"), ("a/b/memory.max", "max\n"), ("c/memory.max", "1\n")];
        assert_eq!(memory_with("0::/a/b\n", &limits), Some(500));
    }

    #[test]
    fn version_1_is_read_too() {
        let limits = [("memory/a/memory.limit_in_bytes", "600\n")];
        assert_eq!(memory_with("5:cpu,cpuacct:/c\n4:memory:/a\n0::/\n", &limits), Some(600));
    }

    #[test]
    fn a_container_finds_its_share_at_the_top() {
        let limits = [("memory/memory.limit_in_bytes", "700\n")];
        assert_eq!(memory_with("4:memory:/docker/1f\n", &limits), Some(700));
        assert_eq!(memory_with("0::/\n", &[("memory.max", "800\n")]), Some(800));
    }
}
