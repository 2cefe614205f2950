//! The options and the environment of the JVMs that we start.

use std::env;
use std::ffi::OsString;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::parent_id;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// Options for JVMs that only copy bytes. `NeverActAsServerClassMachine` selects the serial garbage
/// collector unless the cluster names another one; a JVM does not start if two are named. `CompressedClassSpaceSize`
/// saves a gigabyte of address space, which YARN's virtual memory check would count.
pub const SMALL_JVM: &str = "-XX:+IgnoreUnrecognizedVMOptions -XX:+NeverActAsServerClassMachine \
     -XX:CompressedClassSpaceSize=64m";

/// Keeps a JVM's own messages out of its standard output.
const QUIET_JVM: &str = "-XX:+IgnoreUnrecognizedVMOptions -XX:+DisplayVMOutputToStderr -XX:-UsePerfData -XX:-PrintGC -Xlog:disable";

/// The options that are copied from a task's JVM to the JVM of its shell, by their first characters. System
/// properties carry a site's proxies, trust stores and Kerberos settings.
const INHERITED_OPTIONS: [&str; 5] = [
    "-D",
    "--add-",
    "--module-path=",
    "-Xbootclasspath",
    "-XX:SharedArchiveFile=",
];

/// These properties are not copied, because they would make the shell use the task's log files or its JMX port.
const TASK_ONLY_PROPERTIES: [&str; 4] = [
    "-Dlog4j",
    "-Dhadoop.root.log",
    "-Dyarn.app.",
    "-Dcom.sun.management.",
];

/// A JVM that moves more than this has [`Traffic::Heavy`].
const LIGHT_TRAFFIC_BYTES: u64 = 64 << 20;

/// How much data a JVM moves. Java's optimizing compiler only slows a JVM that lives for a second. But no other
/// compiler uses the processor's AES instructions, which TLS and HDFS's encryption zones depend on for their speed.
#[derive(Clone, Copy, PartialEq)]
pub enum Traffic {
    Light,
    /// Much data, or an amount that is not known and may be large.
    Heavy,
}

impl Traffic {
    pub fn of(bytes: u64) -> Self {
        if bytes <= LIGHT_TRAFFIC_BYTES {
            Self::Light
        } else {
            Self::Heavy
        }
    }

    /// Java's default is spelled out, because a task of the local runner inherits the options of its client.
    pub fn compiler_option(self) -> &'static str {
        match self {
            Self::Light => "-XX:TieredStopAtLevel=1",
            Self::Heavy => "-XX:TieredStopAtLevel=4",
        }
    }
}

/// What a client logs.
#[derive(Clone, Copy)]
pub enum Logging {
    /// A job's id and counters are known only from messages of this level.
    Info,
    /// For a client whose standard output is data, because a site may send its logs there.
    Off,
}

/// The environment of a Hadoop client.
pub fn client_environment(traffic: Traffic, logging: Logging) -> Vec<(&'static str, String)> {
    let own = env::var("HADOOP_CLIENT_OPTS").unwrap_or_default();
    let compiler = traffic.compiler_option();
    let logger = match logging {
        Logging::Info => "INFO,console",
        Logging::Off => "OFF,console",
    };
    // Hadoop's scripts read `hadoop-env.sh` after we have set these variables, and a site may replace either of
    // them there. The logger is therefore named in both.
    let mut environment = vec![
        (
            "HADOOP_CLIENT_OPTS",
            format!("{own} {QUIET_JVM} {compiler} -Dhadoop.root.logger={logger}"),
        ),
        ("HADOOP_ROOT_LOGGER", logger.into()),
    ];
    environment.extend(utf8_locale().map(|locale| ("LC_ALL", locale.into())));
    environment
}

/// The locale to set so that Java does not garble paths that are not ASCII, or `None` to keep the current one.
fn utf8_locale() -> Option<&'static str> {
    let set = |name| env::var(name).ok().filter(|value| !value.is_empty());
    let present = ["LC_ALL", "LC_CTYPE", "LANG"].into_iter().find_map(set);
    let is_utf8 =
        present.is_some_and(|name| name.to_lowercase().replace('-', "").ends_with("utf8"));
    let exists = |name| Path::new("/usr/lib/locale").join(name).exists();
    match exists("C.utf8") || exists("C.UTF-8") {
        // The current locale may have a UTF-8 name without being installed.
        true => Some("C.UTF-8"),
        false => (!is_utf8).then_some("en_US.UTF-8"),
    }
}

/// A command that runs a Hadoop client.
pub fn client_command(program: &Path, traffic: Traffic, logging: Logging) -> Command {
    let mut command = Command::new(program);
    command.envs(client_environment(traffic, logging));
    command.stdin(Stdio::null());
    // Each additional arena of glibc's allocator takes 64 MB of address space.
    command.env("MALLOC_ARENA_MAX", "1");
    command
}

/// The Java program and its options for a JVM that a task starts in its YARN container.
pub(super) fn java_in_container() -> (PathBuf, Vec<OsString>) {
    let task_command = task_jvm().unwrap_or_default();
    let at_home = env::var_os("JAVA_HOME").map(|home| Path::new(&home).join("bin/java"));
    let program = task_command
        .first()
        .map(PathBuf::from)
        .or(at_home)
        .unwrap_or("java".into());
    let mut arguments = inherited_options(&task_command);
    let ours = [
        SMALL_JVM,
        QUIET_JVM,
        "-Xmx192m -Xmn16m -Xss512k -Dhadoop.root.logger=OFF,console",
    ];
    arguments.extend(
        ours.iter()
            .flat_map(|options| options.split_whitespace())
            .map(OsString::from),
    );
    // Without Kerberos a container runs as YARN's own user.
    if let Ok(user) = env::var("mapreduce_job_user_name") {
        arguments.push(format!("-DHADOOP_USER_NAME={user}").into());
    }
    (program, arguments)
}

/// The options in the command line of a task's JVM that the JVM of its shell needs too.
fn inherited_options(task_command: &[OsString]) -> Vec<OsString> {
    const TAKE_A_VALUE: [&str; 5] = [
        "-cp",
        "-classpath",
        "--add-opens",
        "--add-exports",
        "--add-modules",
    ];
    let mut inherited = Vec::new();
    let mut options = task_command.iter().skip(1);
    while let Some(option) = options.next() {
        let begins_with = |start: &&str| option.as_bytes().starts_with(start.as_bytes());
        if TAKE_A_VALUE.iter().any(|name| option == name) {
            inherited.extend([option].into_iter().chain(options.next()).cloned());
        } else if INHERITED_OPTIONS.iter().any(begins_with)
            && !TASK_ONLY_PROPERTIES.iter().any(begins_with)
        {
            inherited.push(option.clone());
        }
    }
    inherited
}

/// The command line of the nearest ancestor process that is a JVM.
fn task_jvm() -> Option<Vec<OsString>> {
    let parent = |pid: &u32| {
        let status = fs::read_to_string(format!("/proc/{pid}/status")).ok()?;
        status
            .lines()
            .find_map(|line| line.strip_prefix("PPid:")?.trim().parse().ok())
    };
    std::iter::successors(Some(parent_id()), parent).find_map(|pid| {
        let line = fs::read(format!("/proc/{pid}/cmdline")).ok()?;
        let words = line
            .split(|&byte| byte == 0)
            .map(|word| std::ffi::OsStr::from_bytes(word).into());
        let words: Vec<OsString> = words.collect();
        Path::new(words.first()?).ends_with("java").then_some(words)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shell_gets_the_site_s_properties_but_not_the_task_s_logs_or_heap() {
        let task = "java -Dhttps.proxyHost=proxy -Xmx320m -cp a:b -Dlog4j.configuration=container-log4j.properties \
                    -Dhadoop.root.logger=INFO,CLA -Dcom.sun.management.jmxremote.port=7000 -Dsite=1 \
                    -XX:TieredStopAtLevel=1 org.apache.hadoop.mapred.YarnChild";
        let task: Vec<OsString> = task.split(' ').map(OsString::from).collect();
        assert_eq!(
            inherited_options(&task),
            ["-Dhttps.proxyHost=proxy", "-cp", "a:b", "-Dsite=1"]
        );
    }
}
