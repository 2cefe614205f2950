//! How much memory this process may still take, so that it can move links to disk or refuse work rather than abort.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use anyhow::Result;
use rustix::process::{Resource, getrlimit};

use crate::error::bad_option;
use crate::testing;

/// Stands for the free memory of a system that does not report it, and is more than any graph needs.
const UNKNOWN_BYTES: u64 = 1 << 50;

/// The memory that a graph and its ranking may take. Links that do not fit are kept on disk.
#[derive(Clone, Copy, Default)]
pub enum Budget {
    /// Whatever the system can spare.
    #[default]
    Machine,
    /// At most this many bytes for the whole process.
    Capped(u64),
    /// The bytes that were planned for a task. The plan rests on an estimate, so the task is not refused if its nodes
    /// need more. Instead, `on_need` is called with the size of each large allocation before that allocation is made.
    /// The function may end the task, so that the driver can plan the run again.
    Planned { bytes: u64, on_need: fn(u64) },
}

impl Budget {
    /// The bytes that are left.
    pub fn free(self) -> u64 {
        if let Some(bytes) = testing::setting("free_bytes") {
            return bytes as u64;
        }
        // Some memory must remain for other programs, and for the cache through which the input is read.
        let on_machine = free_memory().map_or(UNKNOWN_BYTES, |free| free - free / 8);
        match self {
            Self::Machine => on_machine,
            Self::Capped(bytes) | Self::Planned { bytes, .. } => {
                // Where the system does not tell what is in use, only half of the budget is trusted to be free.
                on_machine.min(bytes.saturating_sub(resident_memory().unwrap_or(bytes / 2)))
            }
        }
    }

    /// The bytes that are left, together with those in use.
    pub fn total(self) -> u64 {
        self.free() + resident_memory().unwrap_or(0)
    }

    /// Refuses `what`, which cannot be kept on disk, unless its `bytes` fit.
    pub fn ensure_room(self, bytes: u64, what: &str) -> Result<()> {
        self.ensure_room_after(0, bytes, what)
    }

    /// As [`Self::ensure_room`], for a time when `freed_bytes` that are now in use will have been freed.
    pub fn ensure_room_after(self, freed_bytes: u64, bytes: u64, what: &str) -> Result<()> {
        match self {
            Self::Planned { on_need, .. } => {
                on_need(bytes);
                Ok(())
            }
            Self::Capped(cap) if bytes > cap => {
                let (needed, cap) = (bytes.div_ceil(1 << 20), cap >> 20);
                let problem =
                    format!("{what} needs {needed} MB of memory, and --block-memory is {cap}");
                Err(bad_option(move |words| {
                    format!(
                        "{problem}; raise that limit, or note that {}",
                        words.too_large
                    )
                }))
            }
            _ => ensure_room(bytes.saturating_sub(freed_bytes), what),
        }
    }
}

/// Refuses `what` unless `bytes` more fit in memory.
pub fn ensure_room(bytes: u64, what: &str) -> Result<()> {
    match free_memory() {
        Some(free) if bytes > free => {
            let (needed, free) = (bytes.div_ceil(1 << 20), free >> 20);
            let problem = format!(
                "{what} does not fit in memory: it needs {needed} MB more and {free} MB are free"
            );
            Err(bad_option(move |words| {
                format!("{problem}; {}", words.too_large)
            }))
        }
        _ => Ok(()),
    }
}

/// The least memory that the machine, the control groups, `ulimit -v` and `ulimit -d` leave.
/// Returns `None` if the system reports none of them.
pub fn free_memory() -> Option<u64> {
    static GROUPS: LazyLock<Vec<ControlGroup>> = LazyLock::new(|| {
        ControlGroup::with_limits(&read("/proc/self/cgroup"), &read("/proc/self/mountinfo"))
    });
    let status = read("/proc/self/status");
    let used = |field| kilobytes(&status, field).unwrap_or(0);
    let below = |resource, field| Some(getrlimit(resource).current?.saturating_sub(used(field)));
    let in_groups = GROUPS.iter().map(|group| group.free(used("VmRSS:")));
    [
        kilobytes(&read("/proc/meminfo"), "MemAvailable:"),
        below(Resource::As, "VmSize:"),
        below(Resource::Data, "VmData:"),
    ]
    .into_iter()
    .chain(in_groups)
    .flatten()
    .min()
}

/// The memory that this process uses now, if the system reports it.
pub fn resident_memory() -> Option<u64> {
    kilobytes(&read("/proc/self/status"), "VmRSS:")
}

/// The folder of a memory control group, of either version.
struct ControlGroup(PathBuf);

impl ControlGroup {
    /// The groups that limit a process, given its `cgroup` and `mountinfo` files. systemd and Slurm set
    /// the limit on an ancestor of the process's own group, so every visible ancestor counts.
    fn with_limits(memberships: &str, mounts: &str) -> Vec<Self> {
        let mut groups = Vec::new();
        for membership in memberships.lines() {
            let [_, controllers, path] = membership.splitn(3, ':').collect::<Vec<_>>()[..] else {
                continue;
            };
            for (root, mount_point) in mounts.lines().filter_map(|line| mount(line, controllers)) {
                // A container mounts only its own part of the hierarchy.
                if let Ok(below_root) = Path::new(path).strip_prefix(root) {
                    let folders = below_root.ancestors();
                    groups.extend(folders.map(|folder| Self(mount_point.join(folder))));
                }
            }
        }
        groups.retain(|group| group.free(0).is_some());
        groups
    }

    /// What the group's limit leaves. Other processes of the group use it up too, but cached files do not,
    /// since the kernel gives their memory back.
    fn free(&self, own_bytes: u64) -> Option<u64> {
        /// Version 1 writes "no limit" as a number just below 2^63.
        const UNLIMITED_BYTES: u64 = 1 << 62;
        let statistics = read(self.0.join("memory.stat"));
        let statistic = |field| number_after(&statistics, field);
        let setting = |file| number_after(&read(self.0.join(file)), "");
        let limits = [
            setting("memory.max"),
            setting("memory.limit_in_bytes"),
            statistic("hierarchical_memory_limit "),
        ];
        let limit = limits.into_iter().flatten().min()?;
        let uses = match statistic("anon ") {
            Some(anonymous) => [Some(anonymous), statistic("shmem ")],
            None => [statistic("total_rss "), statistic("total_shmem ")],
        };
        let used = own_bytes.max(uses.into_iter().flatten().sum());
        (limit < UNLIMITED_BYTES).then(|| limit.saturating_sub(used))
    }
}

/// The root and the mount point in a line of `mountinfo`, if it mounts the hierarchy that has these
/// `controllers` and that hierarchy can limit memory. Version 2 has one hierarchy, which names no controller.
fn mount(line: &str, controllers: &str) -> Option<(PathBuf, PathBuf)> {
    let has_memory = |list: &str| list.split(',').any(|name| name == "memory");
    let (place, file_system) = line.split_once(" - ")?;
    let is_hierarchy = match file_system.split(' ').collect::<Vec<_>>()[..] {
        ["cgroup2", ..] => controllers.is_empty(),
        ["cgroup", .., options] => has_memory(options) && has_memory(controllers),
        _ => false,
    };
    let unescaped = |path: &str| path.replace("\\040", " ").replace("\\134", "\\").into();
    let mut paths = place.split(' ').skip(3).map(unescaped);
    paths.next().zip(paths.next()).filter(|_| is_hierarchy)
}

/// The text of a system file, which is empty if this system has no such file.
fn read(file: impl AsRef<Path>) -> String {
    String::from_utf8_lossy(&fs::read(file).unwrap_or_default()).into_owned()
}

fn number_after(text: &str, field: &str) -> Option<u64> {
    let value = text.lines().find_map(|line| line.strip_prefix(field))?;
    value.split_whitespace().next()?.parse().ok()
}

/// The value, in bytes, of a field that is given in kilobytes.
fn kilobytes(text: &str, field: &str) -> Option<u64> {
    Some(number_after(text, field)? << 10)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What the groups leave to a process of 10 bytes. `files` lie below the mount point.
    fn free(
        membership: &str,
        root: &str,
        file_system: &str,
        files: &[(&str, &str)],
    ) -> Option<u64> {
        let folder = tempfile::tempdir().unwrap();
        for (name, content) in files {
            let path = folder.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, content).unwrap();
        }
        let mount_point = folder.path().display();
        let mounts = format!(
            "22 1 8:1 / / rw - ext4 /dev/sda1 rw\n30 22 0:26 {root} {mount_point} rw shared:4 - {file_system}\n"
        );
        let groups = ControlGroup::with_limits(membership, &mounts);
        groups.iter().filter_map(|group| group.free(10)).min()
    }

    #[test]
    fn version_2_is_limited_by_the_tightest_ancestor() {
        let free = |membership, files| free(membership, "/", "cgroup2 cgroup2 rw", files);
        let job = [
            ("slurm/memory.max", "9000\n"),
            ("slurm/job_7/memory.max", "1000\n"),
            (
                "slurm/job_7/memory.stat",
                "anon 300\nfile 600\nshmem 50\nanon_thp 7\n",
            ),
            ("slurm/job_7/step_0/memory.max", "max\n"),
            ("slurm/job_8/memory.max", "20\n"),
        ];
        assert_eq!(free("0::/slurm/job_7/step_0\n", &job), Some(650));
        assert_eq!(free("0::/user.slice\n", &job), None);
        assert_eq!(free("0::/\n", &[("memory.max", "500\n")]), Some(490));
    }

    #[test]
    fn version_1_is_read_on_a_host_and_in_a_container() {
        let membership = "5:cpu,cpuacct:/other\n4:memory:/docker/abc\n0::/\n";
        let free = |root, files| free(membership, root, "cgroup cgroup rw,memory", files);
        let no_limit = ("memory.limit_in_bytes", "9223372036854771712\n");
        let host = [
            no_limit,
            ("other/memory.limit_in_bytes", "20\n"),
            ("docker/abc/memory.limit_in_bytes", "800\n"),
            (
                "docker/abc/memory.stat",
                "shmem 5\ntotal_rss 100\ntotal_shmem 5\n",
            ),
        ];
        assert_eq!(free("/", &host), Some(695));
        assert_eq!(free("/", &host[..1]), None);
        let container = [no_limit, ("memory.stat", "hierarchical_memory_limit 700\n")];
        assert_eq!(free("/docker/abc", &container), Some(690));
    }
}
