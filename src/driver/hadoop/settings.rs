//! The Hadoop settings of a job: those that it needs, and those that make it cheap on any cluster.

use super::site::Site;
use crate::driver::job::{Demand, Job};
use crate::driver::planner::resources::Resources;
use crate::fs_shell::java::LIGHT_JVM;
use crate::mapreduce::plan::Stage;
use crate::mapreduce::result::Form;
use crate::mapreduce::textbook::Reporting;

/// What a container holds beside our program: the task's JVM, and the one that reads files for it.
pub const JVM_MEGABYTES: u64 = 512;
pub const SHELL_MEGABYTES: u64 = 256;
const HEAP_MEGABYTES: u64 = 320;
/// The application master of a job with few tasks.
pub const MASTER_MEGABYTES: u64 = 1024;

/// YARN allows a container 2.1 times its size in address space, and each JVM takes most of a gigabyte.
const LEAST_CONTAINER: u64 = 768;
const LEAST_CONTAINER_WITH_SHELL: u64 = 1280;

/// Files are cut into splits of at least this size.
pub const SPLIT_BYTES: u64 = 32 << 20;
pub const SPLIT_KEY: &str = "mapreduce.input.fileinputformat.split.minsize";

pub const CACHE_KEY: &str = "mapreduce.job.cache.files";

const ALWAYS: [&str; 14] = [
    "mapreduce.client.progressmonitor.pollinterval=100",
    "yarn.app.mapreduce.am.scheduler.heartbeat.interval-ms=100",
    "mapreduce.client.submit.file.replication=2",
    "mapreduce.job.maps=1",
    "mapreduce.task.io.sort.mb=64",
    // By default the shuffle may fill 87% of the heap.
    "mapreduce.reduce.shuffle.input.buffer.percent=0.4",
    // A site's defaults may not change what the next job, or the user, reads.
    "mapreduce.output.fileoutputformat.compress=false",
    "mapreduce.fileoutputcommitter.marksuccessfuljobs=true",
    "stream.non.zero.exit.is.failure=true",
    "mapreduce.input.fileinputformat.input.dir.recursive=false",
    // Nor may they drop long lines, or the work of a failed task, without a word.
    "mapreduce.input.linerecordreader.line.maxlength=2147483647",
    "mapreduce.map.failures.maxpercent=0",
    "mapreduce.reduce.failures.maxpercent=0",
    // A long list of inputs would not fit in a task's environment.
    "stream.jobconf.truncate.limit=20000",
];

/// The container for a program that takes `megabytes`.
pub fn container_megabytes(megabytes: u64, has_shell: bool) -> u64 {
    match has_shell {
        true => (megabytes + JVM_MEGABYTES + SHELL_MEGABYTES).max(LEAST_CONTAINER_WITH_SHELL),
        false => (megabytes + JVM_MEGABYTES).max(LEAST_CONTAINER),
    }
}

/// What a program can take in the container that was sized for `megabytes`. The shell has mostly
/// ended by the time that it needs most.
pub fn room_in_container(megabytes: u64) -> u64 {
    container_megabytes(megabytes, true) - JVM_MEGABYTES
}

/// The site's options for a JVM, which may hold its Kerberos or proxy settings, and then ours.
fn java_options(site: &Site, key: &str, heap: u64) -> String {
    let sizes_heap = |option: &&str| {
        ["-Xmx", "-Xms", "-Xmn"]
            .iter()
            .any(|size| option.starts_with(size))
    };
    let theirs = site
        .get(key)
        .unwrap_or_default()
        .split_whitespace()
        .filter(|option| !sizes_heap(option));
    let theirs: String = theirs.map(|option| format!("{option} ")).collect();
    format!("{key}={theirs}-Xmx{heap}m -Xss512k {LIGHT_JVM}")
}

pub fn settings(job: &Job, site: &Site, resources: &Resources) -> Vec<String> {
    let mut settings: Vec<String> = ALWAYS.map(String::from).into();
    let reducer_has_shell = match job.stage {
        Stage::Plain { reporting, .. } => reporting == Reporting::File,
        Stage::Build { .. } | Stage::Round(_) | Stage::Sort { .. } => true,
        _ => false,
    };
    let mut largest = 0;
    for (kind, Demand { megabytes, threads }, has_shell) in [
        ("map", job.mapper, job.source.readers > 0),
        ("reduce", job.reducer, reducer_has_shell),
    ] {
        let container = container_megabytes(megabytes, has_shell).min(resources.task_megabytes);
        largest = container.max(largest);
        settings.extend([
            // Left alone, the heap would take 80% of the container, and leave the program too little.
            java_options(site, &format!("mapreduce.{kind}.java.opts"), HEAP_MEGABYTES),
            format!("mapreduce.{kind}.memory.mb={container}"),
            format!(
                "mapreduce.{kind}.cpu.vcores={}",
                resources.task_cores.min(threads as u64)
            ),
        ]);
    }
    settings.extend(master(job, site, resources, largest));

    if job.stage.result_form() == Some(Form::Lines) {
        let writer = if job.reducers == 0 { "map" } else { "reduce" };
        settings.push(format!("stream.{writer}.output=typedbytes"));
    }
    if !job.source.file_systems.is_empty() {
        // Hadoop gets tokens only for the file systems that it reads itself.
        let key = "mapreduce.job.hdfs-servers";
        let servers = site
            .get(key)
            .into_iter()
            .chain(job.source.file_systems.iter().map(String::as_str));
        settings.push(format!(
            "{key}=${{fs.defaultFS}},{}",
            servers.collect::<Vec<_>>().join(",")
        ));
    }
    if !job.source.cached.is_empty() {
        settings.push(format!("{CACHE_KEY}={}", job.source.cached.join(",")));
    }
    if job.source.folders.is_empty() {
        // A header must lie in a file's first split, and a quoted line break in one split.
        let mut layouts = job
            .stage
            .inputs()
            .into_iter()
            .flat_map(|inputs| &inputs.layouts);
        let whole = layouts.any(|layout| layout.needs_whole_files());
        settings.push(format!(
            "{SPLIT_KEY}={}",
            if whole { i64::MAX as u64 } else { SPLIT_BYTES }
        ));
    } else {
        settings.push("stream.map.input.ignoreKey=true".into());
        settings.push(format!(
            "mapreduce.input.fileinputformat.split.maxsize={}",
            256 << 20
        ));
    }
    settings
}

/// The settings of the application master. `task` is the larger of the tasks' containers.
fn master(job: &Job, site: &Site, resources: &Resources, task: u64) -> [String; 3] {
    // A small job runs inside its master, which saves two JVMs. Its tasks then get one attempt each.
    let with_tasks = task + MASTER_MEGABYTES - JVM_MEGABYTES;
    let is_uber = job.reducers == 1
        && job.source.bytes <= 2 * SPLIT_BYTES
        && job.mapper.threads.max(job.reducer.threads) == 1
        && with_tasks <= resources.task_megabytes.min(2 * MASTER_MEGABYTES);
    // The master keeps about 150 KB for each task.
    let tasks = (job.source.bytes >> 27) + (job.source.readers + job.reducers) as u64;
    let container = if is_uber {
        with_tasks
    } else {
        MASTER_MEGABYTES + tasks / 512 * 128
    };
    let key = "yarn.app.mapreduce.am.resource.mb";
    let container = container.min(resources.task_megabytes);
    let heap = if is_uber { MASTER_MEGABYTES } else { container } * 5 / 8;
    [
        format!("mapreduce.job.ubertask.enable={is_uber}"),
        format!("{key}={container}"),
        java_options(site, "yarn.app.mapreduce.am.command-opts", heap),
    ]
}

/// The options that come after Hadoop's generic ones.
pub fn streaming_options(job: &Job) -> Vec<&'static str> {
    // Each further arena of glibc's allocator takes 64 MB of address space.
    let mut options = vec!["-cmdenv", "MALLOC_ARENA_MAX=2"];
    if !job.source.folders.is_empty() {
        // Our own files need no map task each.
        options.extend([
            "-inputformat",
            "org.apache.hadoop.mapred.lib.CombineTextInputFormat",
        ]);
    }
    if job.stage.result_form() == Some(Form::Files) {
        // An empty part beside the tasks' own files would stop a reader of the folder.
        options.push("-lazyOutput");
    }
    options
}
