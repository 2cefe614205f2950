//! The sizes of YARN's containers.

/// What the JVM of a task takes in its container, beside our program.
pub const TASK_JVM_MEGABYTES: u64 = 512;
/// What the JVM of `hadoop fs` takes, in a task that reads or writes files itself.
pub const SHELL_JVM_MEGABYTES: u64 = 256;
/// The container of the application master of a job with few tasks.
pub const MASTER_MEGABYTES: u64 = 1024;

/// YARN limits a container's address space to 2.1 times its size, and each JVM takes most of a gigabyte of that.
const LEAST_MEGABYTES_FOR_ONE_JVM: u64 = 768;
const LEAST_MEGABYTES_FOR_TWO_JVMS: u64 = 1280;

/// An amount of memory and cores. It is ordered by memory first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Capacity {
    pub megabytes: u64,
    pub cores: u64,
}

impl Capacity {
    /// The smaller memory and the smaller number of cores of the two.
    pub fn limited_to(self, limit: Self) -> Self {
        Self {
            megabytes: self.megabytes.min(limit.megabytes),
            cores: self.cores.min(limit.cores),
        }
    }

    /// Half of this container, but enough for a task that holds a block.
    pub fn halved(self) -> Self {
        let half = Self {
            megabytes: (self.megabytes / 2).max(LEAST_MEGABYTES_FOR_TWO_JVMS),
            cores: self.cores.div_ceil(2),
        };
        half.limited_to(self)
    }
}

/// Reads an amount of memory as YARN does: a number of mebibytes, or a number with a unit such as `3Gi` or `3G`.
pub fn parse_megabytes(text: &str) -> Option<u64> {
    let number = text.trim().trim_end_matches(char::is_alphabetic);
    let unit_bytes: u64 = match &text.trim()[number.len()..] {
        "" | "Mi" => 1 << 20,
        "Gi" => 1 << 30,
        "Ti" => 1 << 40,
        "M" => 1_000_000,
        "G" => 1_000_000_000,
        "T" => 1_000_000_000_000,
        _ => return None,
    };
    Some(number.trim().parse::<u64>().ok()?.checked_mul(unit_bytes)? >> 20)
}

/// The JVMs that share a container with our program.
#[derive(Clone, Copy)]
pub enum TaskJvms {
    TaskOnly,
    TaskAndShell,
}

/// The size of the container for a program that takes `megabytes`.
pub fn container_megabytes(megabytes: u64, jvms: TaskJvms) -> u64 {
    let with_task_jvm = megabytes + TASK_JVM_MEGABYTES;
    match jvms {
        TaskJvms::TaskOnly => with_task_jvm.max(LEAST_MEGABYTES_FOR_ONE_JVM),
        TaskJvms::TaskAndShell => {
            (with_task_jvm + SHELL_JVM_MEGABYTES).max(LEAST_MEGABYTES_FOR_TWO_JVMS)
        }
    }
}

/// The memory that a program can really use in a container that was sized for `megabytes`. The shell's share is
/// included, because the shell has usually exited by the time the program needs the most memory.
pub fn room_in_container(megabytes: u64) -> u64 {
    container_megabytes(megabytes, TaskJvms::TaskAndShell) - TASK_JVM_MEGABYTES
}
