//! The Hadoop settings of a job: those that it needs, and those that make it cheap on any cluster.

use super::containers::{
    Capacity, MASTER_MEGABYTES, TASK_JVM_MEGABYTES, TaskJvms, container_megabytes,
};
use super::site::Site;
use crate::driver::job::Job;
use crate::mapreduce::result::ResultForm;
use crate::storage::java::{SMALL_JVM, Traffic};

/// The heap of a task's JVM.
const HEAP_MEGABYTES: u64 = 320;

/// The largest split into which Hadoop combines the part files of an earlier job.
const COMBINED_SPLIT_BYTES: u64 = 256 << 20;

/// Files are cut into splits of at least this size, which is that of an HDFS block. Hadoop would otherwise start
/// four times as many mappers on S3A and on local files, which report blocks of 32 MB.
const SPLIT_BYTES: u64 = 128 << 20;
pub const SPLIT_KEY: &str = "mapreduce.input.fileinputformat.split.minsize";

/// The largest input of a job that runs inside its application master.
const UBER_BYTES: u64 = 64 << 20;

const SETTINGS_OF_EVERY_JOB: [&str; 14] = [
    "mapreduce.client.progressmonitor.pollinterval=100",
    "yarn.app.mapreduce.am.scheduler.heartbeat.interval-ms=100",
    "mapreduce.client.submit.file.replication=2",
    "mapreduce.job.maps=1",
    "mapreduce.task.io.sort.mb=64",
    // By default the shuffle may fill 87% of the heap.
    "mapreduce.reduce.shuffle.input.buffer.percent=0.4",
    // A cluster's defaults must not change the files that the next job or the user reads.
    "mapreduce.output.fileoutputformat.compress=false",
    "mapreduce.fileoutputcommitter.marksuccessfuljobs=true",
    "stream.non.zero.exit.is.failure=true",
    "mapreduce.input.fileinputformat.input.dir.recursive=false",
    // They also must not silently drop long lines, or the work of a failed task.
    "mapreduce.input.linerecordreader.line.maxlength=2147483647",
    "mapreduce.map.failures.maxpercent=0",
    "mapreduce.reduce.failures.maxpercent=0",
    // A long list of inputs would not fit in a task's environment.
    "stream.jobconf.truncate.limit=20000",
];

#[derive(Clone, Copy, PartialEq)]
pub enum TaskKind {
    Map,
    Reduce,
}

impl TaskKind {
    /// The word that Hadoop's settings and counters use.
    pub fn word(self) -> &'static str {
        match self {
            Self::Map => "map",
            Self::Reduce => "reduce",
        }
    }

    /// The container that we ask for. It is no larger than `largest_task`.
    pub fn container(self, job: &Job, largest_task: Capacity) -> Capacity {
        let (demand, uses_storage) = match self {
            Self::Map => (job.mapper, job.input.readers > 0),
            Self::Reduce => (job.reducer, job.stage.reducers_use_storage()),
        };
        let jvms = if uses_storage {
            TaskJvms::TaskAndShell
        } else {
            TaskJvms::TaskOnly
        };
        let wanted = Capacity {
            megabytes: container_megabytes(demand.megabytes, jvms),
            cores: demand.threads as u64,
        };
        wanted.limited_to(largest_task)
    }
}

/// The options of a JVM with `heap` megabytes. The site's options are kept, except for heap sizes, because they may
/// hold its Kerberos or proxy settings.
fn java_options(of_site: Option<String>, heap: u64, traffic: Traffic) -> String {
    const HEAP_SIZES: [&str; 6] = [
        "-Xmx",
        "-Xms",
        "-Xmn",
        "-XX:InitialHeapSize=",
        "-XX:NewSize=",
        "-XX:MaxNewSize=",
    ];
    let of_site = of_site.unwrap_or_default();
    let kept = (of_site.split_whitespace())
        .filter(|option| !HEAP_SIZES.iter().any(|size| option.starts_with(size)));
    let kept: String = kept.map(|option| format!("{option} ")).collect();
    let compiler = traffic.compiler_option();
    format!("{kept}-Xmx{heap}m -Xss512k {SMALL_JVM} {compiler}")
}

/// Sets `key` to `amount`. Hadoop prefers the `newer_keys` to it, so those that the site uses are set as well.
fn resource_settings(site: &Site, key: &str, amount: u64, newer_keys: &[String]) -> Vec<String> {
    let amount = site.get_typed(key).unwrap_or(amount.to_string());
    let in_use = newer_keys.iter().filter(|newer| site.get(newer).is_some());
    let keys = [key].into_iter().chain(in_use.map(String::as_str));
    keys.map(|key| format!("{key}={amount}")).collect()
}

/// The two spellings of the newer setting for the memory of a container.
pub fn memory_keys(prefix: &str) -> [String; 2] {
    ["memory-mb", "memory"].map(|name| format!("{prefix}.resource.{name}"))
}

/// All `key=value` settings of `job`. No container is made larger than `largest_task`.
pub fn job_settings(job: &Job, site: &Site, largest_task: Capacity) -> Vec<String> {
    let mut settings: Vec<String> = SETTINGS_OF_EVERY_JOB.map(String::from).into();
    let mut largest_container = 0;
    for kind in [TaskKind::Map, TaskKind::Reduce] {
        let prefix = format!("mapreduce.{}", kind.word());
        let Capacity { megabytes, cores } = kind.container(job, largest_task);
        largest_container = megabytes.max(largest_container);
        let (memory_key, cores_key) = (
            format!("{prefix}.memory.mb"),
            format!("{prefix}.cpu.vcores"),
        );
        settings.extend(resource_settings(
            site,
            &memory_key,
            megabytes,
            &memory_keys(&prefix),
        ));
        let newer_key = format!("{prefix}.resource.vcores");
        settings.extend(resource_settings(site, &cores_key, cores, &[newer_key]));

        // By default the heap would take 80% of the container, which leaves too little for our program.
        let key = format!("{prefix}.java.opts");
        let of_site = site.get(&key).or(site.get("mapred.child.java.opts"));
        let options = java_options(of_site, HEAP_MEGABYTES, Traffic::of(job.input.bytes));
        settings.push(format!("{key}={options}"));
    }
    settings.extend(master_settings(job, site, largest_task, largest_container));
    if job.stage.result_form() == Some(ResultForm::Lines) {
        let writer = if job.reducers == 0 { "map" } else { "reduce" };
        settings.push(format!("stream.{writer}.output=typedbytes"));
    }
    settings.extend(input_settings(job, site));
    settings
}

fn input_settings(job: &Job, site: &Site) -> Vec<String> {
    let (input, mut settings) = (&job.input, Vec::new());
    if !input.file_systems.is_empty() {
        // By default, Hadoop gets security tokens only for the file systems that it reads itself.
        let key = "mapreduce.job.hdfs-servers";
        let mut servers = Vec::from_iter(site.get(key));
        servers.extend(input.file_systems.iter().cloned());
        settings.push(format!("{key}=${{fs.defaultFS}},{}", servers.join(",")));
    }
    if !input.cached.is_empty() {
        settings.push(format!(
            "mapreduce.job.cache.files={}",
            input.cached.join(",")
        ));
    }
    if input.folders.is_empty() {
        // Some files cannot be split, for example because a quoted field may contain a line break.
        let mut layouts = job
            .stage
            .inputs()
            .into_iter()
            .flat_map(|inputs| &inputs.layouts);
        let needs_whole_files = layouts.any(|layout| layout.needs_whole_files());
        let least_split = if needs_whole_files {
            i64::MAX as u64
        } else {
            SPLIT_BYTES
        };
        settings.push(format!("{SPLIT_KEY}={least_split}"));
    } else {
        settings.push("stream.map.input.ignoreKey=true".into());
        settings.push(format!(
            "mapreduce.input.fileinputformat.split.maxsize={COMBINED_SPLIT_BYTES}"
        ));
    }
    settings
}

/// The settings of the application master. `task_megabytes` is the size of the largest container of the job's tasks.
fn master_settings(
    job: &Job,
    site: &Site,
    largest_task: Capacity,
    task_megabytes: u64,
) -> Vec<String> {
    // A small job runs inside its master ("uber" mode), which saves two JVMs. Its tasks then get only one attempt each.
    let with_tasks = task_megabytes + MASTER_MEGABYTES - TASK_JVM_MEGABYTES;
    let is_uber = job.reducers == 1
        && job.input.bytes <= UBER_BYTES
        && job.mapper.threads.max(job.reducer.threads) == 1
        && with_tasks <= largest_task.megabytes.min(2 * MASTER_MEGABYTES);
    // The master keeps about 150 KB for each task.
    let tasks = job.input.bytes / SPLIT_BYTES + (job.input.readers + job.reducers) as u64;
    let container = if is_uber {
        with_tasks
    } else {
        MASTER_MEGABYTES + tasks / 512 * 128
    };
    let container = container.min(largest_task.megabytes);
    let heap = if is_uber { MASTER_MEGABYTES } else { container } * 5 / 8;
    let prefix = "yarn.app.mapreduce.am";
    let (memory_key, options_key) = (
        format!("{prefix}.resource.mb"),
        format!("{prefix}.command-opts"),
    );
    let options = java_options(site.get(&options_key), heap, Traffic::Light);
    let mut settings = resource_settings(site, &memory_key, container, &memory_keys(prefix));
    settings.push(format!("mapreduce.job.ubertask.enable={is_uber}"));
    settings.push(format!("{options_key}={options}"));
    settings
}

/// The options that come after Hadoop's generic ones.
pub fn streaming_options(job: &Job) -> Vec<&'static str> {
    // Each additional arena of glibc's allocator takes 64 MB of address space.
    let mut options = vec!["-cmdenv", "MALLOC_ARENA_MAX=2"];
    if !job.input.folders.is_empty() {
        // This format lets one mapper read several of our own part files.
        options.extend([
            "-inputformat",
            "org.apache.hadoop.mapred.lib.CombineTextInputFormat",
        ]);
    }
    if job.stage.result_form() == Some(ResultForm::Files) {
        // Otherwise Hadoop adds an empty part file for each task, which would break programs that read the folder.
        options.push("-lazyOutput");
    }
    options
}
